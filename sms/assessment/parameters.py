"""The table of parameters, under SAM's names."""

from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from sms.assessment.inputs.config import NONE
from sms.assessment.inputs.fleet import FIELDS
from sms.assessment.inputs.stock import Stock
from sms.faults import refuse
from sms.inference.laplace import ABSENT
from sms.io.lowestoft import spell
from sms.io.tables import suggest

Ints = NDArray[np.intp]
T = TypeVar("T")

ALL = "all"  # in the column `stock`, for a parameter that the substocks share
STARTS = {
    "logSdLogFsta": -0.7,
    "logSdLogN": -0.35,
    "logSdLogObs": -0.35,
    "transfIRARdist": 0.05,
    "itrans_rho": 0.5,
}
VARIANCES = ("logSdLogObs", "logSdLogN", "logSdLogFsta")
# Beyond these a variance is as good as 0 and a correlation as 1, and rounding spoils the Hessian.
BOUNDS = {**dict.fromkeys(VARIANCES, (-8.0, np.inf)), "itrans_rho": (-7.5, 7.5)}
SEPARABLE = (
    *("logSdLogFsta", "logSdLogN", "rec_pars", "itrans_rho", "seasonMu"),
    *(block for f in FIELDS.values() for block in (f.phi, f.log_sd, f.mean, f.observation)),
)


def observed_columns(stock: Stock, row: int) -> Ints:
    """A fleet's columns in the matrices of keys, without catches of ages that are not fished."""
    columns = np.array(stock.fleets[row].columns(stock.ages[0]), np.intp)
    if stock.fleets[row].kind == "catch":
        return np.asarray(columns[stock.config["keyLogFsta"][0, columns] != NONE])
    return columns


class Parameters:
    """Every parameter that the keys declare, whether or not the data in use reach it."""

    def __init__(self, stock: Stock) -> None:
        self._stock, self._config = stock, stock.config
        self._rows: list[tuple[str, str, str, int, str]] = []
        self._first: dict[str, Ints] = {}  # each block's first number, for each substock
        self.linked = len(stock.substocks) > 1 and stock.settings.fishing == "linked"
        self.degree = min(stock.settings.link_degree, len(stock.ages) - 1)
        default = "equilibrium" if len(stock.substocks) > 1 else "flat"
        self.equilibrium = (stock.settings.first_year or default) == "equilibrium"
        self.unstructured: dict[int, Ints] = {}  # the keys of each fleet that has them
        self._declare()
        self.table = pd.DataFrame(
            self._rows, columns=["name", "block", "stock", "index", "applies_to"]
        )

    def __call__(self, block: str, keys: ArrayLike = 0) -> Ints:
        """The numbers of some keys, over (substock, the axes of `keys`)."""
        keys = np.asarray(keys)
        first = self._first[block].reshape(-1, *[1] * keys.ndim)
        return np.where(keys == NONE, ABSENT, first + keys)

    def _add(self, block: str, uses: list[str], *, own_from: int | None = None) -> None:
        """`own_from` is the first substock of a block that is always by substock."""
        names = self._stock.substocks
        own = len(names) > 1 and (own_from is not None or block in self._stock.settings.by_substock)
        first = np.full(len(names), len(self._rows))
        for i in range(own_from or 0, len(names)) if own else [0]:
            first[i] = len(self._rows)
            prefix, stock = (f"{names[i]},", names[i]) if own else ("", ALL)
            self._rows += [
                (f"{block}[{prefix}{k}]", block, stock, k, u) for k, u in enumerate(uses)
            ]
        self._first[block] = first

    def _ages(self, where: NDArray[np.bool_]) -> str:
        ages = (np.flatnonzero(where) + self._stock.ages[0]).tolist()
        return f"age{'s' * (len(ages) > 1)} {spell(ages)}"

    def _by_age(self, keys: NDArray[Any]) -> list[str]:
        return [self._ages(keys == key) for key in range(keys.max(initial=NONE) + 1)]

    def _by_fleet(self, entry: str) -> list[str]:
        keys, uses = self._config[entry], []
        for key in range(keys.max(initial=NONE) + 1):
            rows = [(f, own == key) for f, own in zip(self._stock.fleets, keys, strict=True)]
            if entry == "keyCorObs":
                rows = [(f, np.append(at, False) | np.append(False, at)) for f, at in rows]
            parts = [f"{f.name} {self._ages(at) * f.has_ages}" for f, at in rows if at.any()]
            uses.append("; ".join(part.strip() for part in parts))
        return uses

    def _declare(self) -> None:
        config = self._config
        self._add("logFpar", self._by_fleet("keyLogFpar"))
        self._add("logQpow", self._by_fleet("keyQpow"))
        self._add("logSdLogFsta", self._by_age(config["keyVarF"][0]))
        self._add("logSdLogN", self._by_age(config["keyVarLogN"]))
        self._add("logSdLogObs", self._by_fleet("keyVarObs"))
        self._add("transfIRARdist", self._by_fleet("keyCorObs"))
        self._add("sigmaObsParUS", self._unstructured())
        code = int(config["stockRecruitmentModelCode"])
        periods = [f"period {i + 1}" for i in range(len(config["constRecBreaks"]) + 1)]
        curve = ["log slope at the origin", "log density dependence"]
        self._add("rec_pars", {0: [], 3: periods}.get(code, curve))
        correlated = bool(config["corFlag"]) and config["keyLogFsta"][0].max() > 0
        self._add("itrans_rho", ["changes in F"] if correlated else [])
        years, scales = config["keyScaledYears"], config["keyParScaledYA"]
        scaled = [np.sort(years[(scales == k).any(axis=1)]) for k in np.unique(scales[scales >= 0])]
        self._add("logScale", [f"catch in {spell(own.tolist())}" for own in scaled])
        self._add("predVarObs", self._by_fleet("predVarObsLink"))
        extra = config["keyXtraSd"][:, 3]
        self._add(
            "logXtraSd", [f"{(extra == k).sum()} cells" for k in np.unique(extra[extra >= 0])]
        )
        for name, field in FIELDS.items():
            if self._stock._is_field(name):
                links = ["along years", "along cohorts", "plus group"]
                self._add(field.phi, links[: 1 + int(config[field.model])])
                self._add(field.log_sd, [name.replace("_", " ")])
                self._add(field.mean, self._by_age(config[field.mean_key]))
                self._add(field.observation, self._by_age(config[field.sd_key]))
        self._add(
            "seasonMu", [f"season {j + 1}" for j in np.flatnonzero(config["isFishingSeason"])][:-1]
        )
        if self.linked:
            self._add("shared_lfsMean", ["level of F"], own_from=1)
            self._add("shared_lfsSd", ["level of F"])
            self._add("shared_lfsRho", ["level of F"])
            self._add("shared_phbeta", [f"degree {k + 1}" for k in range(self.degree)], own_from=1)
        if self.equilibrium:
            self._add("initLogN", ["recruits of the first year"], own_from=0)

    def _unstructured(self) -> list[str]:
        uses: list[str] = []
        for row in np.flatnonzero(self._config["obsCorStruct"] == "US").tolist():
            pairs = list(
                zip(*np.tril_indices(len(observed_columns(self._stock, row)), -1), strict=True)
            )
            self.unstructured[row] = np.arange(len(uses), len(uses) + len(pairs))
            uses += [f"{self._stock.fleets[row].name} ({i + 1}, {j + 1})" for i, j in pairs]
        return uses


