"""The years of a forecast: managers decide, the fishery acts, and the stocks live."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sms.advice.multispecies.harvest import Advice, Harvest, Rule
from sms.advice.multispecies.sea import Outlook, Sea, Setup, Stocks, a_year_on, weigh
from sms.advice.noise import Stream, autoregressive
from sms.advice.rules import limit_change, stabilise
from sms.errors import InputError
from sms.inference.problem import Floats

ROWS = 250  # in a chunk; its arrays then stay in the processor's cache
M2_ROUNDS = 5  # with perfect knowledge, of solving for F and finding the M2 that follows
Values = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Chunk:
    """Rows to simulate together. The start of `setup` has those rows, or one for all."""

    setup: Setup
    replicates: NDArray[np.intp]
    managed: bool = False  # by an imitated assessment, and not with perfect knowledge
    rules: Mapping[int, Rule] = field(default_factory=dict)
    f_targets: Floats | None = None


def simulate(chunk: Chunk) -> Iterator[Values]:
    """The results of each year, over (row, stock) or (row, stock, age)."""
    sea = Sea(chunk.setup, chunk.replicates)
    harvest = Harvest(sea, chunk.rules, chunk.f_targets)
    manager = Assessed(harvest) if chunk.managed else Omniscient(harvest)
    stocks, m2 = sea.first_stocks(), sea.start.m2
    mean_f = np.broadcast_to(sea.start.mean_f, sea.shape)
    for when, year in enumerate(sea.scenario.years):
        decided = manager.decide(stocks, when, mean_f, m2)
        mean_f = decided["mean_f"]
        recruits, ssb = sea.spawn(stocks, when, mean_f, sea.luck[when])
        lived, numbers = sea.live(stocks, when, recruits, mean_f), sea.january(stocks, recruits)
        if not (finite := np.isfinite(lived["z"].sum(axis=(0, 2)) + ssb.sum(axis=0))).all():
            raise InputError(
                f"The model is undefined for {sea.year.names[finite.argmin()]} in {year} of "
                f"{sea.scenario.name!r}. Look for predators that would eat a whole age class, or "
                "for recruitment without a limit."
            )
        manager.observe(lived["landings"])
        yield (
            lived
            | decided
            | {
                "tac": np.where(np.isnan(decided["tac"]), lived["landings"], decided["tac"]),
                "ssb": ssb,
                "biomass": weigh(numbers, sea.year.weight),
                "recruits": recruits,
                "january": numbers,
            }
        )
        stocks, m2 = a_year_on(stocks, lived["numbers"], ssb), lived["m2"]


def _shortfall(truth: Outlook, wanted: Floats, mean_f: Floats, cap: Floats) -> Floats:
    """The part of the wanted landings that the highest F cannot take."""
    out_of_reach = (mean_f >= cap) & (wanted > 0)
    if not out_of_reach.any():
        return np.zeros(mean_f.shape)
    return np.where(out_of_reach, wanted - truth.landings(mean_f), 0.0).clip(min=0.0)


class Omniscient:
    """A manager who knows the stocks, and even the coming year's predation."""

    def __init__(self, harvest: Harvest) -> None:
        self._harvest, sea = harvest, harvest.sea
        varies = sea.year.has_predation and not sea.scenario.frozen_m2
        self._rounds = M2_ROUNDS if harvest.looks_ahead and varies else 1
        self._landings: Floats | None = None

    def decide(self, stocks: Stocks, when: int, last_f: Floats, m2: Floats) -> Values:
        harvest, sea, mean_f = self._harvest, self._harvest.sea, last_f
        for done in range(1, self._rounds + 1):
            truth = Outlook(sea, stocks, when, sea.luck[when], mean_f, m2)
            if self._landings is None:
                self._landings = truth.landings(last_f) if harvest.looks_ahead else last_f * np.nan
            advice = harvest.advise(truth, Advice(last_f, self._landings))
            mean_f, tac = harvest.protect(truth, advice)
            if done < self._rounds:
                m2 = sea.live(stocks, when, truth.recruits, mean_f)["m2"]
        return {
            "mean_f": mean_f,
            "tac": tac,
            "shortfall": _shortfall(truth, tac, mean_f, harvest.cap),
            "closed": mean_f == 0,
        }

    def observe(self, landings: Floats) -> None:
        self._landings = landings


