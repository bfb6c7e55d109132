"""The tables of a run: their key columns and value columns.

A table has a row for each cell that exists and none for padding. A value that does not apply
to a row, or that the run's options do not use, is NaN; a table that is not used is empty.
"""

from typing import NamedTuple


class Table(NamedTuple):
    """The columns of one long table. No two rows have the same keys."""

    keys: tuple[str, ...]
    values: tuple[str, ...]


CELL = ("species", "year", "quarter", "age")
SAMPLE = ("area", "predator", "year", "quarter", "size_class")
TEXT_KEYS = frozenset({"area", "species", "predator", "prey", "fleet"})  # other keys are integers

_LENGTH_KEY = Table(("area", *CELL, "length_class"), ("proportion", "length"))

# Values are floats. Flags (open, used, present, included) are 0 or 1.
SCHEMA = {
    # `abundance` and `abundance_observed` are for other predators; 0 is absent.
    "biology": Table(
        CELL, ("weight", "maturity", "m", "m1", "share_in_area", "abundance", "abundance_observed")
    ),
    # As reported. An annual catch may stand in any season, also before recruitment.
    "catches": Table(CELL, ("number", "weight", "proportion_landed")),
    "seasons": Table(("species", "year", "quarter"), ("open", "effort")),
    "fished_ages": Table(("species", "quarter", "age"), ("open",)),
    # For annual catches. The age and the year are the first of their groups, as in the options.
    "season_effects": Table(("species", "age", "year", "quarter"), ("value",)),
    "recruitment": Table(("species", "year"), ("used", "known")),
    "temperature": Table(("year",), ("value",)),
    "other_catches": Table(("species", "year"), ("weight",)),
    # The index is value / effort. NaN is missing, and zero is not.
    "surveys": Table(("species", "fleet", "year", "age"), ("value", "effort")),
    "feeding": Table(("area", *CELL), ("length", "ration", "distribution")),
    "predators": Table(("area", "predator"), ("other_food", "present")),
    "rations": Table(("area", "predator", "quarter"), ("factor", "exponent")),
    # Either a fixed `value` or the number, from 1, of the `parameter` that estimates it.
    "overlap": Table(("area", "predator", "quarter", "prey"), ("value", "parameter")),
    "yearly_overlap": Table(("area", "predator", "year", "quarter", "prey"), ("value",)),
    "size_ranges": Table(
        ("predator", "prey"), ("lower_intercept", "lower_slope", "upper_intercept", "upper_slope")
    ),
    # `precision` is the given Dirichlet alpha0; `label` is the size class's nominal length.
    "samples": Table(SAMPLE, ("length", "label", "included", "precision")),
    # Other food is the prey OTHER_FOOD, in length class 0.
    "stomachs": Table(
        (*SAMPLE, "prey", "length_class"), ("share", "type", "weight", "length", "count", "hauls")
    ),
    "stomach_keys": _LENGTH_KEY,
    "length_keys": _LENGTH_KEY,
}

FORECAST_YEARS = 2  # `biology` may have weights and maturity for this many years after the last

# Rows are sorted by their keys, but these tables follow the trees of the original's files.
_SEASON = ("year", "quarter", "area")
TREE_ORDER = {
    "samples": (*_SEASON, "predator", "size_class"),
    "stomachs": (*_SEASON, "predator", "size_class", "prey", "length_class"),
    "stomach_keys": (*_SEASON, "species", "age", "length_class"),
    "length_keys": (*_SEASON, "species", "age", "length_class"),
}

# The value that a column has throughout if it is left out.
NEUTRAL = {
    "biology": {"share_in_area": 1.0},
    "catches": {"proportion_landed": 1.0},
    "seasons": {"open": 1.0},
    "fished_ages": {"open": 1.0},
    "recruitment": {"used": 1.0},
    "surveys": {"effort": 1.0},
    "feeding": {"distribution": 1.0},
    "predators": {"present": 1.0},
    "overlap": {"value": 1.0},
    "samples": {"included": 1.0},
    "stomachs": {"type": 1.0, "count": 0.0},
}
FLAGS = frozenset({"open", "used", "present", "included"})
