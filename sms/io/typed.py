"""CSV that reloads exactly, given the description of its columns that is stored beside it.

Missing values are ``NA`` and flags are ``TRUE`` and ``FALSE``, as R reads them.
"""

import csv
import io
import re
import warnings
import zlib
from collections.abc import Iterator, Mapping
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import orjson
import pandas as pd
from numpy.typing import NDArray

from sms.errors import InputError, InputWarning
from sms.io.text import composed, decode

MISSING = "NA"
# Text that a spreadsheet would run, or that reads as missing, is written after an apostrophe.
_GUARDED = re.compile(rf"^(?=[=+\-@\t\r']|{MISSING}\Z)")
_NEEDS_QUOTES = re.compile(r'[,;"\t\r\n]')  # a spreadsheet may split at any of these
_CELLS_AT_ONCE = 1_000_000


def describe_table(table: pd.DataFrame) -> dict[str, Any]:
    """What `read_typed_table` needs, ready for JSON."""
    flat = _flat(table)
    if not all(isinstance(name, str) for name in flat.columns) or not flat.columns.is_unique:
        raise ValueError(f"Columns need distinct names that are text: {list(flat.columns)}")
    columns = {str(name): column for name, column in flat.items()}
    return {
        "rows": len(flat),
        "index": [name for name in table.index.names if name is not None],
        "columns": {name: _describe_type(column) for name, column in columns.items()},
        "checksums": _checksums(columns),
    }


def write_typed_table(table: pd.DataFrame, path: Path) -> None:
    """Write every digit of a table. A named index becomes the first columns."""
    with path.open("wb") as file:
        file.writelines(_pieces(table))


def csv_lines(table: pd.DataFrame) -> Iterator[str]:
    """The text of `write_typed_table`, some lines at a time."""
    return map(bytes.decode, _pieces(table))


def read_typed_table(path: Path, description: Mapping[str, Any]) -> pd.DataFrame:
    """The table that was written, even if a spreadsheet has saved it since.

    Columns that `description` does not list are left out. Changed labels or a new order of rows
    are refused, and changed numbers give a warning.
    """
    cells, decimal = _read_cells(path)
    if lost := [name for name in description["columns"] if name not in cells]:
        raise InputError(f"{path} lacks the columns {', '.join(lost)}.")
    if len(cells) > description["rows"]:
        cells = cells[(cells != "").any(axis=1)]
    if len(cells) != description["rows"]:
        raise InputError(f"{path} has {len(cells)} rows, but {description['rows']} were saved.")
    columns = {}
    for name, kind in description["columns"].items():
        try:
            columns[name] = _values(cells[name], kind, decimal)
        except (ValueError, TypeError, KeyError, OverflowError) as error:
            raise InputError(f"{path}: column {name} no longer holds {kind}: {error}.") from error
    if saved := description.get("checksums"):
        _compare(path, _checksums(columns), saved)
    table = pd.DataFrame(columns)
    return table.set_index(description["index"]) if description["index"] else table


def _flat(table: pd.DataFrame) -> pd.DataFrame:
    return table if all(name is None for name in table.index.names) else table.reset_index()


def _describe_type(column: pd.Series) -> str | dict[str, Any]:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return {"categories": column.dtype.categories.tolist(), "ordered": column.dtype.ordered}
    return str(column.dtype)


def _checksums(columns: Mapping[str, pd.Series]) -> dict[str, str]:
    """A CRC-32 of the columns of decimal numbers, and one of the others, row by row."""
    sums = {"labels": 0, "numbers": 0}
    for column in columns.values():
        part = "numbers" if column.dtype.kind == "f" else "labels"
        if column.dtype.kind in "biuf":
            values = column.to_numpy(float, na_value=np.nan)
            values = np.where(np.isnan(values), np.nan, values) + 0.0  # one NaN, and one zero
        else:
            codes, labels = pd.factorize(column)
            words = ("".join(composed(str(label)).split()) for label in labels.tolist())
            values = np.array([*(zlib.crc32(word.encode()) for word in words), -1])[codes]
        sums[part] = zlib.crc32(np.ascontiguousarray(values, "<f8").data, sums[part])
    return {part: f"{value:08x}" for part, value in sums.items()}


def _compare(path: Path, found: Mapping[str, str], saved: Mapping[str, str]) -> None:
    if found["labels"] != saved["labels"]:
        raise InputError(f"{path}: its rows have been sorted, or their labels edited.")
    if found["numbers"] != saved["numbers"]:
        warnings.warn(
            f"{path}: its numbers have changed since they were written, and are used as they are "
            "now. A spreadsheet rounds them when it saves. For exact results, restore the file.",
            InputWarning,
            stacklevel=3,
        )


