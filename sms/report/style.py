"""The one look of every plot.

Figures are plain `Figure` objects, so pyplot's state and backend are never touched.
Decorate each plotting function with ``@styled()``.
"""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import IO, Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sms.io.writing import StrPath

# Okabe and Ito's palette, which people with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#F0E442")
REFERENCE = "#222222"  # observations, published values, the truth
WARNING = "#B2182B"
BAND_ALPHA = 0.2
OTHER = "#D4D4D4"  # other food, and species that are pooled

# Paul Tol's muted scheme, adapted. Beyond twelve species, hatching tells them apart.
_SPECIES = (
    *("#332288", "#66BBEE", "#CC6677", "#117733", "#0072B2", "#D9C462"),
    *("#44AA99", "#882255", "#E69F00", "#AA4499", "#999933", "#661100"),
)
_HATCHES = ("", "////", "....", "xxxx")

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
    "hatch.linewidth": 0.6,
    "grid.color": "#E8E8E8",
    "font.size": 9,
    "figure.titlesize": 12,
    "figure.labelsize": 10,
    "legend.frameon": False,
    "lines.linewidth": 1.5,
    "lines.markersize": 3,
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
    """A figure with `count` panels in rows, each of `size` inches, laid out to fit any labels."""
    columns = max(min(columns, count), 1)
    rows = max(math.ceil(count / columns), 1)
    figure = Figure((max(size[0] * columns, 6.0), size[1] * rows + 0.9), layout="constrained")
    if title:
        figure.suptitle(title)
    return figure, [figure.add_subplot(rows, columns, i + 1) for i in range(count)]


def species_colours(names: Iterable[str]) -> dict[str, str]:
    """The colour of each species. Pass all names, stocks first, to get the same every time."""
    # The third dozen is shifted: in the North Sea it holds the seal, which eats what cod eats.
    return {name: _SPECIES[(i + 5 * (i // 24)) % len(_SPECIES)] for i, name in enumerate(names)}


def species_fills(names: Iterable[str]) -> dict[str, dict[str, Any]]:
    """The same colours as keywords for bars and areas, hatched where a colour comes again."""
    return {
        name: {
            "facecolor": colour,
            "hatch": _HATCHES[i // len(_SPECIES) % len(_HATCHES)] or None,
            "edgecolor": "white",
            "linewidth": 0,
        }
        for i, (name, colour) in enumerate(species_colours(names).items())
    }


def ordered_colours(count: int) -> list[Any]:
    """Colours from dark to light, for ages or peels."""
    return [mpl.colormaps["viridis"](0.9 * i / max(count - 1, 1)) for i in range(count)]


class VisibleTicks(MaxNLocator):
    """Leaves out the tick beyond each end, which is never drawn but is slow to make."""

    def tick_values(self, vmin: float, vmax: float) -> Any:
        ticks = np.asarray(super().tick_values(vmin, vmax))
        return ticks[np.abs(ticks - (vmin + vmax) / 2) <= 0.5001 * abs(vmax - vmin)]


def year_axis(axes: Axes) -> None:
    """Put the ticks of the horizontal axis on whole years."""
    axes.xaxis.set_major_locator(VisibleTicks(5, integer=True, steps=[1, 2, 5, 10]))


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


def save_figure(
    figure: Figure, path: StrPath | IO[bytes], *, format: str | None = None, dpi: int = 130
) -> None:
    """Save a figure in the format of the file's ending, such as .png, .svg or .pdf."""
    # Ticks are made only now, so this needs the style too.
    with styled():
        figure.savefig(path, format=format, dpi=dpi)
