from numpy.typing import ArrayLike

from sms._ext.program import Step

class Predation(Step):
    def __init__(
        self,
        start: int,
        prey: ArrayLike,
        mass: ArrayLike,
        predators: ArrayLike,
        ration: ArrayLike,
        other_food: ArrayLike,
        pools: ArrayLike,
        links: ArrayLike,
        suitability: ArrayLike,
    ) -> None: ...
