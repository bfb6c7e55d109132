"""What the optimiser needs to know of a model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Progress = Callable[[str], None]


class Kinks(Protocol):
    """The places where an objective depends on some |u(x)|, and so has no derivative at u = 0."""

    def smooth(self, width: float = 0.0, sides: Floats | None = None) -> None:
        """From now on round each |u| within `width` of 0, or replace it by side * u."""

    def measure(self, x: Floats) -> tuple[Floats, Floats]:
        """Each u, and the derivative of the objective with respect to its |u|."""

    def gradients(self, x: Floats, which: Flags) -> Floats:
        """The gradients of the chosen u, in rows."""


@dataclass(frozen=True, kw_only=True)
class Problem:
    """A function to minimise within bounds. A change of 1 in any parameter should be a large one.

    Attributes
    ----------
    evaluate
        The value and the exact gradient. The value may be NaN where the model is undefined.
    curvature
        A cheap estimate of the Hessian's diagonal, to scale the search.
    derive
        The gradient, and some quantities whose standard deviations are wanted. Its second
        argument is an onset t. If t > 0, the point differs only in parameters of onset t or later
        from this thread's last point of onset 0, and only their gradients are needed.
    onset
        For a model that steps through time: the first step that each parameter acts on.
    apart
        With `onset`: a label from 0 up for every parameter of the last onset, and -1 for the
        rest. They move no derived quantity, and the Hessian is 0 between two different labels.
    guess
        For few parameters and a costly objective: a positive definite guess at the Hessian. The
        descent is then dense BFGS, and a parameter may run towards infinity without harm.
    groups
        With `guess`: a label for each parameter, if the objective is a sum over the labels.
    threads
        How many threads may call `evaluate` and `derive` at once.
    stiff
        The objective has a steep penalty, whose curvature needs central differences.
    """

    evaluate: Callable[[Floats], tuple[float, Floats]]
    lower: Floats
    upper: Floats
    names: Sequence[str]
    curvature: Callable[[Floats], Floats] | None = None
    derive: Callable[[Floats, int], tuple[Floats, Floats]] | None = None
    onset: NDArray[np.intp] | None = None
    apart: NDArray[np.intp] | None = None
    kinks: Kinks | None = None
    guess: Floats | None = None
    groups: NDArray[np.intp] | None = None
    threads: int = 1
    stiff: bool = False

    def scale(self, x: Floats) -> Floats:
        """Roughly, the change in each parameter alone that would cost half a unit."""
        if self.curvature is None:
            return np.ones(len(x))
        return np.asarray(np.nan_to_num(self.curvature(x), nan=1.0).clip(1e-2, 1e14) ** -0.5)

    def held_by_bounds(self, x: Floats, gradient: Floats) -> Flags:
        """The parameters that lie on a bound and would cross it if they could."""
        return np.asarray(
            ((x <= self.lower) & (gradient >= 0)) | ((x >= self.upper) & (gradient <= 0))
        )
