from dataclasses import replace

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import sms
from sms.assessment.selectivity import Model, write_inputs
from sms.examples import simulate_domed_stock
from sms.report.selectivity import chapter

BRIEF = {"chains": 2, "warmup": 30, "draws": 20, "target_accept": 0.7}


@pytest.fixture(scope="module")
def stock():
    return simulate_domed_stock(0, years=12)


@pytest.fixture(scope="module")
def ran(stock, command, tmp_path_factory):
    folder = tmp_path_factory.mktemp("selectivity")
    write_inputs(stock[0], folder / "data")
    short = "--chains", 2, "--warmup", 80, "--draws", 80, "--target-accept", 0.8, "--jobs", 1
    return folder / "out", command("selectivity", folder / "data", "-o", folder / "out", *short)


def test_the_domed_case_covers_the_truth_and_the_flat_one_sees_too_few_fish(stock, ran):
    summary = sms.load_fit(ran[0]).summary.set_index(["case", "year"])
    domed, flat, truth = summary.loc["domed"], summary.loc["flat"], stock[1]

    for name in ("ssb", "recruits"):
        assert truth[name].between(domed[f"{name}_low"], domed[f"{name}_high"]).mean() > 0.8
    assert (flat["ssb"] < truth["ssb"]).all()


def test_a_short_run_says_that_it_did_not_converge(ran):
    folder, result = ran

    assert result.exit_code == 3
    assert "divergences by chain" in result.stdout
    assert "Dome allowed (NOT CONVERGED): SSB in 2012" in result.stdout
    assert repr(sms.load_fit(folder)) == result.stdout.strip()
    assert not pd.read_csv(folder / "summary.csv")["converged"].any()


def test_the_page_sets_the_cases_side_by_side(ran):
    page = chapter(ran[0])

    assert any("Allowing a dome multiplies" in finding.text for finding in page.findings)
    for section in page.sections:
        plot = next(item for item in section.items if hasattr(item, "draw"))
        assert "NOT CONVERGED" in [text.get_text() for text in plot.draw().texts]


def test_jitter_is_refused_for_a_model_without_an_optimum(ran, command):
    result = command("jitter", ran[0])

    assert result.exit_code == 2
    assert "has no jitter" in result.stderr


@pytest.fixture(scope="module")
def gappy(stock):
    """No index of the last recruits, and a prior that is too narrow for the catchabilities."""
    surveys = stock[0].surveys
    unseen = (surveys["year"] == 2013) & (surveys["age"] == 1)
    inputs = replace(stock[0], surveys=surveys.assign(index=surveys["index"].mask(unseen, 0)))
    return Model(inputs.with_settings(log_q_range=(-20, -5.5)), cases=["flat"]).fit(**BRIEF)


def test_what_the_data_cannot_tell_is_blank_and_named(gappy):
    last = gappy.summary.iloc[-1]

    assert last.isna()[["recruits", "mean_f", "ssb"]].tolist() == [True, True, False]
    for text in ("1 of 150 survey indices", "Nothing was observed of 1", "widen log_q_range"):
        assert text in repr(gappy)


@pytest.mark.slow
def test_processes_give_the_same_fit(gappy):
    again = Model(gappy.inputs, cases=["flat"]).fit(**BRIEF, jobs=2)

    assert_frame_equal(again.parameters, gappy.parameters, check_exact=True)


@pytest.mark.slow
def test_a_retrospective_samples_each_peel_once(gappy, tmp_path):
    gappy.save(tmp_path / "fit")

    retro = sms.diagnostics.retro(tmp_path / "fit", peels=1)

    assert retro.attempts["run"].tolist() == ["2011"]
    assert retro.fits[2011].settings == gappy.settings
    assert retro.mohn_rho["rho"].isna().all()  # so brief a peel does not converge
    assert "Retrospective" in [section.title for section in chapter(tmp_path / "fit").sections]
