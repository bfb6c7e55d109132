"""The joint density against plain NumPy, and the identities between one stock and several."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from sms.assessment import Model, Settings
from sms.assessment.fields import log_gamma
from sms.assessment.joint import Joint
from tests.assessment import toy
from tests.assessment.toy import AGES, MATURITY, WEIGHT, YEARS, M

NO = [-1] * 4
QUARTERS = {
    "seasonTimes": [0, 0.25, 0.5, 0.75, 1],
    "isFishingSeason": [1, 1, 1, 1],
    "seasonFixedEffect": 1,
    "keyLogFseason": [[0] * 4, NO, NO, NO],
}


class Point:
    """A stock's terms at arbitrary states and parameters."""

    def __init__(self, stock):
        self.joint = joint = Joint(stock)
        rng = np.random.default_rng(0)
        self.states = joint.first_states() + rng.normal(0, 0.2, len(joint.layout.labels))
        self.theta = joint.first_parameters(self.states) + rng.normal(0, 0.2, len(joint.table))
        self.log_n = self.states[joint.layout.states["n"]][:, 0]
        self.log_f = self.states[joint.layout.states["log_f"]][:, 0]
        self.f = np.exp(self.log_f)[:, [0, 1, 2, 2]]
        self.z, self.n = self.f + M, np.exp(self.log_n)

    def block(self, name):
        return self.theta[self.joint.table["block"] == name]

    def process(self, name):
        return self.joint.processes[name].values(self.states, self.theta).sum()

    def mean(self, fleet):
        return self.joint.predict(self.joint.series[fleet], self.states, self.theta)[0]

    def density(self, fleet):
        return self.joint.series[fleet].term.values(self.states, self.theta).sum()


@pytest.fixture(scope="module")
def stock(toy_assessment):
    return toy_assessment.stock


@pytest.mark.parametrize("flag", [0, 1, 2])
def test_steps_of_f_are_multivariate_normal(stock, flag):
    at = Point(stock.with_config(corFlag=flag, keyVarF=[[0, 1, 1, 0], NO, NO, NO]))
    rho = np.tanh(at.block("itrans_rho")[0]) if flag else 0.0
    apart = np.abs(np.subtract.outer(range(3), range(3)))
    sd = np.exp(at.block("logSdLogFsta"))[[0, 1, 1]]

    steps = stats.multivariate_normal(
        cov=np.outer(sd, sd) * rho ** (apart if flag == 2 else apart > 0)
    )

    assert_allclose(at.process("fishing"), -steps.logpdf(np.diff(at.log_f, axis=0)).sum())


@pytest.mark.parametrize("plus", [0, 1])
def test_survivors_move_up_an_age(stock, plus):
    at = Point(stock.with_config(maxAgePlusGroup=plus))
    left = (at.n * np.exp(-at.z))[:-1]
    expected = np.log(np.c_[left[:, :2], left[:, 2] + plus * left[:, 3]])

    density = stats.norm(expected, np.exp(at.block("logSdLogN")[1])).logpdf(at.log_n[1:, 1:])

    assert_allclose(at.process("survival"), -density.sum())


@pytest.mark.parametrize("code", [0, 1, 2, 3])
def test_each_form_of_recruitment(stock, code):
    at = Point(
        stock.with_config(stockRecruitmentModelCode=code, constRecBreaks=[2005] * (code == 3))
    )
    ssb = (at.n * WEIGHT * MATURITY).sum(axis=1)[:-1]
    a, b = at.block("rec_pars") if code else (0, 0)
    expected = [
        at.log_n[:-1, 0],
        a + np.log(ssb) - np.exp(b) * ssb,
        a + np.log(ssb / (1 + np.exp(b) * ssb)),
        np.where(YEARS[1:] <= 2005, a, b),
    ][code]

    density = stats.norm(expected, np.exp(at.block("logSdLogN")[0])).logpdf(at.log_n[1:, 0])

    assert_allclose(at.process("recruitment"), -density.sum())


