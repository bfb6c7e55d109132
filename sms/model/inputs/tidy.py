"""The tidy format: one TOML file of named options, and a long CSV file for each table."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sms.errors import InputError
from sms.faults import collecting, refuse
from sms.io.settings import read_settings, to_toml
from sms.io.tables import Kind, read_table, suggest
from sms.io.text import checksum, find_file, read_bytes
from sms.io.typed import write_typed_table
from sms.model.inputs.cells import neutral_table
from sms.model.inputs.checks import Source
from sms.model.inputs.checks.report import Owner
from sms.model.inputs.columns import Columns, held
from sms.model.inputs.comments import COMMENTS, PREAMBLE
from sms.model.inputs.options import Options
from sms.model.inputs.run import Run
from sms.model.inputs.schema import FLAGS, NEUTRAL, SCHEMA, TEXT_KEYS

OPTION_FILE = "options.toml"


class _TidyFiles(Source):
    """The file and line of each value."""

    def __init__(self, option_file: str) -> None:
        self.option_file = option_file
        self.files: dict[str, tuple[str, pd.Index]] = {}

    def option(self, owner: Owner, field: str) -> str:
        return self.option_file

    def cell(self, table: str, column: str, row: int | None) -> str:
        name, lines = self.files.get(table, (f"{table}.csv", pd.Index([])))
        return name if row is None or row >= len(lines) else f"{name}, line {lines[row]}"


def read_tidy(
    folder: Path, option_file: Path, *, single_species: bool, sms_version: int | None
) -> Run:
    """The run in a tidy folder, with all its faults raised together."""
    source, faults, tables = _TidyFiles(option_file.name), list[str](), {}
    paths = [option_file]
    for name in SCHEMA:
        with collecting(faults):
            if path := _table_file(folder, name):
                tables[name] = _read(path, name)
                source.files[name] = (path.name, tables[name].index)
                paths.append(path)
    source.incomplete = bool(faults)
    with collecting(faults):
        options = read_settings(option_file, Options)
        if single_species:
            options = replace(options, mode="single-species")
        if sms_version is not None:
            options = replace(options, sms_version=sms_version)
        checksums = {path.name: checksum(read_bytes(path)) for path in paths}
        run = Run(options, tables, checksums=checksums, notices=_unread(folder), _source=source)
    refuse(faults)
    return run


def _table_file(folder: Path, name: str) -> Path | None:
    plain, packed = find_file(folder, f"{name}.csv"), find_file(folder, f"{name}.csv.gz")
    if plain and packed:
        raise InputError(f"{plain.name} and {packed.name} hold the same table. Remove one.")
    return plain or packed


def _read(path: Path, name: str) -> pd.DataFrame:
    keys, values = SCHEMA[name]
    kinds: dict[str, Kind] = {key: str if key in TEXT_KEYS else int for key in keys}
    kinds |= {value: bool if value in FLAGS else float for value in values}
    return read_table(path, kinds, optional=("area", *values), aliases={"season": "quarter"})


def _unread(folder: Path) -> tuple[str, ...]:
    """A notice for each table whose name is unknown, as it may be misspelt."""
    known = [f"{name}.csv" for name in SCHEMA]
    return tuple(
        f"{path.name} is not a table of a run, and was not read. {suggest(path.name, known)}"
        for path in sorted(folder.iterdir())
        if path.suffix.lower() == ".csv" and path.name.lower() not in known and path.name[0] != "."
    )


def write_tidy(run: Run, folder: Path) -> None:
    """Write a run into an existing folder, leaving out what reading would fill in."""
    text = PREAMBLE + to_toml(run.options, COMMENTS)
    (folder / OPTION_FILE).write_text(text, encoding="utf-8", newline="\n")
    for name, table in held(run.tables).items():
        neutral = neutral_table(run.options, name)
        if table.rows != neutral.rows or not _is_same(table, neutral):
            write_typed_table(_brief(table, name, run.options), folder / f"{name}.csv")


def _is_same(one: Columns, other: Columns) -> bool:
    return all(
        np.array_equal(v, other.values[k], equal_nan=True) for k, v in one.values.items()
    ) and one.frame().equals(other.frame())


def _brief(table: Columns, name: str, options: Options) -> pd.DataFrame:
    """A table without its empty columns, and with whole numbers written as such."""
    neutral: Mapping[str, float] = {} if name in ("surveys", "overlap") else NEUTRAL.get(name, {})
    columns: dict[str, Any] = {
        key: pd.Categorical(table.names[key]).take(codes) if key in table.names else codes
        for key, codes in table.keys.items()
        if key != "area" or len(options.areas) > 1
    }
    for column, values in table.values.items():
        missing = np.isnan(values)
        given = values[~missing]
        if given.size and not (values == neutral.get(column)).all():
            columns[column] = values
            if (given == np.floor(given)).all() and abs(given).max() < 2**53:
                whole = np.where(missing, 0, values).astype(np.int64)
                columns[column] = pd.arrays.IntegerArray(whole, missing) if missing.any() else whole
    return pd.DataFrame(columns, copy=False)
