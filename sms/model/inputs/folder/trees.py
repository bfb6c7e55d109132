"""Reading the stomach files and the age-length keys, whose rows are indexed by trees."""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sms.errors import InputError
from sms.io.tokens import Tokens
from sms.model.inputs import limits
from sms.model.inputs.cells import empty_table
from sms.model.inputs.folder.files import Files
from sms.model.inputs.folder.draft import Draft
from sms.model.inputs.folder.option_file import bounded
from sms.model.inputs.options import OTHER_FOOD, Options
from sms.model.inputs.schema import SAMPLE

Integers = NDArray[np.int64]

STRUCTURE = "stom_struc_at_length.in"
STOMACH_LEVELS = ("year", "quarter", "area", "predator", "size_class", "prey")
KEY_LEVELS = ("year", "quarter", "area", "species", "age")
# By column: the file, and whether the original insists on its end marker.
CELL_FILES = {
    "share": ("stomcon_at_length.in", True),
    "type": ("stomtype_at_length.in", False),
    "weight": ("stomweight_at_length.in", True),
    "length": ("stomlen_at_length.in", False),
    "count": ("stomnumber_at_length.in", True),
    "hauls": ("N_haul_at_length.in", True),
}
_LEADING_DIGITS = re.compile(r"\d+(?=-\d)")


class Level(NamedTuple):
    """One index table: its rows, and the first word of each."""

    rows: Integers
    words: NDArray[np.intp]


def _read_levels(tokens: Tokens, names: tuple[str, ...]) -> list[Level]:
    counts = [bounded(tokens, f"the number of {n} rows", 1, len(tokens.words)) for n in names]
    levels = []
    for name, count in zip(names, counts, strict=True):
        width, start = 4 if name == "size_class" else 3, tokens.position
        if name == "size_class":  # a label such as 0500-0700 counts as its first number
            for i in range(start + 3, min(start + 4 * count, len(tokens.words)), 4):
                if digits := _LEADING_DIGITS.match(tokens.words[i]):
                    tokens.values[i] = float(digits[0])
        rows = np.array(tokens.integers(count * width, f"the {name} table")).reshape(-1, width)
        levels.append(Level(rows, start + width * np.arange(count)))
    for name, level, below in zip(names, levels, counts[1:], strict=False):
        first, last = level.rows[:, 1], level.rows[:, 2]
        wrong = (first != np.append(1, last[:-1] + 1)) | (last < first)
        wrong[-1] |= last[-1] != below
        advice = f"The ranges must follow each other, from 1 to {below}"
        _refuse(tokens, level, wrong, f"this {name} has a wrong range of rows below it. {advice}")
    first, last = levels[-1].rows[:, 1], levels[-1].rows[:, 2]
    wrong = (first < 0) | (last < first) | (last > limits.MAX_LENGTH_CLASS)
    problem = f"these length classes are not a range within 0 to {limits.MAX_LENGTH_CLASS}"
    _refuse(tokens, levels[-1], wrong, problem)
    if (last - first + 1).sum() > limits.MAX_CELLS:
        raise InputError(f"{tokens.name}: it lists over {limits.MAX_CELLS:,} cells, the limit.")
    return levels


def _refuse(tokens: Tokens, level: Level, wrong: NDArray[np.bool_], problem: str) -> None:
    if wrong.any():
        row = int(wrong.argmax())
        found = " ".join(map(str, level.rows[row]))
        raise InputError(
            f"{tokens.place(int(level.words[row]))} ({found}): {problem}. Correct the row, or "
            "look for a missing or extra value before it."
        )


def _expand(
    tokens: Tokens, levels: list[Level], names: tuple[str, ...], options: Options
) -> pd.DataFrame:
    """The labels of every row of the last of `levels`."""
    labels = {
        "area": dict(enumerate(options.areas, start=1)),
        "species": dict(enumerate(options.names, start=1)),
        "predator": {p + 1: species.name for p, species, _ in options.predators},
        "prey": {0: OTHER_FOOD} | {s + 1: species.name for s, species, _ in options.stocks},
    }
    columns = {}
    rows = np.arange(len(levels[-1].rows))
    for depth in reversed(range(len(levels))):
        name, level = names[depth], levels[depth]
        column = pd.Series(level.rows[:, 0])
        if name in labels:
            column = column.map(labels[name])
            _refuse(tokens, level, column.isna().to_numpy(), f"the run has no such {name}")
        columns[name] = column.take(rows).reset_index(drop=True)
        if depth:
            rows = np.searchsorted(levels[depth - 1].rows[:, 2], rows + 1)
    return pd.DataFrame(columns)


def _cells(blocks: pd.DataFrame, level: Level) -> tuple[pd.DataFrame, NDArray[np.intp]]:
    """One row for each length class of each block, and the word where its block starts."""
    first, last = level.rows[:, 1], level.rows[:, 2]
    sizes = last - first + 1
    block = np.repeat(np.arange(len(sizes)), sizes)
    classes = first[block] + np.arange(len(block)) - (np.cumsum(sizes) - sizes)[block]
    cells = blocks.take(block).reset_index(drop=True).assign(length_class=classes)
    return cells, level.words[block]


