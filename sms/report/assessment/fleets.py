"""How an assessment fits its catches and surveys, and the parameters that link them."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sms.assessment import Fit, Stock
from sms.errors import InputError
from sms.report import marks
from sms.report.layout import band_key, dot_key, grid, line_key, over_years, set_title
from sms.report.residuals import bubble_figure
from sms.report.style import COLOURS, REFERENCE, species_colours, styled

SPREAD = 2.0  # standard deviations to the end of an interval, as in SAM
# For each kind of fleet: what its column `age` counts, and the unit of its observations.
_KINDS = {
    "catch": ("Age", "Thousand fish"),
    "survey": ("Age", "Index"),
    "index": ("", "Index"),
    "season_shares": ("Season", "Ratio to the last"),
    "substock_shares": ("Substock", "Ratio to the last"),
}
_KEYS = {  # the entry of model.cfg, and the block of parameters that it numbers
    "catchability": ("keyLogFpar", "logFpar"),
    "sd": ("keyVarObs", "logSdLogObs"),
    "correlation": ("keyCorObs", "transfIRARdist"),
}
PROCESSES = {"n": "numbers", "f": "fishing mortality"}


def _fleet_colours(fit: Fit) -> dict[str, str]:
    return species_colours(fit.residuals["fleet"].unique())


@styled()
def plot_fit(fit: Fit, fleet: str) -> Figure:
    """One fleet's observed and fitted values by year, in a panel for each age."""
    own = marks.rows_of(fit.residuals, "fleet", fleet, "observations")
    counts, unit = _KINDS[own["kind"].iloc[0]]
    factor = np.exp(SPREAD * own["log_sd"])
    own = own.assign(fitted_low=own["fitted"] / factor, fitted_high=own["fitted"] * factor)
    key = [dot_key("Observed"), line_key("Fitted", COLOURS[0])]
    key.append(band_key("± 2 standard deviations of an observation", COLOURS[0]))
    ages, title = own.groupby("age"), f"{fleet}: observed and fitted"
    columns = 4 if len(ages) > 6 else 3
    figure, axes = grid(
        len(ages), title, converged=fit.converged, key=key, columns=columns, height=2.0
    )
    for panel, (age, rows) in zip(axes, ages, strict=True):
        marks.interval(panel, rows, "fitted", COLOURS[0])
        panel.plot(rows["year"], rows["observed"], "o", color=REFERENCE, ms=2.5)
        over_years(panel, f"{counts} {age}" if counts else "", unit, from_zero=False)
        marks.log_axis(panel)
    return figure


def _one_step(fit: Fit) -> pd.DataFrame:
    if fit.residuals["residual"].isna().all():
        raise InputError("The fit has no one-step-ahead residuals yet. Use fit.with_residuals().")
    return fit.residuals.dropna(subset="residual")


def _bubbles(series: dict[str, pd.DataFrame], title: str, converged: bool) -> Figure:
    return bubble_figure(
        series,
        title,
        column="residual",
        standardised="residual",
        label="residual (sd)",
        typical=4.0,
        converged=converged,
    )


@styled()
def plot_residuals(fit: Fit) -> Figure:
    """One-step-ahead residuals by year and age, for each fleet. See `Fit.with_residuals`."""
    series = {str(name): own for name, own in _one_step(fit).groupby("fleet", sort=False)}
    figure = _bubbles(series, "One-step-ahead residuals", fit.converged)
    for axes, own in zip(figure.axes, series.values(), strict=True):
        if not (counts := _KINDS[own["kind"].iloc[0]][0]):
            axes.set(yticks=[], ylabel="No ages")
        elif counts != "Age":
            axes.set_ylabel(counts)
    return figure


@styled()
def plot_residual_checks(fit: Fit) -> Figure:
    """All one-step-ahead residuals: their normal quantiles, and against year and cohort."""
    table, painted = _one_step(fit), _fleet_colours(fit)
    key = [dot_key(name, colour, ms=5) for name, colour in painted.items()]
    key.append(line_key("Mean"))
    title = "All one-step-ahead residuals"
    figure, axes = grid(3, title, converged=fit.converged, key=key, height=3.0)
    marks.normal_quantiles(axes[0], table["residual"], "Quantiles")
    aged = table[table["kind"].isin(["catch", "survey"])]
    against = (table, table["year"], "year"), (aged, aged["year"] - aged["age"], "cohort")
    for panel, (rows, x, name) in zip(axes[1:], against, strict=True):
        panel.scatter(x, rows["residual"], 5, rows["fleet"].map(painted), linewidths=0)
        panel.plot(rows["residual"].groupby(x).mean(), color=REFERENCE, linewidth=1)
        over_years(panel, f"Against {name}", "Residual (sd)", from_zero=False)
    axes[2].set_xlabel("Year of birth")
    return figure


