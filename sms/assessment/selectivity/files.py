"""The folder of CSV tables that holds the inputs."""

import re
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from sms.assessment.inputs.folder import read_stock
from sms.assessment.selectivity.inputs import Inputs, Settings
from sms.assessment.selectivity.lowestoft import from_stock
from sms.errors import InputError, InputWarning
from sms.faults import collecting, refuse
from sms.io.settings import conform, read_toml, to_toml
from sms.io.tables import fold, read_table
from sms.io.text import checksum, find_file, read_bytes
from sms.io.typed import write_typed_table
from sms.io.writing import StrPath, new_folder

SETTINGS = "selectivity.toml"
# Each table by year and age: the file that is written, and then any that may stand in for it.
_SOURCES = {
    "catches": ("catch_numbers.csv",),
    "weights": ("stock_weights.csv", "catch_weights.csv"),
    "maturity": ("maturity.csv", "biology.csv"),
    "natural_mortality": ("natural_mortality.csv", "biology.csv"),
}
_VALUE_COLUMNS = {"maturity": "maturity", "natural_mortality": "M"}
_YEAR = re.compile(r"x?[12]\d{3}", re.IGNORECASE)
_AGE = re.compile(r"(?:age|x)?[\s_.]*(\d{1,3})(?:[.,]0+)?\s*(\+|\.|_?plus)?", re.IGNORECASE)


def read_inputs(path: StrPath, settings: StrPath | None = None, **changes: Any) -> Inputs:
    """Read a stock's CSV tables, or the Lowestoft files of a SAM assessment.

    The settings are those of the file `settings`, or else of ``selectivity.toml`` in the folder
    if it has one, and then any that are given as keywords.
    """
    if not (folder := Path(path)).is_dir():
        raise InputError(f"{folder} is not a folder. Give the one that holds catch_numbers.csv.")
    files = _Files(folder)
    implied: dict[str, Any] = {}
    if find_file(folder, "cn.dat") and not find_file(folder, "catch_numbers.csv"):
        stock = read_stock(folder)
        tables, implied = from_stock(stock)
        files.checksums |= stock.checksums
    else:
        catches = files.read(_SOURCES["catches"], _by_year_and_age, "catches")
        tables = {"catches": catches} | {
            name: files.read(sources, _by_year_and_age, name, catches)
            for name, sources in list(_SOURCES.items())[1:]
        }
        tables["surveys"] = files.read(("surveys.csv",), _surveys)
    if find_file(folder, "effort.csv"):
        tables["effort"] = files.read(("effort.csv",), _effort)
    refuse(files.faults)
    if file := Path(settings) if settings else find_file(folder, SETTINGS):
        implied = vars(conform(implied | read_toml(file), Settings, file.name))
    given = {name: value for name, value in (implied | changes).items() if value is not None}
    return Inputs(
        **tables, settings=conform(given, Settings, "Settings"), checksums=files.checksums
    )


def write_inputs(
    inputs: Inputs, path: StrPath, *, force: bool = False, protect: Iterable[StrPath] = ()
) -> None:
    """Write a folder that `read_inputs` reads back exactly."""
    with new_folder(path, force=force, inputs=protect) as draft:
        for name, (file, *_) in _SOURCES.items():
            table = getattr(inputs, name).rename(columns=str).rename_axis("year")
            write_typed_table(table, draft / file)
        surveys = inputs.surveys[["survey", "year", "age", "index", "timing"]]
        write_typed_table(surveys.reset_index(drop=True), draft / "surveys.csv")
        if not inputs.effort.empty:
            write_typed_table(inputs.effort.rename_axis("year"), draft / "effort.csv")
        (draft / SETTINGS).write_text(to_toml(inputs.settings), encoding="utf-8", newline="\n")


