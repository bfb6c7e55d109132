"""The stocks from season to season: recruits enter, fish die, survivors grow older."""

from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from sms.model.twin.blocks import Blocks, Flags, Floats
from sms.model.twin.predation import by_age, class_mortality, class_numbers, pooled_mortality
from sms.model.twin.sea import Sea
from sms.model.twin.seasons import Season
from sms.model.twin.suitability import Taste

FEWEST_ROUNDS, USUAL_ROUNDS = 10, 20  # towards the mean abundance; too few become the usual


@dataclass(frozen=True)
class Predators:
    """What it takes to compute M2."""

    seasons: dict[tuple[int, int], Season]
    taste: Taste
    appetite: Floats  # the ration multiplier [species]
    given: Floats  # the numbers of other predators [species, year, quarter, age]
    dies_of_it: Flags  # [species]: its Z is F + M1 + M2, and not F + M


@dataclass(frozen=True)
class Population:
    """Arrays are [species, year, quarter, age]; ``n`` and ``z`` have one more year."""

    n: Floats
    f: Floats
    m2: Floats
    z: Floats
    met: Floats  # the numbers that eat and are eaten: N, or the mean N

    @property
    def n_mean(self) -> Floats:
        """The mean numbers of a season, N · (1 - exp(-Z)) / Z."""
        return np.asarray(self.n * exprel(-self.z))[:, :-1]


def entering_numbers(sea: Sea, blocks: Blocks) -> Floats:
    """N = exp(θ + κ) for recruits and for the first year, with κ = 1 + ln(mean annual catch)."""
    options = sea.options
    species, years, quarters, ages = sea.exists.shape
    n = np.zeros((species, years + 1, quarters, ages))
    for s, _, stock in options.stocks:
        kappa = 1 + np.log(sea.catch[s].sum() / years)
        recruits = np.exp(blocks.take("log_rec", years) + kappa)
        known = sea.known_recruits[s]
        n[s, :-1, options.recruitment_quarter - 1, 0] = np.where(known > 1, known, recruits)
        older = stock.last_catch_age - options.first_age
        n[s, 0, 0, 1 : older + 1] = np.exp(blocks.take("log_rec_older", older) + kappa)
    return n


def project(sea: Sea, entering: Floats, f: Floats, predators: Predators | None) -> Population:
    """Run through the seasons. Z = F + M1 + M2 for prey, and F + M for the rest."""
    n, z, m2 = entering.copy(), np.zeros(entering.shape), np.zeros(f.shape)
    met = np.zeros(f.shape)
    for y, q in np.argwhere(sea.exists.any(axis=(0, 3))):
        z[:, y, q] = f[:, y, q] + sea.m[:, y, q]
        if predators:
            prey = predators.dies_of_it
            z[prey, y, q] = f[prey, y, q] + sea.m1[prey, y, q]
            met[:, y, q], m2[:, y, q] = predation(sea, predators, y, q, n[:, y, q], z[:, y, q])
            z[prey, y, q] += m2[prey, y, q]
        else:
            met[:, y, q] = n[:, y, q] * (exprel(-z[:, y, q]) if uses_means(sea) else 1)
        survivors = n[:, y, q] * np.exp(-z[:, y, q])
        if q + 1 < sea.options.quarters:
            n[:, y, q + 1] += survivors
        else:
            n[:, y + 1, 0] += one_year_older(sea, survivors)
    return Population(n, f, m2, z, met)


def one_year_older(sea: Sea, survivors: Floats) -> Floats:
    """N(a + 1) = survivors(a). Those of the last age stay in a plus group, and vanish otherwise."""
    older = np.zeros(survivors.shape)
    for s, species, _ in sea.options.stocks:
        last = species.last_age - sea.options.first_age
        older[s, 1 : last + 1] = survivors[s, :last]
        if species.plus_group:
            older[s, last] += survivors[s, last]
    return older


def uses_means(sea: Sea) -> bool:
    """Whether predators meet the mean numbers of a season. With several areas they never do."""
    return sea.options.mean_abundance and len(sea.options.areas) == 1


def predation(
    sea: Sea, predators: Predators, y: int, q: int, n: Floats, other: Floats
) -> tuple[Floats, Floats]:
    """The numbers that take part in predation, and M2, both [species, age].

    ``n`` is N at the start of the season, and ``other`` is Z without M2. Mean numbers depend on
    M2, so the two are brought to their fixed point in rounds, starting from an empty sea.
    """
    season, prey = predators.seasons[y, q], predators.dies_of_it[:, None]

    def m2_at(met: Floats) -> Floats:
        numbers = class_numbers(predators.taste, season, met + predators.given[:, y, q])
        m2 = class_mortality(predators.taste, season, numbers, predators.appetite)
        if sea.options.length_keys or len(sea.options.areas) > 1:
            return prey * pooled_mortality(season, numbers, m2, n, other, are_means=uses_means(sea))
        return by_age(season, m2, n.shape)

    if not uses_means(sea):
        return n, m2_at(n)
    asked, met = sea.options.m2_iterations, np.zeros(n.shape)
    for _ in range(1, asked if asked >= FEWEST_ROUNDS else USUAL_ROUNDS):
        met = n * exprel(-(other + prey * m2_at(met)))
    return met, m2_at(met)
