"""The year of the forecast is the year of the fit."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sms
from sms.advice import forecast, mse
from sms.advice.multispecies.start import Past
from sms.advice.multispecies.year import Year, varying
from sms.advice.rules import solve_rising
from tests.model.toy_sea import choose, edit, toy_options, toy_sea


def dense(year, table, column):
    """A long table's column over (year, season, stock, age)."""
    first = table["year"].min()
    cells = np.zeros((table["year"].max() + 1 - first, year.frame.quarters, *year.weight.shape))
    stock = pd.Index(year.names).get_indexer(table["species"])
    cell = table["year"] - first, table["quarter"] - 1, stock, table["age"] - year.first_age
    cells[cell] = table[column]
    return cells


def replay(fit, when):
    """One fitted year run again: the routines, their inputs, and the fit's states."""
    year = Year(fit.run, fit.parameters, when, ((when, when),) * len(fit.run.options.species))
    states = pd.concat([fit.states, fit.survivors]).query(f"{when} <= year <= {when + 1}")
    n, f, m2, caught = (dense(year, states, x) for x in ("n", "f", "m2", "catch_fitted"))
    inputs = {
        "parameters": fit.parameters["value"].to_numpy()[None, varying(fit.parameters)],
        "predators": np.ones((1, len(year.frame.names))),
        "numbers": n[:1, 0],
        "recruits": n[:1, year.recruitment_season, :, 0],
        "pattern": f[:1],
        "mean_f": np.ones((1, len(year.names))),
    }
    return year, inputs, {"next": n[1, 0], "m2": m2[0], "caught": caught[0].sum(axis=0)}


def toy_fit(*edits, **options):
    model = sms.Model(toy_sea(toy_options(**options), *edits))
    return model.evaluate(choose(model.parameters, log_rec=1.0))


VARIANTS = {
    "plain": {},
    "mean abundance": {"mean_abundance": True},
    "areas": {"areas": ("North", "South"), "Seal": None},
    "length keys": {"length_keys": True},
    "yearly overlap": {"yearly_overlap": True, "ration": "from-weight"},
    "single species": {"mode": "single-species", "Seal": None},
}


@pytest.mark.parametrize("options", VARIANTS.values(), ids=VARIANTS)
def test_a_fitted_year_is_replayed_to_rounding_error(options):
    fit = toy_fit(**options)
    for when in (2002,) if options else (2002, 2006):
        year, inputs, fitted = replay(fit, when)
        lived = year.step(**inputs)
        assert_allclose(lived["numbers"][0, :, 1:], fitted["next"][:, 1:], rtol=1e-12)
        assert_allclose(lived["m2"][0], fitted["m2"], rtol=1e-12)
        assert_allclose(lived["catch_n"][0], fitted["caught"], rtol=1e-12)
    assert np.isfinite(forecast(fit, years=3, replicates=2).summary["ssb"]).all()


def test_north_sea_years_are_replayed_to_rounding_error(north_sea_fit):
    for when in (1974, 2022):
        year, inputs, fitted = replay(north_sea_fit, when)
        assert_allclose(year.step(**inputs)["numbers"][0], fitted["next"], rtol=1e-12)


