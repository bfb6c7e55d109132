"""What is drawn in a panel, whatever the model."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator
from numpy.typing import ArrayLike
from scipy.special import ndtri

from sms.errors import InputError
from sms.io.tables import suggest
from sms.report.layout import line_key, over_years, scaled, set_title, tick_label
from sms.report.style import (
    BAND_ALPHA,
    COLOURS,
    REFERENCE,
    WARNING,
    ordered_colours,
)

# The title and unit of each quantity, and how many of that unit a value of 1 stands for.
QUANTITIES = {
    "ssb": ("SSB", "tonnes", 1.0),
    "mean_f": ("Mean F", "per year", 1.0),
    "recruits": ("Recruits", "fish", 1e3),
    "catch": ("Catch", "tonnes", 1.0),
    "M2": ("M2", "per year", 1.0),
    "b_bmsy": ("B/B_MSY", "ratio", 1.0),
    "f_fmsy": ("F/F_MSY", "ratio", 1.0),
}
SHORT_NAMES = {"ssb": "SSB", "mean_f": "mean F", "b_bmsy": "B/B_MSY", "f_fmsy": "F/F_MSY"}
_LIMIT: dict[str, Any] = {"color": WARNING, "linestyle": "--", "linewidth": 1.0}


def rows_of(table: pd.DataFrame, column: str, name: str, what: str) -> pd.DataFrame:
    """The rows about one species, stock or fleet. `what` names them in a refusal."""
    rows = table[table[column] == name]
    if rows.empty:
        known = list(table[column].unique())
        hint = suggest(name, known) if known else "It has none at all."
        raise InputError(f"The result has no {what} for {name!r}. {hint}")
    return rows


def axis_unit(quantity: str, values: ArrayLike) -> tuple[float, str]:
    """The divisor and the axis label for values of a quantity."""
    _, unit, base = QUANTITIES.get(quantity, ("", "", 1.0))
    if unit in ("tonnes", "fish"):
        return scaled(values, unit, base)
    return 1.0, unit.capitalize() or "In the model's units"


def series_name(quantity: str, age: Any = None) -> str:
    """A quantity in words, with its age if it has one."""
    name = QUANTITIES[quantity][0] if quantity in QUANTITIES else quantity
    return name if pd.isna(age) else f"{name}, age {age}"


def series_phrase(stock: str, quantity: str, age: Any) -> str:
    """A series within a sentence, such as ``Cod M2 at age 1``."""
    name = f"{stock} {SHORT_NAMES.get(quantity, quantity)}"
    return name if pd.isna(age) else f"{name} at age {age}"


def band(axes: Axes, x: ArrayLike, low: ArrayLike, high: ArrayLike, colour: Any) -> None:
    """A shaded interval. Its legend entry is `band_key`."""
    axes.fill_between(x, low, high, color=colour, alpha=BAND_ALPHA, linewidth=0)


def interval(axes: Axes, table: pd.DataFrame, name: str, colour: Any, scale: float = 1.0) -> None:
    """A column by year as a line, in the band of its `_low` and `_high` if there is one."""
    year = table["year"].to_numpy(float)
    if has_interval(table, name):
        low, high = table[[f"{name}_low", f"{name}_high"]].to_numpy(float).T / scale
        band(axes, year, low, high, colour)
    axes.plot(year, table[name].to_numpy(float) / scale, color=colour)


def has_interval(table: pd.DataFrame, name: str) -> bool:
    """Whether any value of a column has an interval."""
    return f"{name}_low" in table and bool(table[f"{name}_low"].notna().any())


def limit_to_estimates(axes: Axes, values: ArrayLike) -> None:
    """Cut off an interval so wide that it would flatten the estimates."""
    largest = np.nanmax(np.asarray(values, float), initial=0.0)
    if 0 < 2 * largest < axes.get_ylim()[1]:
        axes.set_ylim(top=2 * largest)


def estimates(
    axes: Axes,
    quantity: str,
    title: str,
    lines: Sequence[tuple[pd.DataFrame, Any]],
    observed: pd.Series | None = None,
) -> None:
    """A whole panel of one quantity: a line and a band for each table and colour, and any dots."""
    values = np.concatenate([table[quantity].to_numpy(float) for table, _ in lines])
    scale, unit = axis_unit(quantity, values)
    for table, colour in lines:
        interval(axes, table, quantity, colour, scale)
    limit_to_estimates(axes, values / scale)
    if observed is not None:
        axes.plot(observed / scale, "o", color=REFERENCE, ms=2.5)
    over_years(axes, title, unit)


def baseline(axes: Axes, value: float = 0.0) -> None:
    """The level that values are judged from, such as 0 for residuals."""
    axes.axhline(value, color=REFERENCE, linewidth=0.8)


def diagonal(axes: Axes) -> None:
    """The line on which both axes agree."""
    axes.axline((0, 0), slope=1, color=REFERENCE, linewidth=0.8)


def limit_line(axes: Axes, value: float, *, upright: bool = False, **style: Any) -> None:
    """A reference point, or another level that should not be crossed."""
    (axes.axvline if upright else axes.axhline)(value, **(_LIMIT | style))


def limit_key(label: str, **style: Any) -> Artist:
    """The legend entry of `limit_line`."""
    return line_key(label, **(_LIMIT | style))


def stock_and_recruits(axes: Axes, pairs: pd.DataFrame, curve: pd.DataFrame, colour: Any) -> None:
    """Recruits against the SSB that spawned them. Both tables have `ssb` and `recruits`."""
    x_scale, x_unit = axis_unit("ssb", pairs["ssb"])
    y_scale, y_unit = axis_unit("recruits", pairs["recruits"])
    axes.plot(pairs["ssb"] / x_scale, pairs["recruits"] / y_scale, "o", color=colour)
    axes.plot(curve["ssb"] / x_scale, curve["recruits"] / y_scale, color=REFERENCE, linewidth=1)
    axes.set(xlabel=f"SSB ({x_unit.lower()})", ylabel=y_unit, xlim=(0, None), ylim=(0, None))
    axes.locator_params(axis="x", nbins=4)
    set_title(axes, "Recruits against SSB" + (", with curve" if len(curve) else ""))


def stack(axes: Axes, wide: pd.DataFrame, fills: Mapping[Any, Mapping[str, Any]]) -> None:
    """The columns of a table by year, as areas on top of each other."""
    tops = wide.fillna(0.0).to_numpy(float).cumsum(axis=1)
    for i, name in enumerate(wide.columns):
        axes.fill_between(wide.index, tops[:, i - 1] if i else 0.0, tops[:, i], **fills[name])
    axes.margins(x=0)


def fill_key(fills: Mapping[str, Mapping[str, Any]], names: Iterable[str]) -> list[Artist]:
    """Legend entries for areas and bars."""
    return [Patch(label=name, **fills[name]) for name in names]


def age_colours(ages: Iterable[Any]) -> dict[Any, Any]:
    """A colour for each age, from dark for the youngest."""
    distinct = sorted(set(ages))
    return dict(zip(distinct, ordered_colours(len(distinct)), strict=True))


def age_key(colours: Mapping[int, Any]) -> list[Artist]:
    """Legend entries for ages."""
    return [line_key(f"age {age}", colour, linewidth=4) for age, colour in colours.items()]


def by_age(axes: Axes, wide: pd.DataFrame, colours: Mapping[Any, Any], **style: Any) -> None:
    """A line for each column of a table by year and age."""
    year, values = wide.index.to_numpy(float), wide.to_numpy(float)
    style = {"linewidth": 1.1} | style
    for age, line in zip(wide.columns, values.T, strict=True):
        axes.plot(year, line, color=colours[age], **style)


def log_axis(axes: Axes, which: str = "y") -> None:
    """A logarithmic axis with a few plain labels."""
    axes.set(**{f"{which}scale": "log"})
    axis = axes.yaxis if which == "y" else axes.xaxis
    low, high = axis.get_view_interval()
    if high > 7 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,), numticks=6))
    else:
        axis.set_major_locator(MaxNLocator(4))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(tick_label))


def normal_quantiles(axes: Axes, residuals: ArrayLike, title: str) -> None:
    """Sorted residuals against what a standard normal would give."""
    z = np.asarray(residuals, float)
    z = np.sort(z[np.isfinite(z)])
    diagonal(axes)
    axes.plot(ndtri((np.arange(len(z)) + 0.5) / len(z)), z, ".", color=COLOURS[0])
    axes.set(xlabel="Standard normal quantile", ylabel="Residual (sd)")
    set_title(axes, title)
