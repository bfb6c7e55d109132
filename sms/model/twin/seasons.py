"""The size classes of each season and the pairs that meet. Nothing here depends on a parameter.

A *class* is a part of an age group in one area with one size. Without length keys and with one
area, it is the whole age group.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sms.model.inputs.run import Run
from sms.model.twin.blocks import Flags, Floats, Ints
from sms.model.twin.sea import Sea, by_model_year
from sms.model.twin.web import (
    Eaters,
    Encounters,
    Key,
    Web,
    key_of,
    setting,
    weight_at,
    with_positions,
)

RANGE_LINES = ("lower_intercept", "lower_slope", "upper_intercept", "upper_slope")


@dataclass(frozen=True)
class Season:
    """One season's classes, and the pairs among them. Every class is listed as an eater."""

    classes: Eaters
    age: Ints
    share: Floats  # of its age group's numbers, before the length key
    key: Key | None
    mass: Floats
    ration: Floats
    pairs: Encounters
    eaten: Ints  # the class of each pair's prey


def prepare_seasons(run: Run, sea: Sea, web: Web) -> dict[tuple[int, int], Season]:
    """Every modelled season, by the positions of its year and quarter."""
    options = run.options
    classes = _classes(run, sea)
    lines = np.array([run.array("size_ranges", line) for line in RANGE_LINES])
    present = run.array("predators", "present") != 0
    seasons = {}
    for _, rows in classes.groupby(["y", "q"]):
        y, d, s, q, a = (rows[column].to_numpy() for column in "ydsqa")
        eaters = Eaters(d, s, q, rows["size"].to_numpy())
        feeds = present[d, s] & ((sea.abundance[s, y, q, a] > 0) | rows["assessed"].to_numpy())
        i, j = np.nonzero(feeds[:, None] & _can_eat(run, web, lines, eaters))
        data_year = y[i] + options.model_years[0] - options.first_year
        overlap = web.yearly_overlap[d[i], s[i], data_year, q[i], s[j]]
        seasons[int(y[0]), int(q[0])] = Season(
            classes=eaters,
            age=a,
            share=rows["share"].to_numpy(),
            key=key_of(rows) if options.length_keys else None,
            mass=rows["mass"].to_numpy(),
            ration=rows["ration"].to_numpy(),
            pairs=Encounters(i, s[j], eaters.size[j], overlap),
            eaten=j,
        )
    return seasons


def _can_eat(run: Run, web: Web, lines: Floats, classes: Eaters) -> Flags:
    """[predator class, prey class]: linked, in one area, and of sizes that fit."""
    area, predator, w = classes.area[:, None], classes.species[:, None], classes.size[:, None]
    prey, ratio = classes.species, w / classes.size
    in_window = (web.min_ratio[predator, prey] <= ratio) & (ratio <= web.max_ratio[predator, prey])
    u = lines[:, predator, prey]
    in_range = (u[0] + u[1] * np.log(w) <= np.log(ratio)) & (
        np.log(ratio) <= u[2] + u[3] * np.log(w)
    )
    uses_range = setting(run.options, "size_preference")[predator] == "uniform-range"
    return np.asarray(
        (area == classes.area)
        & web.linked[area, predator, prey]
        & np.where(uses_range, in_range, in_window)
        & (w * setting(run.options, "max_prey_size_ratio")[predator] >= classes.size)
    )


def _classes(run: Run, sea: Sea) -> pd.DataFrame:
    """One row for each class that has a size."""
    options = run.options
    everywhere = np.broadcast_to(sea.exists, (len(options.areas), *sea.exists.shape))
    rows = pd.DataFrame(np.argwhere(everywhere), columns=list("dsyqa"))
    if options.length_keys:
        rows = _split_by_length(run, rows)
    d, s, y, q, a = (rows[column].to_numpy() for column in "dsyqa")
    assessed = np.array([species.stock is not None for species in options.species])[s]

    weight = sea.weight[s, y, q, a]
    length = by_model_year(run, "feeding", "length", axis=2)[d, s, y, q, a]
    size = mass = weight
    if options.length_keys:
        size = mass = weight_at(options, s, rows["length"].to_numpy())
    elif options.size_model == 4:
        size = mass = weight_at(options, s, length)
    elif options.size_model == 1:
        size = length

    if options.ration == "given":
        ration = by_model_year(run, "feeding", "ration", axis=2)[d, s, y, q, a]
    else:  # R = factor · weight^exponent
        body = weight if options.ration == "from-weight" else weight_at(options, s, length)
        if options.length_keys and assessed.all():  # else the original uses the age's ration
            body = mass
        factor, exponent = (run.array("rations", c)[d, s, q] for c in ("factor", "exponent"))
        ration = np.nan_to_num(factor * np.where(body > 0, body, np.nan) ** exponent)

    if len(options.areas) > 1:
        spread = by_model_year(run, "feeding", "distribution", axis=2)
        share = spread[d, s, y, q, a] / spread.sum(axis=0)[s, y, q, a]
    else:
        share = np.where(assessed, sea.share_in_area[s, y, q, a], 1.0)
    rows = rows.assign(assessed=assessed, size=size, mass=mass, ration=ration, share=share)
    return rows[size > 0]


def _split_by_length(run: Run, ages: pd.DataFrame) -> pd.DataFrame:
    """Each year uses the latest key that is not after it."""
    keys = with_positions(run, "length_keys", d="area", s="species", q="quarter", a="age")
    key_years = np.unique(keys["year"])
    years = np.array(run.options.model_years)[ages["y"]]
    latest = key_years[np.searchsorted(key_years, years, side="right") - 1]
    return ages.assign(year=latest).merge(keys, on=["d", "s", "year", "q", "a"])
