import random
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sms import InputError, InputWarning
from sms.assessment import Model, Settings, read_stock
from sms.mortality import read_mortality
from tests.assessment import toy
from tests.assessment.toy import AGES, YEARS, M, lowestoft

FILES = toy.toy_files()
NONE = "-1 -1 -1 -1\n"


def cfg(text):
    return {"model.cfg": FILES["model.cfg"] + text}


def edited(name, old, new):
    assert old in FILES[name]
    return {name: FILES[name].replace(old, new, 1)}


def same_data(one, other):
    for a, b in zip(one.fleets, other.fleets, strict=True):
        assert (a.name, a.time) == (b.name, b.time)
        pd.testing.assert_frame_equal(a.values, b.values)
    for name, tables in one.tables.items():
        assert_allclose(tables, other.tables[name])
    assert all(np.array_equal(one.config[name], other.config[name]) for name in one.config)


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace(" ", "\t").replace("\n", "\t\t\r\n").encode("utf-16"),
        lambda text: text.replace("Toy", "Torsk på prøve").rstrip().encode("cp1252"),
        lambda text: ("\n" + text.replace("\n", "\n \n")).encode(),
        lambda text: text.replace("Toy\n", "\n").encode(),
        lambda text: re.sub(r"(\d)\n", r"\1 #' stop('never run')\n", text).encode(),
    ],
)
def test_files_read_alike_however_they_were_saved(tmp_path, toy_assessment, save):
    files = {name.upper(): save(text) for name, text in FILES.items()}

    same_data(read_stock(toy.write(tmp_path, files)), toy_assessment.stock)


@pytest.mark.parametrize(
    ("body", "expected"),
    [("2\n.6 .4 2e-1 .2", M), ("3\n0.3", 0.3), ("5\n" + "0.1\n0.2\n" * 10, [[0.1], [0.2]] * 10)],
)
def test_the_short_layouts(tmp_path, body, expected):
    stock = toy.read(tmp_path, {"nm.dat": f"M\n1 5\n2000 2019\n1 4\n{body}"})

    assert_allclose(stock.tables["mortality"][0], np.broadcast_to(expected, (20, 4)))


def test_each_survey_has_its_own_ages_effort_and_time(tmp_path):
    text = "t\n1\n# a comment\n#Late\n2001 2003\n1 1 0.5 1\n2 3\n2 10 0 7\n0 1 1 7\nNA 1 1 7\n"
    with pytest.warns(InputWarning) as caught:
        stock = read_stock(toy.write(tmp_path, FILES | {"survey.dat": text}))

    late = stock.fleets[1]
    assert (late.name, late.time, list(late.values.columns)) == ("Late", 0.75, [2, 3])
    assert_allclose(late.values, [[5, np.nan], [np.nan] * 2, [np.nan] * 2])
    said = " ".join(str(warning.message) for warning in caught)
    assert "3 of 6 values are zero or negative" in said
    assert "3 rows have more than the 3 values" in said


@pytest.mark.parametrize("codes", ["", "# three surveys", "three surveys"])
def test_the_second_line_of_the_surveys_may_be_anything(tmp_path, toy_assessment, codes):
    stock = toy.read(tmp_path, edited("survey.dat", "\n103\n", f"\n{codes}\n"))

    same_data(stock, toy_assessment.stock)


def test_an_age_that_is_never_caught_is_not_fished_by_default(tmp_path, toy_assessment):
    catches = toy_assessment.stock.fleets[0].values * [0, 1, 1, 1]
    files = {"cn.dat": lowestoft(catches, YEARS[:-1])}
    stock = toy.read(tmp_path, files)
    fit = Model(stock).fit()

    assert stock.config["keyLogFsta"][0].tolist() == [-1, 0, 1, 1]
    assert "Ages 1 have no catch in any year. Their F is 0." in stock.notices
    assert fit.converged
    assert (fit.states.query("age == 1")["f"] == 0).all()
    for keys, warned in {"0 1 2 2\n": True, "0 0 1 1\n": False}.items():
        own = toy.read(tmp_path, files | cfg("$keyLogFsta\n" + keys + NONE * 3))
        assert any("give them -1" in notice for notice in own.notices) == warned


def test_a_last_year_without_catches_needs_no_catch_weights(tmp_path, toy_assessment):
    catches = toy_assessment.stock.fleets[0].values.reindex(YEARS)
    fit = Model(toy.read(tmp_path, {"cn.dat": lowestoft(catches)})).fit()

    assert_allclose(fit.objective, toy_assessment.objective, atol=1e-6)


