"""The posterior of an SMS fit, in coordinates where it is nearly a standard normal.

The density is exp(-objective). The prior is flat within each parameter's bounds, on the
optimiser's scale: on the logarithm of a positive parameter, and otherwise on the value.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sms.inference.problem import Flags, Floats
from sms.model.frame import Frame
from sms.model.inputs.run import Run
from sms.model.objective import Objective
from sms.model.results.derived import Derived
from sms.model.results.uncertainty import Uncertainty
from sms.model.search import Search

BEND = 3.0  # a bound bends the scale within about 1/BEND standard deviations of it
START_SPREAD = 0.5  # a whole normal draw lies far off a curved ridge


@dataclass(frozen=True, eq=False)
class Whitening:
    """The map from standard coordinates z to the optimiser's scale.

    It is centre + root @ z, bent near each bound so that it never crosses. Unlike a logit, that
    leaves the fit's correlations linear wherever the bounds do not matter.
    """

    centre: Floats
    root: Floats  # (parameter, coordinate)
    sharpness: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def of(cls, uncertainty: Uncertainty) -> "Whitening":
        """From the fit's covariance. A parameter on a bound gets a coordinate of its own."""
        search, curvature = uncertainty.search, uncertainty.curvature
        x, held = search.start, ~curvature.free
        # Away from its bound, the density falls by its slope or by its curvature.
        steepness = np.fmax(np.abs(search.evaluate(x)[1]), 1 / search.problem().scale(x))
        root = np.hstack([curvature.expand(curvature.root.T).T, np.diag(1 / steepness)[:, held]])
        sd = np.linalg.norm(root, axis=1)
        # One that lies along a flat direction alone has no spread, and needs no bend.
        sharpness = np.where(held, 1.0, BEND) / sd.clip(min=1e-9)
        return cls(x, np.ascontiguousarray(root), sharpness, search.lower, search.upper)

    def __call__(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        """The point, and how far the lower and the upper bound have pushed it, times sharpness."""
        straight = self.centre + z @ self.root.T
        up = np.logaddexp(0.0, (self.lower - straight) * self.sharpness)
        down = np.logaddexp(0.0, (straight - self.upper) * self.sharpness)
        return straight + (up - down) / self.sharpness, up, down

    def pull_back(
        self, value: float, gradient: Floats, up: Floats, down: Floats
    ) -> tuple[float, Floats]:
        """A log density and its gradient over z, from those over the point."""
        inside_lower, inside_upper = np.exp(-up), np.exp(-down)
        slope = inside_lower + inside_upper - 1  # a constant times their product
        gradient = gradient * slope + (inside_upper - inside_lower) * self.sharpness
        return value - float(up.sum() + down.sum()), gradient @ self.root


class Density:
    """A `Target`. Its quantities are the estimated parameters and then those of `Derived`."""

    def __init__(self, run: Run, parameters: pd.DataFrame, whitening: Whitening) -> None:
        self._objective = objective = Objective(Frame(run))
        objective.machine = objective.machine.private()
        self._chosen: Flags = parameters["estimated"].to_numpy(bool)
        self._search = Search(objective, parameters["value"].to_numpy(), self._chosen)
        self._whitening = whitening

    def start(self, rng: np.random.Generator) -> Floats:
        """See `Target`."""
        return START_SPREAD * rng.standard_normal((int(self._whitening.root.shape[1]),))

    def log_density(self, point: Floats) -> tuple[float, Floats]:
        """See `Target`."""
        with np.errstate(all="ignore"):  # a diverging trajectory overflows
            x, up, down = self._whitening(point)
            value, gradient = self._search.evaluate(x)
            return self._whitening.pull_back(-value, -gradient, up, down)

    def quantities(self, points: Floats) -> Floats:
        """See `Target`."""
        values, derived = self._search.values(self._whitening(points)[0]), Derived(self._objective)
        results = derived.machine.run_rows(self._objective.parameters.all, values, derived.distinct)
        return np.hstack([values[:, self._chosen], results])
