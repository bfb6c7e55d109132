"""CSV that reloads exactly, given the description of its columns that is stored beside it.

Missing values are ``NA`` and flags are ``TRUE`` and ``FALSE``, as R reads them.
"""

import csv
import re
from collections.abc import Iterator, Mapping
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sms.errors import InputError

MISSING = "NA"
# Text that a spreadsheet would run, or that reads as missing, is written after an apostrophe.
_GUARDED = re.compile(rf"^(?=[=+\-@\t\r']|{MISSING}\Z)")


def describe_table(table: pd.DataFrame) -> dict[str, Any]:
    """What `read_typed_table` needs, ready for JSON."""
    flat = _flat(table)
    if not all(isinstance(name, str) for name in flat.columns) or not flat.columns.is_unique:
        raise ValueError(f"Columns need distinct names that are text: {list(flat.columns)}")
    return {
        "rows": len(flat),
        "index": [name for name in table.index.names if name is not None],
        "columns": {name: _describe_type(flat[name]) for name in flat.columns},
    }


def write_typed_table(table: pd.DataFrame, path: Path) -> None:
    """Write every digit of a table. A named index becomes the first columns."""
    with path.open("w", encoding="utf-8", newline="") as file:
        file.writelines(csv_lines(table))


def csv_lines(table: pd.DataFrame) -> Iterator[str]:
    """The lines of `write_typed_table`."""
    flat = _flat(table)
    header = [_text(name) if isinstance(name, str) else _quote(str(name)) for name in flat.columns]
    rows = zip(*(_cells(flat[name]) for name in flat.columns), strict=True)
    # A blank line would be skipped, so a lone empty cell is quoted.
    return ((",".join(row) or '""') + "\n" for row in chain([header], rows))


def read_typed_table(path: Path, description: Mapping[str, Any]) -> pd.DataFrame:
    """The table that was written. Columns that `description` does not list are left out."""
    try:
        cells = pd.read_csv(path, dtype=object, na_filter=False, encoding="utf-8-sig")
    except (OSError, ValueError, csv.Error) as error:
        reason = error.strerror if isinstance(error, OSError) else str(error).strip()
        raise InputError(f"{path} cannot be read: {reason}.") from error
    cells = cells.rename(columns=_unguard)
    if lost := [name for name in description["columns"] if name not in cells]:
        raise InputError(f"{path} lacks the columns {', '.join(lost)}.")
    if len(cells) != description["rows"]:
        raise InputError(f"{path} has {len(cells)} rows, but {description['rows']} were saved.")
    columns = {}
    for name, kind in description["columns"].items():
        try:
            columns[name] = _values(cells[name], kind)
        except (ValueError, TypeError, KeyError, OverflowError) as error:
            raise InputError(f"{path}: column {name} no longer holds {kind}: {error}.") from error
    table = pd.DataFrame(columns)
    return table.set_index(description["index"]) if description["index"] else table


def _flat(table: pd.DataFrame) -> pd.DataFrame:
    return table.reset_index(drop=all(name is None for name in table.index.names))


def _describe_type(column: pd.Series) -> str | dict[str, Any]:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return {"categories": column.dtype.categories.tolist(), "ordered": column.dtype.ordered}
    return str(column.dtype)


def _cells(column: pd.Series) -> list[str]:
    """Formatting each distinct value once is several times quicker than `DataFrame.to_csv`."""
    codes, labels = pd.factorize(column)
    if pd.api.types.is_bool_dtype(column.dtype):
        text = ["TRUE" if flag else "FALSE" for flag in labels]
    elif pd.api.types.is_numeric_dtype(column.dtype):
        text = list(map(repr, labels.tolist()))
    else:
        text = [_text(str(label)) for label in labels.tolist()]
    cells: list[str] = np.array([*text, MISSING], object)[codes].tolist()  # missing has code -1
    return cells


def _text(text: str) -> str:
    return _quote(_GUARDED.sub("'", text))


def _quote(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if re.search(r'[,"\r\n]', text) else text


def _values(cells: pd.Series, kind: str | Mapping[str, Any]) -> pd.Series:
    if kind == "float64":  # most cells, and mostly distinct
        text = cells.to_numpy()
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


_PARSERS = {"b": {"TRUE": True, "FALSE": False}.__getitem__, "i": int, "u": int, "f": float}
