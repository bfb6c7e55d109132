import pytest

from sms.datalimited.lengths import length_table
from sms.examples.datalimited import simulate_catches, simulate_lengths


@pytest.fixture(scope="session")
def sampled():
    """The simulated stock that is sampled for length: L∞ 80, K 0.2, M 0.3; F 0.15, then 0.45."""
    return simulate_lengths()


@pytest.fixture
def lengths(sampled):
    """Its last three years."""
    return length_table(sampled.data).iloc[:, -3:].copy()


@pytest.fixture(scope="session")
def surveyed():
    """The simulated stock that has catches and a survey."""
    return simulate_catches()
