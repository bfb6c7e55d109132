"""Lowestoft (CEFAS) files: one quantity by year and age, and survey indices, as SAM takes them."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sms.errors import InputError
from sms.io.text import read_text
from sms.io.tokens import parse_numbers, quote

NATURAL_MORTALITY = 5  # the format's code for the quantity
NO_AGE = -1  # the age of an index without ages
MISSING = ("NA", "NAN")
_ROW_PER_YEAR = 1
_LAYOUTS = {1: (True, True), 2: (False, True), 3: (False, False), 5: (True, False)}  # year, age
_MOST_YEARS, _OLDEST_AGE = 1000, 200


class Survey(NamedTuple):
    """One survey: its index, value / effort, by year and age, and when in the year it runs."""

    name: str
    start: float
    end: float
    table: pd.DataFrame


class _Line(NamedTuple):
    place: str
    text: str
    words: list[str]  # without the comment

    def numbers(self, count: int, what: str, *, gaps: bool = False) -> NDArray[np.float64]:
        """The first `count` words; with `gaps` they may be NA."""
        words = self.words[:count]
        values = parse_numbers(words)
        for i in np.flatnonzero(np.isnan(values)):
            if not (gaps and words[i].upper() in MISSING):
                advice = "Write a number, or NA if it is missing." if gaps else "Write a number."
                if re.search(r"\d[,;]", words[i]):
                    advice = "Use a decimal point, and only blanks or tabs between values."
                raise InputError(f"{self.place}: {quote(words[i])} is no number ({what}). {advice}")
        if len(words) < count:
            raise InputError(
                f"{self.place}: found {len(words)} values, but {what} needs {count}. Add the "
                f"others{', with NA where unknown' if gaps else ''}."
            )
        return values

    def span(self, what: str, lowest: int, highest: int) -> range:
        first, last = self.numbers(2, f"the first and last {what}")
        if first % 1 or last % 1 or not lowest <= first <= last <= highest:
            raise InputError(
                f"{self.place}: {first:g} {last:g} cannot be the first and last {what}. Give two "
                "whole numbers in rising order. The years come before the ages."
            )
        return range(int(first), int(last) + 1)

    def years(self) -> range:
        years = self.span("year", 0, 9999)
        if len(years) > _MOST_YEARS:
            raise InputError(f"{self.place}: {spell(years)} is too many years. Correct them.")
        return years

    @property
    def is_numeric(self) -> bool:
        return bool(self.words) and not np.isnan(parse_numbers(self.words)).any()


def spell(labels: "Sequence[int] | pd.Index[Any]") -> str:
    """Years or ages as runs, such as ``1963-1973, 2023``."""
    numbers = np.asarray(labels)
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) != 1) + 1)
    return ", ".join(f"{r[0]}-{r[-1]}" if len(r) > 1 else str(r[0]) for r in runs if len(r))


def _body(path: Path) -> list[_Line]:
    """The lines that are not blank, after the title and the line of codes."""
    texts = read_text(path).split("\n")
    lines = [
        _Line(f"{path.name}, line {i}", text.strip(), text.partition("#")[0].split())
        for i, text in enumerate(texts, 1)
        if text.strip()
    ]
    if lines and (texts[0].strip() or not lines[0].is_numeric):  # else the title is blank
        del lines[0]
    codes = next((i for i, line in enumerate(lines) if line.words), None)
    if codes is None:
        raise InputError(f"{path.name}: the file has no data. Check that it is the right file.")
    first = lines[codes].words
    is_years = len(first) > 1 and all(re.fullmatch(r"[12]\d{3}", word) for word in first[:2])
    after = [line.words for line in lines[codes + 1 :] if line.words][:3]
    is_survey = not lines[codes].is_numeric and [len(words) for words in after] == [2, 4, 2]
    return lines[codes if is_years or is_survey else codes + 1 :]


def _frame(values: NDArray[np.float64], years: range, ages: range) -> pd.DataFrame:
    full = np.broadcast_to(values, (len(years), len(ages))).copy()
    return pd.DataFrame(full, pd.Index(years, name="year"), pd.Index(ages, name="age"))


def _rows(
    lines: Sequence[_Line], years: range, count: int, what: str, notes: list[str]
) -> NDArray[np.float64]:
    """`count` numbers from each line."""
    values = np.array([line.numbers(count, what, gaps=True) for line in lines])
    if len(years) > 1 and np.array_equal(values[:, 0], years):
        raise InputError(f"{lines[0].place}: each row begins with its year. Remove that column.")
    if longer := [line for line in lines if len(line.words) > count]:
        notes.append(
            f"{longer[0].place}: {len(longer)} rows have more than the {count} values that the "
            "header declares. Those on the right are not used."
        )
    return values


def read_lowestoft(path: Path, notes: list[str]) -> pd.DataFrame:
    """A table with years in rows and ages in columns. What was dropped is added to `notes`."""
    lines = [line for line in _body(path) if line.words]
    if len(lines) < 4:
        raise InputError(
            f"{path.name}: the file ends early. It needs a title, a line of two codes, the first "
            "and last year, the first and last age, a layout code, and then the numbers."
        )
    years, ages = lines[0].years(), lines[1].span("age", NO_AGE, _OLDEST_AGE)
    layout, rows = lines[2].numbers(1, "the layout")[0], lines[3:]
    if layout not in _LAYOUTS:
        raise InputError(
            f"{lines[2].place}: the layout is {layout:g}. Give 1 for a row per year, 2 for one row "
            "for all years, 3 for one number, or 5 for one number per year."
        )
    by_year, by_age = _LAYOUTS[int(layout)]
    shape = len(years) if by_year else 1, len(ages) if by_age else 1
    if len(rows) != shape[0]:
        advice = "Add the missing years, with NA where unknown, or correct the header."
        if (len(rows), len(rows[0].words)) == shape[::-1]:
            advice = "The table is transposed: put years in rows and ages in columns."
        elif len(rows) > shape[0]:
            advice = "Remove the extra rows, or correct the header."
        raise InputError(
            f"{lines[0].place}: years {spell(years)}, ages {spell(ages)} and layout {layout:g} "
            f"call for {shape[0]} rows of {shape[1]} values, but {len(rows)} rows of "
            f"{len(rows[0].words)} follow. {advice}"
        )
    return _frame(_rows(rows, years, shape[1], f"a row of ages {spell(ages)}", notes), years, ages)


def _is_name(lines: Sequence[_Line], i: int) -> bool:
    """A line that begins with # is a name if the years follow it, and otherwise a comment."""
    if words := lines[i].words:
        word = words[0].lstrip('"')
        return word.upper() not in MISSING and bool(re.match(r"[^\W\d]|\d+[A-DF-Za-df-z_]", word))
    after = [len(line.words) for line in lines[i + 1 : i + 4]]
    return after == [2, 4, 2] and not (i and lines[i - 1].words and _is_name(lines, i - 1))


