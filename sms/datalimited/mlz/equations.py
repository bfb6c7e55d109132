"""Mean length under changing mortality, and yield per recruit."""

import numpy as np

from sms.datalimited.small_fit import Numbers
from sms.inference.problem import Floats

F_GRID = np.arange(201) / 100


def shortfall_in_periods(
    z: Numbers, changes: Numbers, years: Floats, k: float, *, annual: bool
) -> Numbers:
    """(L∞ - mean length) / (L∞ - L_c) in each year, after Gedamke and Hoenig (2006).

    `z` has the mortality of each period on its last axis, and `changes` the times between them.
    """
    since = years[:, None] - changes[..., None, :]
    since = np.where(since.real > 0, since, 0.0)  # (year, change)

    def cohorts(growth: float) -> Numbers:
        rate = z[..., None, :] + growth
        equilibrium = 1 / (1 - np.exp(-rate) if annual else rate)
        total = equilibrium[..., 0] + np.zeros(len(years))
        # In each period the sum decays from where it was towards that period's equilibrium.
        for i in range(changes.shape[-1]):
            spent = since[..., i] - (since[..., i + 1] if i + 1 < changes.shape[-1] else 0.0)
            left = np.exp(-rate[..., i + 1] * spent)
            total = total * left + equilibrium[..., i + 1] * (1 - left)
        return np.asarray(total)

    return np.asarray(cohorts(k) / cohorts(0.0))


def shortfall_by_year(
    z: Numbers, z_before: Numbers, k: float, *, ages: int, seasons: int, sampled_season: int
) -> Numbers:
    """The same ratio when each year has its own Z, after Then, Hoenig and Huynh (2018).

    `z` has the years on its last axis, and `z_before` has a last axis of length one.
    """
    steps = ages * seasons
    rates = np.concatenate([np.repeat(z_before, steps, -1), np.repeat(z, seasons, -1)], -1)
    deaths = (np.cumsum(rates, -1) - rates) / seasons  # up to the start of each season
    now = steps + seasons * np.arange(z.shape[-1])[:, None] + sampled_season - 1
    age = np.arange(steps)
    numbers = np.exp(deaths[..., now - age] - deaths[..., now])
    return np.asarray(numbers @ np.exp(-k * age / seasons) / numbers.sum(-1))


def negative_log_likelihood(observed: Floats, fitted: Numbers, weights: Floats) -> Numbers:
    """Of normal mean lengths with variances σ² / weight, at the best σ."""
    # The floor keeps the objective finite for mean lengths that the model fits exactly.
    variance = (weights * ((observed - fitted) ** 2 + (1e-6 * observed) ** 2)).mean(-1)
    return np.asarray(
        len(observed) / 2 * (np.log(2 * np.pi * variance) + 1) - np.log(weights).sum() / 2
    )


def yield_per_recruit(
    *, linf: float, k: float, m: float, lc: float, b: float = 3.0, t0: float = 0.0
) -> Floats:
    """Yield at each F of `F_GRID`, in units of the asymptotic weight.

    As in the ICES script, each year's catch is taken before its natural deaths.
    """
    ages = np.arange(1, max(int(-np.log(0.01) / m), 1) + 1)
    weights = (1 - np.exp(-k * (ages - t0))).clip(0) ** b
    captured = np.clip(np.round(t0 - np.log(1 - lc / linf) / k), 1, ages[-1])
    fished = ages >= captured
    alive = np.exp(-m * (ages[fished] - 1) - F_GRID[:, None] * (ages[fished] - captured))
    return np.asarray((1 - np.exp(-F_GRID)) * (alive @ weights[fished]))


def f01(*, linf: float, k: float, m: float, lc: float, b: float = 3.0, t0: float = 0.0) -> float:
    """The F, in steps of 0.01 below 2, at which yield per recruit has a tenth of its first slope.

    Weight is proportional to length to the power `b`.
    """
    slopes = np.diff(yield_per_recruit(linf=linf, k=k, m=m, lc=lc, b=b, t0=t0))
    return float(F_GRID[np.abs(slopes - slopes[0] / 10).argmin()])
