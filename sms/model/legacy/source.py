"""What the original's output files are made from."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sms.inference.graph import Machine
from sms.inference.optimise import Convergence
from sms.model.frame import Frame, Positions
from sms.model.objective import Objective


@dataclass(frozen=True)
class Source:
    """A fit's tables, and its model at the estimates."""

    objective: Objective
    convergence: Convergence
    parameters: pd.DataFrame
    summary: pd.DataFrame
    mortality: pd.DataFrame
    likelihood: pd.DataFrame
    residuals: pd.DataFrame

    @property
    def frame(self) -> Frame:
        """The model's axes."""
        return self.objective.frame

    def run(self, machine: Machine | None = None) -> Machine:
        """Every quantity at the estimates."""
        return self.objective.run(self.parameters["value"].to_numpy(), machine)

    def numbers(self, names: pd.Series) -> Positions:
        """The original's species numbers, from 1. Other food is 0."""
        return np.asarray(pd.Index(self.frame.names).get_indexer(pd.Index(names)) + 1)
