"""SPiCT, from its default start, against the R package and the guideline's printed values."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sms.datalimited import spict
from sms.datalimited.spict import checks, equations
from sms.diagnostics import retro

pytestmark = pytest.mark.filterwarnings("ignore::sms.InputWarning")

STATES = {"B": "b", "F": "f", "BBmsy": "b_bmsy", "FFmsy": "f_fmsy"}
TESTED = {"catch": "C", "effort": "E", "index1": "I1", "index2": "I2", "index3": "I3"}
every_case = pytest.mark.parametrize("name", ["albacore", "albacore-effort", "hake", "cod-6a"])


@pytest.fixture(scope="module")
def case(reference_data):
    @cache
    def fitted(name):
        folder = reference_data / "data-limited" / f"spict-{name}"
        fit = spict.Model(spict.read_data(folder / "input.csv")).fit()
        return fit, lambda table: pd.read_csv(folder / f"expected_{table}.csv")

    return fitted


def our_name(name):
    stem = name.rstrip("123")
    if stem in ("q", "sdi", "alpha"):
        return f"{stem}[index{name[len(stem) :] or 1}]"
    return {"B_last/Bmsy": "BBmsy_last", "F_last/Fmsy": "FFmsy_last"}.get(name, name)


def assert_columns(ours, theirs, names):
    for their, our in names.items():
        assert_allclose(ours[our], theirs[their], rtol=1e-3, err_msg=our)
        assert_allclose(ours[f"{our}_sd"] / ours[our], theirs[f"{their}_log_se"], rtol=0.01)


@every_case
def test_estimates_and_standard_errors(case, name):
    fit, expected = case(name)
    theirs = expected("estimates").set_index("quantity").rename(index=our_name)
    assert fit.converged
    assert_allclose(fit.objective, theirs["estimate"]["objective"], atol=1e-4, rtol=0)
    times = ["time_last", "time_end"]
    assert [fit._last_time, fit.states["time"].max()] == list(theirs["estimate"][times])
    ours, ahead = fit.estimates.copy(), fit.scenarios.set_index("scenario").loc["Keep F"]
    ends = {"B_end": "b", "F_end": "f", "B_end/Bmsy": "b_bmsy", "F_end/Fmsy": "f_fmsy"}
    for their, our in (ends | {"catch_pred": "catch"}).items():
        ours.loc[their, ["value", "sd"]] = ahead[our], ahead[f"{our}_sd"]
    theirs = theirs.drop(["objective", *times])
    ours = ours.loc[theirs.index]
    assert_allclose(ours["value"], theirs["estimate"], rtol=1e-3)
    assert_allclose(ours["sd"] / ours["value"], theirs["log_se"], rtol=0.01)


@pytest.mark.parametrize("name", ["albacore", "albacore-effort", "hake"])
def test_states(case, name):
    fit, expected = case(name)
    assert list(fit.summary["year"]) == list(expected("states")["time"])
    assert_columns(fit.summary, expected("states"), STATES)


@every_case
def test_residuals_and_their_tests(case, name):
    fit, expected = case(name)
    theirs = expected("residuals")
    both = fit.residuals.dropna().merge(theirs, "outer", ["series", "time"])
    # The package's first catch residual for cod cannot be reproduced by its own formula.
    both = both[1:] if name == "cod-6a" else both
    assert both.notna().all(axis=None)
    assert_allclose(both["residual_x"], both["residual_y"], atol=5e-3)
    p_values = expected("checks").set_index("check")["value"]
    own = fit.residual_tests[1:] if name == "cod-6a" else fit.residual_tests
    for tests, tolerance in ((checks.residual_tests(theirs), 1e-5), (own, 5e-3)):
        for _, row in tests.iterrows():
            wanted = [p_values[f"p_{test}_{TESTED[row['series']]}"] for test in checks.TESTS]
            assert_allclose(row[list(checks.TESTS)].astype(float), wanted, atol=tolerance)


@every_case
def test_acceptance_checks(case, name):
    fit, expected = case(name)
    theirs, ours = expected("checks").set_index("check")["value"], fit.checks.set_index("check")
    value = fit.estimates["value"]
    assert_allclose(value["Bmsyd"] / value["K"], theirs["Bmsy_over_K"], rtol=1e-3)
    orders = f"span {theirs['orders_BBmsy']:.0f} and {theirs['orders_FFmsy']:.0f} orders"
    assert orders in ours["evidence"]["Uncertainty"]
    assert ("FAILS" in fit.status) == (name == "cod-6a")


@pytest.mark.parametrize("name", ["albacore", "hake"])
def test_mohns_rho(case, name):
    fit, expected = case(name)
    theirs, ours = expected("checks").set_index("check")["value"], retro(fit).mohn_rho
    assert_allclose(ours["rho"], theirs[["rho_BBmsy", "rho_FFmsy"]], atol=0.02)
    assert (ours["peels"] == theirs["peels_converged"]).all()


def test_scenarios(case):
    fit, expected = case("albacore")
    assert_columns(fit.scenarios, expected("scenarios"), STATES | {"catch": "catch"})


GUIDELINE = np.array([33708.24, 208702.3, 2.135919, 0.408034])  # m, K, n and σ_B of Table A1.9


def test_the_reference_points_of_the_guideline():
    points = equations.reference_points(np.log(GUIDELINE), stochastic=True)
    printed = {"Bmsyd": 106998.8, "Fmsyd": 0.3150336, "Bmsy": 86655.04, "Fmsy": 0.2694061}
    printed |= {"MSY": 22417.16, "r": 0.6728863, "rold": 0.5923718}
    assert_allclose([points[name] for name in printed], list(printed.values()), rtol=1e-5)
    long_run = equations.long_run_biomass(0.2244674, points["Fmsy"], *GUIDELINE[1:])
    assert_allclose(long_run, 55490.05, rtol=1e-5)


@pytest.mark.parametrize(
    ("factor", "catch", "biomass"),
    [
        (1, 31952.5, 135493.4),
        (0.2694061 / 0.2244674, 37655.3, 130561.0),
        (0.001, 35.0, 162528.0),
        (0.75, 24519.7, 141874.9),
        (1.25, 39040.3, 129358.2),
    ],
)
def test_the_scenarios_of_the_guideline(factor, catch, biomass):
    stock, b, f = np.log(GUIDELINE), [np.log(149582.6)], np.full(17, np.log(0.2244674))
    for _ in range(16):
        b.append(equations.expected_biomass(b[-1], f[0], stock))
    row = {"b": b, "f": f, "stock": stock, "shift": np.log(factor)}
    found = np.exp(equations.scenario(row, stochastic=True).full().ravel())
    assert_allclose(found[:2], [catch, biomass], atol=0.2, rtol=0)
