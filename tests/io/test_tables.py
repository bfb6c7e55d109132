import gzip

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from sms.errors import InputError
from sms.io.tables import read_table
from sms.io.typed import write_typed_table

COLUMNS = {"species": str, "year": int, "mean_weight": float}
CLEAN = "species,year,mean_weight\nRødspætte,2001,0.25\nCod,2002,NA\n"


@pytest.fixture
def read(tmp_path):
    def read(content, columns=COLUMNS, **options):
        path = tmp_path / "t.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, columns, **options)

    return read


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        *(CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        gzip.compress(CLEAN.encode(), mtime=0),
        "# Søren\n".encode("cp1252") + CLEAN.encode(),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "   "),
        CLEAN.replace("0.25", '"0,25"'),
        CLEAN.replace("\n", ",,\n,,,,\n\n"),
        "Weights by species and year,,\n\n" + CLEAN + "# checked, twice\n",
        " Mean Weight , YEAR,Species\n2.5e-1, 2001.0 , Rødspætte \n#N/A,2002,Cod",
        '"","species","year","mean.weight"\n"1","Rødspætte",2001,0.25\n"2","Cod",2002,\n',
    ],
)
def test_ordinary_variation_changes_nothing(read, content):
    expected = pd.DataFrame(
        {"species": ["Rødspætte", "Cod"], "year": [2001, 2002], "mean_weight": [0.25, np.nan]}
    )
    assert_frame_equal(read(content).reset_index(drop=True), expected)


def test_the_index_is_the_line_number(read):
    assert read("Title\n\n" + CLEAN.replace("Cod", "\nCod")).index.tolist() == [4, 6]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no line has the headings"),
        (CLEAN.replace("year", "yeer"), "(?s)'year' is missing.*Did you mean 'year'"),
        (CLEAN.replace("species", "year"), "'year' occurs twice"),
        (CLEAN.replace("0.25", "0,25"), "line 2: this row has 4 cells"),
        (CLEAN.replace(",NA", ""), "line 3: this row has 2 cells"),
        (CLEAN.replace("0.25", "inf").replace("2002", "2002.5"), "(?s)line 3: year.*line 2: mean"),
        (CLEAN.replace("0.25", "1_0"), "'1_0'"),
        (CLEAN.replace("0.25", '"1,250"'), "decimals or thousands"),
        (CLEAN.replace(",", ";").replace("0.25", "1.250"), "decimals or thousands"),
        (CLEAN.replace(",", ";").replace("NA", "0,5"), "also has numbers with a point"),
        (CLEAN.replace("t\n", "t,\n").replace("25", "25,7"), "column 4 has values but no heading"),
        (b"PK\x03\x04...", "workbook"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "damaged"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_further_columns_aliases_and_flags(read):
    columns = {"year": int, "used": bool, "note": str}
    options = {"optional": ["note"], "aliases": {"yr": "year"}}
    text = "Yr;0;1+;used\n2001;1,5;2;TRUE\n"
    assert read(text, columns, others=float, **options).to_dict("records") == [
        {"year": 2001, "used": True, "0": 1.5, "1+": 2.0}
    ]
    assert list(read(text, columns, others="ignore", **options)) == ["year", "used"]


def test_a_written_table_comes_back_exactly_and_its_text_is_no_formula(tmp_path):
    names = ["=1+1", "-x", "@a", "+b", "'s Gravenhage", "NA", 'a, "b"', "#1"]
    table = pd.DataFrame({"species": names, "year": range(8), "mean_weight": np.arange(8) / 7e9})
    write_typed_table(table, tmp_path / "t.csv")
    assert "\n'=1+1," in (tmp_path / "t.csv").read_text()
    back = read_table(tmp_path / "t.csv", COLUMNS).reset_index(drop=True)
    assert_frame_equal(back, table, check_exact=True)


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(
    start=st.integers(0, len(CLEAN)),
    cut=st.integers(0, 9),
    junk=st.text(',;"\n\t .1e-#', max_size=6),
)
def test_a_damaged_table_is_read_or_refused(tmp_path_factory, start, cut, junk):
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_text(CLEAN[:start] + junk + CLEAN[start + cut :], encoding="utf-8")
    try:
        assert list(read_table(path, COLUMNS)) == list(COLUMNS)
    except InputError as error:
        assert all(fault.startswith("damaged.csv") for fault in error.faults)


def _large(tmp_path, odd_line):
    lines = ["name,weight", *(f'"fish, {n % 7}",{n}.5' for n in range(6000))]
    lines[3000] = odd_line
    (path := tmp_path / "large.csv").write_text("\n".join(lines))
    return read_table(path, {"name": str, "weight": float})


@pytest.mark.parametrize("odd_line", ["NA, 1", "", ",", "# remark,1", '"two\nlines",1'])
def test_a_large_file_keeps_its_cells_and_line_numbers(tmp_path, odd_line):
    table = _large(tmp_path, odd_line)

    assert len(table) == 5999 + (odd_line[:1] in ("N", '"'))
    assert table.loc[2].tolist() == ["fish, 0", 0.5]
    assert table.loc[6001 + odd_line.count("\n")].tolist() == ["fish, 0", 5999.5]


@pytest.mark.parametrize("odd_line", ['"short, row"', "long,1,2", "fish,heavy"])
def test_a_fault_in_a_large_file_is_named_by_its_line(tmp_path, odd_line):
    with pytest.raises(InputError, match="line 3001"):
        _large(tmp_path, odd_line)
