"""The Hessian at an optimum, and the standard deviations and draws that follow from it."""

import threading
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile, zip_longest

import numpy as np
from numpy.typing import NDArray
from scipy import linalg
from scipy.linalg import blas, lapack

from sms.inference.problem import Flags, Floats, Problem

STEP = 1e-5  # of a parameter's scale; forward differences are then good to about 1e-7
FLAT = 1e-6  # an eigenvalue of the Hessian, scaled to a unit diagonal, that counts as 0
DOWNHILL = -1e-4  # one below this is a saddle, not rounding
INVOLVED = 1e-3  # the share of a direction that makes a parameter part of it
Z_95 = 1.959963984540054


def differences(problem: Problem, x: Floats, free: Flags) -> tuple[Floats, Floats]:
    """The Hessian of the free parameters, and the derived quantities' derivatives in rows."""
    steps = (
        STEP * problem.scale(x) * (1.0 if problem.curvature or problem.guess is not None else 0.1)
    )
    steps[x + steps > problem.upper] *= -1
    hessian, jacobian = _one_sided(problem, x, free, steps)
    if not problem.stiff:
        return hessian, jacobian
    return (hessian + _one_sided(problem, x, free, -steps)[0]) / 2, jacobian


def _one_sided(problem: Problem, x: Floats, free: Flags, steps: Floats) -> tuple[Floats, Floats]:
    """Differences in the direction of the steps.

    The Hessian is symmetric, so a parameter's row is needed only for parameters with the same or
    a later onset. That spares the steps before its own onset, forwards and backwards.
    """
    derive = problem.derive or (lambda at, onset: (problem.evaluate(at)[1], np.empty(0)))
    positions = np.flatnonzero(free)
    onset = np.zeros(len(positions), int) if problem.onset is None else problem.onset[positions]
    apart = np.full(len(positions), -1) if problem.apart is None else problem.apart[positions]
    gradient, derived = derive(x, 0)
    hessian = np.empty((len(positions), len(positions)))
    jacobian = np.empty((len(positions), len(derived)))
    shares = {own: (np.sign(onset - own) + 1) / 2 for own in np.unique(onset)}  # 0, a half or all
    stop = threading.Event()

    def fill(batches: Iterable[list[int]]) -> None:
        derive(x, 0)
        for rows in takewhile(lambda _: not stop.is_set(), batches):
            moved = x.copy()
            moved[positions[rows]] += steps[positions[rows]]
            new_gradient, new_derived = derive(moved, onset[rows[0]])
            change = (new_gradient - gradient)[positions] * shares[onset[rows[0]]]
            for row in rows:
                per_step = 1.0 / (moved[positions[row]] - x[positions[row]])
                own = change if apart[row] < 0 else change * (apart == apart[row])
                np.multiply(own, per_step, out=hessian[row])
                np.multiply(new_derived - derived, per_step, out=jacobian[row])

    batches = _batches(onset, apart)
    parts = [batches[i :: problem.threads] for i in range(problem.threads)]
    with ThreadPoolExecutor(problem.threads) as pool:
        try:
            list(pool.map(fill, parts) if problem.threads > 1 else map(fill, parts))
        finally:
            stop.set()  # so that an interruption does not wait for the other threads
    return hessian + hessian.T, jacobian


def _batches(onset: NDArray[np.intp], apart: NDArray[np.intp]) -> list[list[int]]:
    """The rows that can move together, one of each label in `apart`; the latest onset first."""
    labelled = [np.flatnonzero(apart == label) for label in np.unique(apart[apart >= 0])]
    together = [[row for row in rows if row is not None] for rows in zip_longest(*labelled)]
    return together + [[row] for row in np.argsort(-onset, kind="stable") if apart[row] < 0]


