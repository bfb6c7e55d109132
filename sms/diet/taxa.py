"""Which predator a stomach belongs to, and which species or group a prey record."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sms.diet.account import Account
from sms.diet.columns import among, folded
from sms.diet.exchange import Records
from sms.diet.lookups import Lookups
from sms.diet.rules import Rules, Species
from sms.faults import refuse
from sms.inference.problem import Flags, Floats
from sms.io.tables import fold


def name_predators(records: Records, rules: Rules) -> tuple[np.ndarray, Flags]:
    """Each stomach's predator as the rules name it, or else as the file does; and which it is."""
    stomachs = records.stomachs
    given = folded(stomachs["pred_name"])
    names = given.map({name: name.replace("_", " ").capitalize() for name in given.unique()})
    result = names.replace("", "(no name)").to_numpy(object, copy=True)
    known = np.zeros(len(stomachs), bool)
    # Predators may share a taxon and differ by area; a stomach in neither area goes to the first.
    for by_area in (False, True):
        for predator in reversed(rules.predators):
            rows = given.isin(predator.spellings) | stomachs["pred_nodc"].isin(predator.codes)
            rows &= among(stomachs["area"], predator.areas if by_area else ())
            result[rows], known[rows] = predator.name, True
    return result, known


def complete_codes(records: Records, lookups: Lookups) -> Floats:
    """Each record's taxon code. A missing one comes from its name, in the file or the rules."""
    prey, rules = records.prey, lookups.rules
    names, codes = folded(prey["prey_name"]), prey["prey_nodc"]
    _refuse_rounded_codes(records, names, rules.prey)
    if codes.notna().all():
        return codes.to_numpy()
    by_name: dict[str, float] = {}
    for kind in ("energy_groups", "groups"):
        if getattr(rules.tables, kind):
            ranges = lookups.table(kind)
            by_name |= dict(zip(folded(ranges["species_group"]), ranges["first"], strict=True))
    by_name |= {name: own.codes[0] for own in rules.prey if own.codes for name in own.spellings}
    seen = codes[names != ""].groupby(names).agg(["min", "max"])
    single = seen["min"][seen["min"] == seen["max"]]
    by_name |= dict(zip(single.index, single, strict=True))
    return codes.fillna(names.map(by_name)).to_numpy(float)


def _refuse_rounded_codes(records: Records, names: pd.Series, species: Sequence[Species]) -> None:
    """Cod's 8791030402, saved as 8.79103E+09, would otherwise pass for its family."""
    codes, faults = records.prey["prey_nodc"], []
    for own in species:
        rounded = {round(code, -digits) for code in own.codes for digits in range(4, 9)}
        rows = names.isin(own.spellings) & codes.notna()
        if rows.any() and codes[rows].isin(rounded - set(own.codes)).all():
            faults.append(
                f"{records.where(records.prey, rows)}: {own.taxon or own.name} has the code "
                f"{codes[rows].iloc[0]:.0f}, not {own.codes[0]}. A spreadsheet may have rounded "
                "the codes. Save them again with all ten digits."
            )
    refuse(faults)


def group_names(lookups: Lookups) -> dict[str, str]:
    """The name in the results for each folded name of a prey or a group."""
    rules = lookups.rules
    groups = lookups.table("groups")["species_group"].unique() if rules.tables.groups else []
    names = {fold(group): group.capitalize() for group in groups}
    names |= {
        fold(group): group
        for each in rules.allocation.passes
        for group in each.groups
        if fold(group) in names
    }
    names |= {name: prey.name for prey in reversed(rules.prey) for name in prey.spellings}
    return names | dict.fromkeys(
        map(fold, (rules.other_food_group, rules.other_food)), rules.other_food
    )


def name_prey(records: Records, lookups: Lookups, account: Account) -> np.ndarray:
    """Each record's model prey, or else its group, or else other food."""
    prey, rules = records.prey, lookups.rules
    codes, names = prey["prey_nodc"], folded(prey["prey_name"])
    result = np.full(len(prey), "", object)
    if rules.tables.groups:
        position, distinct = pd.factorize(codes, use_na_sentinel=False)
        spelled = group_names(lookups)
        groups = lookups.group_of("groups", distinct.to_numpy())
        result = np.array([spelled.get(group, "") for group in groups], object)[position]
    for own in reversed(rules.prey):
        rows = codes.isin(own.codes) if own.codes else names.isin(own.spellings)
        rows &= among(records.stomachs["area"], own.areas)[prey["stomach"]]
        result[rows] = own.name
    placeless = (result == "") & (prey["prey_w"] > 0)
    if placeless.any():
        commonest = names[placeless].replace("", "(no name)").value_counts().index[:8]
        what = f"records of no known species or group, such as {', '.join(commonest)}"
        records.report(account, prey, placeless, what.replace("_", " "), "taken as other food")
    return np.where(result == "", rules.other_food, result)
