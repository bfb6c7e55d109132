"""LB-SPR on the page."""

from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from sms.datalimited.lbspr import Fit
from sms.datalimited.lbspr.fit import BAND, QUANTITIES, TARGET
from sms.report import marks
from sms.report.datalimited import common
from sms.report.layout import dot_key, grid, line_key, over_years, set_title
from sms.report.parts import Chapter, Item, Plot, Section, Table
from sms.report.style import COLOURS, OTHER, REFERENCE, WARNING, styled

__all__ = ["plot_lengths", "plot_spr"]

_PANELS = {
    "spr": ("Spawning potential ratio", "Share of unfished"),
    "f_over_m": ("F/M", "Ratio"),
    "sl50": ("Length at 50 % selection", "Length"),
}


@styled()
def plot_spr(fit: Fit) -> Figure:
    """SPR, F/M and SL50 by year."""
    table, year = fit.summary, fit.summary["year"]
    flagged = table[table["flag"] != ""]
    key = [dot_key("estimate, with 95 % interval", COLOURS[0]), line_key("smoothed")]
    key += [marks.limit_key("reference")]
    key += [line_key("doubtful", WARNING, marker="x", ls="", ms=7)] * (not flagged.empty)
    figure, axes = grid(3, fit._title, converged=fit.converged, key=key)
    axes[0].axhspan(*BAND, color=WARNING, alpha=0.08, linewidth=0)
    marks.limit_line(axes[0], TARGET)
    marks.limit_line(axes[1], 1.0)
    for panel, (name, labels) in zip(axes, _PANELS.items(), strict=True):
        panel.vlines(year, table[f"{name}_low"], table[f"{name}_high"], linewidth=0.8)
        panel.plot(year, table[name], "o", color=COLOURS[0])
        panel.plot(year, table[f"{name}_smooth"], color=REFERENCE)
        panel.plot(flagged["year"], flagged[name], "x", color=WARNING, ms=7)
        marks.limit_to_estimates(panel, [*table[name], 0.4])
        over_years(panel, *labels)
    return figure


@styled()
def plot_lengths(fit: Fit, *, years: int = 12) -> Figure:
    """The observed and fitted lengths of the last years."""
    shares = fit.shares[fit.shares["year"].isin(fit.summary["year"].tail(years))]
    seen = shares["length"][shares["observed"] > 0]
    key = [line_key("observed", OTHER, linewidth=6), line_key("fitted", COLOURS[0])]
    count, title = shares["year"].nunique(), "Lengths of the catch"
    figure, axes = grid(count, title, converged=fit.converged, key=key, columns=4, height=1.8)
    for panel, (year, rows) in zip(axes, shares.groupby("year"), strict=True):
        panel.fill_between(rows["length"], rows["observed"], step="mid", color=OTHER, linewidth=0)
        panel.plot(rows["length"], rows["fitted"])
        panel.set(xlabel="Length", ylabel="Share", xlim=(0.8 * seen.min(), seen.max()), ylim=0)
        set_title(panel, str(year))
    return figure


def chapter(path: Path) -> Chapter:
    """What the page says of a saved fit."""
    fit = Fit.load(path)
    note = "The intervals take each year's total as its sample size; raised numbers shrink them."
    shown = fit.summary[["year", *QUANTITIES, "spr_low", "spr_high", "spr_smooth", "flag"]]
    items: list[Item] = [
        Plot("SPR and F/M", partial(plot_spr, fit), note),
        Plot("Fit to the lengths", partial(plot_lengths, fit), "Two peaks or a dome fit badly."),
        Table("Estimates", shown, decimals=3),
        Table("Estimates in full", fit.summary, rows=0),
        Table("Observed and fitted shares", fit.shares, rows=0),
        common.settings_table(fit),
    ]
    return Chapter(fit._title, common.findings(fit), [Section(common.STATUS, items)], fit.converged)
