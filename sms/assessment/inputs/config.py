"""SAM's ``model.cfg``: its entries, their defaults, and reading and writing it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sms.assessment.inputs.fleet import FIELDS, MEASURES, Fleet
from sms.errors import InputError
from sms.faults import refuse
from sms.io.tables import suggest
from sms.io.text import read_text
from sms.io.tokens import parse_numbers, quote

FILE = "model.cfg"
NONE = -1  # in place of a key
Config = Mapping[str, NDArray[Any]]
Words = list[list[str]]
_SPECIAL = {"NA": math.nan, "NAN": math.nan, "INF": math.inf, "-INF": -math.inf}


class Entry(NamedTuple):
    """What an entry holds. Whole numbers are the rule; NA among them is -1."""

    shape: Literal["one", "two", "fleets", "ages", "matrix", "pairs", "list", "scaled", "extra"]
    remark: str
    allowed: tuple[int, ...] | tuple[str, ...] = ()
    real: bool = False


ENTRIES = {
    "minAge": Entry("one", "The youngest age"),
    "maxAge": Entry("one", "The oldest age"),
    "maxAgePlusGroup": Entry("fleets", "1 where a fleet's oldest age is a plus group", (0, 1)),
    "keyLogFsta": Entry("matrix", "The F state of each age; -1 for no fishing"),
    "corFlag": Entry("one", "Changes in F across ages: 0 independent, 1 equal, 2 AR(1)", (0, 1, 2)),
    "keyLogFpar": Entry("matrix", "Catchability"),
    "keyQpow": Entry("matrix", "Power of density-dependent catchability"),
    "keyVarF": Entry("matrix", "Standard deviation of the changes in log F"),
    "keyVarLogN": Entry("ages", "Standard deviation of recruitment and survival"),
    "keyVarObs": Entry("matrix", "Standard deviation of the log observations"),
    "obsCorStruct": Entry("fleets", "Correlation across ages: ID, AR or US", ("ID", "AR", "US")),
    "keyCorObs": Entry("pairs", "For AR: the distance between neighbouring ages"),
    "stockRecruitmentModelCode": Entry(
        "one", "0 random walk, 1 Ricker, 2 Beverton-Holt, 3 constant by period", (0, 1, 2, 3)
    ),
    "constRecBreaks": Entry("list", "For code 3: the last year of each period", real=True),
    "noScaledYears": Entry("one", "How many years have scaled catches"),
    "keyScaledYears": Entry("list", "Those years"),
    "keyParScaledYA": Entry("scaled", "The scale factor: a row for each of those years"),
    "fbarRange": Entry("two", "The first and last age of mean F"),
    "keyBiomassTreat": Entry(
        "fleets",
        "An index without ages: 0 SSB, 1 catch, 2 fishable biomass, 3 total catch, "
        "4 total landings, 5 biomass, 6 numbers, 10 mean F",
        (NONE, *MEASURES),
    ),
    "obsLikelihoodFlag": Entry("fleets", "LN; ALN for shares of the landings", ("LN", "ALN")),
    "fixVarToWeight": Entry("fleets", "Weights are 0 relative precisions, 1 variances", (0, 1)),
    "predVarObsLink": Entry("matrix", "Variance tied to the prediction"),
    "keyXtraSd": Entry("extra", "Cells with a factor on their sd: fleet from 1, year, age, key"),
    **{
        name: entry
        for field in FIELDS.values()
        for name, entry in (
            (field.model, Entry("one", "0 known, 1 random field, 2 with a plus group", (0, 1, 2))),
            (field.mean_key, Entry("ages", "The mean of that field")),
            (field.sd_key, Entry("ages", "The precision of its observations")),
        )
    },
    "seasonTimes": Entry("list", "Where the seasons begin and end", real=True),
    "isFishingSeason": Entry("list", "1 for each season with fishing", (0, 1)),
    "keyLogFseason": Entry("matrix", "With seasons: 0 for every fished age"),
    "seasonFixedEffect": Entry("one", "With seasons: 1, the same shares of F each year", (0, 1)),
    "seasonFirstYear": Entry("one", "Up to this year the seasons have equal F", real=True),
}

# SAM's further options, each with the only value that leaves the model unchanged.
NEUTRAL = {
    **dict.fromkeys(["fracMixF", "fracMixN", "fracMixObs", "initState"], "0"),
    **dict.fromkeys(["logNMeanAssumption", "logNMeanCorrection"], "0"),
    "recruitmentAutocorrelation": "0",
    **dict.fromkeys(["keyLogFmu", "keyLogFrho"], "-1"),
    **dict.fromkeys([f"keyLogFbound_{part}" for part in ("kappa", "alpha", "tau")], "-1"),
    "boundF": "NA",
    "keyVarLogP": "empty",
}
IDLE = ("hockeyStickCurve",)  # acts only on a recruitment code that is refused


def model_ages(fleets: Sequence[Fleet]) -> range:
    """From the youngest to the oldest age of any fleet."""
    ages = [int(age) for fleet in fleets if fleet.has_ages for age in fleet.values.columns]
    return range(min(ages), max(ages) + 1)


def model_years(fleets: Iterable[Fleet]) -> range:
    """From the first to the last year of any fleet."""
    spans = [fleet.values.index for fleet in fleets]
    return range(min(span[0] for span in spans), max(span[-1] for span in spans) + 1)


def uncaught_ages(fleets: Sequence[Fleet]) -> list[int]:
    """The ages of the tables of catches that have no catch in any year."""
    catches = [fleet.values for fleet in fleets if fleet.kind == "catch"]
    caught = {age for table in catches for age in table.dropna(axis=1, how="all").columns}
    return [int(age) for age in catches[0].columns if age not in caught]


def _last_two_joined(count: int) -> NDArray[np.intp]:
    return np.arange(count).clip(max=max(count - 2, 0))


def default_config(fleets: Sequence[Fleet]) -> dict[str, NDArray[Any]]:
    """SAM's defaults for these data."""
    ages = model_ages(fleets)
    blank = np.full((len(fleets), len(ages)), NONE)
    states, variance_f, catchability, variance = (blank.copy() for _ in range(4))
    unfished = [age - ages[0] for age in uncaught_ages(fleets)]
    for i, fleet in enumerate(fleets):
        columns = [c for c in fleet.columns(ages[0]) if c < len(ages)]
        variance[i, columns] = i
        if fleet.kind == "catch":
            fished = [c for c in columns if c not in unfished]
            states[i, fished], variance_f[i, columns[0] :] = _last_two_joined(len(fished)), 0
            states[i, columns[-1] :] = states[i, columns[-1]]
        elif not fleet.is_shares:
            catchability[i, columns] = _last_two_joined(len(columns)) + catchability.max() + 1
    entries: dict[str, Any] = {
        "minAge": ages[0],
        "maxAge": ages[-1],
        "maxAgePlusGroup": [
            int(f.kind == "catch" or (f.has_ages and ages[-1] in f.values.columns)) for f in fleets
        ],
        "keyLogFsta": states,
        "corFlag": 2,
        "keyLogFpar": catchability,
        "keyVarF": variance_f,
        "keyVarLogN": np.arange(len(ages)).clip(max=1),
        "keyVarObs": variance,
        "obsCorStruct": ["ID"] * len(fleets),
        "keyCorObs": blank[:, 1:],
        **dict.fromkeys(["keyQpow", "predVarObsLink", "keyLogFseason"], blank),
        **dict.fromkeys(["stockRecruitmentModelCode", "noScaledYears", "seasonFixedEffect"], 0),
        "constRecBreaks": np.empty(0),
        "keyScaledYears": np.empty(0, int),
        "keyParScaledYA": blank[:0],
        "fbarRange": _main_ages(fleets[0]),
        "keyBiomassTreat": [0 if f.kind == "index" else NONE for f in fleets],
        "obsLikelihoodFlag": ["ALN" if f.is_shares else "LN" for f in fleets],
        "fixVarToWeight": [0] * len(fleets),
        "keyXtraSd": np.empty((0, 4), int),
        "seasonTimes": [0.0, 1.0],
        "isFishingSeason": [1],
        "seasonFirstYear": -math.inf,
    }
    for field in FIELDS.values():
        entries |= {field.model: 0, field.mean_key: blank[0], field.sd_key: blank[0]}
    entries["keyMatureObsVar"] = np.zeros(len(ages), int)  # most versions of SAM lack it
    return {name: np.array(entries[name]) for name in ENTRIES}


