"""SPiCT on the page."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sms.datalimited.spict import Fit
from sms.datalimited.spict.checks import FAILED, WARNING
from sms.datalimited.spict.data import CATCH
from sms.datalimited.spict.equations import STOCK, growth
from sms.datalimited.spict.scenarios import TRIGGER
from sms.report import marks
from sms.report.datalimited import common
from sms.report.diagnostics.sections import TITLES, with_diagnostics
from sms.report.layout import (
    band_key,
    dot_key,
    grid,
    line_key,
    over_years,
    set_title,
    start_at_zero,
)
from sms.report.parts import Chapter, Finding, Item, Plot, Section, Table
from sms.report.style import COLOURS, REFERENCE, styled

__all__ = ["plot_production", "plot_residuals", "plot_states"]

CHECKS = "Acceptance checks"
_MASS = "Unit of the catches"
# The title, the unit, and the reference point that stands for 1.
_STATES = {
    "b": ("Biomass", _MASS, "Bmsy"),
    "f": ("F", "Per year", "Fmsy"),
    "b_bmsy": ("B/B_MSY", "Ratio", None),
    "f_fmsy": ("F/F_MSY", "Ratio", None),
}


@styled()
def plot_states(fit: Fit) -> Figure:
    """Biomass and F, as they are and over their reference points; and the catch and the path."""
    states, value = fit.states.rename(columns={"time": "year"}), fit.estimates["value"]
    key = [line_key("estimate", COLOURS[0]), line_key("projected at constant F", COLOURS[1])]
    key += [band_key(colour=COLOURS[0]), dot_key("observed"), marks.limit_key("at MSY")]
    key += [marks.limit_key("MSY B_trigger", linestyle=":")]
    figure, axes = grid(6, "SPiCT: the state of the stock", converged=fit.converged, key=key)
    past, ahead = states[~states["projected"]], states[states["year"] >= fit._last_time]
    for panel, name in zip((axes[0], axes[1], axes[3], axes[4]), _STATES, strict=True):
        title, unit, point = _STATES[name]
        level = value[point] if point else 1.0
        marks.interval(panel, past, name, COLOURS[0])
        marks.interval(panel, ahead, name, COLOURS[1])
        marks.limit_line(panel, level)
        if name.startswith("b"):
            marks.limit_line(panel, TRIGGER * level, linestyle=":")
        marks.limit_to_estimates(panel, [*states[name], level / 2])
        over_years(panel, title, unit)
    catches = fit.residuals[fit.residuals["series"] == CATCH]
    _observed_and_fitted(axes[2], catches)
    marks.limit_line(axes[2], value["MSY"])
    over_years(axes[2], "Catch for a year", _MASS)
    _path(axes[5], past)
    return figure


@styled()
def plot_residuals(fit: Fit) -> Figure:
    """Each series with its fit, and its one-step-ahead residuals."""
    series = fit.residuals.groupby("series", sort=False)
    key = [dot_key("observed"), line_key("fitted", COLOURS[0])]
    figure, axes = grid(3 * len(series), "SPiCT: the data", converged=fit.converged, key=key)
    for i, (name, rows) in enumerate(series):
        data, in_time, quantiles = axes[3 * i : 3 * i + 3]
        _observed_and_fitted(data, rows)
        over_years(data, str(name), "Unit of the data")
        marks.baseline(in_time)
        in_time.plot(rows["time"], rows["residual"], "o")
        in_time.set_xlim(data.get_xlim())
        over_years(in_time, "One step ahead", "Residual (sd)", from_zero=False)
        marks.normal_quantiles(quantiles, rows["residual"], "Against the normal")
    return figure


@styled()
def plot_production(fit: Fit) -> Figure:
    """The production curve, and the production that each year realised."""
    value, table = fit.estimates["value"], fit.production
    key = [line_key("from the curve", COLOURS[0]), dot_key("realised: catch + change in biomass")]
    figure, axes = grid(2, "SPiCT: surplus production", converged=fit.converged, key=key)
    b = np.linspace(1e-4, 1, 200) * max(value["K"], *table["mean_b"])
    rate = growth(np.log(b), np.log(value[list(STOCK)].to_numpy()))
    axes[0].plot(b, b * rate.full().ravel())
    axes[0].plot(table["mean_b"], table["realised"], "o", color=REFERENCE)
    axes[0].set(xlabel="Biomass", ylabel=_MASS)
    set_title(axes[0], "By biomass")
    axes[1].plot(table["year"], table["curve"])
    axes[1].plot(table["year"], table["realised"], "o", color=REFERENCE)
    over_years(axes[1], "By year", _MASS, from_zero=False)
    return figure


def chapter(path: Path) -> Chapter:
    """What the page says of a saved fit, and of the diagnostics that it holds."""
    fit = Fit.load(path)
    doubts = [
        Finding("bad" if row.result == FAILED else "look", f"{row.check}: {row.evidence}", CHECKS)
        for row in fit.checks[1:].itertuples()
        if row.result in (FAILED, WARNING)
    ]
    findings = common.findings(fit, sound=not (fit.checks["result"] == FAILED).any())
    sections = [
        Section(common.STATUS, _status(fit)),
        Section("Catch scenarios", _scenarios(fit)),
        Section(CHECKS, _checks(fit)),
    ]
    own = Chapter(fit._title, [*findings, *doubts], sections, fit.converged)
    spare = fit.residuals["series"].nunique() > 2  # it needs the catches and one other series
    return with_diagnostics(own, path, offered=[k for k in TITLES if spare or k != "leave-out"])


def _status(fit: Fit) -> list[Item]:
    note = "Low and high bound a 95 % interval. The ending d is deterministic, and s stochastic."
    return [
        Plot("Biomass and fishing mortality", partial(plot_states, fit)),
        Table("Estimates", fit.estimates, note),
        Table("Priors", fit.priors, "Each is lognormal; sd is that of the logarithm."),
        Table("States at the start of each year", fit.summary, rows=0),
        f"The reference points in use are {fit.settings.reference_points}.",
    ]


def _scenarios(fit: Fit) -> list[Item]:
    shown = ["scenario", "catch", "catch_low", "catch_high", "b", "f", "b_bmsy", "f_fmsy"]
    note = "States are those at the end of the year, and changes are percentages from its start."
    title = f"Scenarios for {fit.scenarios['year'].iloc[0]}"
    return [
        Table(title, fit.scenarios[[*shown, "b_change", "f_change"]], note),
        Table("Scenarios with all intervals", fit.scenarios, rows=0),
    ]


def _checks(fit: Fit) -> list[Item]:
    note = "Points far from the curve mean that process error drives the biomass."
    return [
        Table(
            CHECKS, fit.checks, "As made with the fit. Later diagnostics have their own sections."
        ),
        Plot("Data and residuals", partial(plot_residuals, fit)),
        Table("Tests of the residuals", fit.residual_tests, "Each is a p-value.", decimals=3),
        Table("Observations", fit.residuals, rows=0),
        Plot("Surplus production", partial(plot_production, fit), note),
    ]


def _observed_and_fitted(axes: Axes, rows: pd.DataFrame) -> None:
    """Catches and effort are shown as rates for a year, at the middle of their intervals."""
    duration = rows["duration"]
    middle, years = rows["time"] + duration / 2, duration.where(duration > 0, 1.0)
    axes.plot(middle, rows["fitted"] / years, color=COLOURS[0])
    axes.plot(middle, rows["observed"] / years, "o", color=REFERENCE)


def _path(axes: Axes, past: pd.DataFrame) -> None:
    axes.plot(past["b_bmsy"], past["f_fmsy"], color=COLOURS[0], linewidth=1)
    for _, row in past.iloc[[0, -1]].dropna(subset=["b_bmsy", "f_fmsy"]).iterrows():
        axes.plot(row["b_bmsy"], row["f_fmsy"], "s", color=COLOURS[0], ms=5)
        at = row["b_bmsy"], row["f_fmsy"]
        axes.annotate(str(int(row["year"])), at, (0, 5), textcoords="offset points", ha="center")
    marks.limit_line(axes, 1.0)
    marks.limit_line(axes, TRIGGER, upright=True, linestyle=":")
    axes.set(xlabel="B/B_MSY", ylabel="F/F_MSY", xlim=(0, 1.08 * axes.get_xlim()[1]))
    start_at_zero(axes)
    set_title(axes, "The path of the stock")
