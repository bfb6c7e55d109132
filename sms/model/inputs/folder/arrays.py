"""The files that each hold one dense array: their layouts, and reading them."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sms.io.tokens import Tokens
from sms.model.inputs.cells import Grid, axis, locate
from sms.model.inputs.folder.files import Files, count_values, uneven_lines
from sms.model.inputs.folder.draft import Draft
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
        self.axes = [
            pd.Index(special[a][1], name=special[a][0]) if a in special else axis(options, a)
            for a in file.axes
        ]
        self.shape = tuple(len(labels) for labels in self.axes)
        self.size = math.prod(self.shape)

    def __str__(self) -> str:
        plural = {"species": "species", "prey": "prey", "quarter": "seasons"}
        return " x ".join(
            f"{len(labels)} {plural.get(str(labels.name), f'{labels.name}s')}"
            for labels in self.axes
            if len(labels) > 1 or labels.name != "area"
        )

    def label(self, position: int, depth: int | None = None) -> str:
        """The species, year and so on of the value at a position."""
        where = np.unravel_index(position, self.shape)
        pairs = zip(self.axes[:depth], where, strict=False)
        return ", ".join(
            f"{a.name} {a[int(i)]}" for a, i in pairs if len(a) > 1 or a.name != "area"
        )

    def positions(self, frame: pd.DataFrame, column: str) -> NDArray[np.intp]:
        """The position in the file of each row's value; -1 for a row that it does not hold."""
        where = [
            np.full(len(frame), self.file.columns.index(column))
            if labels.name == "column"
            else locate(labels, frame[labels.name])
            for labels in self.axes
        ]
        flat = np.ravel_multi_index(where, self.shape, mode="clip")
        return np.where(np.min(where, axis=0) >= 0, flat, -1)


def read_arrays(files: Files, draft: Draft, options: Options) -> dict[str, pd.DataFrame]:
    """The tables that array files fill. The faults of each file are left in `files`."""
    wanted = list(array_files(options, draft.switches))
    tables = _neutral_tables(options, {file.table for file in wanted})
    for file in wanted:
        with files.collecting():
            layout, frame = Layout(file, options, draft.oldest_age), tables[file.table]
            tokens = files.open(file.name)
            size = layout.size + _later_years(files, tokens, layout)
            values = files.rest(tokens, size, str(layout), marked=file.marked, label=layout.label)
            files.notices += uneven_lines(tokens, layout.shape[-1])
            for column in file.columns:
                positions = layout.positions(frame, column)
                frame[column] = np.where(positions >= 0, values[positions], np.nan)
                files.origins[file.table, column] = (tokens, positions)
    _interpret_codes(files, tables, options)
    return tables


def _later_years(files: Files, tokens: Tokens, layout: Layout) -> int:
    """How many values are whole years beyond the last, in a file where they shift nothing."""
    outer = next((labels for labels in layout.axes if len(labels) > 1), None)
    if outer is None or outer.name != "year" or len(outer) == layout.size:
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


def _neutral_tables(options: Options, used: set[str]) -> dict[str, pd.DataFrame]:
    tables = {
        table: Grid(options, table).frame(**NEUTRAL.get(table, {}))
        for table in used | {"fished_ages"}
    }
    biology = tables["biology"].assign(share_in_area=np.nan)  # only assessed species have one
    if any(stock.effort for _, _, stock in options.stocks):
        last = biology[biology["year"] == options.last_year]
        later = [last.assign(year=last["year"] + n + 1) for n in range(FORECAST_YEARS)]
        biology = pd.concat([biology, *later], ignore_index=True)
    return tables | {"biology": biology}


def _interpret_codes(files: Files, tables: dict[str, pd.DataFrame], options: Options) -> None:
    """Replace the negative numbers that stand for something else."""

    def clear(table: str, column: str, where: pd.Series | bool = True, to: float = 0.0) -> None:
        values = tables[table][column]
        tables[table][column] = values.mask((values == -1) & where, to)

    biology, catches = tables["biology"], tables["catches"]
    for column in ("weight", "maturity"):
        clear("biology", column, biology["year"] > options.last_year, np.nan)
    clear("biology", "abundance")
    clear("biology", "abundance_observed")
    clear("biology", "weight", ~_of_stocks(biology, options) & ~(biology["abundance"] > 0))
    if "seasons" in tables:
        clear("seasons", "effort", tables["seasons"]["open"] == 0)

    annual = [species.name for _, species, stock in options.stocks if stock.annual_catches]
    summed = catches["species"].isin(annual) & (catches["quarter"] != options.recruitment_quarter)
    clear("catches", "number", summed)
    if count := (catches["number"] == -1).sum():
        files.notices.append(f"canum.in: {count} catches are -1, and are read as no catch.")
        clear("catches", "number")
    clear("catches", "weight", ~(catches["number"] > 0))
    clear("catches", "proportion_landed", ~(catches["number"] > 0), 1.0)

    if options.predators:
        overlap, feeding = tables["overlap"], tables["feeding"]
        overlap["parameter"] = -overlap["value"].where(overlap["value"] < 0)
        overlap["value"] = overlap["value"].mask(overlap["value"] < 0)
        if len(options.areas) == 1:  # the rows are then those of `biology`
            clear("feeding", "ration", biology["abundance"][: len(feeding)] == 0)


def _of_stocks(table: pd.DataFrame, options: Options) -> pd.Series:
    return table["species"].isin([species.name for _, species, _ in options.stocks])
