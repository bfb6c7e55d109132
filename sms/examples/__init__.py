"""A simulated sea with a known truth, for learning, testing and benchmarks."""

from sms.examples.domed_stock import simulate_domed_stock
from sms.examples.iceland import icelandic_cod_inputs
from sms.examples.sea import Sea, simulate_sea

__all__ = ["Sea", "icelandic_cod_inputs", "simulate_domed_stock", "simulate_sea"]
