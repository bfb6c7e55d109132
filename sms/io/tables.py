"""Reading a table as a person, R or a spreadsheet saved it."""

import csv
import difflib
import io
import os
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sms.errors import InputError
from sms.io.text import read_text
from sms.io.tokens import parse_numbers, quote
from sms.io.typed import MISSING

Kind = type[str] | type[int] | type[float] | type[bool]

_DELIMITERS = (",", ";", "\t", "|", " ")
_HEADER_SEARCH = 100  # lines
_LARGE = 500  # lines
_FAULTS_SHOWN = 5  # for each column
MISSING_SPELLINGS = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "-", "–", "—", "."}
)
_FLAGS = {"1": 1, "1.0": 1, "true": 1, "t": 1, "yes": 1, "0": 0, "0.0": 0, "false": 0, "f": 0}
_FLAGS |= {"1,0": 1, "0,0": 0, "no": 0}
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_NUMERAL = re.compile(r"[-+−]?[\d.,]*\d[\d.,]*([eE][-+]?\d+)?")


@lru_cache(maxsize=4096)
def fold(name: str) -> str:
    """A name without the differences of case, blanks and separators that people ignore."""
    return re.sub(r"[\s_.]+", "_", unicodedata.normalize("NFKC", name).casefold()).strip("_")


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that names the nearest known name, or else lists them."""
    by_fold = {fold(other): other for other in known}
    if close := difflib.get_close_matches(fold(name), by_fold, n=1):
        return f"Did you mean {by_fold[close[0]]!r}?"
    names = list(by_fold.values())
    return f"Use one of: {', '.join(names[:30])}{', ...' if len(names) > 30 else '.'}"


class _Sheet(NamedTuple):
    """The cells of a file, as text."""

    name: str
    delimiter: str
    header: list[str]
    header_line: int
    rows: list[tuple[str, ...]]
    lines: Sequence[int]
    parsed: pd.DataFrame | None = None  # in place of `rows`, for a large regular file


def read_table(
    path: str | os.PathLike[str],
    columns: Mapping[str, Kind],
    *,
    optional: Collection[str] = (),
    aliases: Mapping[str, str] | None = None,
    others: Kind | Literal["refuse", "ignore"] = "refuse",
) -> pd.DataFrame:
    """Read a delimited text file, which may be gzipped.

    Parameters
    ----------
    columns : mapping
        The type of each column, by name. Names match whatever their case, blanks and order.
        A missing ``float`` or ``str`` is NaN; a missing ``int`` or ``bool`` is a fault.
    optional : collection
        Columns that may be absent. They are then absent from the result too.
    aliases : mapping, optional
        Other spellings of column names, each with the name that it stands for.
    others : type, "refuse" or "ignore"
        What to do with further columns. With a type they follow, under their own headings.

    Returns
    -------
    pandas.DataFrame
        The rows in file order. The index holds their line numbers, for use in messages.
    """
    known = {fold(name): name for name in columns}
    known |= {fold(a): name for a, name in (aliases or {}).items() if fold(a) not in known}
    sheet = _read_sheet(read_text(path), Path(path).name, known)
    places, faults = _match_header(sheet, known, keep_others=others != "ignore")
    at = f"{sheet.name}, line {sheet.header_line}"
    faults += [
        f"{at}: the column {name!r} is missing. Add it, or correct its heading."
        for name in columns
        if name not in places and name not in optional
    ]
    kinds = {name: kind for name, kind in columns.items() if name in places}
    for name in [name for name in places if name not in columns]:
        if isinstance(others, str):
            faults.append(f"{at}: the column {quote(name)} is unknown. {suggest(name, columns)}")
        else:
            kinds[name] = others
    if faults := faults + _ragged_rows(sheet):
        raise InputError(*faults)
    cells = {name: _Column(sheet, name, places[name]) for name in kinds}
    comma = _has_decimal_comma(sheet, [cells[n] for n in kinds if kinds[n] in (int, float)])
    table = {name: cells[name].convert(kind, decimal_comma=comma) for name, kind in kinds.items()}
    if faults := [fault for column in cells.values() for fault in column.faults]:
        raise InputError(*faults)
    index = pd.Index(pd.Index(sheet.lines, dtype=np.int64).to_numpy())
    return pd.DataFrame(table, copy=False).set_axis(index)


def _read_sheet(text: str, name: str, known: Collection[str]) -> _Sheet:
    lines = io.StringIO(text).readlines()
    start, delimiter = _find_header(lines, name, known)
    body = [line.strip() + "\n" for line in lines[start:]] if delimiter == " " else lines[start:]
    reader = csv.reader(body, delimiter=delimiter, skipinitialspace=True)
    rows, numbers = [], []
    try:
        header = [cell.strip() for cell in next(reader)]
        line = start + reader.line_num + 1
        if (cells := _read_regular(lines[line - 1 :], delimiter, header)) is not None:
            every = range(line, line + len(cells))
            return _Sheet(name, delimiter, header, start + 1, [], every, cells)
        for row in reader:
            content = "".join(row).strip()
            if content and not (content[0] == "#" and lines[line - 1].lstrip().startswith("# ")):
                rows.append(tuple(row))
                numbers.append(line)
            line = start + reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{name}, line {start + reader.line_num}: {error}. Look for an unclosed quotation mark."
        ) from None
    return _Sheet(name, delimiter, header, start + 1, rows, numbers)


def _read_regular(lines: list[str], delimiter: str, header: list[str]) -> pd.DataFrame | None:
    """The cells of a large file with one whole row on each line, or else None.

    The parser of pandas is several times quicker and makes each distinct cell only once, but it
    pads short rows and loses line numbers, so anything irregular is left to the `csv` module.
    """
    if len(lines) < _LARGE or delimiter == " " or not all(header[1:]):
        return None
    text = "".join(lines)
    if re.search(rf'\n[{delimiter}" \t\xa0]*[\n#]', "\n" + text.removesuffix("\n") + "\n"):
        return None  # an empty row or a remark
    try:
        cells = pd.read_csv(
            io.BytesIO(text.encode()),
            sep=delimiter,
            header=None,
            dtype=object,
            na_filter=False,
            skipinitialspace=True,
        )
    except ValueError:
        return None
    if cells.shape != (len(lines), len(header)):
        return None
    # No row is too long, so none is too short if the delimiters outside the cells add up.
    outside = text.count(delimiter)
    if '"' in text:
        outside -= sum("".join(cells[place].tolist()).count(delimiter) for place in cells)
    return cells if outside == len(lines) * (len(header) - 1) else None


def _find_header(lines: list[str], name: str, known: Collection[str]) -> tuple[int, str]:
    """The line and the delimiter that give the most known column names."""
    best, found = (0.0, 0.0), None
    filled = ((number, line) for number, line in enumerate(lines) if line.strip())
    for number, line in islice(filled, _HEADER_SEARCH):
        whole = fold(line[:50_000])
        if line.lstrip().startswith("# ") or sum(word in whole for word in known) <= best[0]:
            continue
        for delimiter in _DELIMITERS:
            cells = next(csv.reader([line[:50_000]], delimiter=delimiter, skipinitialspace=True))
            folded = [fold(cell) for cell in cells if cell.strip()]
            # A title may have the same words, but only between blanks.
            score = (len(set(folded) & set(known)) - 0.5 * (delimiter == " "), len(folded))
            if score[0] > best[0] or (found and found[0] == number and score > best):
                best, found = score, (number, delimiter)
    if found is None:
        raise InputError(
            f"{name}: no line has the headings of the columns. Add one, with names such as "
            f"{', '.join(islice(known, 6))}."
        )
    return found


def _match_header(
    sheet: _Sheet, known: Mapping[str, str], *, keep_others: bool
) -> tuple[dict[str, int], list[str]]:
    """The position of each column. A first column without a heading holds R's row names."""
    places: dict[str, int] = {}
    faults = []
    at = f"{sheet.name}, line {sheet.header_line}"
    for place, heading in enumerate(sheet.header):
        if not (keep_others or fold(heading) in known):
            continue
        name = known.get(fold(heading), _unguard(heading))
        if name in places:
            faults.append(f"{at}: the column {quote(name)} occurs twice. Remove one.")
        elif name:
            places[name] = place
        elif place and any(place < len(row) and row[place].strip() for row in sheet.rows):
            faults.append(f"{at}: column {place + 1} has values but no heading. Name or remove it.")
    return places, faults


