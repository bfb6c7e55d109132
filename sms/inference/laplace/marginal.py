"""The marginal likelihood of the parameters, and the distribution of the states given them."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from sms.inference.curvature import Curvature
from sms.inference.laplace.banded import Factor
from sms.inference.laplace.integral import Integral
from sms.inference.laplace.terms import ABSENT, Ints, Term, apply
from sms.inference.problem import Floats, Problem

PLAIN_CURVATURE = 30.0  # the guess for a parameter of which nothing is known


def _linked(members: Sequence[Ints], size: int) -> tuple[Ints, Ints]:
    """Labels for sets and for their members, equal wherever sets share a member."""
    owners = np.repeat(np.arange(len(members)), [len(own) for own in members])
    ends = owners, len(members) + np.concatenate(members)
    graph = sparse.coo_array((np.ones(len(owners)), ends), shape=(len(members) + size,) * 2)
    labels = connected_components(graph, directed=False)[1].astype(np.intp)
    return labels[: len(members)], labels[len(members) :]


def connected(terms: Iterable[Term], states: int) -> list[list[Term]]:
    """The terms in groups that share no state. Terms without states join the first group."""
    terms = [term for term in terms if term.rows]
    used = [np.unique(term.state_table[term.state_table != ABSENT]) for term in terms]
    labels = _linked(used, states)[0]
    bare = np.array([not len(own) for own in used])
    labels[bare] = labels[~bare][0]
    return [[terms[i] for i in np.flatnonzero(labels == label)] for label in np.unique(labels)]


class _Part:
    """An integral that remembers its last result, and how often it counts."""

    def __init__(self, integral: Integral, weight: float) -> None:
        self.integral, self.weight = integral, weight
        self._key: bytes | None = None

    def evaluate(self, theta: Floats) -> tuple[float, Floats]:
        own = theta[self.integral.parameters]
        if (key := own.tobytes()) != self._key:
            self._key = None
            self._result = self.integral.evaluate(own)
            self._key = key if math.isfinite(self._result[0]) else None
        return self._result


class Laplace:
    """L(θ) and its exact gradient. It keeps the last mode, so threads cannot share one.

    Terms that share no state are integrated separately, and only when their parameters change.

    Parameters
    ----------
    terms
        Their sum is J. One without states, such as a prior of the parameters, is simply added.
    states
        A first guess at every state.
    normalisers
        Pairs (count, terms). Each subtracts count times the L of those terms alone. That supplies
        the constant of a Gaussian prior which `terms` holds only as a quadratic form.
    """

    def __init__(
        self,
        terms: Iterable[Term],
        states: Floats,
        normalisers: Iterable[tuple[float, Sequence[Term]]] = (),
    ) -> None:
        self._start = states
        self._own = [_Part(Integral(own, states), 1.0) for own in connected(terms, len(states))]
        self._parts = self._own + [_Part(Integral(own, states), -n) for n, own in normalisers]

    def __call__(self, theta: Floats) -> tuple[float, Floats]:
        """The value and the gradient; NaN if the states have no mode."""
        value, gradient = 0.0, np.zeros(len(theta))
        with np.errstate(all="ignore"):
            for part in self._parts:
                own, slope = part.evaluate(theta)
                value += part.weight * own
                gradient[part.integral.parameters] += part.weight * slope
        return value, gradient

    @property
    def work(self) -> int:
        """How many Hessians of the states have been factorised: one or two for an easy θ."""
        return sum(part.integral.factorisations for part in self._parts)

    def problem(
        self, names: Sequence[str], lower: Floats, upper: Floats, guess: Floats | None = None
    ) -> Problem:
        """What `minimise` and `judge` take. A parameter whose bounds are equal is fixed.

        `guess` is a Hessian to start from; see `hessian_guess`.
        """
        groups = _linked([part.integral.parameters for part in self._parts], len(names))[1]
        if guess is None:
            guess = PLAIN_CURVATURE * np.eye(len(names))
        return Problem(
            evaluate=self, lower=lower, upper=upper, names=names, guess=guess, groups=groups
        )

    @staticmethod
    def hessian_guess(covariance: Floats) -> Floats:
        """A `guess` from an earlier fit's covariance, which has NaN for unknown parameters."""
        guess, known = PLAIN_CURVATURE * np.eye(len(covariance)), np.diag(covariance) > 0
        block = np.ix_(known, known)
        guess[block] = np.linalg.pinv(covariance[block], hermitian=True)
        return guess + 1e-3 * np.eye(len(guess))

    def posterior(self, theta: Floats) -> "Posterior | None":
        """The states given the data and `theta`, or None if they have no mode.

        Use it before the next evaluation at other parameters.
        """
        if not math.isfinite(self(theta)[0]):
            return None
        return Posterior([part.integral for part in self._own], self._start, theta)


