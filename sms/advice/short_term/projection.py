"""One substock carried through the years of a scenario."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sms.advice.rules import ramp
from sms.advice.short_term.plan import Aim
from sms.inference.problem import Floats

if TYPE_CHECKING:
    from sms.advice.short_term.futures import Future

LARGEST_F = 5.0  # mean F; a target that needs more is out of reach
HALVINGS, ROUGH_HALVINGS = 16, 5
QUANTITIES = (
    "recruits",
    "ssb",
    "mean_f",
    "landings_f",
    "discards_f",
    "catch",
    "landings",
    "discards",
)


class State(NamedTuple):
    """A year that has been fished, with each of `QUANTITIES` by replicate.

    F is intended to be `level` times `pattern`. Keeping them apart lets F recover from 0.
    """

    year: int
    n: Floats
    pattern: Floats
    level: Floats
    f: Floats
    results: dict[str, Floats]
    missed: bool  # whether the target was out of reach in most replicates


class Projection:
    """With `common`, one multiplier serves all replicates, and the median meets the target.

    Otherwise each replicate has its own manager, who knows its state but not the coming noise.
    """

    def __init__(self, future: "Future", *, common: bool) -> None:
        self.future, self.common = future, common

    def run(self, aims: Sequence[Aim], earlier: Sequence[State] = ()) -> list[State]:
        """The `earlier` years, followed by a year for each aim."""
        states = list(earlier)
        for aim in aims:
            states.append(self._year(states[-1] if states else None, aim))
        return states

    def _year(self, last: State | None, aim: Aim) -> State:
        future = self.future
        if last is None:
            year, n, pattern, level = 0, future.n, future.f, np.ones((len(future.n), 1))
        else:
            year, pattern, level = last.year + 1, last.pattern, last.level
            n = self._survivors(last.year, last.n, last.f, noisy=True)
            pattern = pattern * np.exp(future.f_noise[year]) if self.common else pattern
        strays = last is not None and not self.common
        level, missed = self._decide(year, n, pattern, level, aim, last, strays)
        f = level * pattern * (np.exp(future.f_noise[year]) if strays else 1.0)
        results = {name: self._measure(name, year, n, f) for name in QUANTITIES}
        return State(year, n, pattern, level, f, results, missed)

    def _survivors(self, year: int, n: Floats, f: Floats, *, noisy: bool) -> Floats:
        future = self.future
        # SAM's own forecast takes the M of the new year for this step, unlike its model.
        left = n * np.exp(-f - future.biology["mortality"][year + self.common])
        older = left[:, :-1].copy()
        older[:, -1] += left[:, -1] * future.plus_group
        if not noisy:
            return np.column_stack([np.full(len(n), future.typical_recruits), older])
        older *= np.exp(future.survival_noise[year + 1])
        return np.column_stack([future.recruits[year + 1], older])

    def _caught(self, year: int, n: Floats, f: Floats) -> Floats:
        caught = np.zeros(n.shape)
        for length, share in self.future.seasons:
            z = share * f + length * self.future.biology["mortality"][year]
            dead = -n * np.expm1(-z)
            caught += dead * share * f / np.maximum(z, 1e-300)
            n = n - dead
        return caught

    def _measure(self, name: str, year: int, n: Floats, f: Floats) -> Floats:
        if name == "recruits":
            return n[:, 0]
        if name == "next_ssb":
            return self._measure("ssb", year + 1, self._survivors(year, n, f, noisy=self.common), f)
        now = {key: values[year] for key, values in self.future.biology.items()}
        if name == "ssb":
            before = now["f_before_spawning"] * f + now["m_before_spawning"] * now["mortality"]
            return np.asarray((n * np.exp(-before) * now["maturity"] * now["stock_weight"]).sum(1))
        part, weight = 1.0, now["catch_weight"]
        if name.startswith("landings"):
            part, weight = now["landed_fraction"], now["landing_weight"]
        elif name.startswith("discards"):
            part, weight = 1 - now["landed_fraction"], now["discard_weight"]
        if name.endswith("_f"):
            return np.asarray((part * f)[:, self.future.mean_f].mean(axis=1))
        return np.asarray((self._caught(year, n, f) * (part * weight)).sum(axis=1))

    def _seen(self, values: Floats) -> Floats:
        """What the manager goes by."""
        return np.median(values, keepdims=True) if self.common else values

    def _decide(
        self,
        year: int,
        n: Floats,
        pattern: Floats,
        level: Floats,
        aim: Aim,
        last: State | None,
        strays: bool,
    ) -> tuple[Floats, bool]:
        name, goal = aim.measure, np.array([aim.amount])
        if name == "f_multiplier":
            return level * aim.amount, False
        if name == "catch_multiplier":
            assert last is not None
            name, goal = "catch", goal * self._seen(last.results["catch"])
        if aim.trigger or aim.closure:
            ssb = self._seen(self._measure("ssb", year, n, level * pattern))
            goal = goal * (ssb >= aim.closure) * ramp(ssb, 0.0, aim.trigger)

        def outcome(levels: Floats, shift: Floats | float = 0.0) -> Floats:
            return self._seen(
                self._measure(name, year, n, levels[:, None] * pattern * np.exp(shift))
            )

        unit = self._seen(self._measure("mean_f", year, n, pattern))

        def solve(goal: Floats, halvings: int) -> tuple[Floats, bool]:
            if name == "mean_f":
                return goal / unit, False
            return _solve(outcome, goal, LARGEST_F / unit, halvings, rising=name != "next_ssb")

        if strays and self.future.f_root.any():
            goal = goal * np.exp(-self._drift(outcome, solve(goal, ROUGH_HALVINGS)[0]))
        chosen, missed = solve(goal, HALVINGS)
        return chosen[:, None], missed

    def _drift(self, outcome: Callable[[Floats, Floats | float], Floats], levels: Floats) -> Floats:
        """To second order, how far the noise in F moves the mean of the log outcome."""
        centre, drift = outcome(levels, 0.0), np.zeros(len(levels))
        with np.errstate(all="ignore"):
            for shift in self.future.f_root:
                drift += np.log(outcome(levels, shift) * outcome(levels, -shift) / centre**2) / 2
        return np.nan_to_num(drift, posinf=0.0, neginf=0.0)


def _solve(
    outcome: Callable[[Floats], Floats],
    goal: Floats,
    highest: Floats,
    halvings: int,
    *,
    rising: bool,
) -> tuple[Floats, bool]:
    """The level from 0 to `highest` that comes nearest to the goal: bisection, then a chord."""
    low, high = np.zeros(len(highest)), highest
    for _ in range(halvings):
        middle = (low + high) / 2
        more = outcome(middle) < goal if rising else outcome(middle) > goal
        low, high = np.where(more, middle, low), np.where(more, high, middle)
    at_low = outcome(low)
    with np.errstate(all="ignore"):
        share = np.nan_to_num((goal - at_low) / (outcome(high) - at_low))
    missed = ((high == highest) & (share > 1)) | ((low == 0) & (share < 0))
    return low + share.clip(0, 1) * (high - low), bool(missed.mean() > 0.5)
