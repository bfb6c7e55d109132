"""Each function takes the result of a diagnostic."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sms.diagnostics import Jitter, LeaveOut, Profile, Retro, SelfTest
from sms.diagnostics.refit import BASE
from sms.diagnostics.result import Diagnostic, side_by_side
from sms.errors import InputError
from sms.report import marks
from sms.report.layout import dot_key, grid, line_key, set_title
from sms.report.maps import Map, heat_maps
from sms.report.overlay import distinct_lines, overlay
from sms.report.style import COLOURS, REFERENCE, WARNING, ordered_colours, styled

RHO_LIMIT = 0.2
RETRO_YEARS = 15  # shown before the shortest peel ends
MOST_NAMED = 5
RISE_95 = 1.92  # of the objective, at the ends of a 95 % profile interval


def _series(result: Diagnostic, stock: str | None) -> tuple[str, pd.DataFrame]:
    stock = str(result.series[result.unit].iloc[0]) if stock is None else stock
    return stock, marks.rows_of(result.series, result.unit, stock, "series")


def _base_converged(result: Diagnostic) -> bool:
    return bool(result.runs["converged"].iloc[0])


def by_stock(result: Diagnostic, table: pd.DataFrame, column: str) -> pd.DataFrame:
    """One column with stocks in rows, and quantities and ages in columns."""
    table = table.assign(quantity=table["quantity"].replace(marks.SHORT_NAMES))
    return side_by_side(table, result.unit, column).set_index(result.unit)


@styled()
def plot_retro(retro: Retro, stock: str | None = None, *, years: int = RETRO_YEARS) -> Figure:
    """The peels over the fit's interval, from `years` before the shortest ends; with Mohn's ρ."""
    stock, series = _series(retro, stock)
    peels = [run for run in series["run"].unique() if run != BASE]
    colours = ordered_colours(len(peels) + 1)[1:]
    figure = overlay(
        series,
        f"{stock}: retrospective",
        base=BASE,
        base_label="all years",
        named={run: {"color": c, "marker": "o"} for run, c in zip(peels, colours, strict=True)},
        since=series.groupby("run")["year"].max().min() - years,
    )
    for row in retro.mohn_rho[retro.mohn_rho[retro.unit] == stock].itertuples():
        title = marks.series_name(str(row.quantity), row.age)
        for axes in figure.axes:
            if axes.get_title("left") == title and pd.notna(row.rho):
                set_title(axes, f"{title}: ρ = {row.rho:z.2f}".replace("-", "−"))
    return figure


@styled()
def plot_mohn_rho(retro: Retro) -> Figure:
    """Mohn's ρ of every stock and quantity."""
    rho = by_stock(retro, retro.mohn_rho, "rho")
    shown = Map(rho, "", "Mohn's ρ: peel / fit − 1", "RdBu_r", (-0.5, 0.5), "z.2f")
    return heat_maps([shown], "Retrospective bias", converged=_base_converged(retro))


@styled()
def plot_peel_likelihood(retro: Retro) -> Figure:
    """Each stock's likelihood per observation in each peel, less that in the fit.

    A peel that has fallen into another optimum stands out.
    """
    if retro.likelihood.empty:
        raise InputError("This model does not split its likelihood by stock.")
    sums = retro.likelihood.groupby([retro.unit, "run"], sort=False)[["value", "n"]].sum()
    mean = (sums["value"] / sums["n"].where(sums["n"] > 0)).unstack("run")
    mean = mean.reindex(index=retro.likelihood[retro.unit].unique(), columns=retro.runs["run"])
    change = mean.drop(columns=BASE).sub(mean[BASE], axis=0).dropna(how="all")
    unit = "Change of the negative log-likelihood per observation"
    shown = Map(change, "", unit, "RdBu_r", (-0.2, 0.2), "z.3f")
    return heat_maps([shown], "Likelihood of the peels", converged=_base_converged(retro))