def _main_ages(catch: Fleet) -> list[int]:
    """The span of the most caught ages, which together make three quarters of the numbers."""
    totals = catch.values.sum().sort_values(ascending=False, kind="stable")
    main = totals.index[: 1 + int((totals.cumsum() < 0.75 * totals.sum()).sum())]
    return [int(main.min()), int(main.max())]


def read_entries(path: Path) -> dict[str, Words]:
    """The rows of words of each entry."""
    entries: dict[str, Words] = {}
    rows: Words | None = None
    for number, line in enumerate(read_text(path).split("\n"), 1):
        words = line.partition("#")[0].replace('"', " ").split()
        if words and words[0].startswith("$"):
            name = words.pop(0)[1:]
            if name in entries:
                raise InputError(f"{path.name}, line {number}: ${name} comes twice. Remove one.")
            rows = entries[name] = []
        if words and rows is None:
            raise InputError(
                f"{path.name}, line {number}: {quote(line.strip())} belongs to no entry. Begin an "
                "entry with $name, and a comment with #. A file without such names, as SAM for "
                "AD Model Builder had it, is not supported: move it away, and edit the defaults."
            )
        if words and rows is not None:
            rows.append(words)
    return entries


def as_words(value: object) -> Words:
    """A number, a list or a matrix as the rows of an entry."""
    rows = np.atleast_2d(np.asarray(value)).tolist()
    return [[str(item) for item in row] for row in rows if row]


