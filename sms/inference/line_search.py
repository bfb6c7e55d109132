"""How far to go along a direction of descent, within the bounds."""

import numpy as np

from sms.inference.problem import Floats, Problem

LONGEST_STEP = 1.0
NOISE = 1e-12  # relative; a rise that is no reason to refuse a step
HIDDEN_GAIN = 1e-6


def shortened(step: Floats) -> Floats:
    """The step, scaled down if it would change any parameter by more than `LONGEST_STEP`."""
    return np.asarray(step / max(1.0, np.abs(step).max() / LONGEST_STEP))


def backtrack(
    problem: Problem, x: Floats, value: float, gradient: Floats, step: Floats
) -> tuple[Floats, float, Floats] | None:
    """A lower point on the step with its value and gradient, or None if there is none."""
    for _ in range(15):
        new_x = (x + step).clip(problem.lower, problem.upper)
        promised = float(gradient @ (new_x - x))
        shrink = 0.3
        if promised < 0:
            new_value, new_gradient = problem.evaluate(new_x)
            if np.isfinite(new_value + new_gradient.sum()):
                if new_value <= value + 1e-4 * promised + NOISE * (1 + abs(value)):
                    return new_x, new_value, new_gradient
                # Where rounding may hide the gain, go by the slope along the step instead.
                small = max(-promised, new_value - value) < HIDDEN_GAIN
                if small and abs(new_gradient @ (new_x - x)) < -promised:
                    return new_x, new_value, new_gradient
                # The lowest point of the parabola through both values.
                shrink = min(max(promised / (2 * (value + promised - new_value)), 0.1), 0.5)
        step = step * shrink
    return None