def read_trees(files: Files, draft: Draft, options: Options) -> dict[str, pd.DataFrame]:
    """The stomach tables and the keys. The faults of each file are left in `files`."""
    tables = {}
    with files.collecting():
        tables |= _read_stomachs(files, draft, options)
    with files.collecting():
        tables["stomach_keys"] = _read_key(files, options, "alk_stom.in", "stomach_keys")
    if options.length_keys:
        with files.collecting():
            tables["length_keys"] = _read_key(files, options, "alk_all.in", "length_keys")
    return tables


def _read_stomachs(files: Files, draft: Draft, options: Options) -> dict[str, pd.DataFrame]:
    """The tables of samples and of their cells, in file order."""
    tokens = files.open(STRUCTURE)
    levels = _read_levels(tokens, STOMACH_LEVELS)
    files.rest(tokens, 0, "after the last of the six tables")
    samples = _expand(tokens, levels[:-1], STOMACH_LEVELS, options)
    samples = samples.assign(label=levels[4].rows[:, 3].astype(float), included=1.0)
    cells, words = _cells(_expand(tokens, levels, STOMACH_LEVELS, options), levels[-1])
    files.origins["samples", ""] = (tokens, levels[4].words)
    files.origins["stomachs", ""] = (tokens, words)
    tables = {"samples": samples, "stomachs": cells}
    columns = [("stomachs", column, *file) for column, file in CELL_FILES.items()]
    columns.append(("samples", "length", "stom_pred_length_at_sizecl.in", False))
    if options.diet_likelihood in {"dirichlet-given", "dirichlet-capped"}:
        columns.append(("samples", "precision", "stom_pred_dirchlet.in", False))
    for table, column, name, marked in columns:
        with files.collecting():
            values, count = files.open(name), len(tables[table])
            layout = f"one for each {'sample' if table == 'samples' else 'cell'} of {STRUCTURE}"
            label = _labeller(tables[table])
            tables[table][column] = files.rest(values, count, layout, marked=marked, label=label)
            files.origins[table, column] = (values, np.arange(count))
    if draft.switches["included"]:
        with files.collecting():
            shape, where = inclusion_layout(options, samples, levels[0].rows[:, 0])
            layout = "{} areas x {} predators x {} seasons x {} size classes x {} years"
            flags = files.rest(files.open("incl_stom.in"), math.prod(shape), layout.format(*shape))
            samples["included"] = (flags.reshape(shape)[where] >= 1).astype(float)
    return {name: t.reindex(columns=empty_table(name).columns) for name, t in tables.items()}


def _labeller(table: pd.DataFrame) -> Callable[[int], str]:
    keys = [key for key in (*SAMPLE[1:], "prey", "length_class") if key in table]
    return lambda row: ", ".join(f"{key} {table[key].iloc[row]}" for key in keys)


def inclusion_layout(
    options: Options, samples: pd.DataFrame, years: Integers
) -> tuple[tuple[int, ...], tuple[Integers, ...]]:
    """The shape of ``incl_stom.in``, and each sample's place in it."""
    classes, quarters = samples["size_class"].to_numpy(), samples["quarter"].to_numpy()
    if len(set(years)) < len(years) or quarters.min() < 1 or quarters.max() > options.quarters:
        raise InputError(
            f"{STRUCTURE}: a year is listed twice, or a season is not from 1 to "
            f"{options.quarters}. Correct its first two tables."
        )
    span = int(classes.max() - classes.min() + 1)
    shape = (len(options.areas), len(options.predators), options.quarters, span, len(years))
    return shape, (
        pd.Index(options.areas).get_indexer(pd.Index(samples["area"])),
        pd.Index(options.names).get_indexer(pd.Index(samples["predator"])),
        quarters - 1,
        classes - classes.min(),
        pd.Index(years).get_indexer(pd.Index(samples["year"])),
    )


def _read_key(files: Files, options: Options, name: str, table: str) -> pd.DataFrame:
    """An age-length key: the proportion and mean length of each age in each length class."""
    tokens = files.open(name)
    levels = _read_levels(tokens, KEY_LEVELS)
    cells, words = _cells(_expand(tokens, levels, KEY_LEVELS, options), levels[-1])
    start, count = tokens.position, len(cells)
    layout = "a proportion for each length class of each age, then as many lengths"
    marked = table == "length_keys" or len(options.areas) > 1
    values = files.rest(tokens, 2 * count, layout, marked=marked)
    last_age = cells["species"].map({s.name: s.last_age for s in options.species})
    youngest = options.first_age + (cells["quarter"] < options.recruitment_quarter)
    kept = np.flatnonzero(cells["age"].between(youngest, last_age))
    if len(kept) < count:
        files.notices.append(
            f"{name}: {count - len(kept)} values are for ages that the run does not have in "
            "that season, and are not used."
        )
    files.origins[table, ""] = (tokens, words[kept])
    for i, column in enumerate(("proportion", "length")):
        cells[column] = values[i * count : (i + 1) * count]
        files.origins[table, column] = (tokens, start + i * count + kept)
    return cells.take(kept)
