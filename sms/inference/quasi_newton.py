"""Dense BFGS with bounds, for few parameters and a costly objective."""

import numpy as np
from scipy import linalg

from sms.inference.line_search import NOISE, backtrack, shortened
from sms.inference.problem import Flags, Floats, Problem, Progress

ITERATIONS = 2000
PATIENCE = 30  # steps in a row that gain no more than noise


def descend_densely(
    problem: Problem, x: Floats, tolerance: float, progress: Progress | None = None
) -> Floats:
    """Minimise over each of `problem.groups` in turn, starting from the Hessian `problem.guess`."""
    groups = np.zeros(len(x), int) if problem.groups is None else problem.groups
    for group in np.unique(groups):
        x = _descend(problem, x, groups == group, tolerance, progress)
    return x


def _descend(
    problem: Problem, x: Floats, members: Flags, tolerance: float, progress: Progress | None
) -> Floats:
    assert problem.guess is not None
    hessian, fresh, idle = problem.guess, True, 0
    value, gradient = problem.evaluate(x)
    for iteration in range(ITERATIONS):
        free = members & ~problem.held_by_bounds(x, gradient)
        slope = np.abs(gradient[free]).max(initial=0.0)
        if not slope > tolerance or idle > PATIENCE:
            break
        if progress and iteration % 50 == 49:
            progress(f"Objective {value:.4f}, gradient {slope:.1g}")
        step = _direction(problem, x, hessian, gradient, free)
        found = None if step is None else backtrack(problem, x, value, gradient, step)
        if found is None:
            if fresh:
                break
            hessian, fresh = problem.guess, True
            continue
        new_x, new_value, new_gradient = found
        hessian = _update(hessian, new_x - x, (new_gradient - gradient) * members)
        idle = idle + 1 if value - new_value < 100 * NOISE * (1 + abs(value)) else 0
        x, value, gradient, fresh = new_x, new_value, new_gradient, False
    return x


def _direction(
    problem: Problem, x: Floats, hessian: Floats, gradient: Floats, free: Flags
) -> Floats | None:
    """The quasi-Newton step, holding also the parameters that it would push over their bounds."""
    while free.any():
        step = np.zeros(len(x))
        try:
            factor = linalg.cho_factor(hessian[np.ix_(free, free)], check_finite=False)
        except linalg.LinAlgError:
            return None
        step[free] = -linalg.cho_solve(factor, gradient[free], check_finite=False)
        blocked = free & problem.held_by_bounds(x, -step)
        if not blocked.any():
            return shortened(step)
        free = free & ~blocked
    return None


def _update(hessian: Floats, step: Floats, change: Floats) -> Floats:
    """The BFGS update, with Powell's damping to keep it positive definite."""
    expected = hessian @ step
    assumed, found = step @ expected, step @ change
    if found < 0.2 * assumed:
        share = 0.8 * assumed / (assumed - found)
        change = share * change + (1 - share) * expected
    gained = np.outer(change, change) / (step @ change)
    return np.asarray(hessian + gained - np.outer(expected, expected) / assumed)
