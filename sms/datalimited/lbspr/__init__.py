"""The length-based spawning potential ratio."""

from sms.datalimited.lbspr.fit import Fit
from sms.datalimited.lbspr.forms import Settings
from sms.datalimited.lbspr.model import Model

__all__ = ["Fit", "Model", "Settings"]
