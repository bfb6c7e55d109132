"""What a saved result gives to the page: a verdict, and sections of figures and tables.

Each kind of result has a module with a function ``chapter(path) -> Chapter``, listed in
`sms.report.kinds.CHAPTERS`. All text is plain; the page escapes it.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import pandas as pd
from matplotlib.figure import Figure

Level = Literal["good", "note", "look", "bad"]
_WORDS = {"bad": "Problem", "look": "Look", "note": "Note", "good": "Good"}


@dataclass(frozen=True)
class Finding:
    """A sentence or two of the verdict. `see` is the title of the section with the evidence."""

    level: Level
    text: str
    see: str = ""

    @property
    def word(self) -> str:
        """The level as the reader sees it."""
        return _WORDS[self.level]


@dataclass(frozen=True)
class Plot:
    """A figure, drawn only when the page is made.

    `draw` may be sent to another process, so make it a `functools.partial` of a public function.
    """

    title: str
    draw: Callable[[], Figure]
    note: str = ""  # how to read it


@dataclass(frozen=True, eq=False)
class Table:
    """A table. The page shows its first `rows` rows, and offers all of it as CSV."""

    title: str
    data: pd.DataFrame  # a named index becomes the first columns
    note: str = ""  # units and meanings
    rows: int = 60  # 0 offers the CSV alone
    decimals: int | None = None  # by default, four significant digits


Item = str | Plot | Table  # text is a paragraph


@dataclass(frozen=True)
class Section:
    """An entry of the contents. One about a single species or stock has its name as `title`."""

    title: str
    items: Sequence[Item]
    species: bool = False


@dataclass(frozen=True)
class Chapter:
    """All that the page says of one result. If not `converged`, each figure and table says so."""

    title: str
    findings: Sequence[Finding]
    sections: Sequence[Section]
    converged: bool = True

    @property
    def verdict(self) -> list[Finding]:
        """The first finding, which is about convergence, then the others by their urgency."""
        others = sorted(self.findings[1:], key=lambda finding: list(_WORDS).index(finding.level))
        return [*self.findings[:1], *others]

    @property
    def plots(self) -> list[tuple[Section, Plot]]:
        """Every figure, with its section."""
        return [
            (own, item) for own in self.sections for item in own.items if isinstance(item, Plot)
        ]


def arranged(sections: Sequence[Section]) -> list[Section]:
    """The general sections, and then one for each species with all that is about it."""
    species: dict[str, list[Item]] = {}
    for own in sections:
        if own.species:
            species.setdefault(own.title, []).extend(own.items)
    general = [own for own in sections if not own.species]
    return [*general, *(Section(name, items, species=True) for name, items in species.items())]


def sheet(title: str, rows: Mapping[str, str]) -> Table:
    """A table of single facts. One that is empty is left out."""
    shown = [(name, value) for name, value in rows.items() if value]
    return Table(title, pd.DataFrame(shown, columns=["item", "value"]))


def listed(names: Sequence[object], most: int = 6) -> str:
    """The first few names in a sentence, with a count of the rest."""
    words = [str(name) for name in names]
    separator = "; " if any("," in word for word in words) else ", "
    if len(words) > most + 1:
        words = [*words[:most], f"{len(words) - most} more"]
    return " and ".join(filter(None, [separator.join(words[:-1]), *words[-1:]]))


def counted(count: int, noun: str) -> str:
    """Such as ``1 parameter`` or ``2,040 parameters``."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