@pytest.mark.parametrize(
    ("name", "folder"),
    [("north_sea_fit", "NorthSeaKeyRun_2023"), ("baltic_fit", "Baltic-2022-keyRun")],
)
def test_the_published_z_gives_the_published_numbers(name, folder, request, reference_data):
    fit = request.getfixturevalue(name)
    year, inputs, _ = replay(fit, fit.run.options.model_years[-1])
    table = pd.read_csv(reference_data / "wgsam" / folder / "summary.out", sep=r"\s+")
    table = table.rename(columns=str.lower).query("z > 0")
    table["species"] = year.frame.names[table["species.n"] - 1]
    table = table[table["species"].isin(year.names) & (table["year"] <= year.frame.years[0])]
    n, z = dense(year, table, "n"), dense(year, table, "z")
    # With no F, and an M2 of 0, what is left of Z is the year's own M.
    own = year.frozen_step(**inputs | {"mean_f": 0 * inputs["mean_f"], "m2": 0 * z[:1]})["z"]
    rest = np.zeros_like(z)
    rest[:, -1] = z.sum(axis=1) - own

    numbers = n[:1, 0]
    for y in range(len(n) - 1):
        now = {"numbers": numbers, "recruits": n[y : y + 1, year.recruitment_season, :, 0]}
        numbers = year.projection(**inputs | now | {"pattern": rest[[y]], "m2": 0 * z[:1]})[
            "numbers"
        ]
        assert_allclose(numbers[0], n[y + 1, 0], rtol=2e-5)  # the file has six digits


def test_the_fitted_catches_give_back_the_fitted_f(sea):
    year, inputs, fitted = replay(sea, sea.run.options.model_years[-2])
    inputs["m2"], pattern = fitted["m2"][None], inputs["pattern"]

    def caught(multiplier):
        return year.frozen_step(**inputs | {"pattern": pattern * multiplier})["catch_n"][0]

    multiplier = solve_rising(caught, fitted["caught"], 7.0)
    assert_allclose(multiplier[fitted["caught"] > 0], 1.0, rtol=1e-9)


def test_drawn_parameters_set_the_predation_of_their_own_row(sea):
    when = sea.run.options.model_years[-1]
    year, inputs, fitted = replay(sea, when)
    is_vulnerability = (sea.parameters["block"] == "vulnera").to_numpy()[varying(sea.parameters)]
    rows = inputs["parameters"] * np.where(is_vulnerability, [[1.0], [0.0]], 1.0)
    drawn = Year(sea.run, sea.parameters, when, ((when, when),) * len(year.frame.names), True)
    m2 = drawn.step(**inputs | {"parameters": rows})["m2"]
    assert_allclose(m2, [fitted["m2"], 0 * fitted["m2"]], rtol=1e-12)


def test_every_fish_survives_or_dies_of_one_cause(sea):
    year, inputs, _ = replay(sea, sea.run.options.model_years[-1])
    lived = year.step(**inputs | {"mean_f": 2.5 * inputs["mean_f"]})
    start = inputs["numbers"].copy()
    start[..., 0] = inputs["recruits"]
    deaths = lived["catch_n"] + lived["eaten_n"] + lived["died_n"]
    assert lived["eaten_n"].sum() > 0
    assert_allclose(start * np.exp(-lived["z"]) + deaths, start, rtol=1e-12)
    assert_allclose(lived["numbers"].sum(axis=2), (start - deaths).sum(axis=2), rtol=1e-12)


def test_without_predation_the_run_ends_at_the_per_recruit_values():
    weights = edit("biology", weight=0.5, maturity=0.8, m=0.1), edit("catches", weight=0.4)
    fit = toy_fit(*weights, mode="single-species", Seal=None)
    pattern = [[0.0, 0.25, 0.25, 0.25]] * 4
    herring = {"f": 0.6, "pattern": pattern, "curve": "constant", "a": 1000.0}
    result = forecast(fit, {"stocks": {"Herring": herring}}, years=60, deterministic=True)
    last = result.summary.query("species == 'Herring'").iloc[-1]

    adults = 1000 * np.exp(-0.2) / (1 - np.exp(-1.0))  # half a year of M at age 0; then Z = 1
    assert_allclose(last["ssb"], adults * 0.5 * 0.8, rtol=1e-12)
    assert_allclose(last["landings"], adults * 0.6 * (1 - np.exp(-1.0)) * 0.4, rtol=1e-12)


