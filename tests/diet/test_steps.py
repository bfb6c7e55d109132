import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from pytest import approx

from sms.diet import Diet, allocate_prey, edit_diet, group_prey, population_mean
from tests.diet.toy import (
    CODES,
    RULES,
    cells,
    compiled,
    quietly,
    random_stomachs,
    sample,
    stomachs,
    toy_rules,
)

OTHER = ("OTH", 0)
EVACUATION = {
    "evacuation": [
        {"pred_name": "COD", "rho": 0.002, "lambda": 1.3, "delta": 0.08, "xi": -0.85}
        | {"alpha": 0.5, "k": 0.85}
    ],
    "temperature": [
        {"rectangle": name, "quarter": 1, "temp": temp} for name, temp in (("A", 6), ("B", 10))
    ],
    "energy_groups": [
        {"species_group": name, "first": CODES[name], "last": CODES[name]}
        for name in ("Herring", "Crab")
    ],
    "energy": [
        dict(zip(("species_group", "quarter", "lower", "upper", "e", "armer"), row, strict=True))
        for row in [
            ("Herring", 1, 0, 99, 4, 1),
            ("Herring", 1, 100, 500, 7, 1),
            ("Crab", 1, 0, 500, 5, 0.3),
        ]
    ],
}


def grouped(table, **changes):
    return quietly(group_prey, table, toy_rules(**changes))


def allocated(*samples):
    return cells(allocate_prey(grouped(stomachs(*samples)), toy_rules()), "weight")


@pytest.mark.parametrize("correction", ["none", "divide", "multiply", "ration"])
def test_each_correction_follows_the_evacuation_equations(correction):
    table = stomachs(sample(("Herring", 120, 30), ("Crab", 20, 10), n_food=4, n_empty=1))
    weight = np.array([30, 10])
    rate = 0.002 * np.array([1, 0.3]) * 40**1.3 * np.exp(0.08 * 6) * ((7 * 30 + 50) / 40) ** -0.85
    ration = 2190 * rate * weight / 40 * 0.85 * (5 / 4) ** -0.5 * (40 / 5) ** 0.5
    expected = {
        "none": weight,
        "divide": weight / rate,
        "multiply": weight * rate,
        "ration": ration,
    }
    rules = {"correction": correction, "tables": RULES["tables"] | EVACUATION}

    found, diet = cells(grouped(table, **rules), "weight"), compiled(table, **rules)

    assert_allclose([found["HER", 100], found[OTHER]], expected[correction], rtol=1e-12)
    assert diet.rations["ration"].item() == approx(ration.sum())
    assert diet.strata["ration"].item() == approx(ration.sum())


def test_an_unknown_length_and_temperature_take_the_means_of_their_tables():
    table = stomachs(sample(("Herring", None, 9), rectangle="Z"))
    energy = (50 * 4 + 101 * 7) / 151  # 50-99 and 100-200 mm

    diet = compiled(table, tables=RULES["tables"] | EVACUATION)

    # A single stomach has K = 1.
    expected = 2190 * 0.002 * 40**1.3 * np.exp(0.08 * 8) * energy**-0.85 * 9**0.5
    assert diet.rations["ration"].item() == approx(expected)


def test_a_class_holds_its_lower_bound_and_small_prey_are_other_food():
    prey = [("Herring", 100, 1), ("Herring", 99, 2), ("Herring", 49, 4), ("Herring", 9999, 8)]

    table = grouped(stomachs(sample(*prey, pred_l=None, pred_ll=250, pred_lu=350)))

    assert cells(table, "weight") == {("HER", 100): 1, ("HER", 50): 2, OTHER: 4, ("HER", 0): 8}
    assert set(table["predator_class_mm"]) == {300}


def test_fish_recorded_singly_are_raised_together_for_regurgitation():
    fed = sample(("Crab", 9, 6), sample_id=1, haul=1)
    sick = sample(("Crab", 9, 0), sample_id=1, haul=1, fish_id=2, n_food=0, n_regur=1)
    all_sick = sample(("Crab", 9, 0), n_food=0, n_regur=3)

    table = grouped(stomachs(fed, sick, all_sick))

    assert table[["n_stomachs", "weight"]].to_numpy().tolist() == [[2, 12]]


def test_a_family_goes_first_to_its_own_sample_and_class():
    own = sample(("Clupeidae", 100, 8), ("Herring", 100, 3), ("Sprat", 100, 1), ("Sprat", 50, 5))

    found = allocated(own, sample(("Sprat", 100, 100)))

    assert found == {("HER", 100): 9, ("SPR", 100): 103, ("SPR", 50): 5}


def test_a_family_takes_the_class_of_donors_in_its_rectangle():
    donors = sample(("Herring", 150, 3), ("Sprat", 50, 1))
    elsewhere = sample(("Sprat", 100, 1), rectangle="B")

    found = allocated(sample(("Clupeidae", 100, 8)), donors, elsewhere)

    assert found == {("HER", 150): 9, ("SPR", 50): 3, ("SPR", 100): 1}


