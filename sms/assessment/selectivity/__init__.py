"""Cook's (2019) Bayesian catch-at-age model, in which selectivity follows a random walk."""

from sms.assessment.selectivity.effort import regress_on_effort
from sms.assessment.selectivity.files import read_inputs, write_inputs
from sms.assessment.selectivity.fit import Fit
from sms.assessment.selectivity.inputs import Inputs, Settings
from sms.assessment.selectivity.model import Model

__all__ = ["Fit", "Inputs", "Model", "Settings", "read_inputs", "regress_on_effort", "write_inputs"]
