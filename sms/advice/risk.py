"""Risks and spreads over replicates. Arrays are over (year, replicate, ...)."""

import numpy as np
from numpy.typing import ArrayLike

from sms.inference.problem import Floats

PRECAUTIONARY = 0.05  # the highest annual risk that ICES accepts


def annual_risk(ssb: Floats, limit: ArrayLike) -> Floats:
    """The share of replicates below a limit in each year; NaN where the limit is."""
    limit = np.asarray(limit, float)
    return np.asarray(np.where(np.isnan(limit), np.nan, ssb < limit).mean(axis=1))


def period_risks(ssb: Floats, limit: ArrayLike) -> dict[str, Floats]:
    """The mean annual risk, the chance of at least one year below, and the highest annual risk."""
    annual = annual_risk(ssb, limit)
    return {
        "risk_mean": annual.mean(axis=0),
        "risk_any": annual_risk(ssb.min(axis=0, keepdims=True), limit)[0],
        "risk_max": annual.max(axis=0),
    }


def spread(name: str, values: Floats) -> dict[str, Floats]:
    """The median, the standard deviation and the central 95 % in each year, as named columns."""
    ordered = np.ascontiguousarray(np.moveaxis(values, 1, -1)).copy()
    ordered.sort()
    low, median, high = quantiles(ordered, (0.025, 0.5, 0.975))
    return {name: median, f"{name}_sd": ordered.std(-1), f"{name}_low": low, f"{name}_high": high}


def quantiles(ordered: Floats, levels: tuple[float, ...]) -> list[Floats]:
    """`numpy.quantile` along a last axis that is sorted, which is quicker than its selection."""
    last = ordered.shape[-1] - 1
    found = []
    for level in levels:
        whole, part = divmod(level * last, 1)
        below, above = ordered[..., int(whole)], ordered[..., min(int(whole) + 1, last)]
        found.append(below + part * (above - below))
    return found
