"""The diets of the 2023 key run, from the raw stomachs."""

from types import SimpleNamespace

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sms
from keyrun_2023 import compare_corrections
from sms import diet as library
from sms.diet.prepare import CELL, STRATUM
from tests.diet.toy import cells, findings, quietly


@pytest.fixture(scope="module")
def sea(reference_data):
    folder = reference_data / "diet"
    return SimpleNamespace(
        folder=folder,
        tables=folder / "tables",
        rules=library.read_rules(compare_corrections.RULES),
        small=library.read_stomachs(folder / "cod_1991_q1_400mm.csv"),
        expected=lambda name: pd.read_csv(folder / "expected" / f"{name}.csv"),
    )


@pytest.fixture(scope="module")
def diet(sea):
    stomachs = library.read_stomachs(sea.folder / "north_sea_stomachs.csv.gz")
    return quietly(library.compile_diet, stomachs, sea.rules, sea.tables)


@pytest.mark.slow
def test_the_402_strata_agree_with_the_key_run_in_every_cell(sea, diet):
    published = sea.expected("key_run_diet").astype({"prey_class_mm": "Int64"})
    assert list(diet.table) == list(published)
    strata = published.groupby(STRATUM, as_index=False)["status"].first()
    comparable = strata[strata["status"].isin(["reproduced", "differs"])]
    assert diet.strata[STRATUM].to_numpy().tolist() == comparable[STRATUM].to_numpy().tolist()

    reproduced = strata.query("status == 'reproduced'")[STRATUM]
    ours, theirs = diet.table.merge(reproduced), published.merge(reproduced)
    both = ours.merge(theirs, how="outer", on=STRATUM + CELL)

    assert len(reproduced) == 402
    assert_allclose(both["proportion_x"], both["proportion_y"], rtol=0, atol=2e-6)
    assert both["filled_x"].equals(both["filled_y"])
    assert set(both.query("n_samples_x != n_samples_y")["predator"]) == {"MAC"}


@pytest.mark.slow
def test_the_files_faults_are_counted_and_every_stomach_is_accounted_for(diet):
    counts = findings(diet)
    sums = diet.account.groupby("effect")[["records", "stomachs"]].sum()

    assert counts["records with a code but no name"] == 277
    assert counts["records with prey_lu below prey_ll"] == 9
    assert counts["samples whose counts do not sum to n_tot"] == 2
    assert counts["records with a weight where n_food is 0"] == 196
    assert counts["records without an energy density"] == 23
    assert sums.loc["read"].tolist() == [166_784, 215_142]
    assert sums.loc["dropped", "stomachs"] + diet.strata["n_stomachs"].sum() == 215_142


@pytest.mark.parametrize("correction", ["divide", "none", "ration", "multiply"])
def test_the_stages_of_the_small_stratum(sea, correction):
    rules = sea.rules.with_changes(correction=correction)
    stages = sea.expected("cod_1991_q1_400mm_stages").query("correction == @correction")

    grouped = quietly(library.group_prey, sea.small, rules, sea.tables)
    mean = library.population_mean(library.allocate_prey(grouped, rules, sea.tables), rules)
    shares = library.edit_diet(mean, rules, sea.tables)

    for stage, found in {
        "grouped_total": cells(grouped, "weight"),
        "mean_per_stomach": cells(mean, "weight"),
        "proportion": cells(shares),
    }.items():
        assert found == pytest.approx(cells(stages[stages["stage"] == stage], "value"), rel=1e-10)


def test_alpha0_of_the_stored_replicates_and_of_new_ones(sea):
    stored = sea.expected("bootstrap_replicates").drop(columns="rep")

    new = quietly(library.compile_diet, sea.small, sea.rules, sea.tables, replicates=500, seed=1)

    assert library.fit_dirichlet(stored).sum() == pytest.approx(65.5554, abs=5e-5)
    assert new.strata["alpha0"].item() == pytest.approx(71.94, rel=0.2)  # the key run's own draws


def test_the_baltic_size_ranges(sea):
    found = library.size_ranges(sea.expected("baltic_size_pairs")).set_index("prey")

    published = [[2.9061, 0.7255, 5.9554, 0.6960, 479], [4.1949, 0.8772, 6.2433, 0.8006, 521]]
    assert_allclose(
        found.loc[["HER", "SPR"]].drop(columns="predator"), published, atol=5e-5, rtol=0
    )


@pytest.mark.slow
def test_the_recompiled_cod_diet_gives_the_reports_mortality(diet, north_sea_fit, reference_data):
    run = sms.replace_diets(north_sea_fit.run, diet.for_model(), ["Cod"], keep_precision=True)

    fit = sms.Model(run).fit(start=north_sea_fit, uncertainty=False)

    assert fit.converged
    old, new = north_sea_fit.run.tables, run.tables
    assert new["samples"].equals(old["samples"])
    assert not new["stomachs"]["share"].equals(old["stomachs"]["share"])
    both = pd.read_csv(reference_data / "published/wgsam-2023-table-5-14.csv").merge(
        fit.mortality, on=["species", "year", "age"]
    )
    assert len(both) == 3283
    assert_allclose(both["M_y"], both["M_x"], rtol=0, atol=0.002)
