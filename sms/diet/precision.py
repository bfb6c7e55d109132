"""The precision of a diet: a bootstrap of hauls, summarised as a Dirichlet α0."""

import zlib
from collections.abc import Sequence
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sms.diet.allocate import Allocator, Donors
from sms.diet.mean import allocated_by_rectangle, apply_edit, design, edits_of
from sms.diet.rules import Key, Rules
from sms.diet.stratum import Stratum
from sms.errors import InputError
from sms.inference.parallel import Workers, generator, map_in_order
from sms.inference.problem import Floats

MAX_ALPHA0 = 1e7  # beyond this the replicates do not differ, and the likelihood has no maximum
_STRATA_PER_KNOT = 15


class Estimate(NamedTuple):
    """One stratum's α0, or NaN and the reason why there is none."""

    alpha0: float
    replicates: int
    no_fit: str = ""


def bootstrap(
    strata: Sequence[Stratum],
    rules: Rules,
    donors: Donors,
    *,
    replicates: int,
    seed: int,
    jobs: Workers,
) -> dict[Key, Estimate]:
    """Resample the hauls of each predator, year and quarter. The first replicate is the data."""
    periods = [list(same) for _, same in groupby(strata, lambda stratum: stratum.key[:3])]
    work = partial(_one_period, rules=rules, donors=donors, replicates=replicates, seed=seed)
    return {key: each for found in map_in_order(work, periods, jobs) for key, each in found.items()}


def _one_period(
    strata: list[Stratum], *, rules: Rules, donors: Donors, replicates: int, seed: int
) -> dict[Key, Estimate]:
    predator, year, quarter, _ = strata[0].key
    # A period's draws do not depend on which other predators and periods are compiled.
    rng = generator(seed, zlib.crc32(predator.encode()), year, quarter)
    hauls = np.unique(np.concatenate([stratum.haul for stratum in strata]))
    drawn = rng.multinomial(len(hauls), np.full(len(hauls), 1 / len(hauls)), replicates - 1)
    copies = np.vstack([np.ones(len(hauls)), drawn]).T
    return {
        stratum.key: _estimate(
            replicate_shares(stratum, rules, donors, copies[hauls.searchsorted(stratum.haul)]),
            stratum,
            rules,
        )
        for stratum in strata
    }


def replicate_shares(stratum: Stratum, rules: Rules, donors: Donors, copies: Floats) -> Floats:
    """Shares over (replicate, prey seen), for the replicates in which the stratum has a diet.

    `copies` says how often each replicate has each sample.
    """
    plan, allocator = design(stratum, rules, copies), Allocator(rules, donors, stratum.prey)
    batches = allocated_by_rectangle(stratum, allocator, copies)
    mean = np.concatenate([plan.mean(weight, part) for part, weight in batches], axis=2)
    for _, edit, cells in edits_of(stratum.key, stratum.prey, stratum.classes, rules):
        apply_edit(mean, edit, cells)
    mean = mean[..., (plan.stomachs_used >= rules.min_stomachs) & mean.any(axis=(0, 1))]
    seen = np.asarray(mean.any(axis=2, keepdims=True))
    by_prey = np.where(seen & (mean == 0), rules.precision.fill_weight, mean).sum(axis=1)
    by_prey = by_prey[seen.any(axis=(1, 2))]
    return np.asarray((by_prey / by_prey.sum(axis=0)).T)


def _estimate(shares: Floats, stratum: Stratum, rules: Rules) -> Estimate:
    settings, reason = rules.precision, "the replicates do not differ"
    if any(choice.holds(stratum.key) for choice in settings.no_fit):
        reason = "excluded by the rules"
    elif len(shares) < settings.min_replicates:
        reason = "too few replicates"
    elif shares.mean(axis=0).max() >= settings.max_share:
        reason = "one prey dominates"
    elif len(np.unique(stratum.haul[stratum.area_weight > 0])) == 1:
        reason = "a single haul"
    elif np.isfinite(alpha0 := fit_dirichlet(shares).sum()):
        return Estimate(float(alpha0), len(shares))
    return Estimate(np.nan, len(shares), reason)


def fit_dirichlet(shares: ArrayLike) -> Floats:
    """The maximum-likelihood α of each prey, from shares with a row for each replicate.

    α0 is their sum. They are infinite if the rows do not differ.
    """
    from scipy.special import digamma, zeta

    p = np.asarray(shares, float)
    if p.ndim != 2 or min(p.shape) < 2 or not (np.isfinite(p) & (p > 0)).all():
        raise InputError(
            "A Dirichlet fit needs at least two replicates of two prey, with all shares above 0. "
            "Give an absent prey a small weight."
        )
    p = p / p.sum(axis=1, keepdims=True)
    mean, mean_log = p.mean(axis=0), np.log(p).mean(axis=0)
    spread = 2 * mean @ (np.log(mean) - mean_log) / (len(mean) - 1)  # about 1 / α0, by Stirling
    if spread < 1 / MAX_ALPHA0:
        return np.full(len(mean), np.inf)
    alpha = mean / spread
    for _ in range(200):  # Newton's method; the Hessian is a diagonal plus a constant
        gradient = digamma(alpha.sum()) - digamma(alpha) + mean_log
        own, shared = zeta(2, alpha), zeta(2, alpha.sum())
        step = (gradient + (gradient / own).sum() / (1 / shared - (1 / own).sum())) / own
        alpha, before = np.maximum(alpha + step, alpha / 10), alpha
        if np.allclose(alpha, before, rtol=1e-10, atol=0):
            break
    return np.asarray(alpha)


def predict_alpha0(strata: pd.DataFrame) -> Floats:
    """α0 from a regression on the strata that have one; NaN throughout if none has.

    log α0 is a natural cubic spline in log `n_hauls`, plus effects of log `n_prey` and of the
    predator. A ridge penalty of one stratum's weight keeps those effects defined in small data.
    """
    known = strata["alpha0"].notna().to_numpy()
    if not known.any():
        return np.full(len(strata), np.nan)
    effort, prey = np.log(strata[["n_hauls", "n_prey"]].to_numpy(float)).T
    smooth = _spline_basis(effort, effort[known])
    effects = np.column_stack([prey, pd.get_dummies(strata["predator"]).to_numpy(float)])
    terms = np.hstack([smooth, effects - effects[known].mean(axis=0)])
    penalty = np.eye(terms.shape[1])[smooth.shape[1] :]
    target = np.r_[np.log(strata["alpha0"][known]), np.zeros(len(penalty))]
    return np.asarray(
        np.exp(terms @ np.linalg.lstsq(np.vstack([terms[known], penalty]), target)[0])
    )


def _spline_basis(x: Floats, fitted: Floats) -> Floats:
    """Level beyond the largest effort that was fitted, and straight below the smallest."""
    from scipy.interpolate import CubicSpline

    count = int(np.clip(len(fitted) // _STRATA_PER_KNOT, 2, 5)) if len(fitted) > 4 else 1
    knots = np.unique(np.quantile(fitted, np.linspace(0, 1, count)))
    if len(knots) == 1:
        return np.ones((len(x), 1))
    spline = CubicSpline(knots, np.eye(len(knots)), bc_type="natural")
    below = np.minimum(x - knots[0], 0.0)[:, None]
    return np.asarray(spline(x.clip(knots[0], knots[-1])) + below * spline(knots[0], 1))
