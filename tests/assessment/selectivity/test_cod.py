"""West of Scotland cod: the findings of Cook (2019), and the medians of an independent run.

That run coded the same model separately, with plain standard normal steps, and took 4000 draws.
"""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sms import InputWarning
from sms.assessment.selectivity import Model, read_inputs, regress_on_effort

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def cod(reference_data):
    with pytest.warns(InputWarning, match="no plus group"):
        return read_inputs(
            reference_data / "cod-6a",
            years=(1983, 2017),
            misreported_years=tuple(range(1996, 2006)),
            limit_year=1992,
        )


@pytest.fixture(scope="module")
def ices(reference_data):
    table = pd.read_csv(reference_data / "cod-6a" / "ices_2018_summary.csv", index_col="year")
    return table.rename(columns={"fbar": "mean_f"}).loc[1983:2017]


def test_the_flat_case_is_depleted_and_close_to_ices(cod, ices):
    fit = Model(cod, cases=["flat"]).fit(chains=2, warmup=120, draws=250)
    table = fit.summary.set_index("year")

    assert len(fit.parameters) == 259
    assert "52 of 384 survey indices" in repr(fit)
    assert_allclose(table["ssb"][[1992, 2006, 2017]], [12_000, 1340, 4270], rtol=0.05)
    assert_allclose(table["mean_f"][[2000, 2017]], [0.98, 0.66], rtol=0.05)
    assert_allclose(table["ssb_ratio"][2017], 0.35, rtol=0.05)
    assert_allclose((table / ices)[["ssb", "mean_f"]].median(), 1, atol=0.1)
    assert "It is below that level" in fit.status("flat")


def test_the_domed_case_has_recovered_and_its_f_follows_effort(cod):
    fit = Model(cod, cases=["domed"]).fit(chains=2, warmup=150, draws=550)
    table = fit.summary.set_index("year")
    selectivity = fit.states.set_index(["year", "age"])["selectivity"][2017]
    slopes = fit.regression.set_index("term").drop("intercept")

    assert len(fit.parameters) == 331
    assert_allclose(table["ssb"][[1992, 2006, 2017]], [42_900, 8570, 36_000], rtol=0.2)
    assert_allclose(table["mean_f"][[2000, 2017]], [0.34, 0.080], rtol=0.2)
    assert_allclose(table["ssb_ratio"][2017], 0.81, atol=0.1)
    assert selectivity.idxmax() == 3
    assert selectivity[6] < 0.5
    assert (slopes["estimate"] > 0).all()
    assert (slopes["r_squared"] > 0.8).all()
    assert (slopes["p"][["TR1", "TR2", "eu_regulated"]] < 0.01).all()


def test_the_f_of_ices_does_not_follow_effort(cod, ices):
    slopes = regress_on_effort(ices["mean_f"], cod.effort).set_index("term").drop("intercept")

    assert_allclose(slopes["p"], [0.82, 0.06, 0.82, 0.50], atol=0.005)
    assert_allclose(slopes["estimate"], [-4.64e-6, 1.42e-4, 3.45e-9, 1.32e-8], rtol=0.005)
