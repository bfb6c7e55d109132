"""A forecast or a management strategy evaluation."""

from functools import partial
from itertools import cycle

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from sms.advice import Projection
from sms.errors import InputError
from sms.report.layout import band_key, grid, line_key, over_years, scaled
from sms.report.marks import axis_unit, interval, limit_key, limit_line, limit_to_estimates
from sms.report.parts import Chapter, Finding, Plot, Section, Table, counted, listed
from sms.report.style import COLOURS, REFERENCE, styled

# The title of each quantity, and the quantity whose unit it has.
TITLES = {
    "ssb": ("SSB", "ssb"),
    "landings": ("Landings", "catch"),
    "mean_f": ("Mean F", "mean_f"),
    "recruits": ("Recruits", "recruits"),
    "biomass": ("Total biomass", "ssb"),
    "catch": ("Catch", "catch"),
    "eaten": ("Biomass eaten", "catch"),
    "tac": ("TAC", "catch"),
}
_INDICATOR_UNITS = {"mean weight caught": "kg", "large-fish share": "Share of the biomass"}


def _colours(result: Projection) -> dict[str, str]:
    return dict(zip(result.summary["scenario"].unique(), cycle(COLOURS)))


def _key(result: Projection) -> list[Artist]:
    lines = [line_key(name, colour) for name, colour in _colours(result).items()]
    return lines + (
        [band_key("95 % of the replicates")] if result.settings["replicates"] > 1 else []
    )


@styled()
def plot_projection(result: Projection, quantity: str = "ssb") -> Figure:
    """One quantity of every stock: the fitted years, and then each scenario."""
    if quantity not in TITLES:
        raise InputError(f"There is no plot of {quantity!r}. Use one of {', '.join(TITLES)}.")
    title, like = TITLES[quantity]
    stocks, limits = result.summary.groupby("species", sort=False), result.performance
    key = [line_key("past")] * (quantity in result.history) + _key(result)
    if quantity == "ssb" and limits["blim"].notna().any():
        key.append(limit_key("B_lim"))
    figure, axes = grid(len(stocks), title, converged=result.converged, key=key)
    for panel, (species, future) in zip(axes, stocks, strict=True):
        past = result.history[result.history["species"] == species]
        values = np.append(past.get(quantity, []), future[quantity])
        scale, unit = axis_unit(like, values)
        if quantity in past:
            interval(panel, past, quantity, REFERENCE, scale)
        for scenario, colour in _colours(result).items():
            interval(panel, future[future["scenario"] == scenario], quantity, colour, scale)
        if quantity == "ssb":
            for blim in limits.loc[limits["species"] == species, "blim"].dropna().unique():
                limit_line(panel, blim / scale)
        limit_to_estimates(panel, values / scale)
        over_years(panel, str(species), unit)
    return figure


@styled()
def plot_community(result: Projection) -> Figure:
    """The indicators of the whole community in each scenario."""
    indicators = result.community.groupby("indicator", sort=False)
    figure, axes = grid(len(indicators), "Community", converged=result.converged, key=_key(result))
    for panel, (label, rows) in zip(axes, indicators, strict=True):
        name = str(label)
        scale, unit = 1.0, _INDICATOR_UNITS.get(name, "Per year")
        if name.startswith("biomass"):
            scale, unit = scaled(rows["value"], "tonnes")
        for scenario, colour in _colours(result).items():
            interval(panel, rows[rows["scenario"] == scenario], "value", colour, scale)
        over_years(panel, name[0].upper() + name[1:], unit)
    return figure


def describe(result: Projection) -> Chapter:
    """The chapter of the page."""
    settings, performance = result.settings, result.performance
    period = "{}-{}".format(*settings["summary_years"])
    draws = "are drawn for each replicate" if settings["parameter_draws"] else "are the estimates"
    about = (
        "The stocks run from {} to {}".format(*settings["years"])
        + f" in {counted(settings['replicates'], 'replicate')}, with seed {settings['seed']}. "
        f"The parameters {draws}. Lines are medians."
    )
    note = (
        f"Means of {period}, as medians over the replicates; tonnes and thousands. Risks are of "
        "an SSB below B_lim: the mean of the years, in any year, and in the worst year."
    )
    plots = [
        Plot(TITLES[name][0], partial(plot_projection, result, name))
        for name in ("ssb", "landings", "mean_f", "recruits")
    ]
    table = Table("Performance", performance.dropna(axis="columns", how="all"), note)
    sections = [
        Section("Performance", [about, table]),
        Section("Stocks", [*plots, Table("By year", result.summary, rows=0)]),
        Section(
            "Community",
            [
                Plot("Community", partial(plot_community, result)),
                Table("Indicators", result.community, rows=0),
            ],
        ),
    ]
    title = "Forecast" if result.kind == "forecast" else "Management strategy evaluation"
    return Chapter(title, _findings(result, period), sections)


def _findings(result: Projection, period: str) -> list[Finding]:
    judged = result.performance.dropna(subset="precautionary")
    if judged.empty:
        return [Finding("note", "The plan gives no B_lim, so no risk was worked out.")]
    if result.settings["replicates"] == 1:
        return [Finding("note", "One replicate shows no risk, only whether SSB is below B_lim.")]
    findings = []
    for scenario, rows in judged.groupby("scenario", sort=False):
        at_risk = rows["species"][~rows["precautionary"]].tolist()
        verdict = "exceeds 5 % in some year" if at_risk else "is at most 5 % in every year"
        names = listed(at_risk or rows["species"].tolist())
        text = f"In {scenario!r}, the risk to B_lim {verdict} of {period} for {names}."
        findings.append(Finding("look" if at_risk else "good", text, "Performance"))
    return findings