@dataclass(frozen=True)
class Quantities:
    """Functions of the states and parameters, over (row, element)."""

    value: Floats
    variance: Floats  # given the parameters
    jacobian: Floats  # over (parameter, row, element); it includes the movement of the mode

    def sd(self, curvature: Curvature) -> Floats:
        """Standard deviations that include the uncertainty of the parameters."""
        slopes = self.jacobian.reshape(len(self.jacobian), -1)[curvature.free]
        spread = curvature.delta_sd(slopes).reshape(self.value.shape)
        return np.asarray(np.sqrt(self.variance + spread**2))


class Posterior:
    """The normal approximation to the states. `states` is its mode."""

    def __init__(self, integrals: Sequence[Integral], start: Floats, theta: Floats) -> None:
        self._integrals, self.theta = integrals, theta
        self.states = start.copy()
        self._factors: list[tuple[Ints, Factor]] = []
        for integral in integrals:
            assert integral.factor is not None
            self.states[integral.states] = integral.mode
            self._factors.append((integral.states, integral.factor))

    @cached_property
    def sensitivity(self) -> Floats:
        """How the mode moves with the parameters, over (state, parameter)."""
        slopes = np.zeros((len(self.states), len(self.theta)))
        for integral in self._integrals:
            own = integral.sensitivity(self.theta[integral.parameters])
            slopes[np.ix_(integral.states, integral.parameters)] = own
        return slopes

    def quantities(self, term: Term) -> Quantities:
        """A term's function at the mode, with what its standard deviations need."""
        value = term.values(self.states, self.theta)
        in_states, in_parameters = self.slopes(term)
        variance = np.zeros(value.size)
        for states, factor in self._factors:
            own = in_states[:, states]
            touched = np.flatnonzero(np.diff(own.indptr))
            for first in range(0, len(touched), 256):  # in parts, to spare memory
                rows = touched[first : first + 256]
                white = factor.whiten(own[rows].toarray().T)
                variance[rows] += np.einsum("ij,ij->j", white, white)
        jacobian = (in_parameters.toarray() + in_states @ self.sensitivity).T
        return Quantities(value, variance.reshape(value.shape), jacobian.reshape(-1, *value.shape))

    def slopes(self, term: Term) -> tuple[sparse.csr_array, sparse.csr_array]:
        """Partial derivatives in the states and in the parameters, a row for each value."""
        function, elements, inputs = term.kernel.jacobian
        entries = apply(function, term, self.states, self.theta)
        size, width = len(self.states), term.kernel.value.numel_out(0)
        shifted = np.where(term.parameter_table == ABSENT, ABSENT, term.parameter_table + size)
        columns = np.hstack([term.state_table, shifted])[:, inputs]
        rows = np.arange(term.rows)[:, None] * width + elements
        kept = columns != ABSENT
        shape = term.rows * width, size + len(self.theta)
        matrix = sparse.csr_array((entries[kept], (rows[kept], columns[kept])), shape=shape)
        return matrix[:, :size], matrix[:, size:]

    def covariance(self, states: Ints) -> Floats:
        """The covariance of some states, with the parameters held fixed."""
        covariance = np.zeros((len(states), len(states)))
        for own, factor in self._factors:
            white = factor.whiten((own[:, None] == states).astype(float))
            covariance += white.T @ white
        return covariance

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """All the states, with the parameters held fixed, over (draw, state)."""
        draws = np.tile(self.states, (count, 1))
        for states, factor in self._factors:
            draws[:, states] += factor.colour(rng.standard_normal((count, len(states))).T).T
        return draws
