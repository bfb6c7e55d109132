"""The state-space assessment model of a stock: fit it, evaluate it, or simulate from it."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import compress

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from sms.assessment.fit import M_UNCERTAINTY, Fit
from sms.assessment.inputs.config import FILE, NONE
from sms.assessment.inputs.fleet import TOTALS
from sms.assessment.inputs.stock import Stock
from sms.assessment.joint import Joint
from sms.assessment.parameters import VARIANCES
from sms.assessment.results import Results
from sms.errors import InputError
from sms.fits import flag_parameters, require_values
from sms.inference.laplace import Laplace, Posterior
from sms.inference.optimise import Optimum, judge, minimise
from sms.inference.problem import Flags, Floats, Problem, Progress

COLLAPSED, REVIVED = -5.0, -1.5  # logs of standard deviations
BETTER = 1e-3  # in the objective


class Model:
    """SAM, for one stock or for several substocks.

    Parameters
    ----------
    stock : Stock
        From `read_stock`.
    """

    def __init__(self, stock: Stock) -> None:
        self.stock = stock
        self._joint = Joint(stock)
        self._names: list[str] = self._joint.table["name"].tolist()

    def __reduce__(self) -> tuple[type["Model"], tuple[Stock]]:
        return Model, (self.stock,)

    @property
    def parameters(self) -> pd.DataFrame:
        """A row for each parameter, with its starting `value`."""
        joint = self._joint
        table = joint.table.assign(value=joint.first_parameters(joint.first_states()))
        return table[joint.active].reset_index(drop=True)

    @property
    def notices(self) -> tuple[str, ...]:
        """What the keys and settings do to these data that a user may not expect."""
        stock, joint, notices = self.stock, self._joint, []
        idle = joint.table["name"][~joint.active].tolist()
        if idle and not (stock.settings.peel or stock.settings.leave_out):
            notices.append(f"No data reach {', '.join(idle)}, which are left out.")
        for row, fleet in stock._used_fleets.items():
            columns = list(fleet.columns(stock.ages[0]))
            if fleet.kind == "catch" and (stock.config["keyLogFsta"][0, columns] == NONE).any():
                notices.append(f"{fleet.name} is not used at the ages to which {FILE} gives no F.")
            if (
                fleet.kind in ("survey", "index")
                and stock._measure(row) not in TOTALS
                and NONE in stock.config["keyLogFpar"][row, columns]
            ):
                notices.append(f"{fleet.name} has a catchability of 1 where {FILE} gives no key.")
        shares = any(fleet.is_shares for fleet in stock._used_fleets.values())
        if shares and joint.layout.form.plus_group and not stock.settings.landings_plus_group:
            notices.append(
                "As in the ICES assessment, the shares of the landings are predicted without the "
                "plus group. The setting landings_plus_group = true includes it."
            )
        return tuple(notices)

    def counts(self) -> dict[str, int]:
        """How many observations, states and parameters the likelihood has."""
        joint = self._joint
        return {
            "observations": sum(int(series.seen.sum()) for series in joint.series),
            "latent states": len(joint.layout.labels),
            "estimated parameters": int((joint.active & ~joint.table["fixed"]).sum()),
        }

    def fit(
        self,
        start: Fit | pd.DataFrame | None = None,
        *,
        hold: Iterable[str] = (),
        uncertainty: bool = True,
        progress: Progress | None = None,
    ) -> Fit:
        """Estimate the parameters. A fit that did not converge is returned, and says so.

        Parameters
        ----------
        start : Fit or DataFrame, optional
            An earlier fit, or a table with `name` and `value`. What it lacks starts from the data,
            as everything does by default. An earlier fit with `uncertainty` makes a refit quick.
        hold : iterable of str
            Names of parameters to keep at their starting values.
        uncertainty : bool
            Whether to compute the Hessian and all standard deviations.
        progress : callable, optional
            Called with a line of text at each stage.
        """
        joint, guess, held = self._joint, None, flag_parameters(hold, self._names)
        with threadpool_limits(1, "blas"), np.errstate(all="ignore"):
            states = joint.first_states(start.latent if isinstance(start, Fit) else None)
            theta = joint.first_parameters(states)
            if start is not None:
                given = self._values(start.parameters if isinstance(start, Fit) else start)
                theta = np.where(np.isnan(given) | joint.table["fixed"], theta, given)
                theta = theta.clip(joint.table["lower"].to_numpy(), joint.table["upper"].to_numpy())
            if isinstance(start, Fit):
                known = start.covariance.reindex(index=self._names, columns=self._names)
                guess = Laplace.hessian_guess(known.to_numpy(float))
            laplace = joint.laplace(states)
            self._posterior(laplace, theta, "the starting values")
            problem = self._problem(laplace, theta, held, guess)
            optimum = minimise(problem, theta, hessian=uncertainty, progress=progress)
            if start is None and (again := self._revived(problem, optimum.x)) is not None:
                second = minimise(problem, again, hessian=uncertainty, progress=progress)
                if second.convergence.converged and (
                    second.value < optimum.value - BETTER or not optimum.convergence.converged
                ):
                    optimum = second
            return self._collect(laplace, optimum, held, uncertainty, fitted=True)

    def evaluate(self, parameters: pd.DataFrame, *, uncertainty: bool = False) -> Fit:
        """All results at given parameters. `Fit.converged` says whether they are an optimum."""
        theta, held = self._all_values(parameters), np.zeros(len(self._names), bool)
        with threadpool_limits(1, "blas"), np.errstate(all="ignore"):
            laplace = self._joint.laplace(self._joint.first_states())
            optimum = judge(self._problem(laplace, theta, held), theta, hessian=uncertainty)
            return self._collect(laplace, optimum, held, uncertainty, fitted=False)

    def simulate(self, parameters: Fit | pd.DataFrame, seed: int | np.random.Generator) -> Stock:
        """The stock with new catches, indices and shares, drawn around the fitted ones.

        The states stay as they are estimated from the present data, so they are the truth to
        compare a refit with. Missing values stay missing, and the biological tables are kept.
        """
        joint, rng = self._joint, np.random.default_rng(seed)
        latent = parameters.latent if isinstance(parameters, Fit) else None
        if isinstance(parameters, Fit):
            parameters = parameters.parameters
        theta, laplace = self._all_values(parameters), joint.laplace(joint.first_states(latent))
        states = self._posterior(laplace, theta, "these parameters").states
        fleets = list(self.stock.fleets)
        for row, series in zip(self.stock._used_fleets, joint.series, strict=True):
            mean, log_sd, correlation = joint.predict(series, states, theta)
            noise = np.linalg.cholesky(correlation) @ rng.standard_normal((*mean.shape, 1))
            drawn = np.exp(np.where(series.seen, mean + np.exp(log_sd) * noise[..., 0], np.nan))
            values = fleets[row].values.copy()
            if series.fleet.is_shares:
                drawn = np.c_[drawn, np.ones(len(drawn))]
                values.loc[series.years] = drawn / np.nansum(drawn, axis=1, keepdims=True)
            else:
                values.loc[series.years.tolist(), series.labels.tolist()] = drawn
            fleets[row] = replace(fleets[row], values=values)
        return replace(self.stock, fleets=tuple(fleets))

    def _revived(self, problem: Problem, theta: Floats) -> Floats | None:
        """A second start, if a variance has collapsed. That is often only a local optimum."""
        collapsed = self._joint.table["block"].isin(VARIANCES) & (theta < COLLAPSED)
        collapsed &= (problem.lower < COLLAPSED) & (problem.upper > REVIVED)
        return np.where(collapsed, REVIVED, theta) if collapsed.any() else None

    def _problem(
        self, laplace: Laplace, theta: Floats, held: Flags, guess: Floats | None = None
    ) -> Problem:
        table = self._joint.table
        still = held | table["fixed"] | ~self._joint.active
        lower, upper = (np.where(still, theta, table[end]) for end in ("lower", "upper"))
        return laplace.problem(self._names, lower, upper, guess)

    def _posterior(self, laplace: Laplace, theta: Floats, where: str) -> Posterior:
        if (posterior := laplace.posterior(theta)) is None:
            raise InputError(
                f"{self.stock.name}: the data do not determine the numbers and F at {where}. Look "
                "for values of the wrong size, for ages or early years without data, and for "
                "extreme parameters in the settings."
            )
        return posterior

    def _collect(
        self, laplace: Laplace, optimum: Optimum, held: Flags, uncertainty: bool, *, fitted: bool
    ) -> Fit:
        joint, curvature = self._joint, optimum.curvature if uncertainty else None
        posterior = self._posterior(laplace, optimum.x, "the final parameters")
        results = Results(joint, posterior, curvature)
        table = joint.table.assign(
            value=optimum.x,
            sd=curvature.sd if curvature else np.nan,
            at_bound=optimum.at_bound,
            estimated=~(joint.table["fixed"] | held),
        )
        labels = ["name", "block", "stock", "index", "applies_to"]
        table = table[[*labels, "value", "sd", "lower", "upper", "at_bound", "estimated"]]
        free = table["name"][curvature.free].tolist() if curvature else []
        covariance = curvature.covariance() if curvature else np.empty((0, 0))
        return Fit(
            stock=self.stock,
            objective=optimum.value,
            convergence=optimum.convergence,
            fitted=fitted,
            notices=(*self.stock.notices, *self.notices),
            parameters=table[joint.active].reset_index(drop=True),
            covariance=pd.DataFrame(covariance, pd.Index(free, name="name", dtype="str"), free),
            summary=results.summary(),
            states=results.states(),
            biology=results.biology(),
            residuals=results.observations(),
            process_residuals=results.process_residuals(),
            latent=joint.layout.labels.assign(value=posterior.states),
            m_uncertainty=pd.DataFrame(columns=list(M_UNCERTAINTY)).astype(M_UNCERTAINTY),
        )

    def _values(self, parameters: pd.DataFrame) -> Floats:
        """In the model's order; NaN where the table has none."""
        if not {"name", "value"} <= set(parameters) or parameters["name"].duplicated().any():
            raise InputError("A table of parameters needs `name` and `value`, and each name once.")
        return parameters.set_index("name")["value"].reindex(self._names).to_numpy(float)

    def _all_values(self, parameters: pd.DataFrame) -> Floats:
        theta = self._values(parameters)
        require_values(list(compress(self._names, self._joint.active & ~np.isfinite(theta))))
        return np.nan_to_num(theta)
