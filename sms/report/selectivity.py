"""The random-walk selectivity model, with its cases side by side."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sms.assessment.selectivity.fit import CASES, LIKELY, Fit
from sms.diagnostics.residual_patterns import residual_patterns
from sms.report import chains, marks, residuals
from sms.report.diagnostics.sections import with_diagnostics
from sms.report.layout import band_key, dot_key, grid, line_key, over_years, set_title
from sms.report.parts import Chapter, Finding, Item, Level, Plot, Section, Table
from sms.report.style import COLOURS, styled

__all__ = [
    "plot_effort",
    "plot_reported_share",
    "plot_residuals",
    "plot_selectivity",
    "plot_status",
]

DIFFERENT = 1.25  # a ratio between the cases that is worth a look
_COLOURS = dict(zip(CASES, COLOURS, strict=False))
_LABELS = ["block", "survey", "year", "age"]  # a parameter's name repeats them
_STATUS, _SELECTIVITY, _EFFORT, _RESIDUALS = "Stock status", "Selectivity", "Effort", "Residuals"


def _by_case(table: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, str]]:
    """The rows and the colour of each case."""
    return ((rows, _COLOURS[str(case)]) for case, rows in table.groupby("case", sort=False))


def _panels(fit: Fit, count: int, title: str, *more: Artist) -> tuple[Figure, list[Axes]]:
    key = [*(line_key(CASES[case], _COLOURS[case]) for case in fit.cases), *(more or [band_key()])]
    return grid(count, f"{fit.inputs.settings.name}: {title}", converged=fit.converged, key=key)


@styled()
def plot_status(fit: Fit) -> Figure:
    """SSB, SSB relative to its base year, mean F and recruitment."""
    figure, axes = _panels(fit, 4, "posterior medians")
    for panel, name in zip(axes, ("ssb", "ssb_ratio", "mean_f", "recruits"), strict=True):
        marks.estimates(panel, name, marks.series_name(name), list(_by_case(fit.summary)))
    marks.baseline(axes[1], 1.0)
    over_years(axes[1], f"SSB relative to {fit.inputs.base_year}", "Ratio")
    return figure


@styled()
def plot_selectivity(fit: Fit) -> Figure:
    """Selectivity at age in the first, middle and last year of catches."""
    span = fit.inputs.catch_years
    figure, axes = _panels(fit, 3, "selectivity")
    for panel, year in zip(axes, (span[0], span[len(span) // 2], span[-1]), strict=True):
        for rows, colour in _by_case(fit.states[fit.states["year"] == year]):
            marks.band(
                panel, rows["age"], rows["selectivity_low"], rows["selectivity_high"], colour
            )
            panel.plot(rows["age"], rows["selectivity"], "o-", color=colour)
        set_title(panel, str(year))
        panel.set(xlabel="Age (years)", ylabel=f"F / F at age {fit.inputs.settings.reference_age}")
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    top = max(panel.get_ylim()[1] for panel in axes)
    for panel in axes:
        panel.set_ylim(0, top)
    return figure


@styled()
def plot_reported_share(fit: Fit) -> Figure:
    """The share of the catch that was reported, in the years where it is estimated."""
    table = marks.rows_of(fit.parameters, "block", "reported_share", "parameters")
    figure, (axes,) = _panels(fit, 1, "misreporting", line_key("95 % interval", linewidth=0.8))
    for i, (rows, colour) in enumerate(_by_case(table)):
        year = rows["year"].to_numpy(float) + 0.15 * (i - (len(fit.cases) - 1) / 2)
        axes.vlines(year, rows["low"], rows["high"], color=colour, linewidth=0.8)
        axes.plot(year, rows["value"], "o", color=colour, markersize=5)
    over_years(axes, "Reported catch / true catch", "Share")
    return figure


@styled()
def plot_effort(fit: Fit) -> Figure:
    """Median F, and what each regression on effort makes of it."""
    marks.rows_of(fit.regression, "term", "intercept", "regression on effort with a term")
    regressions = fit.regression.groupby("fleets", sort=False)
    key = dot_key("median F"), line_key("from effort")
    figure, axes = _panels(fit, len(regressions), "mean F and fishing effort", *key)
    mean_f = fit.summary.set_index(["case", "year"])["mean_f"]
    for panel, (fleets, table) in zip(axes, regressions, strict=True):
        for rows, colour in _by_case(table):
            slopes, first = rows[1:], rows.iloc[0]
            years = np.arange(first["first_year"], first["last_year"] + 1)
            effort = fit.inputs.effort.reindex(years)[slopes["term"]].to_numpy(float)
            panel.plot(years, first["estimate"] + effort @ slopes["estimate"], color=colour)
            panel.plot(years, mean_f.loc[first["case"]][years], "o", color=colour)
        over_years(panel, str(fleets), "Per year")
    return figure


@styled()
def plot_residuals(fit: Fit, case: str) -> Figure:
    """The residuals of the catches and of each survey."""
    table = marks.rows_of(fit.residuals, "case", case, "residuals")
    return residuals.bubble_figure(
        {str(name) or "Catch": rows for name, rows in table.groupby("survey", sort=False)},
        f"{CASES[case]}: residuals",
        column="residual",
        standardised="standardised",
        label="ln(observed / fitted)",
        typical=1.0,
        converged=fit.converged,
    )


def chapter(path: Path) -> Chapter:
    """The page's account of a saved fit."""
    fit = Fit.load(path)
    named = fit.residuals.assign(series=fit.residuals["survey"].replace("", "Catch"))
    patterns = residual_patterns(named, ["case", "series"], "standardised")
    findings = [
        chains.mixing_finding(mixing, f"{CASES[case]}: ")
        for case, mixing in sorted(fit.mixing.items(), key=lambda item: item[1].converged)
    ]
    findings += [*_status(fit), *(Finding("note", notice) for notice in fit.notices)]
    series = [f"{name}, {case}" for case, name in patterns[["case", "series"]].to_numpy()]
    findings += residuals.pattern_findings(patterns, series, "The residuals", _RESIDUALS)
    bubbles: list[Item] = [
        Plot(f"{CASES[case]}: residuals", partial(plot_residuals, fit, case)) for case in fit.cases
    ]
    sections = [
        Section(_STATUS, list(_status_items(fit))),
        Section(
            _SELECTIVITY,
            [
                Plot("Selectivity at age", partial(plot_selectivity, fit)),
                Table("N, F and selectivity", fit.states, "N is in thousands.", rows=0),
            ],
        ),
        Section(_EFFORT, list(_effort_items(fit))),
        Section(_RESIDUALS, [*bubbles, residuals.pattern_table("Residual patterns", patterns)]),
        Section(chains.SECTION, list(_chain_items(fit))),
    ]
    title = f"Random-walk selectivity: {fit.inputs.settings.name}"
    own = Chapter(title, findings, sections, fit.converged)
    return with_diagnostics(own, path, offered=("retro", "leave-out"))


