from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import sms
from sms.diagnostics.diets import diet_residuals, dirichlet_residuals
from sms.diagnostics.residual_patterns import residual_patterns


def assert_standard_normal(z):
    assert stats.kstest(z, "norm").pvalue > 0.001
    assert abs(np.corrcoef(z[:-1], z[1:])[0, 1]) < 3.3 / len(z) ** 0.5


def test_a_flat_dirichlet_by_hand():
    # With every α 1, the first of three shares is Beta(1, 2), and the second's part is uniform.
    z = dirichlet_residuals(np.array([0.5, 0.1, 0.4, 1.0]), np.ones(4), np.array([7, 7, 7, 2]))

    assert_allclose(z, stats.norm.ppf([1 - 0.5**2, 0.1 / 0.5, np.nan, np.nan]))


def test_a_share_far_in_the_upper_tail_stays_finite():
    z = dirichlet_residuals(np.array([0.9, 0.1]), np.array([1.0, 30.0]), np.zeros(2, int))

    assert_allclose(z[0], stats.norm.isf(0.1**30))


def test_draws_of_a_dirichlet_give_independent_standard_normals():
    alpha = np.array([0.3, 5.0, 1.0, 12.0])
    shares = np.random.default_rng(0).dirichlet(alpha, 3000)

    z = dirichlet_residuals(shares.ravel(), np.tile(alpha, 3000), np.repeat(np.arange(3000), 4))

    assert_standard_normal(z[~np.isnan(z)])


def test_simulated_diets_pass_as_standard_normal(small_fit):
    fit = sms.Fit.load(small_fit)
    model = sms.Model(fit.run)
    truths = [sms.Model(model.simulate(fit.parameters, s)).evaluate(fit.parameters) for s in (1, 2)]

    z = pd.concat(map(diet_residuals, truths))["one_step"].dropna().to_numpy()

    assert len(z) > 500
    assert_standard_normal(z)


def test_the_order_of_the_rows_does_not_matter(small_fit):
    fit = sms.Fit.load(small_fit)

    shuffled = diet_residuals(replace(fit, diets=fit.diets.sample(frac=1, random_state=0)))

    assert len(shuffled.merge(diet_residuals(fit))) == len(fit.diets)
    assert set(shuffled.loc[shuffled["one_step"].isna(), "prey"]) == {"Other food"}


@pytest.fixture
def published(reference_data):
    return pd.read_csv(reference_data / "diet" / "expected" / "cod_diet_residuals.csv")


def test_the_cod_residuals_from_the_published_alphas(published):
    sample = published.groupby(["year", "quarter", "predator_class_mm"]).ngroup().to_numpy()

    z = dirichlet_residuals(published["observed"].to_numpy(), published["alpha"].to_numpy(), sample)

    assert_allclose(z, published["residual"], atol=1e-7)  # the file has ten digits


@pytest.mark.slow
def test_the_cod_residuals_from_our_own_fit(published, north_sea_fit):
    residuals = diet_residuals(north_sea_fit)

    # The published α have six digits, from a fit that stopped just short of the optimum.
    assert_allclose(
        residuals.query("predator == 'Cod'")["one_step"], published["residual"], atol=1e-4
    )
    assert np.isfinite(residuals["one_step"].dropna()).all()


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda z: z, ""),
        (lambda z: 0.7 * z + 0.6, "bias"),
        (lambda z: 1.5 * z.clip(-2.5, 2.5), "spread"),
        (lambda z: 0.6 * (z + np.roll(z, 1, axis=0) + np.roll(z, 2, axis=0)), "runs"),
        (lambda z: 0.5 * z + 0.8 * z[:, :1].clip(-2, 2), "year effects"),
        (lambda z: np.where(z == z.max(), 4.5, z), "outlier"),
    ],
)
def test_each_pattern_is_told_from_the_others(change, expected):
    year, age = np.indices((60, 8)).reshape(2, -1)
    z = change(np.random.default_rng(1).normal(size=(60, 8)))
    table = pd.DataFrame({"fleet": "A", "year": year, "age": age, "z": z.ravel()})

    assert residual_patterns(table, ["fleet"], "z")["patterns"].tolist() == [expected]
