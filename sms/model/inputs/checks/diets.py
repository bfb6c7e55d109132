"""Checks that the stomach samples, length keys and predators agree with each other."""

from collections.abc import Mapping

import numpy as np

from sms.model.inputs.cells import Grid
from sms.model.inputs.checks.rows import Rows
from sms.model.inputs.options import OTHER_FOOD, Options
from sms.model.inputs.schema import SAMPLE

_SUM_TOLERANCE = 0.02  # of proportions that were rounded


def check_diets(options: Options, tables: Mapping[str, Rows]) -> None:
    """Report what would leave predation or the expected diet undefined."""
    samples, stomachs = tables["samples"], tables["stomachs"]
    predators = [p for p, _, _ in options.predators]
    wrong = ~np.isin(samples.keys["predator"], predators)
    samples.refuse(wrong, "", "this species is not a predator. Correct the row or the options")
    for p in np.setdiff1d(predators, samples.keys["predator"]):
        samples.fault("", f"the predator {options.names[p]} has no samples. Add its stomach data")
    _check_cells(options, samples, stomachs)
    _check_key(options, tables["stomach_keys"])
    _check_coverage(options, stomachs, tables["stomach_keys"])
    if options.length_keys:
        _check_key(options, tables["length_keys"])
        _check_length_keys(options, tables["length_keys"])
    _check_predators(options, tables)


def _check_cells(options: Options, samples: Rows, stomachs: Rows) -> None:
    codes, cell_codes = samples.code(*SAMPLE), stomachs.code(*SAMPLE)
    orphans = ~np.isin(cell_codes, codes)
    stomachs.refuse(orphans, "", "there is no such sample. Add it to the samples, or remove this")
    if orphans.any():
        return
    order = np.argsort(codes)
    sample = order[np.searchsorted(codes[order], cell_codes)]
    fish = stomachs.keys["prey"] < len(options.species)
    assessed = stomachs.of_species([*(bool(s.stock) for s in options.species), True], "prey") > 0
    stomachs.refuse(~assessed, "", f"only assessed species can be prey. Count it as {OTHER_FOOD}")
    wrong = ~fish & (stomachs.keys["length_class"] != 0)
    stomachs.refuse(wrong, "", f"{OTHER_FOOD} has only length class 0. Put all of it there")
    wrong = np.bincount(sample[~fish], minlength=len(samples)) == 0
    samples.refuse(wrong, "", f"the sample has no cell for {OTHER_FOOD}. Add one, even if it is 0")

    share = stomachs.values["share"]
    feeding = [s.feeding for s in options.species]
    unlimited = stomachs.of_species([bool(f and f.min_share == 0) for f in feeding]) > 0
    stomachs.refuse(unlimited & (share == 0), "share", "min_share is 0 too. Raise min_share")
    if options.size_model not in (2, 5):
        wrong = fish & (stomachs.values["length"] <= 0)
        stomachs.refuse(wrong, "length", "this size model needs prey lengths. Give one above 0")
    if options.diet_likelihood.startswith("dirichlet"):
        caps = [f.max_hauls if f and f.sample_precision == "hauls" else np.nan for f in feeding]
        hauls = np.minimum(stomachs.values["hauls"], stomachs.of_species(caps))
        stomachs.refuse(
            ~fish & (hauls <= 1) & (samples.values["included"][sample] > 0),
            "hauls",
            "the precision is the hauls less one, and must be above 0. Leave the sample out",
        )


def _check_key(options: Options, key: Rows) -> None:
    age = key.keys["age"]
    wrong = age > key.of_species([s.last_age for s in options.species])
    wrong |= (age == options.first_age) & (key.keys["quarter"] < options.recruitment_quarter)
    key.refuse(wrong, "", "this age is beyond the last, or has not yet recruited. Remove the row")
    _, first, group = np.unique(
        key.code("area", "species", "year", "quarter", "age"),
        return_index=True,
        return_inverse=True,
    )
    sums = np.bincount(group, key.values["proportion"])[group]
    key.refuse(
        (first[group] == np.arange(len(key))) & (sums > 1 + _SUM_TOLERANCE),
        "proportion",
        lambda row: f"the age's proportions sum to {sums[row]:.4g}. Make them sum to 1",
    )


def _check_coverage(options: Options, stomachs: Rows, key: Rows) -> None:
    others = ("area", "year", "quarter", "length_class")
    covered = np.isin(stomachs.code("prey", *others), key.code("species", *others))
    stomachs.refuse(
        ~covered & (stomachs.keys["prey"] < len(options.species)),
        "",
        "the age-length key of the stomachs has no such length class of this prey in this year "
        "and season. Add it to the key (alk_stom.in, or the table stomach_keys)",
    )


def _check_length_keys(options: Options, key: Rows) -> None:
    years = np.unique(key.keys["year"])
    if years[0] > options.model_years.start:
        key.fault("", f"the first key is of {years[0]}. Add one of {options.model_years.start}")
    covered = np.zeros((len(options.species), len(years), options.quarters), bool)
    covered[key.keys["species"], years.searchsorted(key.keys["year"]), key.keys["quarter"] - 1] = 1
    for species, seasons in zip(options.species, covered, strict=True):
        if (species.feeding or species.prey) and not seasons.all():
            year, quarter = np.argwhere(~seasons)[0]
            key.fault(
                "",
                f"{species.name} has no key for {years[year]}, season {quarter + 1}, and so could "
                "neither eat nor be eaten. Add keys for every predator and prey in every season",
            )


def _check_predators(options: Options, tables: Mapping[str, Rows]) -> None:
    biology, feeding = tables["biology"], tables["feeding"]
    values, year = biology.values, biology.keys["year"]
    fitted = (year >= options.model_years.start) & (year < options.model_years.stop)
    sloped = biology.of_species(
        [bool(s.feeding and s.feeding.other_food_slope) for s in options.species]
    )
    present = fitted & (biology.assessed | (values["abundance"] > 0))
    biology.refuse(
        (sloped > 0) & present & (values["weight"] == 0),
        "weight",
        "other food depends on this predator's size. Give a weight above 0",
    )
    if options.abundance_noise.model == "observed":
        first = [s.abundance_error.first_age if s.abundance_error else 0 for s in options.species]
        noisy = fitted & ~biology.assessed & (biology.keys["age"] >= biology.of_species(first))
        for column in ("abundance", "abundance_observed"):
            problem = "its logarithm is fitted. Give a number above 0, or raise the first age"
            biology.refuse(noisy & (values[column] == 0), column, problem)
    if len(options.areas) > 1:
        nowhere = (feeding.dense("distribution").sum(axis=0) == 0) & Grid(options, "feeding").rows
        wrong = nowhere[Grid(options, "feeding").rows]
        feeding.refuse(wrong, "distribution", "so is that of every area. Put the stock somewhere")
