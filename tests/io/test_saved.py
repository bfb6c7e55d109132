import csv
import json

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from sms.errors import InputError, InputWarning
from sms.io.saved import open_fit, save_fit

pytestmark = pytest.mark.filterwarnings("error")

TABLE = pd.DataFrame(
    {
        "species": ["NA", "", "=1+1", "'Tis", 'Rødspætte, "N"', "007"],
        "note": ["a", None, "nan", " b ", "c\nd", "-"],
        "group": pd.Categorical(list("bbaabb"), categories=["b", "a", "unused"]),
        "year": np.arange(1990, 1996),
        "age": pd.array([0, None, 2, 3, None, 5], dtype="Int64"),
        "value": [0.1 + 0.2, np.nan, -np.inf, 5e-324, -1 / 3, 1e22],
        "at_bound": [True, False, False, True, False, False],
    }
)


def save(path, tables=None, converged=True, **options):
    save_fit(
        path,
        kind="toy",
        converged=converged,
        metadata={"objective": np.float64(-1 / 3), "max_gradient": float("nan")},
        tables=tables or {"table": TABLE},
        **options,
    )
    return path


@pytest.mark.parametrize(
    "table",
    [TABLE, TABLE.iloc[:0], TABLE.set_index(["species", "year"]), TABLE[["species"]]],
    ids=["plain", "empty", "indexed", "one column"],
)
def test_tables_reload_exactly(tmp_path, table):
    loaded = open_fit(save(tmp_path / "fit", {"table": table})).table("table")

    assert_frame_equal(loaded, table, check_exact=True)


def test_metadata_is_strict_json_and_inputs_travel_with_the_fit(tmp_path):
    save(tmp_path / "fit", write_inputs=lambda folder: (folder / "a.in").write_text("1"))
    moved = (tmp_path / "fit").rename(tmp_path / "moved")

    saved = open_fit(moved, "toy")

    assert saved.number("objective") == -1 / 3
    assert np.isnan(saved.number("max_gradient"))
    assert "NaN" not in (moved / "fit.json").read_text()
    assert (saved.inputs / "a.in").read_text() == "1"


def test_a_spreadsheet_would_not_run_a_name(tmp_path):
    assert "\n'=1+1," in (save(tmp_path / "fit") / "table.csv").read_text("utf-8")


def test_a_fit_that_did_not_converge_is_marked_in_every_table(tmp_path):
    fit = save(tmp_path / "fit", {"a": TABLE, "b": TABLE[["year"]]}, converged=False)

    for name in "ab":
        assert pd.read_csv(fit / f"{name}.csv")["converged"].tolist() == [False] * 6
    assert not open_fit(fit).converged
    assert_frame_equal(open_fit(fit).table("a"), TABLE)


def test_force_does_not_replace_the_folder_that_the_inputs_came_from(tmp_path):
    (tmp_path / "canum.in").write_text("1")

    with pytest.raises(InputError, match="inputs are never replaced"):
        save(tmp_path, checksums={"canum.in": "abc"}, force=True)


@pytest.mark.parametrize(
    ("file", "damage", "message"),
    [
        ("fit.json", lambda text: text[:40], "cannot be read"),
        ("fit.json", lambda text: "[]", "does not describe"),
        ("fit.json", lambda text: text.replace('"kind"', '"sort"'), "no entry 'kind'"),
        ("fit.json", lambda text: json.dumps({"format_version": 99}), "Upgrade"),
        ("fit.json", lambda text: text.replace('"toy"', '"sam"'), "kind 'sam'"),
        ("table.csv", lambda text: text[: text.rindex("007")], "5 rows, but 6"),
        ("table.csv", lambda text: text[:-9], "no longer holds"),
        ("table.csv", lambda text: text.replace("1991", "x"), "column year"),
        ("table.csv", lambda text: text.replace("value", "v"), "lacks the columns value"),
        ("table.csv", lambda text: text.replace("007", "7"), "labels edited"),
        ("table.csv", lambda text: "", "table.csv"),
    ],
)
def test_damage_is_named(tmp_path, file, damage, message):
    path = save(tmp_path / "fit") / file
    path.write_text(damage(path.read_text("utf-8")), "utf-8")

    with pytest.raises(InputError, match=message):
        open_fit(tmp_path / "fit", "toy").table("table")


