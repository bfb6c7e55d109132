"""What the plans of all forecasts share."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sms.io.settings import read_toml
from sms.io.writing import StrPath

PlanSource = StrPath | Mapping[str, Any] | None
Span = tuple[int, int]  # the first and the last


def read_entries(source: PlanSource, overrides: Mapping[str, object]) -> tuple[dict[str, Any], str]:
    """A plan's entries under those of the overrides that are not None, and its name in messages."""
    if source is None or isinstance(source, Mapping):
        entries, name = dict(source or {}), "The plan"
    else:
        entries, name = read_toml(source), Path(source).name
    return entries | {key: value for key, value in overrides.items() if value is not None}, name
