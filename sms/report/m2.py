"""Predation mortality beside values to compare it with."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from sms.report.style import (
    BAND_ALPHA,
    COLOURS,
    REFERENCE,
    mark_unconverged,
    panels,
    styled,
    year_axis,
)


@styled()
def plot_m2(
    mortality: pd.DataFrame,
    reference: pd.DataFrame,
    *,
    reference_label: str,
    title: str,
    converged: bool,
    ages: Sequence[int] = (0, 1, 2),
) -> Figure:
    """Annual M2 as lines with intervals, and reference values as dots; a panel for each prey.

    Both tables have the columns species, year, age and M2. `mortality` is that of a fit.
    """
    shown = mortality[mortality["age"].isin(ages)]
    eaten = shown.loc[shown["M2"] > 0, "species"].unique()
    figure, axes = panels(len(eaten), columns=2 if len(eaten) == 4 else 3, title=title)
    colours = dict(zip(ages, COLOURS, strict=False))
    intervals = "M2_low" in shown and bool(shown["M2_low"].notna().any())
    for panel, species in zip(axes, eaten, strict=True):
        for age, colour in colours.items():
            line, dots = _series(shown, species, age), _series(reference, species, age)
            if intervals:
                band = line["year"], line["M2_low"], line["M2_high"]
                panel.fill_between(*band, color=colour, alpha=BAND_ALPHA, linewidth=0)
            panel.plot(line["year"], line["M2"], color=colour)
            panel.plot(dots["year"], dots["M2"], "o", color=colour, mec=REFERENCE, mew=0.5)
        panel.set_title(species)
        panel.set_ylim(bottom=0)
        year_axis(panel)
    figure.supylabel("Predation mortality M2, summed over the year")

    key: list[Artist] = [Line2D([], [], color=c, label=f"age {a}") for a, c in colours.items()]
    if intervals:
        key.append(Patch(color=REFERENCE, alpha=BAND_ALPHA, linewidth=0, label="95 % interval"))
    key.append(Line2D([], [], color=REFERENCE, marker="o", linestyle="", label=reference_label))
    figure.legend(handles=key, loc="outside lower center", ncols=len(key))
    mark_unconverged(figure, converged)
    return figure


def _series(table: pd.DataFrame, species: str, age: int) -> pd.DataFrame:
    return table[(table["species"] == species) & (table["age"] == age)].sort_values("year")