def _ragged_rows(sheet: _Sheet) -> list[str]:
    width = max(place for place, heading in enumerate(sheet.header) if heading) + 1
    faults = [
        f"{sheet.name}, line {line}: this row has {len(row)} cells and the header has {width}. "
        "Give every column one cell, and put quotation marks around any that holds "
        f"{sheet.delimiter!r}."
        for row, line in zip(sheet.rows, sheet.lines, strict=sheet.parsed is None)
        if len(row) < width or (len(row) > width and "".join(row[len(sheet.header) :]).strip())
    ]
    return _shorten(faults, len(faults), sheet.name)


def _shorten(faults: list[str], count: int, where: str) -> list[str]:
    more = [f"{where}: {count - _FAULTS_SHOWN} more rows have this fault."]
    return faults[:_FAULTS_SHOWN] + (more if count > _FAULTS_SHOWN else [])


class _Column:
    """One column, converted through its distinct cells."""

    def __init__(self, sheet: _Sheet, name: str, place: int) -> None:
        self.sheet, self.name = sheet, name
        if sheet.parsed is None:
            cells = pd.Series([row[place] for row in sheet.rows], dtype=object)
        else:
            cells = sheet.parsed[place]
        self.codes, distinct = pd.factorize(cells)
        self.words: list[str] = [cell.strip() for cell in distinct.tolist()]
        self.faults: list[str] = []

    def place(self, word: str) -> str:
        row = int(np.argmax(self.codes == self.words.index(word)))
        return f"{self.sheet.name}, line {self.sheet.lines[row]}"

    def convert(self, kind: Kind, *, decimal_comma: bool) -> pd.Series:
        if kind is str:
            text = [None if w in ("", MISSING) else _unguard(w) for w in self.words]
            cells = pd.Series(text, dtype=object)
            return pd.Series(cells.astype("str").where(cells.notna()).array.take(self.codes))
        if kind is bool:
            flags = np.array([_FLAGS.get(word.casefold(), -1) for word in self.words])
            self._report(flags < 0, "1 or 0, or TRUE or FALSE")
            return pd.Series(flags[self.codes] > 0)
        words = [word.replace(",", ".") for word in self.words] if decimal_comma else self.words
        values = parse_numbers(words)
        if kind is int:
            wrong = ~(abs(values) < 2**53) | (values != np.floor(values))
            self._report(wrong, "a whole number")
            return pd.Series(np.where(wrong, 0, values).astype(np.int64)[self.codes])
        wrong = np.isnan(values)
        wrong[wrong] = [words[i].casefold() not in MISSING_SPELLINGS for i in np.flatnonzero(wrong)]
        self._report(wrong, "a number, or NA if it is missing")
        return pd.Series(values[self.codes])

    def _report(self, wrong: NDArray[np.bool_], expected: str) -> None:
        if not wrong.any():
            return
        rows = np.flatnonzero(wrong[self.codes])
        faults = [
            f"{self.sheet.name}, line {self.sheet.lines[row]}: {self.name} is "
            f"{quote(self.words[self.codes[row]])}. Write {expected}."
            for row in rows[:_FAULTS_SHOWN]
        ]
        self.faults += _shorten(faults, len(rows), f"{self.sheet.name}, column {self.name}")


