"""The numbering of states and parameters, and the terms of the joint density."""

import math
import re
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from sms.datalimited.spict import equations
from sms.datalimited.spict.data import CATCH, EFFORT, Grid, index_names, nearest_step
from sms.datalimited.spict.settings import Prior, Settings
from sms.faults import refuse
from sms.inference.laplace import ABSENT, Term
from sms.inference.problem import Floats
from sms.io.tables import suggest

START_SD = 0.2
_WIDE = 10.0
_AT_A_TIME = re.compile(r"(B|F|BBmsy|FFmsy)\[(\d+\.?\d*)\]")
_T = TypeVar("_T")


def prior_time(name: str) -> float | None:
    """The time of a prior such as ``B[1990]``."""
    found = _AT_A_TIME.fullmatch(name)
    return float(found[2]) if found else None


class Layout:
    """ln B and ln F alternate along the grid. `start` has the parameters on the natural scale."""

    def __init__(self, data: pd.DataFrame, settings: Settings) -> None:
        self.data, self.settings = data, settings
        self.stochastic = settings.reference_points == "stochastic"
        self.grid = Grid(data, settings.management_year)
        self._indices = index_names(data)
        self.start = self._default_start()
        # As in the R package, a deviation without data stays at its start and keeps its prior.
        self.idle = ["sde"] * ("qf" not in self.start) + ["sdi[]"] * (not self._indices)
        self.start |= dict.fromkeys(self.idle, START_SD)
        self.names = list(self.start)
        self.stock = np.array([[self.names.index(name) for name in equations.STOCK]])
        # For each quantity that is a plain ratio: its state, and the parameters above and below.
        self.ratios: dict[str, tuple[int, ...]] = {
            name: (ABSENT, i, ABSENT) for i, name in enumerate(self.names)
        }
        for index in self._indices or [""]:
            self.ratios[f"alpha[{index}]"] = (ABSENT, *self._places(f"sdi[{index}]", "sdb"))
        self.ratios["beta"] = (ABSENT, *self._places("sdc", "sdf"))
        self.ratios["bkfrac"] = (0, ABSENT, self.names.index("K"))
        self._faults: list[str] = []
        self.fixed = self._named(settings.fixed, "fixed", self.names)
        self.priors = self._priors()
        self._faults += [
            f"fixed: {name} is {value:g}. Give a value above 0, not its logarithm."
            for name, value in self.fixed.items()
            if not 0 < value < math.inf
        ]
        refuse(self._faults)

    def first_states(self, values: Mapping[str, float]) -> Floats:
        """A first guess: biomass at half of K, and the F that then gives the catches."""
        catches = self.data[self.data["series"] == CATCH]
        middle = catches["time"] + catches["duration"] / 2
        log_catch = np.interp(
            self.grid.times, middle, np.log(catches["value"] / catches["duration"])
        )
        log_b = np.full(len(log_catch), np.log(values["K"] / 2))
        return np.column_stack([log_b, (log_catch - log_b).clip(None, 0.0)]).ravel()

    def states(self, first: Any, count: int = 1) -> dict[str, Any]:
        """The numbers of ln B and ln F at `count` grid times from each of `first`."""
        steps = np.reshape(first, (-1, 1)) + np.arange(count)
        return {"b": 2 * steps, "f": 2 * steps + 1}

    def process(self) -> Term:
        """Every step from one grid time to the next."""
        parameters = {"stock": self.stock, "sdf": np.array(self._places("sdf"))}
        steps = np.arange(len(self.grid.times) - 1)
        return Term(equations.process, self.states(steps, 2), parameters)

    def observations(self, data: pd.DataFrame) -> dict[Term, Any]:
        """The terms of some observations, each with the positions of its rows in `data`."""
        first, count = self.grid.spans(data)
        series = data["series"].to_numpy()
        kinds = np.where(np.isin(series, [CATCH, EFFORT]), series, "index")
        places = {name: self._observation_places(name) for name in set(series)}
        q, sd = np.array([places[name] for name in series]).T
        logs = np.log(data[["value", "sd_factor"]].to_numpy())
        terms = {}
        for kind, width in sorted(set(zip(kinds, count, strict=True))):
            rows = np.flatnonzero((kinds == kind) & (count == width))
            values = {
                "observed": logs[rows, 0],
                "factor": logs[rows, 1],
                "used": np.ones(len(rows)),
            }
            states, parameters = self.states(first[rows], width), {"q": q[rows], "sd": sd[rows]}
            terms[Term(equations.observed, states, parameters, values, (str(kind),))] = rows
        return terms

    def prior_terms(self) -> list[Term]:
        """One term for all the priors of plain ratios, and one for each other."""
        terms, plain = [], []
        for name, prior in self.priors.items():
            constants = math.log(prior.median), math.log(prior.sd)
            stem, step = name.split("[")[0], self.prior_step(name)
            state = ABSENT if step is None else 2 * step + stem.startswith("F")
            if name in self.ratios or stem in ("B", "F"):
                plain.append((*self.ratios.get(name, (state, ABSENT, ABSENT)), *constants))
                continue
            data = dict(zip(("mean", "sd"), np.array(constants)[:, None], strict=True))
            options = ("r" if name == "r" else stem[1:], self.stochastic)
            places = {"state": np.array([state])}, {"stock": self.stock}
            terms.append(Term(equations.prior_of_point, *places, data, options))
        if plain:
            table = np.array(plain)
            data = {"mean": table[:, 3], "sd": table[:, 4]}
            terms.append(Term(equations.prior_of_ratio, *ratio_places(table[:, :3]), data))
        return terms

    def prior_step(self, name: str) -> int | None:
        """The grid time of a prior such as ``B[1990]``."""
        time = prior_time(name)
        return None if time is None else int(nearest_step(time)) - self.grid.origin

    def _default_start(self) -> dict[str, float]:
        largest = self.data.groupby("series")["value"].max()
        catches = self.data[self.data["series"] == CATCH]
        rates = catches["value"] / catches["duration"]
        start = {"m": rates.mean(), "K": 4 * rates.max(), "n": 2.0}
        start |= {f"q[{name}]": largest[name] / start["K"] for name in self._indices}
        deviations = ["sdb", "sdf", "sdc", *(f"sdi[{name}]" for name in self._indices)]
        if EFFORT in largest:
            start["qf"] = 4 * start["m"] / start["K"] / largest[EFFORT]
            deviations.append("sde")
        return start | dict.fromkeys(deviations, START_SD)

    def _places(self, first: str, *more: str) -> Any:
        return tuple(self.names.index(name) for name in (first, *more))

    def _observation_places(self, series: str) -> Any:
        """Its catchability and its deviation."""
        if series == CATCH:
            return ABSENT, self.names.index("sdc")
        if series == EFFORT:
            return self._places("qf", "sde")
        return self._places(f"q[{series}]", f"sdi[{series}]")

    def _named(self, given: Mapping[str, _T], what: str, known: list[str]) -> dict[str, _T]:
        """The user's entries under full names. One for a single index wins over one for all."""
        result: dict[str, _T] = {}
        for name in sorted(given, key=lambda name: "[" in name):
            full = [one for one in known if name in (one, one.split("[")[0])]
            if not full or (what == "fixed" and full[0] in self.idle):
                listed = [one for one in known if one not in self.idle and one != "alpha[]"]
                listed += ["B[TIME]", "F[TIME]", "BBmsy[TIME]", "FFmsy[TIME]"] * (what == "priors")
                self._faults.append(f"{what}: the model has no {name!r}. {suggest(name, listed)}")
            result |= dict.fromkeys(full, given[name])
        return result

    def _priors(self) -> dict[str, Prior]:
        """The priors in force: the user's, then the default ones, then the wide ones."""
        timed = [name for name in self.settings.priors if prior_time(name) is not None]
        plain = {k: v for k, v in self.settings.priors.items() if k not in timed}
        own = self._named(plain, "priors", [*self.ratios, "r"])
        own |= {name: self.settings.priors[name] for name in timed}
        times = self.grid.times
        for name, prior in own.items():
            if prior != "off" and not (0 < prior.median < math.inf and 0 < prior.sd < math.inf):
                self._faults.append(
                    f"priors: {name} has the median {prior.median:g} and the sd {prior.sd:g}. Both "
                    "must be above 0: give the median itself, not its logarithm."
                )
            if not 0 <= (self.prior_step(name) or 0) <= self.grid.last:
                self._faults.append(
                    f"priors: {name} lies outside the data, which cover {times[0]:g} to "
                    f"{times[self.grid.last]:.10g}."
                )
        medians = {"n": 2.0, "beta": 1.0} | {n: 1.0 for n in self.ratios if n.startswith("alpha")}
        priors = {name: Prior(median, 2.0) for name, median in medians.items() if name not in own}
        priors |= {name: prior for name, prior in own.items() if prior != "off"}
        medians |= {"bkfrac": math.exp(-0.2234), "sde": 0.4}
        if not any(name.startswith("F[") and self.prior_step(name) == 0 for name in priors):
            medians[f"F[{times[0]:.10g}]"] = math.exp(-0.2234)
        if self.settings.wide_priors:
            priors |= {k: Prior(median, _WIDE) for k, median in medians.items() if k not in priors}
        return priors


def ratio_places(rows: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """The states and parameters of a term, from values of `Layout.ratios`."""
    state, above, below = np.array(rows).astype(np.intp).T
    return {"state": state}, {"above": above, "below": below}
