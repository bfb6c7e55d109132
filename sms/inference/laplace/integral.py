"""One integral over connected states: the inner problem, its value and its gradient."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from sms.inference.laplace.banded import Factor, inverse_places
from sms.inference.laplace.terms import ABSENT, LOG_ROOT_2PI, Bound, Ints, Kernel, Term
from sms.inference.problem import Floats

TOLERANCE = 1e-8  # the largest Newton step at a mode
LONGEST_STEP = 3.0
NEWTON_STEPS = 300
CONTRACTION = 0.3  # an old factor serves while each step is this much shorter than the last
ROUNDING = 1e-12  # relative; a rise in J that is no reason to refuse a step


class _Lane:
    """One array with a slice for each term, so that one gather or one sum serves all terms."""

    def __init__(self, places: Sequence[Ints], size: int) -> None:
        joined = np.concatenate([part.ravel() for part in places])
        self._places, self._size = np.where(joined == ABSENT, size, joined), size
        self.values = np.zeros(len(joined))
        self.slices = np.split(self.values, np.cumsum([part.size for part in places])[:-1])

    def gather(self, source: Floats) -> None:
        np.append(source, 0.0).take(self._places, out=self.values, mode="clip")

    def total(self) -> Floats:
        return np.asarray(np.bincount(self._places, self.values, self._size + 1)[:-1], float)


def _distinct(tables: Sequence[Ints]) -> tuple[Ints, list[Ints]]:
    """The numbers that occur, and the tables with each replaced by its position among them."""
    found = np.unique(np.concatenate([table.ravel() for table in tables]))
    found = found[found != ABSENT]
    return found, [np.where(t == ABSENT, ABSENT, np.searchsorted(found, t)) for t in tables]


class Integral:
    """The Laplace approximation over the states of some terms.

    `states` and `parameters` list the ones that it uses; its vectors hold only those.
    """

    def __init__(self, terms: Sequence[Term], start: Floats) -> None:
        self._terms = terms
        self.states, u_tables = _distinct([term.state_table for term in terms])
        self.parameters, theta_tables = _distinct([term.parameter_table for term in terms])
        self.mode = start[self.states]
        self.factor: Factor | None = None
        self.factorisations = 0
        self._u, self._v, self._u_out = (_Lane(u_tables, len(self.states)) for _ in range(3))
        self._theta, self._theta_out = (_Lane(theta_tables, len(self.parameters)) for _ in range(2))
        self._values = _Lane([np.zeros(term.rows, np.intp) for term in terms], 1)
        self._place_hessian(u_tables)
        self._first = self._bind(lambda k: k.first, [], [self._values, self._u_out])
        self._second = self._bind(lambda k: k.second, [], [self._entries])

    def _place_hessian(self, tables: Sequence[Ints]) -> None:
        pairs, shares = [], []
        for term, table in zip(self._terms, tables, strict=True):
            rows, columns = term.kernel.pattern
            one, other = table[:, rows].ravel(), table[:, columns].ravel()
            pairs.append((np.minimum(one, other), np.maximum(one, other)))
            shares.append(np.tile(np.where(rows == columns, 0.5, 1.0), term.rows))
        earlier, later = (np.concatenate(side) for side in zip(*pairs, strict=True))
        present, self._shares = earlier != ABSENT, np.concatenate(shares)
        self._width = width = int((later - earlier)[present].max(initial=0)) + 1
        places = [np.where(a == ABSENT, ABSENT, a * width + b - a) for a, b in pairs]
        self._entries = _Lane(places, len(self.states) * width)
        self._inverse_places = np.where(present, inverse_places(earlier, later, width), 0)
        # A row that gets one state twice has an entry and its mirror image on the diagonal.
        self._doubled = np.flatnonzero((earlier == later) & (self._shares == 1))
        self._shares *= present

    def _bind(
        self, choose: Callable[[Kernel], Any], extra: Sequence[_Lane], outputs: Sequence[_Lane]
    ) -> Callable[[], None]:
        calls = [
            Bound(
                choose(term.kernel),
                term.rows,
                [self._u.slices[i], self._theta.slices[i], term.data_table]
                + [lane.slices[i] for lane in extra],
                [lane.slices[i] for lane in outputs],
            )
            for i, term in enumerate(self._terms)
        ]

        def run() -> None:
            for call in calls:
                call.run()

        return run

    @cached_property
    def _third(self) -> Callable[[], None]:
        return self._bind(lambda k: k.third, [self._entries], [self._u_out, self._theta_out])

    @cached_property
    def _mixed(self) -> Callable[[], None]:
        return self._bind(lambda k: k.mixed, [self._v], [self._theta_out])

    def _joint(self, u: Floats) -> tuple[float, Floats]:
        """J and its gradient; J is NaN if either is not finite."""
        self._u.gather(u)
        self._first()
        value, gradient = float(self._values.values.sum()), self._u_out.total()
        return value if math.isfinite(value + gradient.sum()) else math.nan, gradient

    def _factorise(self, u: Floats) -> tuple[Factor | None, bool]:
        """The factor of H, with a ridge if it needs one, and whether it did without."""
        self.factorisations += 1
        self._u.gather(u)
        self._second()
        self._entries.values[self._doubled] *= 2
        band = self._entries.total().reshape(-1, self._width)
        for ridge in (0.0, *(10.0**power for power in range(-3, 13))):
            if factor := Factor.of(band, ridge):
                return factor, not ridge
        return None, False

    def _coast(
        self, factor: Factor, u: Floats, value: float, gradient: Floats, tolerance: float
    ) -> tuple[Floats, float, Floats]:
        """Steps with an old factor, which need only gradients."""
        limit = LONGEST_STEP
        while True:
            step = factor.solve(gradient)
            size = float(np.abs(step).max())
            if not tolerance / 1000 < size < limit:
                return u, value, gradient
            new_value, new_gradient = self._joint(u - step)
            if not new_value <= value + ROUNDING * (1 + abs(value)):
                return u, value, gradient
            u, value, gradient, limit = u - step, new_value, new_gradient, CONTRACTION * size
            if size < tolerance:
                return u, value, gradient

    def solve(self, theta: Floats, tolerance: float = TOLERANCE) -> float:
        """Find the mode, starting from the last, and return L. On failure: NaN, and no change."""
        self._theta.gather(theta)
        u, factor, exact = self.mode, self.factor, True
        value, gradient = self._joint(u)
        for _ in range(NEWTON_STEPS):
            if math.isnan(value):
                break
            if factor and exact:
                u, value, gradient = self._coast(factor, u, value, gradient, tolerance)
            factor, exact = self._factorise(u)
            if factor is None:
                break
            step = factor.solve(gradient)
            size = float(np.abs(step).max())
            if size < tolerance:
                if not exact:
                    break
                self.mode, self.factor, self._remainder = u, factor, step
                return value + factor.half_log_determinant - len(u) * LOG_ROOT_2PI
            u, value, gradient = self._search(u, value, step * min(1.0, LONGEST_STEP / size))
        return math.nan

    def _search(self, u: Floats, value: float, step: Floats) -> tuple[Floats, float, Floats]:
        for _ in range(30):
            new_value, gradient = self._joint(u - step)
            if new_value <= value + ROUNDING * (1 + abs(value)):
                return u - step, new_value, gradient
            step = step / 2
        return u, math.nan, gradient

    def evaluate(self, theta: Floats) -> tuple[float, Floats]:
        """L and its gradient.

        With C = H⁻¹ held constant and T = ½ Σ C_ij H_ij, the gradient is J_θ + T_θ - J_θu H⁻¹ T_u.
        """
        value = self.solve(theta)
        if math.isnan(value) or self.factor is None:
            return math.nan, np.full(len(theta), math.nan)
        inverse = self.factor.selected_inverse().take(self._inverse_places)
        np.multiply(inverse, self._shares, out=self._entries.values)
        self._third()
        t_u, t_theta = self._u_out.total(), self._theta_out.total()
        # The Newton step that was not taken corrects both results to first order.
        self._v.gather(self.factor.solve(t_u) + self._remainder)
        self._mixed()
        return value - float(t_u @ self._remainder), t_theta + self._theta_out.total()

    def sensitivity(self, theta: Floats) -> Floats:
        """dû/dθ at the mode of `theta`, which was the last solved, over (state, parameter)."""
        assert self.factor is not None
        step, slopes = 1e-7, np.zeros((len(self.states), len(theta)), order="F")
        self._theta.gather(theta)
        base = self._joint(self.mode)[1]
        for i in range(len(theta)):
            moved = theta.copy()
            moved[i] += step
            self._theta.gather(moved)
            slopes[:, i] = (base - self._joint(self.mode)[1]) / (moved[i] - theta[i])
        return self.factor.solve(slopes) if len(theta) else slopes
