"""The SMS objective in plain NumPy: the readable statement of the model.

It shares no arithmetic with the compiled model, and the tests hold the kernels to it. It has no
gradient and is never used in a fit. Read ``objective.py`` first; docs/model.md has the notation.
"""

from sms.model.twin.objective import Prepared as Prepared
from sms.model.twin.objective import Result as Result
from sms.model.twin.objective import evaluate as evaluate
from sms.model.twin.objective import evaluate_prepared as evaluate_prepared
from sms.model.twin.objective import prepare as prepare
