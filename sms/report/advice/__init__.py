"""The figures of forecasts and reference points, and their chapters of the page."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from sms.advice import CodEvaluation, Projection, ReferencePoints, ShortTerm, TradeOffs
from sms.advice.result import UNCONVERGED, Result
from sms.kinds import load_fit
from sms.report.advice import iceland, projection, refpoints, short_term, trade_offs
from sms.report.advice.iceland import plot_cod_evaluation
from sms.report.advice.projection import plot_community, plot_projection
from sms.report.advice.refpoints import plot_recruitment, plot_yield_curves
from sms.report.advice.short_term import plot_scenarios
from sms.report.advice.trade_offs import plot_trade_offs, plot_yield_surface
from sms.report.parts import Chapter, Finding
from sms.report.style import save_figure

__all__ = [
    "plot_cod_evaluation",
    "plot_community",
    "plot_projection",
    "plot_recruitment",
    "plot_scenarios",
    "plot_trade_offs",
    "plot_yield_curves",
    "plot_yield_surface",
]

_CHAPTERS: dict[type[Result], Callable[[Any], Chapter]] = {
    Projection: projection.describe,
    ShortTerm: short_term.describe,
    TradeOffs: trade_offs.describe,
    ReferencePoints: refpoints.describe,
    CodEvaluation: iceland.describe,
}


def chapter(path: Path) -> Chapter:
    """What the page says of a saved result of advice."""
    result = load_fit(path)
    own = _CHAPTERS[type(result)](result)
    warning = [] if result.converged else [Finding("bad", UNCONVERGED)]
    notices = [Finding("look", text) for text in result.notices]
    return replace(own, findings=[*warning, *own.findings, *notices], converged=result.converged)


def save_figures(result: Result, folder: Path) -> None:
    """Write the figures of a result's chapter as PNG files, named after their titles."""
    taken: set[str] = set()
    for _, plot in _CHAPTERS[type(result)](result).plots:
        name = "_".join("".join(c if c.isalnum() else " " for c in plot.title.lower()).split())[:80]
        while name in taken:
            name += "_"
        taken.add(name)
        save_figure(plot.draw(), folder / f"{name}.png")
