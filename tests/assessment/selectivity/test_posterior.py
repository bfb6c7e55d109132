"""The compiled density, against the model's equations written out in NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

from sms.assessment.selectivity.cells import Cells
from sms.assessment.selectivity.posterior import Posterior
from sms.examples import simulate_domed_stock

FREE_AGES = {"domed": [0, 1, 2, 4, 5], "flat": [0, 1, 2]}


def blocks(posterior, points):
    values = posterior.quantities(np.atleast_2d(points))
    return {name: values[:, at] for name, at in posterior.labels().groupby("block").indices.items()}


def with_flat_priors(posterior, points, case):
    """Each parameter on the scale where its density is stated."""
    own = blocks(posterior, points)
    n, s = (own[name].reshape(len(points), -1, 6) for name in ("n", "selectivity"))
    walks = np.concatenate([own["year_effect"][..., None], s[..., FREE_AGES[case]]], axis=2)
    plain = "sigma_f", "sigma_s", "sigma_catch", "sigma_survey", "log_q", "reported_share"
    logs = n[:, :, 0], n[:, 0, 1:], walks[:, 1:].reshape(len(points), -1)
    return np.hstack([walks[:, 0], *map(np.log, logs), *(own[name] for name in plain)])


def log_posterior(inputs, own, case):
    f, s = own["year_effect"], own["selectivity"].reshape(-1, 6)
    fishing = f[:, None] * s
    z = fishing + inputs.natural_mortality.iloc[0].to_numpy()
    n = own["n"].reshape(-1, 6).copy()
    for year in range(1, len(n)):
        n[year, 1:] = n[year - 1, :-1] * np.exp(-z[year - 1, :-1])
    total = norm.logpdf(np.diff(np.log(f)), 0, own["sigma_f"]).sum()
    total += norm.logpdf(np.diff(np.log(s[:, FREE_AGES[case]]), axis=0), 0, own["sigma_s"]).sum()

    reported = np.ones((len(n), 1))
    reported[np.array(inputs.settings.misreported_years) - 2001, 0] = own["reported_share"]
    catch = (reported * n * (1 - np.exp(-z)) * fishing / z)[:-1]
    total += norm.logpdf(np.log(inputs.catches), np.log(catch), own["sigma_catch"]).sum()
    for row in inputs.surveys.to_dict("records"):
        at = row["year"] - 2001, row["age"] - 1
        k = 6 * (row["survey"] == "Spring") + at[1]
        mean = own["log_q"][k] + np.log(n[at]) - row["timing"] * z[at]
        total += norm.logpdf(np.log(row["index"]), mean, own["sigma_survey"][k])
    return total


@pytest.mark.parametrize("case", FREE_AGES)
@pytest.mark.parametrize("ranges", [{}, {"log_n_range": (7, 10), "log_q_range": (-6.5, -5.5)}])
def test_the_coordinates_leave_the_stated_posterior_unchanged(case, ranges):
    inputs = simulate_domed_stock(0, years=10)[0].with_settings(**ranges)
    posterior = Posterior(Cells(inputs), case)
    points = np.random.default_rng(0).normal(0, 0.4, (3, posterior.size))
    steps, gaps = 1e-4 * np.eye(posterior.size), []

    for point in points:
        ahead, behind = (with_flat_priors(posterior, point + h, case) for h in (steps, -steps))
        own = {name: values[0] for name, values in blocks(posterior, point).items()}
        stated = log_posterior(inputs, own, case) + np.linalg.slogdet(ahead - behind)[1]
        gaps.append(posterior.log_density(point)[0] - stated)

    assert_allclose(gaps, gaps[0], rtol=0, atol=1e-3)  # the Jacobian is by differences


def test_the_gradient_is_that_of_the_density():
    posterior = Posterior(Cells(simulate_domed_stock(0, years=10)[0]), "domed")
    point = posterior.start(np.random.default_rng(1))

    slopes = [
        (posterior.log_density(point + step)[0] - posterior.log_density(point - step)[0]) / 2e-5
        for step in 1e-5 * np.eye(posterior.size)
    ]

    assert_allclose(posterior.log_density(point)[1], slopes, rtol=1e-5, atol=1e-5)


def test_no_point_leaves_the_ranges_of_the_priors():
    inputs = simulate_domed_stock(0, years=10)[0].with_settings(log_n_range=(8, 9))
    posterior = Posterior(Cells(inputs), "flat")

    own = blocks(posterior, np.random.default_rng(2).normal(0, 2, (200, posterior.size)))

    recruits = np.log(own["n"][:, ::6])
    assert 8 - 1e-9 <= recruits.min() < recruits.max() <= 9 + 1e-9
    assert 1.5 < own["selectivity"][:, :3].max() <= 2
    assert (own["selectivity"].reshape(200, -1, 6)[..., 3:] == 1).all()
    assert own["reported_share"].max() < 1


def test_ssb_and_mean_f_follow_from_n_and_f():
    inputs = simulate_domed_stock(0, years=10)[0]
    posterior = Posterior(Cells(inputs), "domed")

    own = blocks(posterior, posterior.start(np.random.default_rng(3)))

    ssb = own["n"].reshape(-1, 6) @ (inputs.weights * inputs.maturity).iloc[0].to_numpy()
    assert_allclose(own["ssb"][0], ssb)
    assert_allclose(own["ssb_ratio"][0], ssb / ssb[inputs.settings.limit_year - 2001])
    assert_allclose(own["mean_f"][0], own["f"].reshape(-1, 6)[:-1, 1:5].mean(axis=1))
