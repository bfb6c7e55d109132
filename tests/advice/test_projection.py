"""Forecasts and the management loop, on the simulated sea."""

import pickle
from concurrent.futures import Executor, Future, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

from sms import InputError
from sms.advice import Projection, forecast, mse
from sms.advice.multispecies import loop
from sms.advice.multispecies.plan import read_plan
from sms.advice.multispecies.projection import DEFAULTS
from sms.advice.multispecies.study import Study


def cod(sea, settings, run=forecast, years=6, **plan):
    """The cod's rows of a run without noise."""
    result = run(sea, {"stocks": {"Cod": settings}, **plan}, years=years, deterministic=True)
    return result.summary.query("species == 'Cod'").reset_index(drop=True)


def replicates(sea, plan, managed=False):
    """A function that gives a result of each replicate, over (year, replicate, stock)."""
    study = Study(sea, read_plan(plan, DEFAULTS, {}), managed=managed, draws=None, seed=1)
    years = list(loop.simulate(study.chunk(study.setups[0], np.arange(study.replicates))))
    return lambda name: np.array([year[name] for year in years])


@pytest.fixture(scope="module")
def usual(sea):
    return cod(sea, {})


def test_the_status_quo_goes_on_from_the_survivors_at_the_last_f(sea):
    result = forecast(sea, years=3, replicates=5)
    last = sea.run.options.model_years[-1]
    first, oldest = sea.run.options.stocks[0][2].mean_f_ages
    f = sea.states.query(f"species == 'Cod' and year == {last} and {first} <= age <= {oldest}")["f"]
    assert_allclose(
        result.summary.query("species == 'Cod'")["mean_f"], f.sum() / (oldest - first + 1)
    )
    start = result.at_age.merge(sea.survivors, on=["species", "year", "age"])
    assert len(start) == len(sea.survivors)
    assert_allclose(start["n_x"], start["n_y"])
    assert set(result.summary["scenario"]) == {"status quo"}


def test_more_predators_leave_less_prey(sea):
    scenarios = {"no cod fishing": {"stocks": {"cod": {"f": 0}}}}
    scenarios["seals"] = {"predators": {"Seal": {"factor": 3.0}}}
    result = forecast(sea, {"scenarios": scenarios}, years=8, deterministic=True)
    ssb = result.performance.set_index(["scenario", "species"])["ssb"]
    assert ssb["no cod fishing", "Cod"] > ssb["status quo", "Cod"] > ssb["seals", "Cod"]
    assert ssb["no cod fishing", "Herring"] < ssb["status quo", "Herring"]
    closed = result.summary.query("scenario == 'no cod fishing' and species == 'Cod'")
    assert (closed[["catch", "catch_high", "shortfall"]] == 0).all(axis=None)


def test_rules_give_the_f_of_their_formula(sea, usual):
    level = 1.5 * usual["ssb"][0]
    ramp = cod(sea, {"rule": "ramp", "f": 0.5, "ramp": [level / 4, level]})
    assert_allclose(ramp["mean_f"], 0.5 * ((ramp["ssb"] / level - 0.25) / 0.75).clip(0, 1))
    ices = cod(sea, {"rule": "ices", "f_multiplier": 2, "btrigger": level})
    assert_allclose(ices["mean_f"], 2 * usual["mean_f"] * (ices["ssb"] / level).clip(upper=1))
    points = {"rule": "piecewise", "f_points": [[0, 0.1], [1e7, 1.1]], "trigger": "biomass"}
    line = cod(sea, points)
    assert_allclose(line["mean_f"], 0.1 + line["biomass"] / 1e7)


def test_with_perfect_knowledge_a_tac_is_landed_despite_predation(sea, usual):
    tac = 0.8 * usual["landings"][0]
    assert_allclose(cod(sea, {"tac": tac})["landings"], tac, rtol=1e-6)
    share = cod(sea, {"harvest_rate": 0.2})
    assert_allclose(share["landings"], 0.2 * share["ssb"], rtol=1e-6)


