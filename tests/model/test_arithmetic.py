"""The compiled model and its twin, both held to sums that a reader can do by hand."""

from functools import cache
from math import exp, lgamma, log

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sms.model import Model
from sms.model.inputs.options import Fleet
from tests.model.toy_sea import choose, edit, toy_options, toy_sea, twin_at

SURVEY = {"first_age": 1, "last_age": 1, "last_catchability_age": 1, "variance_ages": (1,)}
SPRAT = {
    "first_fished_age": 1,
    "last_selectivity_age": 1,
    "season_effect_ages": (1,),
    "catch_variance_ages": (1,),
}
# Two years of four quarters. Every cell has a catch of 100, and age 0 has two quarters.
SCALE = exp(1) * 100 * (2 + 4 + 4)
N0, N1, N2 = 5000.0, 1000.0, 500.0  # recruits, and ages 1 and 2 at the start
F, M, M1 = 0.25, 0.2, 0.1  # each quarter
SURVIVAL = exp(-F - M)


def pond(*edits, start=0.0, end=0.0, sprat=None, mode="single-species", **changes):
    """Sprat of 0.2 kg, surveyed once at age 1."""
    fleet = Fleet(species="Sprat", name="Survey", quarter=1, start=start, end=end, **SURVEY)
    species = {"Cod": None, "Herring": None, "Sprat": SPRAT | (sprat or {})}
    return toy_sea(
        toy_options(2, fleets=(fleet,), mode=mode, **species, **changes),
        edit("biology", "species == 'Sprat'", m=M, weight=0.2, maturity=0.5),
        edit("catches", number=100.0),
        edit("surveys", value=np.nan),
        edit("surveys", "year == 2001", value=800.0, effort=2.0),
        *edits,
    )


def seal_pond(*edits, other_share=0.4, **changes):
    """Ten seals of 50 kg eat 10 kg each, from 300 t of sprat and 700 t of other food.

    One sample counts. It has 60 % sprat in four length classes, and its other food. Whatever is
    missing from 100 % lies in a fifth class, which no sprat has and which is dropped.
    """
    return pond(
        edit("biology", "species == 'Sprat'", m1=M1, share_in_area=1.0),
        edit("biology", "species == 'Seal'", abundance=0.0, weight=50.0),
        edit("biology", "species == 'Seal' and age == 1", abundance=10.0),
        edit("feeding", "species == 'Seal'", ration=10.0),
        edit("predators", other_food=700.0),
        edit("overlap", value=1.0),
        edit("samples", "quarter != 1 or size_class != 1", included=0.0),
        # The size ratios in the stomachs run from 17 / 0.2 to 34 / 0.1, so 50 / 0.2 is among them.
        edit("stomachs", "prey == 'Sprat' and size_class == 1", weight=0.2, share=0.15),
        edit("stomachs", "prey == 'Sprat' and size_class == 2", weight=0.1),
        edit("stomachs", "prey != 'Sprat'", share=other_share),
        edit("stomachs", "length_class == 5", share=0.4 - other_share, type=3.0),
        edit("stomachs", hauls=11.0),
        edit("stomach_keys", "quarter == 1 and age == 2", proportion=0.5),
        edit("stomach_keys", "quarter == 1 and length_class == 5", proportion=0.0),
        *edits,
        mode="multispecies",
        **changes,
    )


class Outcome:
    """The compiled model's answers, each checked against the twin's as it is asked for."""

    def __init__(self, run, scale=SCALE, **blocks):
        model = Model(run)
        values = {
            "log_rec": log(N0 / scale),
            "log_rec_older": np.log([N1 / scale, N2 / scale]),
            "catch_s2_ini": 0.5,
            "qq_ini": 0.3,
            "qq_s2_ini": 0.25,
            "SSB_R_alfa": log(4000),
            "SSB_R_s2_ini": 0.4,
        }
        values = {block: v for block, v in (values | blocks).items() if v is not None}
        parameters = choose(model.parameters, **values)
        self.fit, self.twin = model.evaluate(parameters), twin_at(run, parameters)
        self.names = run.options.names

    def sprat(self, column, year, quarter, age):
        cells = self.fit.states.set_index(["species", "year", "quarter", "age"])
        value = cells.loc[("Sprat", year, quarter, age), column]
        plain = getattr(self.twin, column)[-1, year - 2001, quarter - 1, age]
        assert_allclose(plain, value, rtol=1e-11)
        return value

    def term(self, component, species="Sprat"):
        value = self.fit.likelihood.set_index(["species", "component"])["value"][species, component]
        assert_allclose(self.twin.components[component][self.names.index(species)], value, 1e-11)
        return value


