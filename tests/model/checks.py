"""Checks of a model against finite differences and against the original program's files."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal


def read_out(path):
    """A blank-separated table with one header line."""
    return pd.read_csv(path, sep=r"\s+", index_col=False)


def assert_components(fit, run, path):
    """The unweighted terms of every species are those of a ``components.csv``."""
    expected = pd.read_csv(path, index_col="species")
    expected.index = [run.options.names[number - 1] for number in expected.index]
    found = fit.likelihood.pivot(index="species", columns="component", values="value")
    # The original counts a truncated survey twice, but reports it once.
    assert set(found.columns) <= {*expected.columns, "survey_repeat"}
    assert_allclose(found.reindex_like(expected).fillna(0), expected, rtol=0, atol=1e-7)


def assert_gradient(model, parameters, path):
    """The parameters are those of a ``gradient.csv``, and so is the gradient of the active ones."""
    expected = pd.read_csv(path)
    assert_array_equal(parameters["block"], expected["block"].str.partition("[")[0])
    active = expected["phase"] > 0
    _, gradient = model.objective(parameters["value"].to_numpy())
    # The parameter file has 12 to 15 digits, and curvatures reach several million.
    assert_allclose(gradient[active], expected["gradient"][active], rtol=1e-7, atol=1e-6)


def assert_finite_differences(model, parameters):
    """The gradient is right along a random direction within each block."""
    values = parameters["value"].to_numpy()
    objective, gradient = model.objective(values)
    rng = np.random.default_rng(3)
    for block, rows in parameters[parameters["phase"] > 0].groupby("block"):
        step = np.zeros(len(values))
        step[rows.index] = 1e-5 * rng.normal(size=len(rows)) * rows["value"].abs().clip(lower=0.1)
        difference = (model.objective(values + step)[0] - model.objective(values - step)[0]) / 2
        # Central differences are good to the square of the step, plus the objective's rounding.
        tolerance = 1e-6 * np.abs(gradient * step).sum() + 1e-14 * abs(objective)
        assert gradient @ step == pytest.approx(difference, abs=tolerance), block
