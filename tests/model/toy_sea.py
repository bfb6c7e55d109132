"""A small sea for tests: a seal, cod, herring and sprat, with tables made to suit any options.

The data are arbitrary but plausible. ``toy_options`` describes the sea, ``toy_sea`` makes its
tables, and ``edit`` and ``choose`` set the values that a test reasons about.
"""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from sms.model import twin
from sms.model.inputs.cells import Grid, season_groups
from sms.model.inputs.options import (
    OTHER_FOOD,
    AbundanceError,
    Feeding,
    Fleet,
    Options,
    Species,
    Stock,
)
from sms.model.inputs.run import Run
from sms.model.inputs.schema import SCHEMA

FIRST_YEAR = 2001
GROWTH = {"Seal": (1100, 150), "Cod": (60, 150), "Herring": (60, 50), "Sprat": (55, 30)}  # mm
CATCH = {"Seal": 0, "Cod": 2e3, "Herring": 5e4, "Sprat": 8e4}  # thousands, in a cell
SAMPLED_LENGTHS = {"Seal": (1200.5, 1500.5), "Cod": (300.5, 480.5)}
CLASS_WIDTH = 25  # mm


def _stock(last_age, **settings):
    defaults = {
        "first_fished_age": 1,
        "last_selectivity_age": 2,
        "last_catch_age": last_age,
        "mean_f_ages": (1, 2),
        "catch_variance_ages": (1, 2),
        "season_effect_ages": (1,),
        "year_groups": (FIRST_YEAR,),
        "beta_divisor": 1e4,
    }
    return Stock(**defaults | settings)


def _fleet(species, name, quarter, ages, **settings):
    defaults = {"last_catchability_age": ages[0] + 1, "variance_ages": (ages[0], ages[1])}
    return Fleet(
        species=species,
        name=name,
        quarter=quarter,
        first_age=ages[0],
        last_age=ages[1],
        **defaults | settings,
    )


SPECIES = (
    Species(
        name="Seal",
        last_age=2,
        feeding=Feeding(max_prey_size_ratio=0.1, min_share=1e-4),
        abundance_error=AbundanceError(first_age=1),
    ),
    Species(
        name="Cod",
        last_age=3,
        prey=True,
        stock=_stock(3, annual_catches=True, recruitment="ricker", recruitment_weight=0.5),
        feeding=Feeding(
            size_preference="log-normal",
            other_food_slope=True,
            max_prey_size_ratio=0.2,
            min_share=1e-4,
            max_hauls=40,
        ),
    ),
    Species(
        name="Herring",
        last_age=3,
        prey=True,
        stock=_stock(
            3,
            year_groups=(FIRST_YEAR, FIRST_YEAR + 3),
            season_effect_ages=(1, 2),
            seasonal_catch_variance=True,
        ),
    ),
    Species(
        name="Sprat",
        last_age=2,
        plus_group=False,
        prey=True,
        stock=_stock(2, first_fished_age=0, season_effect_ages=(0, 1), catch_variance_ages=(0, 1)),
    ),
)
FLEETS = (
    _fleet("Cod", "Trawl", 1, (1, 3), end=0.0),
    _fleet("Herring", "Acoustic", 3, (0, 3), start=0.2, end=0.7),
    _fleet("Herring", "Spring", 1, (1, 3)),
    _fleet("Sprat", "Acoustic", 4, (0, 2), end=0.0),
)


def toy_options(years=6, **changes):
    """The toy sea's options. A keyword that names a species changes it, or removes it if None.

    ``Cod={"effort": True}`` finds the setting in the species, its stock or its feeding.
    """
    species = []
    for one in SPECIES:
        if (settings := changes.pop(one.name, {})) is not None:
            species.append(_changed(one, settings))
    names = [one.name for one in species]
    defaults = {
        "species": tuple(species),
        "fleets": tuple(fleet for fleet in FLEETS if fleet.species in names),
        "first_year": FIRST_YEAR,
        "last_year": FIRST_YEAR + years - 1,
    }
    return Options(**defaults | changes)


def _changed(species, settings):
    for name, value in settings.items():
        if hasattr(species, name):
            species = replace(species, **{name: value})
        elif hasattr(species.stock, name):
            species = replace(species, stock=replace(species.stock, **{name: value}))
        else:
            species = replace(species, feeding=replace(species.feeding, **{name: value}))
    return species


