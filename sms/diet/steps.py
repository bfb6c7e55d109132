"""The steps of `compile_diet` one at a time, each from a DataFrame to a DataFrame."""

import numpy as np
import pandas as pd

from sms.diet.account import Account
from sms.diet.allocate import Allocator, read_donors
from sms.diet.lookups import Lookups, TableSource
from sms.diet.mean import apply_edit, design, edits_of, shares
from sms.diet.prepare import CELL, STRATUM, prepare
from sms.diet.rules import Key, Rules
from sms.diet.stratum import (
    NO_CLASS,
    OTHER,
    UNSIZED,
    cell_labels,
    prey_axis,
    share_table,
    split_strata,
    starts,
)
from sms.errors import InputError

_SAMPLE = [*STRATUM, "sample", "area", "rectangle", "haul", "n_stomachs", "cpue", "area_weight"]


def group_prey(stomachs: pd.DataFrame, rules: Rules, tables: TableSource = None) -> pd.DataFrame:
    """The `weight` of each prey or group and size class in each sample.

    It is corrected for evacuation and raised for regurgitation.
    """
    account = Account()
    cells = prepare(stomachs, Lookups(rules, tables), account).cells
    account.warn()
    return cells[[*_SAMPLE, *CELL, "weight"]]


def allocate_prey(cells: pd.DataFrame, rules: Rules, tables: TableSource = None) -> pd.DataFrame:
    """The table of `group_prey` with only model prey of known size, and other food."""
    _require(cells, [*_SAMPLE, *CELL, "weight"], "group_prey")
    donors, parts = read_donors(Lookups(rules, tables)), []
    for stratum in split_strata(cells, rules):
        allocator, weight = Allocator(rules, donors, stratum.prey), stratum.weight[..., None]
        allocator.within_samples(weight, stratum.pool)
        allocator.across_samples(weight, stratum.pool)
        listed = weight[..., 0] > 0
        listed[OTHER, :, UNSIZED] = True  # an empty sample still counts
        sample, prey, size = np.nonzero(listed.swapaxes(0, 1))
        labels = cell_labels([stratum.prey[each] for each in prey], stratum.classes[size])
        rows = cells.iloc[stratum.first_row[sample]]
        parts.append(rows.assign(**labels, weight=weight[prey, sample, size, 0]))
    return pd.concat(parts, ignore_index=True)


def population_mean(cells: pd.DataFrame, rules: Rules) -> pd.DataFrame:
    """The mean `weight` in a stomach of each stratum, and the stomachs in the areas used."""
    _require(cells, [*_SAMPLE, *CELL, "weight"], "allocate_prey")
    parts = []
    for stratum in split_strata(cells, rules):
        plan = design(stratum, rules, np.ones((len(stratum.stomachs), 1)))
        sums = np.add.reduceat(stratum.weight, starts(stratum.rectangle), axis=1)
        mean = plan.mean(sums[..., None])[..., 0]
        prey, size = np.nonzero(mean)
        labels = cell_labels([stratum.prey[each] for each in prey], stratum.classes[size])
        columns = stratum.key._asdict() | {"n_stomachs": plan.stomachs_used[0]} | labels
        parts.append(pd.DataFrame(columns | {"weight": mean[prey, size]}))
    return pd.concat(parts, ignore_index=True)


def edit_diet(means: pd.DataFrame, rules: Rules, tables: TableSource = None) -> pd.DataFrame:
    """The `proportion` of each cell, after the edits and with the gaps between classes filled."""
    _require(means, [*STRATUM, "n_stomachs", *CELL, "weight"], "population_mean")
    axis, lookups, rows = prey_axis(rules, means["prey"]), Lookups(rules, tables), []
    for names, own in means[means["n_stomachs"] >= rules.min_stomachs].groupby(STRATUM):
        key, size = Key._make(names), own["prey_class_mm"].fillna(NO_CLASS).to_numpy(np.intp)
        classes = np.union1d([NO_CLASS], size)
        weight = np.zeros((len(axis), len(classes), 1))
        cells = np.array([axis.index(name) for name in own["prey"]]), classes.searchsorted(size)
        np.add.at(weight[..., 0], cells, own["weight"].to_numpy())
        for _, edit, chosen in edits_of(key, axis, classes, rules):
            apply_edit(weight, edit, chosen)
        if weight.any():
            found = shares(weight[..., 0], classes, lookups.bounds(key.year), rules.gap_share)
            rows += [(*key, axis[prey], *rest) for prey, *rest in found]
    return share_table(rows)


def _require(table: pd.DataFrame, columns: list[str], maker: str) -> None:
    if table.empty or not set(columns) <= set(table):
        raise InputError(
            f"The table needs rows with the columns {', '.join(columns)}. Give one from {maker}."
        )
