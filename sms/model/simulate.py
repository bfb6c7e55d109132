"""New catches, surveys and stomachs from the model, on the sampling design of a run."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sms.inference.graph import Machine
from sms.inference.problem import Floats
from sms.model.inputs.run import Run
from sms.model.inputs.schema import CELL
from sms.model.likelihood.diets import Diets
from sms.model.likelihood.surveys import SurveyRows
from sms.model.likelihood.terms import Observations
from sms.model.objective import Objective
from sms.model.results.stocks import catch_weights

SMALLEST_SHARE = 1e-290


def simulate(objective: Objective, values: Floats, rng: np.random.Generator) -> Run:
    """Draw every observation that is in the likelihood. The others stay as they are."""
    run, at = objective.frame.run, objective.run(values)
    observations, tables = objective.likelihood.observations, dict(run.tables)
    options = run.options
    if "catch" in observations:
        tables["catches"] = _catches(objective, _draw(observations["catch"], at, rng))
    if "survey" in observations:
        rows, value = SurveyRows(objective.frame), tables["surveys"]["value"].to_numpy(copy=True)
        drawn = _draw(observations["survey"], at, rng)["observed"].to_numpy()
        value[rows.used] = drawn * rows.effort[rows.used]
        tables["surveys"] = tables["surveys"].assign(value=value)
    if objective.diets:
        share, smallest = _shares(objective.diets, at, rng)
        tables["stomachs"] = tables["stomachs"].assign(share=share)
        species = tuple(
            replace(s, feeding=replace(s.feeding, min_share=float(limit))) if s.feeding else s
            for s, limit in zip(options.species, smallest, strict=True)
        )
        options = replace(options, species=species)
    return Run(options, tables)


def _draw(observed: Observations, at: Machine, rng: np.random.Generator) -> pd.DataFrame:
    noise = rng.normal(0.0, np.sqrt(at[observed.variance])) - at[observed.residual]
    return observed.labels.assign(observed=observed.labels["observed"] * np.exp(noise))


def _catches(objective: Objective, drawn: pd.DataFrame) -> pd.DataFrame:
    """An annual catch goes into the season of recruitment, with its mean weight."""
    frame, table = objective.frame, objective.frame.run.tables["catches"]
    number, weight = (table[column].to_numpy(copy=True) for column in ("number", "weight"))
    year = ["species", "year", "age"]
    annual = pd.MultiIndex.from_frame(drawn.loc[drawn["quarter"].isna(), year])
    rows = np.flatnonzero(pd.MultiIndex.from_frame(table[year]).isin(annual))
    species, age = (frame.run.positions("catches", key)[rows] for key in ("species", "age"))
    number[rows], weight[rows] = (
        0.0,
        catch_weights(frame)[frame.season_of(table)[rows], species, age],
    )

    drawn = drawn.fillna({"quarter": frame.options.recruitment_quarter}).astype({"quarter": int})
    cells = pd.MultiIndex.from_frame(table[list(CELL)])
    number[cells.get_indexer(pd.MultiIndex.from_frame(drawn[list(CELL)]))] = drawn["observed"]
    return table.assign(number=number, weight=weight)


def _shares(diets: Diets, at: Machine, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """The share of every cell, and each predator's smallest share that must count as present.

    That limit falls if a draw is below it, so that the same cells are kept as in the original
    data. Normal and log-normal draws are made positive and rescaled to sum to 1.
    """
    stomachs, expected = diets.stomachs, at[diets.expected].clip(min=SMALLEST_SHARE)
    if diets.is_dirichlet:
        # Gamma(a) = Gamma(a + 1) * U^(1/a), whose logarithm does not underflow for a small a.
        alpha = at[diets.precision][diets.sample] * expected
        logs = np.log(rng.gamma(alpha + 1)) - rng.exponential(size=len(alpha)) / alpha
    else:
        noise = rng.normal(0.0, np.sqrt(at[diets.variance]))
        is_normal = diets.frame.options.diet_likelihood == "normal"
        logs = np.log((expected + noise).clip(min=1e-6)) if is_normal else np.log(expected) + noise
    largest = np.full(len(diets.samples), -np.inf)
    np.maximum.at(largest, diets.sample, logs)
    drawn = np.exp(logs - largest[diets.sample])
    drawn /= np.bincount(diets.sample, drawn)[diets.sample]

    used, eater = stomachs.used, stomachs.predator[stomachs.sample]
    part = at[diets.abundance] * at[diets.size_preference] * stomachs.prey_mass[used]
    part = np.where(stomachs.is_fish[used], part, 1.0).clip(min=1e-12)
    part /= np.bincount(stomachs.category, part)[stomachs.category]
    share = np.where(stomachs.too_rare, 0.0, stomachs.share)
    redrawn = stomachs.included[stomachs.sample]
    share[redrawn] = np.where(stomachs.valid, 1e-12, 0.0)[redrawn]  # still sets a size window
    share[used] = (drawn[stomachs.category] * part).clip(min=SMALLEST_SHARE)

    smallest = stomachs.option("min_share").astype(float)
    np.minimum.at(smallest, eater[share > 0], 0.5 * share[share > 0])
    return share, smallest
