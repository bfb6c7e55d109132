from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from sms import InputError, InputWarning
from sms.assessment.selectivity import Model, read_inputs, regress_on_effort, write_inputs
from sms.examples import simulate_domed_stock


@pytest.fixture(scope="module")
def inputs():
    return simulate_domed_stock(0, years=10)[0]


@pytest.fixture
def folder(inputs, tmp_path):
    write_inputs(inputs, tmp_path / "stock")
    return tmp_path / "stock"


def test_written_inputs_come_back_exactly(inputs, folder):
    again = read_inputs(folder)

    assert again.settings == inputs.settings
    for name in ("catches", "weights", "maturity", "natural_mortality", "effort"):
        assert_frame_equal(getattr(again, name), getattr(inputs, name))
    assert_frame_equal(again.surveys, inputs.surveys, check_like=True)


def test_a_long_table_from_excel_reads_as_the_wide_one(inputs, folder):
    long = inputs.catches.stack().rename("Numbers").reset_index()[::-1]
    long.to_csv(folder / "catch_numbers.csv", sep=";", decimal=",", index=False, encoding="utf-16")

    assert_frame_equal(read_inputs(folder).catches, inputs.catches)


@pytest.mark.parametrize(("prefix", "plus"), [("", "7+"), ("X", "X7."), ("age ", "Age 7 +")])
def test_a_plus_group_is_left_out_with_a_warning(inputs, folder, prefix, plus):
    inputs.catches.add_prefix(prefix).assign(**{plus: 1.0}).to_csv(folder / "catch_numbers.csv")

    with pytest.warns(InputWarning, match="no plus group"):
        assert_frame_equal(read_inputs(folder).catches, inputs.catches)


def test_biology_by_age_holds_for_every_year(folder):
    (folder / "maturity.csv").unlink()
    (folder / "natural_mortality.csv").unlink()
    rows = [f"{age},{age / 10},{1 / age}" for age in range(1, 7)]
    (folder / "biology.csv").write_text("\n".join(["age,maturity,M", *rows, "7+,1,0.1"]))

    read = read_inputs(folder)

    assert (read.maturity[3] == 0.3).all()
    assert read.natural_mortality[4].tolist() == [0.25] * 10


def test_the_lowestoft_files_of_an_assessment_are_read_too(reference_data):
    with pytest.warns(InputWarning) as caught:
        read = read_inputs(reference_data / "assessment" / "nscod_2015")

    assert any("no use for the plus group" in str(warning.message) for warning in caught)
    assert (read.ages, read.catch_years) == (range(1, 6), range(1963, 2015))
    assert read.mean_f_ages == (2, 4)
    assert read.surveys["survey"].nunique() == 2


def test_another_m_is_extended_with_a_warning(inputs):
    m = pd.DataFrame(0.1, range(2001, 2010), range(9))
    m.loc[2009] = 0.7

    with pytest.warns(InputWarning, match="2010 take the values of the nearest year"):
        changed = inputs.with_mortality(m)

    assert changed.natural_mortality[6].tolist() == [0.1] * 8 + [0.7] * 2


def test_the_faults_of_all_files_come_together(folder):
    (folder / "surveys.csv").unlink()
    (folder / "maturity.csv").write_text("year,1,total\n2001,0,1\n")
    (folder / "effort.csv").write_text("year,Trawl\n2001,5\n2001,6\n")

    with pytest.raises(InputError) as refusal:
        read_inputs(folder)

    for text in ("heading total: this is no age", "no surveys.csv", "line 3: year 2001 came"):
        assert text in str(refusal.value)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"years": (2001, 2004)}, "has 4 years, and needs at least 6"),
        ({"ages": (1, 7)}, "the catches have 1-6"),
        ({"reference_age": 9}, "reference_age has 9"),
        ({"flat_from": 5}, "past the reference age 4"),
        ({"limit_year": 1992}, "limit_year has 1992"),
        ({"misreported_years": tuple(range(2001, 2011))}, "Every year is misreported"),
        ({"log_q_range": (3, -20)}, "rising pair"),
        ({"refrence_age": 3}, "Did you mean"),
    ],
)
def test_impossible_settings_are_refused(inputs, changes, message):
    with pytest.raises(InputError, match=message):
        inputs.with_settings(**changes)


