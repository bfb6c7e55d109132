"""SPiCT: a surplus production model in continuous time (Pedersen and Berg 2017)."""

from sms.datalimited.spict.data import read_data
from sms.datalimited.spict.fit import Fit
from sms.datalimited.spict.model import Model
from sms.datalimited.spict.settings import Prior, Settings

__all__ = ["Fit", "Model", "Prior", "Settings", "read_data"]
