"""The evaluation of the harvest rule for Icelandic cod."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from sms import InputError
from sms.advice import icelandic_cod
from sms.examples import icelandic_cod_inputs

KEYS = ["year", "threshold", "harvest_rate"]


@pytest.fixture(scope="module")
def case(reference_data):
    folder = reference_data / "management" / "icelandic-cod-2009"
    return lambda name: pd.read_csv(folder / f"{name}.csv", dtype={"threshold": str})


def adcam_inputs(case, weights):
    return case("adcam_inputs").rename(columns=lambda name: name.removesuffix(f"_{weights}"))


def assert_risks(risk, published):
    both = published.merge(risk, on=KEYS, how="left", suffixes=("", "_found"))
    error = (both["probability_found"] - both["probability"]).abs()
    assert len(both) >= 6
    assert (error <= 0.03 + 0.15 * both["probability"]).all()
    assert (error[both["harvest_rate"] == 0.2] <= 0.025).all()


@pytest.mark.parametrize("form", ["adcam", "fpress"])
def test_the_catch_follows_the_rule(form):
    rows = icelandic_cod(
        icelandic_cod_inputs(), form=form, harvest_rates=[0.2], last_year=2011, deterministic=True
    ).summary
    b = rows["biomass"]
    if form == "fpress":
        expected = [160, 150, 75 + 0.1 * b[1]]
    else:
        tac = [75 + 0.1 * b[0]]
        tac += [tac[0] / 2 + 0.1 * b[1], tac[0] / 4 + 0.05 * b[1] + 0.1 * b[2]]
        expected = [139 + tac[0] / 3, (2 * tac[0] + tac[1]) / 3, (2 * tac[1] + tac[2]) / 3]
    assert_allclose(rows["catch"], expected)
    stock = icelandic_cod_inputs()[3:]
    assert_allclose(b[0], stock["n_2009"] @ stock["catch_weight"])


def test_the_shipped_example_gives_the_published_risks_on_any_workers():
    result = icelandic_cod(icelandic_cod_inputs(), form="fpress", replicates=1000)
    published = np.array([0.021, 0.018, 0.063, 0.104, 0.211, 0.275])  # Annex 3, Table 2b
    assert (abs(result._risk_table().loc[2020, "220"] - published) <= 0.03 + 0.15 * published).all()
    with ThreadPoolExecutor(2) as threads:
        again = icelandic_cod(icelandic_cod_inputs(), form="fpress", replicates=1000, jobs=threads)
    assert_frame_equal(again.summary, result.summary, check_exact=True)


def test_a_collapse_is_finite_and_reports_its_shortfall():
    def nothing(ssb, eggs, mean_age, z):
        return 0 * ssb

    stock = icelandic_cod_inputs()
    result = icelandic_cod(stock, form="adcam", recruitment=nothing, replicates=5)
    assert np.isfinite(result.summary).all(axis=None)
    assert result.summary["ssb"].iloc[-1] == 0 < result.summary["shortfall"].iloc[-1]
    assert "could not take" in result.notices[0]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"harvest_rates": [-0.2]}, "harvest_rates is"),
        ({"recruitment": "cyclical"}, "needs year_classes"),
        ({"recruitment": "rickers"}, "rickers"),
        ({"last_year": 2000}, "last_year is 2000"),
        ({"stock": icelandic_cod_inputs().drop(columns="m")}, "lacks the column m"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        icelandic_cod(**{"stock": icelandic_cod_inputs(), "form": "fpress"} | settings)


def test_the_run_without_noise(case):
    settings = {"recruitment": "ricker", "harvest_rates": [0.2], "last_year": 2063}
    result = icelandic_cod(adcam_inputs(case, "low"), form="adcam", deterministic=True, **settings)
    last = result.summary.iloc[-1][["ssb", "catch", "mean_f", "eggs"]]
    assert_allclose(last, [614.502, 286.938, 0.303631, 19.4079], rtol=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "weights"),
    [("box_1985_2007", "low")]
    + [
        (x, w)
        for x in ("box_1985_2008", "hockey_1985_2008", "ricker_ssb_1rmax")
        for w in ("low", "mean")
    ],
)
def test_the_adcam_tables(case, scenario, weights):
    stock, name = adcam_inputs(case, weights), scenario.split("_")[0]
    if scenario == "box_1985_2007":
        stock.loc[0, "n_2009"] = 125 * np.exp(0.4)
    chosen = f"recruitment == '{scenario}' and weights == '{weights}'"
    published = case("adcam_risk").query(chosen)
    rates = published["harvest_rate"].unique()
    # The years after 2015 take most of the time, so they are run at the main rates alone.
    curve = "segmented" if name == "hockey" else name
    settings = {"form": "adcam", "recruitment": curve, "thresholds": [220, 245, 400]}
    early = icelandic_cod(stock, harvest_rates=rates, last_year=2015, **settings)
    late = icelandic_cod(stock, harvest_rates=[0.2, 0.22, 0.25], replicates=2000, **settings)

    if name == "ricker":  # the case's source leaves these out
        published = published.query("year > 2015 or harvest_rate < 0.24")
    assert_risks(early.risk, published.query("year == 2015"))
    assert_risks(late.risk, published.query("year == 2060 and harvest_rate in (0.2, 0.22, 0.25)"))
    if weights == "low" and scenario != "box_1985_2007":
        expected = case("adcam_long_term_ssb").query(chosen).filter(like="ssb_h").iloc[0]
        found = late.summary.query("year == 2060")["ssb"]
        assert_allclose(found, expected, rtol=0.06 if name == "ricker" else 0.03)
    if (name, weights) == ("hockey", "low"):
        key_run = case("adcam_error_sources").iloc[0]
        risks = late._risk_table()[0.2].drop("ssb2009", level=1)
        assert_allclose(risks, key_run.filter(regex="^p2").tolist(), atol=0.04)
        mean = early.summary.query("year == 2015")["ssb_mean"].iloc[0]
        assert_allclose(mean, key_run["mean_ssb_2015"], rtol=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("multiplier", [1.0, 0.8])
@pytest.mark.parametrize("scenario", ["constant", "bootstrap_recent", "cyclical", "ricker_ssb"])
def test_the_fpress_tables(case, scenario, multiplier):
    assert_frame_equal(icelandic_cod_inputs(), case("fpress_inputs"))
    classes = case("recruits").query(
        "year_class >= 1985" if "recent" in scenario else "year_class > 0"
    )
    result = icelandic_cod(
        icelandic_cod_inputs(),
        form="fpress",
        recruitment=scenario.split("_")[0],
        year_classes=classes["recruits_age3"].to_numpy(),
        start_multiplier=multiplier,
        replicates=2000,
    )
    chosen = f"recruitment == '{scenario}' and start_multiplier == {multiplier}"
    assert_risks(result.risk, case("fpress_risk").query(chosen))
