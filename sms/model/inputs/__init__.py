"""The inputs of an SMS run and the files that hold them."""

from sms.model.inputs.formats import read_run
from sms.model.inputs.run import Run

__all__ = ["Run", "read_run"]
