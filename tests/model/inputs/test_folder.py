"""The folder of the original program."""

import re

import pytest

from sms import read_run, write_run
from sms.errors import InputError, InputWarning
from sms.model.inputs.options import AbundanceError, AbundanceNoise
from tests.model.inputs.editing import Folder, assert_same
from tests.model.toy_sea import edit, toy_options, toy_sea

HERRING_2003 = "species Herring, year 2003"
STOCKS = ("Cod", "Herring", "Sprat")
# One stock, two years, two seasons and ages 0 to 1, written out by hand.
POND = {
    "sms.dat": """0 0 0 1  2001 2001 2002 2002  2 2  1  0 2 1
        1 1 1 0 1 1 0 0 5e3 0 0   # species.info
        0  1e6  -1 -1  1 0.5 0.25 0 0  1 1 1 -1 1 1 1 1 -1  0.1 0.3
        0 0 1  1 1  1 1  1 1  0  1 2001  1 2001  0 0  1  0 0 0  0""",
    "species_names.in": "Sand_eel___ and a remark",
    "fleet_names.in": "Dredge___",
    "fleet_info.dat": "0.2 1  2002 2003 0.25 0.5 0 1 1 -1 2 1  0",
    "fleet_catch.in": "2 10 -1\n0 30 0",
    "canum.in": "0 12\n13 14\n0 16\n17 18",
    "weca.in": "-1 .2 .3 .4 -1 .6 .7 .8",
    "west.in": "-1 .1 .2 .3 -1 .4 .5 .6  -1 9 9 9",
    "natmor.in": "-1 .1 .2 .3 -1 .4 .5 .6",
    "propmat.in": "0 1 0 1 0 1 0 1",
    "recruitment_years.in": "1 0",
    "proportion_m_and_f_before_spawning.in": "0.1 0.2",
}


@pytest.fixture
def pond(tmp_path):
    for name, text in POND.items():
        (tmp_path / name).write_text(text)
    return Folder(tmp_path)


def test_values_reach_their_labels(pond):
    run = pond.read()
    stock = run.options.species[0].stock
    assert (run.options.names, run.options.sms_version) == (["Sand eel"], 2017)
    assert (stock.break_point, stock.survey_weight, stock.recruitment_weight) == (5000, 0.5, 0.25)
    assert (stock.m_before_spawning, stock.f_before_spawning) == (0.1, 0.2)
    catches = run.tables["catches"].set_index(["year", "quarter", "age"])["number"]
    assert catches.to_dict() == {
        (2001, 1, 1): 12,
        (2001, 2, 0): 13,
        (2001, 2, 1): 14,
        (2002, 1, 1): 16,
        (2002, 2, 0): 17,
        (2002, 2, 1): 18,
    }
    surveys = run.tables["surveys"].fillna(-9)
    assert surveys[["year", "age", "value", "effort"]].to_numpy().tolist() == [
        [2002, 0, 10, 2],
        [2002, 1, -9, 2],
        [2003, 0, 30, -9],
        [2003, 1, 0, -9],
    ]
    assert run.notices == (
        "west.in, line 1: the values from here on, 1 year(s) after 2002, are not used.",
    )


@pytest.mark.parametrize("name", [name for name in POND if "names" not in name])
def test_one_value_more_or_less_is_refused_without_end_markers(pond, name):
    words = re.sub("#.*", "", POND[name]).split()
    for changed in (words[:-2] + words[-1:], [*words[:-1], "0", words[-1]]):
        pond.write(name, changed)
        assert name in pond.faults()


def test_an_extra_value_is_traced_to_its_line_without_an_end_marker(folder):
    folder.replace("lsea.in", "-999", "")
    line = folder.set("lsea.in", HERRING_2003, 1, "90 90")
    assert f"Line {line} has 5 values" in folder.faults()


def test_a_doubt_about_the_version_is_named_and_can_be_settled(pond):
    pond.replace("fleet_info.dat", "1 -1 2 1  0", "1 0 2 1  0 -999")
    pond.replace("canum.in", "18", "18 -999")
    assert "differ in the power law" in pond.read().notices[-1]
    run = pond.read(sms_version=2019)
    assert (run.options.sms_version, len(run.notices)) == (2019, 1)
    assert "2017 to 2023" in pond.faults(sms_version=2014)


