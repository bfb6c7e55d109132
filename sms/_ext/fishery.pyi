import numpy as np
from numpy.typing import ArrayLike, NDArray

class Fishery:
    n: NDArray[np.float64]
    older_ssb: NDArray[np.float64]
    young_ssb: NDArray[np.float64]
    catch: NDArray[np.float64]
    landings: NDArray[np.float64]
    def __init__(
        self, n: ArrayLike, biology: ArrayLike, fishing: ArrayLike, before_spawning: ArrayLike
    ) -> None: ...
    def live(
        self,
        mean_f: NDArray[np.float64],
        year: NDArray[np.intp],
        next_year: NDArray[np.intp],
        fished: NDArray[np.intp],
        weigh: bool,
    ) -> None: ...