@styled()
def plot_refits(result: Jitter | SelfTest, stock: str | None = None) -> Figure:
    """The series of every start of a jitter, or of every replicate of a self-test."""
    stock, series = _series(result, stock)
    if isinstance(result, Jitter):
        title, base, crowd = "jitter", "the fit", "refits from other starts"
    else:
        title, base, crowd = "self-test", "the fit, which is the truth", "fits to simulated data"
    return overlay(
        series, f"{stock}: {title}", base=BASE, base_label=base, named={}, crowd_label=crowd
    )


@styled()
def plot_jitter(jitter: Jitter) -> Figure:
    """The objective that each start reached, less that of the fit."""
    runs = jitter.runs
    change = (runs["objective"] - runs["objective"].iloc[0]).to_numpy()[1:]
    good, start = runs["converged"].to_numpy(bool)[1:], np.arange(1, len(runs))
    key = [dot_key("converged", COLOURS[0], ms=6), line_key("the fit", linewidth=0.8)]
    key += [] if good.all() else [line_key("not converged", WARNING, marker="x", ls="", ms=6)]
    figure, (axes,) = grid(1, "Jitter", converged=_base_converged(jitter), key=key)
    marks.baseline(axes)
    axes.plot(start[good], change[good], "o", color=COLOURS[0], ms=6)
    axes.plot(start[~good], change[~good], "x", color=WARNING, ms=6)
    low, high = axes.get_ylim()
    axes.set(xlabel="Start", ylabel="Objective − the fit's", ylim=(min(low, -1), max(high, 1)))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


@styled()
def plot_bias(test: SelfTest) -> Figure:
    """A self-test's bias, and how often its 95 % intervals hold the truth, over all years."""
    if test.bias.empty:
        raise InputError("No replicate of the self-test converged.")
    bias, coverage = (100 * by_stock(test, test.bias, name) for name in ("bias", "coverage"))
    maps = [Map(bias, "Bias", "% of the truth", "RdBu_r", (-30, 30), "z.0f")]
    if coverage.notna().any(axis=None):
        unit = "% that hold the truth"
        maps.append(Map(coverage, "Coverage of 95 % intervals", unit, "YlOrBr_r", (50, 95)))
    title = f"Self-test of {test.bias['replicates'].max()} replicates"
    return heat_maps(maps, title, converged=_base_converged(test))


@styled()
def plot_profile(profile: Profile) -> Figure:
    """The rise of the objective along each profiled parameter."""
    curves = profile.curve.groupby("parameter", sort=False)
    key = [line_key("profile", COLOURS[0], marker="o"), line_key("95 % limit", ls="--", lw=0.8)]
    if not profile.curve["converged"].all():
        key.append(line_key("not converged", WARNING, marker="x", ls="", ms=6))
    figure, axes = grid(
        len(curves), "Likelihood profile", converged=_base_converged(profile), key=key, height=2.8
    )
    for panel, (name, curve) in zip(axes, curves, strict=True):
        good, bad = curve[curve["converged"]], curve[~curve["converged"]]
        panel.axhline(RISE_95, color=REFERENCE, linestyle="--", linewidth=0.8)
        panel.plot(good["value"], good["change"], "o-", color=COLOURS[0])
        panel.plot(bad["value"], bad["change"], "x", color=WARNING, ms=6)
        panel.set(xlabel="Value of the parameter", ylabel="Objective − the fit's")
        panel.locator_params(axis="x", nbins=5)
        set_title(panel, str(name))
    return figure


@styled()
def plot_leave_out(result: LeaveOut, stock: str | None = None) -> Figure:
    """A stock's series without each part of the data. The parts that move it most are named."""
    stock, series = _series(result, stock)
    own = result.changes[(result.changes[result.unit] == stock) & result.changes["converged"]]
    sizes = own["largest"].abs().groupby(own["run"]).max()
    most = sizes.nlargest(MOST_NAMED + (len(sizes) == MOST_NAMED + 1))
    return overlay(
        series,
        f"{stock}: with one part of the data left out",
        base=BASE,
        base_label="all data",
        named=distinct_lines(list(most.index)),
        crowd_label="other parts",
    )
