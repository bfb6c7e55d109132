"""For every option and correction, the kernels agree with the twin and with their own gradient."""

from dataclasses import replace
from functools import cache
from typing import get_args

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sms.model import Model
from sms.model.inputs.options import (
    AbundanceError,
    AbundanceNoise,
    Correction,
    Fleet,
    Phases,
)
from sms.model.parameters import BLOCKS
from tests.model.checks import assert_finite_differences
from tests.model.toy_sea import FLEETS, edit, toy_options, toy_sea, twin_at

STOCKS = ("Cod", "Herring", "Sprat")


def option(*edits, **changes):
    """Some edits of the toy sea's tables, and changes to its options."""
    return edits, changes


def everyone(**settings):
    return dict.fromkeys(STOCKS, settings)


def predators(**settings):
    return {"Seal": settings, "Cod": settings}


def uncertain_seals(model, factors, **settings):
    observations = ((0.8, 1.1, 1.3), (0.7, 1.0, 0.9))[: 2 if factors == "by-age" else 1]
    error = AbundanceError(
        first_age=1, factors=factors, weight=0.7, pseudo_observations=observations
    )
    noise = AbundanceNoise(model=model, phase=2, **settings)
    return {"abundance_noise": noise, "Seal": {"abundance_error": error}}


def computed_variances(form, cv):
    kinds = ("catch", "survey", "recruitment")
    return {f"{kind}_variance": form for kind in kinds} | {f"min_{kind}_cv": cv for kind in kinds}


ANNUAL_STEP = {
    "quarters": 1,
    "recruitment_quarter": 1,
    "first_age": 1,
    "fleets": tuple(
        Fleet(
            species=name,
            name="Summer",
            quarter=1,
            first_age=1,
            last_age=2,
            last_catchability_age=2,
            variance_ages=(1,),
            start=start,
            end=end,
        )
        for name, start, end in zip(STOCKS, (0.0, 0.5, 0.3), (0.0, 0.75, 0.3), strict=True)
    ),
    "Sprat": {
        "first_fished_age": 1,
        "season_effect_ages": (1,),
        "catch_variance_ages": (1,),
        "recruitment": "ricker",
        "m_before_spawning": 0.3,
        "f_before_spawning": 0.2,
    },
}
POWER_LAW = (FLEETS[0], replace(FLEETS[1], last_power_age=1), *FLEETS[2:])
MESH = {"Herring": {"mesh_l50": 0.0}, "Sprat": {"mesh_l50": 70.0}, "phases": Phases(mesh=2)}
TWO_AREAS = {"areas": ("North", "South"), "Seal": None}
CLOSED = edit("fished_ages", "species == 'Herring' and quarter == 2", open=0.0)
HERRING_2002 = "species == 'Herring' and year == 2002"
# Something for each correction to act on.
QUIRKS = (
    edit("surveys", f"{HERRING_2002} and age == 2", value=0.0),
    edit("catches", f"{HERRING_2002} and quarter == 1", number=0.5),
    edit("stomachs", "prey == 'Other food' and quarter == 2 and size_class == 1", share=1e-6),
    edit("stomachs", "prey == 'Herring' and length_class == 4", type=3.0),
    edit("overlap", "predator == 'Seal' and quarter == 4 and prey == 'Sprat'", value=1e-9),
)
QUIRKY = {"Sprat": {"prey": False}, "survey_variance": "truncated"}

