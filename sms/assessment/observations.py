"""Catches, surveys and shares of the landings: their predictions and their density."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import casadi as ca
import numpy as np

from sms.assessment.dynamics import Form, Year, log_sums
from sms.assessment.inputs.fleet import (
    BIOMASS,
    CATCH,
    FISHABLE,
    MEAN_F,
    NUMBERS,
    SSB,
    TOTAL_CATCH,
    TOTAL_LANDINGS,
    Kind,
)
from sms.inference.laplace import SX, Row, normal


@dataclass(frozen=True)
class View:
    """What a fleet sees of the population, and how its errors are correlated."""

    kind: Kind
    columns: tuple[int, ...]  # positions among the ages
    coverage: tuple[float, ...]
    time: float
    plus_group: bool  # for shares: whether the oldest age counts
    detail: int  # what an index measures, or the position of the season of shares by substock
    correlation: str


def _at_age(x: Row, form: Form, view: View) -> SX:
    year, ones = Year(x, form), ca.SX.ones(form.ages * form.stocks)
    covered = [(s, k) for s, k in enumerate(view.coverage) if k]
    spans = [range(a, a + 1) for a in view.columns]
    if view.plus_group:
        spans[-1] = range(view.columns[-1], form.ages)
    groups = [[(s * form.ages + a, k) for s, k in covered for a in span] for span in spans]
    if view.kind == "catch":
        return log_sums(x, ca.vec(year.log_n), ca.vec(year.caught), groups) - x.get("log_scale", 0)
    alive = ca.vec(year.log_survivors(view.time))
    if "log_power" not in x:
        return x["log_q"] + log_sums(x, alive, ones, groups)
    # The power acts on each substock before they are added.
    groups = [[(s * form.ages + a, 1.0) for a in span] for s, _ in covered for span in spans]
    powered = log_sums(x, alive, ones, groups) * ca.repmat(ca.exp(x["log_power"]), len(covered))
    count = len(spans)
    groups = [[(i * count + a, k) for i, (_, k) in enumerate(covered)] for a in range(count)]
    return x["log_q"] + log_sums(x, powered, ones, groups)


def _index(x: Row, form: Form, view: View) -> SX:
    year = Year(x, form)
    measures: dict[int, Callable[[], SX]] = {
        SSB: lambda: year.ssb,
        CATCH: lambda: year.catch_weight,
        FISHABLE: lambda: year.fishable_biomass,
        TOTAL_CATCH: lambda: year.catch_weight,
        TOTAL_LANDINGS: lambda: year.landings,
        BIOMASS: lambda: year.biomass,
        NUMBERS: lambda: ca.sum1(ca.exp(year.log_survivors(view.time))),
        MEAN_F: lambda: year.mean_over_ages(year.f) / sum(view.coverage),
    }
    seen = ca.dot(measures[view.detail]().T, ca.SX(view.coverage))
    return x.get("log_q", 0) + ca.log(x.through(seen))


def _shares(x: Row, form: Form, view: View) -> SX:
    year = Year(x, form)
    value = year.n * year.landed_per_catch
    ages = form.ages - (form.plus_group and not view.plus_group)
    landed = [
        ca.sum1((value * caught)[:ages, :]).T * ca.SX(view.coverage)
        for caught in year.caught_by_season
    ]
    if view.kind == "substock_shares":
        parts = landed[view.detail]
    else:
        parts = ca.vertcat(*(ca.sum1(w) for w, on in zip(landed, form.fishing, strict=True) if on))
    logs: SX = ca.log(x.through(parts))
    return logs[:-1] - logs[-1]


def _mean(x: Row, form: Form, view: View) -> SX:
    if view.kind in ("catch", "survey"):
        return _at_age(x, form, view)
    return _index(x, form, view) if view.kind == "index" else _shares(x, form, view)


def _log_sd_of_total(x: Row, form: Form, view: View) -> SX:
    """By the delta method, as if the errors of the catch at age were independent."""
    year = Year(x, form)
    weight = (
        year.landed_per_catch if view.detail == TOTAL_LANDINGS else year.biology("catch_weight")
    )
    tonnes = ca.mtimes(year.n * year.caught * weight, ca.SX(view.coverage)) * x["has_sd"]
    return 0.5 * ca.log(ca.sumsqr(tonnes * ca.exp(x["catch_log_sd"])) / ca.sum1(tonnes) ** 2)


def _log_sd(x: Row, form: Form, view: View, mean: SX) -> SX:
    if "catch_log_sd" in x:
        return _log_sd_of_total(x, form, view)
    log_sd = x["log_sd"] + x["weighting"] + x.get("log_extra", 0)
    if "log_link" not in x:
        return log_sd
    variance = ca.log1p(ca.exp(x["log_sd"] + ca.expm1(x["log_link"]) * mean))
    return x["tied"] * 0.5 * ca.log(variance) + (1 - x["tied"]) * log_sd


def _correlation(x: Row, view: View) -> SX:
    size = len(view.columns)
    if view.correlation == "AR":
        places = ca.repmat(ca.cumsum(ca.vertcat(0, _distances(x, view))), 1, size)
        return 2 ** -ca.fabs(places - places.T)
    lower: SX = ca.densify(ca.SX.eye(size))
    if view.correlation == "US":
        for k, (i, j) in enumerate(zip(*np.tril_indices(size, -1), strict=True)):
            lower[i, j] = x["unstructured"][k]
    lower /= ca.repmat(ca.sqrt(ca.sum2(lower**2)), 1, size)
    return ca.mtimes(lower, lower.T)


def _distances(x: Row, view: View) -> SX:
    """From each observed age to the next."""
    steps: SX = ca.exp(x["log_distance"])
    ends = np.array(view.columns) - view.columns[0]
    return ca.vertcat(*(ca.sum1(steps[int(a) : int(b)]) for a, b in pairwise(ends)))


def _whiten(x: Row, view: View, errors: SX) -> tuple[SX, SX]:
    """Each error given the used ones before it, and the log of its conditional sd."""
    used = x["used"]
    if view.correlation == "ID":
        return errors, 0.0
    if view.correlation == "US":
        masked = _correlation(x, view) * ca.mtimes(used, used.T) + ca.diag(1 - used)
        root = ca.chol(masked).T
        return ca.solve(root, errors * used), ca.log(ca.diag(root))
    # A Markov chain along the ages, which passes over those that are not used.
    means, variances = [ca.SX(0)], [ca.SX(1)]
    for k, rho in enumerate(ca.vertsplit(ca.exp(-np.log(2) * _distances(x, view)))):
        means.append(rho * (used[k] * errors[k] + (1 - used[k]) * means[k]))
        variances.append(1 + rho**2 * ((1 - used[k]) * variances[k] - 1))
    variance = ca.vertcat(*variances)
    return (errors - ca.vertcat(*means)) / ca.sqrt(variance), 0.5 * ca.log(variance)


def density(x: Row, form: Form, view: View) -> SX:
    mean = x.through(_mean(x, form, view))
    log_sd = _log_sd(x, form, view, mean)
    observed = x["observed"] + x.get("missing", 0)
    white, log_shrinkage = _whiten(x, view, (observed - mean) * ca.exp(-log_sd))
    return ca.dot(x["used"], normal(white, 0.0) + log_sd + log_shrinkage)


def prediction(x: Row, form: Form, view: View) -> SX:
    """The means, the log standard deviations, and the correlation matrix."""
    mean = _mean(x, form, view)
    return ca.vertcat(mean, _log_sd(x, form, view, mean), ca.vec(_correlation(x, view)))
