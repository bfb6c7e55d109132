"""The SMS model: its inputs, parameters, objective and fit. Internal: users import from `sms`."""

from sms.model.fit import Fit as Fit
from sms.model.model import Model as Model
