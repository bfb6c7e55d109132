"""Limited-memory BFGS with bounds, for many parameters and a cheap objective.

SciPy's L-BFGS-B spends half as long on a step as the North Sea's objective does, and it must forget
what it has learnt whenever the parameters are scaled afresh.
"""

import numpy as np
from scipy.linalg import blas

from sms.inference.line_search import backtrack, shortened
from sms.inference.problem import Floats, Problem, Progress

MEMORY = 40  # steps
REVIEWS = (0, 30, 100, 250)  # iterations at which the scales may be renewed, besides every 1000th
STALE_FALL = 10.0  # of the objective; the scales are kept until it has fallen this far
PATIENCE = 100  # steps in a row that lower neither the objective nor the gradient


class Memory:
    """The last steps and the changes of gradient over them, which stand for an inverse Hessian."""

    def __init__(self, size: int) -> None:
        self._steps, self._changes = np.zeros((2, MEMORY, size))
        self._rows = np.empty(0, np.intp)  # of those two, oldest first
        self._products = np.empty((0, 0))  # step i times change j, for i <= j in that order

    def __len__(self) -> int:
        return len(self._rows)

    def add(self, step: Floats, change: Floats) -> None:
        """Remember a step, in place of the oldest if the memory is full."""
        drop = int(len(self) == MEMORY)
        row = self._rows[0] if drop else len(self)
        self._steps[row], self._changes[row] = step, change
        self._rows = np.append(self._rows[drop:], row)
        products = np.zeros((len(self), len(self)), order="F")
        products[:-1, :-1] = self._products[drop:, drop:]
        products[:, -1] = (self._steps @ change)[self._rows]
        self._products = products

    def solve(self, gradient: Floats, diagonal: Floats) -> Floats:
        """The inverse Hessian times a gradient, starting from a multiple of `diagonal`.

        This is the two-loop recursion, with each loop written as a triangular system.
        """
        if not len(self):
            length = float(np.sqrt(gradient @ (diagonal * gradient)))
            return diagonal * gradient / max(1.0, length)
        rows, products, weights = self._rows, self._products, np.zeros(MEMORY)
        weights[rows] = first = blas.dtrsv(products, (self._steps @ gradient)[rows])
        latest = self._changes[rows[-1]]
        result = (gradient - weights @ self._changes) * diagonal
        result *= products[-1, -1] / (latest @ (diagonal * latest))
        second = np.diag(products) * first - (self._changes @ result)[rows]
        weights[rows] = blas.dtrsv(products, second, trans=1)
        return np.asarray(result + weights @ self._steps)


def descend_with_memory(
    problem: Problem, x: Floats, tolerance: float, iterations: int, progress: Progress | None
) -> Floats:
    """Minimise until no scaled gradient is above `tolerance`, or no step helps."""
    value, gradient = problem.evaluate(x)
    memory, lowest, least, idle, scaled_at = Memory(len(x)), value, np.inf, 0, np.inf
    for iteration in range(iterations):
        review = iteration in REVIEWS or not iteration % 1000
        if review and not value > scaled_at - STALE_FALL:
            scale, scaled_at = problem.scale(x), value
        free = ~problem.held_by_bounds(x, gradient)
        slope = np.abs(gradient * scale * free).max()
        idle = 0 if value < lowest or slope < least else idle + 1
        lowest, least = min(value, lowest), min(slope, least)
        if not slope > tolerance or idle > PATIENCE:
            break
        if progress and review:
            progress(f"Objective {value:.4f}, scaled gradient {slope:.1g}")

        step = -memory.solve(gradient * free, scale * scale * free) * free
        found = _search(problem, x, value, gradient, step)
        if found is None:
            if not len(memory):
                break
            memory = Memory(len(x))
            continue
        moved, change = found[0] - x, (found[2] - gradient) * free
        if moved @ change > 1e-10 * abs(moved @ gradient):
            memory.add(moved, change)
        x, value, gradient = found
    return x


def _search(
    problem: Problem, x: Floats, value: float, gradient: Floats, step: Floats
) -> tuple[Floats, float, Floats] | None:
    """Backtrack, or go on while the slope has hardly eased, so that there is a curve to learn."""
    found = backtrack(problem, x, value, gradient, shortened(step))
    for _ in range(10):
        if found is None or (moved := found[0] - x) @ found[2] > 0.9 * (moved @ gradient):
            break
        further = (found[0] + shortened(3 * moved)).clip(problem.lower, problem.upper)
        new_value, new_gradient = problem.evaluate(further)
        if not (new_value < found[1] and np.isfinite(new_gradient.sum())):
            break
        found = further, new_value, new_gradient
    return found