def with_entries(config: Config, entries: Mapping[str, Words]) -> dict[str, NDArray[Any]]:
    """`config` with some entries replaced, each checked by itself."""
    result, faults = dict(config), []
    fleets, ages = config["keyVarObs"].shape
    for name, rows in entries.items():
        try:
            if name in ENTRIES:
                result[name] = _shaped(name, _typed(name, rows), fleets, ages)
            elif name in NEUTRAL:
                _check_neutral(name, rows)
            elif name not in IDLE:
                raise InputError(f"is no setting that is known here. {suggest(name, ENTRIES)}")
        except InputError as error:
            faults.append(f"{FILE}: ${name} {error}")
    refuse(faults)
    return result


def _numbers(words: list[str]) -> NDArray[np.float64]:
    values = parse_numbers(words)
    for i in np.flatnonzero(np.isnan(values)):
        if words[i].upper() not in _SPECIAL:
            raise InputError(f"holds {quote(words[i])}. Write numbers, with blanks between them.")
        values[i] = _SPECIAL[words[i].upper()]
    return values


def _check_neutral(name: str, rows: Words) -> None:
    for word in (word for row in rows for word in row):
        value = _numbers([word])[0]
        if not math.isnan(value) and f"{value:g}" != NEUTRAL[name]:
            raise InputError(
                f"holds {word}, but this option of SAM is not supported. Make it "
                f"{NEUTRAL[name]}, or remove the entry."
            )


def _typed(name: str, rows: Words) -> list[NDArray[Any]]:
    entry = ENTRIES[name]
    typed: list[NDArray[Any]]
    if entry.allowed and isinstance(entry.allowed[0], str):
        typed = [np.array(row) for row in rows]
    else:
        typed = [_numbers(row) for row in rows]
        if not entry.real:
            typed = [_whole(row) for row in typed]
    for value in (value for row in typed for value in row.tolist()):
        if entry.allowed and value not in entry.allowed:
            raise InputError(
                f"holds {value!r}, which is not supported. Choose from "
                f"{', '.join(map(str, entry.allowed))} ({entry.remark})."
            )
    return typed


def _whole(values: NDArray[np.float64]) -> NDArray[np.int64]:
    values = np.where(np.isnan(values), NONE, values)
    if (bad := (values < NONE) | (values > 9999) | (values != values.round())).any():
        raise InputError(f"holds {values[bad][0]:g}. Write whole numbers from 0, or -1 for none.")
    return values.astype(np.int64)


def _shaped(name: str, rows: list[NDArray[Any]], fleets: int, ages: int) -> NDArray[Any]:
    entry = ENTRIES[name]
    flat = np.concatenate(rows) if rows else np.empty(0, float if entry.real else int)
    if entry.shape == "list":
        return flat
    if entry.shape in ("one", "two", "fleets", "ages"):
        count = {"one": 1, "two": 2, "fleets": fleets, "ages": ages}[entry.shape]
        if len(flat) == 1 and name == "maxAgePlusGroup":
            flat = np.r_[flat, np.zeros(count - 1, int)]
        elif len(flat) == 1 and name == "fixVarToWeight":
            flat = flat.repeat(count)
        elif not len(flat) and entry.shape == "ages":
            flat = np.full(count, NONE)
        if len(flat) != count:
            each = f", as there are {count} {entry.shape}" if count > 2 else ""
            raise InputError(f"has {len(flat)} values. Give {count}{each}.")
        return flat.reshape(()) if entry.shape == "one" else flat
    width = {"pairs": ages - 1, "extra": 4}.get(entry.shape, ages)
    height = len(rows) if entry.shape in ("scaled", "extra") else fleets
    if not rows and height:
        return np.full((height, width), NONE)
    if [len(row) for row in rows] != [width] * height:
        found = " or ".join(map(str, sorted({len(row) for row in rows})))
        raise InputError(
            f"has {len(rows)} rows of {found} values. Give {height} rows of {width}: the data "
            f"have {fleets} fleets, the catch included, and {ages} ages."
        )
    return flat.reshape(height, width)


def write_config(config: Config, path: Path) -> None:
    """Write every entry, with a remark on each."""
    lines = [
        "# A matrix has a row for each fleet, the catch first, and a column for each age.",
        "# Cells with the same key share a parameter. Keys count from 0, and -1 means none.",
    ]
    for name, entry in ENTRIES.items():
        lines += ["", f"${name}", f"# {entry.remark}."]
        for row in np.atleast_2d(config[name]).tolist():
            lines += [" ".join(map(_shown, row))] if row else []
    path.write_text("\n".join([*lines, ""]), encoding="utf-8", newline="\n")


def _shown(value: str | int | float) -> str:
    if isinstance(value, str):
        return f'"{value}"'
    return f"{value!r:>3}".replace("inf", "Inf").replace("nan", "NA")
