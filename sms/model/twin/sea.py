"""The assessed stocks' data as dense arrays. Nothing here depends on a parameter."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sms.model.inputs.options import Fleet, Options
from sms.model.inputs.run import Run
from sms.model.twin.blocks import Flags, Floats, Ints


@dataclass(frozen=True)
class Survey:
    """The observations of one fleet that enter the likelihood. Years and ages are positions."""

    fleet: Fleet
    species: int
    year: Ints
    age: Ints
    index: Floats


@dataclass(frozen=True)
class Sea:
    """Arrays are [species, model year, quarter, age] unless marked, and 0 where no cell exists."""

    options: Options
    ages: Ints  # [age]
    years: Ints  # [year]
    exists: Flags  # False also after the last season of an incomplete year
    weight: Floats
    maturity: Floats
    m: Floats
    m1: Floats
    share_in_area: Floats
    abundance: Floats  # of other predators
    abundance_observed: Floats
    catch: Floats  # an annual catch stands in the first quarter
    open_season: Flags  # g [species, year, quarter]
    open_age: Flags  # h [species, quarter, age]
    effort: Floats  # [species, year, quarter]
    season_effects: dict[tuple[int, int, int, int], float]  # by species, age, year, quarter
    recruitment_used: Flags  # [species, year]
    known_recruits: Floats  # [species, year]
    has_known_recruits: Flags  # [species]
    temperature: Floats  # [year]
    surveys: list[Survey]


def group_of(members: ArrayLike, firsts: Sequence[int]) -> Ints:
    """The group of each age or year, for groups given by their first members."""
    return np.asarray(np.searchsorted(firsts[1:], members, side="right"))


def by_model_year(run: Run, table: str, column: str, axis: int = 1) -> Floats:
    """A column as a dense array over the model years, with 0 where it has no value."""
    kept = np.array(run.options.model_years) - run.options.first_year
    return np.asarray(np.nan_to_num(run.array(table, column).take(kept, axis=axis)))


def existing_cells(options: Options) -> Flags:
    """[species, quarter, age]: up to the species' last age, the first from recruitment on."""
    last_ages = np.array([species.last_age for species in options.species])
    exists = np.array(options.ages) <= last_ages[:, None, None]
    exists = exists.repeat(options.quarters, axis=1)
    exists[:, : options.recruitment_quarter - 1, 0] = False
    return exists


def prepare_sea(run: Run) -> Sea:
    """Lay out the inputs that every mode needs."""
    options = run.options
    cells = existing_cells(options)
    exists = cells[:, None].repeat(len(options.model_years), axis=1)
    exists[:, -1, options.last_quarter or options.quarters :] = False
    known = np.nan_to_num(run.array("recruitment", "known")) * options.known_recruitment

    def biology(column: str) -> Floats:
        return np.where(exists, by_model_year(run, "biology", column).clip(min=0), 0)

    return Sea(
        options=options,
        ages=np.array(options.ages),
        years=np.array(options.model_years),
        exists=exists,
        weight=biology("weight"),
        maturity=biology("maturity"),
        m=biology("m"),
        m1=biology("m1"),
        share_in_area=biology("share_in_area"),
        abundance=biology("abundance"),
        abundance_observed=biology("abundance_observed"),
        catch=_catches(run, cells),
        open_season=by_model_year(run, "seasons", "open") == 1,
        open_age=_open_ages(run, cells),
        effort=by_model_year(run, "seasons", "effort"),
        season_effects=_season_effects(run),
        recruitment_used=by_model_year(run, "recruitment", "used") == 1,
        known_recruits=by_model_year(run, "recruitment", "known") * options.known_recruitment,
        has_known_recruits=np.any(known > 0, axis=1),
        temperature=by_model_year(run, "temperature", "value", axis=0),
        surveys=[_survey(run, fleet, cells) for fleet in options.fleets],
    )


def _catches(run: Run, cells: Flags) -> Floats:
    reported = by_model_year(run, "catches", "number").clip(min=0)
    catch = np.where(cells[:, None], reported, 0)
    for s, _, stock in run.options.stocks:
        if stock.annual_catches:
            catch[s] = 0
            catch[s, :, 0] = reported[s].sum(axis=1) * cells[s].any(axis=0)
    return catch


def _open_ages(run: Run, cells: Flags) -> Flags:
    is_open: Flags = (run.array("fished_ages", "open") == 1) & cells
    ages = np.array(run.options.ages)
    for s, _, stock in run.options.stocks:
        is_open[s] &= (ages >= stock.first_fished_age) & (ages <= stock.last_catch_age)
    return is_open


def _season_effects(run: Run) -> dict[tuple[int, int, int, int], float]:
    rows = run.tables["season_effects"]
    species = run.positions("season_effects", "species").tolist()
    keys = zip(species, rows["age"], rows["year"], rows["quarter"], strict=True)
    return dict(zip(keys, rows["value"], strict=True))


def _survey(run: Run, fleet: Fleet, cells: Flags) -> Survey:
    options, table = run.options, run.tables["surveys"]
    rows = table[(table["species"] == fleet.species) & (table["fleet"] == fleet.name)]
    value, effort = rows["value"].to_numpy(float, copy=True), rows["effort"].to_numpy(float)
    year = rows["year"].to_numpy(np.intp) - options.model_years[0]
    age = rows["age"].to_numpy(np.intp) - options.first_age
    if "survey-zeros" not in options.corrections:
        # A zero becomes the fleet's smallest positive value at that age or a younger one.
        positive = np.where(value > 0, value, np.inf)
        for i in np.flatnonzero(value == 0):
            value[i] = positive[age <= age[i]].min()
    s = options.names.index(fleet.species)
    used = np.isfinite(value) & (value > 0) & (effort > 0) & _in_period(options, fleet, year, age)
    used &= np.isin(age, np.flatnonzero(cells[s, fleet.quarter - 1]))
    return Survey(fleet, s, year[used], age[used], value[used] / effort[used])


def _in_period(options: Options, fleet: Fleet, year: Ints, age: Ints) -> Flags:
    """Within the modelled seasons, or at the very start of the season that follows them."""
    step = year * options.quarters + fleet.quarter
    last_quarter = options.last_quarter or options.quarters
    last_step = (len(options.model_years) - 1) * options.quarters + last_quarter
    is_survivor = (age > 0) | (fleet.quarter != options.recruitment_quarter)
    follows = (step == last_step + 1) & (fleet.end == 0) & is_survivor
    return np.asarray((year >= 0) & ((step <= last_step) | follows))
