"""The posterior of an SMS fit, beside the fit's own intervals."""

from functools import partial
from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sms.model.posterior import PRIOR, SMALLEST_M2, Posterior
from sms.report import chains, marks
from sms.report.layout import band_key, grid, line_key, over_years
from sms.report.parts import Chapter, Finding, Item, Level, Plot, Section, Table, listed
from sms.report.style import COLOURS, REFERENCE, styled

__all__ = ["plot_m2", "plot_stock"]

AGES_SHOWN, TRACES_SHOWN = 6, 6
SIMILAR = 0.2  # intervals within this share of each other's width agree
_COMPARED = "Beside the delta method"


@styled()
def plot_m2(posterior: Posterior, species: str) -> Figure:
    """M2 at the ages where it is largest."""
    table = marks.rows_of(posterior.mortality, "species", species, "M2")
    ages = sorted(table.groupby("age")["M2"].mean().nlargest(AGES_SHOWN).index)
    figure, axes = _panels(posterior, len(ages), f"{species}: posterior M2")
    for panel, age in zip(axes, ages, strict=True):
        _overlay(panel, table[table["age"] == age], "M2", f"Age {age}")
    return figure


@styled()
def plot_stock(posterior: Posterior, species: str) -> Figure:
    """SSB, mean F and recruitment."""
    table = marks.rows_of(posterior.summary, "species", species, "summary")
    figure, axes = _panels(posterior, 3, f"{species}: posterior stock summary")
    for panel, name in zip(axes, ("ssb", "mean_f", "recruits"), strict=True):
        _overlay(panel, table, name, marks.series_name(name))
    return figure


def _panels(posterior: Posterior, count: int, title: str) -> tuple[Figure, list[Axes]]:
    key = [
        line_key("posterior median", COLOURS[0]),
        band_key("posterior 95 % interval", COLOURS[0]),
        line_key("estimate", linewidth=0.8),
        line_key("delta-method 95 % interval", linewidth=0.6, linestyle="--"),
    ]
    return grid(count, title, converged=posterior.converged, key=key)


def _overlay(axes: Axes, table: pd.DataFrame, name: str, title: str) -> None:
    scale, unit = marks.axis_unit(name, table[name])
    marks.interval(axes, table, name, COLOURS[0], scale)
    axes.plot(table["year"], table[f"fit_{name}"] / scale, color=REFERENCE, linewidth=0.8)
    ends = table[[f"fit_{name}_low", f"fit_{name}_high"]] / scale
    axes.plot(table["year"], ends, color=REFERENCE, linewidth=0.6, linestyle="--")
    marks.limit_to_estimates(axes, table[name] / scale)
    over_years(axes, title, unit)


def chapter(path: Path) -> Chapter:
    """The page's account of a saved posterior."""
    posterior = Posterior.load(path)
    comparison = posterior.comparison()
    note = (
        "Level is the posterior median over the estimate. Width is that of the posterior interval "
        f"over the delta method's. Each is summarised over the years and ages with M2 from "
        f"{SMALLEST_M2} up."
    )
    items: list[Item] = [PRIOR]
    if len(comparison):
        items.append(Table("Posterior M2 over the fit's", comparison, note, decimals=2))
    for name in posterior.summary["species"].unique():
        if name in comparison.index:
            items.append(Plot(f"{name}: M2", partial(plot_m2, posterior, name)))
        items.append(Plot(f"{name}: stock summary", partial(plot_stock, posterior, name)))
    items.append(Table("Posterior natural mortality", posterior.mortality, rows=0))
    items.append(Table("Posterior stock summary", posterior.summary, rows=0))

    slowest = posterior.parameters.nsmallest(TRACES_SHOWN, "ess_bulk")["name"]
    title = "The parameters that mix most slowly"
    draws = posterior.draws[["chain", "draw", *slowest]]
    traces = partial(chains.plot_traces, draws, title, converged=posterior.converged)
    sampling: list[Item] = [
        Plot(title, traces, chains.TRACE_NOTE),
        *chains.chain_tables(posterior.chains, posterior.parameters),
    ]
    findings = [chains.mixing_finding(posterior.convergence), *_agreement(comparison)]
    findings += [Finding("look", notice) for notice in posterior.notices]
    sections = [Section(_COMPARED, items), Section(chains.SECTION, sampling)]
    return Chapter("Posterior of an SMS fit", findings, sections, posterior.converged)


def _agreement(comparison: pd.DataFrame) -> list[Finding]:
    if (width := comparison["width"].dropna()).empty:
        return []
    level: Level = "good" if ((width - 1).abs() <= SIMILAR).all() else "look"
    worst = width.sort_values(key=lambda ratio: -(ratio - 1).abs())
    ratios = listed([f"{ratio:.2f} for {name}" for name, ratio in worst.items()])
    text = f"A posterior interval of M2 over the delta method's is typically {ratios}."
    return [Finding(level, text, _COMPARED)]
