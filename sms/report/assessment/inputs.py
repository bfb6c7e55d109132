"""An assessment's data: what there is, and whether it agrees with itself."""

from collections.abc import Iterable
from itertools import combinations

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from sms.assessment import Fit
from sms.errors import InputError
from sms.report import marks
from sms.report.assessment.stocks import chosen
from sms.report.layout import dot_key, grid, line_key, over_years, set_title, shortened
from sms.report.maps import Map, heat_maps
from sms.report.style import COLOURS, panels, styled, year_axis

FEWEST_PAIRS = 5  # for a correlation
_BIOLOGY = {
    "stock_weight": ("Weight in the stock", "kg"),
    "catch_weight": ("Weight in the catch", "kg"),
    "maturity": ("Maturity", "Share mature"),
    "mortality": ("Natural mortality M", "Per year"),
}


@styled()
def plot_data(fit: Fit) -> Figure:
    """Which years and ages of each fleet are in the likelihood."""
    fleets = fit.residuals.groupby("fleet", sort=False)
    figure, (axes,) = panels(1, size=(9.9, 0.42 * len(fleets) + 0.2))
    labels = []
    for row, (name, own) in enumerate(fleets):
        first, last = own["age"].min(), own["age"].max()
        height = 0.8 / (last - first + 1)
        bottoms = row + 0.4 - height * (own["age"] - first)
        corners = np.array([[-0.45, 0], [0.45, 0], [0.45, -0.85], [-0.45, -0.85]]) * (1, height)
        cells = np.column_stack([own["year"], bottoms])[:, None] + corners
        axes.add_collection(PolyCollection(list(cells), color=COLOURS[0], linewidth=0))
        ages = f"ages {first}–{last}" if last > first else f"age {first}"
        at_age = own["kind"].iloc[0] in ("catch", "survey")
        labels.append(shortened(str(name), 32) + (f", {ages}" if at_age else ""))
    axes.autoscale_view()
    axes.set_yticks(range(len(labels)), labels)
    axes.set(xlabel="Year", ylim=(len(labels) - 0.5, -0.5))
    axes.set_title("The data, with each fleet's youngest age lowest", size=12)
    axes.grid(False)
    year_axis(axes)
    return figure


def log_indices(fit: Fit) -> dict[str, pd.DataFrame]:
    """The logarithms of each survey at age, by year and age."""
    surveys = fit.residuals[fit.residuals["kind"] == "survey"]
    logs = surveys.assign(log=np.log(surveys["observed"]))
    return {
        str(name): own.pivot(index="year", columns="age", values="log")
        for name, own in logs.groupby("fleet", sort=False)
    }


def cohort_pairs(logs: pd.DataFrame) -> pd.DataFrame:
    """Each log index beside that of its cohort a year later, less the means of their ages."""
    long = (logs - logs.mean()).melt(value_name="now", ignore_index=False).dropna().reset_index()
    later = long.assign(year=long["year"] - 1, age=long["age"].astype(int) - 1)
    return long.astype({"age": int}).merge(later.rename(columns={"now": "next"}))


@styled()
def plot_consistency(fit: Fit, fleet: str) -> Figure:
    """A survey's cohorts over the years, and each age against the next a year later."""
    marks.rows_of(fit.residuals[fit.residuals["kind"] == "survey"], "fleet", fleet, "survey")
    logs = log_indices(fit)[fleet]
    if (pairs := cohort_pairs(logs)).empty:
        raise InputError(f"{fleet} sees no cohort in two years running.")
    painted, key = marks.age_colours(logs.columns), []
    for age in logs.columns:
        own = pairs[pairs["age"] == age]
        r = f": r = {own['now'].corr(own['next']):.2f}" if len(own) >= FEWEST_PAIRS else ""
        key.append(dot_key(f"age {age}{r}", painted[age], ms=5))
    figure, axes = grid(2, f"{fleet}: consistency", converged=True, key=key, height=2.9)

    cells = logs.melt(value_name="log", ignore_index=False).dropna().reset_index()
    cohorts = cells.groupby(cells["year"] - cells["age"])
    lines = [own[["year", "log"]].to_numpy(float) for _, own in cohorts]
    axes[0].add_collection(LineCollection(lines, color="#B0B0B0", linewidth=0.6, zorder=1))
    axes[0].scatter(cells["year"], cells["log"], 8, [painted[age] for age in cells["age"]])
    over_years(axes[0], "A line for each cohort", "ln index", from_zero=False)
    marks.diagonal(axes[1])
    axes[1].scatter(pairs["now"], pairs["next"], 10, [painted[age] for age in pairs["age"]])
    axes[1].set(xlabel="ln index, less the mean of its age", ylabel="The same, a year later")
    set_title(axes[1], "Each age against the next, with correlation r")
    return figure


