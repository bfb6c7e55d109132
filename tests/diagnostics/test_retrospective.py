import pytest
from numpy.testing import assert_allclose

from sms.diagnostics import retro
from sms.errors import InputError
from tests.diagnostics.toy import toy


def test_rho_is_the_mean_relative_difference_in_the_last_year_of_each_peel():
    result = retro(toy(), 3)

    assert_allclose(result.mohn_rho["rho"], (11.4 + 11 + 11) / 3 / 12 - 1)
    assert list(result.runs["run"]) == ["base", "2005", "2004", "2003"]
    assert result.fits[2004].summary["year"].max() == 2004
    assert result.converged
    assert result.notices == ()
    assert len(result.attempts) == 3


@pytest.mark.parametrize(("shift", "word"), [(-17, "17.000 LOWER"), (17, "17.000 higher")])
def test_the_optimum_in_line_is_kept_and_the_other_is_reported(shift, word):
    result = retro(toy(traps=(4,), misfit=80, shift=shift), 3)

    assert result.fits[2004].objective == 1  # half of 1 + 0 + 1 + 0
    tried = result.attempts.query("run == '2004'")
    assert list(tried["start"]) == ["the fit", "its neighbour", "the data", "a jitter"]
    assert list(tried["out_of_line"]) == ["Stock", "", "", ""]
    assert len(result.attempts) == 6  # its neighbours were not retried
    (warning,) = result.notices
    assert "2004 peel" in warning
    assert word in warning


def test_a_peel_that_stays_out_of_line_is_flagged_and_its_neighbours_are_not():
    result = retro(toy(deep_traps=(4,), misfit=80), 3)

    assert list(result.attempts.query("kept")["out_of_line"]) == ["", "Stock", ""]
    assert "2004 peel the likelihood of Stock is out of line" in result.notices[0]


def test_one_very_bad_year_flags_only_the_peel_that_drops_it():
    result = retro(toy([10, 11, 12, 11, 13, 40]), 3)

    assert list(result.attempts.query("kept")["out_of_line"]) == ["Stock", "", ""]


def test_peels_that_fail_or_do_not_converge_are_marked_and_stay_out_of_rho():
    result = retro(toy(stuck=(4,), broken=(3,)), 3)

    assert_allclose(result.mohn_rho[["rho", "peels"]], [[11.4 / 12 - 1, 1]])
    assert list(result.runs["converged"]) == [True, True, False, False]
    assert not result.series.query("run == '2004'")["converged"].any()
    assert "did NOT converge: 2004" in repr(result)
    assert "ZeroDivisionError: no fish" in repr(result)


def test_without_a_converged_peel_rho_is_missing():
    result = retro(toy(stuck=(5,)), 1)

    assert result.mohn_rho["rho"].isna().all()
    assert "0 of 1" in repr(result)


def test_a_fit_that_did_not_converge_says_so_in_its_diagnostics():
    assert "fit itself did NOT converge" in retro(toy(converged=False), 1).notices[0]


@pytest.mark.parametrize(
    ("fit", "peels", "message"),
    [
        (toy(), 0, "from 1 up"),
        (toy(), 1.5, "whole number"),
        (toy(), 6, "Too many"),
        (toy(broken=(5,)), 1, "No refit gave a result.*no fish"),
        ([1, 2], 1, "Expected a fit"),
    ],
)
def test_refusals(fit, peels, message):
    with pytest.raises(InputError, match=message):
        retro(fit, peels)
