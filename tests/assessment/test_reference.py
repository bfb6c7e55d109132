"""Against the stored output of the R packages stockassessment and multiStockassessment."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sms import advice, diagnostics
from sms.assessment import Model, read_stock
from sms.mortality import Handover, annual_mortality, read_mortality
from tests.assessment.toy import reference_parameters

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::sms.InputWarning")]

SHELF = "northern_shelf_2025"
CASES = [
    *("nscod_2015", "nscod_2021", "nscod_2021_sms2023", "nscod_2021_sms2023_gmrf"),
    *("nscod_2019_gmrf", "bluefin", "mackerel", "nea_haddock", SHELF),
]
AT_INFINITY = {
    "nscod_2021": {"transfIRARdist[0]"},
    "nscod_2021_sms2023": {"transfIRARdist[0]"},
    "nscod_2021_sms2023_gmrf": {"transfIRARdist[0]", "logSdLogNM[0]"},
    "nscod_2019_gmrf": {"logSdMO[0]", "logSdLogNM[0]"},
}
OURS = {"fbar_effective": "effective_f", "fbar": "mean_f", "rec": "recruits", "tsb": "biomass"}
FIELDS = {"m": "mortality", **{name: name for name in ("maturity", "stock_weight", "catch_weight")}}
MAIN = ["ssb", "mean_f", "recruits"]


def renamed(column):
    for theirs, ours in OURS.items():
        if column in (theirs, f"{theirs}_low", f"{theirs}_high"):
            return column.replace(theirs, ours)
    return column


@pytest.fixture(scope="module")
def stored(reference_data):
    def table(case, name):
        file = reference_data / "assessment" / case / "reference" / f"{name}.csv"
        return pd.read_csv(file).rename(columns=renamed) if file.exists() else None

    return table


def nll(stored, case):
    return stored(case, "fit").set_index("quantity")["value"]["nll"]


@pytest.mark.parametrize("case", CASES)
def test_a_fit_from_the_default_start_is_the_reference(case, assessed, stored, reference_data):
    fit, summary = assessed(case), stored(case, "summary")
    theirs = reference_parameters(reference_data / "assessment" / case).set_index("name")
    ours, infinite = fit.parameters.set_index("name"), AT_INFINITY.get(case, set())
    finite = theirs.drop(list(infinite)).dropna().index

    assert fit.converged
    assert set(fit.convergence.at_limit) == infinite
    assert_allclose(fit.objective, nll(stored, case), atol=1e-4, rtol=0)
    assert ours.index.tolist() == theirs.index.tolist()
    assert ((ours["value"] - theirs["value"]).abs() / theirs["se"])[finite].max() < 0.01
    limits = summary.filter(regex="_low|_high").columns
    estimates = summary.columns.drop([*limits, "stock", "year"], errors="ignore")
    assert_allclose(fit.summary[estimates], summary[estimates], rtol=1e-4)
    for name in ("n", "f"):
        table = stored(case, f"{name}_at_age").filter(regex=r"\d")
        assert_allclose(fit.states[name], table.to_numpy().ravel(), rtol=1e-4)
    for name, quantity in FIELDS.items():
        if (table := stored(case, f"fitted_{name}")) is not None:
            field = fit.biology.loc[fit.biology["quantity"] == quantity, "value"]
            assert_allclose(field, table.filter(regex=r"\d").to_numpy().ravel(), rtol=1e-4)
    if case != "nscod_2021_sms2023_gmrf":  # the reference's own Hessian is not positive definite
        assert_allclose(ours["sd"][finite], theirs["se"][finite], rtol=0.01)
        assert_allclose(fit.summary[limits], summary[limits], rtol=0.002)


@pytest.mark.parametrize("case", ["nscod_2015", "nscod_2019_gmrf", "mackerel", "nea_haddock"])
def test_the_likelihood_at_the_reference_parameters(case, stored, reference_data):
    folder = reference_data / "assessment" / case

    fit = Model(read_stock(folder)).evaluate(reference_parameters(folder))

    assert_allclose(fit.objective, nll(stored, case), atol=1e-6, rtol=0)
    assert fit.convergence.max_gradient < 1e-4
    assert_allclose(fit.summary[MAIN], stored(case, "summary")[MAIN], rtol=1e-6)


def test_the_three_substocks_are_near_the_published_ones(assessed, reference_data):
    fit = assessed(SHELF)
    published = pd.read_csv(reference_data / "assessment" / SHELF / "published_summary.csv")
    theirs = published.rename(columns=renamed).set_index(["stock", "year"])[MAIN]

    ours = fit.summary.set_index(["stock", "year"]).loc[theirs.index, MAIN]

    assert (ours / theirs - 1).abs().max(axis=None) < 0.03
    assert len(fit.convergence.on_bounds) == 5
    assert "plus group" in " ".join(fit.notices)


def test_the_plus_group_can_count_in_the_landings(assessed):
    fit = assessed(SHELF)

    full = Model(fit.stock.with_settings(landings_plus_group=True)).fit(fit, uncertainty=False)

    assert_allclose(full.objective, -2241.201914, atol=1e-4, rtol=0)


@pytest.mark.parametrize("case", ["nscod_2015", "nscod_2021"])
def test_one_step_ahead_residuals(case, assessed, stored):
    fit = assessed(case).with_residuals()
    numbers = {fleet.name: i for i, fleet in enumerate(fit.stock.fleets, 1)}
    ours = fit.residuals.assign(fleet=fit.residuals["fleet"].map(numbers))

    both = ours.merge(stored(case, "osa_residuals"), on=["year", "fleet", "age"])

    assert len(both) == len(ours)
    later = both[both["year"] >= fit.stock.years[3]]  # before, the states are barely determined
    assert_allclose(later["residual_x"], later["residual_y"], atol=0.005)


@pytest.mark.parametrize("case", ["nscod_2015", "nscod_2021"])
def test_five_peels_and_mohns_rho(case, assessed, stored):
    fit, rho = assessed(case), stored(case, "mohn_rho").set_index("lag")

    retro = diagnostics.retro(fit, peels=5, jobs=1)

    for peel, rows in stored(case, "retro").groupby("peel"):
        ours = retro.fits[fit.stock.years[-1] - peel]
        assert_allclose(ours.objective, rows["nll"].iloc[0], atol=1e-4, rtol=0)
        assert_allclose(ours.summary.tail(len(rows))[MAIN], rows[MAIN], rtol=1e-4)
    expected = [rho.loc[0, "ssb"], rho.loc[1, "mean_f"], rho.loc[0, "recruits"]]
    assert_allclose(retro.mohn_rho.set_index("quantity")["rho"][MAIN], expected, atol=1e-4)


def test_leaving_out_each_survey(assessed, stored):
    fit = assessed("nscod_2015")

    result = diagnostics.leave_out(fit, jobs=1)

    for number, rows in stored("nscod_2015", "leave_one_out").groupby("fleet_left_out"):
        run = f"survey:{fit.stock.fleets[number - 1].name}"
        objective = result.runs.set_index("run")["objective"][run]
        assert_allclose(objective, rows["nll"].iloc[0], atol=1e-4, rtol=0)
        series = result.series[result.series["run"] == run]
        ours = series.pivot(index="year", columns="quantity", values="value")
        assert_allclose(ours.tail(len(rows))[MAIN], rows[MAIN], rtol=1e-4)


SCENARIOS = {
    "status_quo": [],
    "fbar_0.28": [{"mean_f": 0.28}, {"mean_f": 0.28}],
    "catch_30000": [{"catch": 30000}],
}


def forecast_beside(fit, theirs, **plan):
    result = advice.catch_scenarios(fit, {"scenarios": SCENARIOS, **plan})
    theirs = theirs.set_index(["scenario", "year"])
    return result.trajectories.set_index(["scenario", "year"]).loc[
        theirs.index, theirs.columns
    ], theirs


def test_the_forecast_without_noise(assessed, stored):
    theirs = stored("nscod_2015", "forecast_deterministic")

    ours, theirs = forecast_beside(assessed("nscod_2015"), theirs, deterministic=True)

    assert_allclose(ours, theirs, rtol=2e-4)


@pytest.mark.parametrize("case", ["nscod_2015", "nscod_2021"])
def test_the_forecast_with_noise(case, assessed, stored):
    ours, theirs = forecast_beside(assessed(case), stored(case, "forecast"), replicates=40_000)

    medians = ["mean_f", "ssb", "catch"]
    limits = [f"{name}_{end}" for name in medians for end in ("low", "high")]
    assert_allclose(ours[medians], theirs[medians], rtol=0.02)
    assert_allclose(ours[limits], theirs[limits], rtol=0.06)
    # Later recruits are members of a small pool, and their quantiles can jump to a neighbour.
    base = ours.index.get_level_values("year") == assessed(case).stock.years[-1]
    assert_allclose(
        ours[base].filter(like="recruits"), theirs[base].filter(like="recruits"), rtol=0.06
    )
    assert_allclose(ours[base]["recruits"], theirs[base]["recruits"], rtol=0.02)


def test_our_key_run_gives_the_cod_of_the_published_m(north_sea_fit, assessed, stored):
    old = assessed("nscod_2021")

    stock = old.stock.with_mortality(annual_mortality(north_sea_fit, "Cod"))
    fit = Model(stock).fit(old, uncertainty=False)

    assert_allclose(fit.summary["ssb"], stored("nscod_2021_sms2023", "summary")["ssb"], rtol=0.002)
    assert "1963-1973" in " ".join(fit.notices)


def test_the_older_practice_gives_the_m_of_the_2021_assessment(reference_data):
    folder = reference_data / "assessment" / "nscod_2021"
    practice = Handover(smooth=True, migration="add", last_year_mean=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        used = read_mortality(folder / "nm.dat").loc[:, :4]

    ours, _ = practice._apply(
        read_mortality(folder / "sms2020_annual_m.csv"), used.index, range(1, 5)
    )

    assert np.abs(ours - used).max(axis=None) < 3e-4  # R's spline takes its 6 df only roughly
