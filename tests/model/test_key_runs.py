"""The North Sea 2023 and Baltic 2022 key runs: evaluated at their parameters, and fitted anew."""

import json
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sms import read_run
from sms.model import Fit, Model
from sms.model.inputs.options import OTHER_FOOD
from tests.model.checks import (
    assert_components,
    assert_finite_differences,
    assert_gradient,
    read_out,
)
from tests.model.toy_sea import twin_at

FOLDERS = {"north_sea": "NorthSeaKeyRun_2023", "baltic": "Baltic-2022-keyRun"}
STAGES = {  # the objectives of run_ms0 to run_ms3
    "north_sea": (-2571.18073814755, -3500.73624392701, -6407.69323384062, -6439.22735731834),
    "baltic": (-1329.96242704680, -314.576471142347, -1646.10929194811, -1646.49887470681),
}
SIX_DIGITS = 6e-6  # the rounding of the published tables
CELL = ["species", "year", "quarter", "age"]
COLUMNS = {"Year": "year", "Quarter": "quarter", "Age": "age"}


class KeyRun(NamedTuple):
    name: str
    folder: Path
    model: Model
    published: Fit  # the results at sms.par

    def named(self, numbers):
        """The names of species numbers. Other food is 0."""
        return np.array([OTHER_FOOD, *self.model.run.options.names])[numbers]

    def table(self, file):
        """A published table with a column of species names."""
        table = read_out(self.folder / file).rename(columns=COLUMNS)
        return table.assign(species=self.named(table["Species.n"]))


@cache
def load(reference_data, name):
    folder = reference_data / "wgsam" / FOLDERS[name]
    model = Model(read_run(folder))
    return KeyRun(name, folder, model, model.evaluate(model.read_par(folder / "sms.par")))


@pytest.fixture(params=FOLDERS)
def key(request, reference_data):
    return load(reference_data, request.param)


@pytest.fixture
def north_sea(reference_data):
    return load(reference_data, "north_sea")


@pytest.fixture
def refit(key, request):
    return request.getfixturevalue(f"{key.name}_fit")


def paired(found, expected, keys):
    """Two tables side by side. They must have the same rows."""
    both = found.merge(expected, on=keys, validate="one_to_one", suffixes=("", "_published"))
    assert len(both) == len(found) == len(expected) > 0
    return both


def test_the_objective_is_the_published_one(key):
    assert key.published.objective == pytest.approx(STAGES[key.name][3], abs=1e-7)


def test_the_twin_has_the_published_objective_too(key):
    plain = twin_at(key.model.run, key.published.parameters)
    assert plain.objective == pytest.approx(STAGES[key.name][3], abs=1e-7)


def test_the_evaluate_command_saves_the_north_sea_objective(reference_data, command, tmp_path):
    folder = reference_data / "wgsam" / FOLDERS["north_sea"]
    result = command("evaluate", folder, "--par", folder / "sms.par", "-o", tmp_path)
    assert result.exit_code == 0, result.stderr
    saved = json.loads((tmp_path / "fit.json").read_text())
    assert saved["objective"] == pytest.approx(STAGES["north_sea"][3], abs=1e-7)


@pytest.mark.parametrize("stage", range(3))
def test_the_earlier_stages_have_their_published_objectives(key, stage):
    model = Model(read_run(key.folder, options=key.folder / f"run_ms{stage}.dat"))
    objective, _ = model.objective(model.read_par(key.folder / f"run_ms{stage}.par")["value"])
    assert objective == pytest.approx(STAGES[key.name][stage], abs=1e-7)


def test_the_counts_of_observations_and_parameters(key):
    expected = {
        "catch terms": (6623, 2880),
        "survey terms": (5089, 663),
        "recruitment terms": (528, 80),
        "stomach samples": (672, 633),
        "diet categories": (3464, 1545),
        "estimated parameters": (1849, 326),
        "inert parameters": (44, 3),
    }
    counts, column = key.model.counts(), list(FOLDERS).index(key.name)
    assert {name: counts[name] for name in expected} == {n: v[column] for n, v in expected.items()}


