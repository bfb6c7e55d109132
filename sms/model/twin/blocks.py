"""Parameters as ``sms.par`` holds them: named blocks of numbers whose order gives the meaning."""

from collections.abc import Mapping, Sequence
from math import prod

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Flags = NDArray[np.bool_]


class Blocks:
    """Hands out the numbers of each block in file order."""

    def __init__(self, blocks: Mapping[str, Floats]) -> None:
        self._left = dict(blocks)

    def take(self, name: str, *shape: int) -> Floats:
        """The next numbers of a block, in the given shape."""
        left = self._left.get(name, np.empty(0))
        taken, self._left[name] = left[: prod(shape)], left[prod(shape) :]
        return taken.reshape(shape)

    def spread(self, name: str, owners: Sequence[bool] | Flags, default: float) -> Floats:
        """The next number for each owner, and the default for all others."""
        values = np.full(np.shape(owners), default)
        values[np.asarray(owners)] = self.take(name, int(np.sum(owners)))
        return values
