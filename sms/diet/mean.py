"""The population mean of a stratum, and the edits to it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sms.diet.allocate import Allocator
from sms.diet.columns import Integers
from sms.diet.rules import Edit, Key, Rules
from sms.diet.stratum import OTHER, UNSIZED, Stratum, starts
from sms.inference.problem import Flags, Floats
from sms.io.tables import fold


class Design(NamedTuple):
    """How a stratum's rectangles enter its mean. Arrays are over (rectangle, replicate)."""

    factor: Floats  # times a rectangle's summed weight; 0 if it is not used
    stomachs: Floats

    @property
    def stomachs_used(self) -> Floats:
        """By replicate."""
        return np.asarray((self.stomachs * (self.factor > 0)).sum(axis=0))

    def mean(self, weight: Floats, replicates: slice = slice(None)) -> Floats:
        """The weight per stomach over (prey, class, replicate), from that by rectangle."""
        return np.asarray(np.einsum("pjcb,jb->pcb", weight, self.factor[:, replicates]))


def design(stratum: Stratum, rules: Rules, copies: Floats) -> Design:
    """The weights of the mean, given how often each replicate has each sample."""
    first = starts(stratum.rectangle)
    samples, stomachs, cpue = (
        np.add.reduceat(copies * values[:, None], first)
        for values in (np.ones(len(copies)), stratum.stomachs, stratum.cpue)
    )
    match rules._predator(stratum.key.predator).rectangle_weight:
        case "sqrt-cpue":
            own = np.sqrt(_ratio(cpue, samples))
        case "cpue":
            own = _ratio(cpue, samples)
        case "stomachs":
            own = stomachs
        case "equal":
            own = np.sign(samples)
    area = stratum.area[first]
    in_area = np.add.reduceat(own, starts(area))
    of_area = stratum.area_weight[starts(stratum.area), None] * (in_area > 0)
    share = _ratio(own, in_area[area]) * _ratio(of_area, of_area.sum(axis=0))[area]
    return Design(_ratio(share, stomachs), stomachs)


def _ratio(above: Floats, below: Floats) -> Floats:
    return np.asarray(np.divide(above, below, out=np.zeros_like(above), where=below > 0))


def allocated_by_rectangle(
    stratum: Stratum, allocator: Allocator, copies: Floats, batch: int = 50
) -> Iterator[tuple[slice, Floats]]:
    """Batches of replicates, each with its weights over (prey, rectangle, class, replicate).

    Beyond the passes within a sample, allocation and the mean depend only on the sums of the
    rectangles. A replicate is therefore a weighted sum of samples, and no record is copied.
    """
    own = stratum.weight[..., None].copy()
    allocator.within_samples(own, stratum.pool)
    prey, sample, size, _ = np.nonzero(own)
    first = starts(stratum.rectangle)
    shape = len(own), len(first), len(stratum.classes)
    target = np.ravel_multi_index((prey, stratum.rectangle[sample], size), shape)
    order = np.argsort(target, kind="stable")
    target, sample, values = target[order], sample[order], own[prey, sample, size][order]
    cells = starts(target)
    for start in range(0, copies.shape[1], batch):
        some = copies[:, start : start + batch]
        weight = np.zeros((*shape, some.shape[1]))
        if len(cells):
            sums = np.add.reduceat(values * some[sample], cells)
            weight.reshape(-1, some.shape[1])[target[cells]] = sums
        allocator.across_samples(weight, lambda name: stratum.pool(name)[first])
        yield slice(start, start + batch), weight


def edits_of(
    key: Key, prey: list[str], classes: Integers, rules: Rules
) -> Iterator[tuple[int, Edit, Flags]]:
    """The edits that apply to a stratum: their numbers, and their cells over (prey, class)."""
    for number, edit in enumerate(rules.edits, start=1):
        if not edit.holds(key):
            continue
        named = set(map(fold, edit.prey))
        species = np.array([not named or fold(name) in named for name in prey])
        species[OTHER] = edit.action == "delete-stratum"
        sizes = np.ones(len(classes), bool)
        if edit.prey_from is not None:
            sizes &= classes >= edit.prey_from
        if edit.prey_below is not None:
            sizes &= classes < edit.prey_below
        if edit.prey_above_predator:
            sizes &= classes > key.predator_class_mm
        yield number, edit, species[:, None] & sizes


def apply_edit(weight: Floats, edit: Edit, cells: Flags) -> Floats:
    """Edit weights over (prey, class, replicate) in place, and return how much was touched."""
    amount: Floats = weight[cells].sum(axis=0)
    weight[cells] = 0.0
    if edit.action == "to-other-food":
        weight[OTHER, UNSIZED] += amount
    return amount


def shares(
    weight: Floats, classes: Integers, bounds: Integers, gap_share: float
) -> list[tuple[int, int, int, float]]:
    """Prey, class, whether it is a filled gap, and share, from weights over (prey, class)."""
    total = weight.sum()
    cells = [(OTHER, int(classes[UNSIZED]), 0, weight[OTHER].sum() / total)]
    for prey in (np.flatnonzero(weight[OTHER + 1 :].any(axis=1)) + OTHER + 1).tolist():
        seen = {int(classes[c]): weight[prey, c] / total for c in np.flatnonzero(weight[prey])}
        between = bounds[(bounds > min(seen)) & (bounds < max(seen))].tolist()
        for size in sorted({*seen, *(between if gap_share else ())}):
            cells.append((prey, size, int(size not in seen), seen.get(size, gap_share)))
    filled_total = sum(cell[-1] for cell in cells)
    return [(prey, size, filled, share / filled_total) for prey, size, filled, share in cells]
