from numpy.typing import ArrayLike

from sms._ext.program import Step, Tape

class Predation(Step):
    def __init__(
        self,
        tape: Tape,
        prey: ArrayLike,
        mass: ArrayLike,
        pools: ArrayLike,
        predators: ArrayLike,
        ration: ArrayLike,
        other_food: ArrayLike,
        suitability: ArrayLike,
        links: ArrayLike,
        item: ArrayLike,
    ) -> None: ...
