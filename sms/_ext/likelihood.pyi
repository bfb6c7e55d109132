from numpy.typing import ArrayLike

from sms._ext.program import Step

class LogResiduals(Step):
    def __init__(
        self,
        start: int,
        log_observed: ArrayLike,
        rate: ArrayLike,
        abundance: ArrayLike,
        ends: ArrayLike,
    ) -> None: ...

class Dirichlet(Step):
    def __init__(
        self,
        start: int,
        sample: ArrayLike,
        expected: ArrayLike,
        log_observed: ArrayLike,
        precision: ArrayLike,
        floor: float,
    ) -> None: ...