def test_biology_is_the_mean_of_the_chosen_years():
    heavy = [edit("biology", f"year == {y}", weight=w) for y, w in ((2002, 1.0), (2003, 2.0))]
    fit = toy_fit(*heavy)
    plan = {"stocks": {"Herring": {"biology_years": [2002, 2003]}}}
    first = forecast(fit, plan, years=1, deterministic=True).summary.set_index("species")
    alive = fit.survivors.groupby("species")["n"].sum()
    assert_allclose(first["biomass"]["Herring"], 1.5 * alive["Herring"])
    assert first["biomass"]["Sprat"] < 0.1 * alive["Sprat"]


@pytest.mark.parametrize(
    "form",
    ["ricker", "beverton-holt", "geometric-mean", "hockey-stick", "smooth-hockey-stick"],
)
def test_the_curves_are_those_of_the_fit_and_peak_at_their_maximum(form):
    fit = toy_fit(mode="single-species", Seal=None, Cod={"recruitment": form})
    year, inputs, _ = replay(fit, 2006)

    def curves(ssb):
        return year.curves(parameters=inputs["parameters"], ssb=np.outer(ssb, np.ones(3)))

    rows = fit.residuals.query("data == 'recruitment' and species == 'Cod'")
    rows = rows.merge(fit.summary[["species", "year", "ssb"]])
    assert_allclose(curves(rows["ssb"])["recruits"][:, 0], rows["fitted"], rtol=1e-12)
    scan = curves(np.geomspace(1, 1e11 if form == "beverton-holt" else 1e6, 3000))
    assert_allclose(scan["maximum"][0, 0], scan["recruits"][:, 0].max(), rtol=1e-4)


def test_older_recruits_come_from_the_spawners_of_earlier_years():
    fleets = tuple(fleet for fleet in toy_options().fleets if fleet.species == "Cod")
    alone = dict.fromkeys(("Seal", "Herring", "Sprat")) | {"mode": "single-species"}
    late = {"first_age": 1, "recruitment_quarter": 1, "Cod": {"f_before_spawning": 0.3}}
    fit = toy_fit(fleets=fleets, **alone, **late)
    curve = {"curve": "ricker", "a": 2.0, "b": 1e-7}

    result = forecast(fit, {"all": curve}, years=4, deterministic=True)

    both = pd.concat([result.history, result.summary]).query("species == 'Cod'").iloc[-5:]
    ssb = both["ssb"].to_numpy()[:-1]
    assert_allclose(both["recruits"][1:], 2 * ssb * np.exp(-1e-7 * ssb), rtol=1e-12)
    managed = mse(fit, {"all": curve}, years=4, deterministic=True)
    assert_allclose(managed.summary["ssb"], result.summary["ssb"], rtol=1e-8)


def test_draws_at_the_estimates_start_where_the_tables_do(sea):
    past = Past(sea)
    drawn = past.drawn_start(sea.parameters["value"].to_numpy()[None])
    for name, values in vars(past.estimated_start()).items():
        assert_allclose(getattr(drawn, name), values, rtol=1e-10, err_msg=name)


def test_an_incomplete_last_year_is_run_again_from_january():
    fit = toy_fit(last_quarter=2)
    result = forecast(fit, years=2, deterministic=True)
    first = result.summary.query("year == 2006")
    assert "ends within 2006" in result.notices[0]
    january = fit.states.query("year == 2006 and quarter == 1")
    found = result.at_age.merge(january, on=["species", "year", "age"])
    assert len(first) == 3
    assert_allclose(found["n_x"], found["n_y"])
    assert "NOT converge" in repr(result)


def test_a_closed_fishery_stays_closed_but_keeps_its_pattern():
    shut = "species == 'Sprat' and year == 2006"
    fit = toy_fit(edit("seasons", shut, open=0.0), edit("catches", shut, number=0.0))
    plan = {"scenarios": {"open": {"stocks": {"Sprat": {"f": 0.4}}}}}
    result = forecast(fit, plan, years=1, deterministic=True)
    closed, opened = result.summary.query("species == 'Sprat'")["landings"]
    assert closed == 0 < opened
    assert "pattern is that of 2005" in result.notices[0]
