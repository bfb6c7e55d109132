"""Starting values from the data."""

import numpy as np
import pandas as pd

from sms.inference.problem import Flags, Floats
from sms.model.objective import Objective
from sms.model.parameters import LABELS, WITH_LOG_BETA, match_rows

TYPICAL_F = 0.4  # a year
TYPICAL_VARIANCE = 0.5


def from_earlier(table: pd.DataFrame, earlier: pd.DataFrame) -> tuple[Floats, Flags]:
    """Values from another parameter table, and which rows it could say nothing of.

    A row for a new year takes the value of the nearest year that the other table has.
    """
    values = match_rows(table, earlier)
    series = table.assign(value=values).groupby(
        [label for label in LABELS if label != "year"], dropna=False
    )["value"]
    values = series.ffill().fillna(series.bfill()).to_numpy(float)
    unknown = np.isnan(values)
    return np.where(unknown, table["value"], values), unknown


def from_data(objective: Objective, values: Floats, unknown: Flags) -> Floats:
    """Set the `unknown` parameters so that F is moderate and residuals are centred on 0."""
    if not unknown.any():
        return values
    table, frame, values = objective.parameters.table, objective.frame, values.copy()
    bounds, log_scale = (table["lower"], table["upper"]), table["log_scale"].to_numpy()
    block, species = table["block"].to_numpy(object), table["species"].to_numpy(object)
    age = table["age"].to_numpy(float, na_value=np.nan)

    def rows(*blocks: str) -> Flags:
        return np.asarray(unknown & pd.Series(block).isin(blocks))

    def shift(which: Flags, amount: Floats) -> None:
        """Multiply what the parameters stand for by exp(amount)."""
        change = np.nan_to_num(amount, posinf=0.0, neginf=0.0)[which]
        own = values[which]
        values[which] = np.where(log_scale[which], own * np.exp(change), own + change)
        values[which] = values.clip(*bounds)[which]

    def mean_residual(component: str, *keys: str) -> Floats:
        """For each parameter, the mean residual of the observations that share its labels."""
        if (observed := objective.likelihood.observations.get(component)) is None:
            return np.zeros(len(table))
        residual = objective.run(values)[observed.residual]
        means = observed.labels.assign(mean=residual).groupby(list(keys))["mean"].mean()
        return np.asarray(table.join(means, on=list(keys))["mean"], float)

    def for_species(by_species: Floats) -> Floats:
        return np.asarray(pd.Series(by_species, frame.names).reindex(species), float)

    variances = rows("catch_s2_ini", "qq_s2_ini", "SSB_R_s2_ini")
    values[variances] = np.full(len(table), TYPICAL_VARIANCE).clip(*bounds)[variances]
    f = frame.by_year(objective.run(values)[objective.population.f]).sum(axis=1).max(axis=2)
    with np.errstate(divide="ignore"):
        shift(rows("log_F_a_ini"), for_species(np.log(TYPICAL_F / f.mean(axis=0))))

    # The first year's numbers fall with age, as in a stock at equilibrium.
    m = frame.cells("biology", "m")[: frame.quarters].sum(axis=0).cumsum(axis=1)
    older = rows("log_rec_older")
    s = pd.Index(frame.names).get_indexer(pd.Index(species[older]))
    years_lived = age[older].astype(int) - frame.options.first_age
    values[older] = (-m[s, years_lived - 1] - TYPICAL_F * (years_lived - 1)).clip(min=-15)
    for _ in range(3):  # with predation, the catches are not proportional to the recruits
        shift(rows("log_rec", "log_rec_older"), mean_residual("catch", "species"))

    has_power = table["fleet"].isin(table.loc[block == "qq_power_ini", "fleet"]).to_numpy()
    exponentiated = has_power & (frame.options.sms_version >= 2020)
    values[rows("qq_ini") & exponentiated] = 0.1
    shift(rows("qq_ini") & ~exponentiated, mean_residual("survey", "species", "fleet", "age"))

    ssb = objective.run(values)[objective.population.ssb].mean(axis=0).clip(min=1.0)
    beta = np.ones(len(ssb))
    for i, _, stock in frame.options.stocks:
        is_log = stock.recruitment in WITH_LOG_BETA
        beta[i] = np.log(ssb[i]) if is_log else 0.5 * stock.beta_divisor / ssb[i]
    values[rows("SSB_R_beta_ini")] = for_species(beta).clip(*bounds)[rows("SSB_R_beta_ini")]
    shift(rows("SSB_R_alfa"), mean_residual("recruitment", "species"))
    return values
