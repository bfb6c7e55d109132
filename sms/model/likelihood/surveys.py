"""The likelihood of the survey indices."""

import numpy as np
import pandas as pd

from sms.inference.graph import Floats, Quantity
from sms.model.frame import Flags, Frame, Positions, group_of
from sms.model.likelihood.terms import Likelihood, Residuals, VarianceRule, add_normal
from sms.model.parameters import Parameters
from sms.model.process.population import Population, survive


class SurveyRows:
    """The rows of the ``surveys`` table, placed in the model."""

    def __init__(self, frame: Frame) -> None:
        self.table = table = frame.run.tables["surveys"]
        fleets = frame.options.fleets
        self.fleet: Positions = np.zeros(len(table), np.intp)
        rows = table.groupby(["species", "fleet"]).indices
        for i, fleet in enumerate(fleets):
            self.fleet[rows.get((fleet.species, fleet.name), [])] = i
        self.quarter = np.array([fleet.quarter for fleet in fleets], int)[self.fleet]
        self.start = np.array([fleet.start for fleet in fleets], float)[self.fleet]
        self.duration = np.array([fleet.end for fleet in fleets], float)[self.fleet] - self.start
        self.season = frame.season_of(table.assign(quarter=self.quarter))
        self.species = frame.run.positions("surveys", "species")
        self.age = frame.run.positions("surveys", "age")

        # A survey at the very start of the season after the last sees only survivors.
        cell = self.quarter - 1, self.species, self.age
        is_recruit = (self.age == 0) & (self.quarter == frame.options.recruitment_quarter)
        instant = (self.start == 0) & (self.duration == 0) & ~is_recruit
        timely = (self.season < frame.seasons) | ((self.season == frame.seasons) & instant)
        self.placed: Flags = timely & (self.season >= 0) & frame.exists[cell] & (self.age >= 0)

        self.effort = table["effort"].to_numpy(float)
        self.is_zero: Flags = (table["value"].to_numpy() == 0) & (self.effort > 0) & self.placed
        value = table["value"].to_numpy(float)
        if not frame.corrects("survey-zeros"):
            value = np.where(
                value == 0, self._stand_ins(value, len(fleets), len(frame.ages)), value
            )
        self.is_given: Flags = (value > 0) & np.isfinite(value) & (self.effort > 0)
        self.used: Flags = self.placed & self.is_given
        self.index: Floats = value[self.used] / self.effort[self.used]

    def _stand_ins(self, value: Floats, fleets: int, ages: int) -> Floats:
        """For each row, the fleet's smallest positive value at that age or a younger one."""
        smallest, positive = np.full((fleets, ages), np.inf), value > 0
        np.minimum.at(smallest, (self.fleet[positive], self.age[positive]), value[positive])
        return np.asarray(np.minimum.accumulate(smallest, axis=1)[self.fleet, self.age])


def _abundance(population: Population, rows: SurveyRows) -> Quantity:
    """The mean abundance over each survey's part of the season."""
    used = rows.used
    cell = rows.season[used], rows.species[used], rows.age[used]
    start, duration = rows.start[used], rows.duration[used]
    seen = population.n[cell]

    def thinned(which: Flags, time: Floats) -> tuple[Quantity, Quantity]:
        own = tuple(axis[which] for axis in cell)
        rate = (population.f[own] + population.lethal_m2[own]) * time[which]
        given = population.dynamics.given_m[own] * time[which]
        return survive(seen[which], rate, seen.graph.zeros(len(rate)), given)

    whole = duration == 1
    seen[whole] = population.n_mean[tuple(axis[whole] for axis in cell)]
    seen[start > 0] = thinned(start > 0, start)[0]
    partial = (duration > 0) & ~whole
    seen[partial] = thinned(partial, duration)[1]
    return seen


def add_surveys(likelihood: Likelihood, population: Population, parameters: Parameters) -> None:
    """Add ln I ~ N(ln(k * N), σ²), with k by fleet and age, and σ² by fleet and age group."""
    frame, graph = population.frame, parameters.graph
    options, rows = frame.options, SurveyRows(frame)
    if not rows.used.any():
        return
    fleet_of, ages = rows.fleet[rows.used], frame.ages[rows.age[rows.used]]
    catchability, abundance = graph.zeros(len(ages)), _abundance(population, rows)
    group, groups = np.zeros(len(ages), int), 0
    for i, fleet in enumerate(options.fleets):
        own, who = fleet_of == i, (fleet.species, fleet.name)
        position = np.minimum(ages[own], fleet.last_catchability_age) - fleet.first_age
        catchability[own] = parameters("qq_ini", *who)[position]
        group[own] = groups + group_of(ages[own], fleet.variance_ages)
        groups += len(fleet.variance_ages)
        if fleet.last_power_age is not None:
            own &= ages <= fleet.last_power_age
            power = parameters("qq_power_ini", *who)[ages[own] - fleet.first_age]
            abundance[own] = (power * abundance[own].log()).exp()
            if options.sms_version >= 2020:  # since then, `qq_ini` is a logarithm at these ages
                catchability[own] = catchability[own].exp()

    present, first, group = np.unique(group, return_index=True, return_inverse=True)
    variances = parameters("qq_s2_ini")
    rule = VarianceRule(
        options.survey_variance,
        options.min_survey_cv**2,
        variances[present] if len(variances) else variances,
        counts_twice=not frame.corrects("survey-double-count"),
    )
    labels = rows.table.loc[rows.used, ["species", "fleet", "year", "age"]].reset_index(drop=True)
    labels = labels.assign(quarter=pd.array(rows.quarter[rows.used], "Int64"), observed=rows.index)
    species = rows.species[rows.used][first]
    weight = frame.by_species(lambda s: s.stock.survey_weight * s.stock.selected if s.stock else 0)
    residuals = Residuals.of_product(rows.index, catchability, abundance, group)
    add_normal(likelihood, "survey", labels, residuals, rule, species, weight[species])
