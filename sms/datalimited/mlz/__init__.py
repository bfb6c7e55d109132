"""Total mortality from mean length, and its status against F0.1."""

from sms.datalimited.mlz.equations import f01
from sms.datalimited.mlz.fit import Fit
from sms.datalimited.mlz.inputs import Settings, read_data, read_effort
from sms.datalimited.mlz.model import Model

__all__ = ["Fit", "Model", "Settings", "f01", "read_data", "read_effort"]
