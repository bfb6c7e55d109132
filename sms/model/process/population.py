"""The stocks through the seasons: recruitment, predation, survival and ageing."""

from dataclasses import dataclass

import numpy as np

from sms._ext.population import Survival
from sms.inference.graph import Floats, Operand, Quantity
from sms.model.frame import Flags, Frame
from sms.model.parameters import Parameters
from sms.model.process.food_web import FoodWeb, Meal
from sms.model.process.suitability import Suitability

# M2 from mean abundance is a fixed point, approached in rounds from an empty sea. The original
# gets by with three because it starts from its previous evaluation. Here a count that low is
# raised, and a fit reports what error is left.
FEWEST_ROUNDS, USUAL_ROUNDS = 10, 20


def survive(n: Quantity, f: Quantity, m2: Quantity, m: Floats) -> tuple[Quantity, Quantity]:
    """The survivors and the mean abundance of flat arrays of cells, with Z = F + M2 + M."""
    if not len(n):
        return n, n
    order = np.argsort(m2.is_zero, kind="stable")
    kernel = Survival(n.graph.tape, n.slots[order], f.slots[order], m2.slots[~m2.is_zero], m[order])
    result = n.graph.add(kernel).reshape(2, -1)[:, np.argsort(order)]
    return result[0], result[1]


@dataclass(frozen=True)
class Season:
    """What happens in one season, over (species, age)."""

    survivors: Quantity
    n_mean: Quantity
    m2: Quantity
    seen: Quantity  # the abundance that the predators met: N, or the last mean abundance
    meals: list[Meal]  # by area


class Dynamics:
    """The rules that take the stocks through a season. A forecast uses them too."""

    def __init__(self, frame: Frame, parameters: Parameters, suitability: Suitability | None):
        self.frame, self.graph, options = frame, parameters.graph, frame.options
        self.other_predators = abundance_factors(frame, parameters)
        self.webs: list[FoodWeb] = []
        self.dies_of_m2: Flags = np.zeros(len(frame.names), bool)
        if suitability:
            areas = range(len(options.areas))
            self.webs = [FoodWeb(frame, suitability, a, self.other_predators) for a in areas]
        if suitability and options.mode == "multispecies":
            self.dies_of_m2 = frame.by_species(lambda s: s.prey)
            if frame.corrects("harmless-predation"):
                self.dies_of_m2 |= suitability.stomachs.linked.any(axis=(0, 1))
        self.splits_ages = len(self.webs) > 1 or options.length_keys
        # With several areas, the original ignores the option.
        self.uses_mean_abundance = options.mean_abundance and len(self.webs) == 1
        # The part of natural mortality that is given: M1 beside M2, and otherwise M.
        self.given_m: Floats = np.where(
            self.dies_of_m2[:, None], frame.cells("biology", "m1"), frame.cells("biology", "m")
        )

    def season(self, t: int, n: Quantity, f: Quantity) -> Season:
        """Season `t`, from N at its start and F, both over (species, age)."""
        graph, options, alive = self.graph, self.frame.options, self.frame.modelled[t]
        m2, seen = graph.zeros(*alive.shape), n
        meals: list[Meal] = []

        def thin() -> tuple[Quantity, Quantity]:
            survivors, n_mean = graph.zeros(*alive.shape), graph.zeros(*alive.shape)
            lethal = Quantity(graph, m2.slots * self.dies_of_m2[:, None])
            survivors[alive], n_mean[alive] = survive(
                n[alive], f[alive], lethal[alive], self.given_m[t][alive]
            )
            return survivors, n_mean

        if self.uses_mean_abundance:
            asked = options.m2_iterations
            for done in range(asked if asked >= FEWEST_ROUNDS else USUAL_ROUNDS):
                seen = thin()[1] if done else graph.zeros(*alive.shape)
                m2, meals = self._predation(t, n, f, seen)
        elif self.webs:
            m2, meals = self._predation(t, n, f, n)
        return Season(*thin(), m2, seen, meals)

    def _predation(
        self, t: int, n: Quantity, f: Quantity, seen: Quantity
    ) -> tuple[Quantity, list[Meal]]:
        graph, shape = self.graph, n.slots.shape
        numbers = [web.numbers(t, seen) for web in self.webs]
        meals = [web.feed(t, count) for web, count in zip(self.webs, numbers, strict=True)]
        m2 = graph.zeros(n.slots.size)
        if not self.splits_ages:
            m2[self.webs[0].cell[t]] = meals[0].m2
            return m2.reshape(*shape), meals

        # An age is split over areas or lengths. Its M2 is the predators' share of the deaths in
        # all its parts, times the Z that would cause those deaths.
        is_prey = self.frame.by_species(lambda s: s.prey) | self.dies_of_m2
        cell = np.concatenate([web.cell[t] for web in self.webs])
        keep = (self.frame.modelled[t] & is_prey[:, None] & ~n.is_zero).ravel()[cell]
        keep &= np.concatenate([web.groups.present[t].ravel() for web in self.webs])
        cell = cell[keep]
        part = graph.join(numbers)[keep] * np.concatenate([w.share[t] for w in self.webs])[keep]
        part_m2, part_f = graph.join([meal.m2 for meal in meals])[keep], f.reshape(-1)[cell]
        m1 = self.frame.cells("biology", "m1")[t].ravel()[cell]
        mean = part if self.uses_mean_abundance else survive(part, part_f, part_m2, m1)[1]
        eaten = mean.sum_by(cell, len(m2), part_m2)
        hit = ~eaten.is_zero
        deaths = (eaten + mean.sum_by(cell, len(m2), part_f + m1))[hit]
        m2[hit] = -(eaten[hit] / deaths) * (1.0 - deaths / n.reshape(-1)[hit]).log()
        return m2.reshape(*shape), meals

    def birthday(self, survivors: Quantity) -> Quantity:
        """The survivors of a year's last season, one year older."""
        frame = self.frame
        last = frame.by_species(lambda s: s.last_age) - frame.options.first_age
        older = self.graph.zeros(*survivors.slots.shape)
        older.slots[:, 1:] = survivors.slots[:, :-1] * (
            np.arange(1, len(frame.ages)) <= last[:, None]
        )
        plus = np.flatnonzero(frame.by_species(lambda s: s.plus_group))
        older[plus, last[plus]] += survivors[plus, last[plus]]
        return older


