"""Who eats whom."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sms.errors import InputError
from sms.io.display import format_number
from sms.model import Fit
from sms.report import marks
from sms.report.layout import band_key, dot_key, grid, line_key, over_years, scaled, shortened
from sms.report.multispecies.species import POOLED, fills, in_order
from sms.report.multispecies.stocks import LOSS_FILLS, LOSSES
from sms.report.style import COLOURS, REFERENCE, mark_unconverged, panels, styled

MOST_NAMED = 8  # species in one stack; the smaller are pooled


def eaten(fit: Fit) -> pd.DataFrame:
    """The rows of `Fit.mortality` for the species and ages that are eaten at all."""
    largest = fit.mortality.groupby(["species", "age"])["M2"].transform("max")
    return fit.mortality[largest > 0]


@styled()
def plot_m2(
    fit: Fit,
    reference: pd.DataFrame | None = None,
    *,
    reference_label: str = "reference",
    title: str = "Predation mortality M2, summed over the year",
    ages: Sequence[int] | None = None,
) -> Figure:
    """Annual M2 with its interval, in a panel for each prey; by default at its youngest ages.

    `reference` has the columns species, year, age and M2, and is drawn as dots.
    """
    shown = eaten(fit)
    if ages is None:
        shown = shown[shown.groupby("species")["age"].rank(method="dense") <= 3]
    else:
        shown = shown[shown["age"].isin(ages)]
    if shown.empty:
        raise InputError("The fit has no predation mortality at these ages.")
    distinct = sorted(shown["age"].unique())
    colours = {age: COLOURS[i % len(COLOURS)] for i, age in enumerate(distinct)}
    key = [line_key(f"age {age}", colour) for age, colour in colours.items()]
    key += [band_key()] if marks.has_interval(shown, "M2") else []
    key += [] if reference is None else [dot_key(reference_label)]
    figure, axes = grid(shown["species"].nunique(), title, converged=fit.converged, key=key)
    for panel, (species, own) in zip(axes, shown.groupby("species", sort=False), strict=True):
        for age, line in own.groupby("age"):
            marks.interval(panel, line, "M2", colours[age])
            if reference is not None:
                dots = reference[(reference["species"] == species) & (reference["age"] == age)]
                panel.plot(dots["year"], dots["M2"], "o", c=colours[age], mec=REFERENCE, mew=0.5)
        over_years(panel, str(species), "M2 per year")
    return figure


@styled()
def plot_partial_m2(fit: Fit, species: str, *, ages: Sequence[int] | None = None) -> Figure:
    """M2 split by predator, with its interval; by default at up to six ages where it matters."""
    total = marks.rows_of(eaten(fit), "species", species, "predation mortality")
    mean = total.groupby("age")["M2"].mean()
    chosen = mean.index[mean >= 0.02 * mean.max()][:6] if ages is None else pd.Index(ages)
    if chosen.empty or not chosen.isin(mean.index).all():
        raise InputError(f"{species} is eaten at ages {', '.join(map(str, mean.index))} only.")
    parts = fit.m2_by_predator
    parts = parts[(parts["species"] == species) & parts["age"].isin(chosen)]
    # Each age counts alike in the choice of the predators to name.
    parts = _pooled(parts, "predator", parts["M2"] / parts["age"].map(mean))
    names, painted = in_order(fit, parts["predator"]), fills(fit)
    key = marks.fill_key(painted, names)
    if marks.has_interval(total, "M2"):
        key.append(line_key("95 % interval", linewidth=0.7))
    title = f"{species}: predation mortality M2, by predator"
    figure, axes = grid(len(chosen), title, converged=fit.converged, key=key)
    for panel, age in zip(axes, chosen, strict=True):
        whole = total[total["age"] == age].set_index("year")
        wide = parts[parts["age"] == age].pivot_table("M2", "year", "predator", "sum")
        marks.stack(panel, wide.reindex(whole.index, columns=in_order(fit, wide.columns)), painted)
        panel.plot(whole["M2_low"], color="white", linewidth=1.6)  # to show on dark areas
        panel.plot(whole[["M2_low", "M2_high"]], color=REFERENCE, linewidth=0.7)
        marks.limit_to_estimates(panel, whole["M2"])
        over_years(panel, f"Age {age}", "M2 per year")
    return figure


@styled()
def plot_eaten(fit: Fit, prey: str) -> Figure:
    """The tonnes of a prey that each predator eats, and their shares."""
    meals = marks.rows_of(fit.who_eats_whom, "prey", prey, "predators")
    return _meals(fit, meals, "predator", f"{prey}: who eats it")


@styled()
def plot_eats(fit: Fit, predator: str) -> Figure:
    """The tonnes of each modelled prey that a predator eats, and their shares."""
    meals = marks.rows_of(fit.who_eats_whom, "predator", predator, "prey")
    return _meals(fit, meals, "prey", f"{predator}: what it eats, without other food")


def _meals(fit: Fit, meals: pd.DataFrame, by: str, title: str) -> Figure:
    wide = _pooled(meals, by, meals["tonnes"]).pivot_table("tonnes", "year", by, "sum")
    wide = wide.reindex(fit.run.options.model_years, columns=in_order(fit, wide.columns))
    painted, total = fills(fit), wide.sum(axis=1)
    figure, axes = grid(
        2, title, converged=fit.converged, key=marks.fill_key(painted, wide.columns)
    )
    scale, unit = scaled(total, "tonnes")
    marks.stack(axes[0], wide / scale, painted)
    over_years(axes[0], "Biomass eaten", unit)
    marks.stack(axes[1], 100 * wide.div(total, axis=0), painted)
    over_years(axes[1], "Shares", "% of the biomass")
    axes[1].set_ylim(0, 100)
    return figure


def _pooled(table: pd.DataFrame, column: str, size: pd.Series) -> pd.DataFrame:
    totals = size.groupby(table[column]).sum()
    if len(totals) <= MOST_NAMED + 1:
        return table
    named = table[column].isin(totals.nlargest(MOST_NAMED).index)
    return table.assign(**{column: table[column].where(named, POOLED)})


@styled()
def plot_losses(fit: Fit) -> Figure:
    """The shares of each stock's dead biomass that went to fishing, predation and other causes."""
    tonnes = fit.summary.groupby("species", sort=False)[list(LOSSES)].mean().rename(columns=LOSSES)
    total = tonnes.sum(axis=1)
    shares = 100 * tonnes.loc[:, tonnes.sum() > 0].div(total, axis=0)
    figure, (axes,) = panels(1, size=(9.9, 0.27 * len(shares) + 0.5))
    rows, ends = np.arange(len(shares)), shares.cumsum(axis=1)
    for cause in shares:
        axes.barh(rows, shares[cause], left=ends[cause] - shares[cause], **LOSS_FILLS[str(cause)])
    for row, amount in enumerate(total):
        axes.text(101, row, f"{format_number(amount)} t a year", va="center")
    axes.set_yticks(rows, [shortened(name) for name in shares.index])
    axes.set(xlim=(0, 100), ylim=(len(rows) - 0.4, -0.6), xlabel="% of the biomass that died")
    axes.set_title("Biomass lost, by cause: means over the years", size=12)
    axes.grid(False)
    key: list[Artist] = marks.fill_key(LOSS_FILLS, shares.columns)
    figure.legend(handles=key, loc="outside lower center", ncols=len(key))
    mark_unconverged(figure, fit.converged)
    return figure


