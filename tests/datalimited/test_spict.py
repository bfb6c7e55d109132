"""SPiCT on a simulated stock, and the inputs that have troubled its users."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sms import InputError, InputWarning
from sms.datalimited.spict import Model, Prior, Settings, equations, read_data
from sms.datalimited.spict.data import peeled, tidy, usable
from sms.diagnostics import acceptance, retro
from sms.diagnostics.adapter import adapt

COLUMNS = ["series", "time", "value"]


@pytest.fixture(scope="module")
def fit(surveyed):
    return Model(surveyed.data).fit()


def refit(fit, data, **settings):
    return Model(data, Settings(**settings)).fit(fit, residuals=False)


def test_the_truth_lies_in_the_intervals(fit, surveyed):
    assert fit.converged
    for name, truth in {"m": 15_000, "K": 100_000, "n": 2, "q[survey]": 0.002}.items():
        assert fit.estimates["low"][name] < truth < fit.estimates["high"][name]
    both = fit.summary.merge(surveyed.truth, on="year", suffixes=("", "_true"))
    for name in ("b_bmsy", "f_fmsy"):
        assert both[f"{name}_true"].between(both[f"{name}_low"], both[f"{name}_high"]).mean() > 0.8
    assert "at or above MSY B_trigger" in fit.status
    assert fit.overfishing is False
    assert not fit.accepted  # two checks are not yet run


def test_residuals_are_standard_and_the_first_year_has_none(fit):
    residuals = fit.residuals.set_index("time")["residual"]
    assert list(residuals.index[residuals.isna()]) == [1995, 1995.5]
    assert 0.8 < residuals.std() < 1.2


def test_each_scenario_does_what_it_says(fit):
    rows = fit.scenarios.set_index("scenario")
    last_catch = fit.residuals.query("series == 'catch'")["fitted"].iloc[-1]
    assert_allclose(rows["catch"]["Keep the catch"], last_catch, rtol=1e-7)
    assert_allclose(rows["f_fmsy"]["Fish at F_MSY"], 1)
    assert_allclose(rows["f_change"].iloc[[1, 4, 5]], [0, -25, 25], atol=1e-5)
    assert_allclose(rows["b_sd"]["Keep F"], fit.summary["b_sd"].iloc[-1], rtol=1e-6)
    stick = rows.loc["MSY hockey stick"]
    fractile = stick["catch"] * np.exp(-0.385320466 * stick["catch_sd"] / stick["catch"])
    assert_allclose(rows["catch"]["ICES rule"], fractile, rtol=1e-7)


def test_a_depleted_stock_is_fished_less_and_then_not_at_all(fit, surveyed):
    priors = {"BBmsy[2024.9]": Prior(0.2, 0.01), "n": Prior(2, 0.01), "r": Prior(0.6, 0.01)}
    low = refit(fit, surveyed.data, priors=priors, reference_points="deterministic")
    rows, b_bmsy = low.scenarios.set_index("scenario"), low.summary["b_bmsy"].iloc[-2]
    assert_allclose(low.estimates["value"][["BBmsy_last", "r"]], [0.2, 0.6], rtol=0.05)
    assert_allclose(rows["f_fmsy"]["MSY hockey stick"], b_bmsy / 0.5)
    assert rows["f_factor"]["ICES rule"] == 0.001
    assert "below MSY B_trigger" in low.status


def test_production_is_schaefers_at_n_of_2_and_foxs_at_1():
    stock = np.log([15.0, 100, 2, 0.1])
    assert_allclose(equations.growth(np.log(30), stock), 0.6 * (1 - 0.3))
    stock[2] = 1e-9
    assert_allclose(equations.growth(np.log(30), stock), -np.e * 0.15 * np.log(0.3), rtol=1e-7)


def test_peels_go_by_date_for_a_mid_year_index_and_one_that_ends_early():
    times = {
        "catch": range(2000, 2010),
        "summer": np.arange(2000.5, 2010),
        "old": range(2000, 2006),
    }
    data = tidy(pd.DataFrame([(s, t, 1.0) for s in times for t in times[s]], columns=COLUMNS))
    last = {years: list(peeled(data, years).groupby("series")["time"].max()) for years in (1, 5)}
    assert last == {1: [2008, 2005, 2008.5], 5: [2004, 2004, 2004.5]}


@pytest.mark.filterwarnings("ignore:n is")
def test_an_index_that_starts_mid_year_long_before_the_catches_still_gives_rho(fit, surveyed):
    early = refit(fit, surveyed.data.query("series == 'survey' or time >= 2003"))
    result = retro(early, 1)
    assert early.states["time"].iloc[0] == 1995.5
    peel, whole = (
        f.states.query("2023 <= time < 2024")["b_bmsy"] for f in (result.fits[2023], early)
    )
    assert_allclose(result.mohn_rho["rho"][0], peel.mean() / whole.mean() - 1)


def test_the_interim_period_starts_where_the_catches_end_though_the_index_goes_on(fit, surveyed):
    data = surveyed.data.query("series == 'survey' or time < 2024")
    with pytest.warns(InputWarning, match="interim catch of 25000, taken from 2024 to 2025"):
        heavy = refit(fit, data, interim_catch=25_000)
    # Twice the recent catch takes more than twice the recent F, which is then kept.
    ratio = heavy.scenarios["f"][1] / heavy.summary["f"].iloc[-1]
    assert 2 < ratio < 4
    assert heavy.scenarios["year"][0] == 2025
    with pytest.raises(InputError, match="0 years lie between the last catch"):
        Model(surveyed.data, Settings(interim_catch=1.0))


def test_a_prior_changed_after_the_input_was_checked_is_used_and_printed(fit, surveyed):
    changed = replace(Model(surveyed.data).settings, priors={"n": Prior(3, 0.001), "alpha": "off"})
    again = Model(fit.inputs["data"], changed).fit(fit, residuals=False)
    assert_allclose(again.estimates["value"]["n"], 3, rtol=1e-3)
    assert "n ~ LN(3, 0.001)" in repr(again)
    assert "alpha[survey] ~ LN(1, 10)" in repr(again)


def test_the_wide_priors_add_their_densities_and_nothing_else(fit, surveyed):
    bare = refit(fit, surveyed.data, wide_priors=False)
    at = np.log([fit.estimates["value"]["bkfrac"], fit.states["f"][0], 0.2])
    scores = (at - [-0.2234, -0.2234, np.log(0.4)]) / 10
    added = (scores**2 / 2 + np.log(10 * np.sqrt(2 * np.pi))).sum()
    assert_allclose(fit.objective - bare.objective, added, atol=2e-3)


def test_refits_keep_every_option_that_still_applies(fit, surveyed):
    second = surveyed.data.query("series == 'survey' and time > 2023").assign(series="new")
    priors = {"q[new]": Prior(0.002, 1), "B[2024]": Prior(6e4, 1), "beta": Prior(0.5, 1)}
    settings = Settings(priors=priors, fixed={"n": 2.0}, reference_points="deterministic")
    inputs = {"data": tidy(pd.concat([surveyed.data, second]))}
    kept = adapt(replace(fit, inputs=inputs, settings=settings)).peel(2)[1]
    assert kept == replace(settings, priors={"beta": Prior(0.5, 1)})


@pytest.mark.parametrize(
    ("changes", "result"),
    [([0, np.nan], "passed"), ([0, 2], "warning"), ([np.nan], "warning"), ([0, -1], "failed")],
)
def test_only_a_better_optimum_fails_the_check_of_starting_values(changes, result):
    assert acceptance._starting_values(pd.Series(changes, dtype=float))[0] == result


def test_a_wide_table_with_a_timing_equals_a_long_one(tmp_path):
    (tmp_path / "wide.csv").write_text("Year;Landings;IBTS\n2001;7,5;\n2000;5;2\n")
    (tmp_path / "long.csv").write_text(
        "series,time,duration,value\nIBTS,2000.25,,2\ncatch,2000,1,5\nCatch,2001,,7.5\n"
    )
    wide = read_data(tmp_path / "wide.csv", timing={"IBTS": 0.25})
    pd.testing.assert_frame_equal(wide, read_data(tmp_path / "long.csv"))


@pytest.mark.parametrize(
    ("rows", "settings", "message"),
    [
        ("time < 1999", {}, "too short, with 4 of"),
        ("series == 'catch'", {}, "at least one index"),
        ("value > 0", {"fixed": {"sde": 0.1, "k": 1.0}}, "no 'sde'(.|\n)*Did you mean 'K'"),
        ("value > 0", {"priors": {"r": Prior(-0.5, 1)}}, "not its logarithm"),
        ("value > 0", {"priors": {"B[1950]": Prior(1, 1)}}, "outside the data"),
        ("value > 0", {"management_year": 2024}, "from 2025 to"),
    ],
)
def test_what_cannot_be_fitted_is_refused(surveyed, rows, settings, message):
    with pytest.raises(InputError, match=message):
        Model(surveyed.data.query(rows), Settings(**settings))


def test_a_misspelt_name_does_not_become_an_index_in_silence(surveyed):
    data = surveyed.data.copy()
    data.loc[0, "series"] = "cacth"
    assert "'cacth' is taken as a series of its own" in usable(tidy(data))[1][0]


def test_a_repeated_year_is_refused_with_its_line(tmp_path):
    (tmp_path / "data.csv").write_text("year,catch,cpue\n2000,1,1\n2001,1,1\n2001,2,\n")
    with pytest.raises(InputError, match="line 4: the time repeats"):
        read_data(tmp_path / "data.csv")


def test_effort_with_gaps_and_zeros_is_fitted_and_both_are_named(fit, surveyed):
    truth = surveyed.truth.drop([10, 11])
    effort = pd.DataFrame({"series": "effort", "time": truth["year"], "value": 100 * truth["f"]})
    effort.loc[20, "value"] = 0.0
    with pytest.warns(InputWarning) as caught:
        both = refit(fit, pd.concat([surveyed.data, effort]), fixed={"sde": 0.05, "n": 2.0})
    text = " ".join(str(warning.message) for warning in caught)
    assert "effort: 1 left out" in text
    assert "effort has gaps, from 2005, 2015" in text
    assert both.estimates["low"]["qf"] < 0.01 < both.estimates["high"]["qf"]
    assert both.convergence.on_bounds == ()
