"""How the model fits the stomach samples."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sms.diagnostics.diets import diet_residuals
from sms.errors import InputError
from sms.model import Fit
from sms.model.inputs.schema import SAMPLE
from sms.report import marks
from sms.report.layout import grid, line_key, set_title, shortened
from sms.report.maps import Map, heat_maps
from sms.report.multispecies.species import fills, in_order
from sms.report.style import REFERENCE, mark_unconverged, panels, styled

MOST_BARS = 32
_RESIDUALS = {
    "raw": ("Raw", "Observed − fitted share (0 to 1)"),
    "standardised": ("Standardised", "Residual (sd)"),
    "one_step": ("One step ahead", "Residual (sd)"),
}


def best_residual(diets: pd.DataFrame) -> str:
    """The column to judge the fit by: only a Dirichlet diet has one-step-ahead residuals."""
    return "one_step" if diets["one_step"].notna().any() else "standardised"


def mean_diets(diets: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Mean shares of each prey over the samples of each group. A prey that is absent counts 0."""
    samples = diets.drop_duplicates(list(SAMPLE)).groupby(by).size()
    totals = diets.groupby([*by, "prey"], sort=False)[["observed", "fitted"]].sum()
    return totals.div(samples.reindex(totals.droplevel("prey").index).to_numpy(), axis=0)


def diet_summary(fit: Fit) -> pd.DataFrame:
    """For each predator and prey: mean shares in per cent, and the mean and sd of the residuals."""
    diets = _all(fit)
    residuals = diets.groupby(["predator", "prey"])[best_residual(diets)]
    table = 100 * mean_diets(diets, ["predator"])
    return table.assign(
        difference=table["observed"] - table["fitted"],
        n=residuals.count(),
        mean_residual=residuals.mean(),
        sd_residual=residuals.std(),
    ).reset_index()


def _all(fit: Fit) -> pd.DataFrame:
    if fit.diets.empty:
        raise InputError("The fit has no stomach samples.")
    return diet_residuals(fit)


@styled()
def plot_diet(fit: Fit, predator: str) -> Figure:
    """Observed above fitted shares of the prey, as means over the predator's size classes."""
    own = marks.rows_of(fit.diets, "predator", predator, "stomach samples")
    seasonal = len(own.drop_duplicates(["year", "quarter"])) <= MOST_BARS
    shares = 100 * mean_diets(own, ["year", "quarter"] if seasonal else ["year"])
    names, painted = in_order(fit, own["prey"]), fills(fit)
    key = marks.fill_key(painted, names)
    figure, axes = grid(
        2, f"{predator}: diet", converged=fit.converged, key=key, columns=1, height=1.9
    )
    places = _bar_places(axes[1], shares.droplevel("prey").index.unique().sort_values())
    axes[0].set(xticks=[], xlim=axes[1].get_xlim())
    edges = (places[:, None] + [-0.42, -0.42, 0.42, 0.42]).ravel()
    for panel, column in zip(axes, ("observed", "fitted"), strict=True):
        wide = shares[column].unstack("prey").sort_index()[names].fillna(0.0)
        # One outline for each prey is far quicker to draw than a rectangle for each bar.
        raised = np.tile([0, 1, 1, 0], len(wide))
        tops = np.repeat(wide.to_numpy().cumsum(axis=1), 4, axis=0) * raised[:, None]
        for i, name in enumerate(names):
            panel.fill_between(edges, tops[:, i - 1] if i else 0.0, tops[:, i], **painted[name])
        panel.set(ylabel="% of the diet", ylim=(0, 100))
        panel.grid(False)
        set_title(panel, column.capitalize())
    return figure


