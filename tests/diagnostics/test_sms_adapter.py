"""The small sea has the years 1991-2002, and stomachs from 1991, 1996 and 2001."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sms
from sms.diagnostics import retro
from sms.diagnostics.adapter import adapt


@pytest.fixture(scope="module")
def fit(small_fit):
    return sms.load_fit(small_fit)


def at_estimates(run, fit):
    return sms.Model(run).evaluate(fit.parameters)


def test_no_later_observation_touches_a_peel(fit):
    def spoil(name, column):
        table = fit.run.tables[name]
        return table.assign(**{column: table[column].mask(table["year"] > 2000, 7 * table[column])})

    run = fit.run.with_tables(catches=spoil("catches", "number"), surveys=spoil("surveys", "value"))

    clean, spoiled = (at_estimates(adapt(replace(fit, run=r)).peel(2), fit) for r in (fit.run, run))

    assert clean.objective == spoiled.objective
    assert set(clean.diets["year"]) == {1991, 1996}


def test_a_peel_has_the_next_years_survey_only_of_fleets_that_give_the_fit_one(fit):
    # All winter surveys are on 1 January. The fit ends in 2001, and only cod's goes on to 2002.
    fleets = [replace(f, end=0.0) if f.quarter == 1 else f for f in fit.run.options.fleets]
    surveys = fit.run.tables["surveys"].query("year < 2002 or species == 'Cod'")
    run = fit.run.with_options(fleets=fleets, last_model_year=2001).with_tables(surveys=surveys)

    peel = at_estimates(adapt(replace(fit, run=run)).peel(2), fit)

    late = peel.residuals.query("year > 1999")[["species", "fleet", "year"]].drop_duplicates()
    assert late.to_numpy().tolist() == [["Cod", "Winter survey", 2000]]


def test_leaving_out_a_part_removes_its_observations_and_no_others(fit):
    adapter = adapt(fit)
    assert len(adapter.parts()) == 6 + 3 + 3

    for part, table, rows in [
        ("survey:Cod/Winter survey", "residuals", "species == 'Cod' and fleet == 'Winter survey'"),
        ("stomachs:1996", "diets", "year == 1996"),
        ("diet:Seal", "diets", "predator == 'Seal'"),
    ]:
        left = getattr(at_estimates(adapter.without(part), fit), table)
        assert_allclose(left["observed"], getattr(fit, table).query(f"not ({rows})")["observed"])


def test_simulated_data_scatter_around_the_fit_with_its_variances(fit):
    adapter = adapt(fit)
    run = adapter.simulate(np.random.default_rng(0))

    truth = sms.Model(run).fit(fit, hold=fit.parameters["name"], uncertainty=False)

    assert_allclose(truth.mortality["M2"], fit.mortality["M2"], rtol=1e-9)
    errors = truth.residuals.query("data != 'recruitment'")["standardised"]
    assert abs(errors.mean()) < 4 / len(errors) ** 0.5
    assert abs(errors.std() - 1) < 4 / (2 * len(errors)) ** 0.5


def test_a_parameter_that_the_fit_held_stays_held(fit):
    table, name = fit.parameters, "vulnera[Cod, Herring]"
    held = replace(
        fit, parameters=table.assign(estimated=table["estimated"] & (table["name"] != name))
    )

    peel = adapt(held).refit(adapt(held).peel(1), None)

    values = pd.concat([table, peel.parameters]).query("name == @name")["value"]
    assert values.iloc[0] == values.iloc[1]


@pytest.mark.slow
def test_the_north_sea_2021_peel_is_in_line_for_norway_pout(north_sea_fit):
    result = retro(north_sea_fit, 1)

    pout = result.fits[2021].likelihood.query("species == 'Nor.pout'").set_index("component")
    assert result.converged
    assert result.notices == ()
    # The 2023 report has 242 and 249 for this peel's neighbours, and 323.6 for the peel.
    assert 242 < pout.loc[["catch", "survey"], "value"].sum() < 249
