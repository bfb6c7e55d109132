"""Which size groups eat which in one area, laid out for the predation kernel."""

from dataclasses import dataclass

import numpy as np

from sms._ext.predation import Predation
from sms.inference.graph import Floats, Quantity
from sms.model.frame import Flags, Frame, Positions
from sms.model.process.sizes import size_groups
from sms.model.process.suitability import Suitability


@dataclass(frozen=True)
class Links:
    """Each link joins a predator group to a run of equally suitable prey groups.

    They are in order of season and then by predator, those with the fewest links first.
    Groups are flat positions in the (species, group) arrays of `SizeGroups`.
    """

    season: Positions
    predator: Positions
    first_prey: Positions
    length: Positions
    suitability: Quantity


@dataclass(frozen=True)
class Meal:
    """One season's predation, over flat (species, group) positions."""

    m2: Quantity
    food: Quantity  # suitable tonnes available to each predator
    numbers: Quantity  # times `FoodWeb.share`, the numbers in the area
    predators: Quantity  # times `FoodWeb.ration`, what each group eats


class FoodWeb:
    """Predation in one area. The pairs depend on the data alone, so they are listed once."""

    def __init__(
        self, frame: Frame, suitability: Suitability, area: int, other_predators: Quantity
    ) -> None:
        self.frame, self.graph = frame, suitability.graph
        parameters, seasons = suitability.parameters, frame.shape[0]
        self.groups = groups = size_groups(frame, parameters, area)
        species = np.indices(groups.age.shape)[1]
        self.cell: Positions = (species * len(frame.ages) + groups.age).reshape(seasons, -1)

        # What multiplies the abundance of an age to give that of a group in this area. Its
        # constant part goes into the masses and rations, and so costs nothing at run time.
        given = np.where(frame.assessed[:, None], 1.0, frame.cells("biology", "abundance"))
        share = np.take_along_axis(given.clip(min=0.0) * share_in(frame, area), groups.age, axis=2)
        feeds = frame.array("predators", "present")[area] > 0
        eats = groups.present & (share > 0) & feeds[:, None]
        self.share = share.reshape(seasons, -1)
        self.mass = (share * groups.mass).reshape(seasons, -1)
        self.ration = (share * groups.ration).reshape(seasons, -1)
        self.fraction = groups.fraction.reshape(seasons, -1)
        self._other_predators = other_predators
        self._multiplier = _ration_multipliers(frame, suitability)[species[0].ravel()]

        self.links = links = _find_links(suitability, area, self, eats)
        self._first_link = np.searchsorted(links.season, np.arange(seasons + 1))

        # A hunter is a predator group in a season in which it has links.
        starts = np.flatnonzero(
            np.diff(links.season * groups.size[0].size + links.predator, prepend=-1)
        )
        season, predator = links.season[starts], links.predator[starts]
        self._first_hunter = np.searchsorted(season, np.arange(seasons + 1))
        self._hunter, self._link_count = predator, np.diff(starts, append=len(links.season))
        self._suitability = self.graph.side_by_side(links.suitability, self._link_count)
        self._other_food = suitability.of_other_food(
            area,
            season,
            species[0].ravel()[predator],
            groups.size.reshape(seasons, -1)[season, predator],
        )

    def numbers(self, season: int, abundance: Quantity) -> Quantity:
        """Each group's part of an abundance over (species, age), still without `share`."""
        everyone = self.graph.where(self.frame.assessed[:, None], abundance, self._other_predators)
        return everyone.reshape(-1)[self.cell[season]] * self.fraction[season]

    def feed(self, season: int, numbers: Quantity) -> Meal:
        """Add one season's predation kernel to the graph."""
        graph, links, groups = self.graph, self.links, self.cell.shape[1]
        meal = Meal(graph.zeros(groups), graph.zeros(groups), numbers, numbers * self._multiplier)
        own = slice(*self._first_link[season : season + 2])
        if own.start == own.stop:
            return meal
        prey, pools, items = _pool_prey(links.first_prey[own], links.length[own], groups)
        hunters = slice(*self._first_hunter[season : season + 2])
        hunts = self._hunter[hunters]
        kernel = Predation(
            graph.tape,
            numbers.slots[prey],
            self.mass[season, prey],
            pools,
            meal.predators.slots[hunts],
            self.ration[season, hunts],
            self._other_food.slots[hunters],
            self._suitability[hunters],
            self._link_count[hunters],
            items,
        )
        result = graph.add(kernel)
        meal.m2[prey], meal.food[hunts] = result[: len(prey)], result[len(prey) :]
        return meal