def _bar_places(axes: Axes, times: pd.Index) -> np.ndarray:
    """Label the bars with their years, and their quarters if they have any. Return their places."""
    year = times.get_level_values("year").to_numpy()
    first = np.r_[True, year[1:] != year[:-1]]
    places = np.arange(len(times), dtype=float)
    if times.nlevels == 1:
        step = -(-len(year) // 16)
        axes.set_xticks(places[::step], map(str, year[::step]))
        axes.set_xlabel("Year")
    else:
        places += 0.6 * first.cumsum()
        quarters = times.get_level_values("quarter")
        labels = [f"Q{q}\n{y if f else ''}" for q, y, f in zip(quarters, year, first, strict=True)]
        axes.set_xticks(places, labels, size=8)
    margin = max(0.8, (8 - len(places)) / 2)
    axes.set_xlim(places[0] - margin, places[-1] + margin)
    return places


@styled()
def plot_diet_residuals(fit: Fit, predator: str) -> Figure:
    """Raw, standardised and one-step-ahead residuals by prey, with their means."""
    own = marks.rows_of(_all(fit), "predator", predator, "stomach samples")
    columns = [column for column in _RESIDUALS if own[column].notna().any()]
    names, painted = in_order(fit, own["prey"]), fills(fit)
    figure, axes = grid(
        len(columns),
        f"{predator}: diet residuals",
        converged=fit.converged,
        key=[line_key("Mean", "white", marker="D", mec=REFERENCE, ms=5)],
        height=1.3 + 0.16 * len(names),
        left=0.7,
    )
    place = pd.Index(names).get_indexer(pd.Index(own["prey"]))
    spread = 0.6 * own.groupby("prey")["year"].rank(method="first", pct=True) - 0.3
    colours = [painted[name]["facecolor"] for name in own["prey"]]
    for panel, column in zip(axes, columns, strict=True):
        panel.axvline(0, color=REFERENCE, linewidth=0.6)
        panel.scatter(own[column], place + spread, 9, colours, ec=REFERENCE, linewidths=0.2)
        means = own.groupby(place)[column].mean().dropna()
        panel.plot(means, means.index, "D", color="white", mec=REFERENCE, ms=5)
        panel.set(xlabel=_RESIDUALS[column][1], yticks=[], ylim=(len(names) - 0.4, -0.6))
        panel.locator_params(axis="x", nbins=4)
        panel.grid(False)
        set_title(panel, _RESIDUALS[column][0])
    axes[0].set_yticks(range(len(names)), [shortened(name, 18) for name in names])
    return figure


@styled()
def plot_diet_summary(fit: Fit) -> Figure:
    """The fit of every predator's diet at once: where a prey is eaten more or less than fitted."""
    table = diet_summary(fit)
    predators, prey = in_order(fit, table["predator"]), in_order(fit, table["prey"])
    kind = _RESIDUALS[best_residual(_all(fit))][0].lower()
    wide = table.pivot(index="predator", columns="prey").loc[predators]
    shares = pd.DataFrame(wide["difference"][prey])
    residuals = pd.DataFrame(wide["mean_residual"][prey]).dropna(axis=1, how="all")
    maps = [
        Map(shares, "Observed − fitted share", "Percentage points", "RdBu", (-15, 15), "z.0f"),
        Map(residuals, f"Residual, {kind}", "Standard deviations", "RdBu", (-2, 2), "z.1f"),
    ]
    title = "Mean diet fit, by predator (rows) and prey (columns)"
    return heat_maps(maps, title, converged=fit.converged)


@styled()
def plot_diet_checks(fit: Fit) -> Figure:
    """All samples together: observed against fitted shares, and the residuals' distribution."""
    diets = _all(fit)
    column, painted = best_residual(diets), fills(fit)
    key = marks.fill_key(painted, in_order(fit, diets["prey"]))
    figure, axes = grid(3, "All stomach samples", converged=fit.converged, key=key, height=3.1)
    colours = [painted[name]["facecolor"] for name in diets["prey"]]
    fitted = 100 * diets["fitted"]
    marks.diagonal(axes[0])
    axes[0].scatter(fitted, 100 * diets["observed"], 5, colours, linewidths=0)
    axes[0].set(xlabel="Fitted share (%)", ylabel="Observed share (%)")
    set_title(axes[0], "Observed against fitted")
    marks.baseline(axes[1])
    axes[1].scatter(fitted, diets[column], 5, colours, linewidths=0)
    axes[1].set(xlabel="Fitted share (%)", ylabel="Residual (sd)")
    marks.log_axis(axes[1], "x")
    set_title(axes[1], f"Residuals, {_RESIDUALS[column][0].lower()}")
    marks.normal_quantiles(axes[2], diets[column], "Their quantiles")
    return figure


@styled()
def plot_diet_precision(fit: Fit) -> Figure:
    """A histogram of the samples' Dirichlet precision α0 for each predator."""
    samples = fit.diets.drop_duplicates(list(SAMPLE)).dropna(subset="precision")
    if samples.empty:
        raise InputError("The fit has no diets with a Dirichlet likelihood.")
    names, painted = in_order(fit, samples["predator"]), fills(fit)
    figure, (axes,) = panels(1, size=(9.9, 0.26 * len(names) + 0.4))
    precision = samples["precision"]
    bins = np.geomspace(precision.min() / 1.2, precision.max() * 1.2, 50)
    labels = []
    for row, name in enumerate(names):
        counts = np.histogram(precision[samples["predator"] == name], bins)[0]
        heights = row - 0.85 * counts / counts.max()
        axes.stairs(heights, bins, baseline=row, fill=True, **painted[name])
        labels.append(f"{shortened(name, 24)} ({counts.sum()})")
    axes.set_yticks(range(len(names)), labels, va="bottom")
    axes.set(xlim=bins[[0, -1]], ylim=(len(names) - 0.8, -1), ylabel="Predator (samples)")
    axes.set_xlabel("Precision α0 of a sample (no unit; higher counts for more)")
    axes.set_title("Diet precision: histograms, each scaled to its highest bar", size=12)
    marks.log_axis(axes, "x")
    mark_unconverged(figure, fit.converged)
    return figure
