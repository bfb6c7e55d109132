"""One year of the population, in symbols. Matrices have ages in rows and substocks in columns."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import casadi as ca

from sms.inference.laplace import SX, Row


@dataclass(frozen=True)
class Form:
    """What the equations need to know beside the numbers in a row."""

    stocks: int
    f_states: tuple[int, ...]  # for each age; negative where it is not fished
    linked: bool  # whether F of the later substocks follows that of the first
    plus_group: bool
    season_times: tuple[float, ...]
    fishing: tuple[bool, ...]  # for each season
    mean_f: tuple[int, ...]  # the positions of its ages

    @property
    def ages(self) -> int:
        return len(self.f_states)


def logistic(x: SX) -> SX:
    return 1 / (1 + ca.exp(-x))


def log_sums(x: Row, logs: SX, factors: SX, groups: Sequence[Sequence[tuple[int, float]]]) -> SX:
    """For each group of (cell, weight): log Σ weight · factor · exp(log)."""
    results, sums = {}, {}
    for i, group in enumerate(groups):
        if len(group) == 1:
            cell, weight = group[0]
            results[i] = logs[cell] + ca.log(weight * factors[cell])
        else:
            sums[i] = sum(weight * factors[cell] * ca.exp(logs[cell]) for cell, weight in group)
    if sums:
        totals = ca.log(x.through(ca.vertcat(*sums.values())))
        results |= dict(zip(sums, ca.vertsplit(totals), strict=True))
    return ca.vertcat(*(results[i] for i in range(len(groups))))


class Year:
    """The rates and quantities that follow from the inputs of `Layout.year`."""

    def __init__(self, x: Row, form: Form) -> None:
        self.x, self.form = x, form
        self.log_n = ca.reshape(x["n"], form.ages, form.stocks)
        self.m = self.biology("mortality")

    def biology(self, name: str) -> SX:
        """A table's values, or those of the random field that replaces it."""
        values = ca.reshape(self.x[name], self.form.ages, self.form.stocks)
        if name not in self.x.states:
            return values
        return logistic(values) if name == "maturity" else ca.exp(values)

    def _by_age(self, per_age: SX) -> SX:
        return ca.repmat(per_age, 1, self.form.stocks)

    def _by_stock(self, per_stock: SX) -> SX:
        return ca.repmat(per_stock, self.form.ages, 1)

    @cached_property
    def f(self) -> SX:
        """Annual fishing mortality."""
        x, form = self.x, self.form
        states: SX = ca.reshape(x["log_f"], max(form.f_states) + 1, -1)
        log_f = states[[max(state, 0) for state in form.f_states], :]
        if form.linked:
            others = ca.repmat(log_f, 1, form.stocks - 1) + ca.repmat(x["level"].T, form.ages, 1)
            if "basis" in x:
                basis = ca.reshape(x["basis"], form.ages, -1)
                others += ca.mtimes(basis, ca.reshape(x["selection"], -1, form.stocks - 1))
            others = ca.reshape(x.through(ca.vec(others)), form.ages, form.stocks - 1)
            log_f = ca.horzcat(log_f, others)
        return ca.exp(log_f) * self._by_age(ca.SX([float(state >= 0) for state in form.f_states]))

    @cached_property
    def season_shares(self) -> list[SX]:
        """For each season, its share of the year's F in each substock."""
        x, form = self.x, self.form
        odds = [ca.SX.ones(1, form.stocks)]
        if "season" in x:
            effects = ca.reshape(x["season"] * x["seasonal"], -1, form.stocks)
            odds = ca.vertsplit(ca.exp(effects)) + odds
        shares = (own / sum(odds) for own in odds)
        return [next(shares) if fished else ca.SX.zeros(1, form.stocks) for fished in form.fishing]

    def log_survivors(self, time: float = 1.0) -> SX:
        """Log N at a fraction of the year."""
        if time == 1:
            return self.log_n - self.f - self.m
        seasons = zip(pairwise(self.form.season_times), self.season_shares, strict=True)
        fished = sum(min(max((time - a) / (b - a), 0), 1) * share for (a, b), share in seasons)
        return self.log_n - self.f * self._by_stock(fished) - self.m * time

    @cached_property
    def caught_by_season(self) -> list[SX]:
        """The fraction of the numbers on 1 January that is caught in each season."""
        alive, caught = 1, []
        for (a, b), share in zip(pairwise(self.form.season_times), self.season_shares, strict=True):
            f = self.f * self._by_stock(share)
            z = f + self.m * (b - a)
            dead = -alive * ca.expm1(-z)
            caught.append(dead * (f / z))
            alive = alive - dead
        return caught

    @cached_property
    def caught(self) -> SX:
        """The same over the year."""
        return sum(self.caught_by_season)

    @cached_property
    def n(self) -> SX:
        return ca.exp(self.log_n)

    @property
    def ssb(self) -> SX:
        before = self.biology("f_before_spawning") * self.f
        before += self.biology("m_before_spawning") * self.m
        mature = self.biology("maturity") * self.biology("stock_weight")
        return ca.sum1(mature * ca.exp(self.log_n - before))

    @property
    def biomass(self) -> SX:
        return ca.sum1(self.n * self.biology("stock_weight"))

    @property
    def fishable_biomass(self) -> SX:
        """At mid-year and in catch weights, with each age weighted by its share of the summed F."""
        alive = ca.exp(self.log_n - (self.f + self.m) / 2)
        return ca.sum1(self.f * alive * self.biology("catch_weight")) / ca.sum1(self.f)

    @property
    def catch_weight(self) -> SX:
        return ca.sum1(self.n * self.caught * self.biology("catch_weight"))

    @property
    def landed_per_catch(self) -> SX:
        """The weight landed for each fish caught."""
        return self.biology("landed_fraction") * self.biology("landing_weight")

    @property
    def landings(self) -> SX:
        return ca.sum1(self.n * self.caught * self.landed_per_catch)

    def mean_over_ages(self, rate: SX) -> SX:
        """The mean over the ages of mean F."""
        return ca.sum1(rate[list(self.form.mean_f), :]) / len(self.form.mean_f)
