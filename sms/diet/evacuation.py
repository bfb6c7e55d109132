"""Gastric evacuation: the rate at which each prey leaves a stomach, and the ration it implies."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from sms.diet.account import Account
from sms.diet.columns import folded, label
from sms.diet.exchange import Records
from sms.diet.lookups import Lookups
from sms.diet.rules import Correction
from sms.errors import InputError
from sms.inference.problem import Flags, Floats

HOURS_IN_QUARTER = 2190


class Evacuation(NamedTuple):
    """By prey record. Both are NaN for a predator that has no parameters."""

    rate: Floats
    ration: Floats  # g in a quarter, for one predator

    def corrected(self, weight: Floats, correction: Correction) -> Floats:
        """The weights under one of the four corrections."""
        new = {
            "none": weight,
            "divide": weight / self.rate,
            "multiply": weight * self.rate,
            "ration": self.ration,
        }[correction]
        return np.where(np.isnan(self.rate), weight, new)


def evacuate(records: Records, lookups: Lookups, account: Account) -> tuple[Evacuation, Flags]:
    """Rates and rations, and which stomachs belong to a predator that has parameters.

    rate = ρ A L^λ exp(δT) Ē^ξ, with L in cm and Ē the mean energy density of the contents;
    ration = rate (w / Σw) K (N / N_food)^(α - 1) (Σw / N)^α, in g per hour.
    """
    stomachs, prey, _ = records
    own = lookups.table("evacuation").astype({"pred_name": object}).set_index("pred_name")
    own = own.reindex(stomachs["predator"].map(label))
    rho, power, delta, xi, alpha, k = (
        own[["rho", "lambda", "delta", "xi", "alfa", "k"]].to_numpy().T
    )
    has_parameters = ~np.isnan(rho)
    stomach, weight = prey["stomach"].to_numpy(), prey["prey_w"].to_numpy()
    n, fed = stomachs["n_tot"].to_numpy(), stomachs["n_food"].to_numpy()
    energy, armament = _prey_properties(records, has_parameters[stomach], lookups, account)
    temperature = _temperature(records, has_parameters, lookups, account)

    total = np.bincount(stomach, weight, len(stomachs))
    content = np.where(total > 0, total, 1.0)  # an empty stomach has no weight to correct
    mean_energy = np.where(total > 0, np.bincount(stomach, energy * weight, len(n)) / content, 1.0)
    length = stomachs["pred_l"].to_numpy() / 10
    rate = (rho * length**power * np.exp(delta * temperature) * mean_energy**xi)[stomach] * armament
    pooling = np.where(n == 1, 1.0, k) * (n / np.where(fed > 0, fed, n)) ** (alpha - 1)
    per_gram = pooling * (content / n) ** alpha / content
    return Evacuation(rate, HOURS_IN_QUARTER * rate * weight * per_gram[stomach]), has_parameters


def _temperature(records: Records, needed: Flags, lookups: Lookups, account: Account) -> Floats:
    table, stomachs = lookups.table("temperature"), records.stomachs
    local = stomachs[["rectangle", "quarter"]].merge(table, how="left")["temp"]
    filled = local.fillna(stomachs["quarter"].map(table.groupby("quarter")["temp"].mean()))
    if (lacking := filled.isna() & needed).any():
        quarter = stomachs["quarter"][lacking].iloc[0]
        raise InputError(f"The table of temperatures has none for quarter {quarter:.0f}. Add some.")
    what = "samples from a rectangle without a temperature"
    records.report(account, stomachs, local.isna() & needed, what, "the quarter's mean is used")
    return filled.to_numpy()


def _prey_properties(
    records: Records, needed: Flags, lookups: Lookups, account: Account
) -> tuple[Floats, Floats]:
    """Energy density and armament of each record; 1 where they are not needed."""
    prey, table = records.prey[needed], lookups.table("energy")
    wanted = pd.DataFrame(
        {
            "group": lookups.group_of("energy_groups", prey["prey_nodc"].to_numpy()),
            "quarter": records.stomachs["quarter"].to_numpy()[prey["stomach"]],
            "length": prey["prey_ll"].to_numpy(),
        }
    )
    table = table.assign(group=folded(table["species_group"]).astype(wanted["group"].dtype))
    pairs = wanted.drop_duplicates().merge(table, on=["group", "quarter"])
    shortest, longest = lookups.rules.unmeasured_prey_mm
    millimetres = pairs["upper"].clip(upper=longest) - pairs["lower"].clip(lower=shortest) + 1
    inside = pairs["length"].between(pairs["lower"], pairs["upper"])
    pairs["span"] = millimetres.clip(lower=0).where(pairs["length"].isna(), inside.astype(float))
    pairs[["e", "armer"]] = pairs[["e", "armer"]].mul(pairs["span"], axis=0)
    sums = (
        pairs[pairs["span"] > 0].groupby(list(wanted), dropna=False)[["e", "armer", "span"]].sum()
    )
    means = sums[["e", "armer"]].div(sums["span"], axis=0).reset_index()
    found = wanted.merge(means, how="left")[["e", "armer"]]

    unmatched = found["e"].isna().to_numpy()
    if len(found) and unmatched.all():
        raise InputError(
            "No prey record has a row in the table of energy densities. Check the taxon codes, "
            "and that its groups are those of tables.energy_groups."
        )
    what = "records without an energy density"
    records.report(account, prey, unmatched, what, "the mean of the other records is used")
    result = np.ones((2, len(needed)))
    result[:, needed] = found.fillna(found.mean()).to_numpy().T
    return result[0], result[1]
