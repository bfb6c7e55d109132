import pytest

import sms
from sms.io.saved import save_fit
from sms.kinds import kind_of


def test_a_saved_fit_loads_as_its_own_model(small_fit):
    fit = sms.load_fit(small_fit)

    assert isinstance(fit, sms.Fit)
    assert kind_of(fit) == "sms"


def test_an_unknown_kind_is_named(tmp_path):
    save_fit(tmp_path / "fit", kind="os", converged=True, metadata={}, tables={})

    with pytest.raises(sms.InputError, match="kind 'os'"):
        sms.load_fit(tmp_path / "fit")
