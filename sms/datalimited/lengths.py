"""Tables of numbers at length: reading them, and checking them against the biology."""

import re
from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd

from sms.datalimited.checks import row_faults, some
from sms.errors import InputError
from sms.faults import refuse
from sms.io.tables import Kind, fold, read_table, suggest
from sms.io.writing import StrPath

FAR_ABOVE = 1.25  # times L∞: 2.5 standard deviations at the usual CV of 0.1
OTHER_UNIT = 5.0  # a ratio of lengths that only a change of unit explains
MOST_CLASSES = 5000
_ROUNDING = 0.02  # of a class width

_LENGTH_NAMES = ("length", "len", "length_class", "lngtclass", "midpoint", "lmids", "size", "cl")
_UNITS = ("", "_cm", "_mm", "_(cm)", "_(mm)", "(cm)", "(mm)")
_ALIASES = {name + unit: "length" for name in _LENGTH_NAMES for unit in _UNITS}
_ALIASES |= {"meanlength": "length", "yr": "year"}
_ALIASES |= dict.fromkeys(("n", "numbers", "count", "frequency", "canum", "value"), "number")
_COLUMNS: dict[str, Kind] = {"length": float, "year": int, "number": float, "sex": str}


def read_lengths(path: StrPath, *, sex: str | None = None) -> pd.DataFrame:
    """Read numbers at length, wide or long.

    A wide table has a column ``length`` and one for each year, or a column ``year`` and one for
    each length. A long table has ``year``, ``length`` and ``number``. Lengths are class midpoints.
    An empty cell or an absent class counts as zero.

    Parameters
    ----------
    sex : str, optional
        Which rows to use, if the table has a column ``sex``.

    Returns
    -------
    pandas.DataFrame
        Midpoints in rows and years in columns.
    """
    name = Path(path).name
    keys = read_table(path, _COLUMNS, optional=_COLUMNS, aliases=_ALIASES, others="ignore")
    if "year" in keys and "length" in keys:
        table = read_table(path, _COLUMNS, optional=["sex"], aliases=_ALIASES)
    else:
        key = "year" if "year" in keys else "length"
        columns = {key: _COLUMNS[key], "sex": str}
        table = read_table(path, columns, optional=["sex"], aliases=_ALIASES, others=float)
    return length_table(_one_sex(table, sex, name), name, row="line")


def length_table(table: pd.DataFrame, name: str = "lengths", *, row: str = "row") -> pd.DataFrame:
    """A table in any layout of `read_lengths`, checked, and with its absent classes as zeros."""
    cells = _long(table, name)
    refuse(_cell_faults(cells, f"{name}, {row}"))
    wide = cells.pivot(index="length", columns="year", values="number").fillna(0.0)
    if len(wide) < 3 or not wide.to_numpy().any():
        found = f"{len(wide)} length classes" if len(wide) < 3 else "no fish"
        raise InputError(f"{name} has {found}. Give numbers in at least 3 classes.")
    _check_one_unit(wide, name)
    return _on_even_classes(wide, name)


def class_width(lengths: pd.DataFrame) -> float:
    """The width of the classes of a checked table."""
    return round(float(lengths.index[-1] - lengths.index[0]) / (len(lengths) - 1), 9)


