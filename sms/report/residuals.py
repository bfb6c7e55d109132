"""Residuals by year and age, and what the verdict says of them, for any model."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sms.diagnostics.residual_patterns import PATTERNS
from sms.report.layout import dot_key, grid, over_years
from sms.report.parts import Finding, Table, listed
from sms.report.style import COLOURS, REFERENCE

RINGED = 3.0  # standard deviations
_FULL_AREA = 70.0  # of the dot for a residual of `typical` size, in square points


def bubble_figure(
    series: Mapping[str, pd.DataFrame],
    title: str,
    *,
    column: str,
    standardised: str,
    label: str,
    typical: float,
    converged: bool,
) -> Figure:
    """A panel of year by age for each table. A dot's area is its residual, its colour the sign."""
    key = [
        dot_key(f"{label} = {size:+g}".replace("-", "−"), _colour(size), ms=area**0.5, mew=0)
        for size, area in ((typical, _FULL_AREA), (-typical / 4, _FULL_AREA / 4))
    ]
    key.append(dot_key(f"beyond {RINGED:g} standard deviations", "white", mec=REFERENCE, ms=8))
    most = max(table["age"].nunique() for table in series.values())
    height = float(np.clip(1.2 + 0.13 * most, 1.7, 3.2))
    figure, axes = grid(len(series), title, converged=converged, key=key, columns=2, height=height)
    for panel, (name, table) in zip(axes, series.items(), strict=True):
        year, age, value = table[["year", "age", column]].to_numpy(float).T
        panel.scatter(
            year,
            age,
            _FULL_AREA * np.abs(value / typical).clip(max=4.0),
            np.where(value > 0, _colour(1), _colour(-1)),
            alpha=0.7,
            edgecolors=REFERENCE,
            linewidths=np.where(table[standardised].abs() > RINGED, 1.2, 0.0).tolist(),
        )
        over_years(panel, name, "Age (years)", from_zero=False)
        panel.set(xlim=(year.min() - 1, year.max() + 1), ylim=(age.min() - 0.8, age.max() + 0.8))
        panel.yaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        panel.grid(False)
    return figure


def _colour(residual: float) -> str:
    return COLOURS[0] if residual > 0 else COLOURS[1]


def pattern_table(title: str, patterns: pd.DataFrame) -> Table:
    """The statistics of each series, those with the most patterns first."""
    count = patterns["patterns"].map(lambda text: -len(text.split(",")) if text else 0)
    meanings = "; ".join(f"{name}: they {meaning}" for name, meaning in PATTERNS.items())
    return Table(
        title,
        patterns.loc[count.sort_values(kind="stable").index].dropna(axis=1, how="all"),
        f"In standard deviations. The patterns that residuals may show are {meanings}.",
        rows=100,
        decimals=2,
    )


def pattern_findings(
    patterns: pd.DataFrame, names: Sequence[str], what: str, see: str
) -> list[Finding]:
    """A sentence for each pattern that some series shows, naming the worst first."""
    if patterns.empty:
        return []
    measures = ("mean", "sd", "year_correlation", "age_correlation", "largest")
    sentences = []
    for (pattern, meaning), measure in zip(PATTERNS.items(), measures, strict=True):
        shown = patterns.assign(name=list(names))[patterns["patterns"].str.contains(pattern)]
        worst = shown.sort_values(measure, key=np.abs, ascending=False)["name"].tolist()
        if worst:
            sentences.append(
                f"{meaning} in {len(worst)} of {len(names)} series ({listed(worst, 3)})"
            )
    if not sentences:
        return [Finding("good", f"{what} show no marked pattern.", see)]
    return [Finding("look", f"{what} {'. They '.join(sentences)}.", see)]
