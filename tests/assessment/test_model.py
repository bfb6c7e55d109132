import json
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sms
from sms import diagnostics
from sms.assessment import Fit, Model, Settings, propagate_mortality
from sms.fits import table_names
from tests.assessment import toy


def test_the_fit_recovers_the_simulated_stock(toy_assessment):
    n, f, _ = toy.population(1)
    states = toy_assessment.states

    assert toy_assessment.converged
    for name, truth in {"n": n, "f": f}.items():
        scores = np.log(states[name] / truth.ravel()) / (states[f"{name}_sd"] / states[name])
        assert (scores.abs() < 2).mean() > 0.85


def test_residuals_of_a_true_model_are_standard_normal(toy_assessment):
    table = toy_assessment.with_residuals().residuals.query("year > 2002")

    for values in (table["residual"], toy_assessment.process_residuals["residual"]):
        assert abs(values.mean()) < 0.25
        assert 0.8 < values.std() < 1.2
    assert (np.sign(table["observed"] - table["predicted"]) == np.sign(table["residual"])).all()


@pytest.fixture(scope="module")
def rare(tmp_path_factory):
    """A fit with many rare options."""
    shares = "year,West,East\n" + "".join(f"{y},{4 + y % 3},5\n" for y in range(2005, 2019))
    files = toy.substock_files() | {
        "landings_by_substock_q1.csv": shares,
        "fleet_stock.csv": "fleet,east,west\n1,1,0\n2,0,1\n3,1,0.1\n4,0,1\n5,1,1\n",
        "logsd_3.dat": toy.lowestoft([0.3, 1, 1, 0.7]),
        "sw_west.dat": toy.lowestoft(toy.WEIGHT / 3),
    }
    settings = Settings(
        link_degree=1,
        first_year="flat",
        landings_plus_group=True,
        bounds={"logSdLogN": (-1.0, np.inf)},
        fixed={"itrans_rho": 0.7},
    )
    stock = toy.read(tmp_path_factory.mktemp("rare") / "a b", files, settings=settings)
    return Model(stock.with_config(corFlag=1, stockRecruitmentModelCode=3)).fit()


def test_a_saved_fit_is_the_same_fit_and_keeps_every_option(rare, tmp_path):
    rare.save(tmp_path / "fit")

    loaded = sms.load_fit(tmp_path / "fit")

    for name in table_names(Fit):
        pd.testing.assert_frame_equal(
            getattr(loaded, name), getattr(rare, name), check_column_type=False
        )
    assert (loaded.convergence, loaded.stock.settings) == (rare.convergence, rare.stock.settings)
    again = pickle.loads(pickle.dumps(Model(loaded.stock))).evaluate(loaded.parameters)
    assert_allclose(again.objective, rare.objective, rtol=1e-11)
    assert "logSdLogN[1]" in loaded.convergence.on_bounds


def test_a_peel_and_residuals_keep_every_option(rare):
    peel = diagnostics.retro(rare, peels=1, jobs=1).fits[2018]

    values = peel.parameters.set_index("name")["value"]
    assert (values["itrans_rho[0]"], values["logSdLogN[1]"]) == (0.7, -1.0)
    assert peel.stock.config["corFlag"] == 1
    assert peel.with_residuals().residuals["residual"].notna().all()


def test_a_fit_of_a_newer_format_names_both_versions(toy_assessment, tmp_path):
    toy_assessment.save(tmp_path / "fit")
    file = tmp_path / "fit" / "fit.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | {"format_version": 9}))

    with pytest.raises(sms.InputError, match=r"version 9.*up to 1.*Upgrade"):
        Fit.load(tmp_path / "fit")


def test_parameters_that_are_no_optimum_are_marked(toy_assessment, tmp_path):
    model = Model(toy_assessment.stock)

    fit = model.evaluate(model.parameters)
    fit.save(tmp_path / "fit")

    assert "NOT CONVERGED" in repr(fit)
    assert not pd.read_csv(tmp_path / "fit" / "summary.csv")["converged"].any()


def test_simulated_data_scatter_around_the_fit_as_estimated(rare):
    model = Model(rare.stock)

    tables = [Model(model.simulate(rare, seed)).stock.fleets for seed in range(5)]

    fitted = rare.residuals.query("fleet == 'East'")
    errors = [np.log(fleets[2].values.to_numpy().ravel() / fitted["fitted"]) for fleets in tables]
    assert_allclose(np.std(np.array(errors) / fitted["log_sd"].to_numpy()), 1, atol=0.12)
    assert_allclose(tables[0][4].values.sum(axis=1), 1)


def test_the_shared_diagnostics_work(toy_assessment):
    jitter = diagnostics.jitter(toy_assessment, 2, jobs=1)
    test = diagnostics.selftest(toy_assessment, 3, jobs=1)
    profile = diagnostics.profile(toy_assessment, jobs=1)

    assert_allclose(jitter.runs["objective"], toy_assessment.objective, atol=1e-4)
    assert test.bias["bias"].abs().max() < 0.2
    assert profile.curve["change"].min() > -1e-6
    assert profile.curve["change"].max() > 1


def test_an_age_without_f_loses_its_catches(toy_assessment):
    none = [-1] * 4
    stock = toy_assessment.stock.with_config(keyLogFsta=[[-1, 0, 1, 1], none, none, none])

    fit = Model(stock).fit()

    assert fit.converged
    assert (fit.states.query("age == 1")[["f", "f_sd"]] == 0).all(axis=None)
    assert fit.residuals.query("kind == 'catch'")["age"].min() == 2
    assert "not used" in " ".join(fit.notices)


def test_a_field_fills_the_years_that_m_lacks(toy_assessment):
    noise = np.random.default_rng(0).lognormal(0, 0.05, (15, 4))
    m = pd.DataFrame(toy.M * noise, toy.YEARS[:15], toy.AGES)
    with pytest.warns(sms.InputWarning, match="2015-2019 are missing"):
        stock = toy_assessment.stock.with_mortality(m, field=True)

    fit = Model(stock).fit()

    assert fit.converged
    assert_allclose(fit.states.query("year == 2019")["m"], toy.M, rtol=0.1)


def test_the_variance_from_m_is_that_of_separate_refits(toy_assessment):
    m = toy_assessment.stock.tables["mortality"][0]
    draws = [m * 0.8, m * 1.25]
    low, high = (Model(toy_assessment.stock.with_mortality(d)).fit().summary["ssb"] for d in draws)

    table = propagate_mortality(toy_assessment, draws).m_uncertainty.query("quantity == 'ssb'")

    own = toy_assessment.summary
    spread = own["ssb"] * np.abs(np.log(high / low)) / np.sqrt(2)
    assert_allclose(table["mortality_sd"], spread, rtol=2e-3)
    assert_allclose(table["share"], spread**2 / (spread**2 + own["ssb_sd"] ** 2), rtol=4e-3)
