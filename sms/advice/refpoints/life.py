"""The years of biology and selection that a stock's future is drawn from."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sms.advice.plans import Span
from sms.advice.refpoints.settings import Settings
from sms.advice.refpoints.stock import Stock
from sms.errors import InputError
from sms.faults import refuse
from sms.inference.problem import Floats


@dataclass(frozen=True)
class Life:
    """The years to draw from, over (age, year), and the fractions before spawning by age."""

    m: Floats  # these four are drawn together
    mature_weight: Floats
    catch_weight: Floats
    landings_weight: Floats
    selection: Floats  # and so are these two
    landed: Floats
    f_before_spawning: Floats
    m_before_spawning: Floats
    lag: int
    mean_recruits: float

    @classmethod
    def of(cls, stock: Stock, settings: Settings, mean_recruits: float) -> "Life":
        """From the years that the settings name."""
        biology, fishing, ages = _spans(stock, settings)
        m, maturity, m_share = (stock[x][biology].T for x in ("m", "maturity", "m_before_spawning"))
        weights = [_filled(stock[f"{x}_weight"][biology].T) for x in ("stock", "catch", "landings")]
        f, caught, landed = (stock[x][fishing].T for x in ("f", "catch_n", "landings_n"))
        selection = f / f[ages].mean(axis=0)
        if settings.mean_biology:
            m, maturity, *weights = map(over_years, (m, maturity, *weights))
        if settings.mean_selection:
            selection, caught, landed = map(over_years, (selection, caught, landed))
        landed = np.where(caught > 0, landed / np.where(caught > 0, caught, 1.0), 1.0)
        if settings.landed_from_age is not None:
            older = np.array(stock.ages) >= settings.landed_from_age
            landed[older], weights[2][older] = 1.0, weights[1][older]
        return cls(
            m=m,
            mature_weight=weights[0] * maturity,
            catch_weight=weights[1],
            landings_weight=weights[2],
            selection=selection,
            landed=landed,
            f_before_spawning=over_years(stock["f_before_spawning"][fishing].T),
            m_before_spawning=over_years(m_share),
            lag=stock.ages[0] + settings.extra_lag,
            mean_recruits=mean_recruits,
        )


def over_years(values: Floats) -> Floats:
    """The mean of an array over (age, year), as a single year."""
    return np.asarray(values.mean(axis=1, keepdims=True))


def _filled(weights: Floats) -> Floats:
    """A weight of 0 stands for the mean of that age's other years."""
    weighed = (weights > 0).sum(axis=1, keepdims=True).clip(min=1)
    return np.where(weights > 0, weights, weights.sum(axis=1, keepdims=True) / weighed)


def span_of(stock: Stock, years: Span | int) -> Span:
    """The first and last year, also of a number of years."""
    last = stock.last_catch_year
    return (last - years + 1, last) if isinstance(years, int) else years


def _spans(stock: Stock, settings: Settings) -> tuple[slice, slice, slice]:
    """The positions of the biology years, the selection years and the ages of mean F."""
    ages = settings.mean_f_ages or stock.mean_f_ages
    if ages is None:
        raise InputError(
            f"{stock.source} does not say which ages mean F covers. Give mean_f_ages (--fbar)."
        )
    spans = {
        "biology_years": (span_of(stock, settings.biology_years), stock.years),
        "selection_years": (span_of(stock, settings.selection_years), stock.years),
        "mean_f_ages": (ages, stock.ages),
    }
    faults = [
        f"{name} is {first}-{last}, but {stock.source} has {known[0]}-{known[-1]}. Stay within it."
        for name, ((first, last), known) in spans.items()
        if not known[0] <= first <= last <= known[-1]
    ]
    biology, fishing, chosen = (slice(a - x[0], b + 1 - x[0]) for (a, b), x in spans.values())
    refuse(faults or list(_gaps(stock, biology, fishing, chosen)))
    return biology, fishing, chosen


def _gaps(stock: Stock, biology: slice, fishing: slice, ages: slice) -> Iterator[str]:
    weights = ("stock_weight", "catch_weight", "landings_weight")
    for setting, span, columns in (
        ("biology_years", biology, ("m", "maturity", "m_before_spawning", *weights)),
        ("selection_years", fishing, ("f", "catch_n", "landings_n", "f_before_spawning")),
    ):
        for column in columns:
            for year, age in np.argwhere(np.isnan(stock[column][span]))[:1]:
                yield (
                    f"{stock.source} has no {column} for {stock.years[span][year]}, age "
                    f"{stock.ages[age]}. Fill it in, or choose other {setting}."
                )
    for year in np.flatnonzero(stock["f"][fishing, ages].sum(axis=1) == 0):
        yield f"Mean F is 0 in {stock.years[fishing][year]}. Choose other selection_years."
    if (stock["m"][biology, -1] == 0).all():
        yield f"{stock.source}: m is 0 in the plus group, which would never die. Give it an M."
