"""What the results of all four methods share: a status in words, saving and loading."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Self, get_type_hints

import pandas as pd

from sms.fits import describe_optimum, load_optimum, load_tables, tables_of
from sms.inference.optimise import Convergence
from sms.io.display import format_number, html_summary
from sms.io.saved import SavedFit, open_fit, save_fit
from sms.io.settings import read_settings, to_toml
from sms.io.text import checksum, read_bytes
from sms.io.typed import describe_table, read_typed_table, write_typed_table
from sms.io.writing import StrPath

SETTINGS = "settings.toml"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(ABC):
    """Every field of a subclass that is a DataFrame is saved as a CSV file of its name."""

    kind: ClassVar[str]
    _title: ClassVar[str]

    inputs: Mapping[str, pd.DataFrame]
    settings: Any
    notices: tuple[str, ...]
    summary: pd.DataFrame  # a row for each year

    @property
    def converged(self) -> bool:
        """Whether the numbers are at a minimum. True where nothing is fitted."""
        return True

    @property
    @abstractmethod
    def overfishing(self) -> bool | None:
        """Whether fishing is at last above the method's reference. None if it cannot tell."""

    @property
    def status(self) -> str:
        """The state of the stock in words."""
        if not self.converged:
            return "The status is unknown, because the fit did NOT converge."
        return self._status()

    def save(self, path: StrPath, *, force: bool = False, protect: Iterable[StrPath] = ()) -> None:
        """Write a folder of JSON and CSV files that includes the inputs.

        `force` replaces an existing folder, unless that holds one of the paths in `protect`.
        The checksums of the files among them are recorded.
        """
        sources = [Path(source) for source in protect]
        described = {name: describe_table(table) for name, table in self.inputs.items()}
        save_fit(
            path,
            kind=self.kind,
            converged=self.converged,
            metadata=self._metadata()
            | {"status": self.status, "notices": self.notices, "input_tables": described},
            tables=tables_of(self),
            write_inputs=self._write_inputs,
            checksums={file.name: checksum(read_bytes(file)) for file in sources if file.is_file()},
            force=force,
            inputs=sources,
        )

    @classmethod
    def load(cls, path: StrPath) -> Self:
        """Read a saved result."""
        saved = open_fit(path, cls.kind)
        return cls(
            inputs={
                name: read_typed_table(saved.inputs / f"{name}.csv", description)
                for name, description in saved.metadata["input_tables"].items()
            },
            settings=read_settings(saved.inputs / SETTINGS, get_type_hints(cls)["settings"]),
            notices=tuple(saved.metadata["notices"]),
            **cls._from_metadata(saved),
            **load_tables(cls, saved),
        )

    def __repr__(self) -> str:
        table = self._overview().to_string(float_format=format_number, na_rep="")
        return "\n".join([*self._heading(), "", table, "", self.status])

    def _repr_html_(self) -> str:
        text = "\n".join([*self._heading(), self.status])
        return html_summary(text, self._overview(), converged=self.converged)

    @abstractmethod
    def _status(self) -> str: ...

    @abstractmethod
    def _overview(self) -> pd.DataFrame:
        """The few rows to print."""

    def _heading(self) -> list[str]:
        return [f"{self._title}, {self.summary['year'].min()}-{self.summary['year'].max()}"]

    def _metadata(self) -> dict[str, object]:
        return {}

    @classmethod
    def _from_metadata(cls, saved: SavedFit) -> dict[str, Any]:
        return {}

    def _write_inputs(self, folder: Path) -> None:
        (folder / SETTINGS).write_text(to_toml(self.settings), encoding="utf-8", newline="\n")
        for name, table in self.inputs.items():
            write_typed_table(table, folder / f"{name}.csv")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fitted(Result):
    """A result that was optimised. One that did not converge is still returned, and says so."""

    objective: float
    convergence: Convergence
    parameters: pd.DataFrame  # name, value, sd and at_bound

    def __post_init__(self) -> None:
        at_bound = self.parameters["name"].isin(self.convergence.on_bounds)
        object.__setattr__(self, "parameters", self.parameters.assign(at_bound=at_bound))

    @property
    def converged(self) -> bool:
        return self.convergence.converged

    def _heading(self) -> list[str]:
        return [*super()._heading(), f"Objective {self.objective:.6f}. {self.convergence.message}"]

    def _metadata(self) -> dict[str, object]:
        return describe_optimum(self.objective, self.convergence)

    @classmethod
    def _from_metadata(cls, saved: SavedFit) -> dict[str, Any]:
        return load_optimum(saved)
