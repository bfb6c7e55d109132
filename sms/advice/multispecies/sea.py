"""The stocks of a chunk of replicates, and what a manager can work out about their next year."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sms.advice.multispecies.scenario import Scenario
from sms.advice.multispecies.start import Start
from sms.advice.multispecies.year import Year
from sms.advice.noise import Stream, choice, normals, truncated
from sms.advice.recruitment import expected_recruits, most_recruits
from sms.advice.rules import solve_rising
from sms.inference.problem import Floats

# Logarithms and shares of deaths need some fish, so an extinct stock keeps this trace.
TRACE = 1e-100
When = int | NDArray[np.intp]  # a year's position in the forecast, for all stocks or for each
_CORRECTIONS = {"none": 0.0, "subtract": -0.5, "add": 0.5}


@dataclass(frozen=True)
class Setup:
    """A scenario with all that it takes to simulate it."""

    year: Year
    scenario: Scenario
    start: Start
    residuals: tuple[Floats, ...]  # of recruitment, for each stock
    mixing: Floats  # the Cholesky factor of the correlation of recruitment between stocks
    seed: int


@dataclass(frozen=True)
class Stocks:
    """The state on 1 January."""

    numbers: Floats  # (row, stock, age), without the year's recruits
    spawned: Floats  # (row, year, stock): the SSB whose offspring are yet to recruit


class Sea:
    """The biology of some rows. The start of `setup` must have those rows, or just one."""

    def __init__(self, setup: Setup, replicates: NDArray[np.intp]) -> None:
        self.year, self.scenario, self.replicates = setup.year, setup.scenario, replicates
        self.seed, self.start = setup.seed, _overwritten(setup)
        scenario, self.shape = self.scenario, (len(replicates), len(setup.scenario.stocks))
        # Advice looks up to two years beyond the last.
        self._given = np.full((len(scenario.years) + 2, self.shape[1]), np.nan)
        for k, stock in enumerate(scenario.stocks):
            for year, number in stock.recruits.items():
                self._given[int(year) - scenario.years[0], k] = number
        self._factor = scenario.each("recruitment_factor")
        self._own_curves = {
            k: (stock.curve, stock.a or 0.0, stock.b or 1.0)
            for k, stock in enumerate(scenario.stocks)
            if stock.curve != "fitted"
        }
        maximum = self._fitted_curves(np.ones(self.shape))["maximum"]
        for k, curve in self._own_curves.items():
            maximum[:, k] = most_recruits(*curve)
        self._fewest = scenario.each("min_recruitment") * maximum
        self._draw_recruitment(setup)

    def _draw_recruitment(self, setup: Setup) -> None:
        """Set `luck`, the factors on the curves by year, and what a manager expects of them."""
        scenario, noise = self.scenario, self.scenario.each("noise")
        sigma = np.where(np.isnan(own := scenario.each("sigma")), self.start.sigma, own)
        shift = sigma**2 * [_CORRECTIONS[stock.correction] for stock in scenario.stocks]
        deviation = np.zeros((len(scenario.years), *self.shape))
        if (noise != "none").any():
            z = self.normals(Stream.RECRUITMENT)
            bounded = truncated(z, *scenario.each("noise_limits").T)
            deviation = np.einsum("yrj,kj->yrk", bounded, setup.mixing) * sigma * (noise != "none")
            for k in np.flatnonzero(noise == "residuals"):
                deviation[..., k] = setup.residuals[k][choice(z[..., k], len(setup.residuals[k]))]
        self.luck: Floats = np.exp(deviation + shift)
        self.expected_luck: Floats = np.exp(shift * (noise == "none"))

    def normals(self, stream: Stream, *shape: int) -> Floats:
        """Random numbers over (year, row, stock, *shape)."""
        years = len(self.scenario.years)
        return normals(self.seed, stream, self.replicates, years, self.shape[1], *shape)

    def first_stocks(self) -> Stocks:
        """The state at the start of the forecast."""
        start, rows = self.start, self.shape[0]
        return Stocks(
            *(np.broadcast_to(x, (rows, *x.shape[1:])) for x in (start.numbers, start.ssb))
        )

    def spawn(
        self, stocks: Stocks, when: When, mean_f: Floats, luck: Floats
    ) -> tuple[Floats, Floats]:
        """A year's recruits, and its SSB at spawning time."""
        f = self.start.pattern[:, 0] * mean_f[..., None]
        if self.year.first_age == 0:
            ssb = self.year.spawning(numbers=stocks.numbers, f=f)["ssb"]
            return self._recruits(ssb, when, luck), ssb
        recruits = self._recruits(stocks.spawned[:, 0], when, luck)
        return recruits, self.year.spawning(numbers=self.january(stocks, recruits), f=f)["ssb"]

    def _recruits(self, ssb: Floats, when: When, luck: Floats) -> Floats:
        median = self._fitted_curves(ssb)["recruits"]
        for k, curve in self._own_curves.items():
            median[:, k] = expected_recruits(*curve, ssb[:, k])
        given = self._given[when, np.arange(self.shape[1])]
        free = np.maximum(self._fewest, self._factor * median * luck)
        return np.asarray(np.where(np.isnan(given), free, given))

    def _fitted_curves(self, ssb: Floats) -> dict[str, Floats]:
        return self.year.curves(parameters=self.start.parameters, ssb=np.maximum(ssb, TRACE))

    def january(self, stocks: Stocks, recruits: Floats) -> Floats:
        """The numbers on 1 January, with the recruits if they enter in the first season."""
        if self.year.recruitment_season:
            return stocks.numbers
        return np.concatenate([recruits[..., None], stocks.numbers[..., 1:]], axis=2)

    def live(
        self, stocks: Stocks, when: int, recruits: Floats, mean_f: Floats
    ) -> dict[str, Floats]:
        """All the results of `Year.step`."""
        step = self.year.frozen_step if self.scenario.frozen_m2 else self.year.step
        return step(
            parameters=self.start.parameters,
            pattern=self.start.pattern,
            numbers=np.maximum(stocks.numbers, TRACE),
            recruits=np.maximum(recruits, TRACE),
            mean_f=mean_f,
            predators=self.scenario.predator_factors[None, when],
            m2=self.start.m2,
        )


