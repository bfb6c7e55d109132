"""The pieces of the objective, and the normal term that most of them share."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from sms._ext.likelihood import LogResiduals
from sms.inference.graph import Floats, Machine, Quantity
from sms.model.frame import Positions
from sms.model.inputs.options import Variance

PENALTY = 1e3
CATCH_PENALTY = 1e12
MARGIN = 1.1  # penalties begin this far above the smallest variance
NEAR_JUMP = 1e-4  # relative; wide enough that the Hessian's differences stay on one side


@dataclass(frozen=True)
class Term:
    """Negative log-likelihoods of one component, each with its species and its weight."""

    component: str
    species: Positions
    value: Quantity
    weight: Floats


@dataclass(frozen=True)
class Information:
    """Quantities that the data pin down, and how tightly: their expected curvature."""

    quantity: Quantity
    precision: Callable[[Machine], Floats]


@dataclass(frozen=True)
class Observations:
    """Log-normal observations, with the residual and the variance of each."""

    labels: pd.DataFrame  # data, species, fleet, year, quarter, age, observed
    residual: Quantity
    variance: Quantity


@dataclass
class Likelihood:
    """What the kinds of observation add up to."""

    terms: list[Term] = field(default_factory=list)
    information: list[Information] = field(default_factory=list)
    observations: dict[str, Observations] = field(default_factory=dict)


@dataclass(frozen=True)
class Residuals:
    """Residuals in groups that share a variance. Every group has at least one."""

    value: Quantity
    group: Positions
    total: Quantity  # by group
    squares: Quantity

    @classmethod
    def of(cls, value: Quantity, group: Positions) -> "Residuals":
        """From residuals that are already computed."""
        groups = int(group.max()) + 1
        return cls(value, group, value.sum_by(group, groups), value.sum_by(group, groups, value))

    @classmethod
    def of_product(
        cls, observed: Floats, rate: Quantity, abundance: Quantity, group: Positions
    ) -> "Residuals":
        """The residuals ln observed - ln(rate * abundance)."""
        graph, order = rate.graph, np.argsort(group, kind="stable")
        ends = np.cumsum(np.bincount(group))
        kernel = LogResiduals(
            graph.tape, np.log(observed[order]), rate.slots[order], abundance.slots[order], ends
        )
        result = graph.add(kernel)
        sums = result[len(order) :].reshape(2, -1)
        return cls(result[np.argsort(order)], group, sums[0], sums[1])

    @property
    def count(self) -> Floats:
        """The size of each group."""
        return np.bincount(self.group).astype(float)

    def normal(self, variance: Quantity) -> Quantity:
        """Each group's sum of ln(σ²)/2 + r²/(2σ²)."""
        return 0.5 * (variance.log() * self.count + self.squares / variance)

    def spread(self, lost: int = 0) -> Quantity:
        """Each group's variance about its own mean, with divisor n - lost."""
        return (self.squares - self.total * self.total / self.count) / (self.count - lost)


@dataclass(frozen=True)
class VarianceRule:
    """Where the variances of one kind of observation come from."""

    form: Variance
    smallest: float
    parameter: Quantity  # by group; used only if the form is "parameter"
    counts_twice: bool = False  # the original's truncated survey variance does


def add_normal(
    likelihood: Likelihood,
    component: str,
    labels: pd.DataFrame,
    residuals: Residuals,
    rule: VarianceRule,
    species: Positions,
    weight: Floats,
) -> None:
    """Add log-normal observations. `species` and `weight` are by variance group."""
    variance, extra = _variance(component, residuals, rule)
    for name, value in ({component: residuals.normal(variance)} | extra).items():
        likelihood.terms.append(Term(name, species, value, weight))
    each, count = variance[residuals.group], residuals.count
    likelihood.observations[component] = Observations(labels, residuals.value, each)
    likelihood.information += [
        Information(residuals.value, lambda at: weight[residuals.group] / at[each]),
        Information(variance, lambda at: weight * count / (2 * at[variance] ** 2)),
    ]


def _variance(
    component: str, residuals: Residuals, rule: VarianceRule
) -> tuple[Quantity, dict[str, Quantity]]:
    """Each group's variance, and any terms that come with computing it from the residuals."""
    if rule.form == "parameter":
        return rule.parameter, {}
    spread, floor, edge = residuals.spread(), rule.smallest, MARGIN * rule.smallest

    if component == "survey":
        extra = {}
        if rule.form == "truncated":
            spread = _at_least(spread, floor)
            if rule.counts_twice:
                extra["survey_repeat"] = residuals.normal(spread)
        variance = _at_least(spread, edge)
        return variance, extra | {"penalty": PENALTY * (variance - spread)}
    if rule.form == "truncated":
        return _at_least(spread, floor), {}
    if component == "catch":
        shortfall = (edge - spread).apply("positive_part")
        return spread, {"penalty": CATCH_PENALTY * shortfall * shortfall * shortfall}
    # The term jumps at the edge. An optimum there is a kink, kept on the side of large variances.
    variance = _at_least(spread, edge)
    is_large = (spread - edge * (1 - NEAR_JUMP)).apply("is_not_negative")
    penalty = PENALTY * (variance - spread)
    return is_large * variance + (1.0 - is_large) * floor, {"penalty": penalty}


def _at_least(variance: Quantity, floor: float) -> Quantity:
    # As a ratio, so that the optimiser's rounding of the corner suits any size of variance.
    return (variance / floor).maximum(1.0) * floor if floor > 0 else variance