def test_a_folder_that_is_no_fit_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"has no fit\.json"):
        open_fit(tmp_path)
    with pytest.raises(InputError, match="does not exist"):
        open_fit(tmp_path / "absent")


def test_a_heading_that_a_spreadsheet_would_run_is_guarded(tmp_path):
    table = pd.DataFrame({"=Cod": [1.0], "'Sprat": [2.0]})

    save_fit(tmp_path / "fit", kind="toy", converged=True, metadata={}, tables={"t": table})

    assert (tmp_path / "fit" / "t.csv").read_text().startswith("'=Cod,''Sprat\n")
    assert open_fit(tmp_path / "fit").table("t").equals(table)


def test_every_float_reloads_exactly_in_a_table_of_several_pieces(tmp_path, monkeypatch):
    monkeypatch.setattr("sms.io.typed._CELLS_AT_ONCE", 7000)
    bits = np.random.default_rng(1).integers(-(2**63), 2**63 - 1, (4000, 3))
    table = pd.DataFrame(bits.view(float), columns=list("abc")).assign(d=bits[:, 0], e=0.1)

    fit = save(tmp_path / "fit", {"table": table})

    assert_frame_equal(open_fit(fit).table("table"), table, check_exact=True)
    assert (fit / "table.csv").read_text().endswith(f",{bits[-1, 0]},0.1\n")


def test_no_part_of_a_name_becomes_a_formula_where_cells_are_split_at_semicolons(tmp_path):
    fit = save(tmp_path / "fit", {"table": pd.DataFrame({"name": ["a;=1+1", "b\t=1+1"]})})

    assert (fit / "table.csv").read_text() == 'name\n"a;=1+1"\n"b\t=1+1"\n'


def save_again(path, delimiter, encoding, change=lambda rows: rows):
    """As a spreadsheet does, with an empty row and column at the end."""
    with path.open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    rows = change(rows)
    for row in rows:
        row[5] = row[5].replace(".", "." if delimiter == "," else ",").replace("e", "E")
    with path.open("w", encoding=encoding, newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows(
            [*row, ""] for row in [header, *rows, [""] * 7]
        )


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_table_that_a_spreadsheet_saved_again_is_the_same_table(tmp_path, delimiter, encoding):
    fit = save(tmp_path / "fit")
    save_again(fit / "table.csv", delimiter, encoding)

    assert_frame_equal(open_fit(fit).table("table"), TABLE, check_exact=True)


def test_numbers_that_a_spreadsheet_rounded_come_with_a_warning(tmp_path):
    path = save(tmp_path / "fit") / "table.csv"
    path.write_text(path.read_text("utf-8").replace("0.3333333333333333", "0.333333333"), "utf-8")

    with pytest.warns(InputWarning, match=r"table\.csv: its numbers have changed"):
        assert open_fit(path.parent).table("table")["value"][4] == -0.333333333


def test_sorted_rows_are_refused_since_models_rely_on_their_order(tmp_path):
    fit = save(tmp_path / "fit")
    save_again(fit / "table.csv", ";", "utf-8", sorted)

    with pytest.raises(InputError, match="sorted"):
        open_fit(fit).table("table")


def test_accents_stored_apart_do_not_pass_for_an_edit(tmp_path):
    table = pd.DataFrame({"stock": ["Bla\N{COMBINING RING ABOVE}"]})

    assert open_fit(save(tmp_path / "fit", {"t": table})).table("t")["stock"][0] == "Blå"
