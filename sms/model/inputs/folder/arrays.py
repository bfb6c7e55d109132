"""The files that each hold one dense array: their layouts, and reading them."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sms.errors import InputError
from sms.faults import collecting
from sms.io.tokens import Tokens
from sms.model.inputs.cells import Grid, Mask, labels
from sms.model.inputs.columns import Columns
from sms.model.inputs.folder.draft import Draft
from sms.model.inputs.folder.files import Files, count_values, uneven_lines
from sms.model.inputs.options import OTHER_FOOD, Options
from sms.model.inputs.schema import FORECAST_YEARS, NEUTRAL, SCHEMA


class ArrayFile(NamedTuple):
    """A file whose values fill columns of one table. The last axis runs fastest."""

    name: str
    table: str
    columns: tuple[str, ...]
    axes: tuple[str, ...]
    marked: bool = True  # the original insists on the end marker


def _file(name: str, target: str, axes: str, *, marked: bool = True) -> ArrayFile:
    table, *columns = target.split()
    return ArrayFile(name, table, tuple(columns), tuple(axes.split()), marked)


def array_files(options: Options, switches: dict[str, bool]) -> Iterator[ArrayFile]:
    """The array files that a run with these options has."""
    stocks = [stock for _, _, stock in options.stocks]
    cell = "stock year quarter age"
    years = "forecast_year" if any(stock.effort for stock in stocks) else "year"
    yield _file("canum.in", "catches number", cell)
    yield _file("weca.in", "catches weight", cell)
    yield _file("natmor.in", "biology m", cell)
    yield _file("west.in", "biology weight", f"species {years} quarter age")
    yield _file("propmat.in", "biology maturity", f"stock {years} quarter age")
    yield _file("recruitment_years.in", "recruitment used", "stock year")
    if switches["seasons"]:
        yield _file("zero_catch_year_season.in", "seasons open", "stock year quarter")
    if switches["fished_ages"]:
        yield _file("zero_catch_season_ages.in", "fished_ages open", "stock quarter age")
    if any(stock.discards for stock in stocks):
        yield _file("proportion_landed.in", "catches proportion_landed", cell, marked=False)
    if any(stock.effort for stock in stocks):
        yield _file("effort.in", "seasons effort", "stock quarter year", marked=False)
    if options.known_recruitment:
        yield _file("known_recruitment.in", "recruitment known", "stock year")
    if any("covariate" in stock.recruitment for stock in stocks):
        yield _file("temperature.in", "temperature value", "year", marked=False)
    if options.predators:
        yield from _predation_files(options, switches)


def _predation_files(options: Options, switches: dict[str, bool]) -> Iterator[ArrayFile]:
    cell = "year quarter age"
    yield _file("natmor1.in", "biology m1", f"stock {cell}")
    yield _file("n_proportion_m2.in", "biology share_in_area", f"stock {cell}")
    yield _file("lsea.in", "feeding length", f"area species {cell}")
    yield _file("other_food.in", "predators other_food", "area predator")
    yield _file("season_overlap.in", "overlap value", "area predator quarter food")
    if options.ration == "given":
        yield _file("consum.in", "feeding ration", f"area predator {cell}")
    else:
        yield _file("consum_ab.in", "rations factor exponent", "area predator quarter column")
    if any(feeding.size_preference == "uniform-range" for _, _, feeding in options.predators):
        target = " ".join(["size_ranges", *SCHEMA["size_ranges"].values])
        yield _file("pred_prey_size_range_param.in", target, "column predator prey")
    if options.yearly_overlap:
        yield _file("overlap.in", "yearly_overlap value", "area predator year quarter food")
    if len(options.areas) > 1:
        yield _file("stock_distribution.in", "feeding distribution", f"area species {cell}")
        yield _file("predator_area_presence.in", "predators present", "predator area")
    if len(options.stocks) < len(options.species):
        other = f"other {cell}"
        yield _file("other_pred_N.in", "biology abundance", other, marked=False)
        if switches["since_2022"]:
            yield _file("other_catch.in", "other_catches weight", "other year", marked=False)
        if options.abundance_noise.model == "observed":
            yield _file("other_pred_n_noise.in", "biology abundance_observed", other, marked=False)


class Layout:
    """Where each row of a table stands in an array file."""

    def __init__(self, file: ArrayFile, options: Options, oldest_age: int) -> None:
        self.file = file
        keys = SCHEMA[file.table].keys
        species = "species" if "species" in keys else "predator"
        stocks = [s.name for s in options.species if s.stock]
        last_forecast = options.last_year + FORECAST_YEARS
        special: dict[str, tuple[str, list[str] | range]] = {
            "stock": (species, stocks),
            "other": (species, [s.name for s in options.species if not s.stock]),
            "predator": (species, [s.name for s in options.species if s.feeding]),
            "prey": ("prey", stocks),
            "food": ("prey", [OTHER_FOOD, *options.names]),
            "forecast_year": ("year", range(options.first_year, last_forecast + 1)),
            "age": ("age", range(options.first_age, oldest_age + 1)),
            "column": ("column", list(file.columns)),
        }
        self.axes = dict(special.get(a) or (a, labels(options, a)) for a in file.axes)
        self.shape = tuple(map(len, self.axes.values()))
        self.size = math.prod(self.shape)
        self._shown = [key for key, axis in self.axes.items() if key != "area" or len(axis) > 1]

    def __str__(self) -> str:
        plural = {"species": "species", "prey": "prey", "quarter": "seasons"}
        return " x ".join(f"{len(self.axes[k])} {plural.get(k, k + 's')}" for k in self._shown)

    def label(self, position: int, depth: int | None = None) -> str:
        """The species, year and so on of the value at a position."""
        where = dict(zip(self.axes, np.unravel_index(position, self.shape), strict=True))
        return ", ".join(f"{key} {self.axes[key][int(where[key])]}" for key in self._shown[:depth])

    def positions(self, table: Columns, column: str) -> NDArray[np.intp]:
        """The position in the file of each row's value; -1 for a row that it does not hold."""
        flat, held = np.zeros(table.rows, np.intp), np.ones(table.rows, bool)
        for key, axis in self.axes.items():
            at = self.file.columns.index(column) if key == "column" else table.positions(key, axis)
            flat = flat * len(axis) + at
            held &= at >= 0
        return np.where(held, flat, -1)