@pytest.mark.parametrize("run", [forecast, mse])
def test_a_catch_that_cannot_be_taken_is_reported(sea, run):
    plan = {"stocks": {"Cod": {"tac": 1e9, "f_cap": 2.0}}, "predation": "frozen"}
    result = run(sea, plan, years=30, replicates=3)
    rows = result.summary.query("species == 'Cod'").iloc[2:]
    assert (rows["mean_f"] == 2.0).all()
    assert_allclose(rows["shortfall"] + rows["landings"], 1e9, rtol=1e-12)
    assert "cannot take the catch" in result.notices[0]


@pytest.mark.parametrize("run", [forecast, mse])
def test_an_empty_sea_gives_finite_results(sea, run):
    gone = {"numbers": {str(age): 0 for age in range(1, 4)}, "recruitment_factor": 0, "tac": 1e5}
    result = run(sea, {"all": gone | {"f_cap": 20}}, years=40, replicates=2)
    for table in (result.summary, result.at_age, result.community):
        assert np.isfinite(table.select_dtypes("number").filter(regex="^(?!p_below)")).all(
            axis=None
        )
    assert result.summary.query("species == 'Cod'")["ssb"].iloc[-1] < 1e-6
    assert "below a tenth" in result.notices[-1]


@pytest.mark.parametrize("lag", [1, 2])
def test_without_errors_or_predation_both_controls_follow_the_rule(sea, usual, lag):
    level = 1.5 * usual["ssb"][0]
    rule = {"rule": "ices", "f": 0.5, "btrigger": level, "lag": lag}
    tac, effort = (
        cod(sea, rule | {"control": x}, mse, predation="frozen") for x in ("tac", "effort")
    )
    assert_frame_equal(tac, effort, rtol=1e-8)
    assert_allclose(tac["landings"], tac["tac"], rtol=1e-8)
    assert_allclose(tac["mean_f"][:lag], usual["mean_f"][:lag])
    assert_allclose(tac["mean_f"][lag:], 0.5 * (tac["ssb"] / level).clip(upper=1)[lag:], rtol=1e-8)


@pytest.mark.parametrize(("run", "first"), [(forecast, 1), (mse, 3)])
def test_escapement_leaves_exactly_its_target(sea, usual, run, first):
    target = 0.9 * usual["ssb"].min()
    rule = {"rule": "escapement", "escapement": target, "f_cap": 5.0}
    rows = cod(sea, rule, run, predation="frozen")
    assert rows["mean_f"].between(0, 5, inclusive="neither").all()
    assert_allclose(rows["ssb"][first:], target, rtol=1e-8)


def test_escapement_stops_at_its_bounds_and_blim_is_protected(sea, usual):
    rule = {"rule": "escapement", "f_cap": 0.7}
    assert (cod(sea, rule | {"escapement": 1e9})["mean_f"] == 0).all()
    assert (cod(sea, rule | {"escapement": 1.0})["mean_f"] == 0.7).all()
    blim = 0.8 * usual["ssb"].min()
    rows = cod(sea, {"f": 2.5, "blim": blim, "protect_blim": True}, predation="frozen")
    assert_allclose(rows["ssb"][1:], blim, rtol=1e-8)


def test_limits_on_change(sea, usual):
    first = usual["landings"][0]
    small = {"tac": 0.1 * first, "lag": 1}
    bounded = small | {"tac_change": [0.85, 1.15]}
    assert_allclose(cod(sea, bounded, mse)["tac"], first * 0.85 ** np.arange(6), rtol=0.02)
    free = cod(sea, bounded | {"free_below_btrigger": True, "btrigger": 1e9}, mse)
    assert_allclose(free["tac"][1:], 0.1 * first)
    smooth = cod(sea, small | {"stabiliser": 0.5, "first_tacs": [first]}, mse)
    assert_allclose(smooth["tac"], first * (0.1 + 0.9 * 0.5 ** np.arange(6)))
    slow = cod(sea, {"f": 0.0, "lag": 1, "f_change": [0.5, 2], "first_f_multipliers": [2]}, mse)
    assert_allclose(slow["advised_f"], 2 * usual["mean_f"] * 0.5 ** np.arange(6))

    result = mse(sea, {"stocks": {"Cod": bounded}}, years=6, deterministic=True)
    assert_allclose(result.performance.loc[0, ["tac_change", "tac_limited"]].tolist(), [0.15, 1])


