"""ICES reference points."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sms.advice import ReferencePoints
from sms.advice.recruitment import Curves, expected_recruits
from sms.advice.refpoints.points import MEANINGS
from sms.advice.risk import PRECAUTIONARY
from sms.report.layout import band_key, dot_key, grid, line_key, over_years, scaled, set_title
from sms.report.marks import axis_unit, band, limit_to_estimates, rows_of
from sms.report.parts import Chapter, Finding, Plot, Section, Table
from sms.report.style import COLOURS, OTHER, REFERENCE, WARNING, styled

_RUNS = {"msy": "error, no rule", "rule": "error and advice rule", "lim": "neither, break at B_lim"}
_MARKS = {"fmsy": ("F_MSY", "-"), "fp05": ("F_p.05", "--"), "flim": ("F_lim", ":")}
_LABELS = {"fmsy": "F_MSY", "fp05": "F_p.05", "flim": "F_lim", "blim": "B_lim"}
_LABELS |= {"btrigger": "B_trigger"}


def _of(result: ReferencePoints, table: pd.DataFrame, stock: str | None) -> pd.DataFrame:
    return rows_of(table, "stock", stock or result.points.index[0], "reference points")


def _titled(result: ReferencePoints, title: str, stock: str | None) -> str:
    return f"{title}: {stock or result.points.index[0]}" if len(result.points) > 1 else title


@styled()
def plot_yield_curves(result: ReferencePoints, stock: str | None = None) -> Figure:
    """Landings, SSB, recruits and risk against target F. The default stock is the first."""
    curves = _of(result, result.curves, stock)
    points = _of(result, result.points.reset_index(), stock).iloc[0]
    runs = {name: curves[curves["run"] == name] for name in _RUNS}
    marks = {points[x]: mark for x, mark in _MARKS.items() if np.isfinite(points[x])}
    key = [line_key(label, colour) for label, colour in zip(_RUNS.values(), COLOURS, strict=False)]
    key += [band_key("90 % of the years", COLOURS[0]), line_key("B_lim, 5 % risk", WARNING)]
    key += [line_key(label, linestyle=style, linewidth=1) for label, style in marks.values()]
    title = _titled(result, "The long term at each target F", stock)
    figure, axes = grid(4, title, converged=result.converged, key=key, height=2.8)

    _medians(axes[0], runs, "landings", "Landings", "catch")
    scale = _medians(axes[1], runs, "ssb", "SSB", "ssb")
    axes[1].axhline(points["blim"] / scale, color=WARNING, linewidth=1)
    _medians(axes[2], runs, "recruits", "Recruits", "recruits")
    for rows, colour in zip(runs.values(), COLOURS, strict=False):
        axes[3].plot(rows["f"], rows["p_below_blim"], color=colour)
    axes[3].axhline(PRECAUTIONARY, color=WARNING, linewidth=1)
    axes[3].set_ylabel("Probability")
    set_title(axes[3], "Risk of an SSB below B_lim")
    for panel in axes:
        for f, (_, style) in marks.items():
            panel.axvline(f, color=REFERENCE, linestyle=style, linewidth=1)
        panel.set(xlabel="Target F", ylim=(0, None), xlim=(0, curves["f"].max()))
    return figure


def _medians(axes: Axes, runs: dict[str, pd.DataFrame], name: str, title: str, like: str) -> float:
    """Draw one quantity, and return the divisor of its axis."""
    first = runs["msy"]
    scale, unit = axis_unit(like, first[f"{name}_p50"])
    band(axes, first["f"], first[f"{name}_p05"] / scale, first[f"{name}_p95"] / scale, COLOURS[0])
    for rows, colour in zip(runs.values(), COLOURS, strict=False):
        axes.plot(rows["f"], rows[f"{name}_p50"] / scale, color=colour)
    limit_to_estimates(axes, first[f"{name}_p50"] / scale)
    axes.set_ylabel(unit)
    set_title(axes, title)
    return scale


@styled()
def plot_recruitment(result: ReferencePoints, stock: str | None = None) -> Figure:
    """Recruits against SSB with the fitted curves, and recruits per spawner by year."""
    pairs, fits, draws = (_of(result, x, stock) for x in (result.pairs, result.fits, result.draws))
    blim = _of(result, result.points.reset_index(), stock)["blim"].iloc[0]
    labels = [f"{fit.model} ({fit.weight:.0%})" for fit in fits.itertuples()]
    key = [line_key(label, colour) for label, colour in zip(labels, COLOURS, strict=False)]
    key += [band_key("90 % of the resampled curves"), line_key("B_lim", WARNING)]
    key += [] if pairs["used"].all() else [dot_key("not fitted", OTHER)]
    title = _titled(result, "Stock and recruitment", stock)
    figure, (curve, series) = grid(2, title, converged=result.converged, key=key, height=3.2)

    across, ssb_unit = scaled(pairs["ssb"], "tonnes")
    up, unit = axis_unit("recruits", pairs["recruits"])
    ssb = np.linspace(0, 1.05 * max(pairs["ssb"].max(), blim), 200)
    drawn = Curves(draws["model"].to_numpy(str), *draws[["a", "b", "sigma"]].to_numpy().T)
    low, high = np.quantile(drawn(ssb[:, None]), [0.05, 0.95], axis=1) / up
    band(curve, ssb / across, low, high, REFERENCE)
    for (form, a, b), colour in zip(fits[["model", "a", "b"]].to_numpy(), COLOURS, strict=False):
        curve.plot(ssb / across, expected_recruits(form, a, b, ssb) / up, color=colour)
    dots = np.where(pairs["used"], REFERENCE, OTHER)
    curve.scatter(pairs["ssb"] / across, pairs["recruits"] / up, c=dots)
    curve.axvline(blim / across, color=WARNING, linewidth=1)
    curve.set(xlabel=f"SSB, {ssb_unit.lower()}", ylabel=unit, xlim=(0, None), ylim=(0, None))
    set_title(curve, "Recruits")

    per_spawner = pairs["recruits"] / pairs["ssb"]
    series.plot(pairs["year"], per_spawner, color=OTHER, linewidth=1, zorder=1)
    series.scatter(pairs["year"], per_spawner, c=dots)
    over_years(series, "Recruits per spawner, by year of spawning", "Fish per kg of SSB")
    return figure


def describe(result: ReferencePoints) -> Chapter:
    """The chapter of the page."""
    settings, stocks = result.settings, [str(name) for name in result.points.index]
    spans = (
        "{}-{}".format(*settings[x]) for x in ("mean_f_ages", "biology_years", "selection_years")
    )
    about = (
        "Mean F is over ages {}. Biology is from {} and selection from {}. ".format(*spans)
        + "The advice error has F_cv {fcv:g} and φ {phi:g}. ".format(**settings)
        + "There are {replicates:,} replicates, with seed {seed}.".format(**settings)
    )
    values = result.points[list(MEANINGS)].T.rename_axis(index="point", columns=None)
    note = "Biomass and landings are in tonnes. An empty cell is a point outside the grid of F."
    table = Table("Reference points", values.assign(meaning=list(MEANINGS.values())), note)
    plots = [
        Plot(_titled(result, title, stock), partial(draw, result, stock))
        for stock in stocks
        for title, draw in (("Yield curves", plot_yield_curves), ("Recruitment", plot_recruitment))
    ]
    fits = Table("Stock-recruit curves", result.fits, "Weight is the share of resamples won.")
    sections = [
        Section("Points", [about, table]),
        Section("Curves", [*plots, fits, Table("Quantiles by F", result.curves, rows=0)]),
    ]
    return Chapter("Reference points", [_headline(result, stock) for stock in stocks], sections)


def _headline(result: ReferencePoints, stock: str) -> Finding:
    points = result.points.loc[[stock]].iloc[0].dropna()
    found = (
        f"{label} {points[x]:.3f}" if x in _MARKS else f"{label} {points[x]:,.0f} t"
        for x, label in _LABELS.items()
        if x in points
    )
    name = f"{stock}: " if len(result.points) > 1 else ""
    return Finding("note", f"{name}{', '.join(found)}.", "Points")
