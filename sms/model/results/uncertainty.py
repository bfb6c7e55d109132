"""The normal approximation around a fit: its covariance, and draws from it."""

import os

import numpy as np
import pandas as pd

from sms.errors import InputError
from sms.inference.optimise import judge
from sms.inference.problem import Floats
from sms.model.objective import Objective
from sms.model.search import Search


class Uncertainty:
    """The curvature at a fit's estimates.

    It is computed again when wanted, which takes less time than reading it from text would.
    """

    def __init__(self, objective: Objective, parameters: pd.DataFrame) -> None:
        chosen = parameters["estimated"].to_numpy(bool)
        self.search = search = Search(objective, parameters["value"].to_numpy(), chosen)
        optimum = judge(search.problem(threads=os.cpu_count() or 1), search.start)
        if optimum.curvature is None or optimum.convergence.hessian == "indefinite":
            raise InputError(
                "These parameters are not at a minimum, so they have no covariance. "
                "Fit again, starting from them."
            )
        self.curvature = optimum.curvature
        self._names = parameters["name"].to_numpy(object)[chosen][self.curvature.free]

    def covariance(self) -> pd.DataFrame:
        """Of the free parameters, on the scale of ``sms.par``; NaN for an unidentified one."""
        slope = self.search.slope(self.search.start)
        slope = np.where(self.curvature.unidentified, np.nan, slope)[self.curvature.free]
        matrix = self.curvature.covariance() * slope * slope[:, None]
        return pd.DataFrame(matrix, self._names, self._names)

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Over (draw, parameter). Positive parameters are log-normal; none crosses a bound."""
        return self.search.values(self.search.start + self.curvature.draw(count, rng))
