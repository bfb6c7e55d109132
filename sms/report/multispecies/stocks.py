"""A stock's history, and how it fits its catches and surveys."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sms.model import Fit
from sms.model.frame import Frame
from sms.model.results.stocks import catch_weights
from sms.report import marks
from sms.report.layout import band_key, dot_key, grid, line_key, over_years, scaled
from sms.report.multispecies.species import fills
from sms.report.residuals import bubble_figure
from sms.report.style import COLOURS, OTHER, REFERENCE, styled

LOSSES = {
    "lost_to_fishing": "Fishing (F)",
    "lost_to_predation": "Predation (M2)",
    "lost_to_other": "Other causes",
}
LOSS_FILLS: dict[str, dict[str, Any]] = {
    name: {"facecolor": colour, "linewidth": 0}
    for name, colour in zip(LOSSES.values(), (COLOURS[0], COLOURS[1], OTHER), strict=True)
}


@styled()
def plot_stock(fit: Fit, species: str) -> Figure:
    """SSB, mean F, recruits, catch, the biomass that died, and recruits against SSB."""
    own = marks.rows_of(fit.summary, "species", species, "stock summary")
    colour = fills(fit)[species]["facecolor"]
    losses = own.set_index("year")[list(LOSSES)].rename(columns=LOSSES)
    losses = losses.loc[:, losses.sum() > 0]
    key = [line_key("Fitted", colour)]
    key += [band_key(colour=colour)] if marks.has_interval(own, "ssb") else []
    key += [dot_key("Observed catch"), *marks.fill_key(LOSS_FILLS, losses.columns)]
    figure, axes = grid(6, f"{species}: summary", converged=fit.converged, key=key)

    options = fit.run.options
    ages = next(stock.mean_f_ages for _, s, stock in options.stocks if s.name == species)
    details = {"ssb": "", "mean_f": ", ages {}–{}".format(*ages)}
    details["recruits"] = f" at age {options.first_age}"
    for panel, (name, detail) in zip(axes, details.items(), strict=False):
        marks.estimates(panel, name, marks.series_name(name) + detail, [(own, colour)])

    scale, unit = scaled(own[["catch", "catch_fitted"]], "tonnes")
    marks.interval(axes[3], own, "catch_fitted", colour, scale)
    axes[3].plot(own["year"], own["catch"] / scale, "o", color=REFERENCE, ms=2.5)
    over_years(axes[3], "Catch", unit)

    scale, unit = scaled(losses.sum(axis=1), "tonnes")
    marks.stack(axes[4], losses / scale, LOSS_FILLS)
    over_years(axes[4], "Biomass lost, by cause", unit)
    _stock_and_recruits(axes[5], fit, own, colour)
    return figure


def _stock_and_recruits(axes: Axes, fit: Fit, own: pd.DataFrame, colour: str) -> None:
    spawned = own[["species", "year", "ssb"]].assign(year=own["year"] + fit.run.options.first_age)
    pairs = spawned.merge(own[["year", "recruits"]])
    curve = spawned.merge(fit.residuals[fit.residuals["data"] == "recruitment"]).sort_values("ssb")
    marks.stock_and_recruits(axes, pairs, curve.rename(columns={"fitted": "recruits"}), colour)


@styled()
def plot_catch_at_age(fit: Fit, species: str) -> Figure:
    """The observed and the fitted weight of the catch, split by age."""
    states = marks.rows_of(fit.states, "species", species, "catches")
    frame = Frame(fit.run)
    position = fit.run.options.names.index(species)
    stock = fit.run.options.species[position].stock
    states = states[states["age"] >= (stock.first_fished_age if stock else 0)]
    cell = frame.season_of(states), position, states["age"].to_numpy() - frame.ages[0]
    weight = catch_weights(frame)[cell].clip(min=0.0)
    tonnes = states.assign(
        Observed=frame.catches[cell].clip(min=0.0) * weight, Fitted=states["catch_fitted"] * weight
    ).pivot_table(["Observed", "Fitted"], "year", "age", "sum")

    colours = marks.age_colours(states["age"])
    title = f"{species}: catch by age"
    figure, axes = grid(2, title, converged=fit.converged, key=marks.age_key(colours))
    largest = max(np.max(tonnes[name].to_numpy().sum(axis=1)) for name in ("Observed", "Fitted"))
    scale, unit = scaled(largest, "tonnes")
    age_fills = {
        age: {"facecolor": colour, "ec": "white", "lw": 0.3} for age, colour in colours.items()
    }
    for panel, name in zip(axes, ("Observed", "Fitted"), strict=True):
        marks.stack(panel, pd.DataFrame(tonnes[name]) / scale, age_fills)
        over_years(panel, name, unit)
        panel.set_ylim(top=1.05 * largest / scale or 1.0)
    return figure


@styled()
def plot_residuals(fit: Fit, species: str) -> Figure:
    """ln(observed / fitted) by year and age, for each season's catch and each survey."""
    data = fit.residuals[fit.residuals["data"] != "recruitment"]
    own = marks.rows_of(data, "species", species, "catch or survey residuals")
    catches, surveys = (own[own["data"] == name] for name in ("catch", "survey"))
    series = {
        f"Catch, quarter {quarter}" if quarter else "Catch": rows
        for quarter, rows in catches.groupby(catches["quarter"].fillna(0))
    } | {f"Survey: {fleet}": rows for fleet, rows in surveys.groupby("fleet", sort=False)}
    return bubble_figure(
        series,
        f"{species}: catch and survey residuals",
        column="residual",
        standardised="standardised",
        label="ln(observed / fitted)",
        typical=2.0 if own["residual"].std() > 0.5 else 1.0,
        converged=fit.converged,
    )