def sampled_years(lengths: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The years that have fish, and a notice of any that have none."""
    empty = lengths.columns[lengths.sum() == 0]
    notice = f"No fish were measured in {some(empty.to_numpy())}, so there is no result for then."
    return lengths.drop(columns=empty), [notice] if len(empty) else []


def question_linf(lengths: pd.DataFrame, linf: float) -> list[str]:
    """Notices about an L∞ that fits the lengths badly. One that cannot be right is refused."""
    pooled = lengths.sum(axis=1)
    pooled = pooled[pooled > 0] / pooled.sum()
    largest, far = pooled.index[-1], pooled[pooled.index > FAR_ABOVE * linf].sum()
    found = f"L∞ is {linf:g} and the largest fish is {largest:g}"
    units = "Are millimetres mixed with centimetres? Give all lengths in one unit."
    if largest > OTHER_UNIT * linf / 2 or largest < linf / OTHER_UNIT:
        raise InputError(f"{found}. {units}")
    beyond = f"{found}; {100 * far:.2g} % of the fish are far above L∞ (over {FAR_ABOVE * linf:g})."
    if far > 0.1:
        raise InputError(f"{beyond} Check L∞, and that it is in the unit of the lengths.")
    if far > 0:
        return [f"{beyond} They are all used, but L∞ may be too low, which hides overfishing."]
    if (above := pooled[pooled.index > linf].sum()) > 0.1:
        return [f"{found}; {100 * above:.0f} % of the fish are above L∞. It may be too low."]
    return []


def below_linf(name: str, length: float | None, linf: float) -> list[str]:
    """The fault of a length, such as that at maturity, that cannot go with L∞."""
    if length is None or not (length > 0 and linf > 0):
        return []
    found = f"{name} is {length:g} and L∞ is {linf:g}"
    if not 0.1 * linf < length < OTHER_UNIT * linf / 2:
        return [f"{found}. Are millimetres mixed with centimetres? Give both in one unit."]
    return [f"{found}, but {name} must be below L∞. Check both."] if length >= linf else []


def as_input(lengths: pd.DataFrame) -> pd.DataFrame:
    """The table as it is saved, with headings that are text."""
    return lengths.rename(columns=str).rename_axis(columns=None)


def heading_numbers(headings: Iterable[object], name: str, what: str) -> list[float]:
    """Years or lengths from the headings of columns, also as R writes them: X2012."""
    found = {h: re.fullmatch(r"[XxYyL]?(\d+([.,]\d+)?)", str(h).strip()) for h in headings}
    refuse(
        f"{name}: the heading {heading!r} is not a {what}. Correct it, or remove the column."
        for heading, match in found.items()
        if not match or (what == "year" and float(match[1].replace(",", ".")) % 1)
    )
    return [float(match[1].replace(",", ".")) for match in found.values() if match]


def _one_sex(table: pd.DataFrame, sex: str | None, name: str) -> pd.DataFrame:
    if "sex" not in table:
        if sex is not None:
            raise InputError(f"{name} has no column 'sex'. Add it, or leave out --sex.")
        return table
    labels = table["sex"].fillna("NA").map(fold)
    present = sorted(set(labels))
    if sex is None and len(present) > 1:
        raise InputError(f"{name} has the sexes {', '.join(present)}. Choose one with --sex.")
    if sex is not None and fold(sex) not in present:
        raise InputError(f"{name} has no rows of the sex {sex!r}. {suggest(sex, present)}")
    return (table if sex is None else table[labels == fold(sex)]).drop(columns="sex")


def _long(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """The columns year, length and number, under the labels of the rows that they came from."""
    if "year" not in table and "length" not in table:
        table = table.rename_axis("year" if table.index.name == "year" else "length").reset_index()
    if not {"year", "length", "number"} <= set(table.columns):
        key, other = ("length", "year") if "length" in table else ("year", "length")
        values = table.drop(columns=key)
        labels = heading_numbers(values.columns, name, other)
        table = pd.DataFrame(
            {
                key: table[key].repeat(len(labels)),
                other: np.tile(labels, len(table)),
                "number": values.to_numpy().ravel(),
            }
        )
    try:
        return table.astype({"year": int, "length": float, "number": float})
    except (TypeError, ValueError) as error:
        raise InputError(f"{name}: years, lengths and numbers must be numbers: {error}.") from None


def _cell_faults(cells: pd.DataFrame, place: str) -> Iterator[str]:
    unusable = ~cells["length"].between(0, np.inf, inclusive="neither")
    problems = {
        "the length is missing or not above 0. Give the midpoint of the class.": unusable,
        "a number is negative or infinite. Give 0, or leave the cell empty, for no fish.": (
            (cells["number"] < 0) | np.isinf(cells["number"])
        ),
        "a length occurs twice in one year. Add the numbers up, or remove one.": (
            cells.duplicated(["year", "length"]) & ~unusable
        ),
    }
    return row_faults(place, problems)


def _check_one_unit(wide: pd.DataFrame, name: str) -> None:
    means = (wide.mul(wide.index, axis=0).sum() / wide.sum()).dropna()
    if means.max() > OTHER_UNIT * means.min():
        raise InputError(
            f"{name}: the mean length is {means.min():.3g} in {means.idxmin()} but "
            f"{means.max():.4g} in {means.idxmax()}. Are millimetres mixed with centimetres? "
            "Give all lengths in one unit."
        )
    sizes = wide.index[wide.sum(axis=1) > 0].to_numpy()
    leaps = np.flatnonzero((sizes[1:] > 2.5 * sizes[:-1]) & (np.arange(len(sizes) - 1) > 2))
    if len(leaps):
        raise InputError(
            f"{name}: the lengths leap from {sizes[leaps[0]]:g} to {sizes[leaps[0] + 1]:g}. Are "
            "millimetres mixed with centimetres? Give all lengths in one unit."
        )


def _on_even_classes(wide: pd.DataFrame, name: str) -> pd.DataFrame:
    sizes = wide.index.to_numpy()
    steps = np.diff(sizes)
    width = float(pd.Series(steps.round(9)).mode().iloc[0])
    if np.allclose(steps / steps.min(), (steps / steps.min()).round(), rtol=0, atol=_ROUNDING):
        width = steps.min()
    counts = (steps / width).round()
    advice = "Regroup the lengths into classes of one width."
    if len(odd := np.flatnonzero((np.abs(steps / width - counts) > _ROUNDING) | (counts < 1))):
        raise InputError(
            f"{name}: the classes are uneven. Most are {width:g} apart, but {sizes[odd[0]]:g} is "
            f"followed by {sizes[odd[0] + 1]:g}. {advice}"
        )
    # An absent class is empty, but a regular run of them among many fish is a wider class.
    shares = wide.sum(axis=1).to_numpy() / wide.to_numpy().sum()
    for count, group in groupby(range(len(steps)), key=lambda i: counts[i]):
        run = list(group)
        if count > 1 and len(run) >= 4 and shares[run[1] : run[-1] + 2].sum() > 0.02:
            raise InputError(
                f"{name}: the classes are uneven. Some are {width:g} apart, but from "
                f"{sizes[run[0]]:g} to {sizes[run[-1] + 1]:g} they are {count * width:g} apart. "
                f"{advice} If the classes between are really empty, add them with zeros."
            )
    if counts.sum() >= MOST_CLASSES:
        raise InputError(f"{name} spans {counts.sum():.0f} classes of {width:g}. {advice}")
    places = np.r_[0, counts.cumsum()].astype(int)
    midpoints = np.linspace(sizes[0], sizes[-1], places[-1] + 1).round(9)
    full = wide.set_axis(places).reindex(range(len(midpoints)), fill_value=0.0)
    return full.set_axis(pd.Index(midpoints, name="length"))