def survey_agreement(fit: Fit) -> pd.DataFrame:
    """The correlation of each two surveys' log indices, with ages in columns."""
    rows = {}
    for (name, first), (other, second) in combinations(log_indices(fit).items(), 2):
        first, second = first.align(second, join="inner")
        pair = f"{shortened(name, 22)} – {shortened(other, 22)}"
        while pair in rows:
            pair += "′"
        rows[pair] = {a: first[a].corr(second[a], min_periods=FEWEST_PAIRS) for a in first.columns}
    table = pd.DataFrame.from_dict(rows, orient="index", dtype=float).sort_index(axis=1)
    return table.dropna(how="all").dropna(axis=1, how="all").add_prefix("age ").rename_axis("pair")


@styled()
def plot_survey_agreement(fit: Fit) -> Figure:
    """The correlation between surveys of the same age in the same years."""
    if (table := survey_agreement(fit)).empty:
        raise InputError(f"No two surveys share an age in {FEWEST_PAIRS} years.")
    shown = Map(table, "", "Correlation of the log indices", "RdBu", (-1, 1), "z.2f")
    return heat_maps([shown], "Survey against survey", converged=True)


@styled()
def plot_biology(fit: Fit, stock: str | None = None) -> Figure:
    """Weights, maturity and M by year and age. Where the model smooths them, the data are dots."""
    stock, own = chosen(fit.biology, stock)
    own = own[own["year"].isin(fit.stock.years)]
    painted, smoothed = marks.age_colours(own["age"]), bool(own["field"].any())
    key = marks.age_key(painted) + ([line_key("smoothed"), dot_key("given")] if smoothed else [])
    converged = fit.converged or not smoothed
    figure, axes = grid(len(_BIOLOGY), f"{stock}: biology", converged=converged, key=key)
    for panel, (quantity, (title, unit)) in zip(axes, _BIOLOGY.items(), strict=True):
        rows = own[own["quantity"] == quantity]
        marks.by_age(panel, rows.pivot(index="year", columns="age", values="value"), painted)
        if rows["field"].any():
            panel.scatter(rows["year"], rows["input"], 4, [painted[age] for age in rows["age"]])
        over_years(panel, title, unit)
    return figure


def comparable_inputs(fit: Fit) -> tuple[object, dict[str, tuple[pd.DataFrame, Iterable[str]]]]:
    """The options of an assessment, and its data as long tables with their keys."""
    stock = fit.stock
    fleets = {
        fleet.name: {"kind": fleet.kind, "time": fleet.time, "coverage": fleet.coverage}
        for fleet in stock.fleets
    }
    options = {"model.cfg": stock.config, "settings": stock.settings, "fleets": fleets}
    cells = []
    for fleet in stock.fleets:
        year, age = np.meshgrid(fleet.values.index, fleet.values.columns, indexing="ij")
        weights = fleet.values * np.nan if fleet.weights is None else fleet.weights
        columns = {"year": year, "age": age, "value": fleet.values, "weight": weights}
        flat = {name: np.ravel(column) for name, column in columns.items()}
        cells.append(pd.DataFrame({"fleet": fleet.name, **flat}))
    keys = ["stock", "year", "age"]
    biology = fit.biology if len(stock.substocks) > 1 else fit.biology.assign(stock="")
    given = biology.pivot(index=keys, columns="quantity", values="input").reset_index()
    return options, {
        "fleets": (pd.concat(cells), ("fleet", "year", "age")),
        "biology": (given, keys),
    }
