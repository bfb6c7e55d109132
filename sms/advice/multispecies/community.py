"""Indicators of the whole fish community, from the stocks and ages that a plan includes."""

from collections.abc import Mapping

import numpy as np

from sms.advice.multispecies.sea import Setup
from sms.inference.problem import Floats


class Community:
    """Turns a year's results into a value of each indicator for each row."""

    def __init__(self, setup: Setup) -> None:
        scenario, year = setup.scenario, setup.year
        ages = year.frame.ages
        first, last = scenario.each("community_ages", (ages[0], ages[-1])).T[..., None]
        self._included = 1.0 * ((ages >= first) & (ages <= last))
        self._included *= scenario.each("community")[:, None]
        self._weight = weight = year.weight * self._included
        guilds = scenario.each("guild", "")
        self._guilds = {g: weight * (guilds == g)[:, None] for g in dict.fromkeys(guilds) if g}
        self._large = weight * (ages >= scenario.each("large_age", np.inf)[:, None])

    def __call__(self, year: Mapping[str, Floats]) -> dict[str, Floats]:
        biomass = _total(year["january"], self._weight)
        catch, landings, eaten, died = (
            _total(year[f"{name}_at_age"], self._included)
            for name in ("catch", "landings", "eaten", "died")
        )
        indicators = {
            "biomass": biomass,
            **{f"biomass of {g}": _total(year["january"], w) for g, w in self._guilds.items()},
            "catch per biomass": _ratio(catch, biomass),
            "landings per biomass": _ratio(landings, biomass),
            "natural deaths per biomass": _ratio(eaten + died, biomass),
            "predation per biomass": _ratio(eaten, biomass),
            "mean weight caught": _ratio(catch, _total(year["catch_n"], self._included)),
        }
        if self._large.any():
            indicators["large-fish share"] = _ratio(_total(year["january"], self._large), biomass)
        return indicators


def _total(values: Floats, weight: Floats) -> Floats:
    return np.asarray(np.einsum("rka,ka->r", values, weight))


def _ratio(part: Floats, whole: Floats) -> Floats:
    return part / np.where(whole > 0, whole, np.inf)
