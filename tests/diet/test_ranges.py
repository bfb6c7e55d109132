import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linprog

from sms import InputError, InputWarning
from sms.diet import size_ranges


def pairs_of(x, y):
    return pd.DataFrame({"prey": "Sprat", "predator_kg": np.exp(x), "prey_kg": np.exp(x - y)})


@pytest.mark.parametrize("count", [5, 30, 300])
def test_the_lines_solve_the_linear_programme(count):
    rng = np.random.default_rng(count)
    x = np.r_[-2, 2, rng.integers(-2, 3, count - 2)].astype(float)  # few sizes, as in real diets
    y = 6 + 0.7 * x + rng.normal(0, 0.8, count).round(1)

    found = size_ranges(pairs_of(x, y)).iloc[0]

    terms = np.column_stack([np.ones(count), x, np.eye(count), -np.eye(count)])
    for edge, tau in (("lower", 0.025), ("upper", 0.975)):
        costs, free = np.repeat([0, tau, 1 - tau], [2, count, count]), [(None, None)] * 2
        best = linprog(costs, A_eq=terms, b_eq=y, bounds=free + [(0, None)] * 2 * count)
        error = y - found[f"{edge}_intercept"] - found[f"{edge}_slope"] * x
        assert error @ (tau - (error < 0)) == pytest.approx(best.fun, abs=1e-9)


def test_a_predator_of_one_size_has_level_lines_and_heavier_prey_are_left_out():
    with pytest.warns(InputWarning, match="Left out 1 pairs"):
        found = size_ranges(pairs_of(np.ones(5), np.array([-1.0, 2, 3, 4, 5])))

    assert_allclose(found.iloc[0, 2:].astype(float), [2, 0, 5, 0, 4])


def test_a_missing_weight_is_refused():
    with pytest.raises(InputError, match="row 1"):
        size_ranges(pairs_of(np.array([1, np.nan, 2]), 1))
