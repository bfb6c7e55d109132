import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import sms


@pytest.fixture(scope="module")
def fit(small_fit):
    return sms.Fit.load(small_fit)


@pytest.fixture(scope="module")
def model(fit):
    return sms.Model(fit.run)


def a_prey(fit):
    return fit.mortality.groupby("species")["M2"].mean().idxmax()


def test_the_covariance_inverts_a_plain_central_difference_hessian(fit, model):
    table, covariance = fit.parameters, fit.covariance
    rows = np.flatnonzero(table["name"].isin(covariance.index))
    values, hessian = table["value"].to_numpy(), []
    for row in rows:
        step = np.zeros(len(values))
        step[row] = 1e-5 * table["sd"][row]
        change = model.objective(values + step)[1] - model.objective(values - step)[1]
        hessian.append(change[rows] / (2 * step[row]))
    sd = np.sqrt(np.diag(np.linalg.inv(hessian)))
    assert_allclose(table["sd"][rows], sd, rtol=1e-3)
    assert_allclose(np.sqrt(np.diag(covariance)), sd, rtol=1e-3)
    assert_allclose(np.diag(fit.correlation_matrix), 1.0)


def test_small_draws_of_the_parameters_give_the_delta_method_sd_of_m2(fit, model):
    # Shrunk a thousandfold, M2 is linear in them. 1000 draws give an sd to 2.2 %.
    best, objective = fit.parameters["value"].to_numpy(), model._objective
    draws, logs = fit.draw_parameters(1000, seed=1), fit.parameters["log_scale"].to_numpy()
    small = best + (draws - best) / 1000
    small[:, logs] = best[logs] * (draws[:, logs] / best[logs]) ** (1 / 1000)
    m2 = [objective.run(values)[objective.population.m2] for values in small]
    annual = np.reshape(m2, (1000, -1, 4, *m2[0].shape[1:])).sum(axis=2)
    own = annual[:, :, fit.run.options.names.index(a_prey(fit)), :2]
    table = fit.mortality[fit.mortality["species"] == a_prey(fit)]
    sd = table.pivot(index="year", columns="age", values="M2_sd").to_numpy()[:, :2]
    assert_allclose(1000 * own.std(axis=0), sd, rtol=0.1)


def test_a_drawn_table_of_m_is_the_m_of_drawn_parameters(fit, model):
    drawn = model.evaluate(fit.parameters.assign(value=fit.draw_parameters(2, seed=3)[1]))
    with pytest.warns(sms.ConvergenceWarning):
        expected = drawn.natural_mortality(a_prey(fit))
    assert_frame_equal(fit.draw_mortality(a_prey(fit), 2, seed=3)[1], expected)


def test_intervals_are_positive_and_hold_the_estimate(fit):
    eaten = fit.mortality[fit.mortality["M2"] > 0]
    assert (eaten["M2_low"] > 0).all()
    assert eaten["M2"].between(eaten["M2_low"], eaten["M2_high"]).all()


def test_a_fit_starts_from_one_with_a_year_and_a_survey_less(fit, model):
    fleet = fit.run.options.fleets[-1]
    smaller = fit.run.without_fleet(fleet.species, fleet.name)
    smaller = smaller.with_options(last_model_year=fit.run.options.last_year - 1)
    earlier = sms.Model(smaller).fit(start=fit, uncertainty=False)

    again = model.fit(start=earlier, uncertainty=False)

    assert again.converged
    assert again.objective == pytest.approx(fit.objective, abs=1e-6)


def test_a_held_parameter_stays_and_costs_what_its_sd_says(fit, model):
    table = fit.parameters.copy()
    row = table.index[table["block"] == "log_rec"][3]
    table.loc[row, "value"] += 0.3 * table["sd"][row]
    held = model.fit(start=table, hold=[table["name"][row]], uncertainty=False)
    assert held.parameters["value"][row] == table["value"][row]
    assert held.objective - fit.objective == pytest.approx(0.3**2 / 2, rel=0.05)
    with pytest.raises(sms.InputError, match="No parameter is named 'x'"):
        model.fit(hold=["x"])


def test_an_optimum_on_the_break_of_a_hockey_stick_is_recognised(fit):
    # A rich year class pulls its SSB up, but only as far as the break.
    name = a_prey(fit)
    own = fit.summary.query("species == @name")
    richest = own.loc[own["recruits"].idxmax()]
    stick = {"recruitment": "fixed-hockey-stick", "recruitment_weight": 3.0}
    verdicts = []
    for factor in (1.0, 1.01, 1.03):
        run = fit.run.with_species(name, break_point=factor * richest["ssb"], **stick)
        kinked = sms.Model(run).fit(start=fit.parameters.query("block != 'SSB_R_alfa'"))
        ssb = kinked.summary.query("species == @name")["ssb"]
        on_break = np.isclose(ssb, factor * richest["ssb"], rtol=1e-8).sum()
        verdicts.append((kinked.converged, kinked.convergence.kinks == on_break, on_break))
    assert all(converged and agrees for converged, agrees, _ in verdicts)
    assert any(on_break for *_, on_break in verdicts)


def test_parameters_that_the_data_cannot_separate_are_named(fit):
    # With every overlap of one pair estimated, only its product with the vulnerability matters.
    pair = fit.parameters.query("block == 'vulnera'").iloc[0]
    overlap = fit.run.tables["overlap"]
    own = (overlap["predator"] == pair["species"]) & (overlap["prey"] == pair["prey"])
    number = np.nan_to_num(overlap["parameter"]).max() + 1
    overlap.loc[own, ["value", "parameter"]] = np.nan, number

    loose = sms.Model(fit.run.with_tables(overlap=overlap)).fit(start=fit)

    assert loose.convergence.hessian == "singular"
    assert set(loose.convergence.unidentified) == {
        pair["name"],
        f"init_season_overlap[number {number:.0f}]",
    }
    assert_allclose(loose.mortality["M2"], fit.mortality["M2"], atol=1e-5)
    assert_allclose(loose.mortality["M2_sd"], fit.mortality["M2_sd"], rtol=1e-2)


def test_numbers_from_a_fit_that_did_not_converge_come_with_a_warning(fit, model):
    rough = model.evaluate(model.parameters)
    assert "NOT CONVERGED" in str(rough)
    with pytest.warns(sms.ConvergenceWarning):
        rough.natural_mortality(a_prey(fit))


def test_threads_can_share_a_model(fit, model):
    points = fit.draw_parameters(8)
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda x: model.objective(x)[0], np.tile(points, (20, 1))))
    assert together == [model.objective(x)[0] for x in points] * 20


def test_fits_and_models_can_be_sent_to_other_processes(fit, model):
    assert len(fit.partial_m2)
    assert_frame_equal(pickle.loads(pickle.dumps(fit)).mortality, fit.mortality)
    values = fit.parameters["value"]
    assert pickle.loads(pickle.dumps(model)).objective(values)[0] == model.objective(values)[0]


@pytest.mark.parametrize("setting", [{"max_hauls": 0.5}, {"precision_scale": 1e9}])
def test_the_diet_precision_starts_positive_and_within_its_bounds(fit, setting):
    model = sms.Model(fit.run.with_species("Cod", **setting))
    start = model.evaluate(model.parameters)
    assert (start.diets["precision"] > 0).all()
    table = model.parameters.query("block == 'Stom_var'")
    assert table["value"].between(table["lower"], table["upper"]).all()