@pytest.mark.parametrize("code", [1, 2, 3])
def test_each_form_of_recruitment_can_be_fitted(stock, code):
    assert Model(stock.with_config(stockRecruitmentModelCode=code)).fit().converged


def test_scaled_catches_and_a_survey_with_a_plus_group_and_a_power(stock):
    scaling = {"noScaledYears": 1, "keyScaledYears": 2003, "keyParScaledYA": [0, 0, -1, -1]}
    powers = [NO, NO, [-1, 0, -1, -1], NO]
    at = Point(stock.with_config(maxAgePlusGroup=[1, 1, 1, 0], keyQpow=powers, **scaling))
    catch = np.log(at.n * at.f / at.z * (1 - np.exp(-at.z)))[:-1]
    catch[3, :2] -= at.block("logScale")
    alive = (at.n * np.exp(-0.75 * at.z))[5:-1]
    autumn = np.c_[alive[:, 0], alive[:, 1:].sum(axis=1) ** np.exp(at.block("logQpow"))]

    assert_allclose(at.mean(0), catch)
    assert_allclose(at.mean(2), at.block("logFpar")[3] + np.log(autumn))


@pytest.mark.parametrize("code", [0, 1, 2, 5, 6, 10])
def test_what_an_index_without_ages_measures(tmp_path, code):
    files = {name: toy.lowestoft(value) for name, value in {"pf.dat": 0.2, "pm.dat": 0.3}.items()}
    files["cw.dat"] = toy.lowestoft(2 * WEIGHT)
    at = Point(toy.read(tmp_path, files).with_config(keyBiomassTreat=[-1, -1, -1, code]))
    at_age = {
        0: at.n * WEIGHT * MATURITY * np.exp(-0.2 * at.f - 0.3 * M),
        1: at.n * 2 * WEIGHT * at.f / at.z * (1 - np.exp(-at.z)),
        2: at.n * 2 * WEIGHT * np.exp(-at.z / 2) * at.f / at.f.sum(axis=1, keepdims=True),
        5: at.n * WEIGHT,
        6: at.n,
        10: at.f * [0, 0.5, 0.5, 0],
    }[code]

    assert_allclose(at.mean(3)[:, 0], at.block("logFpar")[-1] + np.log(at_age.sum(axis=1)))


@pytest.mark.parametrize(("code", "weight"), [(3, 2 * WEIGHT), (4, 3 * WEIGHT * [0, 0.5, 1, 1])])
def test_a_total_catch_has_no_catchability_and_the_variance_of_its_ages(tmp_path, code, weight):
    tables = {"cw.dat": 2 * WEIGHT, "lw.dat": 3 * WEIGHT, "lf.dat": [0, 0.5, 1, 1]}
    stock = toy.read(tmp_path, {name: toy.lowestoft(value) for name, value in tables.items()})
    variances = [[0, 1, 1, 1], [2] * 4, [3, 3, -1, -1], NO]
    at = Point(stock.with_config(keyBiomassTreat=[-1, -1, -1, code], keyVarObs=variances))
    tonnes = at.n * weight * at.f / at.z * (1 - np.exp(-at.z))
    errors = tonnes * np.exp(at.block("logSdLogObs"))[[0, 1, 1, 1]]
    total = tonnes.sum(axis=1)

    density = stats.norm(np.log(total), np.linalg.norm(errors, axis=1) / total)

    assert_allclose(at.density(3), -density.logpdf(np.log(stock.fleets[3].values[-1])).sum())


def test_a_total_catch_stands_in_for_years_without_ages(tmp_path, stock):
    n, f, _ = toy.population(1)
    tonnes = (n * 1.1 * WEIGHT * f / (f + M) * (1 - np.exp(-f - M))).sum(axis=1, keepdims=True)
    catch = stock.fleets[0].values.to_numpy().copy()
    catch[8:11] = np.nan
    surveys = toy.toy_files()["survey.dat"].partition("Eggs")[0]
    files = {
        "cn.dat": toy.lowestoft(catch, YEARS[:-1]),
        "survey.dat": surveys + toy.survey("Total", tonnes[8:11], 0, YEARS[8:11], [-1]),
    }

    fit = Model(toy.read(tmp_path, files, config={"keyBiomassTreat": [-1, -1, -1, 3]})).fit()

    assert fit.converged
    # The totals are exact, but are taken to have an error of about 12 %.
    assert_allclose(fit.summary["catch"][8:11], tonnes[8:11, 0], rtol=0.15)