def read_surveys(path: Path, notes: list[str]) -> list[Survey]:
    """The surveys in file order. A row whose effort is not positive is missing."""
    lines = _body(path)
    starts = [i for i in range(len(lines)) if _is_name(lines, i)]
    if not starts or any(line.words for line in lines[: starts[0]]):
        raise InputError(
            f"{lines[0].place if lines else path.name}: expected the name of the first survey, "
            "after two lines of header. Begin each name with a letter."
        )
    surveys, faults = [], []
    for start, end in zip(starts, [*starts[1:], len(lines)], strict=True):
        try:
            block = [line for line in lines[start + 1 : end] if line.words]
            surveys.append(_survey(lines[start], block, notes))
        except InputError as error:
            faults += list(error.faults)
    if faults:
        raise InputError(*faults)
    return surveys


def _survey(title: _Line, lines: Sequence[_Line], notes: list[str]) -> Survey:
    name = " ".join(title.text.strip('"#').split()) or "Survey"
    if len(lines) < 4:
        raise InputError(
            f"{title.place}: {quote(name)} is read as the name of a survey, but is not followed by "
            "its years, times, ages and rows. Complete it, or make the line a comment with #."
        )
    years, ages = lines[0].years(), lines[2].span("age", NO_AGE, _OLDEST_AGE)
    start, end = lines[1].numbers(4, "the line that ends with the start and end of the survey")[2:]
    if not (0 <= start <= 1 and 0 <= end <= 1):
        raise InputError(
            f"{lines[1].place}: {quote(name)} runs from {start:g} to {end:g}. Give fractions of "
            "the year, from 0 to 1."
        )
    if ages[0] == NO_AGE != ages[-1]:
        raise InputError(f"{lines[2].place}: write -1 -1 for an index without ages.")
    if len(rows := lines[3:]) != len(years):
        raise InputError(
            f"{lines[0].place}: {quote(name)} declares years {spell(years)} ({len(years)} rows of "
            f"{len(ages) + 1} values), but {len(rows)} rows of {len(rows[0].words)} follow. Give "
            "one row per year, with NA where unknown, or correct the years."
        )
    values = _rows(rows, years, len(ages) + 1, f"a row of effort and ages {spell(ages)}", notes)
    effort = values[:, :1]
    with np.errstate(all="ignore"):
        index = np.where(effort > 0, values[:, 1:] / effort, effort * 0)
    return Survey(name, float(start), float(end), _frame(index, years, ages))


def _extent(table: pd.DataFrame) -> list[str]:
    years, ages = table.index.to_numpy(), table.columns.to_numpy()
    if table.empty or (np.diff(years) != 1).any() or (np.diff(ages) != 1).any():
        raise ValueError("A Lowestoft table needs consecutive years and ages")
    return [f"{years[0]} {years[-1]}", f"{ages[0]} {ages[-1]}"]


def _text_rows(table: pd.DataFrame, exact: bool) -> list[str]:
    show = repr if exact else "{:.10g}".format
    rows = table.to_numpy(float).tolist()
    return [" ".join(show(value) if value == value else "NA" for value in row) for row in rows]


def _write(path: Path, title: str, lines: Iterable[str]) -> None:
    title = " ".join(title.replace("#", " ").split())  # some readers take a # for a comment
    path.write_text("\n".join([title, *lines, ""]), encoding="utf-8", newline="\n")


def write_lowestoft(
    table: pd.DataFrame, path: Path, *, title: str, quantity: int, exact: bool = False
) -> None:
    """Write a table with years in rows and ages in columns, to ten digits unless `exact`.

    NaN becomes ``NA``. The format holds only the first and last year and age, so both must run
    without gaps.
    """
    header = [f"1 {quantity}", *_extent(table), str(_ROW_PER_YEAR)]
    _write(path, title, [*header, *_text_rows(table, exact)])


def write_surveys(surveys: Sequence[Survey], path: Path, *, title: str) -> None:
    """Write surveys exactly, with an effort of 1."""
    lines = [str(100 + len(surveys))]
    for name, start, end, table in surveys:
        years, ages = _extent(table)
        plain = _is_name([_Line("", name, name.partition("#")[0].split())], 0)
        lines += [name if plain else f"# {name}", years, f"1 1 {start!r} {end!r}", ages]
        lines += [f"1 {row}" for row in _text_rows(table, exact=True)]
    _write(path, title, lines)
