"""Multispecies F_MSY: what each choice of target Fs means for every stock."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np
import pandas as pd

from sms.advice.multispecies import search
from sms.advice.multispecies.draws import Draws
from sms.advice.multispecies.grid import LANDINGS, MEANS, VALUE, Grid, long_term
from sms.advice.multispecies.plan import read_plan
from sms.advice.multispecies.study import Study
from sms.advice.plans import PlanSource
from sms.advice.result import Result, as_text
from sms.errors import InputError
from sms.faults import refuse
from sms.inference.parallel import Workers, workers
from sms.inference.problem import Floats, Progress
from sms.model.fit import Fit

DEFAULTS = {"years": 50, "replicates": 10}
USUAL_BOUNDS = (0.0, 1.5)
USUAL_LEVELS = {1: 31, 2: 16, 3: 11, 4: 6}  # by the number of stocks
MOST_RESULTS = 2e8  # numbers


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TradeOffs(Result):
    """The result of `fmsy`. Quantities are means over the summary years, in tonnes a year."""

    _KINDS = ("fmsy",)

    grid: pd.DataFrame  # by combination of target F and species
    trade_offs: pd.DataFrame  # by the stock that is `fished`, its target `f`, and species
    ranges: pd.DataFrame  # the levels of F that give high yield at low risk
    points: pd.DataFrame  # the optimum and the Nash equilibrium, by species

    def _describe(self) -> list[str]:
        lines = [
            "Multispecies F_MSY, from the means of {}-{}".format(*self.settings["summary_years"])
        ]
        if len(self.ranges):
            lines += ["Ranges:", as_text(self.ranges)]
        if len(self.points):
            shown = ["point", "species", "f", "at_bound", "landings", "ssb", "p_below_blim"]
            lines += ["Points:", as_text(self.points[shown])]
        return lines


def fmsy(
    fit: Fit,
    plan: PlanSource = None,
    *,
    points: Sequence[str] = ("optimum", "nash"),
    parameter_draws: Draws | None = None,
    seed: int = 0,
    jobs: Workers = 1,
    progress: Progress | None = None,
    **settings: Any,
) -> TradeOffs:
    """Run a grid of target Fs, and search for the optimum and the Nash equilibrium.

    The grid has the stocks with an ``f_grid`` in the plan, and the searches also those with
    ``f_bounds``; the rest follow the plan. If none has either, all are varied. `points` names
    the searches to make. The other arguments are those of `forecast`.
    """
    if unknown := set(points) - {"optimum", "nash"}:
        raise InputError(f"points has {sorted(unknown)[0]!r}. Use 'optimum', 'nash' or both.")
    study = Study(
        fit, read_plan(plan, DEFAULTS, settings), managed=False, draws=parameter_draws, seed=seed
    )
    (levels, bounds), tell = _choose(study), progress or (lambda text: None)
    tables = dict.fromkeys(
        ("grid", "trade_offs", "ranges"), pd.DataFrame({"species": []}, dtype=str)
    )
    start = np.nan_to_num(study.setups[0].start.mean_f.mean(axis=0))
    with workers(jobs) as pool:
        if levels:
            tell(f"{prod(map(len, levels.values())):,} combinations of F")
            grid = Grid(study, levels, pool)
            tables = {
                "grid": grid.table(),
                "trade_offs": grid.trade_offs(),
                "ranges": grid.ranges(),
            }
            best = grid.targets[grid.results[..., VALUE].mean(axis=1).sum(axis=1).argmax()]
            start = np.where(np.isnan(best), start, best)
            _notice_ranges(study, tables["ranges"])
        found = []
        for point in dict.fromkeys(points):
            tell(f"searching for the point {point!r}")
            found += _search(study, point, start, bounds, pool)
    return TradeOffs(
        kind="fmsy",
        converged=fit.converged,
        settings=study.settings(),
        notices=tuple(study.notices),
        points=pd.DataFrame(
            found, columns=["point", "species", "f", "at_bound", "settled", *MEANS]
        ),
        **tables,
    )


def _choose(study: Study) -> tuple[dict[int, Sequence[float]], dict[int, tuple[float, float]]]:
    """The levels of the grid and the bounds of the searches, by the position of the stock."""
    stocks, source = dict(enumerate(study.setups[0].scenario.stocks)), study.source
    if study.plan.scenarios:
        raise InputError(f"{source} has scenarios, but F_MSY is for one. Give each its own plan.")
    takes_f = [
        k
        for k, stock in stocks.items()
        if stock.rule in ("constant", "ramp", "ices") and stock.tac is stock.harvest_rate is None
    ]
    levels: dict[int, Sequence[float]] = {k: x.f_grid for k, x in stocks.items() if x.f_grid}
    bounds = {
        k: stock.f_bounds or (stock.f_grid[0], stock.f_grid[-1])
        for k, stock in stocks.items()
        if stock.f_bounds or stock.f_grid
    }
    if not bounds:
        bounds = dict.fromkeys(takes_f, USUAL_BOUNDS)
        if count := USUAL_LEVELS.get(len(bounds)):
            levels = dict.fromkeys(bounds, np.linspace(*USUAL_BOUNDS, count).round(4).tolist())
    faults = [
        f"{source}: the rule of {study.names[k]} has no target F to vary. Give it a rule that "
        "takes f, or remove its f_grid and f_bounds."
        for k in bounds
        if k not in takes_f
    ]
    if not bounds:
        faults.append(f"{source}: no stock has a rule with a target F. Give one such a rule.")
    size = prod(map(len, levels.values()))
    if size * study.replicates * len(stocks) * len(MEANS) > MOST_RESULTS:
        faults.append(
            f"{source}: the grid has {size:,} combinations of {study.replicates} replicates, too "
            "many to hold. Give f_grid to fewer stocks, and f_bounds to the rest."
        )
    refuse(faults)
    if not levels:
        study.notice("There is no grid. For trade-offs and ranges, give some stocks an f_grid.")
    return levels, bounds


def _notice_ranges(study: Study, ranges: pd.DataFrame) -> None:
    if names := ", ".join(ranges["species"][ranges["at_edge"]]):
        study.notice(f"The range of {names} reaches the edge of the grid and may go beyond it.")
    if names := ", ".join(ranges["species"][ranges["precautionary"].isna()]):
        study.notice(f"The range of {names} takes no account of risk, as the plan has no blim.")
    if names := ", ".join(ranges["species"][~ranges["precautionary"].fillna(True)]):
        study.notice(f"No level of F with a high yield keeps the risk low enough for {names}.")


def _search(
    study: Study, point: str, start: Floats, bounds: dict[int, tuple[float, float]], jobs: Workers
) -> list[tuple[Any, ...]]:
    """The rows of one point in `TradeOffs.points`."""
    varied, limits = list(bounds), np.array(list(bounds.values()))

    def means(f: Floats) -> Floats:
        targets = np.full((len(f), len(study.names)), np.nan)
        targets[:, varied] = f
        return np.asarray(long_term(study, targets, jobs).mean(axis=1))

    first = start[varied].clip(*limits.T)
    if point == "optimum":
        found = search.optimum(lambda f: means(f)[..., VALUE].sum(axis=1), first, limits)
    else:
        found = search.nash(lambda f: means(f)[:, varied, LANDINGS], first, limits)
    f, at_bound = np.full(len(study.names), np.nan), np.zeros(len(study.names), bool)
    f[varied], at_bound[varied] = found.f, np.isclose(found.f[:, None], limits).any(axis=1)
    title = "optimum" if point == "optimum" else "Nash equilibrium"
    if not found.settled:
        study.notice(f"The search for the {title} did not settle. Its last point is given.")
    if names := ", ".join(np.array(study.names)[at_bound]):
        study.notice(f"In the {title}, the F of {names} is at a bound of the search.")
    return [
        (point, name, f[k], at_bound[k], found.settled, *results)
        for k, (name, results) in enumerate(zip(study.names, means(found.f[None])[0], strict=True))
    ]