def test_a_file_of_m_may_come_with_a_species(tmp_path):
    toy.write(tmp_path, FILES | {"m.csv": "species,year,age,M\nCod,2000,1,.9\nSprat,2000,1,1.2\n"})

    assert read_mortality(tmp_path / "m.csv", "cod").to_dict() == {1: {2000: 0.9}}
    with pytest.raises(InputError, match=r"no 'Codd'.*'Cod'"):
        read_mortality(tmp_path / "m.csv", "Codd")
    with pytest.raises(InputError, match="choose one with --species"):
        read_mortality(tmp_path / "m.csv")
    with pytest.warns(InputWarning, match="names no species"):
        assert_allclose(read_mortality(tmp_path / "nm.dat", "Cod").loc[2000], M)


def test_mean_f_is_over_the_ages_in_the_file(toy_assessment):
    states = toy_assessment.states.query("2 <= age <= 3")

    assert_allclose(toy_assessment.summary["mean_f"], states.groupby("year")["f"].mean())


TRANSPOSED = "M\n1 5\n2000 2019\n1 4\n1\n" + ("0.2 " * 20 + "\n") * 4
WITH_YEARS = "M\n1 5\n2000 2019\n1 4\n1\n" + "".join(f"{y} 1 1 1 1\n" for y in YEARS)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"nm.dat": TRANSPOSED}, r"nm.dat, line 3.*20 rows of 4.*4 rows of 20.*transposed"),
        ({"nm.dat": lowestoft(0.2, AGES, YEARS)}, "nm.dat, line 4.*years come before"),
        ({"nm.dat": WITH_YEARS}, "nm.dat, line 6.*begins with its year"),
        ({"nm.dat": lowestoft(M, YEARS[2:])}, "nm.dat has years 2002-2019, and lacks 2000-2001"),
        ({"sw.dat": lowestoft(1, ages=AGES[:3])}, "sw.dat has ages 1-3.*have 1-4"),
        ({"sw.dat": None, "mo.dat": None}, "(?s)no sw.dat.*no mo.dat"),
        (edited("nm.dat", "0.6", "0,6"), "nm.dat, line 6.*decimal point"),
        (edited("nm.dat", "0.6 ", ""), "nm.dat, line 6: found 3 values"),
        (edited("nm.dat", "0.6", "NA"), "nm.dat: year 2000, age 1 is NA.*mortalityModel"),
        (edited("mo.dat", "0.3", "30"), "mo.dat: year 2000, age 2 is 30"),
        (edited("survey.dat", "2005 2018", "2005 2019"), "survey.dat, line.*'Autumn'.*14 rows"),
        (edited("survey.dat", "0.25 0.25", "3 4"), "fractions of the year"),
        ({"lf.dat": FILES["cn.dat"]}, "lf.dat.*Divide landed numbers"),
        ({"weight_3.dat": lowestoft(1)}, "weight_3.dat.*Autumn has 2005-2018 and 1-2"),
        ({"logsd_2.dat": lowestoft(-1)}, "logsd_2.dat.*positive"),
        ({"weight_9.dat": lowestoft(1)}, "weight_9.dat: the fleets are 1"),
        ({"tag.dat": "x"}, "tagging"),
        (
            cfg("$keyLogFpar\n" + NONE + "0 1 3 4\n" + NONE * 2),
            r"2 \(Spring\).*keyLogFpar skips key 2",
        ),
        (cfg('$obsCorStruct\n"ID" "AR" "ID" "ID"'), r"2 \(Spring\).*keyCorObs needs keys"),
        (cfg("$keyCorObs\n0 0 0\n" + "-1 -1 -1\n" * 3), r"1 \(Catch\).*keyCorObs has keys"),
        (cfg("$keyVarObs\n0 0 0 0"), "keyVarObs has 1 rows of 4 values. Give 4 rows"),
        (cfg("$keyVarLogN\n0 1 NA 1"), "keyVarLogN needs a key"),
        (cfg("$maxAge\n6"), "maxAge are 1 and 6"),
        (cfg("$corFlag\n3"), "corFlag holds 3, which is not supported"),
        (cfg("$fracMixN\n0 0.05"), "fracMixN holds 0.05.*not supported"),
        (cfg("$keyVarLogP\n0"), "keyVarLogP.*not supported"),
        (cfg("$corflg\n2"), "corflg.*corFlag"),
        (cfg("$corFlag\nsystem('x')"), "corFlag holds"),
        (cfg('$obsLikelihoodFlag\n"ALN" "LN" "LN" "LN"'), 'must be "LN"'),
        (cfg("$noScaledYears\n1"), "noScaledYears is 1"),
        (cfg("$seasonTimes\n0 .5 1\n$isFishingSeason\n1 1"), "seasonFixedEffect"),
        ({"model.cfg": "# Min Age\n1\n# Max Age\n4\n"}, "line 2.*AD Model Builder"),
        ({"model.cfg": "$fbarRange\n2 9"}, "fbarRange is 2 9"),
        ({"fleet_stock.csv": "fleet,a,b\n1,1,1\n"}, "fleet_stock.csv has fleets 1, but"),
        ({"settings.toml": 'substocks = ["a", "total"]'}, "cannot name a substock"),
        ({"settings.toml": 'leave_out = ["Sprng"]'}, "Sprng.*Spring"),
        ({"settings.toml": "peel = 18"}, "after peeling 18"),
        ({"settings.toml": "[start]\nlogFpr = 1"}, "logFpr.*logFpar"),
        (
            {"settings.toml": "[bounds]\nlogFpar = [-9, 0]\n[start]\nlogFpar = 1"},
            "at 1, outside.*-9 to 0",
        ),
        (
            {"settings.toml": '[bounds]\nlogFpar = [-9, 0]\n[fixed]\n"logFpar[1]" = 2'},
            "at 2, outside",
        ),
    ],
)
def test_refusals(tmp_path, files, message):
    with pytest.raises(InputError, match=message):
        Model(toy.read(tmp_path, files))


