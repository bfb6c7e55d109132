"""Gathering what is wrong with an input, so that the user hears all of it at once."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from sms.errors import InputError, InputWarning


def refuse(faults: Iterable[str]) -> None:
    """Raise the faults together, each once, if there are any."""
    if distinct := dict.fromkeys(faults):
        raise InputError(*distinct)


@contextmanager
def collecting(faults: list[str]) -> Iterator[None]:
    """Add the faults that one step raises to `faults`, and go on to the next."""
    try:
        yield
    except InputError as error:
        faults += error.faults


def announce(notices: Iterable[str]) -> tuple[str, ...]:
    """Warn the caller's caller of each notice, and return them to be kept with the result."""
    notices = tuple(notices)
    for notice in notices:
        warnings.warn(notice, InputWarning, stacklevel=3)
    return notices


def first_few(items: Iterable[object], most: int, separator: str = ", ") -> str:
    """Such as ``a, b and 3 more``."""
    words = [str(item) for item in items]
    more = f" and {len(words) - most:,} more" if len(words) > most else ""
    return separator.join(words[:most]) + more
