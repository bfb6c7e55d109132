from numpy.typing import ArrayLike

from sms._ext.program import Step, Tape

class Product(Step):
    def __init__(self, tape: Tape, left: ArrayLike, right: ArrayLike) -> None: ...

class WeightedSum(Step):
    def __init__(
        self, tape: Tape, size: int, row: ArrayLike, term: ArrayLike, weight: ArrayLike
    ) -> None: ...

class SumOfProducts(Step):
    def __init__(
        self, tape: Tape, size: int, row: ArrayLike, left: ArrayLike, right: ArrayLike
    ) -> None: ...

class Function(Step):
    def __init__(self, tape: Tape, name: str, argument: ArrayLike) -> None: ...

class Corner(Step):
    def __init__(
        self, tape: Tape, argument: ArrayLike, side: ArrayLike, width: ArrayLike
    ) -> None: ...