def abundance_factors(frame: Frame, parameters: Parameters) -> Quantity:
    """Over (species, age): what multiplies the given numbers of the other predators."""
    factors = parameters.graph.ones(*frame.shape[1:])
    if frame.options.abundance_noise.model == "off":
        return factors
    for s, species in enumerate(frame.options.species):
        if species.abundance_error and len(own := parameters("other_pred_noise_fac", species.name)):
            ages = (frame.ages >= species.abundance_error.first_age) & (
                frame.ages <= species.last_age
            )
            factors[s, ages] = own
    return factors


class Population:
    """The history of the stocks, over (season, species, age).

    `n` has one season more than the rest: the start of the year after the last.
    """

    def __init__(self, dynamics: Dynamics, parameters: Parameters, f: Quantity) -> None:
        frame, graph = dynamics.frame, dynamics.graph
        self.frame, self.dynamics, self.f = frame, dynamics, f
        self.n = graph.zeros(frame.shape[0] + 1, *frame.shape[1:])
        self.n_mean, self.m2, self.seen = (graph.zeros(*frame.shape) for _ in range(3))
        self.meals: list[list[Meal]] = []
        self.recruits = _recruits(frame, parameters)  # over (year, species)

        for s, species, _ in frame.options.stocks:
            older = (parameters("log_rec_older", species.name) + frame.abundance_scale[s]).exp()
            self.n[0, s, 1 : 1 + len(older)] = older
        self.first_step: list[int] = []  # of each season in the graph, and then the end
        for t in range(frame.seasons):
            self.first_step.append(len(graph.steps))
            if frame.quarter_of[t] == frame.options.recruitment_quarter - 1:
                self.n[t, :, 0] += self.recruits[frame.year_of[t]]
            season = dynamics.season(t, self.n[t], f[t])
            self.n_mean[t], self.m2[t], self.seen[t] = season.n_mean, season.m2, season.seen
            self.meals.append(season.meals)
            year_ends = frame.quarter_of[t] == frame.quarters - 1
            self.n[t + 1] = dynamics.birthday(season.survivors) if year_ends else season.survivors
        self.first_step.append(len(graph.steps))

        self.lethal_m2 = graph.where(dynamics.dies_of_m2[:, None], self.m2, 0.0)
        first_seasons = np.arange(0, frame.shape[0], frame.quarters)
        self.ssb = spawning_biomass(frame, first_seasons, self.n[first_seasons], f[first_seasons])


def spawning_biomass(frame: Frame, seasons: np.ndarray, n: Quantity, f: Quantity) -> Quantity:
    """SSB over (season, species) from N and F over (season, species, age)."""
    f_share = frame.by_species(lambda s: s.stock.f_before_spawning if s.stock else 0.0)[:, None]
    m_share = frame.by_species(lambda s: s.stock.m_before_spawning if s.stock else 0.0)[:, None]
    weight, maturity, m = (frame.cells("biology", x)[seasons] for x in ("weight", "maturity", "m"))
    spawners: Operand = weight * maturity * np.exp(-m_share * m)
    if f_share.any():
        spawners = (f * -f_share).exp() * spawners
    return n.sum(2, spawners)


def known_recruits(frame: Frame) -> Floats:
    """Over (year, species): the given recruitment, or 0."""
    known = np.nan_to_num(frame.array("recruitment", "known")[:, frame.data_years].T)
    return np.asarray(known * frame.options.known_recruitment)


def _recruits(frame: Frame, parameters: Parameters) -> Quantity:
    graph, assessed = parameters.graph, frame.assessed
    recruits = graph.zeros(len(frame.names), len(frame.years))
    log_recruits = parameters("log_rec").reshape(-1, len(frame.years))
    recruits[assessed] = (log_recruits + frame.abundance_scale[assessed, None]).exp()
    known = known_recruits(frame)
    return graph.where(known > 1, known, Quantity(graph, recruits.slots.T))
