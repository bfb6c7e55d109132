"""A model whose every answer is arithmetic: the mean of yearly observations with variance 1.

A second parameter, `well`, stays at the one of -1 and 1 that its start is nearer to. In the
negative well the stock fits worse by `Data.misfit`, and the objective changes by `Data.shift`.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sms.diagnostics.adapter import Adapter
from sms.errors import InputError
from sms.inference.optimise import Convergence


@dataclass(frozen=True)
class Data:
    y: tuple  # from the year 2001
    misfit: float = 0.0
    shift: float = 0.0
    # By number of years: what goes wrong with a refit that starts from the whole fit, or always.
    traps: tuple = ()
    deep_traps: tuple = ()
    stuck: tuple = ()
    broken: tuple = ()


class ToyFit:
    def __init__(self, data, well=1.0, mean=None, converged=True):
        y, n = np.array(data.y), np.isfinite(data.y).sum()
        mean, sd = np.nanmean(y) if mean is None else mean, n**-0.5
        self.data, self.converged = data, converged
        self.convergence = Convergence(converged, 0.0, "mean", "not computed")
        squares = np.nansum((y - mean) ** 2) / 2
        self.objective = squares + data.shift * (well < 0)
        self.likelihood = pd.DataFrame({"stock": ["Stock"], "component": "survey", "n": n}).assign(
            value=squares + data.misfit * (well < 0)
        )
        self.parameters = pd.DataFrame(
            {"name": ["mean", "well"], "value": [mean, well], "sd": [sd, np.nan]}
        )
        self.summary = pd.DataFrame({"year": 2001 + np.arange(len(y)), "ssb": mean}).assign(
            ssb_low=mean - 1.959964 * sd, ssb_high=mean + 1.959964 * sd
        )


class Toy(Adapter):
    quantities = ("ssb",)

    @property
    def inputs(self):
        return self.fit.data

    def refit(self, inputs, start, *, hold=(), uncertainty=False):
        n, from_fit = len(inputs.y), start is self.fit
        if n in inputs.broken:
            raise ZeroDivisionError("no fish")
        mean, well = (0, 1) if start is None else getattr(start, "parameters", start)["value"]
        if n in inputs.deep_traps or (from_fit and n in inputs.traps):
            well = -1
        return ToyFit(
            inputs, np.sign(well), mean if "mean" in hold else None, n not in inputs.stuck
        )

    def peel(self, years):
        if years >= len(self.inputs.y):
            raise InputError("Too many peels.")
        return replace(self.inputs, y=self.inputs.y[:-years])

    def simulate(self, rng):
        mean = self.fit.parameters["value"][0]
        return replace(self.inputs, y=tuple(rng.normal(mean, 1, len(self.inputs.y))))

    def parts(self):
        return ["survey:first", "survey:last"]

    def without(self, part):
        y = list(self.inputs.y)
        y[0 if part == "survey:first" else -1] = np.nan
        return replace(self.inputs, y=tuple(y))

    def likelihood(self, fit):
        return fit.likelihood


def toy(y=(10.0, 11.0, 12.0, 11.0, 13.0, 15.0), converged=True, **faults):
    """The default has the mean 12, and 11.4, 11 and 11 without the last 1, 2 and 3 years."""
    return Toy(ToyFit(Data(tuple(y), **faults), converged=converged))
