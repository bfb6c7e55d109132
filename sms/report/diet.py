"""Compiled diets, and the size ranges of prey."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, NullFormatter

from sms.diet import Diet
from sms.diet.ranges import log_sizes
from sms.report import marks
from sms.report.parts import Chapter, Finding, Item, Plot, Section, Table, counted
from sms.report.style import (
    COLOURS,
    OTHER,
    REFERENCE,
    mark_unconverged,
    panels,
    styled,
    year_axis,
)

__all__ = ["plot_diet", "plot_size_ranges"]

_PERIOD = ["predator", "year", "quarter", "predator_class_mm"]


def chapter(path: Path) -> Chapter:
    """The part of the page about saved diets."""
    diet = Diet.load(path)
    opening = (
        f"Diets were compiled for {len(diet.strata):,} strata, with the evacuation correction "
        f"{diet.rules.correction!r}."
    )
    findings = [Finding("good", opening)]
    if not diet.replicates:
        findings.append(Finding("note", "No bootstrap was run, so the diets have no α0."))
    if len(diet.findings):
        text = f"The data and the rules gave {counted(len(diet.findings), 'finding')}."
        findings.append(Finding("look", text, see="Account"))
    diets: list[Item] = [
        Plot("Diets by size class", partial(plot_diet, diet), "Means over years and quarters."),
        Table("Strata", diet.strata, "The ration is in g for one predator in a quarter.", rows=20),
        Table("Shares", diet.table, rows=0),
    ]
    account = [
        Table("Findings", diet.findings),
        Table("Weight scaled, moved and dropped", diet.account, "In g, as corrected so far."),
    ]
    return Chapter("Diets", findings, [Section("Diets", diets), Section("Account", account)])


@styled()
def plot_diet(diet: Diet, truth: pd.DataFrame | None = None, *, title: str = "Diets") -> Figure:
    """Each predator's diet by size class, as the mean over years and quarters.

    `truth` has the columns of `Diet.table`. With it, a further panel compares each stratum's
    shares of prey species with the true ones.
    """
    other, seen = diet.rules.other_food, set(diet.table["prey"])
    prey = [own.name for own in diet.rules.prey if own.name in seen]
    palette = (
        COLOURS if len(prey) <= len(COLOURS) else colormaps["turbo"](np.linspace(0, 1, len(prey)))
    )
    colours = dict(zip(prey, palette, strict=False)) | {other: OTHER}
    shares = _by_species(diet.table).reindex(columns=list(colours), fill_value=0.0)
    predators = shares.groupby("predator")
    figure, axes = panels(predators.ngroups + (truth is not None), size=(3.6, 2.9), title=title)
    for panel, (predator, own) in zip(axes, predators, strict=False):
        means = own.groupby("predator_class_mm").mean()
        tops, classes = means.cumsum(axis=1), means.index.astype(str)
        for name, colour in colours.items():
            panel.bar(classes, means[name], bottom=tops[name] - means[name], color=colour)
        panel.set(title=str(predator), ylim=(0, 1), xlabel="Size class from (mm)")
        panel.tick_params("x", labelrotation=90 * (len(classes) > 7))
        panel.grid(visible=False)
    if truth is not None:
        _compare(axes[-1], shares, _by_species(truth).reindex_like(shares).fillna(0.0), colours)
    figure.supylabel("Share by weight")
    key = [Patch(color=colour) for colour in colours.values()]
    labels = [*prey, "other food"]
    figure.legend(key, labels, loc="outside lower center", ncols=min(len(key), 3 * len(axes), 9))
    return figure


def _by_species(table: pd.DataFrame) -> pd.DataFrame:
    return table.pivot_table("proportion", _PERIOD, "prey", aggfunc="sum", fill_value=0.0)


def _compare(
    panel: Axes, shares: pd.DataFrame, truth: pd.DataFrame, colours: dict[str, object]
) -> None:
    marks.diagonal(panel)
    for name, colour in colours.items():
        panel.plot(truth[name], shares[name], "o", color=colour, mec=REFERENCE, mew=0.2)
    panel.set(title="Each stratum, compiled against true", xlabel="True share")
    panel.set(xlim=(0, 1), ylim=(0, 1))


@styled()
def plot_size_ranges(pairs: pd.DataFrame, ranges: pd.DataFrame) -> Figure:
    """The observed ratios of weight and the range between the two lines; a panel for each link."""
    links = log_sizes(pairs).groupby(["predator", "prey"])
    columns = 3 if len(ranges) <= 12 else 6
    figure, axes = panels(len(ranges), columns=columns, title="Size ranges of prey")
    for panel, link in zip(axes, ranges.to_dict("records"), strict=True):
        own = links.get_group((link["predator"], link["prey"]))
        panel.loglog(
            np.exp(own["log_weight"]), np.exp(own["log_ratio"]), "o", color=REFERENCE, alpha=0.3
        )
        ends = np.array([own["log_weight"].min() - 0.1, own["log_weight"].max() + 0.1])
        lower, upper = (
            np.exp(link[f"{edge}_intercept"] + link[f"{edge}_slope"] * ends)
            for edge in ("lower", "upper")
        )
        marks.band(panel, np.exp(ends), lower, upper, COLOURS[0])
        panel.plot(np.exp(ends), np.column_stack([lower, upper]), color=COLOURS[0])
        panel.set_title(f"{link['predator']} eating {link['prey']} (n = {link['n']})")
        for axis, (low, high) in ((panel.xaxis, panel.get_xlim()), (panel.yaxis, panel.get_ylim())):
            if high / low < 100:
                axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter(NullFormatter())
    figure.supxlabel("Predator weight (kg)")
    figure.supylabel("Predator weight / prey weight")
    return figure


@styled()
def plot_corrections(m2: pd.DataFrame, age: int) -> Figure:
    """Annual M2 at one age, from a table with species, year, age, M2, correction and converged."""
    shown = m2[m2["age"] == age]
    eaten = shown.loc[shown["M2"] > 0, "species"].unique()
    figure, axes = panels(len(eaten), title=f"M2 at age {age} under each evacuation correction")
    for panel, species in zip(axes, eaten, strict=True):
        for name, line in shown[shown["species"] == species].groupby("correction", sort=False):
            panel.plot(line["year"], line["M2"], label=name)
        panel.set(title=species, ylim=(0, None))
        year_axis(panel)
    figure.supylabel("Predation mortality M2, summed over the year")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    mark_unconverged(figure, bool(m2["converged"].all()))
    return figure
