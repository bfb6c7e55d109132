"""The state-space assessment model SAM, for one stock or several substocks."""

from sms.assessment.fit import Fit
from sms.assessment.inputs.folder import read_stock
from sms.assessment.inputs.settings import Settings
from sms.assessment.inputs.stock import Stock
from sms.assessment.model import Model

__all__ = ["Fit", "Model", "Settings", "Stock", "read_stock"]
