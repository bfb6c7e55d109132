from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sms.diagnostics import jitter
from sms.diagnostics.jittering import scatter
from sms.errors import InputError
from tests.diagnostics.toy import toy

WIDE = 50  # about half of the starts then fall in the other well


def test_one_optimum_gives_no_warning():
    result = jitter(toy(), 5, sd=0.1)

    assert_allclose(result.optima[["objective", "change", "starts"]], [[8, 0, 5]])
    assert not result.found_lower
    assert result.notices == ()


def test_a_lower_optimum_is_announced_first_and_kept():
    result = jitter(toy(shift=-2), 10, sd=WIDE)

    assert_allclose(result.optima["change"], [-2, 0])
    assert result.optima["starts"].sum() == 10
    assert result.found_lower
    assert result.notices[0].startswith("THE FIT IS NOT THE BEST OPTIMUM")
    assert result.fits["optimum-1"].objective == 6


def test_an_optimum_that_is_only_slightly_worse_does_not_pass_for_the_fit():
    result = jitter(toy(shift=0.002), 10, sd=WIDE)

    assert_allclose(result.optima["change"], [0, 0.002])
    assert not result.found_lower
    assert not result.fits
    assert "worse optimum" in result.notices[0]


@pytest.mark.parametrize("converged", [True, False])
def test_starts_that_do_not_converge_reach_no_optimum_but_can_disprove_the_fit(converged):
    result = jitter(toy(shift=-2, stuck=(6,), converged=converged), 10, sd=WIDE)

    assert result.optima["starts"].sum() == 0
    assert result.found_lower
    assert "did not converge" in result.notices[0]


def test_a_start_depends_on_the_seed_alone():
    with ThreadPoolExecutor(3) as threads:
        many = jitter(toy(shift=1), 12, sd=WIDE, jobs=threads).runs
    few, other = (jitter(toy(shift=1), 8, sd=WIDE, seed=seed).runs for seed in (0, 1))

    pd.testing.assert_frame_equal(many[:9], few)
    assert not few.equals(other)


def test_the_scatter_is_on_the_log_scale_within_bounds_and_spares_fixed_parameters():
    model = toy()
    kinds = {"log_scale": [True, False, True, True], "estimated": [True, True, True, False]}
    table = pd.DataFrame(kinds | {"value": 100.0, "upper": [1e9, 1e9, 100, 1e9]})
    model.fit.parameters = pd.concat([table] * 2000, ignore_index=True)

    values = scatter(model, 0.3, np.random.default_rng(0))["value"].to_numpy()
    positive, real, bounded, fixed = values.reshape(-1, 4).T

    # The standard error of a standard deviation of 2000 draws is 1.6 %.
    assert_allclose([np.log(positive).std(), real.std()], 0.3, rtol=0.06)
    assert bounded.max() == 100
    assert (fixed == 100).all()


@pytest.mark.parametrize("bad", [{"sd": 0}, {"sd": np.nan}, {"starts": 0}, {"seed": -1}])
def test_bad_settings_are_named(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        jitter(toy(), **bad)
