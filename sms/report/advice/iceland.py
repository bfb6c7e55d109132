"""The evaluation of the harvest rule for Icelandic cod."""

from functools import partial

from matplotlib.figure import Figure

from sms.advice import CodEvaluation
from sms.advice.risk import PRECAUTIONARY
from sms.report.layout import band_key, grid, line_key, over_years
from sms.report.marks import interval, limit_key, limit_line
from sms.report.parts import Chapter, Finding, Plot, Section, Table
from sms.report.style import ordered_colours, styled


@styled()
def plot_cod_evaluation(result: CodEvaluation) -> Figure:
    """SSB, catch and the risk to the first threshold, at each harvest rate."""
    rates, threshold = result.summary["harvest_rate"].unique(), result.settings["thresholds"][0]
    colours = dict(zip(rates, ordered_colours(len(rates)), strict=True))
    key = [line_key(f"h = {rate:g}", colour) for rate, colour in colours.items()]
    key.append(band_key(f"95 % at h = {rates[0]:g}", colours[rates[0]]))
    key.append(limit_key(f"{threshold:g} kt, 5 % risk"))
    figure, (ssb, catch, risk) = grid(3, "Icelandic cod", converged=True, key=key, height=2.8)
    for rate, colour in colours.items():
        rows = result.summary[result.summary["harvest_rate"] == rate]
        rows = rows if rate == rates[0] else rows[["year", "ssb", "catch"]]
        interval(ssb, rows, "ssb", colour)
        interval(catch, rows, "catch", colour)
        own = (result.risk["harvest_rate"] == rate) & (result.risk["threshold"] == f"{threshold:g}")
        interval(risk, result.risk[own], "probability", colour)
    limit_line(ssb, threshold)
    limit_line(risk, PRECAUTIONARY)
    over_years(ssb, "Median SSB", "Thousand tonnes")
    over_years(catch, "Median catch", "Thousand tonnes")
    over_years(risk, f"Risk of an SSB below {threshold:g} kt", "Probability")
    return figure


def describe(result: CodEvaluation) -> Chapter:
    """The chapter of the page."""
    about = (
        "The {form} form with {recruitment} recruitment, in {replicates:,} replicates with seed "
        "{seed}. The TAC is the mean of the last TAC and h times the biomass of ages 4 and up."
    ).format(**result.settings)
    table, threshold = result._risk_table(), f"{result.settings['thresholds'][0]:g}"
    year = table.index[0][0]
    risks = table.loc[[(year, threshold)]].iloc[0]
    safe = ", ".join(f"{rate:g}" for rate in risks.index[risks <= PRECAUTIONARY]) or "none"
    text = (
        f"The harvest rates with at most 5 % risk of an SSB below {threshold} kt in {year}: {safe}."
    )
    note = "The chance of an SSB below a threshold in kt; ssb2009 is the replicate's own in 2009."
    items = (
        about,
        Table("Risks", table.rename(columns="h = {:g}".format), note, decimals=3),
        Plot("Icelandic cod", partial(plot_cod_evaluation, result)),
        Table("By year", result.summary, rows=0),
    )
    return Chapter("Icelandic cod", [Finding("note", text, "Risks")], [Section("Risks", items)])
