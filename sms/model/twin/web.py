"""Who can eat whom, and what the stomachs held. Nothing here depends on a parameter."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from sms.model.inputs.options import OTHER_FOOD, Feeding, Options
from sms.model.inputs.run import Run
from sms.model.inputs.schema import CELL, SAMPLE
from sms.model.twin.blocks import Flags, Floats, Ints

WIDEST_LOWER_LIMIT = 5000.0  # the lower edge of a size window is never above this ratio


class Eaters(NamedTuple):
    """Predators of one size each, with the place and time as positions."""

    area: Ints
    species: Ints
    quarter: Ints
    size: Floats


class Encounters(NamedTuple):
    """Pairs of an eater and a prey that it can eat."""

    eater: Ints  # position among the eaters
    prey: Ints  # species
    prey_size: Floats
    yearly_overlap: Floats


class Key(NamedTuple):
    """The rows of an age-length key. The rows of one age share a group."""

    species: Ints
    group: Ints
    proportion: Floats
    length: Floats


@dataclass(frozen=True)
class Web:
    """What the stomachs and the input tables say about each predator and prey."""

    linked: Flags  # [area, predator, prey]
    min_ratio: Floats  # r⁻ [predator, prey]
    max_ratio: Floats  # r⁺
    reference_size: Floats  # w° [predator]
    other_food: Floats  # [area, predator]
    overlap: Floats  # [area, predator, quarter, prey]; other food is the last prey
    overlap_parameter: Ints  # from 1; 0 where the overlap is fixed
    yearly_overlap: Floats  # [area, predator, data year, quarter, prey]


def setting(options: Options, name: str) -> np.ndarray:
    """One feeding setting by species. Those that are not predators have the default."""
    return np.array([getattr(s.feeding or Feeding(), name) for s in options.species])


def weight_at(options: Options, species: Ints, length: Floats) -> Floats:
    """g(L) = a · Lᵇ, and 0 where there is no length."""
    a, b = np.array([s.length_weight for s in options.species])[species].T
    return np.asarray(a * length.clip(min=0) ** b)


def with_positions(run: Run, table: str, **keys: str) -> pd.DataFrame:
    """A table with added columns that hold the positions of some keys."""
    return run.tables[table].assign(**{new: run.positions(table, k) for new, k in keys.items()})


def key_of(rows: pd.DataFrame) -> Key:
    """The rows of a key table, which must have species positions in ``s``."""
    group = np.asarray(rows.groupby(["area", *CELL]).ngroup(), np.intp)
    return Key(
        rows["s"].to_numpy(), group, rows["proportion"].to_numpy(), rows["length"].to_numpy()
    )


def stomach_cells(run: Run) -> pd.DataFrame:
    """The stomach cells with their sample's columns, their sizes, and whether they are kept."""
    options = run.options
    samples = with_positions(run, "samples", d="area", p="predator", y="year", q="quarter")
    samples = samples.rename(columns={"length": "predator_length"})
    cells = with_positions(run, "stomachs", s="prey").merge(samples, on=list(SAMPLE))
    fish = (cells["prey"] != OTHER_FOOD).to_numpy()
    p, s = cells["p"].to_numpy(), np.where(fish, cells["s"], 0)
    size, prey_size, mass = cells["predator_length"].to_numpy(), cells["length"], cells["weight"]
    if options.size_model != 1:
        if options.size_model in (3, 4, 6):
            mass = pd.Series(weight_at(options, s, cells["length"].to_numpy()))
        size, prey_size = weight_at(options, p, size), mass
    valid = fish & (cells["share"] >= setting(options, "min_share")[p])
    valid &= cells["type"] <= setting(options, "max_record_type")[p]
    small_enough = prey_size / size <= setting(options, "max_prey_size_ratio")[p]
    return cells.assign(
        fish=fish,
        predator_size=size,
        prey_size=prey_size,
        mass=mass,
        valid=valid,
        kept=~fish | (valid & small_enough),
    )


def prepare_web(run: Run, cells: pd.DataFrame) -> Web:
    """Links, size windows and reference sizes come from all samples, included or not."""
    options, count = run.options, len(run.options.species)
    fish, valid = cells[cells["fish"]], cells[cells["valid"]]
    linked = np.zeros((len(options.areas), count, count), bool)
    linked[fish["d"], fish["p"], fish["s"]] = True

    pair = valid["p"].to_numpy(), valid["s"].to_numpy()
    ratio = (valid["predator_size"] / valid["prey_size"]).to_numpy()
    min_ratio, max_ratio = np.full((count, count), WIDEST_LOWER_LIMIT), np.zeros((count, count))
    np.minimum.at(min_ratio, pair, ratio)
    np.maximum.at(max_ratio, pair, ratio)
    min_ratio = np.maximum(min_ratio, 1 / setting(options, "max_prey_size_ratio")[:, None])

    shortest = cells.groupby("p")["predator_length"].min().reindex(range(count), fill_value=1)
    reference_size = np.floor(shortest.to_numpy())
    if options.size_model != 1:
        reference_size = weight_at(options, np.arange(count), reference_size)

    yearly_overlap = run.array("yearly_overlap", "value")
    return Web(
        linked=linked,
        min_ratio=min_ratio,
        max_ratio=max_ratio,
        reference_size=reference_size,
        other_food=run.array("predators", "other_food"),
        overlap=run.array("overlap", "value"),
        overlap_parameter=np.nan_to_num(run.array("overlap", "parameter")).astype(np.intp),
        yearly_overlap=yearly_overlap if options.yearly_overlap else np.ones_like(yearly_overlap),
    )