class Curvature:
    """The inverse of a Hessian, leaving out any directions in which it is not positive.

    `root` satisfies covariance = root @ root.T, over the free parameters.
    """

    def __init__(self, hessian: Floats, free: Flags) -> None:
        self.free, size = free, len(hessian)
        diagonal = np.abs(np.diag(hessian))
        self._scale = np.where(diagonal > 0, diagonal, 1.0) ** -0.5
        scaled = hessian * self._scale * self._scale[:, None]
        self.flat: Floats = np.empty((size, 0))  # directions in columns, on the scaled axes
        self.downhill: Floats | None = None  # a direction of negative curvature
        self.root: Floats = np.empty((0, 0))
        self._triangular = False
        if not size:
            return

        factor, failed = lapack.dpotrf(scaled)
        if not failed:
            inverse = lapack.dtrtri(factor, overwrite_c=True)[0]
            # The trace of the inverse is at least the reciprocal of the smallest eigenvalue.
            self._triangular = bool(np.einsum("ij,ij", inverse, inverse) < 1 / FLAT)
        if self._triangular:
            self.root = inverse * self._scale[:, None]
            return
        values, vectors = linalg.eigh(scaled, driver="evd")
        firm = values > FLAT
        self.root = vectors[:, firm] / np.sqrt(values[firm]) * self._scale[:, None]
        self.flat = vectors[:, ~firm]
        if values[0] < DOWNHILL:
            self.downhill = self.expand(vectors[:, 0] * self._scale)

    def expand(self, values: Floats, fill: float = 0.0) -> Floats:
        """Values of the free parameters, placed among all of them on the last axis."""
        full = np.full((*values.shape[:-1], len(self.free)), fill)
        full[..., self.free] = values
        return full

    def solve(self, right: Floats) -> Floats:
        """The covariance times a vector over the free parameters, or times its columns."""
        return np.asarray(self.root @ (self.root.T @ right))

    def flat_slope(self, gradient: Floats) -> float:
        """The largest scaled slope along the directions that were left out."""
        return float(np.abs((gradient * self._scale) @ self.flat).max(initial=0.0))

    @cached_property
    def unidentified(self) -> Flags:
        """Over all parameters: those that the data cannot separate from others."""
        return np.asarray(self.expand((self.flat**2).sum(axis=1)) > INVOLVED**2)

    @cached_property
    def sd(self) -> Floats:
        """Over all parameters; NaN for one on a bound or unidentified."""
        sd = self.expand(np.sqrt(np.einsum("ij,ij->i", self.root, self.root)), np.nan)
        return np.where(self.unidentified, np.nan, sd)

    def covariance(self) -> Floats:
        """Over the free parameters."""
        if not self._triangular:
            return np.asarray(self.root @ self.root.T)
        upper = lapack.dlauum(self.root)[0]
        return np.asarray(upper + np.triu(upper, 1).T)

    def delta_sd(self, jacobian: Floats) -> Floats:
        """Delta-method standard deviations, from derivatives over (free parameter, quantity).

        A quantity that moves along a flat direction gets NaN.
        """
        sd = np.empty(jacobian.shape[1])
        for first in range(0, len(sd), 1000):  # in parts, to spare memory
            part = jacobian[:, first : first + 1000]
            if self._triangular:
                spread = blas.dtrmm(1.0, self.root, part.T, side=1)
            else:
                spread = part.T @ self.root
            own = np.sqrt(np.einsum("ij,ij->i", spread, spread))
            if self.flat.size:
                scaled = part.T * self._scale
                drift = np.linalg.norm(scaled @ self.flat, axis=1)
                own[drift > INVOLVED * np.linalg.norm(scaled, axis=1)] = np.nan
            sd[first : first + 1000] = own
        return sd

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Normal deviations from the optimum, over (draw, parameter)."""
        return self.expand(rng.standard_normal((count, self.root.shape[1])) @ self.root.T)


@dataclass(frozen=True)
class Interval:
    """The ends of 95 % intervals."""

    low: Floats
    high: Floats


def positive_interval(value: Floats, sd: Floats) -> Interval:
    """Intervals that are symmetric on the log scale, and so stay positive."""
    with np.errstate(all="ignore"):
        factor = np.exp(Z_95 * np.where(value > 0, sd / value, sd * 0))
        return Interval(value / factor, value * factor)
