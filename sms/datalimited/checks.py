"""The checks of settings and tables that the methods share."""

import math
from collections.abc import Iterable, Iterator, Mapping

import pandas as pd

from sms.faults import first_few

_SHOWN = 6


def not_positive(settings: object, *names: str) -> list[str]:
    """A fault for each of these settings that is given, but is no finite number above 0."""
    return [
        f"{name} is {value:g}. Give a number above 0."
        for name in names
        if (value := getattr(settings, name)) is not None and not 0 < value < math.inf
    ]


def row_faults(place: str, problems: Mapping[str, pd.Series]) -> Iterator[str]:
    """Each problem that some rows have, with the labels of the first of them."""
    for text, wrong in problems.items():
        if wrong.any():
            yield f"{place} {first_few(wrong.index[wrong].unique(), _SHOWN)}: {text}"


def some(values: Iterable[float]) -> str:
    """The first few numbers, for a message."""
    return first_few((f"{value:.10g}" for value in values), _SHOWN)
