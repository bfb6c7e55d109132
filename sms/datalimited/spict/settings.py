"""What the user may choose."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Prior:
    """The logarithm of the quantity is normal, with mean ln(`median`) and deviation `sd`."""

    median: float
    sd: float


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The defaults are those of the R package.

    Parameters are m, K, n, sdb, sdf and sdc; q[INDEX] and sdi[INDEX]; and with effort qf and sde.
    Priors may also be put on r, alpha[INDEX], beta and bkfrac, and on B[TIME], F[TIME], BBmsy[TIME]
    and FFmsy[TIME]. Without brackets, q, sdi and alpha stand for those of every index.
    """

    reference_points: Literal["stochastic", "deterministic"] = "stochastic"
    wide_priors: bool = True  # those of sd 10, which only steady the optimiser
    management_year: int | None = None  # by default, the first that begins after the data end
    interim_catch: float | None = None  # in all, from the last catch to the management year
    priors: Mapping[str, Prior | Literal["off"]] = field(default_factory=dict)
    fixed: Mapping[str, float] = field(default_factory=dict)
