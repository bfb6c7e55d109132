"""The length methods against the output of the R programs, and the guideline's printed values."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sms.datalimited import lbi, lbspr, mlz, read_lengths
from sms.datalimited.lbspr.model import smooth

pytestmark = pytest.mark.filterwarnings("ignore::sms.InputWarning")

NEPHROPS = {
    "male": {"linf": 70, "lmat": 28.4, "k": 0.2, "m": 0.3, "b": 3.2229},
    "female": {"linf": 65, "lmat": 30, "k": 0.065, "m": 0.2, "b": 3.0288},
}


def biology(sex, *names):
    return {name: NEPHROPS[sex][name] for name in names}


@pytest.fixture(scope="module")
def cases(reference_data):
    return reference_data / "data-limited"


@pytest.fixture(scope="module")
def nephrops(cases):
    return {sex: read_lengths(cases / f"nephrops-fu2829/numbers_{sex}.csv") for sex in NEPHROPS}


def assert_indicators(result, expected):
    for column in expected.columns.drop(["sex", "bin_width", "MK"], errors="ignore"):
        # The reference prints eight digits, and rounds the shares behind Lmax5 to five decimals.
        tolerance = 1e-4 if column.startswith("Lmax5") else 1e-6
        assert_allclose(result.summary[column.lower()], expected[column], rtol=tolerance)


def test_indicators_of_nephrops_by_the_mode(cases, nephrops):
    expected = pd.read_csv(cases / "nephrops-fu2829/expected_lbi_mode.csv")
    for (sex, width, mk), rows in expected.groupby(["sex", "bin_width", "MK"]):
        settings = lbi.Settings(**biology(sex, "linf", "lmat"), bin_width=width, mk=mk)
        assert_indicators(lbi.indicators(nephrops[sex], settings), rows)


def test_indicators_of_nephrops_by_the_first_peak(cases, nephrops):
    expected = pd.read_csv(cases / "nephrops-fu2829/expected_lbi_first_peak.csv")
    for sex, rows in expected.groupby("sex"):
        own = biology(sex, "linf", "lmat", "b")
        settings = lbi.Settings(**own, bin_width=2, convention="first-peak")
        assert_indicators(lbi.indicators(nephrops[sex], settings), rows)


def test_indicators_of_a_gadoid_with_empty_cells_and_an_absent_class(cases):
    lengths = read_lengths(cases / "gadoid-lengths/numbers.csv")
    weights = read_lengths(cases / "gadoid-lengths/weights.csv")
    expected = pd.read_csv(cases / "gadoid-lengths/expected_lbi_mode.csv")
    for width, rows in expected.groupby("bin_width"):
        result = lbi.indicators(
            lengths, lbi.Settings(linf=1200, lmat=400, bin_width=width), weights
        )
        assert_indicators(result, rows)
        assert result.summary["lmaxy"].between(325, 450).all()


@pytest.mark.parametrize(
    ("sex", "printed"),
    [("male", "1.09 1.25 0.86 0.13 0.90 1.03"), ("female", "1.03 1.12 0.76 0.02 0.87 0.95")],
)
def test_the_traffic_lights_of_the_guideline(nephrops, sex, printed):
    result = lbi.indicators(nephrops[sex], lbi.Settings(**biology(sex, "linf", "lmat"), lc=31))
    assert [cell.split()[0] for cell in result.traffic_table().loc[2014]] == printed.split()
    assert result.overfishing == (sex == "female")


@pytest.mark.parametrize(("sex", "changes"), [("male", ()), ("male", (2006,)), ("female", ())])
def test_mortality_with_annual_recruitment(cases, nephrops, sex, changes):
    expected = pd.read_csv(cases / "nephrops-fu2829/expected_mlz_annual.csv")
    expected = expected[(expected["sex"] == sex) & (expected["changes"] == len(changes))]
    settings = mlz.Settings(**biology(sex, "linf", "k"), recruitment="annual", change_years=changes)
    fit = mlz.Model(nephrops[sex], settings).fit()
    z, own = expected[expected["quantity"].str[0] == "Z"], fit.parameters[: len(changes) + 1]
    assert fit.converged
    assert_allclose(own["value"], z["estimate"], rtol=2e-4)
    assert_allclose(own["sd"], z["se"], rtol=0.01)
    assert_allclose(
        fit.models["aic"] - 15 * np.log(2 * np.pi), expected["estimate"][-1:], atol=1e-3
    )
    means = pd.read_csv(cases / "nephrops-fu2829/expected_mean_length.csv")
    assert_allclose(fit.summary["mean_length"], means[sex], rtol=1e-6)


def test_the_search_finds_a_better_change_than_2006_and_prefers_none(nephrops):
    settings = mlz.Settings(**biology("male", "linf", "k", "m", "b"), recruitment="annual")
    fit = mlz.Model(nephrops["male"], settings).fit()
    assert fit.models["converged"].all()
    assert list(fit.models["chosen"]) == [True, False, False]
    assert 33.15 < fit.models["aic"][1] - 15 * np.log(2 * np.pi) < 36.755
    assert fit.overfishing is False


def test_mortality_driven_by_effort(cases, nephrops):
    effort = mlz.read_effort(cases / "nephrops-fu2829/effort.csv")
    for row in pd.read_csv(cases / "nephrops-fu2829/expected_mlz_effort_script.csv").itertuples():
        settings = mlz.Settings(
            **biology(row.sex, "linf", "k", "b"),
            m=None if row.M_estimated else row.M,
            age_count=row.n_ages,
            prior_effort=row.prior_effort,
        )
        fit = mlz.Model(nephrops[row.sex], settings, effort).fit()
        own = fit.parameters.set_index("name")
        assert fit.converged
        # The reference stops early on a flat ridge, so values are judged by their standard errors.
        assert abs(own["value"]["q"] - row.q) < 0.05 * row.q_se
        assert abs(own["value"]["M"] - row.M) <= 0.05 * np.nan_to_num(row.M_se)
        assert abs(fit.summary["f"].iloc[-1] - row.F_2014) < 0.05 * row.q_se * 2.3961
        assert_allclose(own["sd"][["q", "M"]], [row.q_se, row.M_se], rtol=0.02)
        assert fit.overfishing is False


@pytest.mark.parametrize("case", ["nephrops-fu2829", "west-greenland-cod"])
def test_f01(cases, case):
    for row in pd.read_csv(cases / case / "expected_f01.csv").itertuples():
        assert mlz.f01(linf=row.Linf, k=row.K, m=row.M, lc=row.Lc, b=row.b, t0=row.t0) == row.F01


@pytest.mark.parametrize(
    ("numbers", "file", "own"),
    [
        ("lbspr-example/numbers.csv", "expected_lbspr_groups.csv", (100, 66, 70)),
        ("nephrops-fu2829/numbers_male.csv", "expected_lbspr_groups_male.csv", (70, 28.4, 28.5)),
    ],
)
def test_spr_by_growth_groups(cases, numbers, file, own):
    expected = pd.read_csv((cases / numbers).with_name(file))
    settings = lbspr.Settings(linf=own[0], lmat=own[1], lmat95=own[2])
    model = lbspr.Model(read_lengths(cases / numbers), settings)
    fit = model.fit()
    assert fit.converged
    assert (fit.summary["flag"] == "").all()
    # The R package leaves natural mortality out of its first class, which moves the estimates.
    for ours, theirs, tolerance in [
        ("sl50", "SL50", 1e-3),
        ("sl95", "SL95", 1e-3),
        ("f_over_m", "FM", 0.015),
        ("spr", "SPR", 0.01),
        ("objective", "objective", 2e-3),
        ("sl50_sd", "SL50_se", 0.01),
        ("f_over_m_sd", "FM_se", 0.01),
    ]:
        assert_allclose(fit.summary[ours], expected[theirs], rtol=tolerance)
    at_theirs = [model.spr(row.SL50, row.SL95, row.FM) for row in expected.itertuples()]
    assert_allclose(at_theirs, expected["SPR"], rtol=1e-4)
    for name in ("FM", "SPR"):
        smoothed = smooth(expected["year"].to_numpy(), expected[name].to_numpy())
        assert_allclose(smoothed, expected[f"{name}_smooth"], rtol=1e-4)


def test_spr_at_given_parameters(cases):
    for row in pd.read_csv(cases / "lbspr-example/expected_spr_forward.csv").itertuples():
        midpoints = np.arange(row.bin_width / 2, row.top_edge, row.bin_width)
        lengths = pd.DataFrame({2000: 1.0 * (midpoints < 90)}, midpoints)
        model = lbspr.Model(lengths, lbspr.Settings(linf=100, lmat=66, lmat95=70, mk=row.MK))
        assert_allclose(model.spr(row.SL50, row.SL95, row.FM), row.SPR, rtol=1e-4)


def test_spr_by_relative_ages(cases, nephrops):
    expected = pd.read_csv(cases / "nephrops-fu2829/expected_lbspr_ages_male.csv")
    settings = lbspr.Settings(linf=70, lmat=28.4, lmat95=28.5, fecundity=3.2229, form="ages")
    fit = lbspr.Model(nephrops["male"], settings).fit()
    assert fit.converged
    own = fit.summary[["year", "sl50", "sl95", "f_over_m", "spr", "objective"]]
    assert_allclose(own, expected, rtol=1e-4)
