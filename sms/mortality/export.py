"""The M of one stock of an SMS fit, as a table or a file."""

import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from sms.errors import ConvergenceWarning, InputError, InputWarning
from sms.faults import announce, refuse
from sms.io.lowestoft import NATURAL_MORTALITY, write_lowestoft
from sms.io.saved import mark_unconverged
from sms.io.tables import fold, suggest
from sms.io.typed import write_typed_table
from sms.io.writing import StrPath, new_file
from sms.mortality.handover import Handover

if TYPE_CHECKING:
    from sms.model import Fit


_NEGLIGIBLE = 1e-6  # a rate for one quarter


def annual_mortality(fit: "Fit", species: str) -> pd.DataFrame:
    """M1 + M2 with years in rows and ages in columns, with the warnings of `mortality_table`."""
    return mortality_table(fit, species).pivot(index="year", columns="age", values="M")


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
