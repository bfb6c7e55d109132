"""Reading the stomach files and the age-length keys, whose rows are indexed by trees."""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sms.errors import InputError
from sms.faults import collecting
from sms.io.tokens import Tokens
from sms.model.inputs import limits
from sms.model.inputs.cells import labels
from sms.model.inputs.columns import Columns, Integers
from sms.model.inputs.folder.draft import Draft
from sms.model.inputs.folder.files import Files
from sms.model.inputs.folder.option_file import bounded
from sms.model.inputs.options import Options
from sms.model.inputs.schema import SCHEMA, TEXT_KEYS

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
    counts = [bounded(tokens, f"the number of {n} rows", 1, tokens.size) for n in names]
    levels = []
    for name, count in zip(names, counts, strict=True):
        width, start = 4 if name == "size_class" else 3, tokens.position
        if name == "size_class":  # a label such as 0500-0700 counts as its first number
            for i in range(start + 3, min(start + 4 * count, tokens.size), 4):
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
) -> dict[str, Integers]:
    """The keys of every row of the last of `levels`."""
    count = len(options.species)
    numbers = {
        "area": range(1, len(options.areas) + 1),
        "species": range(1, count + 1),
        "predator": range(1, len(options.predators) + 1),
        "prey": [0, *(s + 1 for s, _, _ in options.stocks)],
    }
    keys = {}
    rows = np.arange(len(levels[-1].rows))
    for depth in reversed(range(len(levels))):
        name, level = names[depth], levels[depth]
        column = level.rows[:, 0]
        if name in numbers:
            _refuse(tokens, level, ~np.isin(column, numbers[name]), f"the run has no such {name}")
            column = np.where(column > 0, column - 1, count)  # other food is the last prey
        keys[name] = column[rows]
        if depth:
            rows = np.searchsorted(levels[depth - 1].rows[:, 2], rows + 1)
    return keys


def _table(table: str, keys: dict[str, Integers], options: Options) -> Columns:
    """A table with these keys and no values yet."""
    order, values = SCHEMA[table]
    return Columns(
        {key: keys[key] for key in order},
        {name: np.full(len(keys["year"]), np.nan) for name in values},
        {key: [str(name) for name in labels(options, key)] for key in order if key in TEXT_KEYS},
    )


def _cells(
    table: str, blocks: dict[str, Integers], level: Level, options: Options
) -> tuple[Columns, NDArray[np.intp]]:
    """One row for each length class of each block, and the word where its block starts."""
    first, last = level.rows[:, 1], level.rows[:, 2]
    sizes = last - first + 1
    block = np.repeat(np.arange(len(sizes)), sizes)
    keys = {key: values[block] for key, values in blocks.items()}
    keys["length_class"] = first[block] + np.arange(len(block)) - (np.cumsum(sizes) - sizes)[block]
    return _table(table, keys, options), level.words[block]


def read_trees(files: Files, draft: Draft, options: Options) -> dict[str, Columns]:
    """The stomach tables and the keys. The faults of each file are left in `files`."""
    tables: dict[str, Columns] = {}
    with collecting(files.faults):
        tables |= _read_stomachs(files, draft, options)
    with collecting(files.faults):
        tables["stomach_keys"] = _read_key(files, options, "alk_stom.in", "stomach_keys")
    if options.length_keys:
        with collecting(files.faults):
            tables["length_keys"] = _read_key(files, options, "alk_all.in", "length_keys")
    return tables


