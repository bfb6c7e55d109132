"""How annual M from SMS becomes an assessment's M: ages, years, smoothing and migration."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from sms.errors import InputError
from sms.io.lowestoft import spell

SPLINE_DF = 6.0
MIGRATION_AGE, MIGRATION_YEAR = 3, 2011  # the first of each
# ICES added a loss of 15 % a year to North Sea cod; the 2023 key run holds 0.0382 a quarter.
MIGRATION_RATES = {"add": -math.log(0.85), "remove": 0.1528}


@dataclass(frozen=True, kw_only=True)
class Handover:
    """How annual M from SMS becomes an assessment's M. The default changes no value.

    Attributes
    ----------
    smooth
        Replace each age by a cubic smoothing spline in year, with 6 degrees of freedom.
    migration
        ``"add"`` or ``"remove"`` the loss of cod to the West of Scotland, at ages 3 and older from
        2011. The North Sea key run of 2023 contains it; that of 2020 does not.
    migration_rate
        The annual rate, if not 0.1625 for adding or 0.1528 for removing.
    last_year_mean
        If the assessment's last year has to be filled, use the mean of the three before it.
    """

    smooth: bool = False
    migration: Literal["add", "remove"] | None = None
    migration_rate: float | None = None
    last_year_mean: bool = False

    def __post_init__(self) -> None:
        if self.migration not in (None, *MIGRATION_RATES):
            raise InputError(f"Migration is {self.migration!r}. Choose add or remove.")
        rate = self.migration_rate
        if rate is not None and not (self.migration and 0 <= rate < 10):
            raise InputError("A migration rate must be from 0 to 10, and needs --migration.")

    def _apply(
        self, m: pd.DataFrame, years: Sequence[int], ages: Sequence[int], *, fill: bool = True
    ) -> tuple[pd.DataFrame, list[str]]:
        """M for the given years and ages, and a notice of everything that was filled in.

        Years that `m` lacks take the nearest year's values, or without `fill` stay missing.
        Older ages take the oldest age's.
        """
        table, notices = _at_ages(_checked(m, years, ages), ages)
        if self.migration == "remove":
            table -= self._loss(table)
            if (table <= 0).any(axis=None):
                raise InputError("Removing the migration leaves no M. This M does not contain it.")
        if self.smooth:
            table = _smoothed(table)
        known = table.dropna(how="all")
        table = known.reindex(pd.Index(years, name="year"), method="nearest" if fill else None)
        if lacking := sorted(set(years) - set(known.index)):
            how = (
                "take the values of the nearest year"
                if fill
                else "are missing, for a field to fill"
            )
            if fill and self.last_year_mean and years[-1] in lacking and len(years) > 1:
                table.iloc[-1] = table.iloc[-4:-1].mean()
                how += f"; {years[-1]} takes the mean of the three years before it"
            notices.append(f"M is given for {spell(known.index)}. Years {spell(lacking)} {how}.")
        return table + self._loss(table) if self.migration == "add" else table, notices

    def _loss(self, table: pd.DataFrame) -> np.ndarray:
        rate = self.migration_rate
        years, ages = table.index.to_numpy(int), table.columns.to_numpy(int)
        cells = (years[:, None] >= MIGRATION_YEAR) & (ages >= MIGRATION_AGE)
        return cells * (MIGRATION_RATES[str(self.migration)] if rate is None else rate)


def _checked(m: pd.DataFrame, years: Sequence[int], ages: Sequence[int]) -> pd.DataFrame:
    try:
        rows, columns = (pd.Index(pd.to_numeric(axis.to_series())).astype(int) for axis in m.axes)
        table = pd.DataFrame(m.to_numpy(float), rows, columns).sort_index().sort_index(axis=1)
    except (AttributeError, TypeError, ValueError):
        raise InputError(
            "M must be a table of numbers, years in rows and ages in columns."
        ) from None
    if not (table.index.is_unique and table.columns.is_unique):
        raise InputError("The table of M has a year or an age twice. Give each once.")
    covered = table.dropna(how="all").index.intersection(pd.Index(years))
    if covered.empty or set(range(ages[0], ages[-1] + 1)).isdisjoint(table.columns):
        raise InputError(
            f"M has rows {spell(table.index)} and columns {spell(table.columns)}, but years "
            f"{spell(years)} and ages {spell(ages)} are wanted. Put years in rows and ages in "
            "columns, and check that it is the right stock."
        )
    return table


def _at_ages(table: pd.DataFrame, ages: Sequence[int]) -> tuple[pd.DataFrame, list[str]]:
    oldest = int(table.columns[-1])
    if lacking := [age for age in ages if age < oldest and age not in table.columns]:
        raise InputError(
            f"M has ages {spell(table.columns)}, and lacks {spell(lacking)}. Add them."
        )
    older = [age for age in ages if age > oldest]
    notices = [f"M is given up to age {oldest}. Ages {spell(older)} take its values."] * bool(older)
    chosen = table[[min(age, oldest) for age in ages]]
    return chosen.set_axis(pd.Index(ages, name="age"), axis=1), notices


def _smoothed(table: pd.DataFrame) -> pd.DataFrame:
    """The natural cubic spline (I + λK)⁻¹y, with λ such that the smoother's trace is right."""
    from scipy.optimize import brentq

    table = table.dropna(how="all")
    count = len(table)
    if count <= SPLINE_DF or table.isna().any(axis=None) or (np.diff(table.index) != 1).any():
        raise InputError(f"Smoothing needs more than {SPLINE_DF:g} years of M, without gaps.")
    second = np.diff(np.eye(count), 2, axis=0)
    overlap = (4 * np.eye(count - 2) + np.eye(count - 2, k=1) + np.eye(count - 2, k=-1)) / 6
    roughness, shapes = np.linalg.eigh(second.T @ np.linalg.solve(overlap, second))

    def kept(log_penalty: float) -> np.ndarray:
        return np.asarray(1 / (1 + math.exp(log_penalty) * roughness.clip(0)))

    smoother = shapes * kept(brentq(lambda x: kept(x).sum() - SPLINE_DF, -20, 25)) @ shapes.T
    return pd.DataFrame(smoother @ table.to_numpy(), table.index, table.columns)
