"""Natural mortality from an SMS fit, in the form that a stock assessment takes."""

import math
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from sms.errors import ConvergenceWarning, InputError, InputWarning
from sms.faults import announce, refuse
from sms.io.lowestoft import NATURAL_MORTALITY, read_lowestoft, spell, write_lowestoft
from sms.io.saved import mark_unconverged
from sms.io.tables import fold, read_table, suggest
from sms.io.text import read_text
from sms.io.typed import write_typed_table
from sms.io.writing import StrPath, new_file

if TYPE_CHECKING:
    from sms.model import Fit

__all__ = ["Handover", "export_mortality", "mortality_table", "read_mortality"]

_NEGLIGIBLE = 1e-6  # a rate for one quarter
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


def annual_mortality(fit: "Fit", species: str) -> pd.DataFrame:
    """M1 + M2 with years in rows and ages in columns, with the warnings of `mortality_table`."""
    return mortality_table(fit, species).pivot(index="year", columns="age", values="M")


def read_mortality(path: StrPath, species: str | None = None) -> pd.DataFrame:
    """M with years in rows and ages in columns, from a Lowestoft file or a CSV file.

    A CSV file has the columns year, age and M, or year and a column for each age. If it has a
    column species too, `species` chooses its rows.
    """
    file, notes = Path(path), list[str]()
    if ".csv" not in file.name.lower():
        table = read_lowestoft(file, notes)
        notes += _names_no_species(file, species)
        if "NOT CONVERGED" in read_text(file).partition("\n")[0]:
            notes.append(f"{file.name} is from a fit that did not converge.")
    else:
        table = _read_csv(file, species, notes)
    announce(notes)
    return table


def _names_no_species(file: Path, species: str | None) -> list[str]:
    return [f"{file.name} names no species. Its M is taken to be of {species}."] if species else []


def _read_csv(file: Path, species: str | None, notes: list[str]) -> pd.DataFrame:
    columns = {"year": int, "age": int, "M": float, "species": str, "converged": bool}
    rows = read_table(file, columns, optional=list(columns)[1:], others=float)
    if "species" not in rows:
        notes += _names_no_species(file, species)
    elif species:
        names = rows["species"].fillna("")
        if (rows := rows[names.map(fold) == fold(species)]).empty:
            raise InputError(f"{file.name} has no {species!r}. {suggest(species, names.unique())}")
    if not rows.get("converged", pd.Series(True)).all():
        notes.append(f"{file.name} is from a fit that did not converge.")
    keys = ["year", "age"] if {"age", "M"} <= set(rows) else ["year"]
    if (twice := rows.duplicated(keys)).any():
        raise InputError(
            f"{file.name}, line {rows.index[twice][0]}: this {' and '.join(keys)} came before. "
            "Give annual M as columns year, age and M, or with a column for each age. Of several "
            "stocks, choose one with --species."
        )
    if len(keys) == 2:
        return rows.pivot(index="year", columns="age", values="M")
    return rows.drop(columns=["species", "converged"], errors="ignore").set_index("year")


def mortality_table(
    fit: "Fit",
    species: str,
    *,
    years: Iterable[int] | None = None,
    ages: Iterable[int] | None = None,
    quarterly: bool = False,
    sd: bool = False,
    handover: Handover | None = None,
    fill: bool = True,
) -> pd.DataFrame:
    """M = M1 + M2 of one stock, as a long table.

    An annual value is the sum over the quarters. The youngest age covers only the quarters from
    recruitment on, so it is not a rate for a whole year.

    Parameters
    ----------
    species : str
        An assessed species, in any letter case.
    years, ages : iterable of int, optional
        The default is all. Annual M is carried to years that the fit does not cover, with a
        warning; anything else that it lacks is refused.
    quarterly : bool
        Give a row for each quarter, with rates for that quarter.
    sd : bool
        Add ``M_sd``. It is the standard deviation of M2, since M1 is an input.
    handover : Handover, optional
        Changes the column M. M1 and M2 stay as they were fitted.
    fill : bool
        If false, years that the fit does not cover are missing, for a random field to fill.

    Returns
    -------
    pandas.DataFrame
        The columns species, year, (quarter,) age, M1, M2, M (and M_sd).
    """
    if sd and quarterly:
        raise InputError("Standard deviations are for annual M. Leave out --sd or --quarterly.")
    name = find_stock(fit, species)
    if handover and (sd or quarterly):
        raise InputError(
            "Smoothing and migration are for annual M. Leave out --sd and --quarterly."
        )
    whole, wanted = fit.mortality[fit.mortality["species"] == name], None
    if years is not None:
        years = wanted = sorted(set(years))
        if not (sd or quarterly):
            years = [year for year in wanted if year in whole["year"].to_numpy()] or wanted
    table = _choose(whole, years, ages)
    states = fit.states.merge(table[["species", "year", "age"]])
    _warn_if_not_used(states, name)
    if not fit.converged:
        cause = "a fit that did not converge" if fit.fitted else "given parameters, not an optimum"
        warnings.warn(f"This M is from {cause}, and is marked so.", ConvergenceWarning, 2)
    if quarterly:
        rates = {"M1": states["m1"], "M2": states["m2"], "M": states["m1"] + states["m2"]}
        return states[["species", "year", "quarter", "age"]].assign(**rates)
    result = table[["species", "year", "age", "M1", "M2", "M"]]
    if sd:
        if table["M2_sd"].isna().all():
            raise InputError(
                "This fit has no standard deviations. Fit again with --uncertainty, or leave "
                "out --sd."
            )
        return result.assign(M_sd=table["M2_sd"]).reset_index(drop=True)
    annual = whole.pivot(index="year", columns="age", values="M")
    axes = wanted or annual.index.tolist(), result["age"].unique().tolist()
    handed, notices = (handover or Handover())._apply(annual, *axes, fill=fill)
    announce(notices)
    rows = pd.Series(handed.T.unstack(), name="M").reset_index().assign(species=name)
    return rows.merge(result.drop(columns="M"), how="left")[result.columns]


