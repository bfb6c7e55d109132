"""The two forms of LB-SPR: the lengths of the catch, and the SPR, at equilibrium.

Their methods take SL50, SL95 and F/M on the last axis of `x`.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from sms.datalimited.small_fit import Numbers
from sms.inference.problem import Floats

GROUPS = 13
RELATIVE_AGES = 100
SURVIVING = 0.01  # of an unfished cohort, at the last relative age


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Lengths are in the unit of the table."""

    linf: float
    lmat: float  # of maturity
    lmat95: float
    mk: float = 1.5  # M/K
    cv: float = 0.1  # of L∞
    fecundity: float = 3.0  # the power of length
    form: Literal["groups", "ages"] = "groups"
    smooth: bool = False  # whether the status is that of the smoothed estimates


def logistic(length: Numbers, at50: Numbers | float, at95: Numbers | float) -> Numbers:
    """The curve through 0.5 and 0.95. As tanh, it cannot overflow however steep it is."""
    return np.asarray((1 + np.tanh(np.log(19) / 2 * (length - at50) / (at95 - at50))) / 2)


def selection(length: Floats, x: Numbers) -> Numbers:
    """Selection at each length."""
    return logistic(length, x[..., :1], x[..., 1:2])


class Groups:
    """Groups of fish with their own asymptotic lengths (Hordyk et al. 2016)."""

    def __init__(self, midpoints: Floats, width: float, settings: Settings) -> None:
        self.midpoints, self.width, self.settings = midpoints, width, settings
        self._for_fit = self._growth(GROUPS)
        # The published program uses finer groups for the SPR than for the fit.
        spread = round((4 * settings.cv * settings.linf + 1) / width, 9)
        self._for_spr = self._growth(max(GROUPS, math.ceil(spread)))

    def shares(self, x: Numbers) -> Numbers:
        """The expected share of each class in the catch."""
        standing = self._standing(x, self._for_fit, self.midpoints - self.width / 2).sum(-1)
        catch = standing * selection(self.midpoints, x)
        return np.asarray(catch / catch.sum(-1, keepdims=True))

    def misfit(self, x: Numbers, observed: Floats) -> Numbers:
        """The objective for one fish. Its penalty is the Beta(5, 0.01) density of SL50/L∞."""
        divergence = np.log((observed + 1e-6) / (self.shares(x) + 1e-6)) @ observed
        u = x[..., 0] / self.settings.linf
        return np.asarray(divergence * (1 + u**4 * (1 - u) ** -0.99 / special.beta(5, 0.01)))

    def spr(self, x: Numbers) -> Numbers:
        """Eggs per recruit, relative to those without fishing."""
        own, lengths, relative = self.settings, self.midpoints[:, None], self._for_spr[0]
        eggs = lengths**own.fecundity * logistic(
            lengths, own.lmat * relative, own.lmat95 * relative
        )
        fished, unfished = (
            (self._standing(at, self._for_spr, self.midpoints - self.width) * eggs).sum((-2, -1))
            for at in (x, x * [1, 1, 0])
        )
        return np.asarray(fished / unfished)

    def _growth(self, count: int) -> tuple[Floats, Floats, Floats]:
        """Λ/L∞; and by edge e and group, the recruits that can reach it, and ln(Λ - e)."""
        deviations = np.linspace(-2, 2, count)
        relative = 1 + self.settings.cv * deviations
        edges = np.append(self.midpoints, self.midpoints[-1] + self.width) - self.width / 2
        to_grow = relative * self.settings.linf - edges[:, None]
        reached = to_grow > 1e-9 * self.settings.linf
        return (
            relative,
            np.where(reached, np.exp(-(deviations**2) / 2), 0.0),
            np.log(np.where(reached, to_grow, 1)),
        )

    def _standing(
        self, x: Numbers, growth: tuple[Floats, Floats, Floats], selected_at: Floats
    ) -> Numbers:
        """Numbers over (class, group)."""
        _, recruits, log_to_grow = growth
        z = (self.settings.mk * (1 + x[..., 2:] * selection(selected_at, x)))[..., None]
        log_survival = z * np.where(recruits[1:] > 0, np.diff(log_to_grow, axis=0), 0.0)
        to_top = log_survival.cumsum(-2)
        entering, leaving = (
            recruits[:-1] * np.exp(to_top - log_survival),
            recruits[1:] * np.exp(to_top),
        )
        return np.asarray((entering - leaving) / z)


class Ages:
    """Relative ages, each with a normal spread of lengths (Hordyk et al. 2015)."""

    def __init__(self, midpoints: Floats, width: float, settings: Settings) -> None:
        self.midpoints, self.settings = midpoints, settings
        self._age = np.linspace(0, 1, RELATIVE_AGES)
        self._length = 1 - SURVIVING ** (self._age / settings.mk)  # relative to L∞
        mean = settings.linf * self._length[1:, None]
        below = special.ndtr((midpoints[:-1] + width / 2 - mean) / (settings.cv * mean))
        below = np.vstack([np.ones(len(midpoints) - 1), below])
        self._key = np.diff(below, prepend=0.0, append=1.0)  # (age, class)

    def shares(self, x: Numbers) -> Numbers:
        """The expected share of each class in the catch."""
        catch = self._numbers(x) @ self._key * selection(self.midpoints, x)
        return np.asarray(catch / catch.sum(-1, keepdims=True))

    def misfit(self, x: Numbers, observed: Floats) -> Numbers:
        """The objective for one fish."""
        seen = observed > 0
        return np.asarray(
            -np.log((self.shares(x)[..., seen] + 1e-200) / observed[seen]) @ observed[seen]
        )

    def spr(self, x: Numbers) -> Numbers:
        """Eggs per recruit, relative to those without fishing."""
        own = self.settings
        eggs = self._length**own.fecundity * (
            self._key @ logistic(self.midpoints, own.lmat, own.lmat95)
        )
        return np.asarray(self._numbers(x) @ eggs / (self._numbers(x * [1, 1, 0]) @ eggs))

    def _numbers(self, x: Numbers) -> Numbers:
        at_age = selection(self.midpoints, x) @ self._key.T
        so_far = at_age.cumsum(-1) / np.arange(1, RELATIVE_AGES + 1)
        return np.asarray(np.exp(np.log(SURVIVING) * self._age * (1 + x[..., 2:] * so_far)))