OPTIONS = {
    "single-species": option(mode="single-species"),
    "diet-only": option(mode="diet-only"),
    "annual step": option(**ANNUAL_STEP),
    "fewer years": option(years=9, first_model_year=2002, last_model_year=2008),
    "stomachs after the last year": option(years=7, last_model_year=2006),
    "last year ends in quarter 2": option(years=7, last_quarter=2),
    "last year ends in quarter 3": option(last_quarter=3),
    "weights": option(
        Herring={"selected": False, "season_factor": 1.3},
        Cod={"catch_weight": 0.5, "survey_weight": 2.0, "diet_weight": 0.3, "season_factor": 0.7},
    ),
    "closed seasons": option(
        CLOSED,
        edit("seasons", "year == 2003 and quarter > 2", open=0.0),
        edit("fished_ages", "species == 'Sprat' and age >= 1 and quarter > 1", open=0.0),
    ),
    "before 2020": option(CLOSED, sms_version=2017, fleets=POWER_LAW),
    "oldest age not in the catch": option(Herring={"last_catch_age": 2}, fleets=FLEETS[::3]),
    "spline": option(Herring={"spline_knots": (2002, 2003, 2005)}, phases=Phases(year_spline=1)),
    "effort": option(
        edit("seasons", HERRING_2002 + " and quarter == 1", effort=0.0, open=0.0),
        **everyone(effort=True),
    ),
    "creep by period": option(**everyone(effort=True, creep="by-period")),
    "creep by age": option(**everyone(effort=True, creep="by-age")),
    "zero catches replaced": option(
        edit("catches", HERRING_2002, number=0.0), Herring={"min_catch": 50.0}
    ),
    "power law": option(fleets=POWER_LAW),
    "recruitment curves": option(
        Cod={"recruitment": "beverton-holt", "first_recruitment_year": 2002},
        Herring={"recruitment": "hockey-stick", "last_recruitment_year": 2005},
        Sprat={"recruitment": "smooth-hockey-stick"},
    ),
    "recruitment covariate": option(
        edit("recruitment", HERRING_2002, used=0.0),
        Cod={"recruitment": "ricker-covariate"},
        Herring={"recruitment": "fixed-hockey-stick", "break_point": 5e4},
        Sprat={"recruitment": "ricker-fixed-covariate", "covariate_effect": 0.3},
    ),
    "known recruitment": option(
        edit("recruitment", HERRING_2002, known=2e6), known_recruitment=True
    ),
    **{
        f"{form} variances, least CV {cv}": option(**computed_variances(form, cv))
        for form in ("truncated", "penalised")
        for cv in (0.05, 0.5)
    },
    "uniform sizes": option(
        Cod={"size_preference": "uniform"}, Seal={"size_preference": "uniform-range"}
    ),
    "beta sizes": option(
        Cod={"size_preference": "beta"}, Seal={"size_preference": "unimodal-beta"}
    ),
    "adjusted sizes": option(phases=Phases(size_ratio_correction=2, prey_size_adjustment=2)),
    "size is length": option(size_model=1, **predators(max_prey_size_ratio=0.5)),
    "size model 3": option(size_model=3),
    "size model 4": option(size_model=4),
    "mean abundance": option(mean_abundance=True),
    "length keys": option(length_keys=True, size_model=5, ration="from-weight"),
    "length keys, rations by class": option(
        edit("rations", factor=0.2), length_keys=True, size_model=6, ration="from-length", Seal=None
    ),
    "mesh": option(**MESH),
    "mesh, not switched on": option(**MESH | {"phases": Phases()}),
    "rations from weight": option(ration="from-weight", Cod={"ration_multiplier_phase": 2}),
    "rations from length": option(ration="from-length", Seal={"ration_multiplier": 1.4}),
    "yearly overlap": option(yearly_overlap=True),
    "two areas": option(**TWO_AREAS),
    "two areas, cod in one": option(edit("predators", "area == 'South'", present=0.0), **TWO_AREAS),
    "seals with a prior": option(**uncertain_seals("prior", "by-age")),
    "seals counted": option(**uncertain_seals("observed", "one", estimate_variance=False)),
    "samples left out": option(edit("samples", "quarter == 2", included=0.0)),
    "prey sizes apart": option(Cod={"pool_prey_sizes": False, "precision_scale": 0.0}),
    "given precision": option(
        edit("samples", "predator == 'Seal' and quarter == 1", precision=-1.0),
        diet_likelihood="dirichlet-given",
    ),
    "capped precision": option(diet_likelihood="dirichlet-capped"),
    **{
        f"{likelihood} diets": option(diet_likelihood=likelihood, Seal={"precision_scale": 0.5})
        for likelihood in ("log-normal", "normal")
    },
    **{
        f"{likelihood} diets, precision not estimated": option(
            diet_likelihood=likelihood,
            Seal={"sample_precision": "one"},
            Cod={"sample_precision": "hauls"},
        )
        for likelihood in ("dirichlet", "log-normal", "normal")
    },
    "prey counts": option(
        prey_counts=True, Seal={"size_preference": "log-normal", "prey_count_weight": 0.1}
    ),
    "quirks": option(*QUIRKS, **QUIRKY),
    **{name: option(corrections=(name,)) for name in get_args(Correction)},
    "all corrections": option(corrections=get_args(Correction)),
}
# Options that act on different parts of the model share a sea, which saves time.
SEAS = [
    "weights + closed seasons + samples left out + dirichlet diets, precision not estimated",
    "single-species + spline + recruitment curves + truncated variances, least CV 0.05",
    "single-species + effort + penalised variances, least CV 0.05 + known recruitment",
    "diet-only + mean abundance + log-normal diets, precision not estimated",
    "annual step + uniform sizes + normal diets, precision not estimated",
    "fewer years + creep by period + yearly overlap + given precision",
    "stomachs after the last year + before 2020 + beta sizes + seals counted",
    "last year ends in quarter 2 + creep by age + adjusted sizes + capped precision",
    "last year ends in quarter 3 + power law + size is length + log-normal diets",
    "oldest age not in the catch + size model 3 + rations from length + mesh, not switched on",
    "zero catches replaced + size model 4 + rations from weight + seals with a prior + prey counts",
    "mean abundance + recruitment covariate + prey sizes apart + normal diets",
    "length keys + mesh + truncated variances, least CV 0.5",
    "length keys, rations by class + mean abundance",
    "two areas + length keys + penalised variances, least CV 0.5",
    "two areas, cod in one + mean abundance + yearly overlap",
    "quirks",
    "quirks + survey-zeros + diet-rescaling + diet-floor + mean-f",
    "quirks + other-food-share + harmless-predation + small-catches + survey-double-count",
    "quirks + all corrections + log-normal diets",
]


