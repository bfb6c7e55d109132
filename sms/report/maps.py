"""Tables drawn as coloured cells."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, Normalize
from matplotlib.figure import Figure

from sms.report.layout import WIDTH, shortened
from sms.report.style import mark_unconverged, panels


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
    label_cells(axes, rows, columns, **(slant if crowded else {}))
    return scale


def label_cells(axes: Axes, rows: Sequence[str], columns: Sequence[str], **style: Any) -> None:
    """Make a mesh read as a table, from the top down. `style` is that of the columns' names."""
    axes.set_xticks(np.arange(len(columns)) + 0.5, columns, **style)
    axes.set_yticks(np.arange(len(rows)) + 0.5, rows)
    axes.invert_yaxis()
    axes.grid(False)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
