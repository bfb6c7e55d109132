"""The SMS objective in plain NumPy: the readable statement of the model.

It shares no arithmetic with the compiled model, and the tests hold the kernels to it. It has no
gradient and is never used in a fit. Read ``objective.py`` first; docs/model.md has the notation.
"""

from sms.model.twin.objective import Prepared, Result, evaluate, evaluate_prepared, prepare

__all__ = ["Prepared", "Result", "evaluate", "evaluate_prepared", "prepare"]