def read_arrays(files: Files, draft: Draft, options: Options) -> dict[str, Columns]:
    """The tables that array files fill. The faults of each file are left in `files`."""
    wanted = list(array_files(options, draft.switches))
    tables = _neutral_tables(options, {file.table for file in wanted})
    for file in wanted:
        with collecting(files.faults):
            layout, table = Layout(file, options, draft.oldest_age), tables[file.table]
            tokens = files.open(file.name)
            size = layout.size + _later_years(files, tokens, layout)
            values = files.rest(tokens, size, str(layout), marked=file.marked, label=layout.label)
            _refuse_transposed(tokens, layout)
            files.notices += uneven_lines(tokens, layout.shape[-1])
            for column in file.columns:
                positions = layout.positions(table, column)
                table.values[column] = np.where(positions >= 0, values[positions], np.nan)
                files.origins[file.table, column] = (tokens, positions)
    _interpret_codes(files, tables, options)
    return tables


def _refuse_transposed(tokens: Tokens, layout: Layout) -> None:
    """The format is free, so only the lines show a block whose rows and columns are exchanged."""
    lines, width = tokens.lines[: layout.size], layout.shape[-1]
    on_line = np.bincount(lines)[lines]
    for height in np.cumprod(layout.shape[-2::-1], dtype=int).tolist():
        if height == 1 or height % width == 0:  # one value or several whole rows to a line
            continue
        if (turned := (on_line.reshape(-1, height * width) == height).all(axis=1)).any():
            first = int(turned.argmax()) * height * width
            raise InputError(
                f"{tokens.place(first)}: from {layout.label(first)} on, there are {width} lines of "
                f"{height} values, where {height} lines of {width} are expected ({layout}). The "
                f"table seems to be transposed. Give each {[*layout.axes][-1]} a column."
            )