def mutate(text, rng):
    lines = text.split("\n")
    i = rng.randrange(min(len(lines), 8) if rng.random() < 0.4 else len(lines))
    words = lines[i].split() or [""]
    choice = rng.randrange(6)
    if choice == 0:
        return text[: rng.randrange(len(text))]
    if choice == 1:
        lines[i : i + 1] = rng.choice([[], [lines[i]] * 2])
    else:
        odd = [
            "",
            "0",
            "-1",
            "NA",
            "1",
            "2",
            "3",
            "7",
            "1e300",
            "1e-300",
            "0.5",
            "x",
            "#",
            "Inf",
            "2010",
        ]
        words[rng.randrange(len(words))] = rng.choice(odd)
        lines[i] = " ".join(words)
    return "\n".join(lines)


@pytest.mark.slow
def test_a_damaged_folder_is_run_or_refused_cleanly(tmp_path, toy_assessment):
    toy_assessment.save(tmp_path / "fit")
    files = {file.name: file.read_text() for file in (tmp_path / "fit" / "inputs").iterdir()}
    files["model.cfg"] = re.sub(r"#.*\n|\n(?=\n)", "", files["model.cfg"])
    names = [*sorted(files), *["model.cfg"] * 8, *["survey.dat", "cn.dat"] * 3]
    rng, refused = random.Random(1), 0
    for _ in range(80):
        name = rng.choice(names)
        try:
            model = Model(toy.read(tmp_path / "stock", files | {name: mutate(files[name], rng)}))
            assert np.isfinite(model.evaluate(model.parameters).objective)
        except InputError:
            refused += 1

    assert 20 < refused < 75


def test_settings_can_be_given_in_python(tmp_path):
    stock = toy.read(tmp_path, settings=Settings(peel=2))

    assert (stock.years[-1], stock.last_catch_year) == (2017, 2016)
    assert stock._used_fleets[2].values.index[-1] == 2016


def test_substocks_are_peeled_by_calendar_year(tmp_path):
    stock = toy.read(tmp_path, toy.substock_files()).with_settings(peel=2)

    assert (stock.years[-1], stock.last_catch_year) == (2017, 2017)


def test_seasons_are_found_by_their_headings(tmp_path):
    halves = "$seasonTimes\n0 .5 1\n$isFishingSeason\n1 1\n$seasonFixedEffect\n1\n"
    files = cfg(halves + "$keyLogFseason\n0 0 0 0\n" + NONE * 4)

    stock = toy.read(tmp_path, files | {"landings_by_quarter.csv": "Q2;year;q1\n0,7;2005;0,3\n"})

    assert stock.fleets[-1].values.loc[2005].tolist() == [0.3, 0.7]
    with pytest.raises(InputError, match="Name them q1"):
        toy.read(tmp_path, files | {"landings_by_quarter.csv": "year,late,early\n2005,1,2\n"})


def test_a_heading_of_m_that_is_no_age_is_named_with_its_file(tmp_path):
    toy.write(tmp_path, {"m.csv": "year,about 1,2\n2000,0.9,0.5\n"})

    with pytest.raises(InputError, match=r"m\.csv: the heading 'about 1' is no age"):
        read_mortality(tmp_path / "m.csv")
