"""The SMS model: its inputs, parameters, objective and fit."""

from sms.model.fit import Fit
from sms.model.model import Model

__all__ = ["Fit", "Model"]
