from numpy.typing import ArrayLike

from sms._ext.program import Step, Tape

class LogResiduals(Step):
    def __init__(
        self,
        tape: Tape,
        log_observed: ArrayLike,
        rate: ArrayLike,
        abundance: ArrayLike,
        ends: ArrayLike,
    ) -> None: ...

class Dirichlet(Step):
    def __init__(
        self,
        tape: Tape,
        sample: ArrayLike,
        expected: ArrayLike,
        log_observed: ArrayLike,
        precision: ArrayLike,
        floor: float,
    ) -> None: ...
