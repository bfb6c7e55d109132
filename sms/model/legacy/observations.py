"""``objective_function.out`` and ``catch_survey_residuals.out``."""

import numpy as np
import pandas as pd

from sms.model.frame import Flags, Frame
from sms.model.legacy.source import Source
from sms.model.likelihood.surveys import SurveyRows

ANNUAL, NO_FLEET, UNUSED = 9, -9, -99.9  # the original's marks


def _catch_cells(frame: Frame) -> tuple[Flags, Flags]:
    """The seasonal and the annual cells that the original lists, whether or not they are open."""
    seasonal, annual = frame.modelled.copy(), np.zeros(frame.shape, bool)
    for s, _, stock in frame.options.stocks:
        listed = frame.ages <= stock.last_catch_age
        seasonal[:, s] &= listed & (not stock.annual_catches)
        annual[:: frame.quarters, s] = listed & stock.annual_catches
    return seasonal, annual


def components(source: Source) -> pd.DataFrame:
    """The unweighted terms by species, and the original's nominal counts of observations."""
    frame, objective, species = source.frame, source.objective, len(source.frame.names)
    names = {
        "catch": "catch",
        "survey": "CPUE",
        "recruitment": "SSB.Rec",
        "diet": "stomachs",
        "diet_numbers": "stomachs.N",
        "other_predator_noise": "other.pred_noise",
        "penalty": "penalty",
    }
    table = source.likelihood.pivot(index="species", columns="component", values="value")
    table = table.reindex(index=frame.names, columns=list(names)).fillna(0).rename(columns=names)
    table.insert(0, "Species.n", np.arange(1, species + 1))

    seasonal, annual = _catch_cells(frame)
    first_fished = frame.by_species(lambda s: s.stock.first_fished_age if s.stock else 0)
    seasonal &= frame.ages >= first_fished[:, None]
    annual &= frame.ages >= np.maximum(first_fished, 1)[:, None]
    surveys, categories = SurveyRows(frame), np.zeros(species, int)
    if stomachs := objective.stomachs:
        samples = np.concatenate([stomachs.category_sample, np.flatnonzero(~stomachs.included)])
        categories = np.bincount(stomachs.predator[samples], minlength=species)
    counts = {
        "n.catch": (seasonal | annual).sum(axis=(0, 2)),
        "n.CPUE": np.bincount(surveys.species[surveys.is_given], minlength=species),
        "n.SSB.R": (frame.array("recruitment", "used")[:, frame.data_years] > 0).sum(axis=1),
        "n.stom": categories,
    }
    return table.assign(
        all=source.run()[objective.total].item(),
        **counts,
        **{"n.all.obs": sum(counts.values()), "other.noise": table["other.pred_noise"]},
        **{"n.par": (source.parameters["phase"] > 0).sum()},
    )


def residuals(source: Source) -> pd.DataFrame:
    """Seasonal catches, annual catches and surveys, with a mark in cells outside the likelihood."""
    frame, parts = source.frame, []
    for cells, is_annual in zip(_catch_cells(frame), (False, True), strict=True):
        species, season, age = np.nonzero(cells.transpose(1, 0, 2))
        rows = frame.labels(season, species, age).assign(data="catch", fleet="", number=NO_FLEET)
        parts.append(rows.assign(quarter=ANNUAL) if is_annual else rows)
    surveys, owners = SurveyRows(frame), [fleet.species for fleet in frame.options.fleets]
    within_species = np.array([owners[: i + 1].count(name) for i, name in enumerate(owners)], int)
    rows = surveys.table[["species", "fleet", "year", "age"]].assign(
        data="survey", quarter=surveys.quarter, number=within_species[surveys.fleet]
    )
    parts.append(rows[surveys.placed])

    fitted = source.residuals.fillna({"quarter": ANNUAL}).astype({"quarter": int})
    table = pd.concat(parts).merge(fitted, how="left")
    return pd.DataFrame(
        {
            "data": table["data"],
            "Species.n": source.numbers(table["species"]),
            "Quarter": table["quarter"],
            "Year": table["year"],
            "fleet": table["number"],
            "Age": table["age"],
            "observed": table["observed"],
            "model": table["fitted"],
            "residual": table["residual"],
            "stand.residual": table["standardised"],
            "s2": table["sd"] ** 2,
        }
    ).fillna(UNUSED)
