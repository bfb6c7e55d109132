"""A series of observations, and the names of the biological tables."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import pandas as pd

Kind = Literal["catch", "survey", "index", "season_shares", "substock_shares"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Fleet:
    """Catches, a survey at age, an index without ages, or shares of the landed weight.

    `values` has years in rows, and in columns the ages, or the seasons or substocks counted from
    1. NaN is missing.
    """

    name: str
    kind: Kind
    file: str
    values: pd.DataFrame
    coverage: tuple[float, ...] = (1.0,)  # how much of each substock it sees
    time: float = 0.0  # of a survey, as a fraction of the year
    season: int = 0  # of shares by substock, counted from 1
    weights: pd.DataFrame | None = None  # like `values`

    @property
    def has_ages(self) -> bool:
        return self.kind in ("catch", "survey")

    @property
    def is_shares(self) -> bool:
        return self.kind in ("season_shares", "substock_shares")

    def columns(self, first_age: int) -> range:
        """Its columns in the matrices of ``model.cfg``, one for each observation in a year."""
        first = int(self.values.columns[0]) - first_age if self.has_ages else 0
        return range(first, first + self.values.shape[1] - self.is_shares)


class Quantity(NamedTuple):
    """A biological table."""

    stem: str  # of its file
    code: int  # in the second line of a Lowestoft file
    is_share: bool
    with_catch: bool  # given for the catch years, not for all years
    default: float | str | None = None  # a number, or the table to copy


QUANTITIES = {
    "stock_weight": Quantity("sw", 4, False, False),
    "maturity": Quantity("mo", 6, True, False),
    "mortality": Quantity("nm", 5, False, False),
    "f_before_spawning": Quantity("pf", 7, True, False, 0.0),
    "m_before_spawning": Quantity("pm", 8, True, False, 0.0),
    "catch_weight": Quantity("cw", 3, False, True),
    "landing_weight": Quantity("lw", 3, False, True, "catch_weight"),
    "discard_weight": Quantity("dw", 3, False, True, "catch_weight"),
    "landed_fraction": Quantity("lf", 1, True, True, 1.0),
}


SPAWNING = ("stock_weight", "maturity", "f_before_spawning", "m_before_spawning")
LANDING = ("landed_fraction", "landing_weight")

# The codes of $keyBiomassTreat, and the tables that each needs besides M.
SSB, CATCH, FISHABLE, TOTAL_CATCH, TOTAL_LANDINGS, BIOMASS, NUMBERS = range(7)
MEAN_F = 10
MEASURES: dict[int, tuple[str, ...]] = {
    SSB: SPAWNING,
    **dict.fromkeys((CATCH, FISHABLE, TOTAL_CATCH), ("catch_weight",)),
    TOTAL_LANDINGS: LANDING,
    BIOMASS: ("stock_weight",),
    NUMBERS: (),
    MEAN_F: (),
}
TOTALS = (TOTAL_CATCH, TOTAL_LANDINGS)  # they have no catchability and no variance of their own


class Field(NamedTuple):
    """The entries of ``model.cfg`` and the parameter blocks that make a table a random field."""

    model: str
    mean_key: str
    sd_key: str
    phi: str
    log_sd: str
    mean: str
    observation: str


def _field(switch: str, key: str, code: str) -> Field:
    scale, noise = ("Logit", "logSd") if code == "MO" else ("Log", "logSdLog")
    blocks = f"logPhi{code}", f"logSdProc{scale}{code}", f"mean{scale}{code}", noise + code
    return Field(f"{switch}Model", f"key{key}Mean", f"key{key}ObsVar", *blocks)


FIELDS = {
    "stock_weight": _field("stockWeight", "StockWeight", "SW"),
    "catch_weight": _field("catchWeight", "CatchWeight", "CW"),
    "maturity": _field("mature", "Mature", "MO"),
    "mortality": _field("mortality", "Mortality", "NM"),
}
EXTRA_YEARS = 10  # that a field has beyond its table
