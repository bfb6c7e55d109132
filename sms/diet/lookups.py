"""The look-up tables that a rules file names, or holds itself."""

import os
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from sms.diet.columns import folded, label, places, typed
from sms.diet.rules import Lookup, Predator, Rules
from sms.errors import InputError
from sms.faults import refuse
from sms.inference.problem import Floats
from sms.io.tables import Kind, fold, read_table, suggest
from sms.io.text import find_file

TableSource = str | os.PathLike[str] | Mapping[str, pd.DataFrame] | None


class _Layout(NamedTuple):
    text: str
    numbers: str
    unique: str = ""
    optional: str = ""
    may_be_missing: str = ""
    positive: str = ""


_RANGES = _Layout("species_group", "first last")
_STRATUM = "species year quarter size_class"
_LAYOUTS = {
    "size_classes": _Layout("year_format", "length", unique="year_format length"),
    "groups": _RANGES,
    "energy_groups": _RANGES,
    "donors": _Layout("from_species to_species", "order", "from_species to_species", "order"),
    "evacuation": _Layout(
        "pred_name", "rho lambda delta xi alfa k", unique="pred_name", positive="rho k"
    ),
    "temperature": _Layout("rectangle", "quarter temp", "rectangle quarter", may_be_missing="temp"),
    "energy": _Layout("species_group", "quarter lower upper e armer", positive="e armer"),
    "area_weights": _Layout(
        "species area", "year quarter size_class fac", f"area {_STRATUM}", _STRATUM, "fac"
    ),
}
_ALIASES = {"alpha": "alfa", "armament": "armer", "energy": "e", "weight": "fac"}
_TOTALS = ("TOTAL", "TOTALS", "GRAND TOTAL", "SUM")  # as `label` spells them