def process_name(fit: Fit, stock: object, process: object) -> str:
    """A process in words, with its substock if there are several."""
    name = PROCESSES[str(process)]
    return f"{stock} {name}" if len(fit.stock.substocks) > 1 else name


@styled()
def plot_process_residuals(fit: Fit) -> Figure:
    """The yearly changes of N and F that the model did not foresee, at one draw of the states."""
    known = fit.process_residuals.dropna(subset="residual")
    if known.empty:
        raise InputError("The fit has no process residuals.")
    groups = known.groupby(["stock", "process"], sort=False)
    series = {process_name(fit, *key): own for key, own in groups}
    return _bubbles(series, "Process residuals", fit.converged)


def fleet_parameters(fit: Fit) -> pd.DataFrame:
    """Catchability, observation sd, and the correlation with the next age, by fleet and age."""
    table = _keys(fit.stock).merge(fit.parameters.drop_duplicates(["block", "index"]))
    reach = SPREAD * table["sd"].to_numpy()
    ends = np.exp(
        table[["value"]].to_numpy() + np.column_stack([np.zeros(len(table)), -reach, reach])
    )
    # Weights make the sd of an observation a multiple of its parameter.
    used = fit.residuals.groupby(["fleet", "age"])["log_sd"].mean()
    mean_sd = table.join(used, on=["fleet", "age"])["log_sd"].to_numpy()
    is_sd, is_distance = (table["quantity"].to_numpy() == name for name in ("sd", "correlation"))
    ends[is_sd] *= (mean_sd / ends[:, 0])[is_sd, None]
    ends[is_distance] = 0.5 ** ends[is_distance][:, [0, 2, 1]]
    table = table[["fleet", "quantity", "age"]].assign(value=ends[:, 0], low=ends[:, 1])
    return table.assign(high=ends[:, 2]).dropna(subset="value", ignore_index=True)


def _keys(stock: Stock) -> pd.DataFrame:
    """Which parameter each age of each fleet uses."""
    rows = []
    for row, fleet in stock._used_fleets.items():
        for quantity, (entry, block) in _KEYS.items():
            correlated = stock.config["obsCorStruct"][row] == "AR"
            if fleet.has_ages and (correlated or quantity != "correlation"):
                keys, columns = stock.config[entry][row], fleet.columns(stock.ages[0])
                rows += [
                    (fleet.name, quantity, stock.ages[column], block, keys[column])
                    for column in (columns[:-1] if quantity == "correlation" else columns)
                    if column < len(keys)
                ]
    return pd.DataFrame(rows, columns=["fleet", "quantity", "age", "block", "index"])


@styled()
def plot_parameters(fit: Fit) -> Figure:
    """Catchability, observation error and its correlation between ages, with intervals."""
    table, painted = fleet_parameters(fit), _fleet_colours(fit)
    names = {
        "catchability": ("Catchability", "Index per thousand fish"),
        "sd": ("Observation error", "sd on the log scale"),
        "correlation": ("Correlation with the next age", "Correlation"),
    }
    shown = [name for name in names if name in set(table["quantity"])]
    fleets = list(table["fleet"].unique())
    key = [line_key(name, painted[name], marker="o") for name in fleets]
    title = "The fleets' parameters"
    figure, axes = grid(len(shown), title, converged=fit.converged, key=key, height=3.0)
    for panel, quantity in zip(axes, shown, strict=True):
        rows = table[table["quantity"] == quantity]
        for name, own in rows.groupby("fleet", sort=False):
            age = own["age"] + 0.5 * ((fleets.index(name) + 0.5) / len(fleets) - 0.5)
            panel.vlines(age, own["low"], own["high"], painted[str(name)], linewidth=0.8)
            panel.plot(age, own["value"], "o-", color=painted[str(name)], linewidth=1)
        panel.set(xlabel="Age (years)", ylabel=names[quantity][1])
        panel.xaxis.set_major_locator(MaxNLocator(7, integer=True, min_n_ticks=1))
        set_title(panel, names[quantity][0])
        if quantity == "catchability":
            marks.log_axis(panel)
        elif quantity == "correlation":
            panel.set_ylim(-0.03, 1)
        else:
            panel.set_ylim(bottom=0)
            marks.limit_to_estimates(panel, rows["value"])
    return figure