@pytest.mark.parametrize("structure", ["ID", "AR", "US"])
@pytest.mark.parametrize("variances", [0, 1])
def test_correlated_weighted_observations_with_gaps(tmp_path, structure, variances):
    weights = np.where(YEARS[:-1, None] == 2004, [4.0, 2, 1, 0.5], np.nan)
    catch = toy.read(tmp_path).fleets[0].values.to_numpy().copy()
    catch[2, 1] = catch[6, [0, 3]] = catch[9] = np.nan
    files = {
        "cn.dat": toy.lowestoft(catch, YEARS[:-1]),
        "weight_1.dat": toy.lowestoft(weights, YEARS[:-1]),
    }
    stock = toy.read(tmp_path, files).with_config(
        obsCorStruct=[structure, "ID", "ID", "ID"],
        keyCorObs=[[0, 1, 1] if structure == "AR" else NO[1:], *[NO[1:]] * 3],
        keyXtraSd=[[1, 2004, 1, 0], [1, 2005, 2, 0]],
        fixVarToWeight=variances,
    )
    at = Point(stock)
    sd = np.full(catch.shape, np.exp(at.block("logSdLogObs")[0]))
    sd[4] = np.sqrt(weights[4]) if variances else sd[4] / np.sqrt(weights[4])
    sd[5, 1] *= np.exp(at.block("logXtraSd")[0])
    correlation = np.eye(4)
    if structure == "AR":
        places = np.r_[0, np.exp(at.block("transfIRARdist"))[[0, 1, 1]].cumsum()]
        correlation = 0.5 ** np.abs(np.subtract.outer(places, places))
    if structure == "US":
        correlation[np.tril_indices(4, -1)] = at.block("sigmaObsParUS")
        correlation /= np.linalg.norm(correlation, axis=1, keepdims=True)
        correlation = correlation @ correlation.T
    errors = np.log(catch) - np.log(at.n * at.f / at.z * (1 - np.exp(-at.z)))[:-1]

    expected = 0.0
    for error, own in zip(errors, sd, strict=True):
        if (seen := ~np.isnan(error)).any():
            covariance = (np.outer(own, own) * correlation)[np.ix_(seen, seen)]
            expected -= stats.multivariate_normal(cov=covariance).logpdf(error[seen])

    assert_allclose(at.density(0), expected)


@pytest.mark.parametrize("model", [1, 2])
def test_a_field_of_weights_adds_its_exact_gaussian_likelihood(tmp_path, model):
    weights = WEIGHT * np.random.default_rng(0).lognormal(0, 0.1, (len(YEARS), 4))
    weights[3, 1] = np.nan
    files = {"sw.dat": toy.lowestoft(np.nan_to_num(weights, nan=1))}
    known = toy.read(tmp_path, files).with_settings(leave_out=["Eggs"])
    keys = {"keyStockWeightMean": AGES - 1, "keyStockWeightObsVar": [0] * 4}
    stock = toy.read(
        tmp_path, {"sw.dat": toy.lowestoft(weights)}, config={"stockWeightModel": model, **keys}
    )
    model_with_field = Model(stock.with_settings(leave_out=["Eggs"]))
    start = model_with_field.parameters
    start.loc[start["block"] == "logPhiSW", "value"] = [0.5, 1.0, 1.5][: model + 1]
    value = start.groupby("block")["value"].apply(np.array)

    cells = np.arange((len(YEARS) + 10) * 4).reshape(-1, 4)
    links = [
        (cells[:-1], cells[1:]),
        (cells[:-1, :-1], cells[1:, 1:]),
        (cells[:-1, -1], cells[1:, -1]),
    ]
    precision = identity = np.eye(cells.size)
    for phi, (one, other) in zip(np.exp(value["logPhiSW"]), links, strict=False):
        differences = identity[one.ravel()] - identity[other.ravel()]
        precision = precision + phi * differences.T @ differences
    covariance = np.exp(2 * value["logSdProcLogSW"]) * np.linalg.inv(precision)
    covariance += np.exp(2 * value["logSdLogSW"]) * identity
    errors = (np.log(stock.tables["stock_weight"][0].to_numpy()) - value["meanLogSW"]).ravel()
    seen = np.flatnonzero(~np.isnan(errors))
    field = -stats.multivariate_normal(cov=covariance[np.ix_(seen, seen)]).logpdf(errors[seen])

    rest = Model(known).evaluate(start).objective
    assert_allclose(model_with_field.evaluate(start).objective, rest + field, rtol=1e-10)