def test_what_finds_no_donor_becomes_other_food():
    found = allocated(sample(("Clupeidae", 100, 8)), sample(("Herring", None, 2), area=2))

    assert found == {OTHER: 10}


def test_unknown_sizes_follow_their_area_and_then_all_areas():
    north = sample(("Herring", None, 4), ("Herring", 100, 1))
    south = sample(("Herring", 150, 15), area=2, rectangle="B")
    east = sample(("Herring", None, 8), area=3, rectangle="C")

    assert allocated(north, south, east) == {("HER", 100): 5 + 2, ("HER", 150): 15 + 6}


def test_the_mean_weighs_stomachs_then_catch_rates_then_areas():
    table = stomachs(
        sample(("Crab", 9, 6), n_food=2, pred_cpue=2),
        sample(("Crab", 9, 0), n_food=0, n_empty=1, pred_cpue=6),
        sample(("Crab", 9, 7), rectangle="B", pred_cpue=9),
        sample(("Crab", 9, 1), rectangle="C", area=2),
        sample(("Crab", 9, 1000), rectangle="D", area=3),
    )
    weights = [{"area": 1, "weight": 3}, {"area": 2, "weight": 1}]

    diet = compiled(table, predators=[RULES["predators"][0] | {"area_weights": weights}])

    first_area = (2 * 6 / 3 + 3 * 7) / (2 + 3)
    assert diet.strata["mean_weight"].item() == approx((3 * first_area + 1) / 4)
    assert diet.strata["n_stomachs"].item() == 5


def test_edits_move_and_delete_and_a_gap_is_filled():
    prey = [("Herring", 50, 1), ("Herring", 150, 3), ("Herring", 500, 2), ("Sprat", 50, 4)]
    table = stomachs(sample(*prey, ("Sprat", 100, 99)), sample(("Crab", 9, 1), quarter=2))
    edits = [
        {"action": "to-other-food", "prey_above_predator": True},
        {"action": "delete-cell", "prey": ["spr"], "prey_from": 100},
        {"action": "delete-stratum", "quarters": [2]},
    ]

    diet = compiled(table, edits=edits).table

    shares = {OTHER: 0.2, ("HER", 50): 0.1, ("HER", 100): 1e-6, ("HER", 150): 0.3, ("SPR", 50): 0.4}
    assert cells(diet) == approx({cell: p / 1.000001 for cell, p in shares.items()}, rel=1e-12)
    assert cells(diet, "filled") == {("HER", 100): 1}


@pytest.mark.parametrize("seed", range(2))
def test_allocation_conserves_each_samples_weight_and_the_steps_give_the_compiled_diet(seed):
    table, rules = random_stomachs(seed), toy_rules()

    before = grouped(table)
    after = allocate_prey(before, rules)

    totals = [each.groupby("sample")["weight"].sum() for each in (before, after)]
    assert_allclose(*totals, rtol=1e-12)
    assert set(after["prey"]) == {"HER", "SPR", "OTH"}
    stepwise = edit_diet(population_mean(after, rules), rules)
    assert_frame_equal(stepwise, compiled(table).table[stepwise.columns], rtol=1e-12)


def test_the_order_of_the_rows_changes_no_digit():
    table = random_stomachs(4)
    rules = {"correction": "divide", "tables": RULES["tables"] | EVACUATION}

    one, other = (compiled(t, **rules) for t in (table, table.sample(frac=1, random_state=1)))

    for name in ("table", "strata", "account", "rations"):
        assert_frame_equal(getattr(one, name), getattr(other, name), check_exact=True)


def test_the_account_has_every_record_and_gram():
    table = random_stomachs(5)
    rules = {"areas": [0, 1, 2], "edits": [{"action": "delete-stratum", "predator_below": 300}]}

    diet = compiled(table, **rules)

    counts = table["n_food"] + table["n_regur"]
    kept = table[(table["area"] < 3) & (table["pred_l"] > 300) & (table["n_food"] > 0)]
    sums = diet.account.groupby("effect")[["records", "stomachs"]].sum()
    assert sums.loc["read", "records"] == len(table)
    assert sums.loc["read", "records"] - sums.loc["dropped", "records"] == len(kept)
    stomachs_left = sums.loc["read", "stomachs"] - sums.loc["dropped", "stomachs"]
    assert stomachs_left == diet.strata["n_stomachs"].sum()
    raised = (kept["prey_w"] * counts / kept["n_food"]).sum()
    assert diet.account["remaining"].iloc[-1] == approx(raised)


def test_saved_diets_load_as_they_were(tmp_path):
    diet = compiled(random_stomachs(6))

    diet.save(tmp_path / "diet")

    loaded = Diet.load(tmp_path / "diet")
    assert_frame_equal(loaded.table, diet.table, check_exact=True)
    assert loaded.rules == diet.rules