def _last_year(fit: Fit) -> pd.DataFrame:
    return fit.summary[fit.summary["year"] == fit.inputs.catch_years[-1]].set_index("case")


def _status(fit: Fit) -> Iterator[Finding]:
    last = _last_year(fit)
    for case, below in last["p_below"].items():
        at_risk = fit.inputs.settings.limit_year and below > 1 - LIKELY
        yield Finding("look" if at_risk else "note", fit.status(str(case)), _STATUS)
    if len(last) == len(CASES):
        ssb, f = (last[name]["domed"] / last[name]["flat"] for name in ("ssb", "mean_f"))
        level: Level = "good" if max(ssb, 1 / ssb, f, 1 / f) < DIFFERENT else "look"
        text = f"Allowing a dome multiplies the last SSB by {ssb:.2f}, and mean F by {f:.2f}."
        yield Finding(level, text, _STATUS)


def _status_items(fit: Fit) -> Iterator[Item]:
    yield Plot("The stock in each case", partial(plot_status, fit))
    note = (
        "SSB is in tonnes and recruits in thousands. The ratio is to the SSB of "
        f"{fit.inputs.base_year}, and p_below is the probability that it is under 1."
    )
    last = _last_year(fit).drop(columns="year").filter(regex="(?<!_sd)$").T.rename_axis("quantity")
    yield Table(f"The stock in {fit.inputs.catch_years[-1]}", last.rename(columns=CASES), note)
    yield Table("The stock in every year", fit.summary, note, rows=0)
    if fit.inputs.settings.misreported_years:
        yield Plot("Reported share of the catch", partial(plot_reported_share, fit))


def _effort_items(fit: Fit) -> Iterator[Item]:
    if len(fit.regression):
        yield Plot("Mean F and effort", partial(plot_effort, fit))
        note = "Least squares of median F. It takes years as independent, so p is too small."
        yield Table("Regression of mean F on effort", fit.regression, note)


def _chain_items(fit: Fit) -> Iterator[Item]:
    shown = fit.draws.filter(regex=r"^(chain|draw|sigma_[fs])$|^(ssb|mean_f)\[")
    for case in fit.cases:
        title, draws = f"{CASES[case]}: the chains", shown[fit.draws["case"] == case]
        draw = partial(chains.plot_traces, draws, title, converged=fit.mixing[case].converged)
        yield Plot(title, draw, chains.TRACE_NOTE)
    yield from chains.chain_tables(fit.chains, fit.parameters.drop(columns=_LABELS))
