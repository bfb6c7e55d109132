"""Fifty years of Baltic herring and sprat, against the original's operating model."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sms.advice import fmsy, forecast
from sms.advice.multispecies import loop
from sms.advice.multispecies.plan import read_plan
from sms.advice.multispecies.study import Study
from tests.model.toy_sea import choose

TOLERANCE = 2e-5  # the reference prints six digits
CELL = ["species", "year", "quarter", "age"]


@pytest.fixture(scope="module")
def case(reference_data):
    def read(name):
        table = pd.read_csv(reference_data / "management" / "baltic-forecast" / f"{name}.csv")
        return table.assign(species=table.get("species", pd.Series("cod", table.index)).str.title())

    return read


def overwritten(table, rows, **columns):
    """A table of the run with the case's values in its last year."""
    new = table[CELL].merge(rows.assign(year=2021), how="left", on=CELL)
    return table.assign(
        **{
            x: new[source].fillna(table[x].reset_index(drop=True)).to_numpy()
            for x, source in columns.items()
        }
    )


@pytest.fixture(scope="module")
def fit(baltic_fit, case):
    """The key run with the case's biology and predation parameters.

    The case tells the size of a prey from its stock weight, as size model 4 does through lengths.
    """
    run, rows = baltic_fit.run, pd.concat([case("prey"), case("cod")]).assign(one=1.0)
    shapes = {species.name: species.length_weight for species in run.options.species}

    def length(species, weight):
        a, b = np.array([shapes.get(name, (1, 1)) for name in species]).T
        return (weight / a) ** (1 / b)

    rows["length"] = length(rows["species"], rows["size"])
    rows["inside"] = rows["one"].where(rows["species"] != "Cod")
    tables = dict(run.tables)
    biology = {"weight": "stock_weight", "maturity": "maturity", "m1": "m1", "abundance": "n"}
    tables["biology"] = overwritten(tables["biology"], rows, **biology, share_in_area="inside")
    tables["catches"] = overwritten(tables["catches"], rows, weight="catch_weight")
    tables["feeding"] = overwritten(tables["feeding"], rows, length="length", ration="ration")
    # The case rounds the size of the smallest cod sampled, 163 mm, to 0.037677 kg.
    tables["predators"]["other_food"] = 1e6 * (8.7e-9 * 163**3 / 0.037677) ** 0.32359
    stomachs = tables["stomachs"]
    stomachs["length"] = length(stomachs["prey"], stomachs["weight"])
    parameters = choose(
        baltic_fit.parameters,
        SSB_R_alfa=[16.85297, 18.57259],
        vulnera=[9.26001, 3.72489],
        init_stl_other_suit_slope=0.32359,
        init_pref_size_ratio=5.70006,
        var_size_ratio_ini=2.73446,
        init_season_overlap=OVERLAPS,
    )
    run = type(run)(replace(run.options, size_model=4), tables)
    return replace(baltic_fit, run=run, parameters=parameters)


OVERLAPS = [0.44358, 0.27367, 0.31257, 1.80712, 0.90296]


@pytest.fixture(scope="module")
def plan(case):
    stocks = {}
    for name, rows in case("prey").groupby("species"):
        pattern = rows.pivot(index="quarter", columns="age", values="pattern").fillna(0.0)
        numbers = rows.query("quarter == 1").set_index("age")["n_2022"]
        stocks[name] = {"f": 0.3, "pattern": pattern.to_numpy(), "numbers": numbers.to_dict()}
    return {"stocks": stocks, "biology_years": [2021, 2021], "years": 50, "deterministic": True}


RULES = {
    "predators": {"Cod": {"factor": 1.2, "years": [2023, 2032]}},
    "stocks": {
        "Herring": {"rule": "ramp", "f": 0.4, "ramp": [0, 600_000]},
        "Sprat": {"rule": "ramp", "f": 0.5, "ramp": [400_000, 1_200_000], "trigger": "biomass"},
    },
}
SCENARIOS = {"scenarios": {"constant_f": {}, "rule_cod_increase": RULES}}


def test_both_scenarios_by_year(fit, plan, case):
    expected = case("expected_annual").rename(columns={"fbar": "mean_f", "tsb": "biomass"})
    found = expected.iloc[:, :3].merge(forecast(fit, plan | SCENARIOS).summary, how="left")
    assert len(found) == 200
    for name in ("mean_f", "ssb", "biomass", "recruits", "landings"):
        assert_allclose(found[name], expected[name], rtol=TOLERANCE, err_msg=name)


def test_predation_mortality_by_quarter_and_age(fit, plan, case):
    chosen = read_plan(plan | SCENARIOS, {"years": 1, "replicates": 1}, {})
    study = Study(fit, chosen, managed=False, draws=None, seed=0)
    for setup in study.setups[1:]:
        m2 = np.array([year["m2"][0] for year in loop.simulate(study.chunk(setup, np.arange(1)))])
        rows = case("expected_at_age").query(f"scenario == '{setup.scenario.name}'")
        cell = (
            rows["year"] - 2022,
            rows["quarter"] - 1,
            (rows["species"] == "Sprat") * 1,
            rows["age"],
        )
        assert_allclose(m2[cell], rows["m2"], rtol=TOLERANCE)


def test_the_grid(fit, plan, case):
    expected = case("expected_grid").rename(
        columns={"f_herring": "f_Herring", "f_sprat": "f_Sprat"}
    )
    levels = {"all": {"f_grid": expected["f_Sprat"].unique()}, "summary_years": [2052, 2071]}
    found = expected.iloc[:, :3].merge(fmsy(fit, plan | levels, points=()).grid, how="left")
    assert_allclose(found[["landings", "ssb"]], expected[["landings", "ssb"]], rtol=TOLERANCE)
