from numpy.typing import ArrayLike

from sms._ext.program import Step

class Product(Step):
    def __init__(self, start: int, left: ArrayLike, right: ArrayLike) -> None: ...

class WeightedSum(Step):
    def __init__(
        self, start: int, size: int, row: ArrayLike, term: ArrayLike, weight: ArrayLike
    ) -> None: ...

class SumOfProducts(Step):
    def __init__(
        self, start: int, size: int, row: ArrayLike, left: ArrayLike, right: ArrayLike
    ) -> None: ...

class Function(Step):
    def __init__(self, start: int, name: str, argument: ArrayLike) -> None: ...

class Corner(Step):
    def __init__(
        self, start: int, argument: ArrayLike, side: ArrayLike, width: ArrayLike
    ) -> None: ...
