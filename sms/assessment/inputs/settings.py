"""The settings that ``model.cfg`` has no keys for."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The contents of a settings file; docs/assessment.md describes each entry.

    `bounds`, `start` and `fixed` name a block, such as ``logFpar``, or one parameter, such as
    ``logFpar[3]``. The latter takes precedence.
    """

    substocks: tuple[str, ...] = ()
    fishing: Literal["linked", "independent"] = "linked"
    link_degree: int = 3
    first_year: Literal["flat", "equilibrium"] | None = None
    by_substock: tuple[str, ...] = ("meanLogSW", "meanLogitMO", "seasonMu")
    landings_plus_group: bool = False
    leave_out: tuple[str, ...] = ()
    peel: int = 0
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    start: Mapping[str, float] = field(default_factory=dict)
    fixed: Mapping[str, float] = field(default_factory=dict)


REMARKS = {
    "substocks": "empty for one stock",
    "fishing": "F of substocks: linked to the first, or independent",
    "link_degree": "of the polynomial in age that links F",
    "first_year": "flat (the default for one stock) or equilibrium (for several)",
    "by_substock": "blocks of parameters that each substock has for itself",
    "landings_plus_group": "whether the oldest age counts in the shares of landings",
    "leave_out": "names of fleets",
    "peel": "years to remove from the end of the data",
}
