"""Gathers the tables of a fit."""

import numpy as np
import pandas as pd

from sms.inference.curvature import Curvature
from sms.inference.optimise import Optimum
from sms.inference.problem import Floats
from sms.model.fit import Fit
from sms.model.parameters import describe
from sms.model.results import observations, stocks
from sms.model.results.derived import Derived
from sms.model.results.predation import PartialM2
from sms.model.search import Search

STRONG_CORRELATION = 0.9
LARGEST_M2_ERROR = 1e-4


def collect(
    derived: Derived, search: Search, optimum: Optimum, values: Floats, *, fitted: bool
) -> Fit:
    """The results at `values`, which `optimum` has judged."""
    objective = search.objective
    frame, population = objective.frame, objective.population
    at = objective.run(values, derived.machine)
    sd = np.full(len(derived.distinct), np.nan)
    if (curvature := usable(optimum)) and optimum.jacobian is not None:
        sd = curvature.delta_sd(optimum.jacobian)
    estimates = {name: (at[q], derived.spread(name, sd)) for name, q in derived.by_name.items()}
    m2, partial = estimates.pop("M2"), PartialM2(population, at)
    by_predator = partial.table(("prey", "year", "prey_age", "predator"), ("m2",))

    notices = []
    if population.dynamics.uses_mean_abundance:
        cells = frame.modelled & ~population.n_mean.is_zero
        error = np.abs(at[population.seen[cells]] / at[population.n_mean[cells]] - 1).max()
        if error > LARGEST_M2_ERROR:
            notices.append(
                f"Mean abundance and M2 still differ from their fixed point by {error:.1g}, "
                "relatively. Raise the option m2_iterations."
            )
    parameters = _parameters(search, optimum, values)
    return Fit(
        run=frame.run,
        objective=at[objective.total].item(),
        convergence=optimum.convergence,
        fitted=fitted,
        notices=tuple(notices),
        parameters=parameters,
        correlations=_correlations(parameters["name"][search.chosen], curvature),
        likelihood=observations.likelihood(objective, at),
        summary=stocks.summary(population, at, estimates),
        mortality=stocks.mortality(frame, *m2),
        states=stocks.states(population, at),
        survivors=stocks.survivors(population, at),
        m2_by_predator=by_predator.rename(
            columns={"prey": "species", "prey_age": "age", "m2": "M2"}
        ),
        who_eats_whom=partial.table(("year", "quarter", "predator", "prey"), ("tonnes",)),
        residuals=observations.residuals(objective, at),
        diets=observations.diets(objective, at),
    )


def usable(optimum: Optimum) -> Curvature | None:
    """The curvature, unless there is none or it is that of a saddle."""
    return None if optimum.convergence.hessian == "indefinite" else optimum.curvature


def _parameters(search: Search, optimum: Optimum, values: Floats) -> pd.DataFrame:
    objective, chosen = search.objective, search.chosen
    table = objective.parameters.table
    sd, at_bound = np.full(len(table), np.nan), np.zeros(len(table), bool)
    at_bound[chosen] = optimum.at_bound
    if curvature := usable(optimum):
        sd[chosen] = curvature.sd * search.slope(optimum.x)
    inert = (table["phase"] > 0) & ~objective.estimable(values)
    table = table.assign(value=values, sd=sd, at_bound=at_bound, estimated=chosen, inert=inert)
    return table.assign(name=describe(table))


def _correlations(names: pd.Series, curvature: Curvature | None) -> pd.DataFrame:
    """The strongly correlated pairs of parameters, strongest first."""
    matrix, labels = np.empty((0, 0)), names.to_numpy(object)
    if curvature:
        sd, labels = curvature.sd[curvature.free], labels[curvature.free]
        matrix = curvature.covariance()
        matrix /= sd
        matrix /= sd[:, None]
    first, second = np.nonzero(np.triu(np.abs(matrix) > STRONG_CORRELATION, 1))
    table = pd.DataFrame({"first": labels[first], "second": labels[second]}, dtype="str")
    table = table.assign(correlation=matrix[first, second])
    return table.sort_values("correlation", key=np.abs, ascending=False, ignore_index=True)
