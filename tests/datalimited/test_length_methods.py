"""The three length methods against arithmetic, and against the truth of a simulated stock."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sms import InputError, InputWarning
from sms.datalimited import lbi, lbspr, mlz
from sms.datalimited.lbspr.forms import Ages, Groups
from sms.datalimited.lbspr.model import smooth
from sms.datalimited.mlz.equations import shortfall_by_year, shortfall_in_periods

# 100 fish, with a small bump at 15 before the mode at 45.
HUNDRED = pd.DataFrame({2020: [1, 4, 2, 20, 40, 30, 3]}, np.arange(5.0, 75, 10))
GROWTH = {"linf": 80, "k": 0.2}
MATURITY = {"linf": 80, "lmat": 40, "lmat95": 46}


def test_the_indicators_of_a_hundred_fish():
    result = lbi.indicators(HUNDRED, lbi.Settings(linf=72, lmat=35, b=3))
    row = result.summary.iloc[0]
    assert list(row[["lc", "l25", "l50", "l95", "lmaxy", "lopt"]]) == [35, 35, 45, 55, 55, 48]
    assert_allclose(row["lmean"], (20 * 35 + 40 * 45 + 30 * 55 + 3 * 65) / 93)
    assert_allclose(row["lmax5"], (2 * 55 + 3 * 65) / 5)
    assert_allclose(row[["lfem", "pmega"]], [(72 + 3 * 35) / 4, 0.33])
    # Lc and L25 equal Lmat, and must exceed it.
    assert list(result.traffic_lights["green"]) == [False, False, True, True, True, True]
    assert "at or below the proxy" in result.status


def test_the_first_peak_is_caught_by_a_bump():
    settings = lbi.Settings(linf=72, lmat=35, convention="first-peak")
    assert lbi.indicators(HUNDRED, settings).summary["lc"][0] == 15


def test_the_status_says_when_it_turns_on_linf():
    result = lbi.indicators(HUNDRED, lbi.Settings(linf=72, lmat=35, linf_range=(70, 90)))
    high = result.sensitivity.query("case == 'high L∞' and indicator == 'lmean_lfem'")
    assert_allclose(high["value"], 4345 / 93 / ((90 + 3 * 35) / 4))
    assert "turns with a high L∞" in result.status


def test_bins_cannot_be_finer_than_the_table():
    with pytest.raises(InputError, match="at least the table's own, 10"):
        lbi.indicators(HUNDRED, lbi.Settings(linf=72, lmat=35, bin_width=5))


def means(values, **columns):
    return pd.DataFrame({"year": 2000 + np.arange(len(values)), "mean_length": values} | columns)


def test_one_period_is_the_estimator_of_beverton_and_holt_at_the_weighted_mean():
    data = means([41.0, 44, np.nan, 42, 90], sample_size=[1.0, 2, 5, 1, 0])
    with pytest.warns(InputWarning, match="no mean length for 2002, 2004"):
        fit = mlz.Model(data, mlz.Settings(**GROWTH, lc=30, max_changes=0)).fit()
    mean = (41 + 2 * 44 + 42) / 4
    variance = ((41 - mean) ** 2 + 2 * (44 - mean) ** 2 + (42 - mean) ** 2) / 3
    assert_allclose(fit.parameters["value"][0], 0.2 * (80 - mean) / (mean - 30), rtol=1e-6)
    assert_allclose(fit.objective, 1.5 * (np.log(2 * np.pi * variance) + 1) - np.log(2) / 2)
    assert fit.overfishing is None


def test_two_changes_agree_with_cohorts_that_are_followed_one_by_one():
    z, years = np.array([0.3, 0.9, 0.5]), np.arange(12.0)
    yearly = z[np.searchsorted([3, 7], years, "right")]
    in_periods = shortfall_in_periods(z, np.array([3.0, 7]), years, 0.2, annual=True)
    by_year = shortfall_by_year(yearly, z[:1], 0.2, ages=100, seasons=1, sampled_season=1)
    assert_allclose(in_periods, by_year, rtol=1e-9)
    # With many seasons recruitment is all but continuous.
    in_periods = shortfall_in_periods(z, np.array([3.0, 7]), years + 0.5, 0.2, annual=False)
    by_year = shortfall_by_year(yearly, z[:1], 0.2, ages=60, seasons=200, sampled_season=101)
    assert_allclose(in_periods, by_year, rtol=1e-3)


def test_the_change_in_the_simulated_stock_is_found(sampled):
    fit = mlz.Model(sampled.data, mlz.Settings(**GROWTH, m=0.3, max_changes=1)).fit()
    assert_allclose(fit.parameters["value"][:2], [0.45, 0.75], rtol=0.06)
    assert abs(fit.parameters["value"][2] - 2007.5) < 1  # the samples are from mid-year
    assert fit.overfishing


def test_effort_gives_m_and_q_whatever_its_unit(sampled):
    for unit in (1, 1e6):
        effort = sampled.truth.assign(effort=unit * sampled.truth["effort"])
        own = {"prior_effort": 150 * unit, "age_count": 20, "seasons": 12, "sampled_season": 7}
        fit = mlz.Model(sampled.data, mlz.Settings(**GROWTH, **own), effort).fit()
        assert_allclose(fit.parameters["value"][:2], [0.001 / unit, 0.3], rtol=0.08)


def test_a_gap_in_effort_and_an_unstated_prior_effort_are_refused(sampled):
    settings = mlz.Settings(**GROWTH, prior_effort=0, age_count=20)
    with pytest.raises(InputError, match="gap: there is none for 2001, 2002"):
        mlz.Model(sampled.data, settings, sampled.truth.drop([6, 7]))
    with pytest.raises(InputError, match="Give prior_effort"):
        mlz.Model(sampled.data, replace(settings, prior_effort=None), sampled.truth)
    with pytest.raises(InputError, match="age_count has no effect without effort"):
        mlz.Model(sampled.data, settings)


def test_a_short_series_is_refused_or_gets_fewer_changes(lengths):
    with pytest.raises(InputError, match="too short: 2 years"):
        mlz.Model(lengths.iloc[:, :2], mlz.Settings(**GROWTH))
    with pytest.warns(InputWarning, match="too short for 2 changes"):
        assert len(mlz.Model(lengths, mlz.Settings(**GROWTH)).fit().models) == 1


def test_a_z_on_its_bound_is_named(lengths):
    with (
        pytest.warns(InputWarning, match="On a bound: Z1"),
        pytest.warns(InputWarning, match="F0.1"),
    ):
        fit = mlz.Model(lengths, mlz.Settings(**GROWTH, m=2.0, max_changes=0)).fit()
    assert fit.summary["f"].iloc[-1] == 0
    assert fit.summary["z_sd"].isna().all()


def test_f01_of_a_single_fished_age():
    # Yield is proportional to 1 - exp(-F), whose slope falls to a tenth at ln 10, beyond the grid.
    assert mlz.f01(linf=80, k=0.2, m=3.0, lc=10) == 1.99


@pytest.mark.parametrize(("name", "form"), [("groups", Groups), ("ages", Ages)])
def test_each_form_recovers_its_own_expected_lengths(name, form):
    settings, midpoints = lbspr.Settings(**MATURITY, form=name), np.arange(1.0, 100, 2)
    shares = form(midpoints, 2.0, settings).shares(np.array([30, 36, 1.2]))
    model = lbspr.Model(pd.DataFrame({2020: 1e3 * shares, 2021: 1e9 * shares}, midpoints), settings)
    table = model.fit().summary
    assert_allclose(table[["sl50", "sl95", "f_over_m"]], [[30, 36, 1.2]] * 2, rtol=1e-3)
    assert_allclose(table["spr_sd"][0], 1e3 * table["spr_sd"][1], rtol=1e-3)
    assert_allclose(model.spr(30, 36, 0), 1)


def test_the_spr_of_knife_edge_fishing_from_birth_is_a_ratio_of_beta_functions():
    # Eggs are the integral of l³ (1 - l)^(Z/K - 1), which is 6 / (z (z + 1) (z + 2) (z + 3)).
    settings = lbspr.Settings(linf=1000, lmat=1e-3, lmat95=2e-3, mk=2, cv=1e-4)
    spr = Groups(np.arange(0.5, 1010), 1.0, settings).spr(np.array([-10.0, -9, 0.5]))
    assert_allclose(spr, (2 * 3 * 4 * 5) / (3 * 4 * 5 * 6), rtol=1e-3)


def test_f_over_m_of_the_simulated_stock_is_found(lengths):
    fit = lbspr.Model(lengths, lbspr.Settings(**MATURITY)).fit()
    assert_allclose(fit.summary[["sl50", "sl95", "f_over_m"]].mean(), [30, 34, 1.5], rtol=0.1)
    assert "below the band" in fit.status


def test_a_year_of_extreme_mortality_is_flagged():
    table = pd.DataFrame({2020: [5, 60, 100, 30, 6, 1]}, np.arange(31.0, 43, 2))
    with pytest.warns(InputWarning, match="2020 is doubtful.*F/M is above 5"):
        assert "doubtful" in lbspr.Model(table, lbspr.Settings(**MATURITY)).fit().status


def test_the_smoother_steps_over_absent_years_as_over_missing_values():
    whole = smooth(np.arange(4), np.array([1.0, np.nan, np.nan, 3.0]))
    assert_allclose(smooth(np.array([0, 3]), np.array([1.0, 3.0])), whole[[0, 3]])
    assert_allclose(smooth(np.array([0]), np.array([2.0])), 2 * 100 / 101)