def edit(table, where=None, **values):
    """For ``toy_sea``: set some columns, in the rows of a table that match a query."""
    return table, where, values


def toy_sea(options=None, *edits):
    """A run with every table that the options need. Fish fill what other food leaves of a diet."""
    options = options or toy_options()
    rng = np.random.default_rng(1)
    tables = _stock_tables(options, rng)
    if options.mode != "single-species":
        tables |= _feeding_tables(options, rng) | _stomach_tables(options, rng)
    for table, where, values in edits:
        rows = tables[table]
        chosen = rows.eval(where) if where else np.ones(len(rows), bool)
        assert chosen.any(), f"no row of {table} has {where}"
        for column, value in values.items():
            rows[column] = np.where(chosen, value, rows[column])
    if (cells := tables.get("stomachs")) is not None:
        is_fish = cells["prey"] != OTHER_FOOD
        sample, fish = (~is_fish).cumsum(), cells["share"] * is_fish
        rest = 1 - cells["share"].groupby(sample).transform("first")
        cells.loc[is_fish, "share"] = rest * fish / fish.groupby(sample).transform("sum")
    return Run(options, tables)


def _length(options, species, age, quarter):
    start, growth = GROWTH[species]
    return start + growth * (age + (quarter - options.recruitment_quarter) / options.quarters)


def _lengths(rows, options):
    columns = zip(rows["species"], rows["age"], rows["quarter"], strict=True)
    return np.array([_length(options, *cell) for cell in columns])


def _noise(rng, rows, sd=0.2):
    return rng.lognormal(0, sd, len(rows))


def _table(name, rows):
    keys, values = SCHEMA[name]
    return pd.DataFrame(rows, columns=[*keys, *values]).astype(dict.fromkeys(values, float))


def _stock_tables(options, rng):
    biology = Grid(options, "biology").frame()
    biology["weight"] = 1e-8 * _lengths(biology, options) ** 3 * _noise(rng, biology, 0.1)
    assessed = biology["species"] != "Seal"
    biology["maturity"] = (biology["age"] / 3 + 0.1).clip(upper=1).where(assessed)
    biology["m"] = np.where(assessed, 0.1 * _noise(rng, biology), np.nan)
    if options.mode != "single-species":
        biology["m1"] = biology["m"] / 2
        biology["share_in_area"] = np.where(assessed, rng.uniform(0.7, 1, len(biology)), np.nan)
        biology["abundance"] = np.where(assessed, np.nan, 40 * _noise(rng, biology))
    if options.abundance_noise.model == "observed":
        biology["abundance_observed"] = biology["abundance"] * _noise(rng, biology)

    catches = Grid(options, "catches").frame(weight=0.1)
    catches["number"] = catches["species"].map(CATCH) * _noise(rng, catches) / (1 + catches["age"])
    seasons = Grid(options, "seasons").frame(open=1.0)
    if any(stock.effort for _, _, stock in options.stocks):
        seasons["effort"] = 100 * _noise(rng, seasons)
    fished = Grid(options, "fished_ages")
    effects = [
        (group.species, group.age, group.year, q, 0.1 + 0.05 * q)
        for group in season_groups(options, fished.rows * 1.0)
        if group.stock.annual_catches
        for q in range(group.first, group.last)
    ]
    years = range(options.first_year, options.last_year + 2)  # surveys run one year more
    surveys = [
        (fleet.species, fleet.name, year, age, CATCH[fleet.species] * rng.lognormal(1, 0.5), 2.0)
        for fleet in options.fleets
        for year, age in product(years, range(fleet.first_age, fleet.last_age + 1))
    ]
    tables = {
        "biology": biology,
        "catches": catches,
        "seasons": seasons,
        "fished_ages": fished.frame(open=1.0),
        "season_effects": _table("season_effects", effects),
        "recruitment": Grid(options, "recruitment").frame(
            used=1.0, known=0.0 if options.known_recruitment else np.nan
        ),
        "surveys": _table("surveys", surveys),
    }
    if any("covariate" in stock.recruitment for _, _, stock in options.stocks):
        tables["temperature"] = Grid(options, "temperature").frame(
            value=rng.normal(0, 1, len(years) - 1)
        )
    return tables


