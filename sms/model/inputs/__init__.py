"""The inputs of an SMS run and the files that hold them."""

from sms.model.inputs.formats import read_run, write_run
from sms.model.inputs.options import Feeding, Fleet, Options, Species, Stock
from sms.model.inputs.run import Run

__all__ = ["Feeding", "Fleet", "Options", "Run", "Species", "Stock", "read_run", "write_run"]
