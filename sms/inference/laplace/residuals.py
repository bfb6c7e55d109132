"""One-step-ahead residuals: each observation against its prediction from all earlier ones."""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from scipy.special import wrightomega
from threadpoolctl import threadpool_limits

from sms.inference.laplace.integral import Integral
from sms.inference.laplace.marginal import connected
from sms.inference.laplace.terms import LOG_ROOT_2PI, Term
from sms.inference.problem import Floats, Progress

STEP = 1e-5  # in an observation, for the slope of L
TOLERANCE = 1e-9  # of the mode; tighter than in a fit, because its error is divided by STEP


class Observation(NamedTuple):
    """One element of a term's data ``"observed"``, with its switch in the data ``"used"``.

    The term must leave the observation out, by marginalising, when the switch is 0.
    """

    term: Term
    row: int
    element: int
    time: float  # its prediction needs the states that have entered by then


def one_step_ahead(
    terms: Sequence[Term],
    states: Floats,
    theta: Floats,
    observations: Sequence[Observation],
    entry: Floats,
    progress: Progress | None = None,
) -> tuple[Floats, Floats]:
    """The residual and the predicted mean of each observation; NaN where there is no mode.

    Each comes from the normal density that has the value and slope of the Laplace approximation
    to the predictive density, at the observation.

    Parameters
    ----------
    terms
        The model, with a proper prior for its first states.
    states
        A first guess, such as the mode given all the data.
    observations
        In the order in which they are to be added. Their times must not fall.
    entry
        For each state, the time from which it is needed. Until then the rows that use it are
        left out, which is exact if they only predict it from earlier states.
    """
    observed = {observation.term for observation in observations}
    groups = [group for group in connected(terms, len(states)) if observed.intersection(group)]
    needed = np.append(entry, -np.inf)
    onset = {t: needed[t.state_table].max(axis=1, initial=-np.inf) for g in groups for t in g}
    states, results = states.copy(), list[tuple[float, float]]()
    with threadpool_limits(1, "blas"), np.errstate(all="ignore"):
        for time, batch in groupby(observations, lambda observation: observation.time):
            if progress:
                progress(f"Residual {len(results) + 1} of {len(observations)}")
            past = _Past({term: first <= time for term, first in onset.items()}, states, theta)
            past.begin_without(observations[len(results) :])
            results += [past.add(observation) for observation in batch]
            states[past.integral.states] = past.integral.mode
    residuals, means = np.array(results).reshape(-1, 2).T
    return residuals, means


class _Past:
    """The model up to some time, to which observations are added one by one."""

    def __init__(self, kept: dict[Term, np.ndarray], states: Floats, theta: Floats) -> None:
        self._kept = kept
        self._rows = {term: np.cumsum(rows) - 1 for term, rows in kept.items()}
        self._terms = {term: term.select(rows) for term, rows in kept.items() if rows.any()}
        self.integral = Integral(list(self._terms.values()), states)
        self._theta = theta[self.integral.parameters]

    def _cell(self, observation: Observation, name: str) -> Floats:
        """A view of one number of the data."""
        term = self._terms[observation.term]
        column = term.column(name) + observation.element
        return term.data_table[self._rows[observation.term][observation.row], column : column + 1]

    def begin_without(self, observations: Sequence[Observation]) -> None:
        for observation in observations:
            if self._kept[observation.term][observation.row]:
                self._cell(observation, "used")[:] = 0.0
        self._value = self.integral.solve(self._theta, TOLERANCE)

    def add(self, observation: Observation) -> tuple[float, float]:
        self._cell(observation, "used")[:] = 1.0
        cell = self._cell(observation, "observed")
        x, before = float(cell[0]), self._value
        self._value = self.integral.solve(self._theta, TOLERANCE)
        cell[:] = x + STEP
        slope = (self.integral.solve(self._theta, TOLERANCE) - self._value) / STEP
        cell[:] = x
        if not slope:
            return 0.0, x
        # Wright's omega of y is Lambert's W of exp(y), without the overflow.
        log_argument = 2 * (math.log(abs(slope)) + self._value - before - LOG_ROOT_2PI)
        square = float(np.real(wrightomega(log_argument)))
        return math.copysign(math.sqrt(square), slope), x - square / slope
