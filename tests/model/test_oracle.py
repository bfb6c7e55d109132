"""The options that no key run uses, against what the original program computes for them."""

import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sms import read_run
from sms.model import Model
from tests.model.checks import assert_components, assert_gradient, read_out

# All but size-gamma, which is refused, and nbar-3, whose three steps leave M2 unsettled.
CASES = """
    base single-species annual model-years last-season selected-species f-season-factor
    size-lognormal-adjusted size-beta size-beta-unimodal size-model-1 size-model-3 size-model-4
    nbar-converged north-sea-nbar alk-model-5 alk-model-6-nbar mesh-stomach-key alk-mesh
    consum-2 consum-multiplier overlap-by-year two-areas other-predator-noise-2
    other-predator-noise-3 stomach-by-size stomach-all-samples stomach-dirichlet-capped
    stomach-dirichlet-obsvar-0 stomach-dirichlet-obsvar-2 stomach-lognormal
    stomach-lognormal-obsvar-0 stomach-normal stomach-normal-obsvar-2 stomach-numbers f-spline
    f-effort f-effort-creep min-catch recruit-beverton-holt recruit-hockey recruit-temperature
    recruit-known survey-power sigma-truncated sigma-penalty
"""
SANDEEL_OBJECTIVE = 8.69339542215442


@pytest.fixture(scope="module")
def cases(reference_data):
    return pd.read_csv(reference_data / "oracle/options/cases.csv", index_col="case")


def copy_inputs(target, *folders):
    """Copy the input files. Those of a later folder replace those of an earlier one."""
    for folder in folders:
        for file in folder.iterdir():
            if file.suffix in (".in", ".dat"):
                shutil.copyfile(file, target / file.name.lower())


def test_no_case_is_forgotten(cases):
    assert set(cases.index) - set(CASES.split()) == {"size-gamma", "nbar-3"}


@pytest.mark.parametrize("name", CASES.split())
@pytest.mark.slow
def test_a_case_agrees_with_the_original(name, cases, reference_data, tmp_path):
    case = reference_data / "oracle/options" / name
    copy_inputs(tmp_path, reference_data / "wgsam" / cases.loc[name, "base"], case / "input")
    run = read_run(tmp_path, options=tmp_path / "sms.dat")
    model = Model(run)
    parameters = model.read_par(case / "sms.par")
    fit = model.evaluate(parameters)

    assert fit.objective == pytest.approx(cases.loc[name, "objective"], abs=1e-7)
    assert_components(fit, run, case / "components.csv")
    assert_gradient(model, parameters, case / "gradient.csv")
    expected = pd.read_csv(case / "state.csv")
    expected["species"] = np.array(run.options.names)[expected["species"] - 1]
    cells = pd.MultiIndex.from_frame(expected[["species", "year", "season", "age"]])
    states = fit.states.set_index(["species", "year", "quarter", "age"]).loc[cells]
    assert_allclose(states[["n", "f", "m2"]], expected[["N", "F", "M2"]], rtol=1e-9)


@pytest.fixture(scope="module")
def sandeel(reference_data):
    return reference_data / "single-species/sandeel-1r-2019"


def test_the_sandeel_assessment_has_its_published_objective_and_numbers(sandeel):
    model = Model(read_run(sandeel))
    fit = model.evaluate(model.read_par(sandeel / "sms.par"))

    assert fit.objective == pytest.approx(SANDEEL_OBJECTIVE, abs=1e-7)
    terms = fit.likelihood.set_index("component")["value"][["catch", "survey", "recruitment"]]
    assert_allclose(terms, [16.87653928, -8.78553539, 12.04783069], atol=1e-7)
    published = read_out(sandeel / "summary.out").query("Year <= 2018")
    cells = pd.MultiIndex.from_frame(published[["Year", "Quarter", "Age"]])
    states = fit.states.set_index(["year", "quarter", "age"]).loc[cells]
    assert_allclose(states[["n", "f"]], published[["N", "F"]], rtol=6e-6)  # six digits


def test_the_sandeel_assessment_is_refitted_from_its_inputs(sandeel, tmp_path):
    copy_inputs(tmp_path, sandeel)
    fit = Model(read_run(tmp_path)).fit()

    assert fit.converged
    assert fit.objective == pytest.approx(SANDEEL_OBJECTIVE, abs=1e-6)


@pytest.mark.parametrize(("term", "cv"), [("catch", 0.5), ("survey", 0.6), ("recruitment", 0.9)])
def test_a_fit_converges_where_a_variance_is_held_up_by_its_penalty(sandeel, term, cv):
    changes = {f"{term}_variance": "penalised", f"min_{term}_cv": cv}
    model = Model(read_run(sandeel).with_options(**changes))
    fit = model.fit()
    smallest = fit.residuals.query("data == @term")["sd"].min()
    assert smallest**2 == pytest.approx(1.1 * cv**2, rel=1e-4)
    for result in (fit, model.evaluate(fit.parameters, uncertainty=True)):
        assert (result.converged, result.convergence.hessian) == (True, "positive definite")
