"""The catch scenarios of a short-term forecast."""

from functools import partial

from matplotlib.figure import Figure

from sms.advice import ShortTerm
from sms.report.parts import Chapter, Finding, Plot, Section, Table
from sms.report.style import COLOURS, mark_unconverged, panels, styled

_SHOWN = [
    *("scenario", "catch", "landings", "discards", "mean_f", "next_ssb"),
    *("ssb_change", "catch_change", "p_below_blim"),
]


@styled()
def plot_scenarios(result: ShortTerm) -> Figure:
    """Each scenario's catch and the SSB that it leaves, with 95 % intervals."""
    groups, year = result.scenarios.groupby("stock", sort=False), result.settings["advice_year"]
    height = 1.0 + 0.2 * result.scenarios["scenario"].nunique()
    figure, axes = panels(2 * len(groups), columns=2, size=(4.6, height))
    labels = {"catch": f"Catch in {year}", "next_ssb": f"SSB in {year + 1}"}
    remaining = iter(axes)
    for stock, rows in groups:
        for name, label in labels.items():
            panel, places = next(remaining), range(len(rows))
            ends = rows[f"{name}_low"] / 1000, rows[f"{name}_high"] / 1000
            panel.hlines(places, *ends, color=COLOURS[0], alpha=0.5)
            panel.plot(rows[name] / 1000, places, "o", color=COLOURS[0], markersize=4)
            panel.set_yticks(places, rows["scenario"] if name == "catch" else [""] * len(rows))
            panel.set(title=str(stock), xlabel=f"{label} (1000 t)", ylim=(len(rows) - 0.5, -0.5))
            panel.set_xlim(left=0)
    mark_unconverged(figure, result.converged)
    return figure


def describe(result: ShortTerm) -> Chapter:
    """The figure, and a table for each stock."""
    year = result.settings["advice_year"]
    note = (
        f"Medians for {year}, and SSB in {year + 1}. Changes are in per cent: of SSB from {year}, "
        f"and of catch from {year - 1}. Risk is the probability that the SSB is below B_lim."
    )
    tables = [
        Table(str(stock), rows[_SHOWN].dropna(axis="columns", how="all"), note)
        for stock, rows in result.scenarios.groupby("stock", sort=False)
    ]
    items: list[Plot | Table] = [
        Plot("Catch scenarios", partial(plot_scenarios, result), "Medians and 95 % intervals."),
        *tables,
        Table("All scenarios, with intervals", result.scenarios, rows=0),
        Table("Every year of every scenario", result.trajectories, rows=0),
    ]
    findings = [Finding("note", result.settings["basis"])]
    return Chapter(f"Catch scenarios for {year}", findings, [Section("Scenarios", items)])
