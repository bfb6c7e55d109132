"""The validated inputs of one SMS run."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, InitVar, dataclass, field, fields, is_dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sms.errors import InputError
from sms.io.tables import fold, suggest
from sms.model.inputs.cells import labels
from sms.model.inputs.checks import Source, valid_options, valid_tables
from sms.model.inputs.columns import Tables, held
from sms.model.inputs.options import Options, Species
from sms.model.inputs.schema import SCHEMA


@dataclass(frozen=True, eq=False)
class Run:
    """The options and the long tables of a run. Making one validates both.

    Parameters
    ----------
    options : Options or dict
        Those of another run, or the contents of an ``options.toml``.
    tables : mapping of str to pandas.DataFrame
        In any order of rows and columns. Tables and columns that the options do not use, or
        that have a neutral value, may be left out, as may ``area`` if there is only one.

    Raises
    ------
    InputError
        With every fault that was found.
    """

    options: Options
    tables: Mapping[str, pd.DataFrame]
    _: KW_ONLY
    checksums: Mapping[str, str] = field(default_factory=dict)  # SHA-256 by input file
    notices: tuple[str, ...] = ()  # what the reader wants the user to know
    _source: InitVar[Source | None] = None

    def __post_init__(self, _source: Source | None) -> None:
        _source = _source or Source()
        options = valid_options(self.options, _source)
        given = self.tables.held if isinstance(self.tables, Tables) else self.tables
        object.__setattr__(self, "options", options)
        object.__setattr__(self, "tables", Tables(valid_tables(options, given, _source)))

    def axis(self, key: str) -> pd.Index:
        """The labels along one axis of `array`. Other food is the last prey."""
        return pd.Index(labels(self.options, key), name=key)

    def positions(self, table: str, key: str) -> NDArray[np.intp]:
        """Each row's position along the axis of a key column; -1 if it lies outside."""
        return held(self.tables)[table].positions(key, labels(self.options, key))

    def array(self, table: str, column: str) -> NDArray[np.float64]:
        """One column as a dense array with an axis for each key, and NaN where no row is."""
        axes = [labels(self.options, key) for key in SCHEMA[table].keys]
        return held(self.tables)[table].dense(column, axes)

    def with_options(self, **changes: object) -> "Run":
        """New inputs with some options changed.

        A group of options takes a mapping of its changes: ``phases={"overlap": -1}``.
        """
        return replace(self, options=_changed(self.options, changes))

    def with_tables(self, **tables: pd.DataFrame) -> "Run":
        """New inputs with some tables replaced."""
        return replace(self, tables=Tables({**held(self.tables), **tables}))

    def with_species(self, name: str, /, **changes: object) -> "Run":
        """New inputs with settings of one species changed, also those of its stock or feeding.

        For example ``run.with_species("Cod", recruitment="ricker", max_hauls=50)``.
        """
        old = self._species(name)
        nested: dict[str, Any] = {}
        for setting, value in changes.items():
            part = _part_with(old, setting)
            (nested.setdefault(part, {}) if part else nested)[setting] = value
        new = _changed(old, nested)
        return self.with_options(species=[new if s is old else s for s in self.options.species])

    def without_fleet(self, species: str, fleet: str) -> "Run":
        """New inputs without one survey of one species."""
        name = self._species(species).name
        own = {fold(f.name): f for f in self.options.fleets if f.species == name}
        if fold(fleet) not in own:
            hint = suggest(fleet, [f.name for f in own.values()]) if own else "It has none."
            raise InputError(f"{name} has no fleet {fleet!r}. {hint}")
        gone, surveys = own[fold(fleet)], self.tables["surveys"]
        kept = surveys[(surveys["species"] != name) | (surveys["fleet"] != gone.name)]
        fleets = tuple(f for f in self.options.fleets if f is not gone)
        options = replace(self.options, fleets=fleets)
        return replace(self, options=options, tables=Tables({**held(self.tables), "surveys": kept}))

    def _species(self, name: str) -> Species:
        for species in self.options.species:
            if fold(species.name) == fold(name):
                return species
        raise InputError(f"The run has no species {name!r}. {suggest(name, self.options.names)}")


def _part_with(species: Species, setting: str) -> str:
    """The part of a species that has a setting; empty for the species itself."""
    parts = {part.name: getattr(species, part.name) for part in fields(species)}
    owners = dict.fromkeys(parts, "") | {
        inner.name: name
        for name, part in parts.items()
        if is_dataclass(part)
        for inner in fields(part)
    }
    if setting not in owners:
        raise InputError(f"{species.name} has no setting {setting!r}. {suggest(setting, owners)}")
    return owners[setting]


def _changed(settings: Any, changes: Mapping[str, object]) -> Any:
    """A dataclass with changes, which for an inner dataclass may be a mapping of its own."""
    known = [each.name for each in fields(settings)]
    if unknown := [name for name in changes if name not in known]:
        raise InputError(*(f"{n!r} is not an option. {suggest(n, known)}" for n in unknown))
    merged = {
        name: _changed(getattr(settings, name), value)
        if isinstance(value, Mapping) and is_dataclass(getattr(settings, name))
        else value
        for name, value in changes.items()
    }
    return replace(settings, **merged)
