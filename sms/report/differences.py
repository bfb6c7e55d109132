"""Which options and inputs differ between runs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass

import numpy as np
import pandas as pd

ABSENT = "(absent)"
SAME = 1e-9  # relatively
COLUMNS = ["table", "of", "column", "changed", "only_in_first", "only_in_other", "years", "largest"]


def option_differences(settings: Mapping[str, object]) -> pd.DataFrame:
    """A row for each option that is not the same in all runs, and a column for each run.

    A species or fleet that some run lacks gets one row, not one for each of its options.
    """
    flat = {label: dict(_flatten(own, ())) for label, own in settings.items()}
    rows = {}
    for path in dict.fromkeys(path for own in flat.values() for path in own):
        having = [own for own in flat.values() if path[:-1] in own or len(path) == 1]
        if len({own.get(path, ABSENT) for own in having}) > 1:
            rows[" / ".join(path)] = [own.get(path, ABSENT) for own in flat.values()]
    table = pd.DataFrame(list(rows.values()), columns=list(settings), dtype="str")
    return table.set_axis(pd.Index(list(rows), name="option", dtype="str"))


def _flatten(value: object, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], str]]:
    parts: Mapping[object, object] | None = None
    if is_dataclass(value):
        parts = {field.name: getattr(value, field.name) for field in fields(value)}
    elif isinstance(value, Mapping):
        parts = value
    elif isinstance(value, tuple | list) and value and all(map(is_dataclass, value)):
        parts = {_name(item, number): item for number, item in enumerate(value, 1)}
    if parts is None:
        yield path, setting_text(value)
        return
    yield path, "present"
    for name, part in parts.items():
        yield from _flatten(part, (*path, str(name)))


def _name(item: object, number: int) -> str:
    words = [getattr(item, key, "") for key in ("species", "stock", "name")]
    return " ".join(word for word in words if word and isinstance(word, str)) or str(number)


def setting_text(value: object) -> str:
    """The value of an option, without Python's own spelling of numbers and tuples."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(setting_text, value))}]"
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def table_differences(
    name: str, first: pd.DataFrame, other: pd.DataFrame, keys: Sequence[str]
) -> pd.DataFrame:
    """For each species and column of a long table: how many values changed, came or went.

    `largest` is the largest change of a value, as other / first - 1.
    """
    if first.equals(other):  # as most are, and aligning them is slow
        return pd.DataFrame(columns=COLUMNS)
    owner = next((key for key in keys if key in ("species", "predator", "stock", "fleet")), None)
    left, right = first.set_index(list(keys)).align(other.set_index(list(keys)))
    labels, rows = left.index.to_frame(index=False), []
    for column in left.columns:
        old, new = left[column].to_numpy(float), right[column].to_numpy(float)
        differs = ~np.isclose(old, new, rtol=SAME, atol=0, equal_nan=True)
        with np.errstate(divide="ignore", invalid="ignore"):
            cells = labels.assign(old=old, new=new, change=new / old - 1)[differs]
        for who, own in cells.groupby(cells[owner] if owner else [""] * len(cells), sort=False):
            gone, come = own["new"].isna().sum(), own["old"].isna().sum()
            years = f"{own['year'].min()}–{own['year'].max()}" if "year" in keys else ""
            largest = max(own["change"].dropna(), key=abs, default=np.nan)
            rows.append((name, who, column, len(own) - gone - come, gone, come, years, largest))
    return pd.DataFrame(rows, columns=COLUMNS)