def share_in(frame: Frame, area: int) -> Floats:
    """The share of each stock that takes part in predation in an area."""
    if len(frame.options.areas) == 1:
        return np.where(frame.assessed[:, None], frame.cells("biology", "share_in_area"), 1.0)
    spread = frame.cells("feeding", "distribution").clip(min=0.0)
    total = spread.sum(axis=0)
    return np.asarray(spread[area] / np.where(total > 0, total, 1.0))


def _ration_multipliers(frame: Frame, suitability: Suitability) -> Quantity:
    """By species. As in the original, a fixed multiplier comes from the options."""
    option, parameters = suitability.stomachs.option, suitability.parameters
    estimated = (option("ration_multiplier_phase") > 0) & (frame.options.mode == "multispecies")
    return parameters.graph.where(
        estimated, parameters.by_species("cons_multiplier", 1.0), option("ration_multiplier")
    )


def _find_links(suitability: Suitability, area: int, web: FoodWeb, eats: Flags) -> Links:
    size, width = web.groups.size, web.groups.size.shape[2]
    found = [np.empty((4, 0), np.intp)]
    for prey, predator in np.argwhere(suitability.stomachs.linked[area].T):
        hunters = np.flatnonzero(eats[:, predator].any(axis=0))
        with np.errstate(invalid="ignore", divide="ignore"):
            edible = suitability.is_edible(
                predator, prey, size[:, predator, hunters, None], size[:, prey, None, :]
            )
        edible &= eats[:, predator, hunters, None] & web.groups.present[:, prey, None, :]
        if suitability.is_curved[predator]:
            season, hunter, first = np.nonzero(edible)
            length = np.ones_like(first)
        else:  # the groups are sorted by size, so the edible ones are neighbours
            season, hunter = np.nonzero(edible.any(axis=2))
            first, length = edible[season, hunter].argmax(1), edible[season, hunter].sum(1)
        found.append(
            np.array([season, predator * width + hunters[hunter], prey * width + first, length])
        )
    table = np.concatenate(found, axis=1)
    peak = suitability.of_species(area, table[0], table[1] // width, table[2] // width)
    table, peak = table[:, ~peak.is_zero], peak[~peak.is_zero]

    flat_size = size.reshape(len(size), -1)
    hunter_in_season = table[0] * flat_size.shape[1] + table[1]
    order = np.lexsort((table[1], np.bincount(hunter_in_season)[hunter_in_season], table[0]))
    season, hunter, first, length = table[:, order]
    sizes = flat_size[season, hunter], flat_size[season, first]
    value = suitability.of_size(hunter // width, first // width, *sizes, peak[order])
    return Links(season, hunter, first, length, value)


def _pool_prey(
    first: Positions, length: Positions, groups: int
) -> tuple[Positions, tuple[Positions, Positions], Positions]:
    """The prey that are eaten, the two parts of each pool, and the item of each run.

    A run of n groups is the pool of the run of its first n - 1 and its last group.
    """
    longest = np.zeros(groups, np.intp)
    np.maximum.at(longest, first, length)
    needed = np.arange(longest.max())[:, None] < longest  # over (length - 1, first group)
    extra, start = np.nonzero(needed)
    needed[0, start + extra] = True
    item = np.cumsum(needed).reshape(needed.shape) - 1
    extra, start = extra[extra > 0], start[extra > 0]
    pools = item[extra - 1, start], item[0, start + extra]
    return np.flatnonzero(needed[0]), pools, item[length - 1, first]