class Assessed:
    """A manager who sees the stocks with error, advises ahead, and is not quite obeyed."""

    def __init__(self, harvest: Harvest) -> None:
        self._harvest, self._sea = harvest, harvest.sea
        sea, scenario = harvest.sea, harvest.sea.scenario
        self._lag, self._each = scenario.each("lag"), np.arange(sea.shape[1])
        self._by_tac = scenario.each("control") == "tac"
        self._f_change, self._tac_change = (
            scenario.each(name, (0.0, np.inf)).T for name in ("f_change", "tac_change")
        )
        self._stabiliser = scenario.each("stabiliser")
        self._free_below = scenario.each("btrigger", 0.0) * scenario.each("free_below_btrigger")
        self._catch_limits = scenario.each("min_catch"), scenario.each("max_catch", np.inf)
        self._draw_errors()

        # The advice for each year, and whether a limit on change acted on it.
        shape = (len(scenario.years) + 1, *sea.shape)
        self._f, self._tac = np.zeros(shape), np.zeros(shape)
        self._f_limited, self._tac_limited = np.zeros(shape, bool), np.zeros(shape, bool)
        self._spawned = sea.first_stocks().spawned  # as it was perceived
        self._first_tacs = np.full((2, sea.shape[1]), np.nan)
        self._first_multipliers = np.ones((2, sea.shape[1]))
        for k, stock in enumerate(scenario.stocks):
            self._first_tacs[: len(stock.first_tacs), k] = stock.first_tacs
            self._first_multipliers[: len(stock.first_f_multipliers), k] = stock.first_f_multipliers

    def _draw_errors(self) -> None:
        sea, scenario = self._sea, self._sea.scenario
        lowest, highest = scenario.each("error_limits").T

        def factor(z: Floats, kind: str) -> Floats:
            sd, bias = scenario.each(f"{kind}_sd"), scenario.each(f"{kind}_bias")
            return np.asarray(bias * np.exp(sd * z.clip(lowest, highest) - sd**2 / 2))

        z = sea.normals(Stream.ASSESSMENT, sea.year.weight.shape[1]).swapaxes(2, 3)
        by_age = scenario.each("assessment_by_age")
        z = np.where(by_age, z, z[:, :, :1]) if by_age.any() else z[:, :, :1]
        z = autoregressive(z, scenario.each("assessment_rho"))
        self._perception = factor(z, "assessment").swapaxes(2, 3)
        self._obedience = factor(sea.normals(Stream.IMPLEMENTATION), "implementation")

    def decide(self, stocks: Stocks, when: int, last_f: Floats, m2: Floats) -> Values:
        sea = self._sea
        truth = view = Outlook(sea, stocks, when, sea.luck[when], last_f, m2)
        given = when < self._lag  # the first years are the user's
        if given.any():
            self._take_given(truth, when, given)
        if when:
            seen = Stocks(stocks.numbers * self._perception[when], self._spawned)
            view = Outlook(sea, seen, when, sea.expected_luck, last_f, m2)
            self._advise(view, when, m2)
        if sea.year.first_age:
            self._spawned = view.after(self._f[when]).spawned
        return self._implement(truth, when, given) | {
            "tac": self._tac[when],
            "advised_f": self._f[when],
            "perceived_ssb": view.ssb,
            "closed": (self._tac[when] == 0) | (self._f[when] == 0),
            "f_limited": self._f_limited[when],
            "tac_limited": self._tac_limited[when],
        }

    def observe(self, landings: Floats) -> None:
        """Advice follows earlier advice, not what was landed."""

    def _take_given(self, truth: Outlook, when: int, given: NDArray[np.bool_]) -> None:
        tac = np.broadcast_to(self._first_tacs[when], self._sea.shape)
        f = self._first_multipliers[when] * self._sea.start.mean_f
        f = np.where(np.isnan(tac), f, truth.f_landing(tac, self._harvest.cap))
        self._f[when][:, given] = f[:, given]
        self._tac[when][:, given] = _with_tac(truth, Advice(f, tac)).tac[:, given]

    def _sets_tac(self, when: int) -> NDArray[np.bool_]:
        """For each stock, whether the TAC of a year binds, and not its F."""
        given_tac = np.isfinite(self._first_tacs[min(when, 1)])
        return np.asarray(np.where(when < self._lag, given_tac, self._by_tac))

    def _look_ahead(self, view: Outlook, when: int, m2: Floats) -> Outlook:
        """The outlook in the year that the advice is for."""
        late = self._lag == 2
        if not late.any():
            return view
        tac = np.where(late & self._sets_tac(when), self._tac[when], np.nan)
        f = np.where(np.isnan(tac), self._f[when], view.f_landing(tac, self._harvest.cap))
        now, then = view.stocks, view.after(f)
        stocks = Stocks(
            np.where(late[:, None], then.numbers, now.numbers),
            np.where(late, then.spawned, now.spawned),
        )
        return Outlook(self._sea, stocks, when + late, self._sea.expected_luck, f, m2)

    def _advise(self, seen: Outlook, when: int, m2: Floats) -> None:
        view, harvest = self._look_ahead(seen, when, m2), self._harvest
        year = when + self._lag - 1
        this, last = ((year - back, slice(None), self._each) for back in (0, 1))
        previous = Advice(self._f[last].T, self._tac[last].T)
        f, tac = harvest.advise(view, previous)

        allowed_f = limit_change(f, previous.f, *self._f_change)
        f_limited = allowed_f != f
        f, tac = _with_tac(view, Advice(allowed_f, np.where(f_limited, np.nan, tac)))

        allowed = limit_change(tac, previous.tac, *self._tac_change)
        allowed = stabilise(allowed, previous.tac, self._stabiliser)
        tac_limited = (allowed != tac) & (view.ssb >= self._free_below)
        needed = view.f_landing(np.where(tac_limited, allowed, np.nan), harvest.cap)
        advice = Advice(np.where(tac_limited, needed, f), np.where(tac_limited, allowed, tac))

        f, tac = _with_tac(view, harvest.protect(view, advice))
        self._f[this], self._tac[this] = f.T, tac.T
        self._f_limited[this], self._tac_limited[this] = f_limited.T, tac_limited.T

    def _implement(self, truth: Outlook, when: int, given: NDArray[np.bool_]) -> Values:
        error, cap = np.where(given, 1.0, self._obedience[when]), self._harvest.cap
        by_tac, (least, most) = self._sets_tac(when), self._catch_limits
        f = np.where(given, self._f[when], np.minimum(self._f[when] * error, cap))
        intended = self._tac[when] * error
        if (~by_tac & ((least > 0) | (most < np.inf))).any():
            intended = np.where(by_tac, intended, truth.landings(f))
        wanted = np.where(given, intended, intended.clip(least, most))
        catch_limited = wanted != intended
        wanted = np.where(by_tac | catch_limited, wanted, np.nan)
        f = np.where(np.isnan(wanted), f, truth.f_landing(wanted, cap))
        return {
            "mean_f": f,
            "shortfall": _shortfall(truth, wanted, f, cap),
            "catch_limited": catch_limited,
            "f_capped": f >= cap,
        }


def _with_tac(view: Outlook, advice: Advice) -> Advice:
    """The advice, with the landings of its F where it has no TAC."""
    unset = np.isnan(advice.tac)
    if not unset.any():
        return advice
    return Advice(advice.f, np.where(unset, view.landings(advice.f), advice.tac))
