"""The optimiser of every model: a scaled quasi-Newton descent, finished by Newton's method."""

from dataclasses import dataclass, field
from itertools import compress

import numpy as np
from threadpoolctl import threadpool_limits

from sms.inference.curvature import Curvature, differences
from sms.inference.limited_memory import descend_with_memory
from sms.inference.problem import Flags, Floats, Kinks, Problem, Progress
from sms.inference.quasi_newton import descend_densely

GAIN_TOLERANCE = 1e-6  # converged when a Newton step promises less than this
SLOPE_TOLERANCE = 1e-3  # the same for a scaled gradient, where there is no Hessian to go by
NEWTON_SLOPE = 3e-4  # where the descent hands over to Newton's method
FINE_SLOPE = 5e-5  # where it ends otherwise
STALE_GAIN = 1e-4  # Newton steps that gain more have moved too far from where the Hessian was taken
KINK_WIDTH = 1e-3
NARROW_KINKS = (1e-5, 1e-7)  # further roundings, for a search that has no Hessian to finish with
ACROSS_KINK = 1e2  # a scaled curvature that stands for being held on a kink
LEVEL = 1e-3  # a second derivative this small means that the objective has reached a limit
DENSE_TOLERANCE = 2e-5  # a parameter that runs to infinity leaves about its gradient to gain
ROUNDS = 5
ITERATIONS = 5000


@dataclass(frozen=True)
class Convergence:
    """Whether a fit is at a local minimum, and the evidence.

    `max_gradient` is on the optimiser's scale, where positive parameters are logarithms. It leaves
    out what a bound or a kink accounts for. `hessian` is "positive definite", "singular",
    "indefinite" or "not computed".
    """

    converged: bool
    max_gradient: float
    worst_parameter: str
    hessian: str
    expected_gain: float | None = None  # of one more Newton step
    on_bounds: tuple[str, ...] = ()
    unidentified: tuple[str, ...] = ()
    kinks: int = 0  # how many the optimum lies on
    at_limit: tuple[str, ...] = ()  # they run towards infinity, and are treated as known

    @property
    def message(self) -> str:
        """The verdict in words."""
        text = "Converged" if self.converged else "NOT CONVERGED"
        text += f": the largest gradient is {self.max_gradient:.2g}"
        text += f", for {self.worst_parameter}" if self.worst_parameter else ""
        text += f"; the Hessian is {self.hessian}."
        if not self.converged and self.expected_gain:
            text += f" The objective could fall by about {self.expected_gain:.2g}."
        if self.on_bounds:
            text += f" Parameters on a bound: {len(self.on_bounds)}."
        if self.at_limit:
            text += (
                f" The optimum lies on a boundary, such as a variance or a correlation of zero, in "
                f"{', '.join(self.at_limit)}; standard deviations take that as known."
            )
        if self.kinks:
            text += " The optimum lies on a kink, such as the break of a hockey stick."
        if self.unidentified:
            more = len(self.unidentified) - 8
            text += f" The data cannot separate {', '.join(self.unidentified[:8])}"
            text += f" and {more} more." if more > 0 else "."
        return text


@dataclass(frozen=True)
class Optimum:
    """Where a search ended. `jacobian` is over (free parameter, derived quantity)."""

    x: Floats
    value: float
    at_bound: Flags
    convergence: Convergence
    curvature: Curvature | None = field(default=None, repr=False)
    jacobian: Floats | None = field(default=None, repr=False)


def minimise(
    problem: Problem, start: Floats, *, hessian: bool = True, progress: Progress | None = None
) -> Optimum:
    """Find a local minimum and judge it. A failure is returned, not raised.

    With ``hessian=False`` the verdict rests on the gradient, unless that leaves a doubt.
    """
    tell = progress or (lambda text: None)
    x = start.clip(problem.lower, problem.upper)
    best: Optimum | None = None
    # Threads only slow down the small products of the descent, and make its path machine-dependent.
    with threadpool_limits(1, "blas"), np.errstate(all="ignore"):
        moved_far = False
        for _ in range(ROUNDS):
            if not moved_far:
                x = descend(problem, x, NEWTON_SLOPE if hessian else FINE_SLOPE, progress=progress)
            if not hessian and (found := _judge_by_gradient(problem, x)).convergence.converged:
                return found
            tell("Computing the Hessian")
            found, moved_far = _Newton(problem, x).finish()
            if found.convergence.converged and not moved_far:
                return found
            if best and not moved_far and not found.value < best.value - GAIN_TOLERANCE:
                break
            best, x = found, _leave_saddle(problem, found)
            moved_far &= found.convergence.converged
    return found


