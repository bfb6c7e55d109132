"""What is drawn in a panel, whatever the model."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator
from numpy.typing import ArrayLike
from scipy.special import ndtri

from sms.errors import InputError
from sms.io.tables import suggest
from sms.report.layout import WIDTH, line_key, scaled, set_title, shortened, tick_label
from sms.report.style import (
    BAND_ALPHA,
    COLOURS,
    REFERENCE,
    mark_unconverged,
    ordered_colours,
    panels,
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


def interval(axes: Axes, table: pd.DataFrame, name: str, colour: Any, scale: float = 1.0) -> None:
    """A column by year as a line, in the band of its `_low` and `_high` if there is one."""
    year = table["year"].to_numpy(float)
    if has_interval(table, name):
        low, high = table[[f"{name}_low", f"{name}_high"]].to_numpy(float).T / scale
        axes.fill_between(year, low, high, color=colour, alpha=BAND_ALPHA, linewidth=0)
    axes.plot(year, table[name].to_numpy(float) / scale, color=colour)


def has_interval(table: pd.DataFrame, name: str) -> bool:
    """Whether any value of a column has an interval."""
    return f"{name}_low" in table and bool(table[f"{name}_low"].notna().any())


def limit_to_estimates(axes: Axes, values: ArrayLike) -> None:
    """Cut off an interval so wide that it would flatten the estimates."""
    largest = np.nanmax(np.asarray(values, float), initial=0.0)
    if 0 < 2 * largest < axes.get_ylim()[1]:
        axes.set_ylim(top=2 * largest)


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
    axes.axline((0, 0), slope=1, color=REFERENCE, linewidth=0.8)
    axes.plot(ndtri((np.arange(len(z)) + 0.5) / len(z)), z, ".", color=COLOURS[0])
    axes.set(xlabel="Standard normal quantile", ylabel="Residual (sd)")
    set_title(axes, title)


def stepped(colours: str) -> Colormap:
    """A colour map in steps that can be told apart, and that a PNG's palette keeps."""
    return mpl.colormaps[colours].resampled(15)


class Map(NamedTuple):
    """A table to show as coloured cells with their numbers."""

    table: pd.DataFrame
    title: str
    unit: str
    colours: str
    limits: tuple[float, float]
    cell_format: str = ".0f"


def heat_maps(maps: Sequence[Map], title: str, *, converged: bool) -> Figure:
    """Tables side by side, or one above the other if they are wide."""
    rows, columns = np.max([shown.table.shape for shown in maps], axis=0)
    across = 1 if columns > 14 else len(maps)
    size = WIDTH / across, 0.23 * rows + 1.3
    figure, axes = panels(len(maps), columns=across, size=size, title=title)
    for panel, shown in zip(axes, maps, strict=True):
        scale = _heat_map(panel, shown)
        bar = figure.colorbar(
            scale, ax=panel, location="bottom", extend="both", aspect=70 // across
        )
        bar.set_label(shown.unit)
        panel.set_title(shown.title)
    mark_unconverged(figure, converged)
    return figure


def _heat_map(axes: Axes, shown: Map) -> ScalarMappable:
    wide, cell_format = shown.table, shown.cell_format
    values = wide.to_numpy(float)
    norm = Normalize(*shown.limits)
    scale = ScalarMappable(norm, stepped(shown.colours))
    axes.pcolormesh(values, cmap=scale.cmap, norm=norm, edgecolors="white", linewidth=0.5)
    for row, column in zip(*np.nonzero(np.isfinite(values)), strict=True):
        value = values[row, column]
        light = np.dot(scale.to_rgba(value)[:3], (0.3, 0.6, 0.1)) > 0.5
        text = format(value, cell_format).replace("-", "−")
        style: dict[str, Any] = {"color": "black" if light else "white", "in_layout": False}
        axes.text(column + 0.5, row + 0.5, text, ha="center", va="center", size=7.5, **style)
    columns, rows = ([shortened(str(name)) for name in axis] for axis in wide.axes[::-1])
    slant: dict[str, Any] = {"rotation": 50, "ha": "right", "rotation_mode": "anchor"}
    crowded = len(columns) * max(map(len, columns)) > 36
    axes.set_xticks(np.arange(len(columns)) + 0.5, columns, **(slant if crowded else {}))
    axes.set_yticks(np.arange(len(rows)) + 0.5, rows)
    axes.invert_yaxis()
    axes.grid(False)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    return scale
