"""Two hundred years of one stock at each target F, with the last fifty pooled."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sms._ext.fishery import Fishery
from sms.advice.noise import Stream, autoregressive, choice, normals
from sms.advice.recruitment import Curves
from sms.advice.refpoints.life import Life, over_years
from sms.advice.refpoints.settings import Settings
from sms.advice.risk import annual_risk, quantiles
from sms.advice.rules import ramp
from sms.inference.parallel import Workers, map_in_order
from sms.inference.problem import Floats

YEARS, POOLED = 200, 50
CELLS = 50_000  # in the arrays of one task, so that they stay in the processor's cache
LARGEST_RESIDUAL = 3.0  # standard deviations
LARGEST_SSB = 1e200  # a straight line for a curve lets a stock grow without limit
LEVELS = {"p05": 0.05, "p50": 0.5, "p95": 0.95}


@dataclass(frozen=True)
class Future:
    """The random numbers that all runs and all Fs share, over (year, replicate)."""

    biology: NDArray[np.intp]
    selection: NDArray[np.intp]
    recruitment: Floats  # standard normals, like the next two
    advice: Floats
    assessment: Floats

    @classmethod
    def draw(cls, life: Life, replicates: int, seed: int) -> "Future":
        """Fresh numbers for each replicate."""
        z = np.moveaxis(normals(seed, Stream.BIOLOGY, range(replicates), YEARS, 5), 2, 0).copy()
        return cls(choice(z[0], life.m.shape[1]), choice(z[1], life.selection.shape[1]), *z[2:])


@dataclass(frozen=True)
class Run:
    """One way of fishing. The factors are over (year, replicate)."""

    life: Life
    biology: NDArray[np.intp]
    selection: NDArray[np.intp]
    curves: Curves
    luck: Floats  # on recruitment
    error: Floats  # on F
    trigger: Floats | None  # the true SSB below which the advice rule lowers F
    blim: float

    @classmethod
    def of(
        cls,
        life: Life,
        future: Future,
        curves: Curves,
        rho: Floats,
        blim: float,
        errors: Settings | None = None,
        btrigger: float | None = None,
    ) -> "Run":
        """A run with the advice errors of some settings, and with the advice rule, or without."""
        residual = autoregressive(future.recruitment, rho).clip(-LARGEST_RESIDUAL, LARGEST_RESIDUAL)
        fcv, phi, ssb_cv = (errors.fcv, errors.phi, errors.ssb_cv) if errors else (0.0, 0.0, 0.0)
        error = np.exp(fcv / np.sqrt(1 - phi**2) * autoregressive(future.advice, phi))
        trigger = btrigger * np.exp(-ssb_cv * future.assessment) if btrigger else None
        luck = np.exp(curves.sigma * residual)
        return cls(life, future.biology, future.selection, curves, luck, error, trigger, blim)


def simulate(run: Run, targets: Floats, jobs: Workers = 1) -> pd.DataFrame:
    """By target F: quantiles of SSB, recruits, catch and landings, and the risk to B_lim."""
    size = max(CELLS // (len(run.life.m) * len(run.curves.a)), 1)
    parts = np.split(targets, range(size, len(targets), size))
    tables = map_in_order(partial(_pooled, run), parts, jobs if len(parts) > 1 else 1)
    return pd.concat(tables, ignore_index=True)


def _pooled(run: Run, targets: Floats) -> pd.DataFrame:
    kept = np.empty((4, len(targets), POOLED, len(run.curves.a)))
    for year, results in enumerate(_years(run, targets)):
        kept[:, :, year] = results
    pooled = kept.reshape(4, len(targets), -1)
    pooled.sort()
    columns = {"f": targets}
    for name, values in zip(("ssb", "recruits", "catch", "landings"), pooled, strict=True):
        found = quantiles(values, tuple(LEVELS.values()))
        columns |= {f"{name}_{level}": x for level, x in zip(LEVELS, found, strict=True)}
    return pd.DataFrame(columns | {"p_below_blim": annual_risk(pooled[0], run.blim)})


def _equilibrium(life: Life, targets: Floats) -> tuple[Floats, Floats]:
    """N and the survival to spawning over (age, F, 1), at mean recruitment and mean biology."""
    f, m = over_years(life.selection) * targets, over_years(life.m)
    n = life.mean_recruits * np.exp(f + m - np.cumsum(f + m, axis=0))
    n[-1] /= -np.expm1(-(f + m)[-1])
    to_spawning = np.exp(-life.f_before_spawning * f - life.m_before_spawning * m)
    return n[..., None], to_spawning[..., None]


def _years(run: Run, targets: Floats) -> Iterator[tuple[Floats, ...]]:
    """SSB, recruits, catch and landings in the pooled years, over (F, replicate)."""
    life = run.life
    start, to_spawning = _equilibrium(life, targets)
    stock = Fishery(
        np.repeat(start, len(run.curves.a), axis=2),
        [life.m, life.mature_weight, life.catch_weight, life.landings_weight],
        [life.selection, life.landed],
        [life.f_before_spawning[:, 0], life.m_before_spawning[:, 0]],
    )
    spawning_weight = to_spawning * life.mature_weight[:, None, run.biology[0]]
    stock.older_ssb[:] = (start * spawning_weight)[1:].sum(axis=0)
    stock.young_ssb[:] = spawning_weight[0]
    spawned = [(start * spawning_weight).sum(axis=0)] * life.lag
    for year in range(YEARS):
        ssb = stock.older_ssb.copy()
        parents = np.minimum(spawned.pop(0) if life.lag else ssb, LARGEST_SSB)
        np.multiply(run.curves(parents), run.luck[year], out=stock.n[0])
        if life.lag:
            ssb += stock.n[0] * stock.young_ssb
            spawned.append(ssb)
        mean_f = targets[:, None] * run.error[year]
        if run.trigger is not None:
            mean_f *= ramp(ssb, 0.0, run.trigger[year])
        pooled, next_year = year >= YEARS - POOLED, run.biology[(year + 1) % YEARS]
        stock.live(mean_f, run.biology[year], next_year, run.selection[year], pooled)
        if pooled:
            yield ssb, stock.n[0], stock.catch, stock.landings
