"""ICES reference points."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from sms import InputError
from sms._ext.fishery import Fishery
from sms.advice import ReferencePoints, reference_points
from sms.advice.recruitment import Curves
from sms.advice.refpoints import curves
from sms.advice.refpoints.life import Life
from sms.advice.refpoints.pairs import Pairs
from sms.advice.refpoints.settings import Settings
from sms.advice.refpoints.simulate import Future, Run, simulate
from sms.advice.refpoints.stock import read_stocks
from tests.advice.stocks import LANDED, MATURITY, SELECTION, WEIGHT, M, stock_table

QUICK = {"mean_f_ages": (2, 3), "replicates": 40, "f_levels": 31, "f_max": 1.5}


def one_curve(form, a, b, sigma=0.0, count=1):
    return Curves(*(np.full(count, value) for value in (form, a, b, sigma)))


def settled(stock, settings, curve, targets):
    life = Life.of(stock, settings, stock["n"][:, 0].mean())
    return simulate(Run.of(life, Future.draw(life, 1, 0), curve, np.zeros(1), 1.0), targets)


@pytest.mark.parametrize(("first_age", "before"), [(1, 0.0), (0, 0.0), (3, 0.25)])
@pytest.mark.parametrize(
    ("form", "b", "equilibrium"),
    [
        ("ricker", 2e-5, lambda a_phi: np.log(a_phi) / 2e-5),
        ("beverton-holt", 1e-4, lambda a_phi: (a_phi - 1) / 1e-4),
        ("segmented", 9000.0, lambda a_phi: a_phi * 9000),
    ],
)
def test_without_noise_a_run_settles_at_the_equilibrium(first_age, before, form, b, equilibrium):
    table = stock_table(first_age, f_before_spawning=before, m_before_spawning=2 * before)
    settings = Settings(mean_f_ages=(first_age + 1, first_age + 2))
    targets = np.array(
        [0.3, 0.7, 5.0]
    )  # with less fishing, the Ricker curve and a long lag give cycles
    found = settled(read_stocks(table)[0], settings, one_curve(form, 3.0, b), targets)

    f = np.outer(targets, SELECTION)
    z = f + M
    n = np.exp(z - z.cumsum(axis=1))
    n[:, -1] /= 1 - np.exp(-z[:, -1])
    phi = (n * np.exp(-before * f - 2 * before * M)) @ (WEIGHT * MATURITY)
    per_recruit = (n * f / z * (1 - np.exp(-z))) @ (1.2 * WEIGHT * LANDED)
    ssb = np.where(3 * phi > 1, equilibrium(3 * phi), 0.0)
    assert ssb[-1] == 0 < ssb[-2]
    assert_allclose(found["ssb_p50"], ssb, rtol=1e-6, atol=1e-6)
    assert_allclose(found["landings_p50"], ssb / phi * per_recruit, rtol=1e-6, atol=1e-6)


def test_the_kernel_is_one_year_of_baranov_with_each_replicates_own_years():
    rng = np.random.default_rng(0)
    n, mean_f = rng.uniform(1, 9, (4, 3, 7)), rng.uniform(0, 1, (3, 7))
    biology, fishing = rng.uniform(0.1, 1, (4, 4, 5)), rng.uniform(0.1, 1, (2, 4, 2))
    before, (year, after, fished) = (
        rng.uniform(0, 1, (2, 4)),
        rng.integers([[5], [5], [2]], size=(3, 7)),
    )
    stock = Fishery(n, biology, fishing, before)

    stock.live(mean_f, year, after, fished, True)

    (m, _, weight, landed_weight), (selection, landed) = (
        biology[:, :, None, year],
        fishing[:, :, None, fished],
    )
    f = selection * mean_f
    left, caught = n * np.exp(-f - m), n * f / (f + m) * (1 - np.exp(-f - m))
    older = np.array([left[0], left[1], left[2] + left[3]])
    each = biology[1][:, None, after] * np.exp(
        -before[0, :, None, None] * f - before[1, :, None, None] * m
    )
    assert_allclose(stock.n[1:], older, rtol=1e-13)
    assert_allclose(stock.catch, (caught * weight).sum(axis=0), rtol=1e-13)
    assert_allclose(stock.landings, (caught * landed * landed_weight).sum(axis=0), rtol=1e-13)
    assert_allclose(stock.older_ssb, (older * each[1:]).sum(axis=0), rtol=1e-13)
    assert_allclose(stock.young_ssb, each[0], rtol=1e-13)
    with pytest.raises(IndexError):
        stock.live(mean_f, year + 5, after, fished, True)
    with pytest.raises(ValueError, match="mean F"):
        stock.live(mean_f[1:], year, after, fished, True)


def test_fcv_is_the_innovation_and_the_rule_lowers_f_below_the_trigger():
    settings = Settings(mean_f_ages=(2, 3), fcv=0.3, phi=0.8)
    life = Life.of(read_stocks(stock_table())[0], settings, 3e4)
    future, curve = Future.draw(life, 300, 0), one_curve("segmented", 3.0, 1.0, 0.5, 300)
    run = Run.of(life, future, curve, np.zeros(300), 1.0, settings)
    assert_allclose(np.log(run.error).std(), 0.3 / 0.6, rtol=0.03)
    assert_allclose(np.log(run.luck).max(), 3 * 0.5)

    curve, future = one_curve("segmented", 3.0, 9000.0), Future.draw(life, 1, 0)
    ruled = Run.of(life, future, curve, np.zeros(1), 1.0, btrigger=1e5)
    ssb = simulate(ruled, np.array([0.8]))["ssb_p50"][0]
    plain = simulate(Run.of(life, future, curve, np.zeros(1), 1.0), np.array([0.8 * ssb / 1e5]))
    assert_allclose(plain["ssb_p50"], ssb, rtol=1e-8)


def test_points_are_read_from_a_parabola():
    f = np.linspace(0, 1.2, 61)
    table = pd.DataFrame(
        {"f": f, "landings_p50": f * (1 - f), "ssb_p50": 9 - f, "p_below_blim": f / 2}
    )
    found, half = curves.yield_points(table), np.sqrt(0.05) / 2
    expected = {"fmsy": 0.5, "fmsy_lower": 0.5 - half, "fmsy_upper": 0.5 + half}
    assert found == pytest.approx(expected | {"msy": 0.25, "bmsy": 8.5, "b0": 9}, abs=1.3e-3)
    assert_allclose(curves.f_at_risk(table, 0.055), 0.11)
    assert np.isnan([curves.f_at_risk(table, 0.7), curves.f_at_risk(table, 0.0)]).all()


def test_the_methods_for_blim():
    ssb, recruits = np.arange(1.0, 9), np.array([1.0, 8, 2, 7, 6, 5, 9, 2])  # means 4.5 and 5
    pairs = Pairs(np.arange(8), ssb, recruits, ssb > 0, ssb > 0)
    assert pairs.blim(Settings(blim="lowest")) == 1
    assert pairs.blim(Settings(blim="viking")) == (2 + 4) / 2
    assert pairs.blim(Settings(blim="large-year-class")) == 7
    assert pairs.blim(Settings(blim="large-year-class", large_recruits=7)) == 2
    table = stock_table(sigma=0, curve=lambda ssb: 1.5 * min(ssb, 4e4))
    exact = Pairs.of(read_stocks(table)[0], Settings(recruitment_years=(1992, 2019)))
    assert_allclose(exact.blim(Settings()), 4e4)


def test_a_full_set_is_capped_saved_and_the_same_on_any_workers(tmp_path):
    settings = QUICK | {"blim": 4e4, "sigma_b": 0.1, "min_sigma_b": 0.2, "replicates": 420}
    result = reference_points(stock_table(), **settings)
    points = result.points.iloc[0]
    assert_allclose([points["bpa"], points["btrigger"]], 4e4 * np.exp(1.645 * 0.2))
    assert points["fmsy_upper_capped"] == points["fp05"] < points["fmsy_upper"]
    assert_allclose(result.fits["weight"].sum(), 1)
    with ThreadPoolExecutor(2) as threads:
        again = reference_points(stock_table(), jobs=threads, **settings)
    assert_frame_equal(again.curves, result.curves, check_exact=True)
    result.save(tmp_path / "out")
    assert json.loads((tmp_path / "out" / "points.json").read_text())["flim"] == points["flim"]
    assert_frame_equal(ReferencePoints.load(tmp_path / "out").points, result.points)


def test_the_percentile_trigger_is_used_only_if_higher():
    low, high = (
        reference_points(stock_table(), **QUICK, blim=blim, btrigger="percentile").points.iloc[0]
        for blim in (100.0, 1e6)
    )
    assert low["bpa"] < low["btrigger"] < low["bmsy"]
    assert high["btrigger"] == high["bpa"] == 1.4e6
    assert np.isnan([high["fp05"], high["fmsy_capped"]]).all()  # at risk even without fishing


def test_points_beyond_the_grid_are_reported_and_not_extrapolated(tmp_path):
    result = reference_points(stock_table(), **QUICK | {"f_max": 0.05, "models": ["segmented"]})
    result.save(tmp_path / "out")
    saved = json.loads((tmp_path / "out" / "points.json").read_text())
    for name in ("fmsy", "fmsy_upper", "fp05", "flim", "fmsy_capped", "msy"):
        assert saved[name] is None
    assert sum("not inside the grid" in text for text in saved["notices"]) == 3


def test_an_assessment_brings_its_ssb_its_ages_and_its_error(toy_assessment):
    result = reference_points(toy_assessment, blim="lowest", replicates=20, f_levels=25)
    summary = toy_assessment.summary.set_index("year")
    assert_allclose(result.pairs["ssb"], summary["ssb"][result.pairs["year"]])
    sigma = summary["ssb_sd"].iloc[-1] / summary["ssb"].iloc[-1]
    assert_allclose(result.points["bpa"], result.pairs["ssb"].min() * np.exp(1.645 * sigma))
    assert result.settings["selection_years"][1] == toy_assessment.stock.last_catch_year


def test_each_substock_gets_its_own_points():
    north = stock_table(stock="North")
    both = pd.concat([north, north.assign(stock="South", n=2 * north["n"])], ignore_index=True)
    points = reference_points(both, **QUICK).points
    assert_allclose(
        points.loc["South", ["blim", "msy"]], 2 * points.loc["North", ["blim", "msy"]], rtol=1e-5
    )
    assert reference_points(both, stock="south", **QUICK).points.equals(points.iloc[1:])
    with pytest.raises(InputError, match="blim is one number, but there are 2 substocks"):
        reference_points(both, blim=5000, **QUICK)


@pytest.mark.parametrize(
    ("change", "settings", "message"),
    [
        (None, {"mean_f_ages": None}, "Give mean_f_ages"),
        (None, {"mean_f_ages": (2, 9)}, "mean_f_ages is 2-9, but The stock table has 1-4"),
        (None, {"biology_years": (1980, 2000)}, "biology_years is 1980-2000"),
        (None, {"selection_years": 0}, "selection_years is"),
        (None, {"recruitment_years": (1980, 2000)}, "recruitment_years is 1980-2000"),
        (None, {"recruitment_years": (2000, 2002)}, "3 pairs"),
        (None, {"exclude_years": [1900]}, "exclude_years has 1900"),
        (None, {"models": ["rickers"]}, "rickers"),
        (None, {"models": ["ricker", "segmented-fixed"]}, "Use it alone"),
        (None, {"blim": -5}, "blim is -5"),
        (None, {"phi": 1.0}, "phi is 1"),
        (None, {"fvc": 1.0}, "Did you mean 'fcv'"),
        (lambda t: t.drop(index=5), {}, "no row for year 1992, age 2"),
        (lambda t: t.drop(columns="m"), {}, "lacks the columns m"),
        (lambda t: pd.concat([t, t[:1]]), {}, "year 1991, age 1 comes again"),
        (lambda t: t.assign(f=-t["f"]), {}, "row 0: f is -0.04"),
        (lambda t: t.assign(maturity=100 * t["maturity"]), {}, "a share from 0 to 1"),
        (lambda t: t.assign(f=t["f"].where(t["year"] != 2019)), {}, "no f for 2019, age 1"),
        (lambda t: t.assign(f=t["f"] * (t["year"] != 2019)), {}, "Mean F is 0 in 2019"),
        (lambda t: t.assign(n=t["n"] * (t["year"] != 2000)), {}, "SSB of 1999 or the recruitment"),
    ],
)
def test_bad_input_is_refused_by_name(change, settings, message):
    with pytest.raises(InputError, match=message):
        reference_points(change(stock_table()) if change else stock_table(), **QUICK | settings)


COD = {"mean_f_ages": (2, 4), "biology_years": (2011, 2020), "selection_years": (2018, 2020)}
COD |= {"blim": 69841, "btrigger": 97777}
SAITHE = {"mean_f_ages": (3, 6), "biology_years": (2004, 2013), "selection_years": (2004, 2013)}
SAITHE |= {"blim": 106000, "fcv": 0.24, "phi": 0.42, "f_levels": 40}
# The settings, and the tolerances of F and the relative ones of tonnes, from each case's source.
CASES = {
    "north-sea-cod-2021/fixed_break_": (
        COD | {"models": ["segmented-fixed"], "recruitment_years": (1997, 2020)},
        {"fmsy": 0.025, "fmsy_lower": 0.01, "fmsy_upper": 0.015, "fp05": 0.01, "flim": 0.01}
        | {"f05_no_rule": 0.02, "rho_median": 1e-5},
        {"msy": 0.02, "bmsy": 0.07, "b0": 0.02},
    ),
    "north-sea-cod-2021/averaged_": (
        COD,
        {"fmsy": 0.025, "fmsy_lower": 0.01, "fmsy_upper": 0.015, "f05_no_rule": 0.02},
        {"msy": 0.05, "bmsy": 0.07, "b0": 0.05},
    ),
    "north-sea-saithe-2014/": (
        SAITHE | {"models": ["ricker", "segmented"]},
        {"fmsy": 0.015, "fmsy_lower": 0.01, "fmsy_upper": 0.02, "share_ricker": 0.04}
        | {"f05_no_rule": 0.01, "f10_no_rule": 0.01, "f50_no_rule": 0.015},
        {"msy": 0.02, "bmsy": 0.05, "b0": 0.02},
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_the_points_of_eqsim(case, reference_data):
    settings, absolute, relative = CASES[case]
    folder = reference_data / "management"
    table = folder / case.split("/")[0] / "stock.csv"
    result = reference_points(table, **settings)
    fits = result.fits.set_index("model")
    found = {**result.points.iloc[0], "share_ricker": fits["weight"].get("ricker")}
    expected = pd.read_csv(folder / f"{case}points.csv").mean()
    for name, tolerance in absolute.items():
        assert found[name] == pytest.approx(expected[name], abs=tolerance), name
    for name, tolerance in relative.items():
        assert found[name] == pytest.approx(expected[name], rel=tolerance), name

    theirs = pd.read_csv(folder / f"{case}fit.csv")
    for row in theirs.itertuples():
        ours = fits.loc[row.model.replace("_", "-")]
        assert ours["log_likelihood"] >= row.log_likelihood - 1e-6
        if row.model in ("ricker", "segmented_fixed"):
            assert_allclose(
                ours[["a", "b", "sigma"]].tolist(), [row.a, row.b, row.sigma], rtol=1e-5
            )

    calm = pd.read_csv(folder / f"{case}equilibrium.csv")
    curve = one_curve(theirs["model"][0], theirs["a"][0], theirs["b"][0])
    means = Settings(**settings, mean_biology=True, mean_selection=True)
    ours = settled(read_stocks(table)[0], means, curve, calm["f"].to_numpy())
    assert_allclose(ours[["ssb_p50", "landings_p50"]], calm[["ssb", "landings"]], rtol=1e-5)


def test_bpa_of_the_cod_benchmark(reference_data):
    table = pd.read_csv(reference_data / "management" / "wkbcod-2023" / "reference_points.csv")
    for row in table.drop_duplicates("substock").itertuples():
        found = reference_points(stock_table(), **QUICK, blim=row.blim, sigma_b=row.sigma_b)
        assert found.points["bpa"].iloc[0] == pytest.approx(row.bpa, abs=2)
