from numpy.typing import ArrayLike

from sms._ext.program import Step, Tape

class SizePreference(Step):
    def __init__(
        self,
        tape: Tape,
        log_ratio: ArrayLike,
        peak: ArrayLike,
        preferred: ArrayLike,
        curvature: ArrayLike,
    ) -> None: ...
