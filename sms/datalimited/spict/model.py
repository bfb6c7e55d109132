"""Fitting SPiCT."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from sms.datalimited.checks import not_positive
from sms.datalimited.spict import checks, equations, results, scenarios
from sms.datalimited.spict.data import CATCH, LONGEST_INTERVAL, STEPS, known_at, tidy, usable
from sms.datalimited.spict.fit import Fit
from sms.datalimited.spict.layout import Layout
from sms.datalimited.spict.search import minimise_within
from sms.datalimited.spict.settings import Settings
from sms.errors import InputError
from sms.faults import announce, refuse
from sms.fits import flag_parameters
from sms.inference.laplace import Laplace, Observation, Posterior, Term, one_step_ahead
from sms.inference.optimise import Optimum
from sms.inference.problem import Floats
from sms.io.settings import conform

_REACH = 20.0  # how far a logarithm may move from its default start
_FASTEST_START = 3.0  # r, for a year
_PATIENCE = 200  # of `Laplace.work` for each parameter; a sound fit needs under 10
_CERTAIN = 1e-3  # the standard deviation of the logarithm of an interim catch
_NEXT_TO_FOX = 1 + 1e-6  # the production curve has only a limit at n = 1


class Model:
    """Catches with indices or effort, in a table like that of `read_data`."""

    def __init__(self, data: pd.DataFrame, settings: Settings | None = None) -> None:
        self.settings = conform(settings or Settings(), Settings, "settings")
        refuse(not_positive(self.settings, "interim_catch"))
        self._given = tidy(data)
        self._data, self._notices = usable(self._given)
        self._layout = layout = Layout(self._data, self.settings)
        self._observed = layout.observations(self._data)
        self._terms = [layout.process(), *self._observed, *layout.prior_terms()]
        self._interim = self._interim_catch()

    def fit(
        self,
        start: Fit | pd.DataFrame | None = None,
        *,
        hold: Sequence[str] = (),
        residuals: bool = True,
    ) -> Fit:
        """Estimate the parameters, the states and the catch scenarios.

        Parameters
        ----------
        start : Fit or pandas.DataFrame, optional
            Starting values, as in `Fit.parameters`. Those that it lacks have their defaults.
        hold : sequence of str
            Parameters that keep their starting values.
        residuals : bool
            Whether to compute and test the one-step-ahead residuals.
        """
        layout = self._layout
        table = start.parameters if isinstance(start, Fit) else start
        values = {} if table is None else dict(zip(table["name"], table["value"], strict=True))
        near = start if isinstance(start, Fit) and start.converged else None
        optimum, laplace, bounds = self._optimise(values, hold, near)
        if start is None and not optimum.convergence.converged:
            again = self._optimise(values, hold, staged=True)
            if again[0].convergence.converged or np.isnan(optimum.value):
                optimum, laplace, bounds = again
        if (posterior := laplace.posterior(optimum.x)) is None:
            raise InputError(
                "No course of biomass and F fits the data at the starting values. Look for a "
                "value in another unit, and for priors or fixed values that the data contradict."
            )
        found = results.Results(layout, posterior, optimum.curvature)
        states, derived = found.states(), found.derived()
        observations = found.observations(self._observed)
        observations["residual"] = self._residuals(posterior) if residuals else np.nan
        tests = checks.residual_tests(observations)
        parameters = found.parameters(*bounds)
        ahead = results.Results(layout, self._after_interim(posterior), optimum.curvature)
        options = scenarios.table(ahead, observations)
        return Fit(
            inputs={"data": self._given},
            settings=self.settings,
            notices=announce([*self._notices, *self._doubts(parameters, derived, options)]),
            objective=optimum.value,
            convergence=optimum.convergence,
            parameters=parameters,
            priors=found.priors(),
            covariance=found.covariance(),
            derived=derived,
            states=states,
            summary=results.by_year(states),
            production=found.production(),
            residuals=observations,
            residual_tests=tests,
            scenarios=options,
            checks=checks.of_fit(optimum.convergence, parameters, derived, tests),
        )

    def _objective_from_afar(self, rng: np.random.Generator) -> float:
        """Where a search ends that starts up to tenfold from each default; NaN if nowhere.

        A start that grows faster than any stock is drawn again, since the steps are unstable there.
        """
        while True:
            start = {name: x * 10 ** rng.uniform(-1, 1) for name, x in self._layout.start.items()}
            stock = np.log([start[name] for name in equations.STOCK])
            if equations.reference_points(stock, stochastic=False)["r"] <= _FASTEST_START:
                break
        optimum = self._optimise(start, (), patience=_PATIENCE // 8)[0]
        return optimum.value if optimum.convergence.converged else np.nan

    def _optimise(
        self,
        given: Mapping[str, float],
        hold: Sequence[str],
        near: Fit | None = None,
        *,
        staged: bool = False,
        patience: int = _PATIENCE,
    ) -> tuple[Optimum, Laplace, tuple[Floats, Floats]]:
        """A fit that is `near` lends its states and curvature.

        If `staged`, the scale of the stock is found before the shape and deviations move.
        """
        layout = self._layout
        held = flag_parameters([*hold, *layout.fixed, *layout.idle], layout.names)
        values = {
            name: default if name in layout.idle else given.get(name, default)
            for name, default in layout.start.items()
        }
        values |= layout.fixed
        if abs(values["n"] - 1) < 1e-6:
            values["n"] = _NEXT_TO_FOX
        x, default = np.log(list(values.values())), np.log(list(layout.start.values()))
        lower, upper = np.where(held, x, default - _REACH), np.where(held, x, default + _REACH)
        states, guess = layout.first_states(values), None
        if near:
            logs = [np.interp(layout.grid.times, near.states["time"], near.states[s]) for s in "bf"]
            states = np.log(np.column_stack(logs)).ravel()
            covariance = near.covariance.reindex(index=layout.names, columns=layout.names)
            guess = Laplace.hessian_guess(covariance.to_numpy(float))
        laplace = Laplace(self._terms, states)

        def spent() -> bool:
            return laplace.work > patience * len(layout.names)

        if staged:
            later = np.array([name == "n" or name.startswith("sd") for name in layout.names])
            ends = np.where(later, x, lower), np.where(later, x, upper)
            x = minimise_within(laplace.problem(layout.names, *ends), x, spent).x
        optimum = minimise_within(laplace.problem(layout.names, lower, upper, guess), x, spent)
        bound = tuple(np.array(layout.names)[optimum.at_bound & ~held].tolist())
        verdict = replace(optimum.convergence, on_bounds=bound)
        return replace(optimum, convergence=verdict), laplace, (lower, upper)

    def _residuals(self, posterior: Posterior) -> Floats:
        """Of each observation given those known before it; NaN for those of the first year."""
        data, layout, times = self._data, self._layout, self._layout.grid.times
        first, count = layout.grid.spans(data)
        given = (data["time"] < times[0] + 1).to_numpy()
        places: dict[int, tuple[Term, int]] = {
            position: (term, row)
            for term, positions in self._observed.items()
            for row, position in enumerate(positions)
        }
        # The table has catches, effort and indices in the order in which ties are broken.
        known = known_at(data).to_numpy().round(6)
        order = [i for i in np.argsort(known, kind="stable") if not given[i]]
        pending = [Observation(*places[i], 0, float(np.ceil(known[i]))) for i in order]
        always = [
            *(first + count)[given],
            *(layout.prior_step(name) or 0 for name in layout.priors),
        ]
        entry = np.where(np.arange(len(times)) <= max(always), -np.inf, times).repeat(2)
        residuals = np.full(len(data), np.nan)
        found = one_step_ahead(self._terms, posterior.states, posterior.theta, pending, entry)
        residuals[order] = found[0]
        return residuals

    def _interim_catch(self) -> pd.DataFrame | None:
        """The given catch from where the catches end, however far the indices go."""
        if self.settings.interim_catch is None:
            return None
        begin = known_at(self._data[self._data["series"] == CATCH]).max()
        duration = self._layout.grid.management_year - begin
        if not 1 / STEPS <= duration <= LONGEST_INTERVAL:
            raise InputError(
                f"interim_catch is given, but {duration:g} years lie between the last catch and "
                f"the management year. Set management_year to 1 to {LONGEST_INTERVAL:g} years "
                f"after {begin:g}."
            )
        row = {"series": CATCH, "time": begin, "duration": duration}
        return pd.DataFrame([row | {"value": self.settings.interim_catch}])

    def _after_interim(self, posterior: Posterior) -> Posterior:
        """The states given also the interim catch. The parameters stay as they are."""
        if self._interim is None:
            return posterior
        sdc, after = np.exp(posterior.theta[self._layout.names.index("sdc")]), posterior
        for sd in (0.1, 0.01, _CERTAIN):  # tightened in steps, each a good start for the next
            extra = self._layout.observations(self._interim.assign(sd_factor=sd / sdc))
            found = Laplace([*self._terms, *extra], after.states).posterior(posterior.theta)
            if found is None:
                raise InputError(
                    f"The stock cannot give an interim_catch of {self.settings.interim_catch:g}. "
                    "Give it in the unit of the catches."
                )
            after = found
        return after

    def _doubts(
        self, parameters: pd.DataFrame, derived: pd.DataFrame, options: pd.DataFrame
    ) -> Iterator[str]:
        value = pd.concat([parameters, derived]).set_index("name")["value"]
        if self._layout.stochastic and value["n"] <= _NEXT_TO_FOX + 1e-9:
            yield (
                f"n is {value['n']:.3g}, and the stochastic reference points are proved only for "
                "n above 1. Compare them with the deterministic ones."
            )
        if not (value[["Bmsy", "Fmsy", "MSY"]] > 0).all():
            yield (
                "A stochastic reference point is not above 0: the process noise is too large for "
                "its formula. Use the deterministic ones, or a prior on sdb."
            )
        elif len(lost := options["scenario"][options["catch"].isna()]):
            yield f"No F was found for the scenarios: {'; '.join(lost)}."
        if self._interim is not None:
            row = self._interim.iloc[0]
            yield (
                f"The scenarios follow an interim catch of {row['value']:g}, taken from "
                f"{row['time']:g} to {self._layout.grid.management_year}."
            )