def _later_years(files: Files, tokens: Tokens, layout: Layout) -> int:
    """How many values are whole years beyond the last, in a file where they shift nothing."""
    key, outer = next(((k, a) for k, a in layout.axes.items() if len(a) > 1), ("", range(0)))
    if key != "year" or len(outer) == layout.size:
        return 0
    extra = count_values(tokens) - layout.size
    years, part = divmod(extra, layout.size // len(outer))
    if part or years <= 0 or np.isnan(tokens.values[: layout.size + extra]).any():
        return 0
    files.notices.append(
        f"{tokens.place(layout.size)}: the values from here on, {years} year(s) after "
        f"{outer[-1]}, are not used."
    )
    return extra


def _neutral_tables(options: Options, used: set[str]) -> dict[str, Columns]:
    tables = {
        table: Grid(options, table).columns(**NEUTRAL.get(table, {}))
        for table in used - {"biology"} | {"fished_ages"}
    }
    later = FORECAST_YEARS if any(stock.effort for _, _, stock in options.stocks) else 0
    biology = Grid(replace(options, last_year=options.last_year + later), "biology").columns()
    return tables | {"biology": biology}


def _in_every_year(table: Columns, column: str, code: float) -> Mask:
    """The rows whose species, season and age have one value throughout the years."""
    cell = tuple(table.keys[key] for key in ("species", "quarter", "age"))
    differs = np.zeros([keys.max() + 1 for keys in cell], bool)
    differs[tuple(keys[table.values[column] != code] for keys in cell)] = True
    return np.asarray(~differs[cell])


def _interpret_codes(files: Files, tables: dict[str, Columns], options: Options) -> None:
    """Replace the negative numbers that stand for something else."""

    def clear(table: str, column: str, where: Mask | bool = True, to: float = 0.0) -> None:
        values = tables[table].values[column]
        values[(values == -1) & where] = to

    biology, catches = tables["biology"], tables["catches"]
    forecast = biology.keys["year"] > options.last_year
    clear("biology", "weight", forecast, np.nan)
    clear("biology", "maturity", forecast, np.nan)
    clear("biology", "abundance")
    clear("biology", "abundance_observed")
    other = biology.keys["species"] < len(options.species) - len(options.stocks)
    absent = other & ~(biology.values["abundance"] > 0)
    clear("biology", "weight", absent)
    if (weightless := other & _in_every_year(biology, "weight", -1)).any():
        names = [options.names[s] for s in np.unique(biology.keys["species"][weightless])]
        files.notices.append(
            f"west.in: some ages of {', '.join(names)} have numbers but a weight of -1 in every "
            "year. It is read as 0, so they eat nothing where size is weight."
        )
        clear("biology", "weight", weightless)
    if "seasons" in tables:
        clear("seasons", "effort", tables["seasons"].values["open"] == 0)

    annual = [s for s, _, stock in options.stocks if stock.annual_catches]
    unrecruited = catches.keys["quarter"] != options.recruitment_quarter
    clear("catches", "number", np.isin(catches.keys["species"], annual) & unrecruited)
    if count := (catches.values["number"] == -1).sum():
        files.notices.append(f"canum.in: {count} catches are -1, and are read as no catch.")
        clear("catches", "number")
    clear("catches", "weight", ~(catches.values["number"] > 0))
    clear("catches", "proportion_landed", ~(catches.values["number"] > 0), 1.0)

    if options.predators:
        overlap = tables["overlap"].values
        estimated = overlap["value"] < 0
        overlap["parameter"][estimated] = -overlap["value"][estimated]
        overlap["value"][estimated] = np.nan
        clear("feeding", "ration", np.tile(absent[~forecast], len(options.areas)))
