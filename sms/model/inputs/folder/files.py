"""The files of one folder: opening them, counting their values and keeping track of faults."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sms.errors import InputError
from sms.io.text import checksum, decode, find_file, read_bytes
from sms.io.tokens import Tokens, quote

END = -999
_END_MARKERS = (END, -9999)


class Files:
    """A run folder while it is being read."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.checksums: dict[str, str] = {}
        self.faults: list[str] = []
        self.notices: list[str] = []
        self.needs_markers = True  # older programs did not ask for end markers
        # For each table and column: its file, and the word that each row came from.
        self.origins: dict[tuple[str, str], tuple[Tokens, NDArray[np.intp]]] = {}
        self.current = Tokens("", "")  # the file that was opened last
        self._opened: dict[Path, Tokens] = {}

    def has(self, name: str) -> bool:
        """Whether the folder has this file."""
        return find_file(self.folder, name) is not None

    def open(self, name: str) -> Tokens:
        """The words of a file that the run needs."""
        path = find_file(self.folder, name)
        if path is None:
            raise InputError(f"{name}: the run needs this file. Add it to {self.folder}.")
        return self.open_path(path)

    def open_path(self, path: Path) -> Tokens:
        """The words of a file, wherever it is."""
        if path not in self._opened:
            data = read_bytes(path)
            self.checksums[path.name] = checksum(data)
            self._opened[path] = Tokens(decode(data, path.name), path.name)
        self.current = self._opened[path]
        return self.current

    def rest(
        self,
        tokens: Tokens,
        count: int,
        layout: str,
        *,
        marked: bool = True,
        label: Callable[[int], str] | None = None,
    ) -> NDArray[np.float64]:
        """The last `count` numbers of a file, after which only its end may come.

        `layout` explains the count, and `label` names the value at a position.
        """
        start = tokens.position
        values = tokens.values[start:]
        found = count_values(tokens)
        if (bad := np.flatnonzero(np.isnan(values[: min(found + 1, count)]))).size:
            raise InputError(
                *(tokens.not_a_number(start + i, label(i) if label else layout) for i in bad[:5])
            )
        has_marker = found < len(values) and not np.isnan(values[found])
        # The marker is also an ordinary way to write a missing value.
        if found < count < len(values) and values[count] in _END_MARKERS:
            found, has_marker = count, True
        if found != count:
            raise InputError(_wrong_count(tokens, found, count, layout, has_marker=has_marker))
        if marked and self.needs_markers and not has_marker:
            raise InputError(
                f"{tokens.place(start + count)}: the end marker {END} is missing after the last "
                "value. Check that the file is complete, and add it."
            )
        values = tokens.numbers(count, layout)
        tokens.position = tokens.size
        return values


def count_values(tokens: Tokens) -> int:
    """How many words come before the end marker, or else before any closing free text."""
    values = tokens.values[tokens.position :]
    if (markers := np.flatnonzero(np.isin(values, _END_MARKERS))).size:
        return int(markers[0])
    text = np.flatnonzero(np.isnan(values))
    return int(text[0]) if text.size else len(values)


def _wrong_count(tokens: Tokens, found: int, count: int, layout: str, *, has_marker: bool) -> str:
    index = tokens.position + min(found, count)
    if found == count + 1 and not has_marker:
        return (
            f"{tokens.place(index)}: {quote(tokens.words[index])} stands where the end marker "
            f"{END} belongs, after {count} values ({layout}).{_odd_line(tokens)} Correct the "
            "marker, or remove the extra value."
        )
    if not count:
        return (
            f"{tokens.place(index)}: {found} value(s) are left {layout}. Remove them, or look "
            "for an extra value or a wrong count earlier in the file."
        )
    action = "Add the missing" if found < count else "Remove the extra"
    return (
        f"{tokens.place(index)}: found {found} values where {count} are needed ({layout})."
        f"{_odd_line(tokens)} {action} values, or correct the dimensions of the run."
    )


def uneven_lines(tokens: Tokens, width: int) -> list[str]:
    """A notice if a few lines break the pattern of a file whose count of values is right."""
    widths = np.bincount(tokens.lines)
    filled = np.flatnonzero(widths)[:-1]
    odd = filled[widths[filled] != width]
    if not 2 <= len(odd) <= len(filled) // 10:
        return []
    return [
        f"{tokens.name}, lines {odd[0]} and {odd[1]}: these have {widths[odd[0]]} and "
        f"{widths[odd[1]]} values, where nearly all others have {width}. Check that the values "
        "between them have not shifted."
    ]


def _odd_line(tokens: Tokens) -> str:
    """Point at the one line that is longer or shorter than the others, if there is one."""
    lines, widths = np.unique(tokens.lines, return_counts=True)
    lines, widths = lines[:-1], widths[:-1]
    if len(widths) < 4:
        return ""
    usual = np.bincount(widths).argmax()
    odd = np.flatnonzero(widths != usual)
    if len(odd) != 1:
        return ""
    return f" Line {lines[odd[0]]} has {widths[odd[0]]} values and the others have {usual}."
