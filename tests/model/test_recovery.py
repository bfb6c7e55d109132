"""A fit finds the truth again in data that the model has simulated."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sms.model import Model
from tests.model.toy_sea import choose, edit, toy_options, toy_sea

VARIANCE = 0.02**2


@pytest.fixture(scope="module")
def truth_and_fit():
    options = toy_options(
        years=25, min_catch_cv=0.01, min_survey_cv=0.01, diet_likelihood="dirichlet-given"
    )
    model = Model(toy_sea(options, edit("samples", precision=5000.0)))
    rng = np.random.default_rng(4)
    size = model.parameters["block"].value_counts()
    parameters = choose(
        model.parameters,
        log_rec=rng.normal(0, 0.5, size["log_rec"]),
        log_rec_older=-1.0,
        F_y_ini=rng.uniform(0.6, 1.4, size["F_y_ini"]),
        log_F_a_ini=rng.normal(-0.5, 0.2, size["log_F_a_ini"]),
        qq_ini=rng.uniform(0.2, 0.8, size["qq_ini"]),
        vulnera=rng.uniform(0.5, 3, size["vulnera"]),
        init_stl_other_suit_slope=-0.3,
        init_pref_size_ratio=4.5,
        var_size_ratio_ini=1.5,
        init_season_overlap=[0.6, 1.8],
        catch_s2_ini=VARIANCE,
        qq_s2_ini=VARIANCE,
    )
    return model.evaluate(parameters), Model(model.simulate(parameters, seed=5)).fit()


def test_the_fit_converges(truth_and_fit):
    assert truth_and_fit[1].converged


def test_known_parameters_are_recovered_within_their_standard_deviations(truth_and_fit):
    truth, fit = (result.parameters for result in truth_and_fit)
    # The other blocks are variances, or relative to the mean catch, which the simulation changes.
    compared = fit["estimated"] & fit["block"].str.match("F_|log_F|qq_ini|vulnera|init_|var_size")
    errors = ((fit["value"] - truth["value"]) / fit["sd"])[compared]
    assert len(errors) > 100
    assert errors.abs().max(skipna=False) < 4.5
    assert 0.5 < np.sqrt((errors**2).mean()) < 1.6  # 1, give or take their correlation


def test_predation_mortality_and_spawning_biomass_are_recovered(truth_and_fit):
    truth, fit = truth_and_fit
    assert truth.mortality["M2"].max() > 0.2
    # The observations have errors of 2 %.
    assert_allclose(fit.mortality["M2"], truth.mortality["M2"], rtol=0.1)
    assert_allclose(fit.summary["ssb"], truth.summary["ssb"], rtol=0.1)
