"""What the results of all four methods share: a status in words, saving and loading."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any, ClassVar, Self, get_type_hints

import pandas as pd

from sms.errors import InputError, InputWarning
from sms.inference.optimise import Convergence
from sms.io.display import format_number, html_summary
from sms.io.saved import SavedFit, open_fit, save_fit
from sms.io.settings import conform, read_settings, to_toml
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
            tables={name: getattr(self, name) for name in self._table_names()},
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
            **{name: saved.table(name) for name in cls._table_names()},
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

    @classmethod
    def _table_names(cls) -> list[str]:
        return [field.name for field in fields(cls) if field.type is pd.DataFrame]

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
        return {
            "objective": self.objective,
            "max_gradient": self.convergence.max_gradient,
            "convergence": {k: v for k, v in asdict(self.convergence).items() if v is not None},
        }

    @classmethod
    def _from_metadata(cls, saved: SavedFit) -> dict[str, Any]:
        verdict = {k: v for k, v in saved.metadata["convergence"].items() if v is not None}
        verdict["max_gradient"] = saved.metadata["max_gradient"]
        if verdict["max_gradient"] is None:
            verdict["max_gradient"] = float("inf")
        return {
            "objective": saved.number("objective"),
            "convergence": conform(verdict, Convergence, f"{saved.path}/fit.json"),
        }


def announce(notices: Iterable[str]) -> tuple[str, ...]:
    """Warn of each notice, and return them to be kept with the result."""
    notices = tuple(notices)
    for notice in notices:
        warnings.warn(notice, InputWarning, stacklevel=3)
    return notices


def refuse(faults: Iterable[str]) -> None:
    """Raise all the faults together, if there are any."""
    if faults := list(faults):
        raise InputError(*faults)


def not_positive(settings: object, *names: str) -> list[str]:
    """A fault for each of these settings that is given, but is no finite number above 0."""
    return [
        f"{name} is {value:g}. Give a number above 0."
        for name in names
        if (value := getattr(settings, name)) is not None and not 0 < value < float("inf")
    ]


def some(values: Iterable[float], most: int = 6) -> str:
    """The first few numbers, for a message."""
    words = [f"{value:.10g}" for value in values]
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if words[most:] else "")
