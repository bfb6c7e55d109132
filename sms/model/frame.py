"""The model's axes: a run's tables as arrays over (season, species, age).

A *season* here counts through all the model years: season 5 of a quarterly model is the second
quarter of its second year.
"""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sms.inference.graph import Floats
from sms.model.inputs.options import Species
from sms.model.inputs.run import Run

Flags = NDArray[np.bool_]
Positions = NDArray[np.intp]


class Frame:
    """The shapes, masks and dense inputs of one run, over its model years."""

    def __init__(self, run: Run) -> None:
        options = run.options
        self.run, self.options = run, options
        self.years = np.array(options.model_years)
        self.ages = np.array(options.ages)
        self.names = np.array(options.names, dtype=object)
        self.quarters = options.quarters
        self.shape = (len(self.years) * self.quarters, len(self.names), len(self.ages))
        first = options.model_years.start - options.first_year
        self.data_years = slice(first, first + len(self.years))
        # How many seasons the population goes through; fewer if the last year is incomplete.
        self.seasons = self.shape[0] - self.quarters + (options.last_quarter or self.quarters)
        self.quarter_of = np.arange(self.shape[0]) % self.quarters
        self.year_of = np.arange(self.shape[0]) // self.quarters
        self.assessed: Flags = self.by_species(lambda s: s.stock is not None)
        self.array = cache(run.array)
        self._cells: dict[tuple[str, str], Floats] = {}

        born = self.quarter_of[:, None, None] >= options.recruitment_quarter - 1
        alive = self.ages <= self.by_species(lambda s: s.last_age)[:, None]
        self.exists: Flags = alive & (born | (self.ages > options.first_age))
        self.modelled: Flags = self.exists & self.assessed[:, None]
        self.modelled[self.seasons :] = False

    def by_species(self, value: Callable[[Species], Any]) -> NDArray[Any]:
        """One option of every species."""
        return np.array([value(species) for species in self.options.species])

    def without_predation(self) -> "Frame":
        """The same stocks in single-species mode."""
        frame = copy(self)
        frame.options = replace(self.options, mode="single-species")
        return frame

    def cells(self, table: str, column: str) -> Floats:
        """A column over (season, species, age), after an area axis if it has one. Gaps are 0."""
        if (table, column) not in self._cells:
            dense = self.array(table, column)[..., self.data_years, :, :]
            dense = np.moveaxis(dense, -4, -2).reshape(*dense.shape[:-4], *self.shape)
            self._cells[table, column] = np.where(np.isnan(dense), 0.0, dense)
        return self._cells[table, column]

    def by_year(self, cells: NDArray[Any]) -> NDArray[Any]:
        """Split the season axis into year and quarter."""
        return cells.reshape(len(self.years), self.quarters, *cells.shape[1:])

    def season_of(self, table: pd.DataFrame) -> Positions:
        """The season of each row. It is out of range for a year that is not modelled."""
        years = table["year"].to_numpy(np.intp) - self.years[0]
        return np.asarray(years * self.quarters + table["quarter"].to_numpy(np.intp) - 1)

    def labels(self, season: Positions, species: Positions, age: Positions) -> pd.DataFrame:
        """The names of cells."""
        return pd.DataFrame(
            {
                "species": self.names[species],
                "year": self.years[0] + season // self.quarters,
                "quarter": season % self.quarters + 1,
                "age": self.ages[age],
            }
        )

    def weight_at_length(self, species: Positions, length: Floats) -> Floats:
        """Kilograms from millimetres; 0 where the length is not positive."""
        a, b = self.by_species(lambda s: s.length_weight).T
        return np.asarray(a[species] * np.where(length > 0, length, 0.0) ** b[species])

    def corrects(self, quirk: str) -> bool:
        """Whether the run switches a quirk of the original off."""
        return quirk in self.options.corrections

    @cached_property
    def catches(self) -> Floats:
        """Catch numbers, with an annual catch gathered in the season of recruitment."""
        reported = self.by_year(self.cells("catches", "number"))
        catches = np.where(self.by_year(self.exists), reported, 0.0)
        home = self.options.recruitment_quarter - 1
        elsewhere = np.delete(reported, home, axis=1).clip(min=0.0).sum(axis=1)
        for s, _, stock in self.options.stocks:
            if stock.annual_catches:
                catches[:, :, s] = 0.0
                catches[:, home, s] = reported[:, home, s] + elsewhere[:, s]
        return catches.reshape(self.shape)

    @cached_property
    def abundance_scale(self) -> Floats:
        """κ: the parameters of abundance are ln N - κ, which keeps them near 0."""
        mean_catch = self.catches.sum(axis=(0, 2)) / len(self.years)
        return np.asarray(1.0 + np.log(np.where(mean_catch > 0, mean_catch, 1.0)))

    @cached_property
    def open_seasons(self) -> Flags:
        """Over (season, species): whether there is a fishery."""
        dense = self.array("seasons", "open")[:, self.data_years]
        return np.asarray(dense.reshape(len(self.names), -1).T > 0)

    @cached_property
    def open_ages(self) -> Flags:
        """Over (quarter, species, age): whether that age is fished in that quarter."""
        fished = self.array("fished_ages", "open").transpose(1, 0, 2) > 0
        for s, _, stock in self.options.stocks:
            fished[:, s] &= (self.ages >= stock.first_fished_age) & (
                self.ages <= stock.last_catch_age
            )
        return np.asarray(fished & self.exists[: self.quarters])


def group_of(values: NDArray[Any], firsts: tuple[int, ...]) -> Positions:
    """The group of each age or year, given the groups' first members."""
    return np.searchsorted(firsts[1:], values, side="right")
