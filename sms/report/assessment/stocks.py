"""The history of a stock, of each substock, and of their total."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sms.assessment import Fit
from sms.assessment.parameters import ALL
from sms.assessment.process import BY_PERIOD, RANDOM_WALK, RICKER
from sms.report import marks
from sms.report.layout import band_key, dot_key, grid, line_key, over_years
from sms.report.style import species_colours, styled

SERIES = ("ssb", "mean_f", "recruits", "catch")


def colours(fit: Fit) -> dict[str, str]:
    """The colour of each substock, and of their total."""
    return species_colours(fit.summary["stock"].unique())


def chosen(table: pd.DataFrame, stock: str | None) -> tuple[str, pd.DataFrame]:
    """The name and the rows of one stock; by default of the table's last, such as the total."""
    stock = str(table["stock"].iloc[-1]) if stock is None else stock
    return stock, marks.rows_of(table, "stock", stock, "such estimates")


def _title(fit: Fit, quantity: str) -> str:
    ages = fit.stock.mean_f_ages
    details = {"mean_f": f", ages {ages[0]}–{ages[-1]}", "recruits": f" at age {fit.stock.ages[0]}"}
    return marks.series_name(quantity) + details.get(quantity, "")


@styled()
def plot_stock(fit: Fit, stock: str | None = None) -> Figure:
    """SSB, mean F, recruits and catch with their intervals, and recruits against their parents."""
    stock, own = chosen(fit.summary, stock)
    colour, catch = colours(fit)[stock], _observed_catch(fit)
    key = [line_key("Fitted", colour)]
    key += [band_key(colour=colour)] if marks.has_interval(own, "ssb") else []
    key += [dot_key("Observed catch")] if len(catch) else []
    figure, axes = grid(6, f"{stock}: summary", converged=fit.converged, key=key)
    for panel, name in zip(axes, SERIES, strict=False):
        observed = catch if name == "catch" and len(catch) else None
        marks.estimates(panel, name, _title(fit, name), [(own, colour)], observed)

    pairs = own[["year", "ssb"]].assign(year=own["year"] + fit.stock.ages[0])
    pairs = pairs.merge(own[["year", "recruits"]]).dropna()
    marks.stock_and_recruits(axes[4], pairs, _curve(fit, stock, pairs["ssb"].max()), colour)
    _per_spawner(axes[5], pairs, fit.stock.ages[0], colour)
    return figure


def _observed_catch(fit: Fit) -> pd.Series:
    """Tonnes by year. The catches of substocks are not observed apart, and weigh differently."""
    if len(fit.stock.substocks) > 1:
        return pd.Series(dtype=float)
    weights = fit.biology[fit.biology["quantity"] == "catch_weight"]
    caught = fit.residuals[fit.residuals["kind"] == "catch"].merge(weights)
    tonnes = caught["observed"] * caught["input"].fillna(caught["value"])
    return tonnes.groupby(caught["year"]).sum()


def _curve(fit: Fit, stock: str, largest: float) -> pd.DataFrame:
    """The median recruits at each SSB, if the model has a curve for this stock."""
    code, ssb = int(fit.stock.config["stockRecruitmentModelCode"]), np.linspace(0, largest, 100)
    rows = fit.parameters[fit.parameters["block"] == "rec_pars"]
    if code in (RANDOM_WALK, BY_PERIOD) or stock not in fit.stock.substocks:
        return pd.DataFrame(columns=["ssb", "recruits"])
    slope, crowding = np.exp(rows.loc[rows["stock"].isin([ALL, stock]), "value"])
    survival = np.exp(-crowding * ssb) if code == RICKER else 1 / (1 + crowding * ssb)
    return pd.DataFrame({"ssb": ssb, "recruits": slope * ssb * survival})


def _per_spawner(axes: Axes, pairs: pd.DataFrame, age: int, colour: str) -> None:
    axes.plot(pairs["year"] - age, pairs["recruits"] / pairs["ssb"], color=colour)
    over_years(axes, "Recruits per spawner", "Fish per kg of SSB")
    axes.set_xlabel("Year of spawning")


@styled()
def plot_substocks(fit: Fit) -> Figure:
    """SSB, mean F, recruits and catch of all substocks together, with their intervals."""
    painted = {name: colour for name, colour in colours(fit).items() if name in fit.stock.substocks}
    lines = [(chosen(fit.summary, name)[1], colour) for name, colour in painted.items()]
    key = [line_key(name, colour) for name, colour in painted.items()]
    figure, axes = grid(4, "The substocks", converged=fit.converged, key=key)
    for panel, name in zip(axes, SERIES, strict=True):
        marks.estimates(panel, name, _title(fit, name), lines)
    return figure


@styled()
def plot_at_age(fit: Fit, stock: str | None = None) -> Figure:
    """F and N by year and age."""
    stock, own = chosen(fit.states, stock)
    painted = marks.age_colours(own["age"])
    key = marks.age_key(painted)
    figure, axes = grid(2, f"{stock}: at age", converged=fit.converged, key=key, height=2.8)
    for panel, name in zip(axes, "fn", strict=True):
        marks.by_age(panel, own.pivot(index="year", columns="age", values=name), painted)
    over_years(axes[0], "Fishing mortality F", "Per year")
    over_years(axes[1], "Numbers N on 1 January", "Thousand fish", from_zero=False)
    marks.log_axis(axes[1])
    return figure