@cache
def plain_pond():
    return Outcome(pond())


@cache
def plain_seal_pond():
    return Outcome(seal_pond())


def close(value):
    return pytest.approx(value, rel=1e-10)


def normal(residual, variance):
    return 0.5 * log(variance) + residual**2 / (2 * variance)


def mean_numbers(n, z):
    return n * (1 - exp(-z)) / z


def test_fish_die_exponentially_and_grow_older_at_new_year():
    sea = plain_pond()
    assert sea.sprat("n", 2001, 2, 1) == close(N1 * SURVIVAL)
    assert sea.sprat("n", 2002, 1, 2) == close(N1 * SURVIVAL**4)


def test_recruits_enter_in_their_quarter_and_are_not_fished():
    sea = plain_pond()
    assert sea.sprat("n", 2001, 3, 0) == close(N0)
    assert sea.sprat("n", 2002, 1, 1) == close(N0 * exp(-2 * M))


def test_a_plus_group_keeps_its_survivors():
    sea = Outcome(pond(sprat={"plus_group": True}))
    assert sea.sprat("n", 2002, 1, 2) == close((N1 + N2) * SURVIVAL**4)


def test_f_is_the_product_of_year_age_and_season_effects():
    sea = Outcome(pond(), F_y_ini=1.5, log_F_a_ini=log(0.8), F_q_ini=[0.1, 0.2, 0.3])
    assert sea.sprat("f", 2001, 2, 1) == close(1 * 0.8 * 0.2)
    assert sea.sprat("f", 2002, 3, 2) == close(1.5 * 0.8 * 0.3)
    assert sea.sprat("f", 2002, 4, 1) == close(1.5 * 0.8 / 4)


@pytest.mark.parametrize(("version", "f"), [(2019, F), (2020, 0.0)])
def test_a_closed_middle_season_kept_its_f_before_2020(version, f):
    run = pond(edit("fished_ages", "quarter == 2", open=0.0), sms_version=version)
    assert Outcome(run).sprat("f", 2001, 2, 1) == close(f)


COHORTS = (N1, N2, N0 * exp(-2 * M), N1 * SURVIVAL**4)  # ages 1 and 2 as each year starts


def catch_terms():
    catches = [F * mean_numbers(n * SURVIVAL**q, F + M) for n in COHORTS for q in range(4)]
    return [normal(log(100 / catch), 0.5) for catch in catches]


def test_seasonal_catches_are_log_normal_around_baranov():
    assert plain_pond().term("catch") == close(sum(catch_terms()))


def test_annual_catches_are_compared_with_the_sum_of_the_seasons():
    run = pond(edit("season_effects", value=F), sprat={"annual_catches": True})
    catches = [F * mean_numbers(n, F + M) * sum(SURVIVAL**q for q in range(4)) for n in COHORTS]
    expected = sum(normal(log(400 / catch), 0.5) for catch in catches)
    # An annual catch of age 0 also counts the two quarters before recruitment.
    assert Outcome(run, scale=exp(1) * 1200).term("catch") == close(expected)


@pytest.mark.parametrize(
    ("catch", "changes", "counted_as"),
    [
        (0.0, {}, None),
        (0.5, {}, None),
        (0.5, {"corrections": ("small-catches",)}, 0.5),
        (0.0, {"corrections": ("small-catches",)}, None),
        (0.0, {"sprat": {"min_catch": 7.0}}, 7.0),
    ],
)
def test_zero_and_tiny_catches(catch, changes, counted_as):
    first = "year == 2001 and quarter == 1 and age == 1"
    run = pond(edit("catches", first, number=catch), **changes)
    expected = sum(catch_terms()[1:])
    if counted_as:
        expected += normal(log(counted_as / (F * mean_numbers(N1, F + M))), 0.5)
    assert Outcome(run, scale=exp(1) * (1900 + catch) / 2).term("catch") == close(expected)