def test_north_sea_components_and_gradient_are_the_originals(north_sea, reference_data):
    oracle = reference_data / "oracle/north-sea-2023"
    assert_components(north_sea.published, north_sea.model.run, oracle / "components.csv")
    assert_gradient(north_sea.model, north_sea.published.parameters, oracle / "gradient.csv")


def test_away_from_the_optimum_the_gradient_agrees_with_finite_differences(key):
    rng, parameters = np.random.default_rng(6), key.published.parameters.copy()
    parameters["value"] *= 1 + 0.03 * rng.uniform(-1, 1, len(parameters))
    assert_finite_differences(key.model, parameters)


def test_every_cell_of_summary_out(key):
    published = key.table("summary.out").query("M >= 0")  # assessed species, in the model's years
    both = paired(key.published.states.query("species in @published.species"), published, CELL)
    found = both[["n", "n_mean", "f", "m1", "m2", "z", "catch_fitted"]]
    assert_allclose(found, both[["N", "N.bar", "F", "M1", "M2", "Z", "C.hat"]], rtol=SIX_DIGITS)


def test_the_survivors_of_the_last_year(key):
    last_year = key.model.run.options.last_year
    published = key.table("summary.out").query(f"year > {last_year} and N > 0")
    both = paired(key.published.survivors, published, CELL)
    assert_allclose(both["n"], both["N"], rtol=SIX_DIGITS)


def test_the_yearly_summary(key):
    published = key.table("summary_table_raw.out").dropna()
    both = paired(key.published.summary, published, ["species", "year"])
    columns = {
        "recruits": "Rec",
        "ssb": "SSB",
        "biomass": "TSB",
        "catch": "SOP",
        "catch_fitted": "SOP.hat",
        "landings": "Yield",
        "mean_f": "mean.F",
        "lost_to_predation": "Eaten",
    }
    for ours, theirs in columns.items():
        assert_allclose(both[ours], both[theirs], rtol=SIX_DIGITS, err_msg=ours)


def test_the_seasonal_natural_mortality(key):
    options, states = key.model.run.options, key.published.states
    stocks = [species.name for _, species, _ in options.stocks]
    cells = pd.MultiIndex.from_product([stocks, options.model_years, range(1, 5), options.ages])
    found = states.set_index(CELL).eval("m1 + m2").reindex(cells, fill_value=0)
    assert_allclose(found, np.loadtxt(key.folder / "natmorm1m2.out").ravel(), rtol=0, atol=5.1e-5)


def test_the_catch_and_survey_residuals(key):
    published = key.table("catch_survey_residuals.out").query("residual != -99.9")
    found = key.published.residuals.query("data != 'recruitment'").fillna({"quarter": 9})
    number = {}  # fleets count from 1 within their species
    for fleet in key.model.run.options.fleets:
        number[fleet.species, fleet.name] = 1 + sum(s == fleet.species for s, _ in number)
    found["fleet"] = [number.get(pair, -9) for pair in zip(found.species, found.fleet, strict=True)]
    both = paired(found, published, ["data", "fleet", *CELL])
    assert_allclose(both["residual"], both["residual_published"], rtol=0, atol=1e-6)
    both = both[np.isfinite(both["stand.residual"])]  # Baltic herring has infinite ones by mistake
    assert_allclose(both["standardised"], both["stand.residual"], rtol=1e-6, atol=1e-6)


def test_the_expected_diets(key):
    rows = read_out(key.folder / "summary_stom.out")
    rows = rows[(rows["stom.used.all"] == 1) & (rows["stom.used.like"] == 1)]
    labels = {
        "predator": key.named(rows["Predator.no"]),
        "year": rows["Year"],
        "quarter": rows["Quarter.no"],
        "size_class": rows["Predator.length.class"],
        "prey": key.named(rows["Prey.no"]),
    }
    both = paired(key.published.diets, rows.assign(**labels), list(labels))
    published = both[["stomcon", "stomcon.hat", "Diri.sum.p", "Prey.avail"]]
    assert_allclose(both[["observed", "fitted", "precision", "food"]], published, rtol=SIX_DIGITS)


