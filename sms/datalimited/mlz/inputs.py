"""The settings and tables of the mean-length estimators."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from sms.datalimited import lengths as tables
from sms.datalimited.checks import not_positive, some
from sms.errors import InputError
from sms.faults import refuse
from sms.io.tables import Kind, read_table
from sms.io.writing import StrPath

LARGEST_Z = 5.0
_MEANS: dict[str, Kind] = {"year": int, "mean_length": float, "sample_size": float}
_ALIASES = {"yr": "year", "lbar": "mean_length", "lmean": "mean_length", "ss": "sample_size"}
_ALIASES |= {"n": "sample_size"}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Lengths are in the unit of the table, and rates are for a year."""

    linf: float
    k: float
    lc: float | None = None  # of full selection; by default the fullest class of all years
    m: float | None = None  # with effort, it is estimated unless given
    b: float = 3.0  # of weight on length; with t0, it is for F0.1
    t0: float = 0.0
    # For periods of constant Z:
    recruitment: Literal["continuous", "annual"] = "continuous"
    max_changes: int = 2
    change_years: tuple[float, ...] | None = None  # fit only this model, with its times held
    # For Z driven by effort:
    prior_effort: float | None = None  # at equilibrium, before the first year
    age_count: int | None = None  # how many there are from L_c on
    seasons: int = 1
    sampled_season: int = 1


def read_data(path: StrPath, *, sex: str | None = None) -> pd.DataFrame:
    """Read numbers at length, or the columns year, mean_length and perhaps sample_size."""
    try:
        keys = read_table(path, {"mean_length": str}, aliases=_aliases_of_mean(), others="ignore")
    except InputError:
        return tables.read_lengths(path, sex=sex)
    if sex is not None and len(keys):
        raise InputError(f"{Path(path).name} has mean lengths, of one sex. Leave out --sex.")
    return read_table(path, _MEANS, optional=["sample_size"], aliases=_ALIASES)


def read_effort(path: StrPath) -> pd.DataFrame:
    """Read the columns year and effort."""
    return read_table(path, {"year": int, "effort": float}, aliases={"yr": "year"})


def setting_faults(settings: Settings, *, effort: bool) -> Iterator[str]:
    """What is wrong with the settings, for the estimator that they are given to."""
    yield from not_positive(settings, "linf", "k", "lc", "b", "age_count", "seasons")
    if settings.lc is not None and settings.lc >= settings.linf:
        yield from tables.below_linf("L_c", settings.lc, settings.linf)
    if settings.m is not None and not 0.005 <= settings.m < LARGEST_Z:
        yield f"m is {settings.m:g}. Give a rate for a year, from 0.005 to below {LARGEST_Z:g}."
    if not -50 < settings.t0 < 1:
        yield f"t0 is {settings.t0:g}. Give the age at length 0, in years and below 1."
    if settings.max_changes < 0:
        yield f"max_changes is {settings.max_changes}. Give 0 or more."
    periods = ("recruitment", "max_changes", "change_years")
    for name in periods if effort else ("prior_effort", "age_count", "seasons", "sampled_season"):
        if getattr(settings, name) != getattr(Settings, name):
            yield f"{name} has no effect {'with' if effort else 'without'} effort. Leave it out."
    if not effort:
        return
    if settings.prior_effort is None or not 0 <= settings.prior_effort < np.inf:
        yield (
            "Give prior_effort, the steady effort before the first year: 0 for a new fishery, "
            "or else usually the effort of the first year."
        )
    if settings.age_count is None or not 2 <= settings.age_count * max(settings.seasons, 1) <= 5000:
        yield "Give age_count, how many ages lie from L_c to the oldest: 2 to 5000 steps in all."
    if not 1 <= settings.sampled_season <= max(settings.seasons, 1):
        yield f"sampled_season is {settings.sampled_season}. Give 1 to {settings.seasons}."


def mean_lengths(lengths: pd.DataFrame, lc: float) -> pd.DataFrame:
    """The mean length from `lc` up. Raised numbers are no sample sizes, so years weigh the same."""
    selected = lengths[lengths.index >= lc]
    means = selected.mul(selected.index, axis=0).sum() / selected.sum()
    return pd.DataFrame({"year": means.index, "mean_length": means.to_numpy()})


def complete_means(means: pd.DataFrame, lc: float, linf: float) -> pd.DataFrame:
    """Checked mean lengths for every year from the first to the last. A gap has sample size 0."""
    refuse(_year_faults(means, "mean lengths"))
    table = means.set_index("year").sort_index()
    size = table.get("sample_size", pd.Series(1.0, table.index))
    given = table["mean_length"].notna() & (size != 0)
    faults = []
    if (wrong := given & ~size.between(0, np.inf, inclusive="neither")).any():
        faults.append(f"The sample size of {some(table.index[wrong])} is missing or negative.")
    if (wrong := given & ~table["mean_length"].between(lc, linf, inclusive="left")).any():
        faults.append(
            f"The mean length of {some(table.index[wrong])} ({some(table['mean_length'][wrong])}) "
            f"is not between L_c = {lc:g} and L∞ = {linf:g}. Check both, and that millimetres "
            "are not mixed with centimetres."
        )
    if given.sum() < 3:
        faults.append(
            f"The series is too short: {given.sum()} years have a mean length above L_c = {lc:g}, "
            "and at least 3 are needed. sms lbi and sms lbspr work on a single year."
        )
    refuse(faults)
    table = table.assign(sample_size=size.astype(float))[given]
    table = table.reindex(pd.RangeIndex(table.index[0], table.index[-1] + 1, name="year"))
    return table.fillna({"sample_size": 0.0}).reset_index()[list(_MEANS)]


def effort_of(effort: pd.DataFrame, years: pd.Series) -> pd.Series:
    """The effort of each of these years."""
    if not {"year", "effort"} <= set(effort.columns):
        raise InputError("The table of effort needs the columns year and effort.")
    refuse(_year_faults(effort, "effort"))
    values = effort.set_index("year")["effort"].reindex(years).astype(float)
    faults = []
    if values.isna().any():
        faults.append(
            f"The effort has a gap: there is none for {some(values.index[values.isna()])}. Each "
            "year's effort acts on the later mean lengths, so give one for every year from "
            f"{years.min()} to {years.max()}. Total catch over a CPUE will do."
        )
    if (wrong := (values < 0) | np.isinf(values)).any():
        faults.append(f"The effort of {some(values.index[wrong])} is negative or infinite.")
    elif (values == 0).all():
        faults.append("The effort is 0 in every year. Give the effort, or leave the table out.")
    refuse(faults)
    return values.reset_index(drop=True)


def _aliases_of_mean() -> dict[str, str]:
    return {alias: name for alias, name in _ALIASES.items() if name == "mean_length"}


def _year_faults(table: pd.DataFrame, what: str) -> Iterator[str]:
    if len(twice := table["year"][table["year"].duplicated()]):
        yield f"The table of {what} has {some(twice.unique())} twice. Give one row for each year."
    if table["year"].max() - table["year"].min() > 500:
        yield (
            f"The table of {what} runs from {table['year'].min()} to {table['year'].max()}. "
            "Look for a mistyped year."
        )
