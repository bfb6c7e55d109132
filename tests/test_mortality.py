from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from sms import ConvergenceWarning, InputError, InputWarning
from sms.mortality import Handover, export_mortality, mortality_table


def toy_fit(*, converged=True, dies_of_m2=True, sd=0.03):
    """Two half-years with M1 = 0.1 in each, and M2 = 0.25 / age + 0.01 (year - 2000)."""
    keys = ["species", "year", "quarter", "age"]
    cells = pd.MultiIndex.from_product(
        [["Nor.pout"], [2000, 2001, 2002], [1, 2], [1, 2]], names=keys
    )
    states = cells.to_frame(index=False).assign(f=0.3, m1=0.1)
    states["m2"] = 0.25 / states["age"] + 0.01 * (states["year"] - 2000)
    states["z"] = 0.4 + states["m2"] * dies_of_m2
    annual = states.groupby(["species", "year", "age"], as_index=False).agg(
        M1=("m1", "sum"), M2=("m2", "sum")
    )
    annual = annual.assign(M=annual["M1"] + annual["M2"], M2_sd=sd)
    return SimpleNamespace(states=states, mortality=annual, converged=converged, fitted=True)


def test_a_lowestoft_file_has_a_row_for_each_year(tmp_path):
    export_mortality(toy_fit(), "nor pout", tmp_path / "nm.dat", years=range(2001, 2003))

    assert (tmp_path / "nm.dat").read_text().splitlines() == [
        "Natural mortality (M1 + M2) of Nor.pout, from SMS",
        "1 5",
        "2001 2002",
        "1 2",
        "1",
        "0.72 0.47",
        "0.74 0.49",
    ]


def test_standard_deviations_take_the_place_of_m_in_a_lowestoft_file(tmp_path):
    export_mortality(toy_fit(), "Nor.pout", tmp_path / "sd.dat", years=[2000], sd=True)

    lines = (tmp_path / "sd.dat").read_text().splitlines()
    assert lines[0].startswith("Standard deviation")
    assert lines[5:] == ["0.03 0.03"]


def test_quarterly_rates_are_for_one_quarter():
    table = mortality_table(toy_fit(), "Nor.pout", years=[2000], ages=[1], quarterly=True)

    assert table["quarter"].tolist() == [1, 2]
    assert table["M"].tolist() == pytest.approx([0.35, 0.35])


def test_an_m_that_the_fit_does_not_use_is_warned_of():
    with pytest.warns(InputWarning, match=r"does not use this M.*0\.27 a quarter"):
        mortality_table(toy_fit(dies_of_m2=False), "Nor.pout")


def test_m_from_a_fit_that_did_not_converge_is_marked(tmp_path):
    with pytest.warns(ConvergenceWarning):
        export_mortality(toy_fit(converged=False), "Nor.pout", tmp_path / "m.csv")

    assert pd.read_csv(tmp_path / "m.csv")["converged"].tolist() == [False] * 6


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("m.dat", {"years": range(1990, 1992), "ages": [3]}, "(?s)years 2000-2002.*ages 1-2"),
        ("m.dat", {"years": [2000, 2002]}, "without gaps"),
        ("m.dat", {"quarterly": True}, "no quarters"),
        ("m.csv", {"quarterly": True, "sd": True}, "for annual M"),
        ("m.csv", {"sd": True}, "no standard deviations"),
        ("m.xlsx", {}, r"\.dat"),
    ],
)
def test_what_cannot_be_exported_is_refused(tmp_path, name, options, message):
    with pytest.raises(InputError, match=message):
        export_mortality(toy_fit(sd=np.nan), "Nor.pout", tmp_path / name, **options)

    assert not list(tmp_path.iterdir())


def test_the_spline_has_six_degrees_of_freedom_and_keeps_a_line():
    years = range(1990, 2020)

    smoother, _ = Handover(smooth=True)._apply(pd.DataFrame(np.eye(30), years), years, range(30))

    assert np.trace(smoother) == pytest.approx(6)
    assert (smoother @ np.array(years)).tolist() == pytest.approx(list(years))


def test_migration_and_the_mean_for_the_last_year():
    m = pd.DataFrame({2: [0.5, 0.6, 0.8], 3: 0.4}, [2010, 2011, 2012])
    practice = Handover(migration="remove", last_year_mean=True)

    table, notices = practice._apply(m, range(2009, 2015), range(2, 5))

    assert table[2].tolist() == pytest.approx([0.5, 0.5, 0.6, 0.8, 0.8, (0.6 + 0.8 + 0.8) / 3])
    assert table[4].tolist() == pytest.approx([0.4] * 2 + [0.4 - 0.1528] * 4)
    assert "Ages 4" in notices[0]
    assert "2009, 2013-2014" in notices[1]


@pytest.mark.parametrize(
    ("practice", "m", "message"),
    [
        (Handover(), pd.DataFrame(0.2, [1, 2], [2011, 2012]), "years in rows"),
        (Handover(), pd.DataFrame(0.2, [2011], [2, 3]), "lacks 1"),
        (Handover(smooth=True), pd.DataFrame(0.2, [2011], [1, 2, 3]), "more than 6 years"),
        (Handover(migration="remove"), pd.DataFrame(0.1, [2011], [1, 2, 3]), "leaves no M"),
    ],
)
def test_a_table_that_cannot_be_handed_over(practice, m, message):
    with pytest.raises(InputError, match=message):
        practice._apply(m, range(2011, 2013), range(1, 4))