NOISE = AbundanceError(first_age=1, factors="by-age", pseudo_observations=((0.8, 1.1), (0.7, 1.0)))
SEAS = {
    "plain": toy_options(corrections=("survey-zeros",), sms_version=2019),
    "areas": toy_options(areas=("North", "South west"), Seal=None, yearly_overlap=True),
    "keys": toy_options(
        length_keys=True,
        size_model=5,
        ration="from-length",
        diet_likelihood="dirichlet-capped",
        Cod={"size_preference": "uniform-range", "mesh_l50": 70.0, "selected": False},
        abundance_noise=AbundanceNoise(model="prior", phase=2),
        Seal={"abundance_error": NOISE},
    ),
    "effort": toy_options(
        known_recruitment=True,
        last_quarter=2,
        **{
            n: {"effort": True, "creep": "by-age", "recruitment": "ricker-covariate"}
            for n in STOCKS
        },
    ),
}


@pytest.mark.parametrize("form", ["sms", "tidy"])
@pytest.mark.parametrize("name", SEAS)
def test_a_written_run_comes_back(tmp_path, name, form):
    run = toy_sea(
        SEAS[name],
        edit("samples", "year == 2004 and size_class == 2", included=0.0),
        edit("seasons", "year == 2002 and quarter == 2", open=0.0),
        edit("surveys", "year == 2003 and age == 1", value=float("nan")),
    )
    write_run(run, tmp_path / "run", format=form)
    assert_same(read_run(tmp_path / "run"), run)


def test_what_a_folder_cannot_hold_is_refused(run, tmp_path):
    low = run.with_species("Cod", recruitment="fixed-hockey-stick", break_point=50)
    with pytest.raises(InputError, match="break point of Cod"):
        write_run(low, tmp_path / "run", format="sms")
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_as_windows_saves_them_change_nothing(folder, run, encoding):
    for path in list(folder.path.iterdir()):
        text = "# Bergstrøm\n" + path.read_text().replace(" ", "\t")
        path.unlink()
        path.with_name(path.name.upper()).write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert_same(folder.read(), run)


def test_all_faults_are_reported_together_with_their_places(folder):
    negative = folder.set("west.in", HERRING_2003, 2, -3, row=1)
    text = folder.set("canum.in", HERRING_2003, 1, "1,5")
    short = folder.set("natmor.in", HERRING_2003, 1, "")
    folder.remove("weca.in", "stomcon_at_length.in")
    folder.replace("propmat.in", "-999", "-99")
    folder.replace("natmor1.in", "-999", "")
    faults = folder.faults()
    for expected in (
        f"west.in, line {negative} (Herring, year 2003, quarter 2, age 2): weight is -3",
        f"canum.in, line {text}: '1,5' is not a number ({HERRING_2003}, quarter 1, age 1)",
        "found 287 values where 288 are needed (3 species x 6 years x 4 seasons x 4 ages). "
        f"Line {short} has 3 values",
        "weca.in: the run needs this file",
        "stomcon_at_length.in: the run needs this file",
        "'-99' stands where the end marker -999 belongs",
        "the end marker -999 is missing",
    ):
        assert expected in faults
    assert len(faults.splitlines()) == 7


def test_a_shift_that_keeps_the_count_is_noticed(folder):
    first = folder.set("weca.in", HERRING_2003, 1, "")
    second = folder.set("weca.in", HERRING_2003, 1, "0.1 0.1", row=3)
    assert f"weca.in, lines {first} and {second}" in folder.read().notices[0]