def _read_stomachs(files: Files, draft: Draft, options: Options) -> dict[str, Columns]:
    """The tables of samples and of their cells, in file order."""
    tokens = files.open(STRUCTURE)
    levels = _read_levels(tokens, STOMACH_LEVELS)
    files.rest(tokens, 0, "after the last of the six tables")
    samples = _table("samples", _expand(tokens, levels[:-1], STOMACH_LEVELS, options), options)
    samples.values["label"][:] = levels[4].rows[:, 3]
    blocks = _expand(tokens, levels, STOMACH_LEVELS, options)
    cells, words = _cells("stomachs", blocks, levels[-1], options)
    files.origins["samples", ""] = (tokens, levels[4].words)
    files.origins["stomachs", ""] = (tokens, words)
    tables = {"samples": samples, "stomachs": cells}
    columns = [("stomachs", column, *file) for column, file in CELL_FILES.items()]
    columns.append(("samples", "length", "stom_pred_length_at_sizecl.in", False))
    if options.diet_likelihood in {"dirichlet-given", "dirichlet-capped"}:
        columns.append(("samples", "precision", "stom_pred_dirchlet.in", False))
    for table, column, name, marked in columns:
        with collecting(files.faults):
            values, count = files.open(name), tables[table].rows
            layout = f"one for each {'sample' if table == 'samples' else 'cell'} of {STRUCTURE}"
            label = _labeller(tables[table])
            tables[table].values[column] = files.rest(
                values, count, layout, marked=marked, label=label
            )
            files.origins[table, column] = (values, np.arange(count))
    if draft.switches["included"]:
        with collecting(files.faults):
            shape, where = inclusion_layout(options, samples, levels[0].rows[:, 0])
            layout = "{} areas x {} predators x {} seasons x {} size classes x {} years"
            flags = files.rest(files.open("incl_stom.in"), math.prod(shape), layout.format(*shape))
            samples.values["included"][:] = flags.reshape(shape)[where] >= 1
    return tables


def _labeller(table: Columns) -> Callable[[int], str]:
    return lambda row: ", ".join(
        f"{key} {table.names[key][values[row]] if key in table.names else values[row]}"
        for key, values in table.keys.items()
        if key != "area"
    )


def inclusion_layout(
    options: Options, samples: Columns, years: Integers
) -> tuple[tuple[int, ...], tuple[Integers, ...]]:
    """The shape of ``incl_stom.in``, and each sample's place in it."""
    classes, quarters = samples.keys["size_class"], samples.keys["quarter"]
    if len(set(years)) < len(years) or quarters.min() < 1 or quarters.max() > options.quarters:
        raise InputError(
            f"{STRUCTURE}: a year is listed twice, or a season is not from 1 to "
            f"{options.quarters}. Correct its first two tables."
        )
    span = int(classes.max() - classes.min() + 1)
    shape = (len(options.areas), len(options.predators), options.quarters, span, len(years))
    rows = np.argsort(years)[np.searchsorted(np.sort(years), samples.keys["year"])]
    area, predator = samples.keys["area"], samples.keys["predator"]
    return shape, (area, predator, quarters - 1, classes - classes.min(), rows)


def _read_key(files: Files, options: Options, name: str, table: str) -> Columns:
    """An age-length key: the proportion and mean length of each age in each length class."""
    tokens = files.open(name)
    levels = _read_levels(tokens, KEY_LEVELS)
    cells, words = _cells(table, _expand(tokens, levels, KEY_LEVELS, options), levels[-1], options)
    start, count = tokens.position, cells.rows
    layout = "a proportion for each length class of each age, then as many lengths"
    marked = table == "length_keys" or len(options.areas) > 1
    values = files.rest(tokens, 2 * count, layout, marked=marked)
    last_age = np.array([s.last_age for s in options.species])[cells.keys["species"]]
    youngest = options.first_age + (cells.keys["quarter"] < options.recruitment_quarter)
    kept = np.flatnonzero((cells.keys["age"] >= youngest) & (cells.keys["age"] <= last_age))
    if len(kept) < count:
        files.notices.append(
            f"{name}: {count - len(kept)} values are for ages that the run does not have in "
            "that season, and are not used."
        )
    files.origins[table, ""] = (tokens, words[kept])
    for i, column in enumerate(("proportion", "length")):
        cells.values[column] = values[i * count : (i + 1) * count]
        files.origins[table, column] = (tokens, start + i * count + kept)
    return cells.take(kept)