@pytest.mark.parametrize(
    ("start", "end", "seen"),
    [
        (0.0, 0.0, N1),
        (1.0, 1.0, N1 * SURVIVAL),
        (0.5, 0.5, N1 * SURVIVAL**0.5),
        (0.0, 1.0, mean_numbers(N1, F + M)),
        (0.2, 0.7, mean_numbers(N1 * SURVIVAL**0.2, 0.5 * (F + M))),
    ],
)
def test_a_survey_sees_the_mean_numbers_while_it_works(start, end, seen):
    expected = normal(log(800 / 2) - log(0.3 * seen), 0.25)
    assert Outcome(pond(start=start, end=end)).term("survey") == close(expected)


def test_a_survey_on_the_first_day_after_the_last_year_sees_the_survivors():
    run = pond(edit("surveys", "year == 2003", value=1000.0, effort=1.0))
    added = normal(log(1000) - log(0.3 * N0 * exp(-2 * M)), 0.25)
    assert Outcome(run).term("survey") == close(plain_pond().term("survey") + added)


@pytest.mark.parametrize("corrections", [(), ("survey-zeros",)])
def test_a_survey_zero_becomes_the_smallest_value_unless_corrected(corrections):
    run = pond(edit("surveys", "year == 2002", value=0.0, effort=4.0), corrections=corrections)
    added = 0 if corrections else normal(log(800 / 4) - log(0.3 * N0 * exp(-2 * M)), 0.25)
    assert Outcome(run).term("survey") == close(plain_pond().term("survey") + added)


SSB = np.array([N1 + N2, COHORTS[2] + COHORTS[3]]) * 0.2 * 0.5  # 150 t and about 352 t


@pytest.mark.parametrize(
    ("form", "blocks", "recruits"),
    [
        ("geometric-mean", {}, [4000, 4000]),
        ("ricker", {"SSB_R_alfa": 30, "SSB_R_beta_ini": 20}, 30 * SSB * np.exp(-0.002 * SSB)),
        ("beverton-holt", {"SSB_R_alfa": 30, "SSB_R_beta_ini": 20}, 30 * SSB / (1 + 0.002 * SSB)),
        ("fixed-hockey-stick", {"SSB_R_alfa": log(20)}, [20 * 150, 20 * 200]),
        ("hockey-stick", {"SSB_R_alfa": log(20), "SSB_R_beta_ini": log(200)}, [20 * 150, 20 * 200]),
        (
            "smooth-hockey-stick",
            {"SSB_R_alfa": log(20), "SSB_R_beta_ini": log(200)},
            [20 * (150 - 50**2 / 400), 20 * 200],
        ),
    ],
)
def test_recruits_are_log_normal_around_their_curve(form, blocks, recruits):
    break_point = 200.0 if form == "fixed-hockey-stick" else None
    sea = Outcome(pond(sprat={"recruitment": form, "break_point": break_point}), **blocks)
    assert sea.term("recruitment") == close(sum(normal(log(N0 / r), 0.4) for r in recruits))


def test_the_objective_weights_its_components():
    sea = Outcome(
        pond(sprat={"catch_weight": 2.0, "survey_weight": 3.0, "recruitment_weight": 0.1})
    )
    expected = 2 * sea.term("catch") + 3 * sea.term("survey") + 0.1 * sea.term("recruitment")
    assert sea.fit.objective == close(expected)
    assert sea.twin.objective == close(expected)


def test_prey_lose_what_the_predator_takes_from_them():
    # 100 t of demand; 300 t of sprat and 700 t of other food, equally suitable.
    sea = plain_seal_pond()
    eaten = 0.2 * (N1 * sea.sprat("m2", 2001, 1, 1) + N2 * sea.sprat("m2", 2001, 1, 2))
    assert eaten == close(100 * 300 / (300 + 700))
    assert sea.sprat("n", 2001, 2, 1) == close(N1 * exp(-F - M1 - 0.1))


def test_vulnerability_weights_the_prey_against_other_food():
    sea = Outcome(seal_pond(), vulnera=3.0)
    assert sea.sprat("m2", 2001, 1, 1) == close(100 * 3 / (3 * 300 + 700))


def test_only_the_share_in_the_area_is_food_but_the_rate_applies_to_all():
    run = seal_pond(edit("biology", "species == 'Sprat'", share_in_area=0.5))
    assert Outcome(run).sprat("m2", 2001, 1, 1) == close(100 / (150 + 700))


def test_prey_outside_the_observed_size_ratios_are_safe():
    sea = Outcome(seal_pond(edit("biology", "species == 'Sprat' and age == 2", weight=2.0)))
    assert sea.sprat("m2", 2001, 1, 2) == 0
    assert sea.sprat("m2", 2001, 1, 1) == close(100 / (200 + 700))