def published_partial_m2(key, reference_data):
    """The original's partial M2, and which rows it left over from the season before."""
    oracle = reference_data / "oracle/north-sea-2023/partial_m2.out.gz"
    rows = read_out(oracle if key.name == "north_sea" else key.folder / "partial_m2.out")
    rows.columns = ["year", "quarter", "predator", "predator_age", "prey", "prey_age", "M2"]
    rows = rows.assign(predator=key.named(rows["predator"]), prey=key.named(rows["prey"]))
    return rows, (rows["predator_age"] == 0) & (rows["quarter"] < 3)


def test_partial_m2(key, reference_data):
    rows, stale = published_partial_m2(key, reference_data)
    both = paired(key.published.partial_m2, rows[~stale], list(rows.columns[:-1]))
    assert_allclose(both["m2"], both["M2"], rtol=SIX_DIGITS)


def test_who_eats_whom_but_for_the_originals_stale_rows(key, reference_data):
    keys = ["year", "quarter", "predator", "prey"]
    rows, stale = published_partial_m2(key, reference_data)
    affected = pd.MultiIndex.from_frame(rows.loc[stale, keys])
    published = pd.read_csv(key.folder / "who_eats_whom_level2.csv").rename(columns=str.lower)
    found, published = (
        table[~pd.MultiIndex.from_frame(table[keys]).isin(affected)]
        for table in (key.published.who_eats_whom, published)
    )
    both = paired(found, published, keys)
    assert_allclose(both["tonnes"], both["eatenw"], rtol=2e-5)  # products of six-digit numbers


def assert_table_5_14(fit, reference_data):
    published = pd.read_csv(reference_data / "published/wgsam-2023-table-5-14.csv")
    both = published.merge(fit.mortality, on=["species", "year", "age"])
    assert len(both) == 3283
    assert_allclose(both["M_y"], both["M_x"], rtol=0, atol=5.1e-4)  # three decimals


def test_the_published_parameters_give_the_reports_natural_mortality(north_sea, reference_data):
    assert_table_5_14(north_sea.published, reference_data)


@pytest.mark.slow
def test_the_north_sea_refit_gives_the_reports_natural_mortality(north_sea_fit, reference_data):
    assert_table_5_14(north_sea_fit, reference_data)


@pytest.mark.slow
def test_a_refit_reaches_the_optimum(key, refit):
    # The original stops just short of the bounds, so its North Sea objective is 8.4e-5 higher.
    optimum, on_bounds = {"north_sea": (-6439.22744084, 15), "baltic": (-1646.49887471, 0)}[
        key.name
    ]
    assert refit.converged
    assert refit.objective == pytest.approx(optimum, abs=1e-6)
    assert refit.parameters["at_bound"].sum() == on_bounds
    assert_allclose(refit.mortality["M"], key.published.mortality["M"], rtol=0, atol=1e-5)


@pytest.mark.slow
def test_the_standard_deviations_of_the_parameters(key, refit):
    active = refit.parameters.query("phase > 0").reset_index()
    published = read_out(key.folder / "sms.std").iloc[: len(active)]
    assert_array_equal(active["block"], published["name"].str.partition("[")[0])
    free = active["estimated"] & ~active["at_bound"]
    assert free.sum() == {"north_sea": 1834, "baltic": 326}[key.name]
    assert_allclose(active["sd"][free], published["std.dev"][free], rtol=1e-3)


@pytest.mark.slow
def test_the_baltic_standard_deviations_of_ssb_and_m2(baltic_fit, reference_data):
    published = read_out(reference_data / "wgsam" / FOLDERS["baltic"] / "sms.std").set_index("name")
    found = baltic_fit.summary[["ssb", "ssb_sd"]]
    assert_allclose(found, published.loc["hist_SSB", ["value", "std.dev"]], rtol=1e-3)
    for age in range(3):
        found = baltic_fit.mortality.query(f"age == {age}")[["M2", "M2_sd"]]
        assert_allclose(found, published.loc[f"M2_sd{age}", ["value", "std.dev"]], rtol=1e-3)
