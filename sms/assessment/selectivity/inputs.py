"""The data and settings of the random-walk selectivity model."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from sms.errors import InputError
from sms.faults import announce, first_few, refuse
from sms.io.settings import conform
from sms.mortality import Handover

FEWEST_YEARS, FEWEST_AGES = 6, 3
_SHOWN = 4  # cells named in one message


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The choices of an assessment. A pair is a first and a last value, both included."""

    name: str = "Stock"
    years: tuple[int, int] | None = None  # of catches; by default all
    ages: tuple[int, int] | None = None  # by default all but a plus group
    reference_age: int = 4  # its selectivity is 1
    flat_from: int | None = None  # in the flat case; by default the reference age
    misreported_years: tuple[int, ...] = ()  # each has a reported share of its own
    mean_f_ages: tuple[int, int] | None = None  # by default all but the youngest and oldest
    limit_year: int | None = None  # its SSB is B_lim
    log_n_range: tuple[float, float] = (3.0, 20.0)  # of the uniform priors; N is in thousands
    log_q_range: tuple[float, float] = (-20.0, 3.0)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Inputs:
    """Validated data. The first four tables have years in rows and true ages in columns.

    `surveys` has the columns survey, year, age, index and timing (a fraction of the year).
    `effort` is indexed by year, with a column for each fleet.
    """

    catches: pd.DataFrame  # thousands
    weights: pd.DataFrame  # kg, in the stock
    maturity: pd.DataFrame
    natural_mortality: pd.DataFrame
    surveys: pd.DataFrame
    effort: pd.DataFrame = field(default_factory=pd.DataFrame)
    settings: Settings = field(default_factory=Settings)
    checksums: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "settings", conform(self.settings, Settings, "Settings"))
        if self.catches.empty:
            raise InputError("The catches have no years or no true ages. Fill in the table.")
        faults = list(self._extent_faults())
        refuse(faults or [*self._setting_faults(), *self._data_faults()])

    @property
    def catch_years(self) -> range:
        return _span(self.settings.years, self.catches.index)

    @property
    def model_years(self) -> range:
        """The years of the catches, and the next one if a survey has reached it."""
        years, seen = self.catch_years, self._positive_indices()
        return range(years.start, years.stop + bool((seen["year"] == years.stop).any()))

    @property
    def ages(self) -> range:
        return _span(self.settings.ages, self.catches.columns)

    @property
    def mean_f_ages(self) -> tuple[int, int]:
        return self.settings.mean_f_ages or (self.ages[1], self.ages[-2])

    @property
    def base_year(self) -> int:
        """The year that SSB is compared with: that of B_lim, or else the first."""
        return self.settings.limit_year or self.catch_years[0]

    def with_settings(self, **changes: Any) -> "Inputs":
        """The same data with other `Settings`."""
        return replace(self, settings=conform(vars(self.settings) | changes, Settings, "Settings"))

    def with_mortality(self, table: pd.DataFrame) -> "Inputs":
        """The same data with another M, such as ``fit.natural_mortality("Cod")``.

        Years and older ages that it lacks take the nearest values, and a warning names them.
        """
        table, notices = Handover()._apply(table, self.catch_years, self.ages)
        announce(notices)
        return replace(self, natural_mortality=table)

    def _peeled(self, years: int) -> "Inputs":
        """The data as they were some years earlier, at the same time of year."""
        last, surveys = self.catch_years[-1], self.surveys
        if len(self.catch_years) - years < FEWEST_YEARS:
            raise InputError(
                f"The catches cover {len(self.catch_years)} years, and a peel needs at least "
                f"{FEWEST_YEARS}. Ask for at most {len(self.catch_years) - FEWEST_YEARS} peels."
            )
        latest = surveys.loc[surveys["year"] == last + 1, "timing"].max()  # NaN if there is none
        last -= years
        early = (surveys["year"] == last + 1) & (surveys["timing"] <= latest)
        limit = self.settings.limit_year
        settings = replace(
            self.settings,
            years=(self.catch_years[0], last),
            misreported_years=tuple(y for y in self.settings.misreported_years if y <= last),
            limit_year=limit if limit is not None and limit <= last else None,
        )
        tables = {name: table[table.index <= last] for name, table in self._by_age().items()}
        surveys = surveys[(surveys["year"] <= last) | early]
        return replace(self, settings=settings, surveys=surveys, **tables)  # type: ignore[arg-type]

    def __repr__(self) -> str:
        years, ages = self.catch_years, self.ages
        return (
            f"{self.settings.name}: catches of {years[0]}-{years[-1]} at ages {ages[0]}-"
            f"{ages[-1]}, and {self.surveys['survey'].nunique()} surveys"
        )

    def _by_age(self) -> dict[str, pd.DataFrame]:
        names = "catches", "weights", "maturity", "natural_mortality"
        return {name: getattr(self, name) for name in names}

    def _positive_indices(self) -> pd.DataFrame:
        return self.surveys[self.surveys["age"].isin(self.ages) & (self.surveys["index"] > 0)]

    def _extent_faults(self) -> Iterator[str]:
        for name, table in self._by_age().items():
            if not (table.index.is_unique and table.columns.is_unique):
                yield f"{name}: a year or an age appears twice. Give each once."
        if lacking := {"survey", "year", "age", "index", "timing"} - set(self.surveys.columns):
            yield f"surveys: add the columns {', '.join(sorted(lacking))}."
        for what, span, present, fewest in (
            ("years", self.catch_years, self.catches.index.to_numpy(int), FEWEST_YEARS),
            ("ages", self.ages, self.catches.columns.to_numpy(int), FEWEST_AGES),
        ):
            if len(span) < fewest:
                yield f"The model has {len(span)} {what}, and needs at least {fewest}."
            elif span[0] < present.min() or span[-1] > present.max():
                yield (
                    f"The setting {what} asks for {span[0]}-{span[-1]}, but the catches have "
                    f"{present.min()}-{present.max()}. Choose within them; a plus group is no age."
                )
            elif len(span) > 2 * len(present):
                yield (
                    f"The catches have {len(present)} {what}, from {span[0]} to {span[-1]}. "
                    "Correct the one that is mistyped."
                )

    def _setting_faults(self) -> Iterator[str]:
        settings, ages, years = self.settings, self.ages, self.catch_years
        for name, values, span in (
            ("reference_age", [settings.reference_age], ages),
            ("flat_from", [settings.flat_from], ages),
            ("mean_f_ages", self.mean_f_ages, ages),
            ("misreported_years", settings.misreported_years, years),
            ("limit_year", [settings.limit_year], years),
        ):
            if outside := [value for value in values if value is not None and value not in span]:
                yield f"The setting {name} has {outside[0]}. Choose within {span[0]}-{span[-1]}."
        if self.mean_f_ages[0] > self.mean_f_ages[1]:
            yield "The setting mean_f_ages falls. Give the younger age first."
        if settings.flat_from is not None and settings.flat_from > settings.reference_age:
            yield (
                f"Selectivity is to be flat from age {settings.flat_from}, past the reference "
                f"age {settings.reference_age}. Make the reference age one of the flat ones."
            )
        if set(years) <= set(settings.misreported_years):
            yield "Every year is misreported, so nothing sets the stock's size. Trust some years."
        for name in ("log_n_range", "log_q_range"):
            low, high = getattr(settings, name)
            if not -50 <= low < high <= 50:
                yield f"The setting {name} is {low} to {high}. Give a rising pair within ±50."

    def _data_faults(self) -> Iterator[str]:
        limits = {"maturity": 1.0, "natural_mortality": 10.0}
        for name, table in self._by_age().items():
            cells = table.reindex(index=self.model_years, columns=self.ages).astype(float)
            fished, upper = cells.loc[list(self.catch_years)], limits.get(name, np.inf)
            if name != "catches" and (gaps := _cells(fished.isna())):
                yield f"{name}: no value for {gaps}. Fill it in, or set the years and ages."
            if wrong := _cells((cells < 0) | (cells > upper) | np.isinf(cells)):
                allowed = f"from 0 to {upper:g}" if name in limits else "from 0 up"
                yield f"{name}: an impossible value for {wrong}. Give numbers {allowed}."
            if name == "catches":
                if absent := [year for year in self.catch_years if year not in table.index]:
                    yield f"catches: no row for {absent[0]}. Add it, with NA where unknown."
                for age in fished.columns[(fished > 0).sum() < 2]:
                    yield f"catches: age {age} has under two positive values. Set other ages."
        yield from self._survey_faults()
        if not self.effort.index.is_unique:
            yield "effort: a year appears twice. Give each once."
        for fleet in self.effort.columns[((self.effort < 0) | (self.effort == np.inf)).any()]:
            yield f"effort: {fleet} is negative or infinite. Write NA where it is unknown."

    def _survey_faults(self) -> Iterator[str]:
        table = self.surveys
        for wrong, text in (
            (table["survey"].isna(), "no survey is named. Name it"),
            (table.duplicated(["survey", "year", "age"]), "it is given twice. Keep one"),
            (
                (table["index"] < 0) | np.isinf(table["index"]),
                "the index is negative or infinite. Write NA for a missing one",
            ),
            (
                ~table["timing"].between(0, 1) & table["index"].notna(),
                "the timing is not a fraction of the year. Give a number from 0 to 1",
            ),
        ):
            for row in table[wrong].head(_SHOWN).itertuples():
                yield f"surveys, {row.survey}, year {row.year}, age {row.age}: {text}."
        if not self._positive_indices()["year"].isin(self.catch_years).any():
            yield "surveys: no positive index lies within the model's years and ages. Add a survey."


def _span(ends: tuple[int, int] | None, labels: pd.Index) -> range:
    first, last = ends or (labels.min(), labels.max())
    return range(int(first), int(last) + 1)


def _cells(flags: pd.DataFrame) -> str:
    """The first few flagged cells in words, or nothing."""
    found = [f"age {flags.columns[a]} in {flags.index[y]}" for y, a in np.argwhere(flags)]
    return first_few(found, _SHOWN)