def _pieces(table: pd.DataFrame) -> Iterator[bytes]:
    flat = _flat(table)
    header = [_text(name) if isinstance(name, str) else _quote(str(name)) for name in flat.columns]
    yield _lines([",".join(header).encode()])
    step = max(_CELLS_AT_ONCE // max(len(header), 1), 1)
    for start in range(0, len(flat) if header else 0, step):
        parts: list[list[bytes]] = []
        columns = (column for _, column in flat.iloc[start : start + step].items())
        for plain, group in groupby(columns, _plain_type):
            alike = list(group)
            parts += [_numbers(np.column_stack(alike))] if plain else map(_cells, alike)
        yield _lines(list(map(b",".join, zip(*parts, strict=True))))


def _lines(rows: list[bytes]) -> bytes:
    if not all(rows):  # a blank line would be skipped, so a lone empty cell is quoted
        rows = [row or b'""' for row in rows]
    return b"\n".join(rows) + b"\n"


def _plain_type(column: pd.Series) -> str:
    """The type of a column that `_numbers` can write, or else nothing."""
    if column.dtype == np.float64:
        return "" if np.isinf(column.to_numpy()).any() else "float"
    return "int" if column.dtype == np.int64 else ""


def _numbers(block: NDArray[Any]) -> list[bytes]:
    """Each row, in the fewest digits that read back exactly; many times quicker than `repr`."""
    text = orjson.dumps(np.ascontiguousarray(block), option=orjson.OPT_SERIALIZE_NUMPY)
    if np.isnan(block).any():
        text = text.replace(b"null", MISSING.encode())
    return text[2:-2].split(b"],[")


def _cells(column: pd.Series) -> list[bytes]:
    """Any column. Each distinct value is formatted once."""
    codes, labels = pd.factorize(column)
    if pd.api.types.is_bool_dtype(column.dtype):
        text = ["TRUE" if flag else "FALSE" for flag in labels]
    elif pd.api.types.is_numeric_dtype(column.dtype):
        text = list(map(repr, labels.tolist()))
    else:
        text = [_text(str(label)) for label in labels.tolist()]
    distinct = np.array([cell.encode() for cell in (*text, MISSING)], object)
    cells: list[bytes] = distinct[codes].tolist()  # missing has code -1
    return cells


def _text(text: str) -> str:
    return _quote("'" + text if _GUARDED.match(text) else text)


def _quote(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _read_cells(path: Path) -> tuple[pd.DataFrame, str]:
    """The cells as text, and the decimal mark that they may have."""
    try:
        text = decode(path.read_bytes(), str(path))
        header = re.sub(r'"[^"]*"', "", text[: text.find("\n")])
        delimiter = max(",;\t", key=header.count)
        data = io.BytesIO(text.encode())
        cells = pd.read_csv(data, sep=delimiter, dtype=object, na_filter=False)
    except InputError:
        raise
    except (OSError, ValueError, csv.Error) as error:
        reason = error.strerror if isinstance(error, OSError) else str(error).strip()
        raise InputError(f"{path} cannot be read: {reason}.") from error
    return cells.rename(columns=_unguard), "." if delimiter == "," else ","


def _values(cells: pd.Series, kind: str | Mapping[str, Any], decimal: str) -> pd.Series:
    if kind == "float64":  # most cells, and mostly distinct
        text = cells.to_numpy()
        if decimal != ".":
            text = np.array([cell.replace(decimal, ".") for cell in text], object)
        return pd.Series(np.where(text == MISSING, "nan", text).astype(float))
    codes, labels = pd.factorize(cells)
    if isinstance(kind, Mapping):
        dtype: Any = pd.CategoricalDtype(kind["categories"], kind["ordered"])
        by_text = {str(category): category for category in kind["categories"]}
        parse: Any = lambda cell: by_text[_unguard(cell)]  # noqa: E731
    else:
        dtype = pd.api.types.pandas_dtype(kind)
        parse = _PARSERS.get(dtype.kind, _unguard)
    values = [None if cell == MISSING else parse(cell) for cell in labels.tolist()]
    return pd.Series(values, dtype=dtype).take(codes).reset_index(drop=True)


def _unguard(cell: str) -> str:
    return cell.removeprefix("'")


_PARSERS = {
    "b": lambda cell: {"TRUE": True, "FALSE": False}[cell.upper()],
    "i": int,
    "u": int,
    "f": lambda cell: float(cell.replace(",", ".")),
}
