import shlex

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import sms
from sms.examples import simulate_sea

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def demo(command, tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo") / "a sea på prøve"
    result = command("demo", "-o", folder)
    assert result.exit_code == 0, result.stderr
    return folder, result.stdout


@pytest.fixture(scope="module")
def sea():
    return simulate_sea()


def test_the_demo_says_that_it_is_simulated_and_leaves_a_run_to_copy(demo, sea):
    folder, printed = demo

    assert "SIMULATED" in printed
    assert ["sms", "check", str(folder / "run")] == shlex.split(printed.splitlines()[-3])
    assert "SIMULATED" in (folder / "README.txt").read_text(encoding="utf-8")
    assert (folder / "m2.png").read_bytes().startswith(b"\x89PNG")
    assert "<h1>SIMULATED" in (folder / "report.html").read_text(encoding="utf-8")
    assert (folder / "run" / "SMS.dat").exists()
    surveys = sms.read_run(folder / "run").tables["surveys"]
    assert_frame_equal(surveys, sea.run.tables["surveys"])  # the same seed gives the same sea


def test_the_demo_recovers_the_true_m2(demo):
    m2 = pd.read_csv(demo[0] / "m2.csv").query("M2_true > 0.05")

    # The errors share a few vulnerabilities, so coverage strays far from 95 % in any one sea.
    assert m2["M2_true"].between(m2["M2_low"], m2["M2_high"]).mean() > 0.75
    assert np.abs(m2["M2"] / m2["M2_true"] - 1).median() < 0.1


def test_the_demo_recovers_the_true_parameters(demo, sea):
    fit = sms.Fit.load(demo[0] / "fit")
    estimated = fit.parameters["estimated"]

    z = ((fit.parameters["value"] - sea.parameters["value"]) / fit.parameters["sd"])[estimated]

    assert fit.objective < sea.truth.objective
    assert z.notna().all()
    assert np.sqrt(np.mean(z**2)) < 1.5  # 1 in theory


def test_the_sea_is_plausible(sea):
    ssb = sea.truth.summary.groupby("species")["ssb"]
    young = sea.truth.mortality.query("age <= 1")

    assert ssb.min().min() > 2e4
    assert ssb.max().max() < 5e6
    assert young["M2"].between(0.05, 2.5).all()


def test_the_kinds_repeat_in_a_larger_sea():
    options = simulate_sea(2, years=8, species=7).run.options

    assert options.names[:5] == ["Seal", "Cod", "Whiting", "Cod 2", "Whiting 2"]
    assert (len(options.stocks), len(options.model_years)) == (7, 8)
    with pytest.raises(sms.InputError, match="at least 8 years"):
        simulate_sea(years=3)