@pytest.mark.parametrize(
    ("heading", "row", "word", "value", "message"),
    [
        ("size.selection", 0, 0, 2, "runs it as 1"),
        ("size.selection", 0, 1, 3, "not a gamma density"),
        ("stom.likelihood", 0, 0, 3, "no gamma likelihood"),
        ("stomach.variance", 0, 0, 0, "leaves the diet out"),
        ("size.select.model", 0, 0, 5, "needs length keys"),
        ("use.overlap", 0, 0, 2, "never opens overlap.in"),
        ("species.info", 1, 8, 61, "no longer has it"),
        ("species.info", 1, 8, 7, "not one of 1, 2, 3"),
        ("species.info", 1, 6, 3, "does not count it as a predator"),
        ("species.info", 3, 6, 1, "out of order"),
        ("species.info", 2, 2, 9, "last_selectivity_age of Herring is 9, but must be from 1 to 3"),
        ("min.catch", 0, 1, -10, "invent random catches"),
        ("catch.sep.year", 2, 1, 2001, "later groups start from 2002"),
        ("no.species", 0, 0, 10**6, "from -200 to 200"),
        ("last.year", 0, 0, 20060, "last.year is 20060"),
    ],
)
def test_a_refused_option_has_its_line_and_reason(folder, heading, row, word, value, message):
    line = folder.set("SMS.dat", heading, word, value, row)
    assert re.match(rf"SMS\.dat, line {line}: .*{message}", folder.faults())


def test_dimensions_beyond_the_limit_are_refused_before_any_array_is_read(folder):
    for heading, value in {"last.year": 2500, "last.season": 52, "max.age.all": 100}.items():
        folder.set("SMS.dat", heading, 0, value)
    assert folder.faults().endswith("and the limit is 5,000,000. Check these dimensions.")


def test_the_mode_follows_the_folder_unless_it_is_chosen(folder):
    folder.set("SMS.dat", "VPA.mode", 0, 1)
    run = folder.read()
    assert run.options.mode == "multispecies"
    assert "set to the diet-only mode" in run.notices[0]
    assert folder.read(options="sms.dat").options.mode == "diet-only"
    folder.remove("stom_struc_at_length.in")
    assert "stom_struc_at_length.in: the run needs" in folder.faults()
    assert folder.read(single_species=True).tables["stomachs"].empty


def test_a_broken_index_of_the_stomachs_is_refused(folder):
    line = folder.set("stom_struc_at_length.in", "predator, first and last row below", 2, 3)
    assert f"line {line + 1} " in folder.faults()


def test_the_layouts_before_2017_are_refused_by_name(folder):
    folder.remove("cons_multiplier_options.in")
    assert "cons_multiplier_options.in: the run needs" in folder.faults()
    folder.remove("n_proportion_m2.in", "other_catch.in", "other_pred_n_noise.dat")
    assert "layout of SMS 2014" in folder.faults()
    folder.replace("SMS.dat", "# OP.output\n0\n", "")
    assert "layout of SMS 2011" in folder.faults()


@pytest.mark.parametrize(
    ("table", "column", "factor", "message"),
    [
        ("catches", "weight", 1000, "in the catch are .* times those in the sea"),
        ("biology", "weight", 1000, "not grams"),
        ("biology", "m1", 100, "not a percentage"),
        ("feeding", "ration", 1000, "Rations must be in kg"),
        ("stomachs", "weight", 1000, "what their lengths imply"),
        ("stomachs", "share", 0.5, "do not sum to 1"),
        ("samples", "length", 0.1, "not cm"),
    ],
)
def test_a_likely_mistake_of_units_is_warned_of(run, tmp_path, table, column, factor, message):
    rows = run.tables[table]
    rows[column] *= factor
    write_run(run.with_tables(**{table: rows}), tmp_path / "run", format="sms")
    with pytest.warns(InputWarning) as caught:
        read_run(tmp_path / "run")
    assert any(re.search(message, str(warning.message)) for warning in caught)


def test_an_other_predators_weight_of_minus_one_is_none_only_if_every_year_has_it(folder, run):
    years = run.options.model_years
    for year in years:
        folder.set("west.in", f"species Seal, year {year}", 1, -1)
        if year == years[0]:
            assert "weight is -1" in folder.faults()
    found = folder.read()
    assert "ages of Seal have numbers but a weight of -1" in found.notices[0]
    changed = found.tables["biology"].compare(run.tables["biology"])
    assert changed["weight", "self"].tolist() == [0] * len(years)


def test_a_transposed_block_is_refused_with_both_shapes(folder):
    name = "recruitment_years.in"
    *rows, end = (line.split() for line in folder.lines(name) if not line.startswith("#"))
    folder.write(name, map(" ".join, [*zip(*rows, strict=True), end]))

    assert f"6 lines of {len(rows)} values, where {len(rows)} lines of 6" in folder.faults()
