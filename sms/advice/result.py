"""What all results of advice share: they are tables, saved as CSV with the settings behind them."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Self

import pandas as pd

from sms.errors import InputError
from sms.fits import load_tables, tables_of
from sms.io.saved import open_fit, save_fit
from sms.io.writing import StrPath

UNCONVERGED = "The fit behind these numbers did NOT converge. Do not rely on them."


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(ABC):
    """Tables, with the `settings` and the seed that made them and the `notices` to heed."""

    _KINDS: ClassVar[tuple[str, ...]]

    kind: str
    converged: bool  # whether the fit behind it did
    settings: Mapping[str, Any]
    notices: tuple[str, ...]

    def save(self, path: StrPath, *, force: bool = False, protect: Iterable[StrPath] = ()) -> None:
        """Write a folder of JSON and CSV files.

        `force` replaces an existing folder, unless that holds one of the paths in `protect`.
        """
        save_fit(
            path,
            kind=self.kind,
            converged=self.converged,
            metadata={"settings": self.settings, "notices": self.notices},
            tables=tables_of(self),
            write_more=self._write_more,
            force=force,
            inputs=protect,
        )

    @classmethod
    def load(cls, path: StrPath) -> Self:
        """Read what `save` wrote."""
        saved = open_fit(path)
        if saved.kind not in cls._KINDS:
            needed = " or ".join(cls._KINDS)
            raise InputError(f"{path} holds results of kind {saved.kind!r}; this needs {needed}.")
        return cls(
            kind=saved.kind,
            converged=saved.converged,
            settings=saved.metadata["settings"],
            notices=tuple(saved.metadata["notices"]),
            **load_tables(cls, saved),
        )

    def __repr__(self) -> str:
        warning = [] if self.converged else [UNCONVERGED]
        return "\n".join([*warning, *self._describe(), *self.notices])

    @abstractmethod
    def _describe(self) -> list[str]:
        """The lines of the printed summary."""

    def _write_more(self, folder: Path) -> None:  # noqa: B027
        """Add files besides the tables."""


def as_text(table: pd.DataFrame) -> str:
    """A table for a terminal: large numbers in whole units, small ones with three decimals."""

    def number(value: float) -> str:
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3f}"

    shown = table.dropna(axis="columns", how="all")
    return shown.to_string(index=False, na_rep="", float_format=number)