def _judge_by_gradient(problem: Problem, x: Floats) -> Optimum:
    """The verdict without a Hessian, after closing in on any kinks that hold the point."""
    found = _Newton(problem, x).verdict()
    if found.convergence.converged or not found.convergence.kinks:
        return found
    for width in NARROW_KINKS:
        x = descend(problem, x, FINE_SLOPE, iterations=max(len(x) // 3, 50), width=width)
        if (found := _Newton(problem, x, width).verdict()).convergence.converged:
            break
    return found


def judge(problem: Problem, x: Floats, *, hessian: bool = True) -> Optimum:
    """Judge a point without moving from it."""
    with np.errstate(all="ignore"):
        newton = _Newton(problem, x)
        if hessian:
            newton.measure_curvature()
        return newton.verdict()


def descend(
    problem: Problem,
    x: Floats,
    tolerance: float,
    *,
    iterations: int = ITERATIONS,
    width: float = KINK_WIDTH,
    progress: Progress | None = None,
) -> Floats:
    """Quasi-Newton steps with rounded kinks, until the scaled gradient is below `tolerance`."""
    if not len(x):
        return x
    if problem.guess is not None:
        return descend_densely(problem, x, min(tolerance, DENSE_TOLERANCE), progress)
    if problem.kinks:
        problem.kinks.smooth(width)
    x = descend_with_memory(problem, x, tolerance, iterations, progress)
    if problem.kinks:
        problem.kinks.smooth()
    return x


def _leave_saddle(problem: Problem, found: Optimum) -> Floats:
    if found.curvature is None or (direction := found.curvature.downhill) is None:
        return found.x
    tries = [
        (found.x + step * direction).clip(problem.lower, problem.upper)
        for step in (0, 0.1, -0.1, 1, -1, 10, -10)
    ]
    return min(tries, key=lambda x: np.nan_to_num(problem.evaluate(x)[0], nan=np.inf))


class _Newton:
    """Newton's method with one Hessian, holding some parameters on bounds and on kinks.

    On a kink, |u| is replaced by side * u and u = 0 is a constraint. The point is a minimum if
    some side between -1 and 1 makes the gradient vanish.
    """

    def __init__(self, problem: Problem, x: Floats, width: float = KINK_WIDTH) -> None:
        self.problem, self.x = problem, x
        self.value, gradient = problem.evaluate(x)
        self.free = ~problem.held_by_bounds(x, gradient)
        self.level = np.zeros(len(x), bool)
        self.curvature: Curvature | None = None
        self.jacobian: Floats | None = None
        self.u = self.weight = np.empty(0)
        if problem.kinks:
            self.u, self.weight = problem.kinks.measure(x)
        self.pinned = (np.abs(self.u) < width) & (self.weight > 0)
        self.braced = np.zeros(len(self.u), bool)  # the Hessian holds only while these are pinned
        self.sides = np.where(self.pinned, self.u / width, np.where(self.u < 0, -1.0, 1.0))

    def _smooth(self, sides: Floats | None) -> None:
        if self.problem.kinks:
            self.problem.kinks.smooth(sides=sides)

    def _gradient(self) -> Floats:
        self._smooth(self.sides)
        gradient = self.problem.evaluate(self.x)[1]
        self._smooth(None)
        return gradient

    def measure_curvature(self) -> None:
        if not np.isfinite(self.value):
            return
        self._take_hessian()
        if self.problem.kinks and self.pinned.any() and self._is_saddle():
            self._mend_on_kinks(self.problem.kinks)

    def _is_saddle(self) -> bool:
        return self.curvature is not None and self.curvature.downhill is not None

    def _mend_on_kinks(self, kinks: Kinks) -> None:
        """Remove negative curvature that comes only from the kinks that hold the point."""
        # Exactly on a kink, u says nothing of the side, and a wrong side bends the Hessian.
        scale = self.problem.scale(self.x)[self.free]
        normals = kinks.gradients(self.x, self.pinned)[:, self.free] * scale
        forces = np.linalg.lstsq(normals.T, -self._gradient()[self.free] * scale)[0]
        self.sides[self.pinned] += forces / self.weight[self.pinned]
        self.sides = self.sides.clip(-1, 1)
        self._take_hessian()
        if self._is_saddle():  # a minimum must curve upwards along its kinks, not across them
            across = normals / np.linalg.norm(normals, axis=1, keepdims=True).clip(min=1e-300)
            self.hessian += ACROSS_KINK * (across / scale).T @ (across / scale)
            self.curvature, self.braced = Curvature(self.hessian, self.free), self.pinned.copy()

    def _take_hessian(self) -> None:
        self._smooth(self.sides)
        self.hessian, self.jacobian = differences(self.problem, self.x, self.free)
        self._smooth(None)
        if self.problem.guess is not None:
            self.level[self.free] = level = np.abs(np.diag(self.hessian)) < LEVEL
            self.free = self.free & ~self.level
            self.hessian = self.hessian[np.ix_(~level, ~level)]
            self.jacobian = self.jacobian[~level]
        if np.isfinite(self.hessian).all():
            self.curvature = Curvature(self.hessian, self.free)

    def _direction(self, curvature: Curvature) -> tuple[Floats, float]:
        """The Newton step and the gain that it promises. It also updates the sides."""
        while True:
            gradient = self._gradient()[self.free]
            step = -curvature.solve(gradient)
            if not (self.problem.kinks and self.pinned.any()):
                return curvature.expand(step), float(-gradient @ step / 2)
            normals = self.problem.kinks.gradients(self.x, self.pinned)[:, self.free]
            responses = curvature.solve(normals.T)
            gap = self.u[self.pinned] + normals @ step
            forces = np.linalg.lstsq(normals @ responses, gap, rcond=1e-10)[0]
            step -= responses @ forces
            self.sides[self.pinned] += forces / self.weight[self.pinned]
            slipped = np.abs(self.sides) > 1
            self.sides = self.sides.clip(-1, 1)
            if not slipped.any():
                return curvature.expand(step), float(step @ self.hessian @ step / 2)
            self.pinned &= ~slipped

    def _advance(self, step: Floats) -> bool:
        """Take as much of a step as does no harm, and hold whatever it runs into."""
        problem = self.problem
        for fraction in (1.0, 0.3, 0.1, 0.01):
            x = (self.x + fraction * step).clip(problem.lower, problem.upper)
            value, gradient = problem.evaluate(x)
            u, weight = problem.kinks.measure(x) if problem.kinks else (self.u, self.weight)
            crossed = (u * self.sides < 0) & ~self.pinned
            self.pinned |= crossed & (weight > 0)
            if value <= self.value + 1e-13 * (1 + abs(self.value)):
                break
            if (crossed & self.pinned).any():
                return True
        else:
            return False
        self.x, self.value, self.u, self.weight = x, value, u, weight
        self.sides[crossed & ~self.pinned] *= -1
        keep = ~problem.held_by_bounds(x, gradient)[self.free]
        if self.jacobian is not None and not keep.all():
            self.free = self.free & ~problem.held_by_bounds(x, gradient)
            self.hessian, self.jacobian = self.hessian[np.ix_(keep, keep)], self.jacobian[keep]
            self.curvature = Curvature(self.hessian, self.free)
        return True

    def finish(self) -> tuple[Optimum, bool]:
        """Step to the minimum. Also says whether that was far from where the Hessian was taken."""
        self.measure_curvature()
        before = self.value
        for _ in range(20):
            if self.curvature is None:
                break
            step, gain = self._direction(self.curvature)
            if gain < 1e-15 or not self._advance(step):
                break
        return self.verdict(), before - self.value > STALE_GAIN

    def verdict(self) -> Optimum:
        problem, curvature = self.problem, self.curvature
        gain = self._direction(curvature)[1] if curvature else None
        gradient = self._gradient()
        held = problem.held_by_bounds(self.x, gradient)
        slope = np.nan_to_num(np.abs(np.where(held, 0.0, gradient)), nan=np.inf, posinf=np.inf)
        scaled_slope = slope * problem.scale(self.x)
        if curvature is None or gain is None:
            state, unidentified = "not computed", np.zeros(len(held), bool)
            # What going from beside a kink onto it could gain at most.
            beside = (self.weight * (np.abs(self.u) - self.sides * self.u))[self.pinned].sum()
            converged = (
                scaled_slope.max(initial=0) < SLOPE_TOLERANCE / 10 and beside < GAIN_TOLERANCE
            )
        else:
            unidentified = curvature.unidentified
            state = "singular" if curvature.flat.size else "positive definite"
            if curvature.downhill is not None or (self.braced & ~self.pinned).any():
                state = "indefinite"
            converged = (
                gain < GAIN_TOLERANCE
                and state != "indefinite"
                and curvature.flat_slope(gradient[self.free]) < SLOPE_TOLERANCE
                and scaled_slope[~self.free].max(initial=0) < SLOPE_TOLERANCE
            )
        at_bound = (self.x <= problem.lower) | (self.x >= problem.upper)
        at_bound &= problem.lower < problem.upper  # equal bounds fix a parameter
        convergence = Convergence(
            bool(converged and np.isfinite(self.value)),
            float(slope.max(initial=0)),
            problem.names[int(slope.argmax())] if len(slope) else "",
            state,
            gain,
            tuple(compress(problem.names, at_bound)),
            tuple(compress(problem.names, unidentified)),
            int(self.pinned.sum()),
            tuple(compress(problem.names, self.level)),
        )
        return Optimum(self.x, self.value, at_bound, convergence, curvature, self.jacobian)
