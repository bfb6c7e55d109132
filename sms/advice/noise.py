"""Random numbers that belong to a replicate, so that compared options meet the same futures."""

from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from sms.inference.parallel import generator
from sms.inference.problem import Floats

GENERATOR = "PCG64, seeded by (seed, stream, replicate)"


class Stream(IntEnum):
    """What the numbers are for. Each purpose has its own, so one can be switched off alone."""

    RECRUITMENT = 0
    ASSESSMENT = 1
    IMPLEMENTATION = 2
    BIOLOGY = 3
    START = 4
    RESAMPLING = 5


def normals(seed: int, stream: Stream, replicates: ArrayLike, years: int, *shape: int) -> Floats:
    """Standard normals over (year, replicate, *shape).

    A replicate's numbers do not depend on the other replicates, nor on how many years follow.
    """
    distinct, position = np.unique(replicates, return_inverse=True)
    drawn = [generator(seed, stream, int(r)).standard_normal((years, *shape)) for r in distinct]
    return np.stack(drawn, axis=1).take(position, axis=1)


def autoregressive(z: Floats, rho: ArrayLike) -> Floats:
    """The AR(1) series along the first axis whose innovations are z. Its variance is 1."""
    rho = np.asarray(rho, float)
    series = np.sqrt(1.0 - rho**2) * z
    series[0] = z[0]
    for year in range(1, len(z)):
        series[year] += rho * series[year - 1]
    return np.asarray(series)


def truncated(z: Floats, lower: Floats, upper: Floats) -> Floats:
    """Normals distributed as if redrawn until within the limits, each at the quantile of its z."""
    below, above = special.ndtr(lower), special.ndtr(upper)
    return np.asarray(special.ndtri(below + special.ndtr(z) * (above - below)).clip(lower, upper))


def uniform(z: Floats) -> Floats:
    """Standard normals turned into numbers that are uniform between 0 and 1."""
    return np.asarray(special.ndtr(z))


def choice(z: Floats, count: int) -> NDArray[np.intp]:
    """Standard normals turned into equally likely positions among `count`."""
    return np.minimum((uniform(z) * count).astype(np.intp), count - 1)
