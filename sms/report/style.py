"""The one look of every plot.

Figures are plain `Figure` objects, so pyplot's state and backend are never touched.
Decorate each plotting function with ``@styled()``.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sms.io.writing import StrPath

# Okabe and Ito's palette, which people with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#F0E442")
REFERENCE = "#222222"  # observations, published values, the truth
WARNING = "#B2182B"
BAND_ALPHA = 0.2

_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a name with two dollar signs is a name
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "grid.color": "#E8E8E8",
    "font.size": 9,
    "figure.titlesize": 12,
    "figure.labelsize": 10,
    "legend.frameon": False,
    "lines.linewidth": 1.5,
    "lines.markersize": 3,
    "savefig.dpi": 130,
    "svg.hashsalt": "sms",  # the same figure gives the same file
}


@contextmanager
def styled() -> Iterator[None]:
    """Apply the style to whatever is drawn inside. Serves as a decorator too."""
    with mpl.rc_context(_STYLE):
        yield


def panels(
    count: int, *, columns: int = 3, size: tuple[float, float] = (3.3, 2.4), title: str = ""
) -> tuple[Figure, list[Axes]]:
    """A figure with `count` panels in rows, each of `size` inches."""
    columns = max(min(columns, count), 1)
    rows = max(math.ceil(count / columns), 1)
    figure = Figure((max(size[0] * columns, 6.0), size[1] * rows + 0.9), layout="constrained")
    if title:
        figure.suptitle(title)
    return figure, [figure.add_subplot(rows, columns, i + 1) for i in range(count)]


def year_axis(axes: Axes) -> None:
    """Put the ticks of the horizontal axis on whole years."""
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))


def mark_unconverged(figure: Figure, converged: bool) -> None:
    """Write across a figure that its fit did not converge, if so."""
    if not converged:
        figure.text(
            0.5,
            0.5,
            "NOT CONVERGED",
            color=WARNING,
            alpha=0.35,
            fontsize=40,
            rotation=20,
            ha="center",
            va="center",
        )


def save_figure(figure: Figure, target: StrPath | IO[bytes], format: str | None = None) -> None:
    """Render a figure. Ticks are made only now, so this needs the style too."""
    with styled():
        figure.savefig(target, format=format)
