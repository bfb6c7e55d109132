"""Fitting a model of a few parameters that is written in plain NumPy.

Its functions take parameters on the last axis, broadcast over any others, and accept complex
numbers. One call with an imaginary step in each parameter then gives derivatives that are exact.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sms.inference.optimise import Convergence, descend, minimise
from sms.inference.problem import Flags, Floats, Problem

Numbers = NDArray[Any]  # real or complex
Function = Callable[[Numbers], Numbers]
_STEP = 1e-30
_CURVATURE = 300.0  # a first guess, which keeps the first steps of a search short


def differentiate(function: Function, x: Floats, free: Flags) -> tuple[Floats, Floats]:
    """The value, and its derivatives with a row for each free parameter."""
    values = function(x + 1j * _STEP * np.eye(len(x))[free])
    return values[0].real, values.imag / _STEP


@dataclass(frozen=True)
class Estimate:
    """A minimum. `sd` is NaN for a parameter that is held, on a bound or unidentified."""

    x: Floats
    sd: Floats
    correlation: Floats
    derived_sd: Floats
    value: float
    convergence: Convergence


@dataclass(frozen=True)
class SmallModel:
    """An objective with bounds. A parameter whose bounds are equal is held there."""

    objective: Function
    names: Sequence[str]
    lower: Floats
    upper: Floats

    def search(self, start: Floats) -> tuple[float, Floats]:
        """A rough minimum and where it is, for comparing many candidates."""
        problem = replace(self._problem(), guess=_CURVATURE * np.eye(self._free.sum()))
        with np.errstate(all="ignore"):
            x = descend(problem, start[self._free].clip(problem.lower, problem.upper), 1e-2)
            return float(np.nan_to_num(problem.evaluate(x)[0], nan=np.inf)), self._whole(x)

    def fit(self, start: Floats, derived: Function | None = None) -> Estimate:
        """The minimum, with the standard deviations of some `derived` quantities."""
        found = minimise(self._problem(), start[self._free])
        x, curvature = self._whole(found.x), found.curvature
        with np.errstate(all="ignore"):
            jacobian = differentiate(derived or np.asarray, x, self._free)[1]
        sd, correlation = np.full(len(x), np.nan), np.full((len(x), len(x)), np.nan)
        derived_sd = np.full(jacobian.shape[1], np.nan)
        if curvature is not None and curvature.free.any():
            sd[self._free] = curvature.sd
            inside = np.flatnonzero(self._free)[curvature.free]
            spread = np.outer(sd[inside], sd[inside])
            correlation[np.ix_(inside, inside)] = curvature.covariance() / spread
            derived_sd = curvature.delta_sd(jacobian[curvature.free])
        return Estimate(x, sd, correlation, derived_sd, found.value, found.convergence)

    @property
    def _free(self) -> Flags:
        return self.lower < self.upper

    def _whole(self, x: Floats) -> Floats:
        whole = self.lower.copy()
        whole[self._free] = x
        return whole

    def _problem(self) -> Problem:
        free = self._free

        def evaluate(x: Floats) -> tuple[float, Floats]:
            value, gradient = differentiate(self.objective, self._whole(x), free)
            return float(value), gradient

        names = list(compress(self.names, free))
        return Problem(
            evaluate=evaluate, lower=self.lower[free], upper=self.upper[free], names=names
        )
