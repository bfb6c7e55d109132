"""Natural mortality from an SMS fit, in the form that a stock assessment takes."""

import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from sms.errors import ConvergenceWarning, InputError, InputWarning
from sms.io.lowestoft import NATURAL_MORTALITY, write_lowestoft
from sms.io.saved import mark_unconverged
from sms.io.tables import fold, suggest
from sms.io.typed import write_typed_table
from sms.io.writing import StrPath, new_file

if TYPE_CHECKING:
    from sms.model import Fit

__all__ = ["export_mortality", "mortality_table"]

_NEGLIGIBLE = 1e-6  # a rate for one quarter


def mortality_table(
    fit: "Fit",
    species: str,
    *,
    years: Iterable[int] | None = None,
    ages: Iterable[int] | None = None,
    quarterly: bool = False,
    sd: bool = False,
) -> pd.DataFrame:
    """M = M1 + M2 of one stock, as a long table.

    An annual value is the sum over the quarters. The youngest age covers only the quarters from
    recruitment on, so it is not a rate for a whole year.

    Parameters
    ----------
    species : str
        An assessed species, in any letter case.
    years, ages : iterable of int, optional
        The default is all. Any that the fit does not cover are refused.
    quarterly : bool
        Give a row for each quarter, with rates for that quarter.
    sd : bool
        Add ``M_sd``. It is the standard deviation of M2, since M1 is an input.

    Returns
    -------
    pandas.DataFrame
        The columns species, year, (quarter,) age, M1, M2, M (and M_sd).
    """
    if sd and quarterly:
        raise InputError("Standard deviations are for annual M. Leave out --sd or --quarterly.")
    name = _find_stock(fit, species)
    table = _choose(fit.mortality[fit.mortality["species"] == name], years, ages)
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
        result = result.assign(M_sd=table["M2_sd"])
    return result.reset_index(drop=True)


def export_mortality(
    fit: "Fit",
    species: str,
    path: StrPath,
    *,
    years: Iterable[int] | None = None,
    ages: Iterable[int] | None = None,
    quarterly: bool = False,
    sd: bool = False,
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
    table = mortality_table(fit, species, years=years, ages=ages, quarterly=quarterly, sd=sd)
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


def _find_stock(fit: "Fit", species: str) -> str:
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
    if faults:
        raise InputError(*faults)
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
