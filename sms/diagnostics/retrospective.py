"""The retrospective: how do the estimates change as the last years of data are peeled off?"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sms.diagnostics.adapter import AnyAdapter, AnyFit
from sms.diagnostics.batch import Batch, FitOrFolder, check_count
from sms.diagnostics.jittering import SD, scatter
from sms.diagnostics.refit import BASE, SAME_OBJECTIVE, Refit
from sms.diagnostics.result import Diagnostic, against_base, by_series, side_by_side
from sms.inference.parallel import Workers, generator, workers
from sms.inference.problem import Progress

PEELS = 5
# Between two runs that differ by n observations, a stock's likelihood may stray from its trend by
# SLACK + SPREAD * sqrt(n / 2). For normal observations, sqrt(n / 2) is its standard deviation.
SLACK = 10.0
SPREAD = 5.0
_FIRST = "the fit"  # as a start, it stands for the adapter's fit, which need not be sent twice
_Start = AnyFit | pd.DataFrame | str | None
_ATTEMPTS: dict[str, Any] = {"run": "str", "start": "str", "objective": float, "converged": bool}
_ATTEMPTS |= {"out_of_line": "str", "kept": bool}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Retro(Diagnostic):
    """The peels, named by their last years. ``fits[2021]`` is a whole fit.

    Mohn's ρ is the mean of peel/fit - 1 in each peel's last year, over the `peels` that converged.
    `attempts` has a row for each start of each peel, with the stocks whose likelihood was
    `out_of_line` there and whether it was `kept`.
    """

    kind = "retro"

    mohn_rho: pd.DataFrame  # by stock, quantity and age
    attempts: pd.DataFrame

    @property
    def headline(self) -> pd.DataFrame:
        return side_by_side(self.mohn_rho, self.unit, "rho")


def retro(
    fit: FitOrFolder,
    peels: int = PEELS,
    *,
    seed: int = 0,
    uncertainty: bool = False,
    jobs: Workers = 1,
    force: bool = False,
    progress: Progress | None = None,
) -> Retro:
    """Refit without the last 1, 2, … years of data, starting from the fit.

    A peel that does not converge, or in which a stock's likelihood is out of line with the longer
    runs, is tried again from other starts, one of which uses `seed`. The optimum that is in line
    is kept even if another is lower, since only then does ρ show the effect of the data alone.
    """
    check_count(peels, "peels")
    check_count(seed, "seed", 0)
    batch = Batch(Retro, fit, {"seed": int(seed), "uncertainty": uncertainty}, force, progress)
    adapter = batch.adapter
    adapter.peel(peels)  # too many are refused before any is fitted

    def task(years: int, start: _Start) -> Callable[[], Refit]:
        return partial(_peel, adapter, years, start, uncertainty)

    kept: dict[str, Refit] = {}
    attempts: list[tuple[str, str, float, bool, str, bool]] = []
    line = _Line(adapter.unit, batch.base)
    with workers(jobs) as pool:
        first = batch.run({f"peel {k}": task(k, _FIRST) for k in range(1, peels + 1)}, pool)
        for years, (name, refit) in enumerate(first.items(), start=1):
            tried = {_FIRST: refit}
            if adapter.optimised and (not refit.converged or line.strays(refit)):
                starts = line.other_starts(adapter, generator(seed, years))
                again = {f"{name} from {how}": task(years, start) for how, start in starts.items()}
                tried |= zip(starts, batch.run(again, pool).values(), strict=True)
            best, run = line.choose(tried), _name(adapter, years, tried)
            attempts += [
                (run, how, r.objective, r.converged, ", ".join(line.strays(r)), how == best)
                for how, r in tried.items()
            ]
            kept[run] = tried[best]
            line.extend(tried[best])

    table = pd.DataFrame(attempts, columns=list(_ATTEMPTS)).astype(_ATTEMPTS)
    fits = {int(run): refit for run, refit in kept.items()}
    return batch.finish(kept, _notices(table), fits, mohn_rho=_rho(batch, kept), attempts=table)


def _peel(adapter: AnyAdapter, years: int, start: _Start, uncertainty: bool) -> Refit:
    start = adapter.fit if isinstance(start, str) else start
    fit = adapter.refit(adapter.peel(years), start, uncertainty=uncertainty)
    refit = Refit.of(adapter, fit, keep=True)
    terminal = adapter.terminal(fit).assign(last_year=adapter.last_year(fit))
    return replace(refit, tables={**refit.tables, "terminal": terminal})


def _name(adapter: AnyAdapter, years: int, tried: Mapping[str, Refit]) -> str:
    for refit in tried.values():
        if not refit.failed and len(terminal := refit.tables["terminal"]):
            return str(terminal["last_year"].iloc[0])
    return str(adapter.last_year(adapter.fit) - years)


class _Line:
    """The runs that the next peel should follow: the last to converge, and the last in line.

    With both, neither one odd peel nor a lasting step puts all later peels out of line.
    """

    def __init__(self, unit: str, base: Refit) -> None:
        self._unit, self._base = unit, base
        self._previous = self._anchor = base

    def extend(self, peel: Refit) -> None:
        if peel.converged:
            self._anchor = self._anchor if self.strays(peel) else peel
            self._previous = peel

    def strays(self, peel: Refit) -> list[str]:
        """The stocks whose likelihood is out of line."""
        departure = self._departure(peel)
        return list(departure.index[departure > 1])

    def choose(self, tried: Mapping[str, Refit]) -> str:
        """The start whose result is converged, then nearest to being in line, then lowest."""

        def rank(how: str) -> tuple[bool, bool, float, float]:
            peel = tried[how]
            excess = round(float(self._departure(peel).to_numpy().max(initial=1)), 2)
            return (
                peel.failed,
                not peel.converged,
                excess,
                np.nan_to_num(peel.objective, nan=np.inf),
            )

        return min(tried, key=rank)

    def other_starts(self, adapter: AnyAdapter, rng: np.random.Generator) -> dict[str, _Start]:
        starts = {"the data": None, "a jitter": scatter(adapter, SD, rng)}
        if self._anchor is self._base:
            return dict(starts)
        return {"its neighbour": self._anchor.fit(), **starts}

    def _departure(self, peel: Refit) -> pd.Series:
        """By stock, in units of what is allowed."""
        if peel.failed or peel.tables["likelihood"].empty:
            return pd.Series(dtype=float)
        both = [self._from(longer, peel) for longer in (self._previous, self._anchor)]
        return min(both, key=lambda departure: departure.to_numpy().max(initial=0))

    def _from(self, longer: Refit, peel: Refit) -> pd.Series:
        keys = [self._unit, "component"]
        old, new = (run.tables["likelihood"].set_index(keys) for run in (longer, peel))
        old, new = old.align(new, join="inner", axis=0)
        expected = old["value"] * (new["n"] / old["n"]).where(old["n"] > 0, 1.0)
        miss = (new["value"] - expected).groupby(self._unit, sort=False).sum()
        removed = (old["n"] - new["n"]).abs().groupby(self._unit, sort=False).sum()
        return miss.abs().fillna(math.inf) / (SLACK + SPREAD * (removed / 2) ** 0.5)


def _rho(batch: Batch[Retro], peels: Mapping[str, Refit]) -> pd.DataFrame:
    unit, series = batch.adapter.unit, batch.stack(peels, "series")
    base = series[series["run"] == BASE]
    changes = against_base(pd.concat([base, batch.stack(peels, "terminal")]), unit)
    changes = changes[changes["converged"]]
    rho = by_series(changes, unit).agg(rho=("change", "mean"), peels=("change", "size"))
    every = base[[unit, "quantity", "age"]].drop_duplicates()
    table = every.merge(rho.reset_index(), how="left").fillna({"peels": 0})
    return table.astype({"peels": int})


def _notices(attempts: pd.DataFrame) -> list[str]:
    texts = []
    for run, tried in attempts[attempts["converged"]].groupby("run", sort=False):
        kept = tried[tried["kept"]].iloc[0]
        if kept["out_of_line"]:
            texts.append(
                f"In the {run} peel the likelihood of {kept['out_of_line']} is out of line with "
                "the longer runs, from every start. It may be in another optimum, or the year "
                "that it drops may fit very badly. Look at its residuals before relying on ρ."
            )
        others = tried[(tried["objective"] - kept["objective"]).abs() > SAME_OBJECTIVE]
        if len(others):
            other = others.sort_values("objective").iloc[0]
            change, who = other["objective"] - kept["objective"], other["out_of_line"]
            texts.append(
                f"The {run} peel has another optimum, {abs(change):.3f} "
                f"{'LOWER' if change < 0 else 'higher'} than the one that was kept"
                + (f", in which the likelihood of {who} is out of line." if who else ".")
            )
    return texts
