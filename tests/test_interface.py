from importlib import import_module

import pytest

import sms
from tests import interface


@pytest.fixture(scope="module")
def current():
    return interface.current()


def test_nothing_that_was_released_has_gone_or_changed(current):
    if faults := interface.breaks(interface.recorded(), current):
        pytest.fail("\n".join(["This breaks users' scripts:", *faults]), pytrace=False)


def test_every_addition_is_recorded(current):
    if new := sorted(current.keys() - interface.recorded().keys()):
        advice = "If these are to be public for good, run: python -m tests.interface"
        pytest.fail("\n".join([advice, *new]), pytrace=False)


def test_the_page_lists_what_each_public_module_exports():
    listed = {module: sorted(names) for module, names in interface.listed().items()}

    assert listed == {module: sorted(import_module(module).__all__) for module in listed}
    assert {f"sms.{name}" for name in set(dir(sms)) - {*sms.__all__, "__version__"}} <= set(listed)


@pytest.mark.parametrize(
    ("later", "broken"),
    [
        (lambda fit, peels=5, *, seed=0, jobs=1: None, False),
        (lambda fit, peels=5: None, True),
        (lambda fit, years=5, *, seed=0: None, True),
        (lambda fit, seed=0, peels=5: None, True),
        (lambda fit, *, peels=5, seed=0: None, True),
        (lambda fit, peels=3, *, seed=0: None, True),
        (lambda fit, peels=5, *, seed=0, jobs: None, True),
    ],
)
def test_only_a_new_optional_argument_breaks_nothing(later, broken):
    old = dict(interface._python("retro", lambda fit, peels=5, *, seed=0: None))

    assert bool(interface.breaks(old, dict(interface._python("retro", later)))) == broken
