"""The columns of a user's table, whether it comes from a file or as a DataFrame."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sms.faults import first_few, refuse
from sms.inference.problem import Flags, Floats
from sms.io.tables import MISSING_SPELLINGS, Kind, fold
from sms.io.tokens import parse_numbers, quote

Integers = NDArray[np.intp]

MISSING_CODES = (-9, -99, -999)
_MISSING_LABELS = {word.upper() for word in MISSING_SPELLINGS} | set(map(str, MISSING_CODES))
_WHOLE_NUMBER = re.compile(r"(-?\d+)[.,]0+")


def label(value: object) -> str:
    """An identifier in capitals, as 7 whether it was written 7 or 7.0. Missing is empty."""
    text = " ".join(unicodedata.normalize("NFC", str(value)).split()).upper()
    if whole := _WHOLE_NUMBER.fullmatch(text):
        text = whole[1]
    return "" if text in _MISSING_LABELS else text


def among(column: pd.Series, wanted: Iterable[object]) -> Flags:
    """Which labels are among those wanted; all are, if none is named."""
    labels = [label(each) for each in wanted]
    return column.isin(labels).to_numpy() if labels else np.ones(len(column), bool)


def folded(column: pd.Series) -> pd.Series:
    """A column of labels as `fold` spells them."""
    codes, distinct = pd.factorize(column)
    return pd.Series(np.array([*map(fold, distinct), ""], object)[codes], column.index, object)


def places(source: str, rows: pd.Index) -> str:
    """The first few rows, for a message. The rows of a file are its line numbers."""
    word = "row" if source.startswith("The ") else "line"
    return f"{source}, {word}{'s' * (len(rows) > 1)} {first_few(rows, 3)}"


def typed(
    table: pd.DataFrame,
    columns: Mapping[str, Kind],
    source: str,
    optional: Collection[str] = (),
    aliases: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """The wanted columns as floats, or as categories of labels in sorted order."""
    headings = [(aliases or {}).get(name, name) for name in map(fold, map(str, table.columns))]
    faults = [
        f"{source}: the column {name!r} occurs twice. Remove one."
        if name in headings
        else f"{source}: the column {name!r} is missing. Add it, or correct its heading."
        for name in columns
        if headings.count(name) > 1 or (name not in headings and name not in optional)
    ]
    result: dict[str, object] = {}
    for name in (name for name in columns if name in headings):
        cells = table.iloc[:, headings.index(name)]
        if columns[name] is str:
            result[name] = _labels(cells)
            continue
        result[name], wrong = _numbers(cells)
        if wrong.any():
            faults.append(
                f"{places(source, table.index[wrong])}: {name} is "
                f"{quote(str(cells[wrong].iloc[0]))}. Write a number, or NA if it is missing."
            )
    refuse(faults)
    return pd.DataFrame(result, index=table.index)


def _labels(cells: pd.Series) -> pd.Categorical:
    codes, distinct = pd.factorize(cells)
    merged, categories = pd.factorize(np.array([*map(label, distinct.tolist()), ""], object), True)
    return pd.Categorical.from_codes(merged[codes], pd.Index(categories, dtype=object))


def _numbers(cells: pd.Series) -> tuple[Floats, Flags]:
    """The values, and which cells are neither a finite number nor missing."""
    if pd.api.types.is_numeric_dtype(cells):
        values = cells.to_numpy(float, na_value=np.nan)
        wrong = np.isinf(values)
    else:
        codes, distinct = pd.factorize(cells)
        words = [*(label(cell).replace(",", ".") for cell in distinct.tolist()), ""]
        parsed = parse_numbers(words)
        values, wrong = parsed[codes], (~np.isfinite(parsed) & (np.array(words) != ""))[codes]
    return np.where(np.isin(values, MISSING_CODES), np.nan, values), wrong
