"""A search that gives up. Data that say little can keep one wandering for minutes."""

import math
from collections.abc import Callable
from dataclasses import replace

from sms.inference.optimise import Optimum, judge, minimise
from sms.inference.problem import Floats, Problem


class _ExhaustedError(Exception):
    pass


def minimise_within(problem: Problem, start: Floats, spent: Callable[[], bool]) -> Optimum:
    """Like `minimise`, but once its means are `spent` the best point is judged as it is."""
    best = math.inf, start

    def evaluate(x: Floats) -> tuple[float, Floats]:
        nonlocal best
        if spent():
            raise _ExhaustedError
        value, gradient = problem.evaluate(x)
        if value < best[0]:
            best = value, x.copy()
        return value, gradient

    try:
        return minimise(replace(problem, evaluate=evaluate), start)
    except _ExhaustedError:
        return judge(problem, best[1], hessian=False)
