"""The table of catches, indices and effort, and the grid of times that it lies on."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sms.datalimited.checks import row_faults, some
from sms.errors import InputError
from sms.faults import refuse
from sms.io.tables import Kind, fold, read_table, suggest
from sms.io.writing import StrPath

STEPS = 16  # in a year
CATCH, EFFORT = "catch", "effort"
FEWEST, ENOUGH = 5, 15  # observations in a series
LONGEST_INTERVAL = 3.0
LONGEST_SERIES = 300
_TINY = 1e-6  # years

_COLUMNS: dict[str, Kind] = {"series": str, "time": float, "duration": float, "value": float}
_COLUMNS |= {"sd_factor": float}
_ALIASES = {"year": "time", "yr": "time", "stdevfac": "sd_factor"}
_SERIES = dict.fromkeys(("catch", "catches", "landings", "obsc"), CATCH)
_SERIES |= dict.fromkeys(("effort", "obse"), EFFORT)


def read_data(path: StrPath, *, timing: Mapping[str, float] | None = None) -> pd.DataFrame:
    """Read catches, biomass indices and effort, long or wide.

    A long table has ``series``, ``time`` and ``value``, and perhaps ``duration`` and ``sd_factor``.
    A wide one has ``year`` and a column for each series. Any series that is not named ``catch`` or
    ``effort`` is an index, seen at an instant. The others begin at their time and last a year,
    unless they have a duration.

    Parameters
    ----------
    timing : mapping, optional
        For each index, the fraction of a year to add to its times: 0.5 for a summer survey.
    """
    name = Path(path).name
    keys = read_table(path, _COLUMNS, optional=_COLUMNS, aliases=_ALIASES, others="ignore")
    if "series" in keys or "value" in keys:
        table = read_table(path, _COLUMNS, optional=["duration", "sd_factor"], aliases=_ALIASES)
    else:
        table = read_table(path, {"time": float}, aliases=_ALIASES, others=float)
    table = tidy(table, name, row="line")
    for series, fraction in (timing or {}).items():
        if series not in (names := index_names(table)):
            raise InputError(f"timing: {name} has no index {series!r}. {suggest(series, names)}")
        rows = table["series"] == series
        if not 0 <= fraction <= 1 or (table["time"][rows] % 1).any():
            raise InputError(
                f"timing: {series} is {fraction:g}. Give a fraction from 0 to 1, and only for an "
                "index whose times are whole years."
            )
        table.loc[rows, "time"] += fraction
    return table


def tidy(table: pd.DataFrame, name: str = "data", *, row: str = "row") -> pd.DataFrame:
    """A table in either layout as a checked long one: the catches, the effort, then the indices."""
    table = table.rename(columns=_ALIASES)
    if "time" in table and "series" not in table and "value" not in table:
        table = table.melt("time", var_name="series", ignore_index=False).dropna(subset="value")
    if lacking := [column for column in ("series", "time", "value") if column not in table]:
        raise InputError(f"{name} lacks the columns {', '.join(lacking)}.")
    refuse(
        f"{name}: the column {column!r} is unknown. {suggest(str(column), _COLUMNS)}"
        for column in table.columns
        if column not in _COLUMNS
    )
    try:
        table = table.reindex(columns=list(_COLUMNS)).astype(dict.fromkeys([*_COLUMNS][1:], float))
    except (TypeError, ValueError) as error:
        raise InputError(f"{name}: times and values must be numbers: {error}.") from None
    names = table["series"].fillna("").astype("str").str.normalize("NFC")
    series = names.map(lambda text: _SERIES.get(fold(text), text))
    interval = series.isin([CATCH, EFFORT])
    table = table.assign(
        series=series,
        duration=table["duration"].fillna(1.0).where(interval, table["duration"].fillna(0.0)),
        sd_factor=table["sd_factor"].fillna(1.0),
    )
    order = {label: i for i, label in enumerate(dict.fromkeys([CATCH, EFFORT, *series]))}
    table = table.iloc[np.lexsort((table["time"], series.map(order)))]
    refuse(_row_faults(table, f"{name}, {row}"))
    return table.reset_index(drop=True)


def usable(table: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The rows that have a logarithm, and notices of whatever is missing or odd."""
    kept = table[table["value"] > 0].reset_index(drop=True)
    notices = [
        f"{series}: {len(rows)} left out as missing or not above 0, at {some(rows['time'])}."
        for series, rows in table[~(table["value"] > 0)].groupby("series", sort=False)
    ]
    counts = kept["series"].value_counts()
    if CATCH not in counts or len(counts) < 2:
        raise InputError(
            f"The data have the series: {', '.join(counts.index) or 'none'}. SPiCT needs one "
            "named catch, and at least one index or one named effort."
        )
    if (fewest := min(counts[CATCH], counts.drop(CATCH).max())) < FEWEST:
        found = ", ".join(f"{count} of {series}" for series, count in counts.items())
        raise InputError(
            f"The series are too short, with {found}. At least {FEWEST} catches and {FEWEST} "
            f"values of an index or effort are needed, and {ENOUGH} or more are advisable."
        )
    if fewest < ENOUGH:
        notices.append(f"A series of {fewest} values is short for SPiCT; the priors will matter.")
    if np.ptp(kept["time"]) > LONGEST_SERIES:
        raise InputError(
            f"The times run from {kept['time'].min():g} to {kept['time'].max():g}. Look for a "
            "mistyped year, and count the years of all series from the same origin."
        )
    return kept, [*notices, *_oddities(kept)]


