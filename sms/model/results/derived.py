"""The quantities that get standard deviations: recruits, SSB, mean F and annual M2."""

import numpy as np

from sms.inference.graph import Quantity
from sms.model.objective import Objective
from sms.model.process.population import Population


class Derived:
    """Kernels that follow those of the objective, so that a search does not pay for them."""

    def __init__(self, objective: Objective) -> None:
        population, frame = objective.population, objective.frame
        annual_m2 = population.m2.reshape(-1, frame.quarters, *frame.shape[1:]).sum(1)
        self.by_name = {
            "recruits": population.recruits,  # these three over (year, species)
            "ssb": population.ssb,
            "mean_f": mean_f(population),
            "M2": annual_m2,  # over (year, species, age)
        }
        slots = np.unique(objective.graph.join(list(self.by_name.values())).slots)
        self.distinct = Quantity(objective.graph, slots)
        self.machine = objective.graph.compile()

    def spread(self, name: str, by_slot: np.ndarray) -> np.ndarray:
        """Arrange values that follow `distinct`, on the last axis, in the shape of one quantity."""
        return by_slot[..., np.searchsorted(self.distinct.slots, self.by_name[name].slots)]


def mean_f(population: Population) -> Quantity:
    """The mean over the chosen ages of an annual F.

    The original's annual F is the year's Z times the catch's share of the deaths, and it counts
    the deaths by predation from N where the others use mean N. Corrected, it is the sum of F.
    """
    frame, graph = population.frame, population.f.graph
    first, last = frame.by_species(lambda s: s.stock.mean_f_ages if s.stock else (0, 0)).T
    chosen = (frame.ages >= first[:, None]) & (frame.ages <= last[:, None])

    def yearly(value: Quantity, weight: Quantity | np.ndarray | float = 1.0) -> Quantity:
        cell = frame.year_of[:, None, None] * chosen.size + np.arange(chosen.size).reshape(
            chosen.shape
        )
        total = graph.where(chosen, value, 0.0).sum_by(cell, len(frame.years) * chosen.size, weight)
        return total.reshape(-1, *chosen.shape)

    f = yearly(population.f)
    if not frame.corrects("mean-f"):
        given = population.dynamics.given_m * frame.modelled
        z = f + yearly(population.lethal_m2) + frame.by_year(given).sum(axis=1) * chosen
        caught = yearly(population.n_mean, population.f)
        if frame.options.mode == "multispecies":
            other = yearly(population.n_mean, frame.cells("biology", "m1"))
            other += yearly(population.n[:-1], population.m2)
        else:
            other = yearly(population.n_mean, given)
        fished = ~caught.is_zero
        f[fished] = z[fished] * caught[fished] / (caught + other)[fished]
    return f.sum(2, chosen / (last - first + 1)[:, None])
