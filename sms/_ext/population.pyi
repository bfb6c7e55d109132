from numpy.typing import ArrayLike

from sms._ext.program import Step, Tape

class Survival(Step):
    def __init__(
        self, tape: Tape, n: ArrayLike, f: ArrayLike, m2: ArrayLike, m: ArrayLike
    ) -> None: ...