class _Files:
    """Reads files, and gathers their faults and checksums."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.faults: list[str] = []
        self.checksums: dict[str, str] = {}

    def read(
        self, names: tuple[str, ...], reader: Callable[..., pd.DataFrame], *more: Any
    ) -> pd.DataFrame:
        """The first of some files that exists. After a fault, the table is empty."""
        with collecting(self.faults):
            for name in names:
                if path := find_file(self._folder, name):
                    self.checksums[path.name] = checksum(read_bytes(path))
                    return reader(path, *more)
            self.faults.append(f"{self._folder} has no {' or '.join(names[::-1])}. Add it.")
        return pd.DataFrame()


def _by_year_and_age(path: Path, what: str, like: pd.DataFrame | None = None) -> pd.DataFrame:
    """A wide table, a long one, or one by age alone that holds for the years of `like`."""
    keys = {"year": int, "age": str, "species": str, "converged": bool}
    table = read_table(path, keys, optional=keys, aliases={"yr": "year"}, others=float)
    if "converged" in table and not table["converged"].all():
        message = f"{path.name} is from a fit that did not converge."
        warnings.warn(message, InputWarning, stacklevel=2)
    values = [name for name in table.columns if name not in keys]
    if len(values) > 1 and all(map(_YEAR.fullmatch, values)):
        raise InputError(
            f"{path.name} has {len(table)} rows, and {len(values)} columns that are headed by "
            "years. It seems to be transposed. Give a row for each year and a column for each age."
        )
    labels = [key for key in ("year", "age") if key in table]
    if "year" not in table and (like is None or "age" not in table):
        raise InputError(f"{path.name}: the column 'year' is missing. Add it, or its heading.")
    if "age" in table:
        table["age"] = _ages(table["age"], path, warn=like is None)
        table = table.dropna(subset="age").astype({"age": int})
    _refuse_repeats(table, labels, path)
    if "age" not in table:
        ages = _ages(pd.Series(values, "the heading " + pd.Index(values)), path, warn=like is None)
        wide = table.set_index("year")[values].set_axis(ages, axis=1).loc[:, list(ages.notna())]
    else:
        value = _value_column(values, what, path)
        if "year" not in table and like is not None:
            table = table.merge(pd.DataFrame({"year": like.index}), how="cross")
        wide = table.pivot(index="year", columns="age", values=value)
    wide.columns = pd.Index(wide.columns.astype(int), name="age")
    return wide.sort_index().sort_index(axis=1)


def _value_column(found: list[str], what: str, path: Path) -> str:
    wanted = _VALUE_COLUMNS.get(what, "value")
    if named := [name for name in found if fold(name) == fold(wanted)]:
        return named[0]
    if len(found) == 1 and fold(path.name) != fold("biology.csv"):
        return found[0]
    raise InputError(f"{path.name}: no column is headed {wanted!r}. Give the values that heading.")


def _ages(texts: pd.Series, path: Path, *, warn: bool) -> pd.Series:
    """Each as a number, or missing for a plus group. The index says where each was found."""
    matches = [_AGE.fullmatch(str(text).strip()) for text in texts]
    if wrong := [place for place, match in zip(texts.index, matches, strict=True) if not match]:
        place = wrong[0] if isinstance(wrong[0], str) else f"line {wrong[0]}"
        raise InputError(f"{path.name}, {place}: this is no age. Write it as 3, or as 7+.")
    ages = pd.Series([int(m[1]) if m and not m[2] else None for m in matches], texts.index, "Int64")
    if warn and ages.isna().any():
        message = f"{path.name}: the model has no plus group, so {texts[ages.isna()].iloc[0]} is"
        warnings.warn(f"{message} left out, and SSB is of the true ages.", InputWarning, 2)
    return ages


def _refuse_repeats(table: pd.DataFrame, keys: list[str], path: Path) -> None:
    if len(lines := table.index[table.duplicated(keys)]):
        what = " and ".join(f"{key} {table.loc[lines[0], key]}" for key in keys)
        raise InputError(f"{path.name}, line {lines[0]}: {what} came earlier too. Keep one row.")


def _surveys(path: Path) -> pd.DataFrame:
    columns = {"survey": str, "year": int, "age": str, "index": float, "timing": float}
    table = read_table(path, columns, aliases={"fleet": "survey", "yr": "year"})
    same_name = table["survey"].map(fold, na_action="ignore")
    table["survey"] = table["survey"].groupby(same_name).transform("first")
    table["age"] = _ages(table["age"], path, warn=True)
    table = table.dropna(subset="age").astype({"age": int})
    _refuse_repeats(table, ["survey", "year", "age"], path)
    return table[list(columns)].reset_index(drop=True)


def _effort(path: Path) -> pd.DataFrame:
    table = read_table(path, {"year": int}, aliases={"yr": "year"}, others=float)
    _refuse_repeats(table, ["year"], path)
    return table.set_index("year").sort_index()