def test_a_log_normal_preference_falls_off_from_the_preferred_ratio():
    run = seal_pond(Seal={"size_preference": "log-normal"})
    sea = Outcome(run, init_pref_size_ratio=log(250) - 1, var_size_ratio_ini=2.0)
    liking = exp(-1 / (2 * 2.0))
    assert sea.sprat("m2", 2001, 1, 1) == close(100 * liking / (300 * liking + 700))


def test_with_mean_abundance_m2_is_its_own_fixed_point():
    m2 = Outcome(seal_pond(mean_abundance=True)).sprat("m2", 2001, 1, 1)
    assert m2 == close(100 / (mean_numbers(300, F + M1 + m2) + 700))


@pytest.mark.parametrize(
    ("corrections", "z"), [((), F + M), (("harmless-predation",), F + M1 + 0.1)]
)
def test_a_species_without_the_prey_flag_is_eaten_but_does_not_die_of_it(corrections, z):
    sea = Outcome(seal_pond(sprat={"prey": False}, corrections=corrections))
    assert sea.sprat("m2", 2001, 1, 1) == close(0.1)
    assert sea.sprat("n", 2001, 2, 1) == close(N1 * exp(-z))


def dirichlet(log_sprat, log_other):
    # Eleven hauls give a precision of 10, which the expected diet splits into 3 and 7.
    return lgamma(3) + lgamma(7) - lgamma(10) - (3 - 1) * log_sprat - (7 - 1) * log_other


def test_a_stomach_is_dirichlet_around_the_available_food():
    assert plain_seal_pond().term("diet", "Seal") == close(dirichlet(log(0.6), log(0.4)))


@pytest.mark.parametrize(
    ("other", "corrections", "logs"),
    [
        (0.2, (), (log(0.6), log(0.2))),
        (0.2, ("diet-rescaling",), (log(0.75), log(0.25))),
        (1e-6, (), (log(0.6), 0.0)),
        (1e-6, ("other-food-share",), (log(0.6), log(1e-6))),
        (0.0, ("other-food-share",), (log(0.6), log(1e-12))),
    ],
)
def test_shares_are_taken_as_they_are_unless_corrected(other, corrections, logs):
    run = seal_pond(other_share=other, corrections=corrections)
    assert Outcome(run).term("diet", "Seal") == close(dirichlet(*logs))


@pytest.mark.parametrize("corrections", [(), ("diet-floor",)])
def test_a_vanishing_expected_share_is_raised_unless_corrected(corrections):
    run = seal_pond(edit("predators", other_food=1e10), corrections=corrections)
    true_share = 300 / (300 + 1e10)
    sprat, other = 10 * (true_share if corrections else 1e-6), 10 * (1 - true_share)
    expected = lgamma(sprat) + lgamma(other) - lgamma(10)
    expected -= (sprat - 1) * log(0.6) + (other - 1) * log(0.4)
    assert Outcome(run).term("diet", "Seal") == close(expected)


@pytest.mark.parametrize("corrections", [(), ("survey-double-count",)])
def test_with_a_truncated_variance_a_survey_counts_twice_unless_corrected(corrections):
    run = pond(survey_variance="truncated", min_survey_cv=0.5, corrections=corrections)
    sea = Outcome(run, qq_s2_ini=None)
    # A single residual has no spread, so the variance is at its floor of 0.25.
    residual = log(400 / (0.3 * N1))
    survey = normal(residual, 1.1 * 0.25) + 1e3 * 0.1 * 0.25
    survey += 0 if corrections else normal(residual, 0.25)
    expected = sea.term("catch") + survey + sea.term("recruitment")
    assert (sea.fit.objective, sea.twin.objective) == close((expected, expected))


@pytest.mark.parametrize("corrections", [(), ("mean-f",)])
def test_mean_f_weights_the_quarters_by_deaths_unless_corrected(corrections):
    f = np.array([0.6, 0.1, 0.1, F])
    fit = Outcome(pond(corrections=corrections), F_q_ini=f[:3]).fit
    alive = np.exp(-np.cumsum([0, *(f + M)]))
    caught = np.sum(f / (f + M) * -np.diff(alive))
    expected = f.sum() if corrections else (f + M).sum() * caught / (1 - alive[-1])
    assert fit.summary["mean_f"].iloc[0] == close(expected)
