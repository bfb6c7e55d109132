"""The parts of harvest rules, and the search that turns a catch into an F."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from sms.inference.problem import Floats

TOLERANCE = 1e-11  # of a solved quantity, relative to its target
INTERPOLATIONS, STEPS = 15, 70


def ramp(stock: Floats, low: Floats | float, high: Floats | float) -> Floats:
    """The share of its target that a rule allows: 0 up to `low`, rising to 1 at `high`."""
    width = np.subtract(high, low)
    share = stock - low
    share /= np.where(width > 0, width, 1.0)
    share.clip(0.0, 1.0, out=share)
    return np.asarray(share if (width > 0).all() else np.where(width > 0, share, stock >= high))


def limit_change(new: Floats, previous: Floats, lowest: Floats, highest: Floats) -> Floats:
    """`new`, held within two ratios of `previous`. After a 0 it is free."""
    bounded = np.clip(new, lowest * previous, highest * np.where(previous > 0, previous, 1.0))
    return np.where(previous > 0, bounded, new)


def stabilise(new: Floats, previous: Floats, weight: Floats | float) -> Floats:
    """A catch stabiliser: the mean of two TACs, with `weight` on the previous one."""
    return np.asarray(weight * previous + (1.0 - weight) * new)


def caught_share(f: Floats, m: Floats) -> Floats:
    """Baranov's equation: the share of the fish alive at the start that is caught."""
    z = np.maximum(f + m, 1e-300)
    return np.asarray(np.expm1(-z) * f / -z)


def solve_rising(function: Callable[[Floats], Floats], target: Floats, cap: ArrayLike) -> Floats:
    """For each element, the x from 0 to `cap` at which a rising function reaches `target`.

    It is 0 if the target is met there or is NaN, and `cap` if the target is out of reach.
    Each element of the function's result must depend on that element of x alone.
    """
    low, high = np.zeros(target.shape), np.broadcast_to(np.asarray(cap, float), target.shape)
    if np.isnan(target).all():
        return low
    gap_low, gap_high = function(low) - target, function(high) - target
    searching = (gap_low < 0) & (gap_high > 0)
    tolerance = TOLERANCE * np.abs(target)
    with np.errstate(all="ignore"):
        x = np.where(searching, high * gap_low / (gap_low - gap_high), high * (gap_low < 0))
    points = [(low, gap_low), (high, gap_high)]
    for step in range(STEPS):
        if not searching.any():
            break
        gap = function(x) - target
        low, high = np.where(gap < 0, x, low), np.where(gap > 0, x, high)
        searching &= (np.abs(gap) > tolerance) & (high - low > 1e-14 * high)
        points = [*points[-2:], (x, gap)]
        guess = _root_of_hyperbola(points)
        trusted = (guess > low) & (guess < high) & (step < INTERPOLATIONS)
        x = np.where(searching, np.where(trusted, guess, 0.5 * (low + high)), x)
    return np.asarray(x)


def _root_of_hyperbola(points: list[tuple[Floats, Floats]]) -> Floats:
    """Where (a + b x) / (1 + c x) through three points is 0. Yield is nearly such a curve in F."""
    (x0, y0), (x1, y1), (x2, y2) = points
    with np.errstate(all="ignore"):
        slope0, slope1 = (y0 - y2) / (x0 - x2), (y1 - y2) / (x1 - x2)
        return np.asarray(x2 - y2 / (slope1 - y1 * (slope1 - slope0) / (y1 - y0)))