def index_names(table: pd.DataFrame) -> list[str]:
    """The indices, in their order."""
    return [name for name in table["series"].unique() if name not in (CATCH, EFFORT)]


def known_at(table: pd.DataFrame) -> pd.Series:
    """When each observation is complete."""
    return table["time"] + table["duration"].where(table["series"].isin([CATCH, EFFORT]), 0.0)


def peeled(table: pd.DataFrame, years: int) -> pd.DataFrame:
    """What was known that many years before the last observation."""
    covered = known_at(table) - 2 * _TINY * table["series"].isin([CATCH, EFFORT])
    latest = float(covered[table["value"] > 0].max())
    return table[covered <= latest - years + _TINY]


def nearest_step(time: Any) -> Any:
    """The number of the nearest grid time since year 0; the earlier on a tie."""
    return np.ceil(np.asarray(time) * STEPS - 0.5 - _TINY).astype(int)


def next_step(time: Any) -> Any:
    """The number of the first grid time that is not earlier."""
    return np.ceil(np.asarray(time) * STEPS - _TINY).astype(int)


class Grid:
    """Times from the first observation to the end of the management year."""

    def __init__(self, table: pd.DataFrame, management_year: int | None) -> None:
        earliest = math.ceil(known_at(table).max() - _TINY)
        self.management_year = earliest if management_year is None else management_year
        if not earliest <= self.management_year <= earliest + 20:
            raise InputError(
                f"management_year is {management_year}, but the data run into {earliest - 1}. "
                f"Give a year from {earliest} to {earliest + 20}."
            )
        self.origin = math.floor(table["time"].min() * STEPS + _TINY)
        self.times = np.arange(self.origin, (self.management_year + 1) * STEPS + 1) / STEPS
        self.managed = len(self.times) - 1 - STEPS
        self.last = int(np.add(*self.spans(table)).max()) - 1

    def spans(self, table: pd.DataFrame) -> tuple[Any, Any]:
        """The first grid time of each observation, and how many it covers."""
        interval = table["series"].isin([CATCH, EFFORT]).to_numpy()
        first = np.where(interval, next_step(table["time"]), nearest_step(table["time"]))
        return first - self.origin, np.where(interval, next_step(known_at(table)) - first, 1)


def _row_faults(table: pd.DataFrame, place: str) -> Iterator[str]:
    interval = table["series"].isin([CATCH, EFFORT])
    follows = table["series"] == table["series"].shift()
    problems = {
        "the series has no name. Write catch, effort or the name of an index.": (
            table["series"] == ""
        ),
        "the time is missing or no year. Give it in decimal years.": (
            ~table["time"].between(0, 9999)
        ),
        "the value is infinite. Give a number, or NA.": np.isinf(table["value"]),
        f"the duration must be from 1/{STEPS} to {LONGEST_INTERVAL:g} years.": (
            interval & ~table["duration"].between(1 / STEPS, LONGEST_INTERVAL)
        ),
        "sd_factor must be above 0.": ~table["sd_factor"].between(0, np.inf, inclusive="neither"),
        "the time repeats or overlaps another of its series. Add them up, or remove one.": (
            follows
            & ((table["time"].diff() == 0) | (table["time"] < known_at(table).shift() - 0.01))
        ),
    }
    return row_faults(place, problems)


def _oddities(table: pd.DataFrame) -> Iterator[str]:
    catches = table[table["series"] == CATCH]
    for series in table["series"].unique():
        rows = table[table["series"] == series]
        ends = known_at(rows)
        if series in (CATCH, EFFORT):
            if len(gaps := ends[rows["time"].shift(-1) > ends + 0.01]):
                yield (
                    f"The {series} has gaps, from {some(gaps)}. It is taken as unknown there, not "
                    "as zero."
                )
        elif rows["duration"].any():
            yield f"{series} is taken as an index, seen at an instant. Its durations are unused."
        if len(rows) < 3:
            yield (
                f"{series!r} is taken as a series of its own, but has values only at "
                f"{some(rows['time'])}. Is its name misspelt?"
            )
        if ends.max() < catches["time"].min() or rows["time"].min() > known_at(catches).max():
            yield f"{series} does not overlap the catches in time. Check its years."
        if len(leaps := rows["time"][np.abs(np.log(rows["value"]).diff()) > np.log(200)]):
            yield f"{series} changes over 200-fold at {some(leaps)}. Is it in one unit throughout?"
