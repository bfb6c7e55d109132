"""Two simulated stocks for the data-limited methods: one sampled for length, one surveyed."""

from typing import NamedTuple

import numpy as np
import pandas as pd

YEARS = np.arange(1995, 2025)
LINF, K, M = 80.0, 0.2, 0.3
SL50, SL95 = 30.0, 34.0
F_BEFORE, F_AFTER, CHANGE = 0.15, 0.45, 2008
CATCHABILITY = 0.001  # F for each day of effort
MSY, CAPACITY = 15_000.0, 100_000.0  # of a Schaefer stock, so F_MSY is 0.3


class Simulated(NamedTuple):
    """Data as the method reads them, and the truth by year."""

    data: pd.DataFrame
    truth: pd.DataFrame


def simulate_lengths(seed: int = 1, fish: int = 3000) -> Simulated:
    """Mid-year samples of the catch in 2 cm classes, from a stock whose F triples in 2008.

    Cohorts are followed month by month. Each fish has its own L∞, and recruitment varies by 10 %.
    The truth has year, f and effort.
    """
    rng = np.random.default_rng(seed)
    spread = np.linspace(-2.5, 2.5, 41)
    ages = np.arange(25 * 12)[:, None] / 12
    length = LINF * (1 + 0.1 * spread) * (1 - np.exp(-K * ages))
    selected = 1 / (1 + 19 ** ((SL50 - length) / (SL95 - SL50)))
    recruits, numbers = np.exp(-(spread**2) / 2), np.zeros(length.shape)
    edges, samples = np.arange(20, 102, 2), {}
    for year in range(YEARS[0] - 25, YEARS[-1] + 1):
        survival = np.exp(-(M + (F_BEFORE if year < CHANGE else F_AFTER) * selected) / 12)
        strength = rng.lognormal(0.0, 0.1)
        for month in range(12):
            numbers = np.vstack([strength * recruits, (numbers * survival)[:-1]])
            if month == 5 and year >= YEARS[0]:
                catch = np.histogram(length, edges, weights=numbers * selected)[0]
                samples[str(year)] = rng.multinomial(fish, catch / catch.sum())
    f = np.where(YEARS < CHANGE, F_BEFORE, F_AFTER)
    effort = (f / CATCHABILITY * rng.lognormal(0.0, 0.03, len(f))).round()
    truth = pd.DataFrame({"year": YEARS, "f": f, "effort": effort})
    return Simulated(pd.DataFrame({"length": edges[:-1] + 1} | samples), truth)


def simulate_catches(seed: int = 1) -> Simulated:
    """Catches in tonnes and a mid-year survey of a stock that is fished down and then recovers.

    The truth has b, f, b_bmsy and f_fmsy at the start of each year.
    """
    rng, steps = np.random.default_rng(seed), 48
    growth = 4 * MSY / CAPACITY
    by_year = np.interp(YEARS, [1995, 2007, 2012, 2018], [0.08, 0.5, 0.5, 0.18])
    f = by_year * rng.lognormal(0.0, 0.1, len(YEARS))
    biomass = [0.85 * CAPACITY]
    for rate in f.repeat(steps)[:-1]:
        change = (growth * (1 - biomass[-1] / CAPACITY) - rate) / steps
        biomass.append(biomass[-1] * np.exp(change + rng.normal(0.0, 0.06 / steps**0.5)))
    b = np.reshape(biomass, (-1, steps))
    catch = f * b.mean(axis=1) * rng.lognormal(0.0, 0.05, len(YEARS))
    survey = 0.002 * b[:, steps // 2] * rng.lognormal(0.0, 0.1, len(YEARS))
    data = pd.DataFrame(
        {
            "series": np.repeat(["catch", "survey"], len(YEARS)),
            "time": np.concatenate([YEARS, YEARS + 0.5]),
            "value": np.concatenate([catch.round(), survey.round(1)]),
        }
    )
    relative = {"b_bmsy": 2 * b[:, 0] / CAPACITY, "f_fmsy": 2 * f / growth}
    return Simulated(data, pd.DataFrame({"year": YEARS, "b": b[:, 0], "f": f} | relative))