@pytest.mark.parametrize("control", ["tac", "effort"])
def test_catch_limits_bind_under_both_controls(sea, usual, control):
    limits = {"control": control, "min_catch": 10.0, "max_catch": 0.1 * usual["landings"][0]}
    for f, bound in ((0.0, "min_catch"), (1.0, "max_catch")):
        rows = cod(sea, limits | {"f": f}, mse, predation="frozen")
        assert_allclose(rows["landings"][2:], limits[bound], rtol=1e-8)


def test_errors_have_their_bias_spread_and_memory(sea):
    errors = {"assessment_sd": 0.3, "assessment_bias": 1.2, "assessment_rho": 0.7, "f": 0.3}
    errors |= {"implementation_sd": 0.1, "implementation_bias": 0.9, "control": "effort"}
    of = replicates(sea, {"all": errors, "years": 4, "replicates": 1000}, managed=True)
    seen = np.log(of("perceived_ssb") / of("ssb") / 1.2)[2:].reshape(2, -1) / 0.3 + 0.15
    done = np.log(of("mean_f") / 0.3 / 0.9)[2:] / 0.1 + 0.05
    for z in (seen, done):  # clipped at ±2, which leaves a standard deviation of 0.959
        assert_allclose([z.min(), z.max()], [-2, 2])
        assert_allclose([z.mean(), z.std()], [0, 0.959], atol=0.05)
    assert_allclose(np.corrcoef(seen)[0, 1], 0.7, atol=0.04)


def test_recruitment_noise(sea):
    def logs(**settings):
        plan = {"all": {"curve": "constant", "a": 1e5, **settings}, "years": 10, "replicates": 200}
        return np.log(replicates(sea, plan)("recruits") / 1e5).reshape(-1, 3)

    rows = sea.residuals.query("data == 'recruitment'")
    fitted = rows.pivot(index="year", columns="species", values="residual")
    fitted = fitted[rows["species"].unique()]
    z = logs(noise_limits=[-1, 2]) / rows.groupby("species", sort=False)["sd"].first().to_numpy()
    assert stats.kstest(z.ravel(), stats.truncnorm(-1, 2).cdf).pvalue > 0.001
    assert_allclose(
        np.unique(logs(noise="residuals")[:, 0].round(9)), np.sort(fitted["Cod"]), atol=1e-9
    )
    joint = logs(noise="correlated", noise_limits=[-np.inf, np.inf])
    assert_allclose(np.corrcoef(joint.T), fitted.corr(), atol=0.07)
    assert_allclose(joint.std(axis=0), fitted.std(), rtol=0.06)
    assert_allclose(logs(noise="none", sigma=0.6, correction="add"), 0.18)
    assert_allclose(logs(sigma=0.6, correction="subtract"), logs(sigma=0.6) - 0.18, atol=1e-12)


def test_given_numbers_factors_and_floors(sea, usual):
    year = usual["year"][1]
    rows = cod(sea, {"recruitment_factor": 0.5, "recruits": {str(year): 123.0}})
    assert_allclose(rows["recruits"][:2], [0.5 * usual["recruits"][0], 123.0])
    floor = {"curve": "segmented", "a": 2.0, "b": 1e9, "min_recruitment": 0.1}
    assert cod(sea, floor, years=1)["recruits"][0] == 2e8
    plan = {"stocks": {"Cod": {"numbers": {2: 77.0}}}}
    assert forecast(sea, plan, years=1, replicates=2).at_age["n"][2] == 77.0


