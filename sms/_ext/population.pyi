from numpy.typing import ArrayLike

from sms._ext.program import Step

class Survival(Step):
    def __init__(
        self, start: int, n: ArrayLike, f: ArrayLike, m2: ArrayLike, m: ArrayLike
    ) -> None: ...
