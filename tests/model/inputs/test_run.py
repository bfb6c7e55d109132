"""Runs that are built or changed in Python."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from sms.errors import InputError
from sms.model.inputs import Run
from tests.model.inputs.editing import assert_same
from tests.model.toy_sea import edit, toy_options, toy_sea


def test_an_array_has_each_value_at_its_labels(run):
    row = (
        run.tables["catches"].query("species == 'Sprat' and year == 2003 and quarter == 2").iloc[0]
    )
    number = run.array("catches", "number")
    assert (row["age"], number[3, 2, 1, 1]) == (1, row["number"])
    assert np.isnan(number[3, 2, 1, [0, 3]]).all()  # not yet recruited; beyond the last age


def test_the_order_of_rows_and_an_index_of_keys_change_nothing(run):
    tables = {name: table.sample(frac=1, random_state=1) for name, table in run.tables.items()}
    tables["catches"] = tables["catches"].set_index(["year", "species"])
    tables["samples"] = tables["samples"].drop(columns=["area", "included"])
    assert_same(Run(run.options, tables), run)


def test_a_run_survives_pickling_and_edits_of_its_tables(run):
    before = pickle.loads(pickle.dumps(run))
    catches = run.tables["catches"]
    catches.loc[:, "number"] *= 2
    doubled = run.with_tables(catches=catches)
    catches.loc[:, "number"] = -1.0
    assert_same(run, before)
    assert doubled.tables["catches"]["number"].equals(2 * run.tables["catches"]["number"])


def test_settings_are_changed_wherever_they_belong(run):
    new = run.with_species("cod", prey=False, catch_weight=2, max_hauls=7)
    cod = new.with_options(phases={"overlap": -1}).options.species[1]
    assert (cod.prey, cod.stock.catch_weight, cod.feeding.max_hauls) == (False, 2.0, 7.0)
    phases = (
        run.with_options(phases={"mesh": 3}).with_options(phases={"overlap": -1}).options.phases
    )
    assert (phases.mesh, phases.overlap) == (3, -1)


def test_tables_follow_their_species_by_name_when_the_order_changes(run):
    seal, cod, herring, sprat = run.options.species
    fleets = [run.options.fleets[i] for i in (0, 3, 1, 2)]
    swapped = run.with_options(species=(seal, cod, sprat, herring), fleets=fleets)
    np.testing.assert_equal(swapped.array("biology", "m")[2], run.array("biology", "m")[3])
    assert swapped.tables["surveys"].query("species == 'Sprat'")["age"].max() == 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda r: r.with_options(mean_abundence=True), "Did you mean 'mean_abundance'"),
        (lambda r: r.with_options(mode="both"), "mode is 'both'"),
        (lambda r: r.with_options(last_model_year=2010), "must be from 2002 to 2006"),
        (lambda r: r.with_options(ration="from-weight"), "table rations: the run needs this"),
        (lambda r: r.with_options(known_recruitment=True), "needs the column 'known'"),
        (lambda r: r.with_options(size_model=1, length_keys=True), "mix lengths and weights"),
        (lambda r: r.with_options(areas=("A", "B")), "every predator to be assessed"),
        (lambda r: r.with_options(species=r.options.species[::-1]), "out of order"),
        (lambda r: r.with_options(fleets=r.options.fleets * 2), "is taken among the fleets"),
        (lambda r: r.with_options(fleets=[replace(r.options.fleets[0], end=2)]), "end of fleet"),
        (lambda r: r.with_species("Cod", effort=True), "all assessed species or none"),
        (lambda r: r.with_species("Cod", recruitment="fixed-hockey-stick"), "break_point"),
        (lambda r: r.with_species("Herring", annual_catches=True), "need a season effect"),
        (lambda r: r.with_species("Herring", max_hauls=1), "Herring has no setting"),
        (lambda r: r.with_species("Cot"), "Did you mean 'Cod'"),
        (lambda r: r.without_fleet("Cod", "Acoustic"), "Cod has no fleet"),
        (lambda r: r.with_tables(catch=r.tables["catches"]), "Did you mean 'catches'"),
        (lambda r: r.with_tables(catches=[1]), "Give a pandas DataFrame"),
        (lambda r: r.with_tables(catches=r.tables["catches"].assign(number="x")), "Give a number"),
        (lambda r: r.with_tables(biology=r.tables["biology"][1:]), "first for Seal, year 2001"),
        (lambda r: r.with_tables(samples=r.tables["samples"][1:]), "no such sample"),
        (lambda r: r.with_tables(stomachs=r.tables["stomachs"][1:]), "no cell for Other food"),
        (lambda r: r.with_tables(stomach_keys=r.tables["stomach_keys"][50:]), "no such length"),
    ],
)
def test_a_change_is_validated(run, change, message):
    with pytest.raises(InputError, match=message):
        change(run)


@pytest.mark.parametrize(
    ("table", "where", "values", "message"),
    [
        ("biology", "year == 2002", {"m1": np.nan}, "m1 is missing"),
        ("biology", "year == 2002", {"maturity": 50}, "must be from 0 to 1"),
        ("biology", "species == 'Cod'", {"weight": 0}, "other food depends on"),
        ("catches", "year == 2002", {"number": np.inf}, "number is inf"),
        ("catches", "year == 2002 and species == 'Cod'", {"number": 0}, "an annual catch must"),
        ("catches", "quarter == 2 and species == 'Sprat'", {"number": 0}, "no catch in any year"),
        (
            "fished_ages",
            "species == 'Herring' and age == 2 and quarter == 1",
            {"open": 0},
            "F is 0 there",
        ),
        ("fished_ages", "age == 1", {"open": 0}, "no season is open"),
        ("seasons", "year == 2002", {"open": 0.5}, "must be 0 or 1"),
        ("overlap", None, {"parameter": 1}, "either a value or"),
        ("stomach_keys", "age == 1", {"proportion": 0.9}, "proportions sum to 2.7"),
    ],
)
def test_values_that_the_model_cannot_use_are_refused(table, where, values, message):
    with pytest.raises(InputError, match=message):
        toy_sea(toy_options(), edit(table, where, **values))
