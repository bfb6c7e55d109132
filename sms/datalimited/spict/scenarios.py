"""The eight catch scenarios for the management year."""

import math

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize, special

from sms.datalimited.spict import equations
from sms.datalimited.spict.data import CATCH, STEPS, known_at
from sms.datalimited.spict.results import Results, columns
from sms.inference.laplace import Term

TRIGGER = 0.5  # MSY B_trigger over B_MSY
LIMIT = 0.3  # B_lim over B_MSY
FRACTILE = 0.35
NO_FISHING = 1e-3  # of the present F, since F has a logarithm
_LARGEST_F = 10.0


def table(found: Results, observations: pd.DataFrame) -> pd.DataFrame:
    """The catch in the management year, and the states at its end."""
    at_start = found.values(found.term(equations.states, found.layout.grid.managed))
    b, f, b_bmsy, f_fmsy = np.exp(at_start[0])
    hockey_stick = np.minimum(1, b_bmsy / TRIGGER) / f_fmsy
    catch, sd = (part[0, 0] for part in found.estimate(_term(found, [hockey_stick])))
    cautious = catch * np.exp(special.ndtri(FRACTILE) * sd / catch)
    factors = {
        "Keep the catch": _factor_for(found, _last_catch(observations), f),
        "Keep F": 1.0,
        "Fish at F_MSY": 1 / f_fmsy,
        "No fishing": NO_FISHING,
        "F down by 25 %": 0.75,
        "F up by 25 %": 1.25,
        "MSY hockey stick": hockey_stick,
        "ICES rule": NO_FISHING if b_bmsy < LIMIT else _factor_for(found, cautious, f),
    }
    values, spreads = found.estimate(_term(found, list(factors.values())))
    keys = {"scenario": list(factors), "year": found.layout.grid.management_year}
    result = pd.DataFrame(keys | columns(("catch", *equations.STATES), values, spreads))
    return result.assign(
        f_factor=list(factors.values()),
        b_change=100 * (result["b"] / b - 1),
        f_change=(100 * (result["f"] / f - 1)).round(6) + 0.0,
    )


def _term(found: Results, factors: ArrayLike) -> Term:
    return found.term(
        equations.scenario, found.layout.grid.managed, STEPS + 1, shift=np.log(factors)
    )


def _last_catch(observations: pd.DataFrame) -> float:
    """The fitted catch of the last observed year."""
    catches = observations[observations["series"] == CATCH]
    last = catches[known_at(catches) > known_at(catches).max() - 0.99]
    return float(last["fitted"].sum() / last["duration"].sum())


def _factor_for(found: Results, catch: float, f: float) -> float:
    """The factor on F that gives this catch; NaN if there is none."""
    if not catch > 0:
        return math.nan

    def excess(log_factor: float) -> float:
        return float(found.values(_term(found, [math.exp(log_factor)]))[0, 0]) - math.log(catch)

    low, high = -40.0, math.log(_LARGEST_F / f)
    if not excess(low) < 0 < excess(high):
        return math.nan
    return math.exp(optimize.brentq(excess, low, high, xtol=1e-9))