@pytest.mark.parametrize(
    ("name", "edit", "message"),
    [
        ("maturity", lambda t: t * 100, "impossible value for age 2 in 2001.*from 0 to 1"),
        ("natural_mortality", lambda t: t.drop(2005), "no value for age 1 in 2005"),
        ("catches", lambda t: t.drop(2005), "no row for 2005"),
        ("catches", lambda t: t * [0, 1, 1, 1, 1, 1], "age 1 has under two positive"),
        ("surveys", lambda t: t.assign(timing=3), "not a fraction of the year"),
        ("surveys", lambda t: t.assign(index=-1), "Write NA for a missing one"),
        ("surveys", lambda t: t.assign(year=t["year"] - 100), "no positive index lies within"),
    ],
)
def test_impossible_data_are_refused(inputs, name, edit, message):
    with pytest.raises(InputError, match=message):
        replace(inputs, **{name: edit(getattr(inputs, name))})


def test_a_flat_top_over_every_age_is_refused(inputs):
    with pytest.raises(InputError, match="covers every age"):
        Model(inputs.with_settings(flat_from=1))


def test_a_peel_keeps_the_spring_survey_of_its_next_year(inputs):
    peel = inputs._peeled(3)

    assert (peel.catch_years[-1], peel.model_years[-1]) == (2007, 2008)
    assert peel.surveys.groupby("survey")["year"].max().to_dict() == {
        "Autumn": 2007,
        "Spring": 2008,
    }
    assert peel.settings.misreported_years == (2006, 2007)
    with pytest.raises(InputError, match="at most 4 peels"):
        inputs._peeled(5)


def test_a_regression_is_that_of_the_normal_equations():
    effort = pd.DataFrame({"a": [1e7, 2e7, 3e7, 4e7]}, range(2001, 2005))

    table = regress_on_effort(pd.Series([0.1, 0.3, 0.2, 0.4], effort.index), effort)

    # Sxx = 5, Sxy = 0.4 and Syy = 0.05 with effort in units of 1e7; 0.018 is left on 2 d.f.
    assert_allclose(table["estimate"], [0.05, 0.08e-7])
    assert_allclose(
        table.loc[1, ["se", "r_squared", "p"]].astype(float), [0.0018**0.5 / 1e7, 0.64, 0.2]
    )


def test_fleets_with_the_same_years_share_a_regression_and_gaps_are_named():
    rng = np.random.default_rng(0)
    effort = pd.DataFrame(rng.uniform(size=(12, 4)), range(2001, 2013), list("abcd"))
    effort.loc[:2003, "c"] = effort.loc[2006, "a"] = effort.loc[:2010, "d"] = np.nan

    with pytest.warns(InputWarning) as caught:
        table = regress_on_effort(pd.Series(rng.uniform(size=12), effort.index), effort)

    assert table.groupby("fleets")["years"].first().to_dict() == {"a + b": 11, "c": 9}
    assert "a + b has a gap in 2006" in str(caught[0].message)
    assert "d: only 2 years" in str(caught[1].message)


def test_a_survey_named_in_another_case_is_the_same_survey(inputs, folder):
    surveys = inputs.surveys.copy()
    surveys.loc[surveys.index[-1], "survey"] = surveys["survey"].iloc[-1].upper() + "."
    surveys.to_csv(folder / "surveys.csv", index=False)

    assert read_inputs(folder).surveys["survey"].tolist() == inputs.surveys["survey"].tolist()


@pytest.mark.parametrize("corner", ["year", "age"])
def test_transposed_catches_are_refused_with_their_shape(inputs, folder, corner):
    inputs.catches.T.rename_axis(corner).to_csv(folder / "catch_numbers.csv")

    with pytest.raises(InputError, match=r"6 rows, and 10 columns.*transposed"):
        read_inputs(folder)
