import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sms import InputError
from sms.advice import ShortTerm, catch_scenarios
from sms.assessment import Model, Settings
from tests.assessment import toy
from tests.assessment.toy import MATURITY, WEIGHT, M

POINTS = {"fmsy": 0.3, "fmsy_lower": 0.2, "fpa": 0.5, "flim": 0.7}


def rows(result, stock=None):
    table = result.scenarios
    return (table[table["stock"] == stock] if stock else table).set_index("scenario")


@pytest.fixture(scope="module")
def points(toy_assessment):
    ssb = toy_assessment.summary["ssb"].iloc[-1]
    return {"reference_points": POINTS | {"blim": 0.9 * ssb, "btrigger": 1.2 * ssb}}


def test_without_noise_it_is_the_arithmetic_of_one_year(toy_assessment):
    last = toy_assessment.states.query("year == 2019")
    n, f = last["n"].to_numpy(), last["f"].to_numpy()
    left = n * np.exp(-f - M)
    n = np.r_[toy_assessment.summary["recruits"][:-1].mean(), left[:2], left[2:].sum()]
    z = f / 2 + M

    plan = {"scenarios": {"half": [{"f_multiplier": 0.5}]}}
    year = catch_scenarios(toy_assessment, plan, deterministic=True).trajectories.iloc[1]

    assert_allclose(year["ssb"], n @ (WEIGHT * MATURITY))
    assert_allclose(year["catch"], (n * f / 2 / z * (1 - np.exp(-z))) @ (1.1 * WEIGHT))


def test_each_standard_scenario_meets_its_target(toy_assessment, points):
    result = catch_scenarios(toy_assessment, points)
    table, limits = rows(result), points["reference_points"]
    path = result.trajectories.query("scenario == 'F unchanged'").set_index("year")

    assert len(table) == 19
    assert_allclose(table["mean_f"][["F_MSY", "F_pa", "F_lim"]], [0.3, 0.5, 0.7])
    assert_allclose(
        table["mean_f"]["MSY approach"], 0.3 * min(1, path["ssb"][2020] / limits["btrigger"])
    )
    assert_allclose(table["next_ssb"]["SSB = B_lim"], limits["blim"], rtol=1e-6)
    assert_allclose(table["p_below_blim"]["SSB = B_lim"], 0.5, atol=0.002)
    assert_allclose(table["catch"]["Catch +10 %"], 1.1 * path["catch"][2019], rtol=1e-6)
    assert table.sort_values("catch")["p_below_blim"].is_monotonic_increasing


@pytest.mark.parametrize("method", ["common", "replicate"])
def test_a_year_without_fishing_has_no_catch_and_f_can_recover(toy_assessment, method):
    plan = {"method": method, "scenarios": {"pause": [{"mean_f": 0}, {"mean_f": 0.3}]}}

    result = catch_scenarios(toy_assessment, plan, replicates=4000)

    path = result.trajectories.set_index("year")
    assert (path.loc[2020].filter(like="catch") == 0).all()
    assert np.isfinite(path.select_dtypes("number")).all(axis=None)
    assert_allclose(path["mean_f"][2021], 0.3, rtol=0.02)
    assert (result.scenarios.filter(like="catch_change") == -100).all(axis=None)


def test_the_seed_repeats_the_result_and_is_stored(toy_assessment, tmp_path):
    first, again, other = (
        catch_scenarios(toy_assessment, seed=s, replicates=50) for s in (3, 3, 4)
    )
    first.save(tmp_path / "out")

    loaded = ShortTerm.load(tmp_path / "out")

    pd.testing.assert_frame_equal(loaded.scenarios, again.scenarios)
    assert not other.scenarios.equals(first.scenarios)
    assert (loaded.settings["seed"], loaded.settings["generator"].split()[-1]) == (3, "PCG64")


def test_a_target_out_of_reach_is_named(toy_assessment):
    plan = {"scenarios": {"greedy": [{"catch": 1e9}], "hopeful": [{}, {"next_ssb": 1e9}]}}

    result = catch_scenarios(toy_assessment, plan, deterministic=True)

    assert_allclose(rows(result)["mean_f"]["greedy"], 5, rtol=1e-6)
    assert ["greedy" in result.notices[0], "hopeful" in result.notices[1]] == [True, True]


def test_substocks_have_their_own_managers_and_add_up(tmp_path):
    settings = Settings(fishing="independent", first_year="flat")
    fit = Model(toy.read(tmp_path, toy.substock_files(), settings=settings)).fit()
    catches = {"east": 9000.0, "west": 5000.0}
    plan = {"intermediate": {"catch": catches}, "reference_points": dict.fromkeys(catches, POINTS)}

    noisy = catch_scenarios(fit, plan, replicates=2000)
    calm = catch_scenarios(fit, plan, deterministic=True)

    interim = noisy.trajectories.query("year == 2019 and scenario == 'F = 0'").set_index("stock")
    assert_allclose(interim["catch"][list(catches)], list(catches.values()), rtol=0.015)
    assert (interim["catch_high"] > 1.1 * interim["catch"]).all()
    assert_allclose(rows(calm, "total")["catch"]["Catch -20 %"], 0.8 * 14000, rtol=1e-6)
    with pytest.raises(InputError, match="catch for each stock"):
        catch_scenarios(fit, {"intermediate": {"catch": 1000}})


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ({"intermediate": {"catch": 1, "mean_f": 1}}, "Give one of"),
        ({"scenarios": {"a": [{"catch": -1}]}}, "from 0 up"),
        ({"scenarios": {"a": [{}, {}, {}]}}, "more targets"),
        ({"recruitment_years": [1990, 2010]}, "within 2000-2019"),
        ({"reference_points": {"blim": 0}}, "positive"),
        ({"replicats": 5}, "replicates"),
        ({"replicates": 10**8}, "too large"),
    ],
)
def test_refusals(toy_assessment, plan, message):
    with pytest.raises(InputError, match=message):
        catch_scenarios(toy_assessment, plan)
