"""Applies each stock's harvest rule to what the manager sees."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sms.advice.multispecies.sea import Outlook, Sea
from sms.advice.rules import ramp
from sms.errors import InputError
from sms.inference.problem import Floats

USUAL_F_CAP = 3.0


@dataclass(frozen=True)
class Perception:
    """What a rule of your own is told: one stock on 1 January of the year that it decides.

    The arrays have a row for each replicate of a chunk. Biomass is in tonnes.
    """

    species: str
    year: int
    ssb: Floats
    biomass: Floats
    numbers: Floats  # thousands, over (replicate, age), from the age of recruitment
    previous_f: Floats  # the advice for the year before
    previous_tac: Floats


# A rule returns a mean F, or {"f": ...} or {"tac": ...}: one number, or one for each replicate.
Rule = Callable[[Perception], ArrayLike | Mapping[str, ArrayLike]]


class Advice(NamedTuple):
    """A mean F and a TAC over (row, stock). The TAC is NaN until it is worked out."""

    f: Floats
    tac: Floats


class Harvest:
    """The rules of all the stocks, for the rows of one sea."""

    def __init__(self, sea: Sea, rules: Mapping[int, Rule], f_targets: Floats | None) -> None:
        """`f_targets` replaces the plan's target F over (row, stock), except where it is NaN."""
        scenario, self.sea, self._own = sea.scenario, sea, rules
        rule, f = scenario.each("rule"), scenario.each("f")
        f = np.where(np.isnan(f), scenario.each("f_multiplier", 1.0) * sea.start.mean_f, f)
        if f_targets is not None:
            f = np.where(np.isnan(f_targets), f, f_targets)
        cap = scenario.each("f_cap")
        self.cap: Floats = np.where(np.isnan(cap), np.maximum(f, USUAL_F_CAP), cap)
        self._f, self._tac = f, scenario.each("tac")
        self._harvest_rate = scenario.each("harvest_rate")
        self._on_biomass = scenario.each("trigger") == "biomass"
        self._low, high = scenario.each("ramp", (0.0, 0.0)).T
        self._high = np.where(rule == "ices", scenario.each("btrigger"), high)
        self._escapement = scenario.each("escapement")
        self._escapement[list(rules)] = np.nan
        self._protected = np.where(scenario.each("protect_blim"), scenario.each("blim"), np.nan)
        needs = (self._tac, self._harvest_rate, self._escapement, self._protected)
        by_points = any(stock.tac_points for stock in scenario.stocks)
        # Whether the F that results depends on the year's M2.
        self.looks_ahead = bool(rules or by_points or np.isfinite(needs).any())

    def advise(self, view: Outlook, previous: Advice) -> Advice:
        """What the rules give. The TAC is NaN where a rule sets F."""
        trigger = np.where(self._on_biomass, view.biomass, view.ssb)
        share = ramp(trigger, self._low, self._high)
        f = self._f * share
        tac = np.where(np.isnan(self._tac), self._harvest_rate * trigger, self._tac) * share
        for k, stock in enumerate(self.sea.scenario.stocks):
            if k in self._own:
                f[:, k], tac[:, k] = self._ask(k, view, previous)
            elif points := stock.f_points or stock.tac_points:
                sets = f if stock.f_points else tac
                sets[:, k] = np.interp(trigger[:, k], *np.transpose(points))
        f = np.where(np.isnan(tac), np.minimum(f, self.cap), view.f_landing(tac, self.cap))
        escaping = view.f_leaving(self._escapement, self.cap)
        return Advice(np.where(np.isnan(self._escapement), f, escaping), tac)

    def protect(self, view: Outlook, advice: Advice) -> Advice:
        """The advice, lowered where the plan forbids it to leave less than B_lim."""
        allowed = view.f_leaving(self._protected, advice.f)
        lowered = np.isfinite(self._protected) & (allowed < advice.f)
        return Advice(np.where(lowered, allowed, advice.f), np.where(lowered, np.nan, advice.tac))

    def _ask(self, k: int, view: Outlook, previous: Advice) -> Advice:
        """Call the user's rule for one stock."""
        sea, name = self.sea, self.sea.year.names[k]
        year = sea.scenario.years[0] + int(np.broadcast_to(view.when, sea.shape[1])[k])
        seen = (view.ssb, view.biomass, view.numbers, *previous)
        ssb, biomass, numbers, *before = (values[:, k].copy() for values in seen)
        answer = self._own[k](
            Perception(name, year, ssb, biomass, numbers[:, sea.year.alive[k]], *before)
        )
        try:
            ((kind, given),) = answer.items() if isinstance(answer, Mapping) else [("f", answer)]
            values = np.broadcast_to(np.asarray(given, float), ssb.shape)
            valid = kind in ("f", "tac") and np.isfinite(values).all() and (values >= 0).all()
        except (TypeError, ValueError):
            valid = False
        if not valid:
            raise InputError(
                f"The rule for {name} returned {answer!r:.80} in {year}. Return a mean F, or "
                "{'tac': tonnes}: a number from 0 up, or an array with one for each replicate."
            )
        unset = np.full(len(values), np.nan)
        return Advice(values, unset) if kind == "f" else Advice(unset, values)
