"""What the page shows of Markov chains, for any model."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sms.inference.mixing import Mixing
from sms.report.layout import grid, line_key, set_title
from sms.report.parts import Finding, Level, Table
from sms.report.style import COLOURS, styled

SECTION = "Chains"
TRACE_NOTE = "The chains should overlap, with no drift and no level stretch."


@styled()
def plot_traces(draws: pd.DataFrame, title: str, *, converged: bool) -> Figure:
    """Each column of a table of draws along its `chain` and `draw`."""
    names = [name for name in draws.columns if name not in ("chain", "draw")]
    chains = [
        (f"chain {number}", own, COLOURS[i % len(COLOURS)])
        for i, (number, own) in enumerate(draws.groupby("chain"))
    ]
    key = [line_key(label, colour) for label, _, colour in chains]
    figure, axes = grid(len(names), title, converged=converged, key=key, height=1.9)
    for panel, name in zip(axes, names, strict=True):
        largest = draws[name].abs().max()
        scale = 1.0 if 0.01 <= largest < 1e4 or not largest else 10 ** np.floor(np.log10(largest))
        for _, own, colour in chains:
            panel.plot(own["draw"], own[name] / scale, color=colour, linewidth=0.5, alpha=0.8)
        set_title(panel, name)
        panel.set(xlabel="Draw", ylabel="Value" if scale == 1 else f"Value / {scale:g}")
    return figure


def mixing_finding(mixing: Mixing, prefix: str = "") -> Finding:
    """The verdict on one set of chains."""
    level: Level = "good" if mixing.is_clean else "look" if mixing.converged else "bad"
    return Finding(level, prefix + mixing.message, SECTION)


def chain_tables(chains: pd.DataFrame, parameters: pd.DataFrame) -> list[Table]:
    """The record of each chain, and the parameters with the slowest first."""
    return [
        Table("The chains", chains, "A stuck chain is left out of all results, unless all are."),
        Table(
            "Parameters",
            parameters.sort_values("ess_bulk"),
            "Medians and 95 % intervals, from the least effective sample size up.",
            rows=12,
        ),
    ]