def _unguard(word: str) -> str:
    """Text without the apostrophe that keeps a spreadsheet from running it."""
    return re.sub(rf"^'(?=[=+\-@\t\r\n']|{MISSING}\Z)", "", word)


def _has_decimal_comma(sheet: _Sheet, columns: list[_Column]) -> bool:
    """Whether commas mark decimals. A mark that could separate thousands is refused."""
    if sheet.delimiter != ";" and not any("," in "".join(c.words) for c in columns):
        return False
    marked = {
        mark: [(c, w) for c in columns for w in c.words if mark in w and _NUMERAL.fullmatch(w)]
        for mark in (",", ".")
        if mark == "," or sheet.delimiter == ";"
    }
    advice = "Save the file without thousands separators, and with one kind of decimal mark."
    if marked[","]:
        column, word = marked[","][0]
        if any("." in w and _NUMERAL.fullmatch(w) for c in columns for w in c.words):
            raise InputError(
                f"{column.place(word)}: {column.name} is {quote(word)}, but the file also has "
                f"numbers with a point. {advice}"
            )
    unusual = marked["." if sheet.delimiter == ";" else ","]
    if unusual and all(_MAYBE_THOUSANDS.fullmatch(word) for _, word in unusual):
        column, word = unusual[0]
        raise InputError(
            f"{column.place(word)}: {column.name} is {quote(word)}, which could have decimals "
            "or thousands. Save the file with commas between cells and decimal points, or with "
            "semicolons and decimal commas, and without thousands separators."
        )
    return bool(marked[","])
