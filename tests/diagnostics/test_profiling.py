import numpy as np
import pytest
from numpy.testing import assert_allclose

from sms.diagnostics import profile
from sms.errors import InputError
from tests.diagnostics.toy import Toy, ToyFit, toy


def test_the_profile_of_a_normal_mean_is_a_parabola_with_the_textbook_interval():
    result = profile(toy(), "mean")

    assert len(result.curve) == 9
    assert_allclose(result.curve["change"], 6 * (result.curve["value"] - 12) ** 2 / 2, atol=1e-12)
    assert_allclose(result.curve["change"].max(), 3**2 / 2, rtol=1e-5)  # values have eight digits
    half = 1.959964 / 6**0.5
    assert_allclose(result.intervals[["low", "high"]], [[12 - half, 12 + half]])
    assert result.notices == ()


def test_an_end_that_the_values_do_not_reach_is_missing():
    result = profile(toy(), values=[10, 12.1])

    assert list(result.intervals[["low", "high"]].iloc[0].isna()) == [False, True]
    assert "above the estimate" in result.notices[0]


def test_an_estimate_on_its_bound_is_profiled_on_the_other_side():
    model = toy()
    model.fit.parameters = model.fit.parameters.assign(lower=[12, -1], log_scale=[True, False])

    assert profile(model).curve["value"].min() == 12
    with pytest.raises(InputError, match="cannot be 11"):
        profile(model, values=[11])


def test_a_point_below_the_fit_is_announced():
    result = profile(Toy(ToyFit(toy().inputs, mean=13)), values=[12])

    assert "3.000 LOWER" in result.notices[0]


def test_bad_names_are_reported_together():
    model = toy()
    model.fit.parameters["estimated"] = [True, False]
    with pytest.raises(InputError, match=r"(?s)named 'maen'.*mean.*well is not estimated"):
        profile(model, ["maen", "well"])
    with pytest.raises(InputError, match="cannot be nan"):
        profile(model, values=[np.nan])
