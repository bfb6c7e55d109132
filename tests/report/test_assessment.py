from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sms
from sms.assessment import Model
from sms.report import assessment as plots
from sms.report.assessment.chapter import describe
from sms.report.assessment.fleets import fleet_parameters
from sms.report.assessment.inputs import cohort_pairs
from sms.report.comparison import compare
from sms.report.kinds import load_chapter
from sms.report.parts import Plot
from tests.assessment import toy
from tests.report.reading import flaws, items, verdict


@pytest.fixture(scope="module")
def fit(tmp_path_factory):
    """The toy stock with a Ricker curve, and a spring survey that is correlated across ages."""
    stock = toy.read(tmp_path_factory.mktemp("assessment") / "toy")
    distances = stock.config["keyCorObs"].copy()
    distances[1] = 0
    stock = stock.with_config(
        stockRecruitmentModelCode=1, obsCorStruct=["ID", "AR", "ID", "ID"], keyCorObs=distances
    )
    return Model(stock).fit()


@pytest.mark.slow
def test_every_figure_of_a_saved_assessment_is_readable(fit, tmp_path):
    fit.save(tmp_path / "fit")

    chapter = load_chapter(tmp_path / "fit")

    figures = items(chapter, Plot)
    assert verdict(chapter).startswith("good: The fit converged")
    assert "Not run on this fit: retrospective" in verdict(chapter)
    assert ("Residuals", "One-step-ahead residuals") in figures
    assert ("Observed and fitted", "Fit to Eggs") in figures
    assert [flaw for plot in figures.values() for flaw in flaws(plot.draw())] == []


def test_the_curve_and_the_recruits_are_a_year_apart(fit):
    slope, crowding = np.exp(fit.parameters.query("block == 'rec_pars'")["value"])

    axes = plots.plot_stock(fit).axes[4]

    dots, curve = (line.get_xydata() for line in axes.lines)
    unit = fit.summary[["ssb", "recruits"]].to_numpy()[[0, 1], [0, 1]] / dots[0]
    assert_allclose(dots[:, 0] * unit[0], fit.summary["ssb"][:-1])
    assert_allclose(dots[:, 1] * unit[1], fit.summary["recruits"][1:])
    ssb, recruits = (curve * unit).T
    assert_allclose(recruits, slope * ssb * np.exp(-crowding * ssb))


def test_parameters_are_shown_on_their_natural_scales(fit):
    value = fit.parameters.set_index("name")["value"]
    distance = fit.parameters["block"] == "transfIRARdist"
    parameters = fit.parameters.assign(value=fit.parameters["value"].mask(distance, 0.0), sd=0.5)

    table = fleet_parameters(replace(fit, parameters=parameters))

    own = table.query("fleet == 'Spring' & age == 1").set_index("quantity")[
        ["low", "value", "high"]
    ]
    steps = np.array([-1, 0, 1])  # two standard deviations
    assert_allclose(own.loc["catchability"], np.exp(value["logFpar[0]"] + steps))
    assert_allclose(own.loc["sd"], np.exp(value["logSdLogObs[1]"] + steps))
    assert_allclose(own.loc["correlation"], 0.5 ** np.exp(-steps))


def test_a_cohort_is_paired_with_itself_a_year_later():
    logs = pd.DataFrame({1: [3.0, 9.0, 0.0], 2: [5.0, 2.0, 8.0]}, [2000, 2001, 2002])

    pairs = cohort_pairs(logs.rename_axis(index="year", columns="age"))

    assert pairs[["now", "next"]].to_numpy().tolist() == [[3 - 4, 2 - 5], [9 - 4, 8 - 5]]


def test_substocks_at_given_parameters_say_what_is_missing(tmp_path):
    files = toy.substock_files() | {"settings.toml": 'substocks = ["east", "west"]\n'}
    model = Model(toy.read(tmp_path / "toy", files))

    chapter = describe(model.evaluate(model.parameters, uncertainty=False))

    assert [own.title for own in chapter.sections if own.species] == ["east", "west", "total"]
    for words in ("NOT converged", "no standard errors", "no one-step-ahead residuals"):
        assert words in verdict(chapter)
    for place in (("The assessment", "The substocks"), ("total", "Summary")):
        figure = items(chapter)[place].draw()
        assert "NOT CONVERGED" in [text.get_text() for text in figure.texts]


def test_residuals_that_were_not_computed_are_asked_for(fit):
    with pytest.raises(sms.InputError, match="with_residuals"):
        plots.plot_residuals(fit)


def test_two_assessments_of_one_stock_are_compared_whatever_their_folders(fit):
    stock = replace(fit.stock.with_config(fbarRange=[2, 4]), name="last year")
    biology = fit.biology.assign(stock=stock.name)
    biology.loc[biology["quantity"] == "mortality", "input"] *= 1.5
    summary = fit.summary.assign(stock=stock.name, ssb=1.2 * fit.summary["ssb"])

    chapter = compare(
        {"new": fit, "old": replace(fit, stock=stock, biology=biology, summary=summary)}
    )

    found = items(chapter)
    assert found["What differs", "Options that differ"].data.to_dict("index") == {
        "model.cfg / fbarRange": {"new": "[2, 3]", "old": "[2, 4]"}
    }
    inputs = found["What differs", "Inputs that differ in old"].data
    assert inputs["column"].tolist() == ["mortality"]
    assert_allclose(inputs["largest"], 0.5)
    assert "toy SSB +20.0%" in verdict(chapter)
