"""Sharing prey of unknown species or size among those that were identified.

Weights are arrays over (prey, unit, class, replicate), changed in place. A unit is a sample or a
rectangle. Weight never leaves its unit, so every step conserves each unit's total.
"""

from collections.abc import Callable, Iterable, Mapping

import numpy as np

from sms.diet.columns import Integers, folded
from sms.diet.lookups import Lookups
from sms.diet.rules import Pass, Pool, Rules
from sms.diet.stratum import OTHER, UNSIZED, starts
from sms.diet.taxa import group_names
from sms.faults import refuse
from sms.inference.problem import Floats
from sms.io.tables import fold, suggest

Donors = Mapping[str, list[str]]  # by group, in the order in which groups are shared out
Pools = Callable[[Pool], Integers]
Moved = Callable[[str, str, float], None]  # told the step, the action and the weight


def read_donors(lookups: Lookups) -> Donors:
    """The prey that may receive each group's weight, under their names in the results."""
    allocation = lookups.rules.allocation
    if not allocation.passes:
        return {}
    table, names = lookups.table("donors"), group_names(lookups)
    faults: list[str] = []
    if "order" in table:
        table = table.sort_values("order", kind="stable")

    def resolve(given: Iterable[str], place: str, known: Mapping[str, str]) -> list[str]:
        spelled = [(name, fold(name)) for name in given]
        faults.extend(
            f"{place} names the unknown prey or group {name!r}. {suggest(name, known.values())}"
            for name, key in spelled
            if key not in known
        )
        return [known[key] for _, key in spelled if key in known]

    donors: dict[str, list[str]] = {}
    for _, rows in table.groupby(folded(table["from_species"]), sort=False):
        for group in resolve(rows["from_species"][:1], "The table of donors", names):
            found = resolve(rows["to_species"], "The table of donors", names)
            donors[group] = [name for name in dict.fromkeys(found) if name != group]
    groups = {fold(group): group for group in donors}
    for number, each in enumerate(allocation.passes, start=1):
        resolve(each.groups, f"allocation.passes[{number}]", groups)
    for name, barred in allocation.not_donors.items():
        for group in resolve([name], "allocation.not_donors", groups):
            left_out = resolve(barred, "allocation.not_donors", names)
            donors[group] = [donor for donor in donors[group] if donor not in left_out]
    refuse(faults)
    return donors


def _ignore(step: str, action: str, weight: float) -> None:
    """Keep no account."""


class Allocator:
    """The allocation rules, for one axis of prey."""

    def __init__(self, rules: Rules, donors: Donors, prey: list[str], moved: Moved = _ignore):
        self.allocation, self.moved = rules.allocation, moved
        self.prey, self.groups_start = prey, 1 + len(rules.prey)
        self.donors = {
            prey.index(group): [prey.index(name) for name in names if name in prey]
            for group, names in donors.items()
            if group in prey
        }

    def within_samples(self, weight: Floats, pools: Pools) -> None:
        """The passes whose pool is the sample. Resampling does not change their result."""
        self._passes(weight, pools, in_sample=True)

    def across_samples(self, weight: Floats, pools: Pools) -> None:
        """All the other passes, and then the sizes."""
        self._passes(weight, pools, in_sample=False)
        action = "groups that are not model prey to other food"
        self._to_other_food(weight, weight[self.groups_start :], "allocate species", action)
        species = weight[1 : self.groups_start]
        with_unsized = np.flatnonzero(species[:, :, UNSIZED].any(axis=(1, 2)))
        for pool in self.allocation.size_pools:
            for own in (species[prey] for prey in with_unsized):
                unsized = own[:, UNSIZED : UNSIZED + 1]
                moved = _share(unsized, [own[:, UNSIZED + 1 :]], pools(pool), same_class=False)
                self.moved("allocate sizes", f"unknown sizes shared within the {pool}", moved)
        action = "sizes that remain unknown to other food"
        self._to_other_food(weight, species[:, :, UNSIZED : UNSIZED + 1], "allocate sizes", action)

    def _passes(self, weight: Floats, pools: Pools, *, in_sample: bool) -> None:
        for number, each in enumerate(self.allocation.passes, start=1):
            if (each.pool == "sample") == in_sample:
                named = set(map(fold, each.groups))
                for group in self.donors:
                    if fold(self.prey[group]) in named and weight[group].any():
                        self._pass(weight, group, each, f"pass {number}", pools(each.pool))

    def _pass(self, weight: Floats, group: int, rule: Pass, name: str, pool: Integers) -> None:
        step, name, source = "allocate species", f"{name}: {self.prey[group]}", weight[group]
        donors = [weight[donor] for donor in self.donors[group]]
        moved = _share(source, donors, pool, same_class=rule.same_class)
        self.moved(step, f"{name} shared within the {rule.pool}", moved)
        if rule.otherwise == "other-food":
            self._to_other_food(weight, source[None], step, f"{name} to other food")
        elif rule.otherwise == "unknown-size":
            sized = source[:, UNSIZED + 1 :]
            self.moved(step, f"{name} to unknown size", sized.sum())
            source[:, UNSIZED] += sized.sum(axis=1)
            sized[:] = 0.0

    def _to_other_food(self, weight: Floats, part: Floats, step: str, action: str) -> None:
        amount = part.sum(axis=(0, 2))
        part[:] = 0.0
        weight[OTHER, :, UNSIZED] += amount
        self.moved(step, action, amount.sum())


def _share(source: Floats, donors: list[Floats], pool: Integers, *, same_class: bool) -> float:
    """Move weight to the donors in proportion to their sums over each pool; return how much.

    All arrays are over (unit, class, replicate). Weight that finds no donor stays where it is.
    """
    units = np.flatnonzero(source.any(axis=(1, 2)))
    donors = [donor for donor in donors if len(units) and donor.any()]
    if not donors:
        return 0.0
    first = starts(pool)
    alone = len(first) == len(pool)
    sums = [d[units] if alone else np.add.reduceat(d, first)[pool[units]] for d in donors]
    total, offered = sum(sums[1:], sums[0]), source[units]
    if not same_class:
        total, offered = (each.sum(axis=1, keepdims=True) for each in (total, offered))
    found = total > 0
    factor = np.divide(offered, total, out=np.zeros_like(total), where=found)
    for donor, own in zip(donors, sums, strict=True):
        donor[units] += own * factor
    source[units] *= ~found
    return float((offered * found).sum())
