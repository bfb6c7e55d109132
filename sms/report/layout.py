"""Figures of many panels, with margins fixed in inches.

Measuring every label, as `style.panels` does, more than doubles the time to draw a page of several
hundred panels. Here the labels are kept short instead: see `scaled` and `set_title`.
"""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter
from numpy.typing import ArrayLike

from sms.report.style import BAND_ALPHA, REFERENCE, VisibleTicks, mark_unconverged, year_axis

WIDTH = 9.9
_LEFT, _RIGHT, _TOP, _BOTTOM = 0.74, 0.17, 0.3, 0.48  # around each panel
_TITLE_LINE, _KEY_LINE = 0.24, 0.2
_LETTER = 0.075  # a generous mean width of 9-point text
_MULTIPLES = ("", "thousand ", "million ", "billion ", "trillion ")


def grid(
    count: int,
    title: str,
    *,
    converged: bool,
    key: Sequence[Artist] = (),
    columns: int = 3,
    height: float = 2.3,
    left: float = 0.0,
) -> tuple[Figure, list[Axes]]:
    """Panels of `height` inches under a title, with a legend of `key` beneath.

    `left` is more room before the first column, for names.
    """
    columns = 2 if count == 4 and columns == 3 else max(min(columns, count), 1)
    rows, title_lines = math.ceil(count / columns), textwrap.wrap(title, 95)
    labels = [shortened(str(handle.get_label())) for handle in key]
    key_columns = _key_columns(labels)
    foot = math.ceil(len(key) / key_columns) * _KEY_LINE + (0.15 if key else 0.0)
    cell = (WIDTH - left) / columns, height
    total = len(title_lines) * _TITLE_LINE + 0.1 + rows * cell[1] + foot

    figure = Figure((WIDTH, total))
    figure.suptitle("\n".join(title_lines), x=0.1 / WIDTH, y=1 - 0.08 / total, ha="left")
    size = cell[0] - _LEFT - _RIGHT, height - _TOP - _BOTTOM
    axes = []
    for row, column in (divmod(i, columns) for i in range(count)):
        x, y = left + column * cell[0] + _LEFT, foot + (rows - 1 - row) * cell[1] + _BOTTOM
        axes.append(figure.add_axes((x / WIDTH, y / total, size[0] / WIDTH, size[1] / total)))
        _fix_labels(axes[-1], size)
    if key:
        spacing: dict[str, Any] = {"columnspacing": 1.2, "handletextpad": 0.5, "handlelength": 1.7}
        figure.legend(key, labels, loc="lower center", ncols=key_columns, **spacing)
    mark_unconverged(figure, converged)
    return figure, axes


def _key_columns(labels: Sequence[str]) -> int:
    """The columns of the legend with the fewest rows that fits."""
    widths = np.array([len(label) * _LETTER + 0.45 for label in labels])
    for rows in range(1, len(labels)):
        columns = math.ceil(len(labels) / rows)
        if sum(column.max() for column in np.array_split(widths, columns)) < WIDTH:
            return columns
    return 1


def _fix_labels(axes: Axes, size: tuple[float, float]) -> None:
    axes.set_title("", y=1.0)
    axes.xaxis.set_label_coords(0.5, -0.26 / size[1])
    axes.yaxis.set_label_coords(-0.54 / size[0], 0.5)
    axes.yaxis.set_major_locator(VisibleTicks(4, steps=[1, 2, 5, 10], min_n_ticks=3))
    axes.yaxis.set_major_formatter(FuncFormatter(tick_label))


def tick_label(value: float, _position: int | None = None) -> str:
    """A short number that needs no common factor, which would collide with the title."""
    text = f"{value:g}"
    if value and not 1e-3 <= abs(value) < 1e4:
        mantissa, exponent = f"{value:.3e}".split("e")
        text = f"{float(mantissa):g}e{int(exponent)}"
    return text.replace("-", "−")


def shortened(text: str, most: int = 48) -> str:
    """Text with its middle left out if it is too long. Names often differ at their ends."""
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-(most // 2 - 1) :]}"


def set_title(axes: Axes, title: str) -> None:
    """Give a panel a title that fits above it."""
    room = axes.get_position().width * WIDTH + _RIGHT
    title = shortened(title, int(room / (0.8 * _LETTER)))
    axes.set_title(title, y=1.0, fontsize=min(10, 9 * room / (_LETTER * max(len(title), 1))))


def over_years(axes: Axes, title: str, unit: str, *, from_zero: bool = True) -> None:
    """Label a finished panel that has years along the bottom."""
    set_title(axes, title)
    axes.set(xlabel="Year", ylabel=unit)
    year_axis(axes)
    axes.locator_params(axis="x", nbins=min(int(axes.get_position().width * WIDTH / 0.45), 8))
    if from_zero:
        start_at_zero(axes)


def start_at_zero(axes: Axes) -> None:
    """Start a finished panel at 0, with room above what it shows unless its top is set."""
    top = axes.get_ylim()[1]
    axes.set_ylim(0, max(top, 1.06 * axes.dataLim.ymax) if axes.get_autoscaley_on() else top)


def scaled(values: ArrayLike, unit: str, base: float = 1.0) -> tuple[float, str]:
    """A divisor that keeps tick labels short, and the unit that goes with it.

    `base` is how many of `unit` a value of 1 stands for.
    """
    numbers = np.asarray(values, float)
    largest = np.abs(numbers[np.isfinite(numbers)]).max(initial=0.0) * base
    power = min(int(math.log10(max(largest / 2, 1.0)) // 3), len(_MULTIPLES) - 1)
    return 1000.0**power / base, (_MULTIPLES[power] + unit).capitalize()


def line_key(label: str, colour: Any = REFERENCE, **style: Any) -> Artist:
    """A legend entry for a line."""
    return Line2D([], [], label=label, **({"color": colour} | style))


def dot_key(label: str, colour: Any = REFERENCE, **style: Any) -> Artist:
    """A legend entry for dots."""
    return line_key(label, colour, marker="o", linestyle="", **style)


def band_key(label: str = "95 % interval", colour: Any = REFERENCE) -> Artist:
    """A legend entry for a shaded interval."""
    return Patch(color=colour, alpha=BAND_ALPHA, linewidth=0, label=label)