def a_year_on(stocks: Stocks, numbers: Floats, ssb: Floats) -> Stocks:
    """The next state, given its numbers and the SSB of the year that has passed."""
    return Stocks(numbers, np.concatenate([stocks.spawned, ssb[:, None]], axis=1)[:, 1:])


def weigh(numbers: Floats, weight: Floats) -> Floats:
    """The sum over ages of numbers times a weight over (stock, age)."""
    return np.asarray(np.einsum("rka,ka->rk", numbers, weight))


class Outlook:
    """A year ahead for each stock alone, with M2 frozen. Arrays are over (row, stock)."""

    def __init__(
        self, sea: Sea, stocks: Stocks, when: When, luck: Floats, mean_f: Floats, m2: Floats
    ) -> None:
        """`mean_f` is a guess at the year's F. It matters only for fishing before spawning."""
        self.sea, self.stocks, self.when, self._m2 = sea, stocks, when, m2
        self._luck, self._mean_f = luck, mean_f
        late = sea.year.recruitment_season > 0
        self.numbers = stocks.numbers if late else sea.january(stocks, self.recruits)
        # Fish of age 0 are not their own parents.
        spawners = self.numbers if sea.year.first_age else stocks.numbers
        self.ssb = weigh(spawners, sea.year.mature_weight)
        self.biomass = weigh(self.numbers, sea.year.weight)

    @cached_property
    def recruits(self) -> Floats:
        """Those of this year."""
        return self.sea.spawn(self.stocks, self.when, self._mean_f, self._luck)[0]

    def _project(self, mean_f: Floats) -> dict[str, Floats]:
        return self.sea.year.projection(
            pattern=self.sea.start.pattern,
            numbers=self.stocks.numbers,
            recruits=self.recruits,
            mean_f=mean_f,
            m2=self._m2,
        )

    def landings(self, mean_f: Floats) -> Floats:
        """What a mean F would land."""
        return self._project(mean_f)["landings"]

    def after(self, mean_f: Floats) -> Stocks:
        """The state that a mean F would leave on the next 1 January."""
        sea, numbers = self.sea, self._project(mean_f)["numbers"]
        if sea.year.first_age == 0:
            return Stocks(numbers, self.stocks.spawned)
        f = sea.start.pattern[:, 0] * mean_f[..., None]
        return a_year_on(self.stocks, numbers, sea.year.spawning(numbers=self.numbers, f=f)["ssb"])

    def f_landing(self, tonnes: Floats, cap: Floats) -> Floats:
        """The mean F that lands the tonnes, or `cap` if none does. It is 0 for NaN."""
        return solve_rising(self.landings, tonnes, cap)

    def f_leaving(self, ssb: Floats, cap: Floats) -> Floats:
        """The largest mean F up to `cap` that leaves an SSB on the next 1 January, or else 0."""
        sea = self.sea

        def lost(mean_f: Floats) -> Floats:
            stocks = self.after(mean_f)
            return -Outlook(sea, stocks, self.when + 1, sea.expected_luck, mean_f, self._m2).ssb

        return solve_rising(lost, -np.broadcast_to(ssb, sea.shape), cap)


def _overwritten(setup: Setup) -> Start:
    """The start with the plan's own numbers and patterns."""
    start, year = setup.start, setup.year
    numbers, pattern = start.numbers.copy(), start.pattern.copy()
    for k, stock in enumerate(setup.scenario.stocks):
        for age, number in stock.numbers.items():
            numbers[:, k, int(age) - year.first_age] = number
        if stock.pattern:
            pattern[:, :, k, : len(stock.pattern[0])] = stock.pattern
    return replace(start, numbers=numbers, pattern=pattern)
