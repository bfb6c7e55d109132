"""Predation mortality M2 in one season."""

import numpy as np
from scipy.special import exprel

from sms.model.twin.blocks import Floats
from sms.model.twin.seasons import Season
from sms.model.twin.suitability import Taste, key_proportions, other_food, suitability


def class_numbers(taste: Taste, season: Season, n: Floats) -> Floats:
    """Ñ: the numbers of each class that are in the area, from numbers by [species, age]."""
    numbers: Floats = season.share * n[season.classes.species, season.age]
    return numbers if season.key is None else numbers * key_proportions(taste, season.key)


def class_mortality(taste: Taste, season: Season, numbers: Floats, appetite: Floats) -> Floats:
    """M2 of each class.

    Available food:  AB(p) = Ω(p) + Σ_prey Ñ(prey) · W(prey) · S(p, prey)
    Mortality:       M2(prey) = Σ_p μ(p) · R(p) · Ñ(p) · S(p, prey) / AB(p)
    """
    eater, eaten, count = season.pairs.eater, season.eaten, len(numbers)
    s = suitability(taste, season.classes, season.pairs)
    fish = np.bincount(eater, (numbers * season.mass)[eaten] * s, count)
    available = other_food(taste, season.classes) + fish
    demand = appetite[season.classes.species] * season.ration * numbers
    return np.asarray(np.bincount(eaten, demand[eater] * s / available[eater], count), float)


def by_age(season: Season, values: Floats, shape: tuple[int, ...]) -> Floats:
    """Sum the classes' values into [species, age]."""
    total = np.zeros(shape)
    np.add.at(total, (season.classes.species, season.age), values)
    return total


def pooled_mortality(
    season: Season, numbers: Floats, m2: Floats, n: Floats, other: Floats, *, are_means: bool
) -> Floats:
    """M2 of an age group that is split by length or area, given its F + M1 as ``other``.

    With D deaths in all its classes, D₂ of them by predation, M2 = (D₂ / D) · ln(N / (N - D)).
    """
    z = other[season.classes.species, season.age] + m2
    mean = numbers if are_means else numbers * exprel(-z)
    deaths, eaten = by_age(season, mean * z, n.shape), by_age(season, mean * m2, n.shape)
    pooled, k = np.zeros(n.shape), eaten > 0
    pooled[k] = -eaten[k] / deaths[k] * np.log1p(-deaths[k] / n[k])
    return pooled
