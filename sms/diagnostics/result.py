"""What the results of all diagnostics share, in memory and in a subfolder of a saved fit."""

import json
import shutil
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

import sms
from sms.diagnostics.adapter import AnyFit
from sms.diagnostics.refit import BASE
from sms.errors import InputError
from sms.fits import table_names, tables_of
from sms.io.saved import FORMAT_VERSION, mark_unconverged, open_fit
from sms.io.typed import describe_table, read_typed_table, write_typed_table
from sms.io.writing import StrPath
from sms.kinds import load_fit

MANIFEST = "diagnostic.json"


class Fits(Mapping[Any, Any]):
    """Whole fits by name. One that is on disk is read when it is asked for."""

    def __init__(self, sources: Mapping[Any, AnyFit | Path | None]) -> None:
        self._sources = {name: fit for name, fit in sources.items() if fit is not None}

    def __getitem__(self, name: object) -> Any:
        source = self._sources[name]
        return load_fit(source) if isinstance(source, Path) else source

    def __iter__(self) -> Iterator[Any]:
        return iter(self._sources)

    def __len__(self) -> int:
        return len(self._sources)

    def write(self, folder: Path) -> None:
        """Put each in a subfolder of its name."""
        for name, source in self._sources.items():
            if isinstance(source, Path):
                shutil.copytree(source, folder / str(name))
            else:
                source.save(folder / str(name))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Diagnostic:
    """A fit beside its refits. In each table, the run ``"base"`` is the fit itself."""

    kind: ClassVar[str]  # the name of the command and of the subfolder

    unit: str  # the column that names the stock: "species" or "stock"
    settings: Mapping[str, Any]
    notices: tuple[str, ...]  # what a reader must know, the gravest first
    runs: pd.DataFrame  # run, objective, converged, failed, max_gradient, message
    series: pd.DataFrame  # run, unit, quantity, age, year, value, low, high, converged
    likelihood: pd.DataFrame  # run, unit, component, n, value, converged
    fits: Fits  # those that are kept whole

    @property
    def converged(self) -> bool:
        """Whether the fit and every refit converged."""
        return bool(self.runs["converged"].all())

    @property
    def headline(self) -> pd.DataFrame:
        """The table to look at first."""
        return self.runs

    def __repr__(self) -> str:
        refits = self.runs[self.runs["run"] != BASE]
        table = self.headline.to_string(index=False, na_rep="", float_format="{:.3f}".format)
        title = f"{self.kind}: {refits['converged'].sum()} of {len(refits)} refits converged"
        return "\n".join([title, *(f"Warning: {text}" for text in self.notices), table])

    def _write(self, folder: Path) -> None:
        """Fill an empty folder."""
        tables = tables_of(self)
        base_converged = bool(self.runs["converged"].iloc[0])
        for name, table in tables.items():
            write_typed_table(mark_unconverged(table, base_converged), folder / f"{name}.csv")
        self.fits.write(folder)
        manifest = {
            "format_version": FORMAT_VERSION,
            "kind": self.kind,
            "package_version": sms.__version__,
            "converged": self.converged,
            "notices": self.notices,
            "unit": self.unit,
            "settings": self.settings,
            "fits": list(self.fits),
            "tables": {name: describe_table(table) for name, table in tables.items()},
        }
        text = json.dumps(manifest, indent=2, ensure_ascii=False)
        (folder / MANIFEST).write_text(text + "\n", encoding="utf-8", newline="\n")

    @classmethod
    def load(cls, fit: StrPath) -> Self:
        """Read the results that the folder of a saved fit holds."""
        folder, objective = Path(fit, cls.kind), open_fit(fit).number("objective")
        if not folder.exists():
            raise InputError(f"{fit} has no {cls.kind} results. Run sms {cls.kind} on it.")
        remedy = f"Run sms {cls.kind} again, with --force."
        try:
            manifest = json.loads((folder / MANIFEST).read_bytes())
            if manifest["format_version"] > FORMAT_VERSION:
                raise InputError(f"{folder} was made by a later version of sms-multispecies.")
            tables: dict[str, Any] = {
                name: read_typed_table(folder / f"{name}.csv", manifest["tables"][name])
                for name in table_names(cls)
            }
            base = tables["runs"]["objective"].iloc[0]  # a spreadsheet may have rounded it
            if not np.isclose(base, objective, rtol=1e-8, atol=0, equal_nan=True):
                raise InputError(f"{folder} was made from another fit.")
            return cls(
                unit=str(manifest["unit"]),
                settings=dict(manifest["settings"]),
                notices=tuple(manifest["notices"]),
                fits=Fits({name: folder / str(name) for name in manifest["fits"]}),
                **tables,
            )
        except InputError as error:
            raise InputError(*error.faults, remedy) from error
        except (OSError, ValueError, LookupError, TypeError) as error:
            raise InputError(f"{folder / MANIFEST} cannot be read: {error!r}.", remedy) from error


def against_base(series: pd.DataFrame, unit: str) -> pd.DataFrame:
    """The refits' rows of `series`, with the fit's value as `base` and the relative `change`.

    Rows whose base is 0 or missing have no relative change, and are left out.
    """
    keys, is_base = [unit, "quantity", "age", "year"], series["run"] == BASE
    base = series.loc[is_base & (series["value"].abs() > 0), [*keys, "value"]]
    paired = series[~is_base].merge(base.rename(columns={"value": "base"}), on=keys)
    return paired.assign(change=paired["value"] / paired["base"] - 1).dropna(subset="change")


def by_series(table: pd.DataFrame, unit: str, *more: str) -> Any:
    """Group by stock, quantity, age and any `more` columns, in the table's order."""
    return table.groupby([unit, "quantity", "age", *more], dropna=False, sort=False)


def side_by_side(table: pd.DataFrame, unit: str, column: str) -> pd.DataFrame:
    """One column of a table by stock, quantity and age, with a row for each stock."""
    label = table["quantity"] + (" age " + table["age"].astype("string")).fillna("")
    wide = table.assign(label=label).pivot(index=unit, columns="label", values=column)
    order = table.assign(label=label).sort_values("age", na_position="first", kind="stable")
    wide = wide.reindex(index=table[unit].unique(), columns=order["label"].unique())
    return wide.rename_axis(index=unit, columns=None).reset_index()
