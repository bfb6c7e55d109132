"""The tidy format."""

import random

import pytest

from tests.model.inputs.editing import assert_same


def test_tables_as_a_spreadsheet_saves_them_change_nothing(tidy, run):
    for path in list(tidy.path.glob("*.csv")):
        header, *rows = (line.split(",")[::-1] for line in tidy.lines(path.name))
        random.Random(1).shuffle(rows)
        cells = [[name.title().replace("_", " ") for name in header], [""] * len(header), *rows]
        text = "\r\n".join(" ;".join(row) for row in cells).replace(".", ",").replace("Cod", "COD")
        path.unlink()
        path.with_name(path.name.upper()).write_bytes(f"Run of 2007\r\n{text}".encode("utf-16"))
    assert_same(tidy.read(), run)


def test_tables_with_neutral_values_are_not_written(tidy):
    assert not {"seasons.csv", "fished_ages.csv"} & {path.name for path in tidy.path.iterdir()}
    assert (tidy.read().tables["seasons"]["open"] == 1).all()


def test_a_year_is_added_by_its_rows_and_one_option(tidy):
    tidy.replace("options.toml", "last_year = 2006", "last_year = 2007")
    assert "catches.csv: 38 row(s) are missing, the first for Cod, year 2007" in tidy.faults()
    for name in ("biology.csv", "catches.csv", "feeding.csv"):
        lines = tidy.lines(name)
        tidy.write(name, lines + [x.replace(",2006,", ",2007,") for x in lines if ",2006," in x])
    assert tidy.read().options.model_years[-1] == 2007


def test_a_survey_is_dropped_by_its_rows_and_its_block(tidy, run):
    tidy.write("surveys.csv", [x for x in tidy.lines("surveys.csv") if "Spring" not in x])
    assert "fleet 'Spring' of Herring has no rows" in tidy.faults()
    blocks = "\n".join(tidy.lines("options.toml")).split("\n\n")
    tidy.write("options.toml", [block for block in blocks if "Spring" not in block])
    assert_same(tidy.read(), run.without_fleet("herring", "spring"))


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("options.toml", "min_catch_cv", "min_catch_vc", "Did you mean 'min_catch_cv'"),
        ("options.toml", "last_age = 3", 'last_age = "3"', "species[Cod].last_age is '3'"),
        ("catches.csv", "Cod,2001,1,1", "Codd,2001,1,1", "line 3: the run has no species"),
        ("catches.csv", "Cod,2001,1,1", "Cod,2001,1,2", "another row has the same keys"),
        ("catches.csv", "Cod,2001,1,1", "Cod,2031,1,1", "the year is not from 2001 to 2006"),
        ("catches.csv", "Cod,2001,1,1,", "Cod,2001,1,1,-", "line 3 (Cod, year 2001, quarter 1"),
        ("biology.csv", "Seal,2001,1,1", "Seal,2001,1,3", "the run has no such cell"),
        ("surveys.csv", "Trawl", "Trowl", "no fleet 'Trowl' of Cod"),
    ],
)
def test_a_fault_names_its_file_and_place(tidy, name, old, new, message):
    tidy.replace(name, old, new)
    faults = tidy.faults()
    assert faults.startswith(name)
    assert message in faults


def test_a_misspelt_table_is_not_passed_over(tidy):
    (tidy.path / "overlap.csv").rename(tidy.path / "overlaps.csv")
    assert "Did you mean 'overlap.csv'" in tidy.read().notices[0]
    tidy.remove("stomachs.csv")
    assert tidy.faults().startswith("stomachs.csv: the run needs this table")
