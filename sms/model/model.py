"""The SMS model of one run: fit it, evaluate it, or simulate from it."""

import os
from collections.abc import Iterable
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sms.faults import refuse
from sms.fits import flag_parameters, require_values
from sms.inference.optimise import Optimum, judge, minimise
from sms.inference.problem import Flags, Floats, Problem, Progress
from sms.io.writing import StrPath
from sms.model.estimate import first_stages
from sms.model.fit import Fit
from sms.model.frame import Frame
from sms.model.inputs.par import read_par
from sms.model.inputs.run import Run
from sms.model.objective import Objective
from sms.model.parameters import describe, fill_from_blocks, match_rows
from sms.model.results.collect import collect
from sms.model.results.derived import Derived
from sms.model.search import Search
from sms.model.simulate import simulate
from sms.model.start import from_data, from_earlier

NEAR_BOUND = 1e-5
_SHOWN = 5  # faults of one kind


class Model:
    """The multispecies model of a run. Threads can share one.

    Parameters
    ----------
    run : Run
        From `sms.read_run`.
    """

    def __init__(self, run: Run) -> None:
        self.run = run
        self._objective = Objective(Frame(run))
        self._derived = Derived(self._objective)

    def __reduce__(self) -> tuple[type["Model"], tuple[Run]]:
        return Model, (self.run,)

    @property
    def parameters(self) -> pd.DataFrame:
        """A row for each number of ``sms.par``, with the original's starting `value`."""
        return self._objective.parameters.table.copy()

    @cached_property
    def abundance_scale(self) -> pd.Series:
        """κ by species: `log_rec` and `log_rec_older` are ln N - κ."""
        frame = self._objective.frame
        return pd.Series(frame.abundance_scale, frame.names)[frame.assessed]

    def read_par(self, path: StrPath) -> pd.DataFrame:
        """The parameter table with the values of one of the original's ``.par`` files."""
        return fill_from_blocks(self.parameters, read_par(path), str(path))

    def objective(self, values: ArrayLike) -> tuple[float, Floats]:
        """The objective and its gradient, given a value for each row of `parameters`."""
        return self._objective(np.asarray(values, float))

    def counts(self) -> dict[str, int]:
        """How many observations and parameters the likelihood has."""
        objective, table = self._objective, self._objective.parameters.table
        observations, diets = objective.likelihood.observations, objective.diets
        estimable = objective.estimable(table["value"].to_numpy())
        return {
            **{f"{name} terms": len(found.labels) for name, found in observations.items()},
            "stomach samples": len(diets.samples) if diets else 0,
            "diet categories": len(diets.sample) if diets else 0,
            "predator-prey pairs": sum(
                int(web.links.length.sum()) for web in objective.population.dynamics.webs
            ),
            "estimated parameters": int(estimable.sum()),
            "inert parameters": int(((table["phase"] > 0) & ~estimable).sum()),
        }

    def evaluate(self, parameters: pd.DataFrame, *, uncertainty: bool = False) -> Fit:
        """All results at given parameters. `Fit.converged` says whether they are an optimum."""
        values = self._values(parameters)
        refuse(self._beyond_bounds(values))
        self._objective.check_finite(values, "these parameters")
        search = Search(self._objective, values, self._objective.estimable(values))
        # The original's barrier holds a parameter a little off its bound; judge it as on it.
        x = np.where(search.start > search.upper - NEAR_BOUND, search.upper, search.start)
        x = np.where(x < search.lower + NEAR_BOUND, search.lower, x)
        optimum = judge(self._problem(search, None), x, hessian=uncertainty)
        return collect(self._derived, search, optimum, values, fitted=False)

    def fit(
        self,
        start: Fit | pd.DataFrame | None = None,
        *,
        hold: Iterable[str] = (),
        uncertainty: bool = True,
        jobs: int | None = None,
        progress: Progress | None = None,
    ) -> Fit:
        """Estimate the parameters. A fit that did not converge is returned, and says so.

        Parameters
        ----------
        start : Fit or DataFrame, optional
            An earlier fit or a parameter table, matched by label. Parameters that it lacks,
            such as those of a new year or survey, start from the data, as all do by default.
            A value beyond its bounds is refused in a table, and moved onto them in a fit.
        hold : iterable of str
            Parameters to keep at their starting values, named as in `Fit.parameters`.
        uncertainty : bool
            Whether to compute the Hessian and all standard deviations.
        jobs : int, optional
            Threads for the Hessian; by default one for each core.
        progress : callable, optional
            Called with a line of text at each stage.
        """
        objective, tell = self._objective, progress or (lambda text: None)
        table = objective.parameters.table
        free = (table["phase"] > 0).to_numpy()
        if hold := list(hold):  # naming every parameter takes time
            free = free & ~flag_parameters(hold, describe(table))
        if start is None:
            values = first_stages(objective, table["value"].to_numpy(), free, tell)
        else:
            values = self._start_from(start, free)
        objective.check_finite(values, "the starting values")

        tell("Fitting everything together")
        search = Search(objective, values, free & objective.estimable(values))
        problem = self._problem(search, jobs)
        optimum: Optimum = minimise(problem, search.start, hessian=uncertainty, progress=tell)
        tell("Collecting the results")
        return collect(self._derived, search, optimum, search.values(optimum.x), fitted=True)

    def simulate(self, parameters: pd.DataFrame, seed: int | np.random.Generator) -> Run:
        """The run with new catches, survey indices and stomach shares drawn from the model."""
        values = self._values(parameters)
        self._objective.check_finite(values, "these parameters")
        return simulate(self._objective, values, np.random.default_rng(seed))

    def _problem(self, search: Search, jobs: int | None) -> Problem:
        derived = self._derived.machine, self._derived.distinct
        return search.problem(derived, threads=jobs or os.cpu_count() or 1)

    def _values(self, parameters: pd.DataFrame) -> Floats:
        table = self._objective.parameters.table
        values = match_rows(table, parameters)
        if (missing := ~np.isfinite(values)).any():
            require_values(describe(table[missing]))
        return values

    def _beyond_bounds(self, values: Floats) -> list[str]:
        """A fault for the first few parameters that could be estimated, but not at these values.

        The original's own starting values pass, though some lie beyond its bounds.
        """
        table = self._objective.parameters.table
        excess = np.abs(values - values.clip(table["lower"].to_numpy(), table["upper"].to_numpy()))
        # A parameter file rounds its values, which can take one just past its bound.
        beyond = (excess > NEAR_BOUND * np.abs(values)) & (values != table["value"].to_numpy())
        if not beyond.any():
            return []
        rows = table.assign(value=values)[beyond & self._objective.estimable(values)].head(_SHOWN)
        return [
            f"{name} is {value:g}, outside its bounds. Give a value from {lower:g} to {upper:g}."
            for name, (value, lower, upper) in zip(
                describe(rows), rows[["value", "lower", "upper"]].to_numpy(), strict=True
            )
        ]

    def _start_from(self, start: Fit | pd.DataFrame, free: Flags) -> Floats:
        """A table must keep to the bounds. Another run's fit need not, and is moved onto them."""
        table = self._objective.parameters.table
        if isinstance(start, pd.DataFrame):
            values, unknown = from_earlier(table, start)
            refuse(self._beyond_bounds(values))
        else:
            values, unknown = from_earlier(table, self._rescaled(start))
            inside = values.clip(table["lower"].to_numpy(), table["upper"].to_numpy())
            values = np.where((table["phase"] > 0) & ~unknown, inside, values)
        return from_data(self._objective, values, unknown & free)

    def _rescaled(self, earlier: Fit) -> pd.DataFrame:
        """An earlier fit's parameters, with its abundances on this model's scale."""
        table = earlier.parameters
        shift = (earlier.abundance_scale - self.abundance_scale).reindex(table["species"])
        is_abundance = table["block"].isin(["log_rec", "log_rec_older"])
        value = table["value"] + np.where(is_abundance, shift, 0.0)
        # An inert parameter was never estimated, but may matter in this run.
        return table.assign(value=value)[~table["inert"]]
