"""A text file as a stream of blank-separated words that know their line numbers."""

import math
import os
import re
from contextlib import suppress
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sms.errors import InputError
from sms.io.text import read_text

_COMMENT = re.compile("#[^\n]*")
_LARGEST_INTEGER = 2**31 - 1


def parse_numbers(words: list[str]) -> NDArray[np.float64]:
    """The words as numbers, with NaN for each that is not a finite number."""
    try:
        values = np.array(words, dtype=np.float64)
    except ValueError:
        values = np.array([_number(word) for word in words], dtype=np.float64)
    if "_" in "".join(words):  # Python would read 1_000 as a number
        values[["_" in word for word in words]] = np.nan
    values[np.isinf(values)] = np.nan
    return values


def _number(word: str) -> float:
    try:
        return float(word.replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        return math.nan


def quote(text: str) -> str:
    """Text from a file, made short and printable for a message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


class Tokens:
    """The words of a file, read in order. ``#`` starts a comment that ends with the line."""

    def __init__(self, text: str, name: str) -> None:
        self.name = name
        self.position = 0
        self.text = text
        self._bare = _COMMENT.sub("", text)

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "Tokens":
        """The words of the file at `path`."""
        return cls(read_text(path), Path(path).name)

    @cached_property
    def words(self) -> list[str]:
        """Every word."""
        return self._bare.split()

    @cached_property
    def values(self) -> NDArray[np.float64]:
        """Every word as a number; NaN where it is none."""
        if self._bare and not self._bare.isspace():
            with suppress(ValueError):  # twice as fast, if all words are numbers
                values = np.loadtxt([self._bare.replace("\n", " ")], comments=None, ndmin=1)
                return np.where(np.isinf(values), np.nan, values)
        return parse_numbers(self.words)

    @property
    def size(self) -> int:
        """The number of words."""
        return len(self.values)

    @cached_property
    def lines(self) -> NDArray[np.intp]:
        """The line of every word, counted from 1."""
        if self._bare.isascii():  # as nearly always; the same count, several times faster
            letters = np.frombuffer(b" " + self._bare.encode(), np.uint8)
            printed = letters > ord(" ")
            starts = np.flatnonzero(printed[1:] > printed[:-1]) + 1
            if len(starts) == self.size:
                return np.searchsorted(np.flatnonzero(letters == ord("\n")), starts) + 1
        counts = [len(line.split()) for line in self._bare.split("\n")]
        return np.repeat(np.arange(1, len(counts) + 1), counts)

    @property
    def remaining(self) -> int:
        """How many words have not been read."""
        return self.size - self.position

    def place(self, index: int | None = None) -> str:
        """The file and line of a word; by default of the one read last."""
        if not self.size:
            return self.name
        index = self.position - 1 if index is None else index
        return f"{self.name}, line {self.lines[min(max(index, 0), self.size - 1)]}"

    def numbers(self, count: int, what: str) -> NDArray[np.float64]:
        """The next `count` numbers; `what` names them in a message."""
        start = self.position
        values = self.values[start : start + count]
        if (bad := np.flatnonzero(np.isnan(values))).size:
            raise InputError(self.not_a_number(start + int(bad[0]), what))
        if len(values) < count:
            raise InputError(
                f"{self.place(self.size)}: the file ends after {len(values)} of the "
                f"{count} values of {what}. Add the missing values."
            )
        self.position += count
        return values

    def integers(self, count: int, what: str) -> list[int]:
        """The next `count` whole numbers."""
        values = self.numbers(count, what)
        if (bad := np.flatnonzero((values % 1 != 0) | (abs(values) > _LARGEST_INTEGER))).size:
            index = self.position - count + int(bad[0])
            raise InputError(
                f"{self.place(index)}: {what} must be a whole number of ordinary size, but is "
                f"{quote(self.words[index])}. Correct it, or look for a missing or extra value "
                "before it."
            )
        return list(values.astype(np.int64).tolist())

    def number(self, what: str) -> float:
        """The next number."""
        return float(self.numbers(1, what)[0])

    def integer(self, what: str) -> int:
        """The next whole number."""
        if self.remaining:
            value = float(self.values[self.position])
            if value.is_integer() and abs(value) <= _LARGEST_INTEGER:
                self.position += 1
                return int(value)
        return self.integers(1, what)[0]

    def not_a_number(self, index: int, what: str) -> str:
        """The fault to report for a word that should have been a number."""
        word = self.words[index]
        advice = "Write a number, or start a comment with #."
        if re.fullmatch(r"[-+\d.,;eE]*[,;][-+\d.,;eE]*", word):
            advice = "Use a decimal point, and only blanks between values."
        return f"{self.place(index)}: {quote(word)} is not a number ({what}). {advice}"