class Lookups:
    """The tables of some rules, each read and checked when first used."""

    def __init__(self, rules: Rules, source: TableSource) -> None:
        self.rules, self._source = rules, source
        self._read: dict[tuple[str, str], pd.DataFrame] = {}

    def table(self, kind: str) -> pd.DataFrame:
        """One of the tables under ``[tables]``."""
        if (given := getattr(self.rules.tables, kind)) is None:
            raise InputError(f"The rules need tables.{kind}. Name its file, or give its rows.")
        return self._load(kind, given)

    def area_weights(self, predator: Predator) -> pd.DataFrame | None:
        """A predator's rows of its table of area weights, if it has one."""
        if predator.area_weights is None:
            return None
        table = self._load("area_weights", predator.area_weights)
        if "species" not in table:
            return table
        name = predator.in_area_weights or predator.name
        if not (own := table["species"] == label(name)).any():
            raise InputError(
                f"The area weights of {predator.name} have no species {name!r}. Set "
                f"in_area_weights. {suggest(name, table['species'].unique())}"
            )
        return table[own].drop(columns="species")

    @cached_property
    def _bounds(self) -> list[np.ndarray]:
        found = []
        for classes in self.rules.size_classes:
            bounds = np.array(classes.bounds)
            if isinstance(classes.bounds, str):
                table = self.table("size_classes")
                bounds = np.sort(table["length"][table["year_format"] == label(classes.bounds)])
            if not len(bounds) or (np.diff(bounds, prepend=-1) <= 0).any() or (bounds % 1).any():
                raise InputError(
                    f"The size classes {classes.bounds!r} are unknown, or are not rising whole "
                    "millimetres. Correct size_classes in the rules."
                )
            found.append(bounds.astype(np.intp))
        return found

    def bounds(self, year: float) -> np.ndarray:
        """The lower bounds of a year's size classes. Years before the first set have none."""
        starts = [classes.from_year for classes in self.rules.size_classes]
        position = int(np.searchsorted(starts, year, side="right")) - 1
        return self._bounds[position] if position >= 0 else np.array([], np.intp)

    def size_class(self, years: Floats, lengths: Floats) -> Floats:
        """The lower bound of each length's class; NaN if it is unknown or below all classes."""
        result = np.full(len(years), np.nan)
        for year in np.unique(years[~np.isnan(years)]):
            rows, bounds = (years == year) & ~np.isnan(lengths), self.bounds(year)
            result[rows] = np.r_[np.nan, bounds][np.searchsorted(bounds, lengths[rows], "right")]
        return result

    def group_of(self, kind: str, codes: Floats) -> np.ndarray:
        """The folded name of the range that holds each taxon code; empty if none does."""
        table = self.table(kind).sort_values("first")
        row = np.searchsorted(table["first"], codes, side="right") - 1
        inside = (row >= 0) & (codes <= table["last"].to_numpy()[row])
        return np.where(inside, folded(table["species_group"]).to_numpy()[row], "")

    def _load(self, kind: str, given: Lookup) -> pd.DataFrame:
        if (key := (kind, repr(given))) not in self._read:
            layout = _LAYOUTS[kind]
            columns: dict[str, Kind] = dict.fromkeys(layout.text.split(), str)
            columns |= dict.fromkeys(layout.numbers.split(), float)
            optional = layout.optional.split()
            raw, source = self._fetch(kind, given, columns, optional)
            table = typed(raw, columns, source, optional, _ALIASES)
            table = table.drop_duplicates()  # a row given twice says nothing more
            _check(table, layout, source)
            self._read[key] = table
        return self._read[key]

    def _fetch(
        self, kind: str, given: Lookup, columns: Mapping[str, Kind], optional: list[str]
    ) -> tuple[pd.DataFrame, str]:
        if not isinstance(given, str):
            rows = [{fold(name): cell for name, cell in row.items()} for row in given]
            return pd.DataFrame(rows, range(1, len(rows) + 1)), f"The {kind} in the rules"
        if isinstance(self._source, Mapping):
            for name, table in self._source.items():
                if fold(name) == fold(given):
                    return table, f"The table {name}"
        elif self._source is not None and (path := find_file(self._source, given)):
            aliases = {alias: name for alias, name in _ALIASES.items() if name in columns}
            table = read_table(path, columns, optional=optional, aliases=aliases, others="ignore")
            return table, path.name
        folder = isinstance(self._source, str | os.PathLike)
        raise InputError(
            f"The rules name the table {given}, which is not in "
            f"{self._source if folder else 'the tables given'}. "
            "Give its folder with --tables (tables= in Python)."
        )


def _check(table: pd.DataFrame, layout: _Layout, source: str) -> None:
    if table.empty:
        raise InputError(f"{source} has no rows. Add them, or leave the table out of the rules.")
    if (totals := table.filter(layout.text.split()).isin(_TOTALS).any(axis=1)).any():
        raise InputError(f"{places(source, table.index[totals])}: a row of totals. Remove it.")
    tests = [
        (table[name].isna() | (table[name] == ""), f"{name} is missing. Give a value")
        for name in table
        if name != layout.may_be_missing
    ]
    tests += [(table[n] <= 0, f"{n} must be above 0. Correct it") for n in layout.positive.split()]
    if keys := [name for name in layout.unique.split() if name in table]:
        tests.append(
            (table.duplicated(keys), f"an earlier row has this {', '.join(keys)}. Keep one")
        )
    if "fac" in table:
        tests.append((table["fac"] < 0, "the weight is negative. Give 0 or more"))
    if "armer" in table:
        ordered = table.sort_values("lower")
        before = ordered.groupby(["species_group", "quarter"], observed=True)["upper"].shift()
        tests.append((ordered["lower"] <= before, "the lengths overlap another row's. Part them"))
    if layout is _RANGES:
        ordered = table.sort_values("first")
        wrong = (ordered["first"] <= ordered["last"].shift()) | (ordered["last"] < ordered["first"])
        tests.append((wrong, "the range is reversed or overlaps another. Check all ten digits"))
    faults = [
        f"{places(source, wrong.index[wrong])}: {text}." for wrong, text in tests if wrong.any()
    ]
    refuse(faults)
