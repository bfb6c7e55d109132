"""Checks that catches, effort, closed seasons and surveys agree with each other."""

from collections.abc import Mapping

import numpy as np

from sms.model.inputs.cells import Grid, Mask, SeasonGroup, season_groups
from sms.model.inputs.checks.rows import Rows
from sms.model.inputs.options import Options


def check_fishing(options: Options, tables: Mapping[str, Rows]) -> None:
    """Report what would leave a catch without a finite likelihood."""
    catches, seasons = tables["catches"], tables["seasons"]
    open_ages = tables["fished_ages"].dense("open") > 0
    groups = list(season_groups(options, open_ages))
    for name, age in dict.fromkeys((g.species, g.age) for g in groups if not g.last):
        tables["fished_ages"].fault(
            "open",
            f"no season is open for {name} at age {age}, which starts a group of the season "
            "effect. Open one, or change the groups",
        )
    _check_season_effects(options, tables["season_effects"], groups)

    grid, number = Grid(options, "catches"), catches.dense("number")
    is_open = (seasons.dense("open") > 0)[..., None] & _fitted(grid)
    has_f = is_open & _has_season_effect(options, open_ages, groups)[:, None]
    if any(stock.effort for _, _, stock in options.stocks):
        has_f &= (seasons.dense("effort") > 0)[..., None]
        _check_effort(options, seasons)
    annual = grid.annual & (options.quarters > 1)
    observed = is_open & open_ages[:, None] & _in_likelihood(grid) & ~annual
    floor = np.array([s.stock.min_catch if s.stock else 0 for s in options.species])
    used = np.where(number > 0, number, floor[:, None, None, None]) > 1

    def refuse(wrong: Mask, problem: str) -> None:
        keys = catches.keys
        where = (keys["year"] - options.first_year, keys["quarter"] - 1)
        at = np.broadcast_to(wrong, grid.shape)[
            keys["species"], *where, keys["age"] - options.first_age
        ]
        catches.refuse(at, "number", problem)

    refuse(
        observed & used & ~has_f,
        "F is 0 there: the season has no effort, or is closed for the first age of its group. "
        "Close it for this catch too, or change the groups of the season effect",
    )
    never = (
        observed.any(axis=1)
        & ~((number > 0) & _fitted(grid)).any(axis=1)
        & (floor == 0)[:, None, None]
    )
    refuse(
        never[:, None] & (grid.along("year") == options.model_years.start),
        "this season and age are open and have no catch in any year, for which the original "
        "invents catches. Close them (zero_catch_season_ages.in, or the table fished_ages)",
    )
    expected = annual & _in_likelihood(grid) & has_f.any(axis=2, keepdims=True)
    refuse(
        expected
        & (number.sum(axis=2, keepdims=True) == 0)
        & (grid.along("quarter") == options.quarters),
        "an annual catch must be above 0. Give a small catch, or close the year",
    )
    for s, species, _ in options.stocks:
        if not (number * _fitted(grid))[s].any():
            catches.fault("number", f"{species.name} has no catch in the model years. Give some")


def _fitted(grid: Grid) -> Mask:
    """The seasons that the model runs through."""
    options, year = grid.options, grid.along("year")
    first, last = options.model_years[0], options.model_years[-1]
    ended = (year == last) & (grid.along("quarter") > (options.last_quarter or options.quarters))
    return np.asarray((year >= first) & (year <= last) & ~ended)


def _in_likelihood(grid: Grid) -> Mask:
    """The ages whose catches are fitted."""
    ranges = [
        (max(s.stock.first_fished_age, s.stock.catch_variance_ages[0]), s.stock.last_catch_age)
        if s.stock
        else (0, -1)
        for s in grid.options.species
    ]
    first, last = (grid.along("species", ends) for ends in zip(*ranges, strict=True))
    return (grid.along("age") >= first) & (grid.along("age") <= last)


def _has_season_effect(options: Options, open_ages: Mask, groups: list[SeasonGroup]) -> Mask:
    """Where the season effect is above 0, by species, season and age."""
    positive = np.zeros(open_ages.shape, bool)
    quarters = np.arange(1, options.quarters + 1)
    for group in groups:  # in order of age, so that each group overwrites the younger one
        s, a = options.names.index(group.species), group.age - options.first_age
        fished = (quarters >= group.first) & (quarters <= group.last)
        if not group.stock.annual_catches and options.sms_version >= 2020:
            fished &= open_ages[s, :, a]
        positive[s, :, a:] = fished[:, None]
    return positive


def _check_season_effects(options: Options, effects: Rows, groups: list[SeasonGroup]) -> None:
    names = options.names
    given = set(zip(*(keys.tolist() for keys in effects.keys.values()), strict=True))
    needed = [
        (names.index(group.species), group.age, group.year, quarter)
        for group in groups
        if group.stock.annual_catches
        for quarter in range(group.first, group.last)
    ]
    if missing := [keys for keys in needed if keys not in given]:
        label = effects.label(dict(zip(effects.keys, missing[0], strict=True)))
        effects.fault(
            "value",
            f"annual catches need a season effect for each open season but the last. "
            f"{len(missing)} row(s) are missing, the first for {label}. Add them",
        )
    wanted = set(needed)
    stray = [keys not in wanted for keys in zip(*effects.keys.values(), strict=True)]
    effects.refuse(
        np.array(stray, bool),
        "",
        "no such season effect is fixed: the age and year must start groups of a species with "
        "annual catches, and the season must be open and not the last. Remove the row",
    )


def _check_effort(options: Options, seasons: Rows) -> None:
    effort, years = seasons.dense("effort").sum(axis=2), options.model_years
    for s, species, stock in options.stocks:
        starts = [years.start, *(year for year in stock.year_groups[1:] if year < years.stop)]
        for start, stop in zip(starts, [*starts[1:], years.stop], strict=True):
            if not effort[s, start - options.first_year : stop - options.first_year].any():
                seasons.fault(
                    "effort",
                    f"{species.name} has no effort in the year group from {start}. Give some, or "
                    "remove the group",
                )


def check_surveys(options: Options, surveys: Rows) -> None:
    """Report fleets without rows, and rows outside their fleet's ages."""
    fleet, age = surveys.keys["fleet"], surveys.keys["age"]
    first = np.array([f.first_age for f in options.fleets], np.int64)[fleet]
    last = np.array([f.last_age for f in options.fleets], np.int64)[fleet]
    surveys.refuse(
        (age < first) | (age > last),
        "age",
        lambda row: f"the fleet has ages {first[row]} to {last[row]}. Correct the row or the fleet",
    )
    for position in np.setdiff1d(np.arange(len(options.fleets)), fleet):
        own = options.fleets[position]
        surveys.fault(
            "", f"fleet {own.name!r} of {own.species} has no rows. Add them, or remove the fleet"
        )
