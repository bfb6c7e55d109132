import math
from dataclasses import replace

import pytest

import sms
from sms.errors import InputError
from sms.faults import collecting, first_few, refuse
from sms.fits import flag_parameters


def test_faults_of_several_steps_come_together_and_each_once():
    faults = []
    for step in (["a", "b"], [], ["b", "c"]):
        with collecting(faults):
            refuse(step)

    with pytest.raises(InputError) as raised:
        refuse(faults)

    assert raised.value.faults == ("a", "b", "c")


def test_a_long_list_is_cut_short_with_a_count():
    assert first_few(range(3), 3) == "0, 1, 2"
    assert first_few(range(1003), 2, "; ") == "0; 1 and 1,001 more"


def test_every_unknown_parameter_is_named():
    assert flag_parameters(["c", "a"], ["a", "b", "c"]).tolist() == [True, False, True]
    with pytest.raises(InputError, match=r"(?s)'sbd'.*'sdb'.*'x'"):
        flag_parameters(["sbd", "x"], ["sdb", "K"])


def test_a_fit_whose_gradient_is_not_finite_can_be_opened(toy_assessment, tmp_path):
    lost = {"converged": False, "max_gradient": math.nan, "expected_gain": math.inf}
    fit = replace(toy_assessment, convergence=replace(toy_assessment.convergence, **lost))
    fit.save(tmp_path / "fit")

    verdict = sms.load_fit(tmp_path / "fit").convergence

    assert (verdict.converged, verdict.max_gradient) == (False, math.inf)
