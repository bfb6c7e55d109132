"""Which rows the tables of a run have, given its options."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sms.model.inputs.columns import Columns
from sms.model.inputs.options import OTHER_FOOD, Options, Stock
from sms.model.inputs.schema import NEUTRAL, SCHEMA, TEXT_KEYS

Mask = NDArray[np.bool_]
_OPTIONAL = ("seasons", "fished_ages", "recruitment", "feeding", "overlap")


def labels(options: Options, key: str) -> list[str] | range:
    """The labels that a key column can take. Other food is the last prey."""
    match key:
        case "area":
            return list(options.areas)
        case "species" | "predator":
            return options.names
        case "prey":
            return [*options.names, OTHER_FOOD]
        case "year":
            return range(options.first_year, options.last_year + 1)
        case "quarter":
            return range(1, options.quarters + 1)
        case "age":
            return options.ages
    raise KeyError(f"{key} has no fixed labels")


def no_rows(table: str) -> Columns:
    """A table with its columns and no rows."""
    keys, values = SCHEMA[table]
    return Columns(
        {key: np.zeros(0, np.int64) for key in keys},
        {name: np.zeros(0) for name in values},
        {key: [] for key in keys if key in TEXT_KEYS},
    )


class Grid:
    """The dense array of one table, with masks that broadcast over it."""

    def __init__(self, options: Options, table: str) -> None:
        self.options = options
        self.table = table
        self.keys = SCHEMA[table].keys
        self.axes = [labels(options, key) for key in self.keys]
        self.shape = tuple(map(len, self.axes))

    def along(self, key: str, values: object = None) -> NDArray[np.int64]:
        """Whole numbers along the axis of `key`; by default its labels."""
        values = self.axes[self.keys.index(key)] if values is None else values
        return np.array(values, np.int64).reshape([-1 if k == key else 1 for k in self.keys])

    def among(self, flags: list[bool]) -> Mask:
        """The cells of the species, or predators, whose flag is set."""
        return self.along("species" if "species" in self.keys else "predator", flags) > 0

    @property
    def assessed(self) -> Mask:
        """The cells of the assessed species."""
        return self.among([s.stock is not None for s in self.options.species])

    @property
    def annual(self) -> Mask:
        """The cells of the species with annual catches."""
        return self.among([bool(s.stock and s.stock.annual_catches) for s in self.options.species])

    @property
    def predators(self) -> Mask:
        """The cells of the predators."""
        return self.among([s.feeding is not None for s in self.options.species])

    @property
    def alive(self) -> Mask:
        """The ages that each species reaches."""
        last_ages = [s.last_age for s in self.options.species]
        return self.along("age") <= self.along("species", last_ages)

    @property
    def recruited(self) -> Mask:
        """All but the first age before its season of recruitment."""
        older = self.along("age") > self.options.first_age
        return older | (self.along("quarter") >= self.options.recruitment_quarter)

    @cached_property
    def rows(self) -> Mask:
        """The cells that have a row when the table is in use."""
        match self.table:
            case "biology" | "feeding":
                mask = self.alive & self.recruited
            case "catches":
                mask = self.assessed & self.alive & (self.recruited | self.annual)
            case "fished_ages":
                mask = self.assessed & self.alive & self.recruited
            case "seasons" | "recruitment":
                mask = self.assessed
            case "other_catches":
                mask = ~self.assessed
            case "temperature":
                mask = np.array(True)
            case "size_ranges":
                stocks = [s.stock is not None for s in self.options.species]
                mask = self.predators & (self.along("prey", [*stocks, False]) > 0)
            case _:
                mask = self.predators
        return np.broadcast_to(mask, self.shape)

    def columns(self, **given: NDArray[np.float64] | float) -> Columns:
        """The long table of dense arrays or constants; NaN in the columns not given."""
        where, axes = np.nonzero(self.rows), dict(zip(self.keys, self.axes, strict=True))
        keys = {
            key: places + (axis.start if isinstance(axis, range) else 0)
            for (key, axis), places in zip(axes.items(), where, strict=True)
        }
        values = {
            name: np.broadcast_to(given.get(name, np.nan), self.shape)[self.rows].astype(float)
            for name in SCHEMA[self.table].values
        }
        return Columns(keys, values, {k: a for k, a in axes.items() if isinstance(a, list)})

    def frame(self, **given: NDArray[np.float64] | float) -> pd.DataFrame:
        """`columns` as a DataFrame."""
        return self.columns(**given).frame()


GRID_TABLES = tuple(
    table
    for table in SCHEMA
    if table
    not in {"season_effects", "surveys", "samples", "stomachs", "stomach_keys", "length_keys"}
)


def is_needed(options: Options, table: str) -> bool:
    """Whether a run with these options must have rows in a table."""
    if table == "temperature":
        return any("covariate" in stock.recruitment for _, _, stock in options.stocks)
    if table in ("season_effects", "surveys", "other_catches"):  # their rows decide
        return False
    if table in ("biology", "catches", "seasons", "fished_ages", "recruitment"):
        return True
    preferences = {feeding.size_preference for _, _, feeding in options.predators}
    conditions = {
        "rations": options.ration != "given",
        "yearly_overlap": options.yearly_overlap,
        "size_ranges": "uniform-range" in preferences,
        "length_keys": options.length_keys,
    }
    return bool(preferences) and conditions.get(table, True)


def neutral_table(options: Options, table: str) -> Columns:
    """What stands for a table that was left out: neutral values if it has them, or no rows."""
    if table in _OPTIONAL and is_needed(options, table):
        return Grid(options, table).columns(**NEUTRAL[table])
    return no_rows(table)


class SeasonGroup(NamedTuple):
    """An age group and year group of the season effect, with its first and last open season."""

    species: str
    stock: Stock
    age: int
    year: int
    first: int
    last: int  # 0, as is `first`, if no season is open


def season_groups(options: Options, is_open: Mask) -> Iterator[SeasonGroup]:
    """The groups of the season effect, in order; `is_open` is by species, season and age."""
    for s, species, stock in options.stocks:
        for age in stock.season_effect_ages:
            seasons = np.flatnonzero(is_open[s, :, age - options.first_age]) + 1
            if not (seasons.size and stock.first_fished_age <= age <= stock.last_catch_age):
                seasons = np.zeros(1, np.intp)
            for year in stock.year_groups:
                yield SeasonGroup(species.name, stock, age, year, int(seasons[0]), int(seasons[-1]))
