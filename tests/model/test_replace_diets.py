import numpy as np
import pytest
from numpy.testing import assert_allclose

import sms
from sms import InputError, InputWarning
from sms.diet import compile_diet, read_rules
from sms.examples.stomachs import RULES, example_run, simulate_stomachs, true_diets


@pytest.fixture(scope="module")
def run():
    return example_run(years=8)


@pytest.fixture(scope="module")
def diet(run):
    stomachs = simulate_stomachs(true_diets(run), hauls=10)
    return compile_diet(stomachs, read_rules(RULES)).for_model().assign(alpha0=7.0)


def of(run, table, predator="Cod"):
    rows = run.tables[table]
    return rows[rows["predator"] == predator].reset_index(drop=True)


def test_only_the_chosen_predators_shares_and_precision_change(run, diet):
    new = sms.replace_diets(run, diet, ["cod"])

    for other in ("Seal", "Whiting"):
        assert of(new, "stomachs", other).equals(of(run, "stomachs", other))
    assert_allclose(
        sorted(of(new, "stomachs")["share"]), sorted(diet.query("predator == 'Cod'")["proportion"])
    )
    assert of(new, "samples")["length"].equals(of(run, "samples")["length"])
    assert set(of(new, "samples")["precision"]) == {7}
    fish = of(new, "stomachs").query("prey != 'Other food'")
    sizes = ["prey", "length_class", "weight", "length"]
    assert len(fish[sizes].merge(of(run, "stomachs")[sizes].drop_duplicates())) == len(fish)


def test_a_missing_alpha0_is_refused_unless_the_runs_is_kept(run, diet):
    without = diet.assign(alpha0=np.nan)

    kept = sms.replace_diets(run, without, keep_precision=True)

    assert set(kept.tables["samples"]["precision"]) == {40}
    with pytest.raises(InputError, match=r"needs alpha0.*--replicates"):
        sms.replace_diets(run, without)


def test_samples_without_a_new_diet_are_named_or_kept(run, diet):
    first = diet[diet["year"] == 1991]

    with pytest.warns(InputWarning, match="20 samples of the run have no compiled diet"):
        assert len(of(sms.replace_diets(run, first, "Cod"), "samples")) == 20
    assert len(of(sms.replace_diets(run, first, "Cod", keep_other_years=True), "samples")) == 40


def without_sprat(run, table, column):
    rows, stomachs = run.tables[table], run.tables["stomachs"]
    tables = {
        "stomachs": stomachs[stomachs["prey"] != "Sprat"],
        table: rows[rows[column] != "Sprat"],
    }
    return run.with_tables(**tables)


def test_a_cell_without_a_weight_is_named_or_gets_one_from_its_length(run, diet):
    lacking = without_sprat(run, "stomachs", "prey")

    with pytest.raises(InputError, match=r"no prey weight for \d+ cells.*Sprat of \d+ mm in 1991"):
        sms.replace_diets(lacking, diet)
    with pytest.warns(InputWarning, match="midpoint"):
        new = sms.replace_diets(lacking, diet, new_cells="length-weight")

    found, true = (of(r, "stomachs").query("prey == 'Sprat'") for r in (new, run))
    both = found.merge(true, on="length_class")
    assert_allclose(both["weight_x"], both["weight_y"], rtol=5e-4)  # the run has four digits


def test_a_cell_without_a_key_is_named_or_counted_as_other_food(run, diet):
    lacking = without_sprat(run, "stomach_keys", "species")

    with pytest.raises(InputError, match="no age-length key"):
        sms.replace_diets(lacking, diet)
    with pytest.warns(InputWarning, match="count as other food"):
        new = of(sms.replace_diets(lacking, diet, new_cells="other-food"), "stomachs")

    assert "Sprat" not in set(new["prey"])
    assert_allclose(new.groupby(["year", "quarter", "size_class"])["share"].sum(), 1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.assign(prey_class=d["prey_class"] + 1), "size classes differ"),
        (lambda d: d.replace({"Sprat": "Spratt"}), "no prey 'Spratt'.*Did you mean 'Sprat'"),
        (lambda d: d.assign(year=d["year"] - 50), "outside the run's"),
        (lambda d: d.iloc[[0, 0]], "a cell twice"),
        (lambda d: d[d["predator"] != "Cod"], "no predator 'Cod'"),
        (lambda d: d.drop(columns="prey_class"), "for_model"),
    ],
)
def test_a_diet_that_does_not_fit_the_run_is_refused(run, diet, change, message):
    with pytest.raises(InputError, match=message):
        sms.replace_diets(run, change(diet), ["Cod"])


def test_size_pairs_are_the_fish_cells_above_the_least_share(run):
    fish = run.tables["stomachs"].query("prey != 'Other food' and share > 1e-4")

    pairs = sms.size_pairs(run)

    assert_allclose(pairs["prey_kg"], fish["weight"])
    assert_allclose(pairs.query("predator == 'Cod'")["predator_kg"].max(), 1e-8 * 900**3)