def test_log_gamma():
    x = np.array([1e-4, 0.5, 3.0, 999.0])

    assert_allclose(log_gamma(x).full().ravel(), special.gammaln(x), atol=1e-11)


def test_one_substock_is_the_single_stock(tmp_path, toy_assessment):
    files = {"fleet_stock.csv": "fleet,only\n1,1\n2,1\n3,1\n4,1\n"}
    stock = toy.read(tmp_path, files, settings=Settings(first_year="flat"))

    fit = Model(stock).evaluate(toy_assessment.parameters)

    assert stock.substocks == ("only",)
    assert_allclose(fit.objective, toy_assessment.objective, rtol=1e-12)


def test_substocks_with_nothing_in_common_add_their_likelihoods(tmp_path):
    own = ("logSdLogFsta", "logSdLogN", "itrans_rho")
    settings = Settings(fishing="independent", first_year="flat", by_substock=own)
    alone = [
        Model(
            toy.read(tmp_path / str(seed), toy.toy_files(seed)).with_settings(
                leave_out=["Autumn", "Eggs"]
            )
        ).fit()
        for seed in (1, 2)
    ]

    both = Model(toy.read(tmp_path / "both", toy.substock_files(), settings=settings)).fit()

    assert_allclose(both.objective, sum(fit.objective for fit in alone), atol=1e-5, rtol=0)
    total = both.summary.query("stock == 'total'")
    assert_allclose(total["ssb"], sum(fit.summary["ssb"] for fit in alone), rtol=1e-4)
    assert_allclose(total["ssb_sd"], np.hypot(*(fit.summary["ssb_sd"] for fit in alone)), rtol=1e-2)


def test_equal_quarters_add_up_to_the_annual_catch(stock, toy_assessment):
    model = Model(stock.with_config(**QUARTERS))
    seasons = model.parameters.query("block == 'seasonMu'")

    fit = model.evaluate(pd.concat([toy_assessment.parameters, seasons]))

    assert seasons["value"].tolist() == [0, 0, 0]
    assert_allclose(fit.residuals["fitted"], toy_assessment.residuals["fitted"], rtol=1e-8)
    assert_allclose(fit.objective, toy_assessment.objective, rtol=1e-11)


def test_substocks_fished_alike_give_the_catch_of_their_summed_numbers(tmp_path):
    settings = Settings(substocks=("a", "b", "c"), by_substock=())
    at = Point(toy.read(tmp_path, settings=settings).with_config(**QUARTERS))
    layout = at.joint.layout
    at.states[layout.states["level"]] = 0.0
    at.theta[at.joint.table["block"] == "shared_phbeta"] = 0.0
    shares = special.softmax(np.r_[at.block("seasonMu"), 0])

    alive, catch = np.exp(at.states[layout.states["n"]]).sum(axis=1), 0.0
    for share in shares:
        z = share * at.f + M / 4
        catch, alive = catch + alive * share * at.f / z * (1 - np.exp(-z)), alive * np.exp(-z)

    assert_allclose(at.mean(0), np.log(catch[:-1]))
