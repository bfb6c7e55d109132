"""A simulated sea with a known truth, for learning, testing and benchmarks."""

from sms.examples.sea import Sea, simulate_sea

__all__ = ["Sea", "simulate_sea"]