def test_community_indicators(sea):
    stocks = {"Cod": {"guild": "demersal", "large_age": 0}, "Whiting": {"community": False}}
    result = forecast(sea, {"stocks": stocks}, years=1, deterministic=True)
    value = result.community.set_index("indicator")["value"]
    rows = result.summary.set_index("species")
    total = rows.loc[["Cod", "Herring"], ["biomass", "catch", "eaten"]].sum()
    assert_allclose(value["biomass of demersal"], rows["biomass"]["Cod"])
    assert_allclose(value["large-fish share"], rows["biomass"]["Cod"] / total["biomass"])
    assert_allclose(value["catch per biomass"], total["catch"] / total["biomass"])
    assert_allclose(value["predation per biomass"], total["eaten"] / total["biomass"])


def test_a_rule_of_your_own_can_repeat_a_built_in_one(sea, usual):
    level, years = usual["ssb"][0], set()

    def own(seen):
        years.add(seen.year)
        return 0.4 * np.minimum(1, seen.ssb / level)

    plan = {"all": {"assessment_sd": 0.2, "assessment_by_age": True}, "years": 5, "replicates": 4}
    ices = {"stocks": {"Cod": {"rule": "ices", "f": 0.4, "btrigger": level}}}
    assert_frame_equal(mse(sea, plan, rules={"cod": own}).summary, mse(sea, plan | ices).summary)
    assert min(years) == usual["year"][2]
    halved = mse(sea, plan, rules={"Cod": lambda seen: {"tac": seen.previous_tac / 2}}).summary
    assert_allclose(halved["tac"][2:5], halved["tac"][1] * np.array([0.5, 0.25, 0.125]))
    for answer in (-1.0, np.nan, [1, 2], {"catch": 1}, "high", None):
        with pytest.raises(InputError, match="The rule for Cod returned"):
            forecast(sea, plan, rules={"Cod": lambda seen, answer=answer: answer})


def test_parameter_draws_spread_the_start_as_the_fit_says(sea, tmp_path):
    result = forecast(sea, years=1, replicates=400, deterministic=True, parameter_uncertainty=True)
    last = sea.summary.groupby("species", sort=False).last()
    found = result.summary.set_index("species")
    # The fit's mean F is defined a little differently.
    assert_allclose(
        found["mean_f_sd"] / found["mean_f"], last["mean_f_sd"] / last["mean_f"], rtol=0.25
    )

    table = sea.parameters.set_index("name")["value"]
    name = f"log_rec[Cod, year {sea.run.options.model_years[-1]}]"
    pd.DataFrame({"chain": 1, name: table[name] + np.array([-1.0, 0, 1])}).to_csv(
        tmp_path / "draws.csv", index=False
    )
    drawn, plain = (
        forecast(sea, years=1, replicates=3, deterministic=True, parameter_draws=x)
        for x in (tmp_path, None)
    )
    assert_allclose(
        drawn.at_age["n"][1] / plain.at_age["n"][1], (np.exp(-1) + 1 + np.e) / 3, rtol=0.03
    )
    with pytest.raises(InputError, match="no parameter 'log_rek'"):
        forecast(sea, parameter_draws=pd.DataFrame({"log_rek": [1.0]}))


class Pickling(Executor):
    """Sends each task through pickle, as processes and Dask do."""

    def submit(self, function, *arguments):
        function, arguments = pickle.loads(pickle.dumps((function, arguments)))
        future = Future()
        future.set_result(function(*arguments))
        return future


