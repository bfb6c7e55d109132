from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

HAS_AVX2: bool

class Tape:
    size: int
    def __init__(self, size: int) -> None: ...

class Step:
    @property
    def start(self) -> int: ...
    @property
    def size(self) -> int: ...

class Program:
    def __init__(self, steps: Iterable[Step]) -> None: ...
    @property
    def work_size(self) -> int: ...
    def forward(
        self, v: NDArray[np.float64], work: NDArray[np.float64], skip: range = ...
    ) -> None: ...
    def backward(
        self,
        v: NDArray[np.float64],
        d: NDArray[np.float64],
        work: NDArray[np.float64],
        last_slot: int,
        skip: range = ...,
    ) -> None: ...
    def forward_rows(
        self,
        v: NDArray[np.float64],
        work: NDArray[np.float64],
        input_slots: NDArray[np.intc],
        inputs: NDArray[np.float64],
        output_slots: NDArray[np.intc],
        outputs: NDArray[np.float64],
    ) -> None: ...
