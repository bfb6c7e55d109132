"""How well Markov chains have mixed, by the measures of Vehtari et al. (2021).

Arrays of draws are over (chain, draw, quantity).
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import fft, special, stats

from sms.inference.problem import Floats
from sms.io.settings import conform

# Past the first of each pair the draws are not a posterior; past the second they deserve a look.
WORST_R_HAT, GOOD_R_HAT = 1.05, 1.01
FEWEST_EFFECTIVE, GOOD_EFFECTIVE = 100, 400
MOST_DIVERGENT = 0.05  # as a share of the draws
_ROUNDING = 1e-12
_BATCH = 100  # quantities at a time, to spare memory


@dataclass(frozen=True, kw_only=True)
class Mixing:
    """The verdict on a set of chains. R̂ and the effective size leave out the stuck ones."""

    r_hat: float = math.nan  # the largest
    worst_parameter: str
    effective_size: float = math.nan  # the least, of bulk and tail
    draws: int  # in each chain
    divergences: tuple[int, ...]  # by chain
    stuck: tuple[int, ...] = ()  # chains, counted from 1

    @classmethod
    def from_json(cls, entries: Mapping[str, Any], source: str) -> "Mixing":
        """From its fields as JSON keeps them, with null for a number that is not finite."""
        return conform({k: v for k, v in entries.items() if v is not None}, cls, source)

    @property
    def faults(self) -> list[str]:
        """Why the draws cannot be taken for the posterior."""
        faults = []
        if len(self.stuck) == len(self.divergences):
            faults.append("every chain is stuck")
        elif self.stuck:
            faults += [f"chain {chain} is stuck and was left out" for chain in self.stuck]
        elif sum(self.divergences) > MOST_DIVERGENT * self.draws * len(self.divergences):
            faults.append(f"more than {MOST_DIVERGENT:.0%} of the draws diverged")
        if not self.r_hat <= WORST_R_HAT:
            faults.append(f"R-hat is above {WORST_R_HAT} for {self.worst_parameter}")
        if not self.effective_size >= FEWEST_EFFECTIVE:
            faults.append(f"an effective sample size is below {FEWEST_EFFECTIVE}")
        return faults

    @property
    def converged(self) -> bool:
        return not self.faults

    @property
    def is_clean(self) -> bool:
        """Whether the chains also meet the stricter standard for results that are published."""
        enough = self.r_hat < GOOD_R_HAT and self.effective_size >= GOOD_EFFECTIVE
        return self.converged and enough and not any(self.divergences)

    @property
    def message(self) -> str:
        """The verdict, its evidence and any remedy."""
        evidence = (
            f"Largest R-hat {self.r_hat:.3f}; least effective sample size "
            f"{self.effective_size:.0f}; divergences by chain "
            f"{', '.join(map(str, self.divergences))}, of {self.draws} draws each."
        )
        remedies = []
        if any(self.divergences) or self.stuck:
            remedies.append("A higher target acceptance may remove the divergences.")
        if not (self.r_hat < GOOD_R_HAT and self.effective_size >= GOOD_EFFECTIVE):
            aim = f"R-hat below {GOOD_R_HAT} and every size to {GOOD_EFFECTIVE}"
            remedies.append(f"For final results, take enough draws to bring {aim}.")
        verdict = f"did NOT converge: {'; '.join(self.faults)}" if self.faults else "converged"
        return " ".join([f"The chains {verdict}.", evidence, *remedies])


def measure(draws: Floats) -> pd.DataFrame:
    """`r_hat`, `ess_bulk` and `ess_tail` of each quantity. All are NaN for a constant one."""
    table = np.full((draws.shape[2], 3), np.nan)
    varying = np.flatnonzero(np.ptp(draws, axis=(0, 1)) > _ROUNDING * np.abs(draws[0, 0]))
    for first in range(0, len(varying), _BATCH):
        batch = varying[first : first + _BATCH]
        with np.errstate(divide="ignore", invalid="ignore"):
            table[batch] = _measure(draws[:, :, batch].transpose(2, 0, 1))
    return pd.DataFrame(table, columns=["r_hat", "ess_bulk", "ess_tail"])


def _measure(draws: Floats) -> Floats:
    """From here on, arrays are over (quantity, half of a chain, draw)."""
    half = draws.shape[2] // 2
    halves = np.concatenate([draws[..., :half], draws[..., -half:]], axis=1)
    low, median, high = np.quantile(halves, [0.05, 0.5, 0.95], axis=(1, 2), keepdims=True)
    scores = _normal_scores(halves)
    r_hat = np.fmax(_r_hat(scores), _r_hat(_normal_scores(np.abs(halves - median))))
    tail = np.fmin(*(_effective_size((halves <= end).astype(float)) for end in (low, high)))
    return np.column_stack([r_hat, _effective_size(scores), tail])


def _normal_scores(draws: Floats) -> Floats:
    ranks = stats.rankdata(draws.reshape(len(draws), -1), axis=1)
    scores = special.ndtri((ranks - 3 / 8) / (ranks.shape[1] + 1 / 4))
    return np.asarray(scores).reshape(draws.shape)


def _variances(draws: Floats) -> tuple[Floats, Floats]:
    """The variance within chains, and the estimate that adds the variance between them."""
    length, within = draws.shape[2], draws.var(axis=2, ddof=1).mean(axis=1)
    return within, within * (length - 1) / length + draws.mean(axis=2).var(axis=1, ddof=1)


def _r_hat(draws: Floats) -> Floats:
    within, pooled = _variances(draws)
    return np.asarray(np.sqrt(pooled / within))


def _effective_size(draws: Floats) -> Floats:
    """By Geyer's rule: autocorrelations count while their sums in pairs stay positive and fall."""
    _, chains, length = draws.shape
    padded = fft.next_fast_len(2 * length)
    power = np.abs(fft.rfft(draws - draws.mean(axis=2, keepdims=True), padded)) ** 2
    covariance = fft.irfft(power.mean(axis=1), padded)[:, : length // 2 * 2] / length
    within, pooled = _variances(draws)
    correlation = 1 - (within[:, None] - covariance) / pooled[:, None]
    correlation[:, 0] = 1
    pairs = np.minimum.accumulate(correlation[:, ::2] + correlation[:, 1::2], axis=1)
    count = chains * length
    return np.asarray(count / np.maximum(2 * pairs.clip(min=0).sum(1) - 1, 1 / np.log10(count)))
