"""The size groups that eat and are eaten: ages, or length classes within ages."""

from dataclasses import dataclass

import numpy as np

from sms.inference.graph import Floats, Quantity
from sms.model.frame import Flags, Frame, Positions
from sms.model.parameters import Parameters
from sms.model.process.keys import key_proportions


@dataclass(frozen=True)
class SizeGroups:
    """Arrays over (season, species, group) in one area, sorted by size, absent groups last."""

    present: Flags
    age: Positions
    fraction: Quantity  # of its age
    size: Floats  # kg, or mm in size model 1; infinite if absent
    mass: Floats  # kg
    ration: Floats  # kg in the season


def rations(frame: Frame, area: int) -> Floats:
    """What one predator eats, over (season, species, age)."""
    if frame.options.ration == "given":
        return np.asarray(frame.cells("feeding", "ration")[area].clip(min=0.0))
    if frame.options.ration == "from-weight":
        return _ration_at(frame, area, frame.cells("biology", "weight"))
    return _ration_at(frame, area, _weight_from_length(frame, area))


def _ration_at(frame: Frame, area: int, weight: Floats) -> Floats:
    factor, exponent = (
        np.nan_to_num(frame.array("rations", column)[area].T[frame.quarter_of, :, None])
        for column in ("factor", "exponent")
    )
    return np.where(weight > 0, factor * np.abs(weight) ** exponent, 0.0)


def _weight_from_length(frame: Frame, area: int) -> Floats:
    species = np.arange(len(frame.names))[:, None]
    return frame.weight_at_length(species, frame.cells("feeding", "length")[area])


def size_groups(frame: Frame, parameters: Parameters, area: int) -> SizeGroups:
    """The groups of one area."""
    groups = _length_classes if frame.options.length_keys else _ages
    age, fraction, size, mass, ration = groups(frame, parameters, area)
    present = np.take_along_axis(frame.exists, age, axis=2) & (size > 0) & ~fraction.is_zero
    size = np.where(present, size, np.inf)
    season, species = np.ogrid[: size.shape[0], : size.shape[1]]
    order = season[..., None], species[..., None], np.argsort(size, axis=2, kind="stable")
    return SizeGroups(
        present[order], age[order], fraction[order], size[order], mass[order], ration[order]
    )


def _ages(
    frame: Frame, parameters: Parameters, area: int
) -> tuple[Positions, Quantity, Floats, Floats, Floats]:
    model = frame.options.size_model
    mass = _weight_from_length(frame, area) if model == 4 else frame.cells("biology", "weight")
    size = frame.cells("feeding", "length")[area] if model == 1 else mass
    age = np.broadcast_to(np.arange(len(frame.ages)), frame.shape)
    return age, parameters.graph.ones(*frame.shape), size, mass, rations(frame, area)


def _length_classes(
    frame: Frame, parameters: Parameters, area: int
) -> tuple[Positions, Quantity, Floats, Floats, Floats]:
    run, key = frame.run, frame.run.tables["length_keys"]
    species, ages = run.positions("length_keys", "species"), run.positions("length_keys", "age")
    rows = np.flatnonzero((run.positions("length_keys", "area") == area) & (ages >= 0))
    key_years, key_year = np.unique(key["year"].to_numpy(), return_inverse=True)
    quarter = key["quarter"].to_numpy() - 1
    group = key.iloc[rows].groupby(["year", "quarter", "species"]).cumcount().to_numpy()

    row_of = np.full((len(key_years), frame.quarters, len(frame.names), group.max() + 1), -1)
    row_of[key_year[rows], quarter[rows], species[rows], group] = rows
    latest = np.searchsorted(key_years, frame.years, side="right") - 1
    row = row_of[latest[frame.year_of], frame.quarter_of]

    proportions = key_proportions(frame, parameters, "length_keys")
    fraction = parameters.graph.where(row >= 0, proportions[row], 0.0)
    mass = frame.weight_at_length(species, key["length"].to_numpy(float))[row]
    age = ages[row].clip(min=0)
    # With any other predator in the run, the original gives every class the ration of its age.
    if frame.options.ration == "given" or not frame.assessed.all():
        return age, fraction, mass, mass, np.take_along_axis(rations(frame, area), age, axis=2)
    return age, fraction, mass, mass, _ration_at(frame, area, mass)