def with_settings(table: pd.DataFrame, stock: Stock) -> pd.DataFrame:
    """The table with `lower`, `upper`, `fixed`, and `value` where the settings give one."""
    settings = stock.settings
    faults = [
        f"Settings: by_substock names {block!r}, which cannot differ between substocks. "
        + suggest(block, SEPARABLE)
        for block in settings.by_substock
        if block not in SEPARABLE
    ]
    usual = {block: ends for block, ends in BOUNDS.items() if (table["block"] == block).any()}
    bounds = _per_row(table, {**usual, **settings.bounds}, (-np.inf, np.inf), "bounds", faults)
    lower, upper = np.array(bounds, float).reshape(-1, 2).T
    fixed = np.array(_per_row(table, settings.fixed, np.nan, "fixed", faults))
    value = np.array(_per_row(table, settings.start, np.nan, "start", faults))
    value = np.where(np.isnan(fixed), value, fixed)
    for i in np.flatnonzero(lower >= upper)[:3]:
        faults.append(
            f"Settings: the bounds of {table['name'].iloc[i]} are {lower[i]:g} and {upper[i]:g}. "
            "Give the lower first; to fix a parameter, put it under [fixed]."
        )
    for i in np.flatnonzero((value < lower) | (value > upper) | np.isinf(value))[:3]:
        faults.append(
            f"Settings: {table['name'].iloc[i]} is to start at {value[i]:g}, outside its bounds "
            f"{lower[i]:g} to {upper[i]:g}. Change the value or the bounds."
        )
    refuse(faults)
    return table.assign(value=value, lower=lower, upper=upper, fixed=~np.isnan(fixed))


def _per_row(
    table: pd.DataFrame, given: Mapping[str, T], default: T, section: str, faults: list[str]
) -> list[T]:
    known = [*table["block"].unique(), *table["name"]]
    faults += [
        f"Settings: [{section}] names {name!r}, which this model lacks. {suggest(name, known)}"
        for name in given
        if name not in known
    ]
    rows = zip(table["name"], table["block"], strict=True)
    return [given.get(name, given.get(block, default)) for name, block in rows]
