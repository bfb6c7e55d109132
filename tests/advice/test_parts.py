"""Noise, rules, risk and recruitment curves."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

from sms.advice import noise, recruitment, risk, rules
from sms.advice.multispecies.plan import read_plan
from sms.advice.noise import Stream


def test_a_replicate_keeps_its_numbers_whatever_else_is_drawn():
    many = noise.normals(1, Stream.RECRUITMENT, range(10), 8, 3)
    assert_array_equal(noise.normals(1, Stream.RECRUITMENT, [7, 2, 7], 5, 3), many[:5, [7, 2, 7]])
    assert not np.isin(noise.normals(1, Stream.ASSESSMENT, range(10), 8, 3), many).any()


def test_autoregression_has_unit_variance_from_the_first_year():
    x = noise.autoregressive(np.random.default_rng(0).standard_normal((4, 40_000)), 0.6)
    assert_allclose(np.cov(x), 0.6 ** np.abs(np.subtract.outer(range(4), range(4))), atol=0.025)


def test_truncation_is_that_of_redrawing():
    levels = np.linspace(0.01, 0.99, 9)
    found = noise.truncated(stats.norm.ppf(levels), np.array(-1.0), np.array(2.0))
    assert_allclose(found, stats.truncnorm.ppf(levels, -1, 2), atol=1e-12)


def test_ramps_and_limits():
    assert_array_equal(
        rules.ramp(np.array([0.0, 100, 150, 300, 400]), 100, 300), [0, 0, 0.25, 1, 1]
    )
    assert_array_equal(rules.ramp(np.array([99.0, 100]), 100, 100), [0, 1])
    limited = rules.limit_change(np.array([50.0, 200, 200]), np.array([100.0, 100, 0]), 0.8, 1.1)
    assert_allclose(limited, [80, 110, 200])


def test_a_catch_gives_back_its_f_and_an_impossible_one_gives_the_cap():
    def catch(f):
        return 1000 * rules.caught_share(f, np.array(0.2))

    f = np.array([0.0, 1e-6, 0.3, 2.9])
    wanted = np.array([*(1000 * f / (f + 0.2) * (1 - np.exp(-f - 0.2))), 999.0, np.nan])
    assert_allclose(rules.solve_rising(catch, wanted, 3.0), [*f, 3.0, 0.0], rtol=1e-9)
    assert rules.caught_share(np.array(0.0), np.array(0.0)) == 0


def test_the_three_risks():
    ssb = np.array([[1.0, 5, 5, 5], [1, 1, 5, 5], [5, 5, 1, 5]])
    assert risk.period_risks(ssb, 2.0) == {"risk_mean": 1 / 3, "risk_any": 0.75, "risk_max": 0.5}
    assert np.isnan(risk.annual_risk(ssb, np.nan)).all()


def test_spread_agrees_with_numpy():
    values = np.random.default_rng(0).normal(size=(3, 41, 2))
    found = risk.spread("x", values)
    expected = np.quantile(values, [0.025, 0.5, 0.975], axis=1)
    assert_allclose([found["x_low"], found["x"], found["x_high"]], expected)


SSB = np.linspace(10.0, 200.0, 20)


@pytest.mark.parametrize(
    ("form", "b", "recruits"),
    [
        ("ricker", 0.01, 4 * SSB * np.exp(-0.01 * SSB)),
        ("beverton-holt", 0.02, 4 * SSB / (1 + 0.02 * SSB)),
        ("segmented", 73.0, 4 * np.minimum(SSB, 73)),
        ("segmented-fixed", 55.0, 4 * np.minimum(SSB, 55)),
    ],
)
def test_a_curve_is_recovered_from_points_on_it(form, b, recruits):
    fit = recruitment.fit_curve(form, SSB, recruits, 55.0)
    assert_allclose([fit.a[0], fit.b[0]], [4, b], rtol=1e-5)
    highest = recruitment.expected_recruits(form, 4, b, np.geomspace(1, 1e9, 100_000)).max()
    assert_allclose(recruitment.most_recruits(form, 4, b), highest, rtol=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_fits_are_the_global_optimum(seed):
    recruits = np.minimum(SSB, 80) * np.random.default_rng(seed).lognormal(0, 0.8, len(SSB))
    scan = np.log(recruits / np.minimum(SSB, np.linspace(10, 200, 3000)[:, None])).std(axis=1)
    assert recruitment.fit_curve("segmented", SSB, recruits, 0).sigma[0] <= scan.min() + 1e-12
    best = optimize.minimize_scalar(lambda b: np.log(recruits / SSB * (1 + np.exp(b) * SSB)).std())
    assert recruitment.fit_curve("beverton-holt", SSB, recruits, 0).sigma[0] <= best.fun + 1e-9


def test_a_straight_line_is_a_tie_that_the_segmented_curve_wins():
    forms = ("ricker", "beverton-holt", "segmented")
    curves = recruitment.resample_curves(forms, SSB, SSB**1.2, 0, replicates=50, seed=1)
    assert set(curves.form) == {"segmented"}
    assert (curves.b <= SSB.max() * (1 + 1e-12)).all()


def test_a_fault_in_a_setting_that_has_a_default_names_its_line(tmp_path):
    (tmp_path / "plan.toml").write_text('\nyears = "ten"\n', encoding="utf-8")

    (fault,) = read_plan(tmp_path / "plan.toml", {"years": 20, "replicates": 5}, {}).faults

    assert fault.startswith("plan.toml, line 2: years")