def build(name):
    """The toy sea with all the options of a name."""
    edits, changes = [], {}
    for part in name.split(" + "):
        edits += OPTIONS[part][0]
        for key, value in OPTIONS[part][1].items():
            if isinstance(value, dict):
                value = changes.get(key, {}) | value
            elif key == "corrections":
                value += changes.get(key, ())
            else:
                assert key not in changes, f"{name} sets {key} twice"
            changes[key] = value
    return toy_sea(toy_options(**changes), *edits)


@cache
def case(name):
    """A run, its model, and parameters that are all different and far from an optimum."""
    run = build(name)
    model = Model(run)
    table = model.parameters.copy()
    block, species = table["block"], table["species"]
    # The break points lie among the spawning biomasses, so that both arms count.
    for stock, ssb in (("Herring", 5e4), ("Sprat", 7e3)):
        if "hockey" in run.options.species[run.options.names.index(stock)].stock.recruitment:
            table.loc[(block == "SSB_R_beta_ini") & (species == stock), "value"] = np.log(ssb)
    noise = np.random.default_rng(2).uniform(-1, 1, len(table))
    value, is_log = table["value"], block.isin(["SSB_R_alfa", "SSB_R_beta_ini"])
    moved = np.where(value == 0, 0.3 * noise, value * (1 + np.where(is_log, 0.01, 0.2) * noise))
    table["value"] = np.where(table["phase"] > 0, moved.clip(table["lower"], table["upper"]), value)
    return run, model, table


@pytest.mark.parametrize("name", SEAS)
def test_the_kernels_agree_with_the_twin(name):
    run, model, parameters = case(name)
    options, fit, plain = run.options, model.evaluate(parameters), twin_at(run, parameters)

    states = fit.states[fit.states["species"].isin(STOCKS)]
    states = states[states["year"] <= options.model_years[-1]]
    cell = (
        states["species"].map(options.names.index).to_numpy(int),
        states["year"] - options.model_years[0],
        states["quarter"] - 1,
        states["age"] - options.first_age,
    )
    for column in ("f", "m2", "n") if options.mode == "multispecies" else ("f", "n"):
        assert_allclose(states[column], getattr(plain, column)[cell], rtol=1e-9, err_msg=column)
    components = fit.likelihood.set_index(["species", "component"])["value"]
    fitted = ["diet"] if options.mode == "diet-only" else plain.components
    for component in fitted:
        found = [components.get((species, component), 0) for species in options.names]
        assert_allclose(found, plain.components[component], 1e-9, 1e-10, err_msg=component)
    assert fit.objective == pytest.approx(plain.objective, rel=1e-10)


@pytest.mark.parametrize("name", SEAS)
def test_the_gradient_agrees_with_finite_differences_in_every_block(name):
    _, model, parameters = case(name)
    assert_finite_differences(model, parameters)


def test_every_block_has_a_gradient_in_some_sea():
    tested = set()
    for name in SEAS:
        _, model, parameters = case(name)
        _, gradient = model.objective(parameters["value"].to_numpy())
        tested |= set(parameters["block"][(parameters["phase"] > 0) & (gradient != 0)])
    assert tested == set(BLOCKS)


def test_every_option_is_in_some_sea():
    assert {part for name in SEAS for part in name.split(" + ")} == set(OPTIONS)
