"""A fit and a plan, made ready to simulate."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from functools import lru_cache, partial
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from sms.advice.multispecies.draws import Draws, parameter_rows
from sms.advice.multispecies.harvest import Rule
from sms.advice.multispecies.loop import Chunk
from sms.advice.multispecies.plan import LOOP_SETTINGS, Reading
from sms.advice.multispecies.scenario import Scenario, changed_settings, resolve
from sms.advice.multispecies.sea import Setup
from sms.advice.multispecies.start import Past
from sms.advice.multispecies.year import Year
from sms.advice.noise import GENERATOR
from sms.advice.plans import Span
from sms.errors import InputError
from sms.faults import refuse
from sms.inference.problem import Floats
from sms.io.tables import fold, suggest
from sms.model.fit import Fit

# Compiling a year takes longer than a small forecast, so a fit keeps its latest few.
_YEARS: WeakKeyDictionary[Fit, Callable[[tuple[Span, ...], bool], Year]] = WeakKeyDictionary()


class Study:
    """The scenarios of a plan, with their common start and random numbers."""

    def __init__(
        self, fit: Fit, reading: Reading, *, managed: bool, draws: Draws | None, seed: int
    ) -> None:
        if not isinstance(fit, Fit):
            raise InputError(f"This needs an SMS fit, from sms.Model(run).fit(), not {fit!r:.60}.")
        if seed < 0:
            raise InputError(f"The seed is {seed}. Give a whole number from 0 up.")
        plan, self.source = reading.plan, reading.source
        years, replicates = plan.years, plan.replicates
        self.fit, self.plan, self.managed, self.seed = fit, plan, managed, seed
        self.past = past = Past(fit)
        self.names = past.names
        scenarios = resolve(reading, fit.run.options, past.years)
        self.years = scenarios[0].years
        first, last = plan.summary_years or (self.years[years // 2], self.years[-1])
        self.summary_years = range(first, last + 1)
        self.kept = slice(first - self.years[0], last + 1 - self.years[0])

        self._uncertain = draws is not None or plan.parameter_uncertainty
        self.replicates = replicates if self._is_random(scenarios) else 1
        if draws is not None:
            start = past.drawn_start(parameter_rows(fit, draws, replicates))
        elif plan.parameter_uncertainty:
            start = past.drawn_start(fit.draw_parameters(replicates, seed=seed))
        else:
            start = past.estimated_start()
        self.notices = past.notices
        compiled = lru_cache(4)(partial(Year, fit.run, fit.parameters, past.years[-1]))
        year_of = _YEARS.setdefault(fit, compiled)
        residuals = tuple(past.residuals[name].dropna().to_numpy() for name in self.names)
        self.setups = []
        for scenario in scenarios:
            scenario, mixing = self._correlated(self._with_curves(scenario))
            year = year_of(scenario.biology_years, self._uncertain)
            self.setups.append(Setup(year, scenario, start, residuals, mixing, seed))
        self._notice_unused(scenarios)

    def chunk(
        self,
        setup: Setup,
        replicates: NDArray[np.intp],
        rules: Mapping[int, Rule] | None = None,
        f_targets: Floats | None = None,
    ) -> Chunk:
        """A task with only its own rows of the start."""
        own = replace(setup, start=setup.start.of(replicates))
        return Chunk(own, replicates, self.managed, rules or {}, f_targets)

    def by_position(self, rules: Mapping[str, Rule]) -> dict[int, Rule]:
        """The user's rules, by the positions of their stocks."""
        position = {fold(name): k for k, name in enumerate(self.names)}
        faults = [
            f"rules: the fit has no stock {name!r}. {suggest(name, self.names)}"
            if fold(name) not in position
            else f"rules: that of {name} is {rule!r:.60}. Give a function."
            for name, rule in rules.items()
            if fold(name) not in position or not callable(rule)
        ]
        refuse(faults)
        return {position[fold(name)]: rule for name, rule in rules.items()}

    def settings(self) -> dict[str, Any]:
        """What it takes to repeat the work, for the record."""
        return {
            "seed": self.seed,
            "generator": GENERATOR,
            "replicates": self.replicates,
            "years": [self.years[0], self.years[-1]],
            "summary_years": [self.summary_years[0], self.summary_years[-1]],
            "parameter_draws": self._uncertain,
            "plan": asdict(self.plan),
        }

    def _is_random(self, scenarios: list[Scenario]) -> bool:
        return self._uncertain or any(
            stock.noise != "none"
            or (self.managed and (stock.assessment_sd or stock.implementation_sd))
            for scenario in scenarios
            for stock in scenario.stocks
        )

    def _with_curves(self, scenario: Scenario) -> Scenario:
        """A stock whose curve was never estimated recruits at its geometric mean."""
        stocks = list(scenario.stocks)
        for k, name in enumerate(self.names):
            if name in self.past.without_curve and stocks[k].curve == "fitted":
                stocks[k] = replace(stocks[k], curve="constant", a=self.past.mean_recruits[k])
                self.notice(
                    f"The fit has no stock-recruit curve for {name}, so its recruits vary around "
                    "their geometric mean. A plan can give it a curve."
                )
        return replace(scenario, stocks=tuple(stocks))

    def _correlated(self, scenario: Scenario) -> tuple[Scenario, Floats]:
        """The scenario with the σ of the joint residuals, and the factor of their correlation."""
        mixing, stocks = np.eye(len(self.names)), list(scenario.stocks)
        joined = np.flatnonzero(scenario.each("noise") == "correlated")
        if not len(joined):
            return scenario, mixing
        common = self.past.residuals.iloc[:, joined].dropna()
        correlation = common.corr().to_numpy()
        if not np.isfinite(correlation).all() or np.linalg.eigvalsh(correlation)[0] < 1e-9:
            raise InputError(
                f'noise = "correlated": {", ".join(common.columns)} share only {len(common)} years '
                "of residuals, too few for their covariance. Correlate fewer stocks."
            )
        mixing[np.ix_(joined, joined)] = np.linalg.cholesky(correlation)
        for k, sd in zip(joined, common.std(), strict=True):
            if stocks[k].sigma is None:
                stocks[k] = replace(stocks[k], sigma=sd)
        return replace(scenario, stocks=tuple(stocks)), mixing

    def _notice_unused(self, scenarios: list[Scenario]) -> None:
        given = {key for s in scenarios for stock in s.stocks for key in changed_settings(stock)}
        if not self.managed and (unused := [key for key in LOOP_SETTINGS if key in given]):
            self.notice(f"Only sms mse uses these settings of the plan: {', '.join(unused)}.")

    def notice(self, text: str) -> None:
        """Tell the user something, once."""
        if text not in self.notices:
            self.notices.append(text)
