import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sms
from sms.advice.multispecies.draws import parameter_rows
from sms.model.density import Density, Whitening
from sms.model.frame import Frame
from sms.model.objective import Objective
from sms.model.results.uncertainty import Uncertainty
from sms.report.posterior import chapter


@pytest.fixture(scope="module")
def fit(small_fit):
    return sms.Fit.load(small_fit)


@pytest.fixture(scope="module")
def sampled(command, small_fit, tmp_path_factory):
    folder = shutil.copytree(small_fit, tmp_path_factory.mktemp("sampled") / "fit")
    short = "--chains", 2, "--warmup", 40, "--draws", 60
    return folder, command("sample", folder, *short, "--jobs", 1)


def test_the_bend_at_a_bound_leaves_the_density_as_it_was():
    # exp(-3x) between 0 and 1, whose optimum is on the bound.
    bend = Whitening(*map(np.array, ([0.0], [[1 / 3]], [3.0], [0.0], [1.0])))
    z = np.linspace(-25, 30, 2001)[:, None]
    x, up, down = bend(z)
    pairs = [bend.pull_back(-3 * x[i, 0], np.array([-3.0]), up[i], down[i]) for i in range(len(z))]
    log_density, slope = np.array([(value, gradient[0]) for value, gradient in pairs]).T

    assert 0 <= x.min() < x.max() <= 1
    assert_allclose(np.average(x[:, 0], weights=np.exp(log_density)), 1 / 3 - 1 / np.expm1(3))
    assert_allclose(slope[1:-1], np.gradient(log_density, z[:, 0])[1:-1], atol=1e-3)


def test_the_density_is_the_likelihood_with_a_flat_prior_on_the_optimisers_scale(fit):
    bounded = fit.run.with_options(min_catch_cv=0.3)  # above some of the true values
    fit = sms.Model(bounded).fit(fit, uncertainty=False)
    whitening = Whitening.of(Uncertainty(Objective(Frame(fit.run)), fit.parameters))
    density, model = Density(fit.run, fit.parameters, whitening), sms.Model(fit.run)
    chosen = fit.parameters["estimated"].to_numpy()
    is_log, size = fit.parameters["log_scale"][chosen].to_numpy(), chosen.sum()

    def on_search_scale(points):
        values = density.quantities(points)[:, :size]
        return np.log(values, out=values, where=is_log)

    def expected(point):
        values = fit.parameters["value"].to_numpy(copy=True)
        values[chosen] = density.quantities(point[None])[0, :size]
        steps = 1e-4 * np.eye(size)
        jacobian = on_search_scale(point + steps) - on_search_scale(point - steps)
        return np.linalg.slogdet(jacobian)[1] - model.objective(values)[0]

    first, second = np.random.default_rng(0).normal(size=(2, size))
    (value, gradient), other = density.log_density(first), density.log_density(second)[0]

    assert fit.parameters["at_bound"].any()
    assert_allclose(value - other, expected(first) - expected(second), atol=1e-4)
    ahead, behind = (density.log_density(first + step * second)[0] for step in (1e-5, -1e-5))
    assert_allclose(gradient @ second, (ahead - behind) / 2e-5, rtol=1e-5)


def test_a_short_run_is_saved_in_the_fit_and_marked(sampled):
    folder, result = sampled

    assert result.exit_code == 3
    assert "did NOT converge" in result.stdout
    assert "The prior is flat" in result.stdout
    assert not pd.read_csv(folder / "sample" / "draws.csv")["converged"].any()


def test_posterior_m2_is_that_of_the_draws_and_near_the_delta_method(sampled, fit):
    posterior = sms.load_fit(sampled[0] / "sample")
    table = fit.parameters.set_index("name")
    draws = posterior.draws.drop(columns=["chain", "draw"])
    cell = fit.mortality.loc[fit.mortality["M2"].idxmax()]
    objective = Objective(Frame(fit.run))
    frame, m2 = objective.frame, objective.population.m2
    year = list(frame.years).index(cell["year"])
    species, age = list(frame.names).index(cell["species"]), list(frame.ages).index(cell["age"])
    quarters = m2[frame.year_of == year, species, age]

    by_hand = [
        objective.run(row.reindex(table.index).fillna(table["value"]).to_numpy())[quarters].sum()
        for _, row in draws.iterrows()
    ]

    assert_allclose(posterior.mortality.loc[cell.name, "M2"], np.median(by_hand))
    assert (draws >= table["lower"][draws.columns]).all(axis=None)
    assert (draws <= table["upper"][draws.columns]).all(axis=None)
    # 120 draws fix a level to a few per cent, and a width to about a quarter.
    assert_allclose(posterior.comparison()["level"], 1, atol=0.1)
    assert_allclose(posterior.comparison()["width"], 1, atol=0.5)
    assert_allclose(posterior.summary["ssb"], posterior.summary["fit_ssb"], rtol=0.3)


def test_the_page_shows_the_chains_and_the_comparison(sampled):
    page = chapter(sampled[0] / "sample")

    assert page.findings[0].level == "bad"
    assert not page.converged
    for section in page.sections:
        plot = next(item for item in section.items if hasattr(item, "draw"))
        assert "NOT CONVERGED" in [text.get_text() for text in plot.draw().texts]


def test_a_forecast_takes_the_draws(sampled, fit):
    rows = parameter_rows(fit, sampled[0] / "sample", 120)

    draws = sms.Posterior.load(sampled[0] / "sample").draws
    assert_allclose(rows[:, fit.parameters["estimated"]], draws.drop(columns=["chain", "draw"]))


def test_an_earlier_sample_is_not_replaced_unasked(sampled, command):
    result = command("sample", sampled[0])

    assert result.exit_code == 2
    assert "--force" in result.stderr


def test_a_fit_that_did_not_converge_is_refused(fit):
    with pytest.raises(sms.InputError, match="did not converge"):
        sms.sample(replace(fit, convergence=replace(fit.convergence, converged=False)))
