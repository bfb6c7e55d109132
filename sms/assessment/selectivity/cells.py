"""The inputs as arrays over the model's years and ages, and the observations as positions."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sms.assessment.selectivity.inputs import Inputs
from sms.inference.problem import Flags, Floats

YEARS_IN_MEAN = 3  # of the biology, for the year after the last catch


@dataclass(frozen=True, eq=False)
class Observations:
    """The positive catches or indices. Those of a group share a variance and a catchability."""

    rows: pd.DataFrame  # survey, year, age, observed
    at: tuple[NDArray[np.intp], NDArray[np.intp]]  # the positions of each year and age
    log_value: Floats
    timing: Floats
    group: NDArray[np.intp]
    groups: pd.DataFrame  # survey and age
    zeros: int  # how many were left out


class Cells:
    """What the posterior is built from. Two-dimensional arrays are over (year, age)."""

    def __init__(self, inputs: Inputs) -> None:
        self.settings = settings = inputs.settings
        self.years, self.ages = np.array(inputs.model_years), np.array(inputs.ages)
        self.grid = {
            "year": np.repeat(self.years, len(self.ages)),
            "age": np.tile(self.ages, len(self.years)),
        }
        self.fished = np.isin(self.years, inputs.catch_years)
        self.misreported = np.isin(self.years, settings.misreported_years) & self.fished
        self.base_year, self.last_year = inputs.base_year, inputs.catch_years[-1]
        first, last = inputs.mean_f_ages
        self.in_mean_f = (self.ages >= first) & (self.ages <= last)
        self.mortality = self._extended(inputs.natural_mortality)
        self.spawning_weight = self._extended(inputs.weights) * self._extended(inputs.maturity)

        caught = inputs.catches.loc[list(inputs.catch_years), self.ages].rename_axis("year")
        long = caught.reset_index().melt("year", var_name="age", value_name="observed")
        self.catches = self._observations(long.assign(survey="", timing=0.0))
        self.surveys = self._observations(inputs.surveys.rename(columns={"index": "observed"}))

        # Cohorts count from the oldest fish of the first year.
        self.cohort = np.arange(len(self.years))[:, None] + np.arange(len(self.ages))[::-1]
        observed = [self.cohort[self.catches.at], self.cohort[self.surveys.at]]
        self.known_cohorts = np.isin(np.arange(self.cohort.max() + 1), np.concatenate(observed))
        self.cohort_guess = self._rough_sizes(caught.fillna(0.0).to_numpy(float))

    def free_ages(self, case: str) -> Flags:
        """The ages whose selectivity is estimated."""
        settings = self.settings
        free = self.ages != settings.reference_age
        if case == "flat":
            start = settings.flat_from
            free &= self.ages < (settings.reference_age if start is None else start)
        return np.asarray(free)

    def _extended(self, table: pd.DataFrame) -> Floats:
        values = table.reindex(index=self.years, columns=self.ages).to_numpy(float, copy=True)
        recent = values[self.fished][-YEARS_IN_MEAN:].mean(axis=0)
        return np.where(np.isnan(values), recent, values)  # only the extra year can have gaps

    def _observations(self, table: pd.DataFrame) -> Observations:
        table = table[table["year"].isin(self.years) & table["age"].isin(self.ages)]
        rows = table[table["observed"] > 0].astype({"age": int})
        rows = rows.sort_values(["survey", "year", "age"], ignore_index=True)
        grouped = rows.groupby(["survey", "age"])
        return Observations(
            rows=rows[["survey", "year", "age", "observed"]],
            at=(rows["year"].to_numpy() - self.years[0], rows["age"].to_numpy() - self.ages[0]),
            log_value=np.log(rows["observed"].to_numpy(float)),
            timing=rows["timing"].to_numpy(float),
            group=np.asarray(grouped.ngroup(), np.intp),
            groups=grouped.size().index.to_frame(index=False),
            zeros=int((table["observed"] == 0).sum()),
        )

    def _rough_sizes(self, caught: Floats) -> Floats:
        """ln N of each cohort as it enters, if the fishery takes a third of an average one."""
        still_to_catch = np.cumsum(caught.mean(axis=0)[::-1])  # from the oldest age down
        entry_age = np.minimum(np.arange(len(self.known_cohorts)), len(self.ages) - 1)
        return np.asarray(np.log(3 * still_to_catch[entry_age]))