def _feeding_tables(options, rng):
    feeding = Grid(options, "feeding").frame()
    feeding["length"] = _lengths(feeding, options) * _noise(rng, feeding, 0.03)
    if options.ration == "given":
        ration = 1e-8 * feeding["length"] ** 3 * _noise(rng, feeding)
        feeding["ration"] = ration.where(feeding["species"].isin(SAMPLED_LENGTHS))
    if len(options.areas) > 1:
        feeding["distribution"] = _noise(rng, feeding)
    overlap = Grid(options, "overlap").frame()
    overlap["value"] = _noise(rng, overlap)
    for number, (quarter, prey) in enumerate([(1, "Herring"), (3, OTHER_FOOD)], start=1):
        estimated = (overlap["quarter"] == quarter) & (overlap["prey"] == prey)
        if options.quarters > 1 and "Herring" in options.names:
            overlap.loc[estimated, ["value", "parameter"]] = np.nan, number
    tables = {
        "feeding": feeding,
        "predators": Grid(options, "predators").frame(other_food=2e4, present=1.0),
        "overlap": overlap,
    }
    if options.ration != "given":
        rations = tables["rations"] = Grid(options, "rations").frame()
        rations["factor"], rations["exponent"] = _noise(rng, rations), 0.8 * _noise(rng, rations)
    if options.yearly_overlap:
        yearly = tables["yearly_overlap"] = Grid(options, "yearly_overlap").frame()
        yearly["value"] = _noise(rng, yearly)
    if any(feeding.size_preference == "uniform-range" for _, _, feeding in options.predators):
        tables["size_ranges"] = Grid(options, "size_ranges").frame(
            lower_intercept=2.0, lower_slope=0.2, upper_intercept=6.5, upper_slope=0.5
        )
    if options.length_keys:
        years = FIRST_YEAR, FIRST_YEAR + 2
        tables["length_keys"] = _table("length_keys", _key(options, options.species, years))
    return tables


def _key(options, species, years):
    """Each age has three length classes around its mean length."""
    rows = []
    quarters = range(1, options.quarters + 1)
    for area, year, q, one in product(options.areas, years, quarters, species):
        for age in range(options.first_age + (q < options.recruitment_quarter), one.last_age + 1):
            middle = int(_length(options, one.name, age, q) // CLASS_WIDTH)
            shift = 0.1 * (year % 3)
            for k, share in enumerate((0.1 + shift, 0.6, 0.3 - shift), start=middle - 1):
                rows.append((area, one.name, year, q, age, k, share, (k + 0.5) * CLASS_WIDTH))
    return rows


def _stomach_tables(options, rng):
    years = range(options.first_year, options.last_year + 1, 3)
    key = _table("stomach_keys", _key(options, [s for _, s, _ in options.stocks], years))
    has_precision = options.diet_likelihood in ("dirichlet-given", "dirichlet-capped")
    samples, cells = [], []
    for (area, year, q), rows in key.groupby(["area", "year", "quarter"], sort=False):
        classes = rows[["species", "length_class", "length"]].drop_duplicates()
        for _, predator, _ in options.predators:
            for size_class, length in enumerate(SAMPLED_LENGTHS[predator.name], start=1):
                sample = area, predator.name, year, q, size_class
                precision = rng.uniform(15, 45) if has_precision else np.nan
                samples.append((*sample, length, int(length), 1, precision))
                cells += _stomach(sample, classes[classes["length"] < 0.55 * length], rng)
    return {
        "stomach_keys": key,
        "samples": _table("samples", samples),
        "stomachs": _table("stomachs", cells),
    }


def _stomach(sample, classes, rng):
    hauls = rng.integers(20, 60)
    other, *shares = rng.dirichlet([20] + [3] * len(classes))
    return [(*sample, OTHER_FOOD, 0, other, 1, np.nan, np.nan, 0, hauls)] + [
        (*sample, prey, k, x, 1, rng.uniform(0.9e-8, 1.1e-8) * mm**3, mm, rng.integers(40), hauls)
        for (prey, k, mm), x in zip(classes.itertuples(index=False), shares, strict=True)
    ]


def choose(parameters, **blocks):
    """A table of parameters with the values of some blocks set."""
    parameters = parameters.copy()
    for block, values in blocks.items():
        assert (parameters["block"] == block).any(), f"there is no block {block}"
        parameters.loc[parameters["block"] == block, "value"] = values
    return parameters


def twin_at(run, parameters):
    """The NumPy twin's result at a table of parameters."""
    blocks = {name: rows["value"].to_numpy() for name, rows in parameters.groupby("block")}
    return twin.evaluate(run, blocks)
