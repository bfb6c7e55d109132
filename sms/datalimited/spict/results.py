"""The tables of a fit. Intervals are symmetric on the log scale."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from sms.datalimited.spict import equations
from sms.datalimited.spict.data import STEPS
from sms.datalimited.spict.layout import Layout, ratio_places
from sms.fits import estimate_columns
from sms.inference.curvature import Curvature, positive_interval
from sms.inference.laplace import Posterior, Term
from sms.inference.problem import Floats

_STATE_NAMES = ("B", "F", "BBmsy", "FFmsy")


@dataclass(frozen=True)
class Results:
    """The states and parameters at an optimum."""

    layout: Layout
    posterior: Posterior
    curvature: Curvature | None

    def values(self, term: Term) -> Floats:
        """A term's function, over (row, element)."""
        return term.values(self.posterior.states, self.posterior.theta)

    def estimate(self, term: Term, *, logs: bool = True) -> tuple[Floats, Floats]:
        """Values and standard deviations on the natural scale, of a term that may give `logs`."""
        with np.errstate(all="ignore"):
            found = self.posterior.quantities(term)
            sd = found.sd(self.curvature) if self.curvature else found.value * np.nan
            return (np.exp(found.value), np.exp(found.value) * sd) if logs else (found.value, sd)

    def term(self, function: Any, first: Any, count: int = 1, **data: Floats) -> Term:
        """A function of the stock, and of the states at `count` grid times from each of `first`."""
        layout = self.layout
        states = layout.states(first, count)
        return Term(function, states, {"stock": layout.stock}, data, (layout.stochastic,))

    def parameters(self, lower: Floats, upper: Floats) -> pd.DataFrame:
        """Those that the data have a use for."""
        value, layout = np.exp(self.posterior.theta), self.layout
        sd = value * (self.curvature.sd if self.curvature else np.nan)
        table = _listed(layout.names, value, sd).assign(
            estimated=lower < upper, lower=np.exp(lower), upper=np.exp(upper), log_scale=True
        )
        return table[~table["name"].isin(layout.idle)].reset_index(drop=True)

    def covariance(self) -> pd.DataFrame:
        """The inverse Hessian, over the parameters that it has."""
        names = list(compress(self.layout.names, self.curvature.free)) if self.curvature else []
        values = self.curvature.covariance() if self.curvature else None
        return pd.DataFrame(values, pd.Index(names, name="name", dtype="str"), names)

    def priors(self) -> pd.DataFrame:
        """Those in force, but for any that only add a constant."""
        rows = [
            ("alpha" if name == "alpha[]" else name, prior.median, prior.sd)
            for name, prior in self.layout.priors.items()
            if name not in self.layout.idle
        ]
        table = pd.DataFrame(rows, columns=["name", "median", "sd"])
        return table.astype({"name": "str", "median": float, "sd": float})

    def derived(self) -> pd.DataFrame:
        """Reference points, ratios of parameters, and the last states."""
        layout = self.layout
        ratios = {k: v for k, v in layout.ratios.items() if k not in (*layout.names, "alpha[]")}
        parts = [
            self.estimate(self.term(equations.points, 0), logs=False),
            self.estimate(Term(equations.ratio, *ratio_places(list(ratios.values())))),
            self.estimate(self.term(equations.states, layout.grid.last)),
        ]
        names = [*equations.POINTS, *equations.POINTS_IN_USE, *ratios]
        names += [f"{name}_last" for name in _STATE_NAMES]
        value, sd = (np.concatenate(side, axis=None) for side in zip(*parts, strict=True))
        f, f_msy = value[names.index("F_last")], value[names.index("Fmsy")]
        long_run = equations.long_run_biomass(f, f_msy, *np.exp(self._stock[1:]))
        return _listed([*names, "EBinf"], np.append(value, long_run), np.append(sd, np.nan))

    def states(self) -> pd.DataFrame:
        """At each grid time. Those after the last observation are `projected`, at constant F."""
        steps = np.arange(len(self.layout.grid.times))
        table = columns(equations.STATES, *self.estimate(self.term(equations.states, steps)))
        keys = {"time": self.layout.grid.times, "projected": steps > self.layout.grid.last}
        return pd.DataFrame(keys | table)

    def observations(self, terms: Mapping[Term, Any]) -> pd.DataFrame:
        """The data, with their fitted values and the standard deviations of their logarithms."""
        data = self.layout.data
        fitted, sd = np.empty(len(data)), data["sd_factor"].to_numpy().copy()
        for term, rows in terms.items():
            logs = self.values(replace(term, function=equations.predicted))
            fitted[rows] = np.exp(logs[:, 0])
            sd[rows] *= np.exp(self.posterior.theta[term.parameters["sd"]])
        table = data.drop(columns="sd_factor").rename(columns={"value": "observed"})
        return table.assign(fitted=fitted, log_sd=sd)

    def production(self) -> pd.DataFrame:
        """For each whole year: the change in biomass plus the fitted catch, and the curve's."""
        grid = self.layout.grid
        first = np.arange(-grid.origin % STEPS, grid.last + 2 - STEPS, STEPS)
        log_b, log_f = self.posterior.states.reshape(-1, 2).T
        b, steps = np.exp(log_b), first[:, None] + np.arange(STEPS)
        catch = np.exp(log_b + log_f)[steps].mean(axis=1)
        curve = b * equations.growth(log_b, self._stock).full().ravel()
        return pd.DataFrame(
            {
                "year": grid.times[first].astype(int),
                "mean_b": b[steps].mean(axis=1),
                "catch": catch,
                "realised": b[first + STEPS] - b[first] + catch,
                "curve": curve[steps].mean(axis=1),
            }
        )

    @property
    def _stock(self) -> Floats:
        return np.asarray(self.posterior.theta[self.layout.stock[0]])


def columns(names: Sequence[str], values: Floats, sd: Floats) -> dict[str, Floats]:
    """x, x_sd, x_low and x_high of each name, from arrays over (row, name)."""
    found: dict[str, Floats] = {}
    for i, name in enumerate(names):
        found |= estimate_columns(name, values[:, i], sd[:, i])
    return found


def by_year(states: pd.DataFrame) -> pd.DataFrame:
    """The states at the start of each year."""
    table = states[states["time"] % 1 == 0].rename(columns={"time": "year"})
    return table.astype({"year": int}).reset_index(drop=True)


def _listed(names: Sequence[str], value: Floats, sd: Floats) -> pd.DataFrame:
    ends = positive_interval(value, sd)
    low, high = (np.where(value > 0, end, np.nan) for end in (ends.low, ends.high))
    return pd.DataFrame({"name": names, "value": value, "sd": sd, "low": low, "high": high})