def mean_meals(fit: Fit) -> pd.DataFrame:
    """The tonnes eaten in a mean year, with predators in rows and prey in columns."""
    if fit.who_eats_whom.empty:
        raise InputError("The fit has no predation.")
    meals = fit.who_eats_whom.pivot_table("tonnes", "predator", "prey", "sum")
    meals = meals.loc[in_order(fit, meals.index), in_order(fit, meals.columns)]
    return meals / len(fit.run.options.model_years)


@styled()
def plot_food_web(fit: Fit) -> Figure:
    """Ribbons from each prey to its predators, as wide as the tonnes eaten in a mean year."""
    meals = mean_meals(fit).fillna(0.0)
    meals = meals.loc[meals.sum(axis=1).sort_values(ascending=False).index]
    painted, flow = fills(fit), meals / meals.to_numpy().sum()
    inches = 3.2 + 0.2 * max(meals.shape)
    figure, (axes,) = grid(
        1, "The food web: tonnes eaten in a mean year", converged=fit.converged, height=inches + 0.4
    )
    axes.set_position((0.0, 0.02, 1.0, inches / figure.get_figheight()))
    flow *= 3.0  # inches; the rest of the height parts the species, and has room for their names
    left = _nodes(axes, flow.sum(), meals.sum(), -1, inches, painted)
    right = _nodes(axes, flow.sum(axis=1), meals.sum(axis=1), 1, inches, painted)
    x = np.linspace(-1, 1, 40)
    bend = (1 + np.sin(x * np.pi / 2)) / 2
    for prey in flow.columns:
        for predator, width in flow[prey][flow[prey] > 0].items():
            top = left[prey] + (right[predator] - left[prey]) * bend
            colour = painted[prey]["facecolor"]
            axes.fill_between(x, top, top + width, color=colour, alpha=0.6, linewidth=0.15)
            left[prey] += width
            right[predator] += width
    for side, heading in ((-1, "Prey"), (1, "Predators")):
        axes.text(1.08 * side, -0.15, heading, weight="bold", ha="left" if side > 0 else "right")
    axes.set(xlim=(-2.0, 2.0), ylim=(inches, -0.3))
    axes.set_axis_off()
    return figure


def _nodes(
    axes: Axes,
    heights: pd.Series,
    tonnes: pd.Series,
    side: int,
    inches: float,
    painted: dict[str, dict[str, Any]],
) -> dict[object, float]:
    """Draw one side's species, evenly parted, and return where each begins."""
    gap = (inches - heights.sum()) / len(heights)
    starts = heights.cumsum() - heights + gap * (np.arange(len(heights)) + 0.5)
    for name, start in starts.items():
        height = max(heights[name], 0.01)
        axes.fill_between([side, 1.05 * side], start, start + height, **painted[str(name)])
        label = f"{shortened(str(name), 22)}  {tonnes[name]:,.0f} t"
        align = "left" if side > 0 else "right"
        axes.text(1.08 * side, start + height / 2, label, ha=align, va="center")
    return dict(starts.items())
