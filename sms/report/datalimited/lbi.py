"""The length-based indicators on the page."""

from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from sms.datalimited.lbi import LABELS, LIMITS, Indicators
from sms.report.datalimited.common import STATUS, findings, settings_table
from sms.report.layout import grid, line_key, over_years
from sms.report.maps import label_cells
from sms.report.marks import limit_key, limit_line
from sms.report.parts import Chapter, Item, Plot, Section, Table
from sms.report.style import COLOURS, REFERENCE, panels, styled

__all__ = ["plot_indicators", "plot_traffic_lights"]

_RED, _GREEN = "#F4A6A0", "#BFE6CF"


@styled()
def plot_traffic_lights(result: Indicators, *, years: int = 3) -> Figure:
    """The indicators of the last years, coloured by whether they meet their limits."""
    table = result.traffic_table(years=years)
    green = table.map(lambda text: str(text).endswith("green")).to_numpy(float)
    figure, (axes,) = panels(1, size=(9.9, 0.4 * len(table)))
    colours = ListedColormap([_RED, _GREEN])
    axes.pcolormesh(green, cmap=colours, vmin=0, vmax=1, edgecolors="white", linewidth=2)
    for (row, column), text in np.ndenumerate(table.to_numpy()):
        shown = text.replace("green", "✓").replace("red", "✗")
        axes.text(column + 0.5, row + 0.5, shown, ha="center", va="center", size=11)
    headings = [f"{LABELS[name]}\nlimit {limit:g}" for name, limit in LIMITS.items()]
    label_cells(axes, [str(year) for year in table.index], headings)
    axes.xaxis.tick_top()
    return figure


@styled()
def plot_indicators(result: Indicators) -> Figure:
    """Each indicator by year, with its limit and with other values of L∞ and L_mat."""
    cases = list(result.sensitivity["case"].unique())
    colours = dict(zip(cases, COLOURS, strict=False))
    key = [line_key("as given"), *(line_key(c, colours[c], linewidth=1) for c in cases)]
    key.append(limit_key("limit: above is good"))
    figure, axes = grid(len(LIMITS), result._title, converged=True, key=key)
    for panel, (name, limit) in zip(axes, LIMITS.items(), strict=True):
        own = result.summary[name].to_numpy()
        varied = result.sensitivity[result.sensitivity["indicator"] == name]
        for case, rows in varied.groupby("case"):
            if not np.allclose(rows["value"], own):
                panel.plot(rows["year"], rows["value"], ".-", c=colours[case], lw=1, ms=2)
        panel.plot(result.summary["year"], own, "o-", color=REFERENCE)
        limit_line(panel, limit)
        over_years(panel, LABELS[name], "Share" if name == "pmega" else "Ratio", from_zero=False)
    return figure


def chapter(path: Path) -> Chapter:
    """What the page says of a saved result."""
    result = Indicators.load(path)
    last = result.sensitivity[result.sensitivity["year"] == result.summary["year"].max()]
    cases = last.pivot_table("value", ["case", "linf", "lmat"], "indicator", sort=False)
    note = "The first two concern immature fish, the next two large fish, and the last two yield."
    items: list[Item] = [
        Plot("Traffic lights", partial(plot_traffic_lights, result), note),
        Plot("Indicators by year", partial(plot_indicators, result)),
        Table("Sensitivity in the last year", cases.rename(columns=LABELS), decimals=2),
        Table("All indicators", result.summary, "Lengths are in the unit of the data.", rows=0),
        Table("Sensitivity in all years", result.sensitivity, rows=0),
        settings_table(result),
    ]
    return Chapter(result._title, findings(result), [Section(STATUS, items)])