def export_mortality(
    fit: "Fit",
    species: str,
    path: StrPath,
    *,
    years: Iterable[int] | None = None,
    ages: Iterable[int] | None = None,
    quarterly: bool = False,
    sd: bool = False,
    handover: Handover | None = None,
    fill: bool = True,
    force: bool = False,
) -> None:
    """Write `mortality_table` to a ``.csv`` file, or annual M to a Lowestoft ``.dat`` file.

    A Lowestoft file holds one quantity, so with `sd` it has the standard deviations in place of M.
    """
    suffix = Path(path).suffix.lower()
    if suffix not in (".csv", ".dat"):
        raise InputError(f"{path}: end the name in .dat for a Lowestoft file, or in .csv.")
    if quarterly and suffix == ".dat":
        raise InputError(f"{path}: a Lowestoft file has no quarters. End the name in .csv.")
    table = mortality_table(
        fit,
        species,
        years=years,
        ages=ages,
        quarterly=quarterly,
        sd=sd,
        handover=handover,
        fill=fill,
    )
    with new_file(path, force=force) as file:
        if suffix == ".csv":
            write_typed_table(mark_unconverged(table, fit.converged), file)
        else:
            _write_dat(table, file, converged=fit.converged)


def _write_dat(table: pd.DataFrame, file: Path, *, converged: bool) -> None:
    column = "M_sd" if "M_sd" in table else "M"
    wide = table.pivot(index="year", columns="age", values=column)
    if any(labels[-1] - labels[0] >= len(labels) for labels in wide.axes):
        raise InputError(f"{file.name}: a Lowestoft file needs years and ages without gaps.")
    quantity = {"M": "Natural mortality", "M_sd": "Standard deviation of natural mortality"}[column]
    mark = "" if converged else "NOT CONVERGED: "
    title = f"{mark}{quantity} (M1 + M2) of {table['species'].iloc[0]}, from SMS"
    write_lowestoft(wide, file, title=title, quantity=NATURAL_MORTALITY)


def find_stock(fit: "Fit", species: str) -> str:
    """The fit's own spelling of an assessed species."""
    stocks: list[str] = fit.mortality["species"].unique().tolist()
    matches = [species] if species in stocks else [s for s in stocks if fold(s) == fold(species)]
    if len(matches) != 1:
        raise InputError(f"{species!r} is not an assessed species here. {suggest(species, stocks)}")
    return matches[0]


def _choose(
    table: pd.DataFrame, years: Iterable[int] | None, ages: Iterable[int] | None
) -> pd.DataFrame:
    chosen, faults = pd.Series(True, index=table.index), []
    for key, labels in {"year": years, "age": ages}.items():
        if labels is None:
            continue
        wanted = set(labels)
        if not wanted or wanted - set(table[key]):
            asked = f"{key}s {min(wanted)}-{max(wanted)}" if wanted else f"no {key}s"
            faults.append(
                f"You asked for {asked}, but the fit has {table['species'].iloc[0]} for {key}s "
                f"{table[key].min()}-{table[key].max()}. Choose within these."
            )
        chosen &= table[key].isin(wanted)
    refuse(faults)
    return table[chosen]


def _warn_if_not_used(states: pd.DataFrame, name: str) -> None:
    gap = (states["m1"] + states["m2"] - (states["z"] - states["f"])).abs()
    if gap.max() > _NEGLIGIBLE:
        warnings.warn(
            f"The fit does not use this M itself. {name} is not marked as prey, so it dies at the "
            f"given M (natmor.in), which differs from M1 + M2 by up to {gap.max():.2g} a quarter.",
            InputWarning,
            3,
        )