def test_scenarios_share_their_random_numbers_and_workers_change_nothing(sea, tmp_path):
    plan = {"all": {"assessment_sd": 0.2, "blim": 1e5}, "scenarios": {"same": {}}, "years": 3}
    alone = mse(sea, plan, replicates=300, seed=4)
    first, second = (
        rows.iloc[:, 1:].reset_index(drop=True) for _, rows in alone.summary.groupby("scenario")
    )
    assert_frame_equal(first, second, check_exact=True)
    with ThreadPoolExecutor(2) as threads:
        for jobs in (threads, Pickling()):
            shared = mse(sea, plan, replicates=300, seed=4, jobs=jobs)
            assert_frame_equal(shared.summary, alone.summary, check_exact=True)
    assert not mse(sea, plan, replicates=300, seed=5).summary.equals(alone.summary)

    alone.save(tmp_path / "out")
    loaded = Projection.load(tmp_path / "out")
    assert_frame_equal(loaded.performance, alone.performance, check_exact=True)
    assert (loaded.settings["seed"], repr(loaded)) == (4, repr(alone))


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ({"stocks": {"Codd": {}}}, "no species 'Codd'. Did you mean 'Cod'"),
        ({"stocks": {"Seal": {}}}, "'Seal' is an other predator"),
        ({"stocks": {"Cod": {}, "COD": {}}}, "'COD' is given twice"),
        ({"predators": {"Cod": {"factor": 2}}}, "'Cod' is an assessed stock"),
        ({"predators": {"Seal": {"factor": -2}}}, "factor is -2"),
        ({"predators": {"Seal": {"years": [1900, 1901]}}}, r"years is \[1900, 1901\]"),
        ({"yeers": 3}, "yeers is not a setting. Did you mean 'years'"),
        ({"years": 0}, "years is 0"),
        ({"biology_years": [1900, 1901]}, r"biology_years is \[1900, 1901\], but the fit covers"),
        ({"summary_years": [1900, 2500]}, "summary_years is"),
        ({"stocks": {"Cod": {"f": -0.1}}}, r"\[stocks.Cod\]: f is -0.1"),
        ({"stocks": {"Cod": {"tac": np.inf}}}, "tac is inf"),
        ({"scenarios": {"x": {"all": {"ff": 1}}}}, r"\[scenarios.x.all\]: ff is not a setting"),
        ({"all": {"f": 0.2, "tac": 5}}, "f and tac are both set"),
        ({"all": {"rule": "ices"}}, "needs btrigger"),
        ({"all": {"rule": "escapement", "f": 1}}, "takes escapement, not f"),
        ({"all": {"ramp": [1, 2]}}, 'rule is not "ramp"'),
        ({"all": {"rule": "ramp", "ramp": [2, 1]}}, "rising order"),
        ({"all": {"tac_change": [15, 15]}}, "either side of 1"),
        ({"all": {"recruits": {"1900": 5}}}, "recruits has 1900"),
        ({"all": {"numbers": {"99": 5}}}, "numbers has 99"),
        ({"all": {"pattern": [[1.0]]}}, "pattern needs 4 lists"),
        ({"all": {"curve": "ricker", "a": 1}}, "needs b"),
    ],
)
def test_a_bad_plan_is_refused_by_name(sea, plan, message):
    with pytest.raises(InputError, match=message):
        forecast(sea, plan)


def test_all_the_faults_of_a_plan_come_together(sea):
    with pytest.raises(InputError) as error:
        forecast(
            sea, {"stocks": {"Hake": {}, "Cod": {"f": -1, "blimm": 3}}, "yeers": 1, "years": 0}
        )
    assert len(error.value.faults) == 5


def test_a_stock_overrides_the_target_of_all_and_unused_settings_are_named(sea):
    plan = {"all": {"f": 0.1, "lag": 1}, "stocks": {"Cod": {"tac": 5.0}}}
    result = forecast(sea, plan, years=1, deterministic=True)
    assert result.summary["tac"][0] == 5.0
    assert (result.summary["mean_f"][1:] == 0.1).all()
    assert result.notices == ("Only sms mse uses these settings of the plan: lag.",)
