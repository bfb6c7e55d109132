"""Mean-length mortality on the page."""

from functools import partial
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sms.datalimited.mlz import Fit
from sms.datalimited.mlz.equations import F_GRID, yield_per_recruit
from sms.report import marks
from sms.report.datalimited import common
from sms.report.layout import band_key, dot_key, grid, line_key, over_years, set_title
from sms.report.parts import Chapter, Item, Plot, Section, Table
from sms.report.style import COLOURS, REFERENCE, styled

__all__ = ["plot_mortality"]


@styled()
def plot_mortality(fit: Fit) -> Figure:
    """Mean lengths, their residuals and Z; and yield per recruit if M is known."""
    table, known = fit.summary, not fit.reference.empty
    key = [dot_key("observed"), line_key("fitted", COLOURS[0]), band_key(colour=COLOURS[0])]
    key += [marks.limit_key("at F0.1"), dot_key("last F", COLOURS[1], ms=7)] * known
    figure, axes = grid(3 + known, fit._title, converged=fit.converged, key=key)
    axes[0].plot(table["year"], table["mean_length"], "o", color=REFERENCE)
    axes[0].plot(table["year"], table["fitted"])
    over_years(axes[0], f"Mean length from {fit.settings.lc:g}", "Length", from_zero=False)
    marks.baseline(axes[1])
    axes[1].plot(table["year"], table["residual"], "o", color=REFERENCE)
    over_years(axes[1], "Observed less fitted", "Length", from_zero=False)
    marks.interval(axes[2], table, "z", COLOURS[0])
    if known:
        m, f, f01 = fit.reference[["m", "f", "f01"]].iloc[0]
        marks.limit_line(axes[2], m + f01)
        _yield(axes[3], fit, m, f, f01)
    over_years(axes[2], "Total mortality Z", "Per year")
    return figure


def chapter(path: Path) -> Chapter:
    """What the page says of a saved fit."""
    fit = Fit.load(path)
    note = (
        "Mean length follows a change in Z only after some years. A run of residuals is a misfit."
    )
    items: list[Item] = [
        Plot("Mean length and mortality", partial(plot_mortality, fit), note),
        Table("Parameters", fit._parameter_text(), "Z is for a year; T is the time of a change."),
    ]
    if len(fit.models) > 1:
        items += [
            Table("Models", fit.models, "The lowest AIC is chosen.", decimals=2),
            Table("Parameters of each model", fit.candidates, rows=0),
        ]
    items += [Table("By year", fit.summary, rows=0), common.settings_table(fit)]
    return Chapter(fit._title, common.findings(fit), [Section(common.STATUS, items)], fit.converged)


def _yield(axes: Axes, fit: Fit, m: float, f: float, f01: float) -> None:
    own = fit.settings
    curve = yield_per_recruit(linf=own.linf, k=own.k, m=m, lc=own.lc or 0.0, b=own.b, t0=own.t0)
    curve = curve / curve.max()
    axes.plot(F_GRID, curve)
    marks.limit_line(axes, f01, upright=True)
    axes.plot(f, curve[abs(F_GRID - f).argmin()], "o", color=COLOURS[1], ms=7)
    axes.set(xlabel="F per year", ylabel="Share of the highest", xlim=(0, 2 * max(f, f01, 0.25)))
    set_title(axes, "Yield per recruit")
