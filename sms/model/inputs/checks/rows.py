"""One table while it is checked: its keys as whole numbers and its values as floats."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sms.io.tables import fold, suggest
from sms.io.tokens import quote
from sms.model.inputs import limits
from sms.model.inputs.cells import GRID_TABLES, Grid, Mask, is_needed, labels, neutral_table
from sms.model.inputs.checks.report import Report, sentence
from sms.model.inputs.columns import Columns, Integers
from sms.model.inputs.options import Options
from sms.model.inputs.schema import FORECAST_YEARS, SCHEMA, TEXT_KEYS, TREE_ORDER

_SHOWN = 3  # rows for each kind of fault


class Rows:
    """A table in its standard order. Text keys are positions along their axes."""

    def __init__(self, name: str, frame: object, options: Options, report: Report) -> None:
        self.name, self.options, self.report = name, options, report
        self.keys: dict[str, Integers] = {}
        self.values: dict[str, NDArray[np.float64]] = {}
        self.given = np.zeros(0, np.int64)  # each row's position in the table as it was given
        self.omitted: list[str] = []  # value columns that were not given
        before = len(report.faults)
        if not isinstance(frame, Columns | pd.DataFrame | None):
            self.fault("", f"this is a {type(frame).__name__}. Give a pandas DataFrame")
        elif frame is None or not (frame.rows if isinstance(frame, Columns) else len(frame)):
            self._adopt(neutral_table(options, name))
        elif isinstance(frame, Columns) and self._has_same_names(frame):
            self._adopt(frame)
        else:
            frame = frame.frame() if isinstance(frame, Columns) else frame
            self._load(frame.reset_index() if set(frame.index.names) - {None, *frame} else frame)
        if len(report.faults) == before:
            self._sort()
            self._check_ranges()
        if len(report.faults) == before:
            self._check_rows()
        self.usable = len(report.faults) == before

    def __len__(self) -> int:
        return len(self.given)

    def fault(self, column: str, problem: str) -> None:
        """Report a fault of the whole table, or of a column."""
        self.report.add(f"{self.report.source.cell(self.name, column, None)}: {sentence(problem)}")

    def refuse(self, wrong: Mask, column: str, problem: str | Callable[[int], str]) -> None:
        """Report the first few of the wrong rows, and how many more there are."""
        rows = np.flatnonzero(wrong)
        for row in rows[:_SHOWN].tolist():
            place = self.report.source.cell(self.name, column, int(self.given[row]))
            text = problem if isinstance(problem, str) else problem(row)
            if column in self.values:
                value = self.values[column][row]
                text = f"{column} is {'missing' if np.isnan(value) else f'{value:g}'}, but {text}"
            label = self.label({key: int(keys[row]) for key, keys in self.keys.items()})
            self.report.add(f"{place}{f' ({label})' if label else ''}: {sentence(text)}")
        if len(rows) > _SHOWN:
            self.fault(column, f"{len(rows) - _SHOWN} more rows have the fault above")

    def label(self, keys: dict[str, int]) -> str:
        """The keys of a row, in words."""
        return ", ".join(
            self._names(key)[value]
            if key in ("species", "predator")
            else f"{key.replace('_', ' ')} {self._names(key)[value] if key in TEXT_KEYS else value}"
            for key, value in keys.items()
            if key != "area" or len(self.options.areas) > 1
        )

    def of_species(self, values: object, key: str | None = None) -> NDArray[np.float64]:
        """For each row, the value that belongs to its species or predator."""
        key = key or ("species" if "species" in self.keys else "predator")
        return np.asarray(values, float)[self.keys[key]]

    @property
    def assessed(self) -> Mask:
        """The rows of assessed species."""
        return self.of_species([bool(s.stock) for s in self.options.species]) > 0

    def code(self, *keys: str) -> Integers:
        """One number for each row, which is the same, in any table, where these keys are."""
        code = np.zeros(len(self), np.int64)
        for key in keys:
            kind = "species" if key in ("predator", "prey") else key
            code = code * _RADIX[kind] + self.keys[key]
        return code

    def dense(self, column: str) -> NDArray[np.float64]:
        """A column on the table's grid, with 0 where it has no value."""
        return np.nan_to_num(self.columns().dense(column, Grid(self.options, self.name).axes))

    def columns(self) -> Columns:
        """The table as a run holds it."""
        names = {key: self._names(key) for key in self.keys if key in TEXT_KEYS}
        return Columns(self.keys, self.values, names)

    def _has_same_names(self, table: Columns) -> bool:
        """Whether the positions in a table mean what they would under these options."""
        same = all(names == self._names(key) for key, names in table.names.items())
        if same and "fleet" in table.keys:
            owners = np.array([self.options.names.index(f.species) for f in self.options.fleets])
            return bool((owners[table.keys["fleet"]] == table.keys["species"]).all())
        return same

    def _adopt(self, table: Columns) -> None:
        self.keys, self.values = dict(table.keys), dict(table.values)
        self.given = np.arange(table.rows)

    def _names(self, key: str) -> list[str]:
        if key == "fleet":
            return [fleet.name for fleet in self.options.fleets]
        return [str(name) for name in labels(self.options, key)]

    def _load(self, frame: pd.DataFrame) -> None:
        keys, values = SCHEMA[self.name]
        if "area" in keys and "area" not in frame and len(self.options.areas) == 1:
            frame = frame.assign(area=self.options.areas[0])
        problems = [f"the column {key!r} is missing. Add it" for key in keys if key not in frame]
        problems += [
            f"the column {name!r} is unknown. {suggest(str(name), keys + values)}"
            for name in frame.columns
            if name not in keys + values
        ]
        if not frame.columns.is_unique:
            problems.append("two columns have the same name. Remove one")
        for problem in problems:
            self.fault("", problem)
        if problems:
            return
        self.given, self.omitted = np.arange(len(frame)), [n for n in values if n not in frame]
        found = {
            key: self._positions(key, frame[key]) if key in TEXT_KEYS else self._whole(frame[key])
            for key in keys
            if key != "fleet"
        }
        if "fleet" in keys:
            found["fleet"] = self._fleets(found["species"], frame["fleet"])
        self.values = {
            name: self._numbers(frame[name]) if name in frame else np.full(len(frame), np.nan)
            for name in values
        }
        self.keys = {key: found[key] for key in keys}

    def _positions(self, key: str, column: pd.Series) -> Integers:
        names = self._names(key)
        codes, distinct = column.factorize(use_na_sentinel=False)
        known = {fold(name): position for position, name in enumerate(names)}
        words = ["" if pd.isna(word) else str(word) for word in distinct]
        positions: Integers = np.array([known.get(fold(word), -1) for word in words], np.int64)[
            codes
        ]
        self.refuse(
            _first_of_each(codes, positions < 0),
            key,
            lambda row: (
                f"the run has no {key} {quote(words[codes[row]])}. "
                + suggest(words[codes[row]], names)
            ),
        )
        return positions

    def _fleets(self, species: Integers, column: pd.Series) -> Integers:
        names = self.options.names
        known = {
            (names.index(f.species), fold(f.name)): i for i, f in enumerate(self.options.fleets)
        }
        codes, distinct = column.astype(object).fillna("").factorize()
        pairs, codes = np.unique(species * len(distinct) + codes, return_inverse=True)
        found = [(int(p // len(distinct)), str(distinct[p % len(distinct)])) for p in pairs]
        positions: Integers = np.array(
            [known.get((s, fold(name)), -1) for s, name in found], np.int64
        )[codes]
        self.refuse(
            _first_of_each(codes, (positions < 0) & (species >= 0)),
            "fleet",
            lambda row: (
                f"the options have no fleet {quote(found[codes[row]][1])} of "
                f"{names[species[row]]}. Correct its name, add the fleet, or remove its rows"
            ),
        )
        return positions

    def _numbers(self, column: pd.Series) -> NDArray[np.float64]:
        if column.dtype.kind in "biuf":
            return column.to_numpy(np.float64, na_value=np.nan, copy=True)
        numbers = pd.to_numeric(column.astype(object), errors="coerce").to_numpy(np.float64)
        self.refuse(
            np.isnan(numbers) & column.notna().to_numpy(),
            str(column.name),
            lambda row: f"{column.name} is {quote(str(column.iloc[row]))}. Give a number",
        )
        return numbers

    def _whole(self, column: pd.Series) -> Integers:
        numbers = self._numbers(column)
        wrong = ~(abs(numbers) < 2**31) | (numbers != np.floor(numbers))
        self.refuse(
            wrong,
            str(column.name),
            lambda row: f"{column.name} is {numbers[row]:g}. Give a whole number",
        )
        return np.where(wrong, 0, numbers).astype(np.int64)

    def _sort(self) -> None:
        keys = self.keys
        if self.name in TREE_ORDER:
            keys = {key: keys[key] for key in TREE_ORDER[self.name]}
            if "prey" in keys:  # other food comes first
                keys["prey"] = (keys["prey"] + 1) % (len(self.options.species) + 1)
        rising, tied = np.zeros(len(self), bool)[1:], np.ones(len(self), bool)[1:]
        for values in keys.values():
            rising |= tied & (values[1:] > values[:-1])
            tied &= values[1:] == values[:-1]
        if not rising.all():
            self._keep(np.lexsort(list(keys.values())[::-1]))

    def _keep(self, rows: NDArray[np.intp]) -> None:
        given = self.given[rows]
        self._adopt(Columns(self.keys, self.values, {}).take(rows))
        self.given = given

    def _check_ranges(self) -> None:
        options = self.options
        years = (options.first_year, options.last_year)
        if self.name == "biology":
            years = (options.first_year, options.last_year + FORECAST_YEARS)
        elif self.name in ("surveys", "season_effects", "length_keys"):
            years = (max(years[1] - limits.MAX_YEARS, -1), years[1] + limits.MAX_AGE)
        ranges = {
            "year": (-1, limits.LAST_YEAR) if self.name == "season_effects" else years,
            "quarter": (1, options.quarters),
            "age": (options.ages[0], options.ages[-1]),
            "size_class": (0, limits.MAX_LENGTH_CLASS),
            "length_class": (0, limits.MAX_LENGTH_CLASS),
        }
        for key, values in self.keys.items():
            if key in ranges:
                low, high = ranges[key]
                problem = f"the {key} is not from {low} to {high}. Correct the row or the options"
                self.refuse((values < low) | (values > high), key, problem)
        repeats = np.zeros(len(self), bool)
        repeats[1:] = np.all([values[1:] == values[:-1] for values in self.keys.values()], axis=0)
        self.refuse(repeats, "", "another row has the same keys. Remove or correct one")

    def _on_grid(self, grid: Grid) -> tuple[tuple[Integers, ...], Mask]:
        where = [
            self.keys[key] - (0 if key in TEXT_KEYS else int(axis[0]))
            for key, axis in zip(grid.keys, grid.axes, strict=True)
        ]
        inside = np.all([w < size for w, size in zip(where, grid.shape, strict=True)], axis=0)
        return tuple(w[inside] for w in where), np.asarray(inside)

    def _check_rows(self) -> None:
        """Refuse rows for cells that do not exist, and report cells without a row."""
        if not len(self):
            if is_needed(self.options, self.name) and not self.report.source.incomplete:
                columns = ", ".join(SCHEMA[self.name].keys + SCHEMA[self.name].values)
                self.fault("", f"the run needs this table. Give it, with the columns {columns}")
            return
        if self.name not in GRID_TABLES:
            return
        grid = Grid(self.options, self.name)
        where, inside = self._on_grid(grid)
        allowed = needed = grid.rows
        if self.name == "catches":  # an annual catch may stand before the season of recruitment
            needed = needed & grid.recruited
        stray = inside.copy()
        stray[inside] = ~allowed[where]
        empty = self._without_content(stray, inside)
        stray &= ~empty
        self.refuse(stray, "", f"{_NO_SUCH_CELL}. Remove the row, or correct the options")
        missing = needed.copy()
        missing[where] = False
        if missing.any():
            first = np.unravel_index(missing.argmax(), grid.shape)
            label = self.label(
                {
                    key: int(i if key in TEXT_KEYS else axis[int(i)])
                    for key, axis, i in zip(grid.keys, grid.axes, first, strict=True)
                }
            )
            self.fault("", f"{missing.sum()} row(s) are missing, the first for {label}. Add them")
        if empty.any():
            self._keep(np.flatnonzero(~empty))

    def _without_content(self, stray: Mask, inside: Mask) -> Mask:
        """Rows beyond the run that say nothing, and so can be left out."""
        if self.name == "catches":
            return np.asarray(stray & self.assessed & (self.values["number"] == 0))
        later = np.flatnonzero(~inside)
        empty = np.zeros(len(self), bool)
        empty[later] = np.isnan([values[later] for values in self.values.values()]).all(axis=0)
        return empty


_NO_SUCH_CELL = (
    "the run has no such cell: the table is not for this species, or the age is beyond its last "
    "or has not yet recruited"
)
_RADIX = {
    "area": limits.MAX_AREAS,
    "species": limits.MAX_SPECIES + 1,
    "year": 2 * limits.LAST_YEAR,
    "quarter": limits.MAX_QUARTERS + 1,
    "age": limits.MAX_AGE + 1,
    "size_class": limits.MAX_LENGTH_CLASS + 1,
    "length_class": limits.MAX_LENGTH_CLASS + 1,
}


def _first_of_each(codes: NDArray[np.intp], wrong: Mask) -> Mask:
    """The first wrong row of each distinct code."""
    first = np.zeros(len(codes), bool)
    if wrong.any():
        first[np.unique(codes, return_index=True)[1]] = True
    return first & wrong
