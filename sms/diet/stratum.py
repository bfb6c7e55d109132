"""The samples of one stratum as a dense array, and that array as a table again."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sms.diet.columns import Integers
from sms.diet.prepare import CELL, STRATUM
from sms.diet.rules import Key, Pool, Rules
from sms.inference.problem import Floats

OTHER = 0  # position of other food along the axis of prey
UNSIZED = 0  # position of the unknown size along the axis of classes
NO_CLASS = -1


@dataclass(frozen=True, eq=False)
class Stratum:
    """Samples in the order of their areas and rectangles. Arrays are by sample unless marked."""

    key: Key
    prey: list[str]  # other food, the model's prey, then the groups
    classes: Integers  # lower bounds; the first is NO_CLASS
    weight: Floats  # (prey, sample, class)
    first_row: Integers  # in the table of cells
    area: Integers
    rectangle: Integers
    haul: Integers
    stomachs: Floats
    cpue: Floats
    area_weight: Floats

    def pool(self, name: Pool) -> Integers:
        """The number of each sample's pool, rising from 0."""
        match name:
            case "sample":
                return np.arange(len(self.area))
            case "rectangle":
                return self.rectangle
            case "area":
                return self.area
        return np.zeros_like(self.area)


def starts(pool: Integers) -> Integers:
    """The first member of each pool."""
    changes = np.ones(len(pool), bool)
    changes[1:] = pool[1:] != pool[:-1]
    return changes.nonzero()[0]


def prey_axis(rules: Rules, present: pd.Series) -> list[str]:
    """Other food, the model's prey, and whatever else is present."""
    named = [rules.other_food, *(prey.name for prey in rules.prey)]
    return named + sorted(set(present.unique()) - set(named))


def split_strata(cells: pd.DataFrame, rules: Rules) -> Iterator[Stratum]:
    """The strata of a table of cells, in the order of their keys."""
    axis = prey_axis(rules, cells["prey"])
    prey = pd.Index(axis).get_indexer(pd.Index(cells["prey"]))
    size = cells["prey_class_mm"].fillna(NO_CLASS).to_numpy(np.intp)
    area, rectangle, sample = (
        cells.groupby(["area", "rectangle", "sample"][:depth]).ngroup().to_numpy()
        for depth in (1, 2, 3)
    )
    haul = cells["haul"].to_numpy()
    numbers = cells[["weight", "n_stomachs", "cpue", "area_weight"]].to_numpy(float).T
    weight, stomachs, cpue, area_weight = numbers
    groups: dict[Any, Any] = cells.groupby(STRATUM).indices
    for (predator, *period_and_size), rows in sorted(groups.items()):
        _, first, member = np.unique(sample[rows], return_index=True, return_inverse=True)
        first, classes = rows[first], np.union1d([NO_CLASS], size[rows])
        dense = np.zeros((len(axis), len(first), len(classes)))
        np.add.at(dense, (prey[rows], member, classes.searchsorted(size[rows])), weight[rows])
        yield Stratum(
            key=Key(predator, *map(int, period_and_size)),
            prey=axis,
            classes=classes,
            weight=dense,
            first_row=first,
            area=np.unique(area[first], return_inverse=True)[1],
            rectangle=np.unique(rectangle[first], return_inverse=True)[1],
            haul=haul[first],
            stomachs=stomachs[first],
            cpue=cpue[first],
            area_weight=area_weight[first],
        )


def cell_labels(prey: list[str], classes: Integers) -> dict[str, Any]:
    """The columns that name some cells. Other food and unknown sizes have no class."""
    sizes = np.asarray(classes, np.int64)
    return {"prey": prey, "prey_class_mm": pd.arrays.IntegerArray(sizes, sizes == NO_CLASS)}


def share_table(rows: list[tuple[object, ...]]) -> pd.DataFrame:
    """A table from rows of a stratum's key, the prey, its class, `filled` and `proportion`."""
    table = pd.DataFrame(rows, columns=[*STRATUM, *CELL, "filled", "proportion"])
    return table.assign(**cell_labels(table["prey"].tolist(), table["prey_class_mm"].to_numpy()))
