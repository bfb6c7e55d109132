"""An annual assessment as arrays over (year, age), from a fit or from a long table."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from sms.advice.rules import caught_share
from sms.errors import InputError
from sms.faults import refuse
from sms.inference.problem import Floats
from sms.io.saved import open_fit
from sms.io.tables import read_table
from sms.io.writing import StrPath
from sms.kinds import kind_of, load_fit

if TYPE_CHECKING:
    from sms.assessment import Fit

Source: TypeAlias = "Fit | pd.DataFrame | StrPath"
REQUIRED = ("n", "f", "m", "maturity", "stock_weight", "catch_weight")
OPTIONAL = ("landings_weight", "catch_n", "landings_n", "f_before_spawning", "m_before_spawning")
_SHARES = ("maturity", "f_before_spawning", "m_before_spawning")
_OF_ASSESSMENT = {"landing_weight": "landings_weight"}


@dataclass(frozen=True)
class Stock:
    """Numbers are in thousands and weights in kg. A value that is not known is NaN."""

    name: str
    source: str  # for messages
    years: range
    ages: range
    columns: dict[str, Floats]
    mean_f_ages: tuple[int, int] | None = None
    sigma_b: float | None = None  # the standard error of ln SSB in the last year
    converged: bool = True

    def __getitem__(self, column: str) -> Floats:
        return self.columns[column]

    @property
    def ssb(self) -> Floats:
        """By year."""
        fishing = np.where(self["f_before_spawning"] == 0, 0, self["f_before_spawning"] * self["f"])
        survival = np.exp(-fishing - self["m_before_spawning"] * self["m"])
        spawners = self["n"] * self["stock_weight"] * self["maturity"] * survival
        return np.asarray(np.where(self["maturity"] == 0, 0.0, spawners).sum(axis=1))

    @property
    def last_catch_year(self) -> int:
        """The last year with F and catches."""
        known = np.isfinite(self["f"] + self["catch_n"] + self["catch_weight"]).any(axis=1)
        return self.years[np.flatnonzero(known)[-1]] if known.any() else self.years[-1]


def read_stocks(source: Source) -> list[Stock]:
    """The stock, or each substock, of an assessment fit or of a table."""
    if isinstance(source, pd.DataFrame):
        return _from_table(source, "The stock table", "row")
    if not isinstance(source, str | os.PathLike):
        if (kind := kind_of(source)) != "assessment":
            raise _wrong_kind("This", kind)
        return _from_fit(source)
    if Path(source).is_dir():
        if (kind := open_fit(source).kind) != "assessment":
            raise _wrong_kind(str(source), kind)
        return _from_fit(load_fit(source))
    columns: dict[str, Any] = {"stock": str, "year": int, "age": int}
    columns |= dict.fromkeys(REQUIRED + OPTIONAL, float)
    table = read_table(source, columns, optional=("stock", *OPTIONAL))
    return _from_table(table, Path(source).name, "line")


def _wrong_kind(what: str, kind: str) -> InputError:
    return InputError(
        f"{what} is of kind {kind!r}. Reference points need an assessment (sms assess) or a table "
        "by year and age. For an SMS fit, use sms fmsy."
    )


def _from_fit(fit: "Fit") -> list[Stock]:
    keys = ["stock", "year", "age"]
    biology = fit.biology.pivot(index=keys, columns="quantity", values="value")
    table = fit.states.join(biology.rename(columns=_OF_ASSESSMENT), on=keys)
    caught = table["n"] * caught_share(table["f"].to_numpy(), table["m"].to_numpy())
    table["catch_n"] = caught.where(table["year"] <= fit.stock.last_catch_year)
    table["landings_n"] = table["catch_n"] * table["landed_fraction"]
    last = fit.summary[fit.summary["year"] == fit.summary["year"].max()].set_index("stock")
    error = last["ssb_sd"] / last["ssb"]
    first_age, last_age = fit.stock.mean_f_ages[0], fit.stock.mean_f_ages[-1]
    return [
        replace(
            stock,
            mean_f_ages=(first_age, last_age),
            sigma_b=float(error[stock.name]) if np.isfinite(error[stock.name]) else None,
            converged=fit.converged,
        )
        for stock in _from_table(table, "The fit", "row")
    ]


def _from_table(table: pd.DataFrame, source: str, row: str) -> list[Stock]:
    if missing := [name for name in ("year", "age", *REQUIRED) if name not in table]:
        raise InputError(f"{source} lacks the columns {', '.join(missing)}. Add them.")
    if ("catch_n" in table) != ("landings_n" in table):
        raise InputError(f"{source} has one of catch_n and landings_n. Give both, or neither.")
    if table.empty:
        raise InputError(f"{source} has no rows. Give a row for each year and age.")
    defaults: dict[str, Any] = {"stock": "stock", "landings_weight": table["catch_weight"]}
    defaults |= {"catch_n": 1.0, "landings_n": 1.0, "f_before_spawning": 0, "m_before_spawning": 0}
    table = table.assign(**{name: x for name, x in defaults.items() if name not in table})
    refuse([f"{source}, {row} {text}" for text in _value_faults(table)])
    table = table.astype({"year": int, "age": int} | dict.fromkeys(REQUIRED + OPTIONAL, float))
    return [_stock(str(name), rows, source) for name, rows in table.groupby("stock", sort=False)]


def _value_faults(table: pd.DataFrame) -> Iterator[str]:
    """For each column, the first bad value and how many follow."""
    numbers = table[["year", "age", *REQUIRED, *OPTIONAL]].apply(pd.to_numeric, errors="coerce")
    for name, values in numbers.items():
        if name in ("year", "age"):
            bad, wanted = ~values.between(0, 9999) | (values % 1 != 0), "a whole number from 0 up"
        elif name in _SHARES:
            bad, wanted = table[name].notna() & ~values.between(0, 1), "a share from 0 to 1"
        else:
            bad = table[name].notna() & ~(np.isfinite(values) & (values >= 0))
            wanted = "a number from 0 up, or NA if it is unknown"
        if bad.any():
            more = f" ({bad.sum() - 1} more like it follow)" if bad.sum() > 1 else ""
            yield f"{bad.idxmax()}: {name} is {table[name][bad].iloc[0]}{more}. Give {wanted}."
    if (unnamed := table["stock"].isna()).any():
        yield f"{unnamed.idxmax()}: stock is empty. Name the stock in every row."
    if (again := table.duplicated(["stock", "year", "age"])).any():
        year, age = table.loc[again, ["year", "age"]].iloc[0]
        yield f"{again.idxmax()}: year {year}, age {age} comes again. Keep one of the rows."


def _stock(name: str, rows: pd.DataFrame, source: str) -> Stock:
    years, ages = (range(rows[key].min(), rows[key].max() + 1) for key in ("year", "age"))
    if len(ages) < 2:
        raise InputError(f"{source}: {name} has only age {ages[0]}. Give two or more ages.")
    if (absent := len(years) * len(ages) - len(rows)) > 0:
        given = set(zip(rows["year"], rows["age"], strict=True))
        year, age = next((y, a) for y in years for a in ages if (y, a) not in given)
        raise InputError(
            f"{source}: {name} has no row for year {year}, age {age} ({absent} are missing). "
            "Give a row for each year and age."
        )
    rows = rows.sort_values(["year", "age"])
    columns = {x: rows[x].to_numpy(float).reshape(len(years), -1) for x in REQUIRED + OPTIONAL}
    return Stock(name, source, years, ages, columns)
