from numpy.typing import ArrayLike

from sms._ext.program import Step

class SizePreference(Step):
    def __init__(
        self, start: int, log_ratio: ArrayLike, preferred: ArrayLike, curvature: ArrayLike
    ) -> None: ...
