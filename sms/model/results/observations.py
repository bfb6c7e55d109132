"""Tables of the data beside the model: likelihood components, residuals and diets."""

import numpy as np
import pandas as pd

from sms.inference.graph import Machine
from sms.model.inputs.schema import SAMPLE
from sms.model.objective import Objective

_RESIDUALS = {
    "data": "str",
    "species": "str",
    "fleet": "str",
    "year": "int64",
    "quarter": "Int64",
    "age": "int64",
    **dict.fromkeys(("observed", "fitted", "residual", "sd", "standardised"), "float64"),
}
_DIETS = {
    "area": "str",
    "predator": "str",
    "year": "int64",
    "quarter": "int64",
    "size_class": "int64",
    "prey": "str",
    "length_class": "Int64",
    **dict.fromkeys(("observed", "fitted", "precision", "sd", "standardised", "food"), "float64"),
}


def likelihood(objective: Objective, at: Machine) -> pd.DataFrame:
    """The negative log-likelihood by species and component: `value` unweighted, `n` its terms."""
    frame, diets = objective.frame, objective.diets
    parts = [
        pd.DataFrame(
            {
                "species": term.species,
                "component": term.component,
                "value": at[term.value],
                "weighted": at[term.value] * term.weight * objective.counts(term),
            }
        )
        for term in objective.likelihood.terms
    ]
    table = pd.concat(parts).groupby(["component", "species"], sort=False).sum(skipna=False)
    table = table.reset_index().sort_values("species", kind="stable", ignore_index=True)
    table = table.assign(species=frame.names[table["species"]])

    sizes = {
        component: observed.labels["species"].value_counts()
        for component, observed in objective.likelihood.observations.items()
    }
    if diets:
        sizes["diet"] = pd.Series(frame.names[diets.predator[diets.sample]]).value_counts()
    n = [
        sizes[component][species] if component in sizes else 0
        for species, component in zip(table["species"], table["component"], strict=True)
    ]
    return table[["species", "component", "value", "weighted"]].assign(n=n)


def residuals(objective: Objective, at: Machine) -> pd.DataFrame:
    """Each catch, survey index and recruitment in the likelihood; residual = ln(observed/fitted).

    An annual catch has no quarter. For recruitment, `observed` is the estimate and `fitted` the
    stock-recruit curve.
    """
    frame, parts = objective.frame, []
    for data, observed in objective.likelihood.observations.items():
        labels = observed.labels.assign(data=data)
        if data == "recruitment":
            species = pd.Index(frame.names).get_indexer(pd.Index(labels["species"]))
            cell = labels["year"].to_numpy() - frame.years[0], species
            labels = labels.assign(
                quarter=frame.options.recruitment_quarter,
                age=frame.options.first_age,
                observed=at[objective.population.recruits[cell]],
            )
        residual, sd = at[observed.residual], np.sqrt(at[observed.variance])
        fitted = labels["observed"] * np.exp(-residual)
        parts.append(
            labels.assign(fitted=fitted, residual=residual, sd=sd, standardised=residual / sd)
        )
    table = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
    return table.reindex(columns=list(_RESIDUALS)).astype(_RESIDUALS).fillna({"fleet": ""})


def diets(objective: Objective, at: Machine) -> pd.DataFrame:
    """Each category of each included sample.

    `observed` is rescaled to sum to 1 over the sample, `precision` is the Dirichlet α0, and `food`
    is the suitable biomass in tonnes. `length_class` is empty where sizes are pooled.
    """
    if (model := objective.diets) is None:
        return pd.DataFrame(columns=list(_DIETS)).astype(_DIETS)
    stomachs, fitted = model.stomachs, at[model.expected]
    table = stomachs.cells.iloc[stomachs.first_cell][[*SAMPLE, "prey", "length_class"]]
    pooled = stomachs.option("pool_prey_sizes")[model.predator[model.sample]]
    difference, precision = stomachs.rescaled - fitted, np.full(len(fitted), np.nan)
    if model.is_dirichlet:
        precision = at[model.precision][model.sample]
        sd = np.sqrt((fitted * (1 - fitted)).clip(min=0.0) / (precision + 1))
    else:
        sd = np.sqrt(at[model.variance])
        if objective.frame.options.diet_likelihood == "log-normal":
            difference = stomachs.log_observed() - np.log(fitted)
    table = table.assign(
        length_class=table["length_class"].astype("Int64").mask(pooled > 0),
        observed=stomachs.rescaled,
        fitted=fitted,
        precision=precision,
        sd=sd,
        standardised=difference / np.where(sd > 1e-7, sd, np.nan),
        food=at[model.food],
    )
    return table.astype(_DIETS).reset_index(drop=True)
