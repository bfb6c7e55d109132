"""A saved fit of any model: ``fit.json``, tables as CSV, and the inputs in ``inputs/``."""

import json
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import sms
from sms.errors import InputError
from sms.io.text import read_text
from sms.io.typed import describe_table, read_typed_table, write_typed_table
from sms.io.writing import StrPath, new_folder

FORMAT_VERSION = 1
MANIFEST = "fit.json"
INPUTS = "inputs"
_RESERVED = ("format_version", "kind", "package_version", "converged", "input_checksums", "tables")
_REMEDY = "Restore the folder from a copy, or fit again."


class _Entries(dict[str, Any]):
    """A part of ``fit.json``, in which a missing entry is a fault of the file."""

    def __init__(self, file: Path, entries: Mapping[str, Any]) -> None:
        super().__init__(entries)
        self.file = file

    def __missing__(self, key: str) -> Any:
        raise InputError(f"{self.file} has no entry {key!r}. {_REMEDY}")


@dataclass(frozen=True)
class SavedFit:
    """An opened fit. Tables are read when asked for."""

    path: Path
    metadata: Mapping[str, Any]  # all of fit.json; a missing key raises InputError

    @property
    def kind(self) -> str:
        """Which model made it."""
        return str(self.metadata["kind"])

    @property
    def converged(self) -> bool:
        return bool(self.metadata["converged"])

    @property
    def inputs(self) -> Path:
        """The folder of inputs."""
        if not (self.path / INPUTS).is_dir():
            raise InputError(f"{self.path} has lost its folder {INPUTS}. {_REMEDY}")
        return self.path / INPUTS

    @property
    def table_names(self) -> list[str]:
        return list(self.metadata["tables"])

    def number(self, key: str) -> float:
        """A number of the metadata. JSON has no NaN or infinity: both come back as NaN."""
        value = self.metadata[key]
        if not isinstance(value, int | float | None):
            raise InputError(f"{self.path / MANIFEST}: {key} is {value!r}, not a number. {_REMEDY}")
        return math.nan if value is None else float(value)

    def table(self, name: str) -> pd.DataFrame:
        """One table, as it was saved."""
        try:
            return read_typed_table(self.path / f"{name}.csv", self.metadata["tables"][name])
        except InputError as error:
            raise InputError(*error.faults, f"It has changed since the fit. {_REMEDY}") from error


def save_fit(
    target: StrPath,
    *,
    kind: str,
    converged: bool,
    metadata: Mapping[str, object],
    tables: Mapping[str, pd.DataFrame],
    write_inputs: Callable[[Path], object] | None = None,
    write_more: Callable[[Path], object] | None = None,
    checksums: Mapping[str, str] | None = None,
    force: bool = False,
    inputs: Iterable[StrPath] = (),
) -> None:
    """Write a fit as a folder, completely or not at all.

    Parameters
    ----------
    kind : str
        The model's name, such as ``"sms"``.
    converged : bool
        If false, each table gets a column ``converged`` that says so. Loading removes it.
    metadata : mapping
        Further entries of ``fit.json``, such as ``objective`` and ``max_gradient``.
    tables : mapping
        Each becomes ``NAME.csv``. A named index is kept; an unnamed one is not.
    write_inputs : callable, optional
        Given the path of ``inputs/``, which is an empty folder.
    write_more : callable, optional
        Given the path of the folder, to add files of other formats.
    checksums : mapping, optional
        By input file name. A folder that has one of these files is never replaced.
    inputs : paths
        Further files or folders that must survive `force`.
    """
    if clash := set(metadata) & set(_RESERVED):
        raise ValueError(f"save_fit writes {sorted(clash)} itself")
    checksums = dict(checksums or {})
    manifest = {
        "format_version": FORMAT_VERSION,
        "kind": kind,
        "package_version": sms.__version__,
        "converged": converged,
        **metadata,
        "input_checksums": checksums,
        "tables": {name: describe_table(table) for name, table in tables.items()},
    }
    text = json.dumps(_plain(manifest), indent=2, ensure_ascii=False, allow_nan=False)
    originals = [] if is_saved_fit(target) else [Path(target, name) for name in checksums]
    protected = [*inputs, *filter(Path.exists, originals)]
    with new_folder(target, force=force, inputs=protected) as folder:
        for name, table in tables.items():
            write_typed_table(mark_unconverged(table, converged), folder / f"{name}.csv")
        if write_inputs:
            (folder / INPUTS).mkdir()
            write_inputs(folder / INPUTS)
        if write_more:
            write_more(folder)
        (folder / MANIFEST).write_text(text + "\n", encoding="utf-8", newline="\n")


def mark_unconverged(table: pd.DataFrame, converged: bool) -> pd.DataFrame:
    """The table, with a column ``converged`` of False if its fit did not converge."""
    return table if converged or "converged" in table else table.assign(converged=False)


def is_saved_fit(path: StrPath) -> bool:
    """Whether `path` is a folder with a ``fit.json``."""
    return Path(path, MANIFEST).is_file()


def open_fit(path: StrPath, kind: str | None = None) -> SavedFit:
    """Open a saved fit, refusing one that is damaged, too new, or not of the given `kind`."""
    folder = Path(path)
    if not is_saved_fit(folder):
        found = f"has no {MANIFEST}" if folder.is_dir() else "is not a folder"
        raise InputError(
            f"{folder} {found if folder.exists() else 'does not exist'}. "
            "Give the folder that a fit was saved in (the -o of the command that made it)."
        )
    saved = SavedFit(folder, _read_manifest(folder / MANIFEST))
    if kind is not None and saved.kind != kind:
        raise InputError(f"{folder} is a fit of kind {saved.kind!r}; this needs kind {kind!r}.")
    return saved


def _read_manifest(file: Path) -> Mapping[str, Any]:
    try:
        manifest = json.loads(read_text(file), object_hook=lambda found: _Entries(file, found))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file} cannot be read: {error}. {_REMEDY}") from error
    if not isinstance(manifest, dict) or not isinstance(manifest["format_version"], int):
        raise InputError(f"{file} does not describe a saved fit. {_REMEDY}")
    if manifest["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{file} has format version {manifest['format_version']}, and sms {sms.__version__} "
            f"reads up to {FORMAT_VERSION}. Upgrade sms-multispecies to open it."
        )
    for key, expected in {"kind": str, "converged": bool, "tables": dict}.items():
        if not isinstance(manifest[key], expected):
            raise InputError(f"{file}: {key} cannot be {manifest[key]!r}. {_REMEDY}")
    return manifest


def _plain(value: object) -> object:
    """`value` in the types of strict JSON, which R can read."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value
