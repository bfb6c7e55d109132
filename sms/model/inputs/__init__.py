"""The inputs of an SMS run and the files that hold them."""

from sms.model.inputs.formats import read_run as read_run
from sms.model.inputs.formats import write_run as write_run
from sms.model.inputs.options import Feeding as Feeding
from sms.model.inputs.options import Fleet as Fleet
from sms.model.inputs.options import Options as Options
from sms.model.inputs.options import Species as Species
from sms.model.inputs.options import Stock as Stock
from sms.model.inputs.run import Run as Run
