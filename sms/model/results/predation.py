"""Tables of who eats whom."""

import numpy as np
import pandas as pd
from scipy.special import exprel

from sms.inference.graph import Machine, Quantity
from sms.inference.problem import Floats
from sms.model.frame import Positions
from sms.model.process.population import Population


class PartialM2:
    """M2 split by predator and age: flat arrays with an entry for each pair of size groups."""

    def __init__(self, population: Population, at: Machine) -> None:
        self.frame = frame = population.frame
        areas = range(len(population.dynamics.webs))
        none = np.empty(0, np.intp)
        parts = [(none, none, none, np.empty(0)), *(self._kills(population, at, a) for a in areas)]
        self.season, predator, prey, kills = map(np.concatenate, zip(*parts, strict=True))
        self.predator, self.predator_age = np.divmod(predator, len(frame.ages))
        self.prey, self.prey_age = np.divmod(prey, len(frame.ages))

        # Each pair gets the part of an age's M2 that it has of that age's deaths by predation.
        cell = self.season * frame.shape[1] * frame.shape[2] + prey
        self.m2 = at[population.m2].ravel()[cell] * kills / np.bincount(cell, kills)[cell]
        biomass = at[population.n_mean] * frame.cells("biology", "weight")
        self.tonnes = self.m2 * biomass.ravel()[cell]

    @staticmethod
    def _kills(
        population: Population, at: Machine, area: int
    ) -> tuple[Positions, Positions, Positions, Floats]:
        frame, web = population.frame, population.dynamics.webs[area]
        m2, food, numbers, predators = (
            at[
                Quantity(
                    web.graph, [getattr(meals[area], name).slots for meals in population.meals]
                )
            ]
            for name in ("m2", "food", "numbers", "predators")
        )
        exposed = np.ones_like(m2)
        if population.dynamics.splits_ages:
            other = (at[population.f] + frame.cells("biology", "m1")).reshape(frame.shape[0], -1)
            z = m2 + np.take_along_axis(other, web.cell, axis=1)[: len(m2)]
            exposed = numbers * web.share[: len(m2)]
            exposed *= 1.0 if population.dynamics.uses_mean_abundance else exprel(-z)

        links = web.links
        length = links.length * (links.season < frame.seasons)
        link = np.repeat(np.arange(len(length)), length)
        prey = links.first_prey[link] + np.arange(len(link)) - (np.cumsum(length) - length)[link]
        season, predator = links.season[link], links.predator[link]
        demand = predators[season, predator] * web.ration[season, predator]
        kills = (
            at[links.suitability][link] * demand / food[season, predator] * exposed[season, prey]
        )
        keep = kills > 0
        return (
            season[keep],
            web.cell[season, predator][keep],
            web.cell[season, prey][keep],
            kills[keep],
        )

    def table(self, keys: tuple[str, ...], values: tuple[str, ...]) -> pd.DataFrame:
        """Totals of "m2" or "tonnes" for each combination of the keys."""
        frame = self.frame
        year, quarter = np.divmod(self.season, frame.quarters)
        axes: dict[str, tuple[Positions, np.ndarray]] = {
            "year": (year, frame.years),
            "quarter": (quarter, np.arange(1, frame.quarters + 1)),
            "predator": (self.predator, frame.names),
            "predator_age": (self.predator_age, frame.ages),
            "prey": (self.prey, frame.names),
            "prey_age": (self.prey_age, frame.ages),
        }
        shape = [len(axes[key][1]) for key in keys]
        flat = np.ravel_multi_index([axes[key][0] for key in keys], shape)
        row, distinct = pd.factorize(flat, sort=True)
        positions = np.unravel_index(distinct, shape)
        columns = {key: axes[key][1][own] for key, own in zip(keys, positions, strict=True)}
        totals = {name: np.bincount(row, getattr(self, name)).astype(float) for name in values}
        return pd.DataFrame(columns | totals).astype({"predator": "str", "prey": "str"})
