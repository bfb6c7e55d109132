import pytest

import sms


@pytest.fixture(scope="session")
def sea(small_fit):
    """The fit to a simulated seal, cod, whiting and herring."""
    return sms.Fit.load(small_fit)
