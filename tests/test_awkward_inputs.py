"""Mistakes and awkward inputs that users of assessment programs have reported.

These are the cases that the tests of each model do not have already.
"""

import json
import shutil
from dataclasses import replace

import pytest
from numpy.testing import assert_allclose

import sms
from sms import InputError
from sms.advice import forecast
from sms.assessment import selectivity
from sms.examples import simulate_domed_stock
from tests.assessment import toy


@pytest.fixture(scope="module")
def fit(small_fit):
    return sms.Fit.load(small_fit)


@pytest.fixture(scope="module")
def domed():
    return simulate_domed_stock(years=10)[0]


def test_sms_fits_each_survey_on_its_own_ages(fit):
    rows = fit.residuals.query("data == 'survey' and species == 'Cod'")

    ages = {fleet: sorted(set(own["age"])) for fleet, own in rows.groupby("fleet")}

    assert ages == {"Summer survey": [0, 1, 2, 3, 4], "Winter survey": [1, 2, 3, 4, 5]}


def test_sms_takes_the_ages_of_mean_f_from_its_option_file(fit, tmp_path):
    run = fit.run.with_options(corrections=("mean-f",)).with_species("Cod", mean_f_ages=(5, 6))
    sms.write_run(run, tmp_path / "run")

    result = sms.Model(sms.read_run(tmp_path / "run")).evaluate(fit.parameters)

    f = result.states.query("species == 'Cod' and 5 <= age <= 6").groupby("year")["f"].sum() / 2
    assert_allclose(result.summary.query("species == 'Cod'")["mean_f"], f)


def test_sms_counts_the_zeros_of_a_survey_and_can_leave_them_out(fit):
    surveys = fit.run.tables["surveys"]
    surveys.loc[surveys.index[:3], "value"] = 0.0
    run = fit.run.with_tables(surveys=surveys)

    published = sms.Model(run).evaluate(fit.parameters)
    corrected = sms.Model(run.with_options(corrections=("survey-zeros",))).evaluate(fit.parameters)

    assert published.quirks.set_index("name")["count"]["survey-zeros"] == 3
    assert len(corrected.residuals) == len(fit.residuals) - 3


def test_the_selectivity_model_counts_the_zeros_of_a_survey(domed):
    surveys = domed.surveys.copy()
    surveys.loc[surveys.index[:3], "index"] = 0.0

    model = selectivity.Model(replace(domed, surveys=surveys))

    assert f"3 of {len(surveys)}" in " ".join(model._omissions())


def test_m_with_years_and_ages_swapped_is_refused_with_both_shapes(fit, tmp_path):
    with pytest.raises(InputError, match="rows 0-8 and columns 1991-2002, but years 2000-2019"):
        toy.read(tmp_path).with_mortality(fit.natural_mortality("Cod").T)


@pytest.mark.parametrize("corner", ["age", "year"])
def test_catches_with_years_and_ages_swapped_are_refused(domed, tmp_path, corner):
    selectivity.write_inputs(domed, tmp_path)
    domed.catches.T.rename_axis(corner).to_csv(tmp_path / "catch_numbers.csv")

    with pytest.raises(InputError, match=r"catch_numbers\.csv"):
        selectivity.read_inputs(tmp_path)


def test_a_fit_saved_by_an_older_version_loads(fit, small_fit, tmp_path):
    file = shutil.copytree(small_fit, tmp_path / "fit") / "fit.json"
    manifest = json.loads(file.read_bytes()) | {"package_version": "0.0.1"}
    for table in manifest["tables"].values():
        del table["checksums"]
    file.write_text(json.dumps(manifest))

    assert sms.Fit.load(file.parent).summary.equals(fit.summary)


def test_a_multispecies_forecast_repeats_from_its_stored_seed_and_generator(fit, tmp_path):
    first = forecast(fit, years=2, replicates=5, seed=11)
    first.save(tmp_path / "out")
    stored = json.loads((tmp_path / "out" / "fit.json").read_bytes())["settings"]

    again = forecast(fit, years=2, replicates=5, seed=stored["seed"])

    assert "PCG64" in stored["generator"]
    assert again.summary.equals(first.summary)
