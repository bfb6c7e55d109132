"""The options while their files are read, and where each value was found."""

from collections import UserDict
from collections.abc import Iterable
from typing import Any

from sms.io.tokens import Tokens
from sms.model.inputs.checks import Source
from sms.model.inputs.checks.report import Owner
from sms.model.inputs.folder.files import Files
from sms.model.inputs.options import (
    AbundanceError,
    AbundanceNoise,
    Feeding,
    Fleet,
    Options,
    Phases,
    Species,
    Stock,
)

_NAME_FILES = {"species": "species_names.in", "areas": "area_names.in", "fleets": "fleet_names.in"}


class Fields(UserDict[str, Any]):
    """The fields of one dataclass. Setting one notes the word that was read last."""

    def __init__(self, files: Files, **values: object) -> None:
        self._files = files
        self.words: dict[str, tuple[Tokens, int]] = {}
        super().__init__(values)

    def __setitem__(self, name: str, value: object) -> None:
        super().__setitem__(name, value)
        self.words[name] = (self._files.current, self._files.current.position - 1)

    def place(self, name: str) -> str:
        """The file of a field, and its line unless the file was read in one piece."""
        tokens, word = self.words[name]
        return tokens.name if word == tokens.size - 1 else tokens.place(word)


def assign(targets: list[Fields], name: str, values: Iterable[object]) -> None:
    """Give each target its own value of one field."""
    for target, value in zip(targets, values, strict=True):
        target[name] = value


class Draft(Source):
    """The fields of the options, as far as they have been read."""

    def __init__(self, files: Files) -> None:
        self.files = files
        self.option_file = files.current.name
        self.run, self.phases, self.noise = Fields(files), Fields(files), Fields(files)
        self.species: list[Fields] = []
        self.others: list[Fields] = []  # the first species
        self.stocks: list[Fields] = []  # the rest
        self.predators: list[Fields] = []  # the first species
        self.fleets: list[Fields] = []
        self.areas = 1
        self.oldest_age = 0
        self.switches: dict[str, bool] = {}  # which optional files are read

    def options(self) -> Options:
        """The options as they stand."""
        others = len(self.others)
        species = tuple(
            Species(
                **own,
                stock=Stock(**self.stocks[s - others]) if s >= others else None,
                feeding=Feeding(**self.predators[s]) if s < len(self.predators) else None,
                abundance_error=AbundanceError(**self.others[s]) if s < others else None,
            )
            for s, own in enumerate(self.species)
        )
        return Options(
            **self.run,
            species=species,
            fleets=tuple(Fleet(**fleet) for fleet in self.fleets),
            phases=Phases(**self.phases),
            abundance_noise=AbundanceNoise(**self.noise),
        )

    def option(self, owner: Owner, field: str) -> str:
        """The file and line of a setting."""
        if owner is None and field in _NAME_FILES:
            return _NAME_FILES[field]
        parts = [self.run, self.noise]
        if owner:
            kind, i = owner
            parts = [self.fleets[i]] if kind == "fleet" else self._parts(i)
        return next((part.place(field) for part in parts if field in part), self.option_file)

    def _parts(self, s: int) -> list[Fields]:
        role = self.others[s] if s < len(self.others) else self.stocks[s - len(self.others)]
        return [self.species[s], role, *self.predators[s : s + 1]]

    def cell(self, table: str, column: str, row: int | None) -> str:
        """The file and line of a value."""
        origins = self.files.origins
        others = [key for key in origins if key[0] == table]
        for key in ((table, column), (table, ""), *others):
            if key in origins:
                tokens, words = origins[key]
                return tokens.name if row is None or words[row] < 0 else tokens.place(words[row])
        return self.option_file
