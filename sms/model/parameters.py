"""The one table that declares the parameters: a row for each number of ``sms.par``.

Blocks keep the original's names and order, so that its parameter files can be read and written.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import product
from math import exp, inf, log
from typing import Any

import numpy as np
import pandas as pd

from sms.faults import refuse
from sms.inference.graph import Floats, Graph, Quantity
from sms.model.frame import Frame
from sms.model.inputs.options import Species, Stock
from sms.model.stomachs import Stomachs

TEXT_LABELS = ("species", "prey", "fleet", "area")
NUMBER_LABELS = ("year", "quarter", "age", "number")
LABELS = ("block", *TEXT_LABELS, *NUMBER_LABELS)
FIXED = -1
CURVES = ("log-normal", "beta", "unimodal-beta")  # size preferences with parameters
WITHOUT_BETA = ("geometric-mean", "fixed-hockey-stick")
WITH_LOG_BETA = ("hockey-stick", "smooth-hockey-stick")

BLOCKS = (
    *("log_rec", "log_rec_older", "F_y_ini", "F_y_spline", "F_q_ini", "log_F_a_ini", "creep"),
    *("qq_ini", "qq_power_ini", "qq_s2_ini", "SSB_R_alfa", "SSB_R_beta_ini", "RecTempVar_ini"),
    *("catch_s2_ini", "SSB_R_s2_ini", "cons_multiplier", "vulnera", "init_stl_other_suit_slope"),
    *("init_pref_size_ratio", "init_prey_size_adjustment", "init_pref_size_ratio_correction"),
    *("var_size_ratio_ini", "init_season_overlap", "Stom_var", "other_pred_noise_fac"),
    *("other_pred_noise_fac_s2", "init_L50", "init_s1"),
)
# Blocks that leave the stocks alone, and blocks that act on them from the year of their label.
OBSERVATION_BLOCKS = (
    *("qq_ini", "qq_power_ini", "qq_s2_ini", "SSB_R_alfa", "SSB_R_beta_ini", "RecTempVar_ini"),
    *("catch_s2_ini", "SSB_R_s2_ini", "Stom_var", "other_pred_noise_fac_s2"),
)
DATED_BLOCKS = ("log_rec", "F_y_ini", "F_q_ini", "log_F_a_ini", "creep")
PREDATION_BLOCKS = BLOCKS[BLOCKS.index("cons_multiplier") :]


@dataclass(frozen=True)
class Rows:
    """Parameters of one block: a row for each combination of the `over` labels."""

    block: str
    bounds: tuple[float, float]
    start: float
    phase: int
    over: Mapping[str, Any] = field(default_factory=dict)
    log_scale: bool | None = None  # for the optimiser; by default, if the lower bound is positive


def declare(frame: Frame, stomachs: Stomachs | None) -> pd.DataFrame:
    """The parameter table of a run, holding the original's starting values."""
    declared = [
        rows
        for s, species, stock in frame.options.stocks
        for part in (_abundance, _fishing, _surveys, _recruitment)
        for rows in part(frame, s, species, stock)
    ]
    if stomachs:
        declared += [*_feeding(frame, stomachs), *_size_curves(frame), *_other_predators(frame)]
    declared.sort(key=lambda rows: BLOCKS.index(rows.block))

    records = []
    for rows in declared:
        lower, upper = rows.bounds
        held = frame.options.mode == "diet-only" and rows.block not in PREDATION_BLOCKS
        shared = dict.fromkeys(TEXT_LABELS, "") | {
            "block": rows.block,
            "lower": lower,
            "upper": upper,
            "phase": FIXED if held else rows.phase,
            "log_scale": lower > 0 if rows.log_scale is None else rows.log_scale,
            "value": rows.start,
        }
        axes = [[value] if isinstance(value, str | int) else value for value in rows.over.values()]
        records += [shared | dict(zip(rows.over, cell, strict=True)) for cell in product(*axes)]
    columns = [*LABELS, "lower", "upper", "phase", "log_scale", "value"]
    table = pd.DataFrame(records, columns=columns)
    return table.astype(
        dict.fromkeys(TEXT_LABELS, "str")
        | dict.fromkeys(NUMBER_LABELS, "Int64")
        | dict.fromkeys(("lower", "upper", "value"), "float")
    )


def _abundance(frame: Frame, s: int, species: Species, stock: Stock) -> Iterator[Rows]:
    phases, who = frame.options.phases, {"species": species.name}
    older = range(frame.options.first_age + 1, stock.last_catch_age + 1)
    yield Rows("log_rec", (-15, 10), 0, phases.recruits, who | {"year": frame.years})
    yield Rows("log_rec_older", (-20, 10), 0, phases.first_year_numbers, who | {"age": older})


def open_quarters(frame: Frame, s: int, age: int) -> range:
    """From the first to the last quarter in which an age is fished, counting from 1."""
    quarters = np.flatnonzero(frame.open_ages[:, s, age - frame.options.first_age]) + 1
    return range(quarters[0], quarters[-1] + 1) if len(quarters) else range(0)


def _fishing(frame: Frame, s: int, species: Species, stock: Stock) -> Iterator[Rows]:
    options, phases = frame.options, frame.options.phases
    who: dict[str, Any] = {"species": species.name}
    periods = [frame.years[0], *stock.year_groups[1:]]
    ages = range(stock.first_fished_age, stock.last_selectivity_age + 1)

    if stock.spline_knots:
        knots = who | {"year": stock.spline_knots}
        yield Rows("F_y_spline", (0.01, 3), 1, phases.year_spline, knots)
    elif not stock.effort:
        yield Rows("F_y_ini", (0.01, 10), 1, phases.year_effect, who | {"year": frame.years[1:]})

    phase = FIXED if stock.annual_catches or frame.quarters == 1 else phases.season_effect
    for age in stock.season_effect_ages:
        if quarters := open_quarters(frame, s, age):
            # The last open quarter has a fixed effect. If that is quarter 1, it has a dummy.
            listed = range(quarters[0], max(quarters[-1], 2))
            over = who | {"age": age, "year": periods, "quarter": listed}
            start = 1 if stock.annual_catches else stock.season_factor / len(quarters)
            yield Rows("F_q_ini", (1e-4, 3000), start, phase, over)

    selection = who | {"age": ages, "year": periods}
    yield Rows("log_F_a_ini", (-inf, inf), 0, phases.age_effect, selection)
    if stock.creep != "none":
        phase = 2 if all(other.creep != "none" for _, _, other in options.stocks) else FIXED
        over = selection if stock.creep == "by-age" else who | {"year": periods}
        yield Rows("creep", (-inf, inf), 1, phase, over, log_scale=True)

    if options.catch_variance == "parameter":
        if stock.seasonal_catch_variance:
            who["quarter"] = range(1, frame.quarters + 1)
        lower, over = options.min_catch_cv**2, who | {"age": stock.catch_variance_ages}
        yield Rows("catch_s2_ini", (lower, 2), (lower + 2) / 2, phases.age_effect, over, True)


def _surveys(frame: Frame, s: int, species: Species, stock: Stock) -> Iterator[Rows]:
    options, phase = frame.options, frame.options.phases.catchability
    for fleet in options.fleets:
        if fleet.species != species.name:
            continue
        who = {"species": species.name, "fleet": fleet.name}
        ages = range(fleet.first_age, fleet.last_catchability_age + 1)
        yield Rows("qq_ini", (1e-12, 1e4), 1, phase, who | {"age": ages})
        if fleet.last_power_age is not None:
            ages = range(fleet.first_age, fleet.last_power_age + 1)
            yield Rows("qq_power_ini", (0.1, 3), 1, phase, who | {"age": ages})
        if options.survey_variance == "parameter":
            lower, over = options.min_survey_cv**2, who | {"age": fleet.variance_ages}
            yield Rows("qq_s2_ini", (lower, 2), (lower + 2) / 2, phase, over, True)


def _recruitment(frame: Frame, s: int, species: Species, stock: Stock) -> Iterator[Rows]:
    options, phases, who = frame.options, frame.options.phases, {"species": species.name}
    form, scale = stock.recruitment, frame.abundance_scale[s]
    start = {
        "ricker": exp(scale + 1) / 1e5,
        "beverton-holt": 2 * exp(scale) / 1e5,
        "geometric-mean": scale,
        "hockey-stick": scale - log(1e5),
    }.get(form, 1.0)
    is_logarithm = form in WITHOUT_BETA + WITH_LOG_BETA
    yield Rows("SSB_R_alfa", (0, 1e4), start, phases.recruitment_alpha, who, not is_logarithm)
    if form not in WITHOUT_BETA:
        phase = phases.recruitment_beta
        yield Rows("SSB_R_beta_ini", (1e-5, 1e5), 0.5, phase, who, form == "beverton-holt")
    if form == "ricker-covariate":
        yield Rows("RecTempVar_ini", (-inf, inf), 0, phases.recruitment_beta, who)
    if options.recruitment_variance == "parameter":
        bounds = (options.min_recruitment_cv**2, 2)
        yield Rows("SSB_R_s2_ini", bounds, 0.3, phases.recruitment_alpha, who, True)


def _feeding(frame: Frame, stomachs: Stomachs) -> Iterator[Rows]:
    options, phases, names = frame.options, frame.options.phases, frame.names
    for area, predator, prey in np.argwhere(stomachs.linked):
        pair = {"species": names[predator], "prey": names[prey]}
        place = {"area": options.areas[area]} if len(options.areas) > 1 else {}
        yield Rows("vulnera", (0.001, 1000), 1, phases.vulnerability, pair | place)
    overlaps = int(np.nan_to_num(frame.run.tables["overlap"]["parameter"]).max(initial=0))
    numbers = {"number": range(1, overlaps + 1)}
    yield Rows("init_season_overlap", (0.05, 20), 1, phases.overlap, numbers)

    # The original fixes every predator's precision if one of them takes it from the hauls.
    frozen = any(feeding.sample_precision == "hauls" for _, _, feeding in options.predators)
    for p, species, feeding in options.predators:
        who = {"species": species.name}
        phase = feeding.ration_multiplier_phase if options.mode == "multispecies" else FIXED
        bounds = feeding.ration_multiplier_bounds
        yield Rows("cons_multiplier", bounds, feeding.ration_multiplier, phase, who)
        if feeding.other_food_slope:
            yield Rows("init_stl_other_suit_slope", (-10, 10), 0, phases.other_food_slope, who)
        if options.diet_likelihood == "dirichlet-given" and stomachs.has_given_precision[p]:
            continue
        phase = FIXED if frozen or feeding.sample_precision == "one" else phases.diet_precision
        if options.diet_likelihood.startswith("dirichlet"):
            lower, upper = stomachs.precision_bounds(p)
            start = lower + 0.001 if lower > 1 else upper - 0.001 if upper < 1 else 1
            start = start if lower <= start <= upper else (lower + upper) / 2
            yield Rows("Stom_var", (lower, upper), start, phase, who)
        else:
            yield Rows("Stom_var", (1e-4, 1000), 1.05, phase, who)

    for _, species, stock in options.stocks:
        if stock.mesh_l50 == 0:
            yield Rows("init_L50", (40, 500), 100, phases.mesh, {"species": species.name})
        if stock.mesh_l50 is not None:
            yield Rows("init_s1", (1, 30), 10, phases.mesh, {"species": species.name})


def _size_curves(frame: Frame) -> Iterator[Rows]:
    options, phases = frame.options, frame.options.phases
    by_length = options.size_model == 1
    shapes = {
        "log-normal": ((0.7, 5, 2), (0.5, 2, 1.5)) if by_length else ((2, 8, 4), (0.05, 12, 3)),
        "beta": ((0.1, 6, 1.2), (0.1, 6, 4)),
        "unimodal-beta": ((1, 6, 4), (1, 6, 4)),
    }
    curved = [(s.name, f) for _, s, f in options.predators if f.size_preference in CURVES]
    for name, feeding in curved:
        first, second = shapes[feeding.size_preference]
        who = {"species": name}
        yield Rows("init_pref_size_ratio", first[:2], first[2], phases.preferred_size_ratio, who)
        yield Rows("var_size_ratio_ini", second[:2], second[2], phases.size_ratio_variance, who)
    if not curved:
        yield Rows("init_pref_size_ratio", (2, 8), 4, FIXED)  # sms.par always has one

    if phases.size_ratio_correction >= 0:
        phase, spare = phases.size_ratio_correction, range(len(curved), len(options.predators))
        for over in ({"species": [name for name, _ in curved]}, {"number": spare}):
            yield Rows("init_pref_size_ratio_correction", (-5, 5), 0, phase, over)
    prey = np.flatnonzero(frame.by_species(lambda s: s.prey))
    if phases.prey_size_adjustment > 0 and len(prey):
        eaten = {"species": frame.names[prey[0] : -1]}
        yield Rows("init_prey_size_adjustment", (0.5, 4), 1, phases.prey_size_adjustment, eaten)


def _other_predators(frame: Frame) -> Iterator[Rows]:
    noise = frame.options.abundance_noise
    phase = FIXED if noise.model == "off" else noise.phase
    for species in frame.options.species:
        error = species.abundance_error
        if error is None or error.factors == "none":
            continue
        over: dict[str, Any] = {"species": species.name}
        if error.factors == "by-age":
            over["age"] = range(error.first_age, species.last_age + 1)
        yield Rows("other_pred_noise_fac", noise.factor_bounds, 1, phase, over)
        if noise.estimate_variance:
            yield Rows("other_pred_noise_fac_s2", noise.variance_bounds, 1, phase, over)


def fill_from_blocks(table: pd.DataFrame, blocks: Mapping[str, Floats], file: str) -> pd.DataFrame:
    """The table with the values of a ``.par`` file. Blocks that the run fixes may be absent."""
    values, faults = table["value"].to_numpy(copy=True), []
    last = [name for name, found in blocks.items() if len(found)][-1:]
    for name, rows in table.groupby("block", sort=False).indices.items():
        found = blocks.get(str(name), np.empty(0))
        if [name] == last and (found[len(rows) :] == 1).all():
            found = found[: len(rows)]  # the original pads a file with ones for its next stage
        unused = name == "cons_multiplier" or str(name).startswith("other_pred_noise")
        fixed = (table["phase"].iloc[rows] <= 0).all()
        if len(found) == len(rows):
            values[rows] = found
        elif not (fixed and (unused or (name in PREDATION_BLOCKS and not len(found)))):
            faults.append(
                f"{file}, block {name}: found {len(found)} values, but this run has {len(rows)}. "
                "Use the parameter file that was made with these inputs and options."
            )
    refuse(faults)
    return table.assign(value=values)


def match_rows(table: pd.DataFrame, other: pd.DataFrame) -> Floats:
    """For each row of a parameter table, the value with the same labels in another, or NaN."""

    def keys(rows: pd.DataFrame) -> pd.MultiIndex:
        text = [rows[key].astype(object).fillna("") for key in ("block", *TEXT_LABELS)]
        return pd.MultiIndex.from_arrays([*text, *(rows[key].fillna(-1) for key in NUMBER_LABELS)])

    position = keys(other).get_indexer(keys(table))
    return np.append(other["value"].to_numpy(float), np.nan)[position]


def describe(table: pd.DataFrame) -> list[str]:
    """A name for each parameter, such as ``F_y_ini[Cod, year 1990]``."""
    columns = [table[key].tolist() for key in TEXT_LABELS] + [
        ["" if value is pd.NA else f"{key} {value}" for value in table[key].tolist()]
        for key in NUMBER_LABELS
    ]
    rows = zip(table["block"].tolist(), *columns, strict=True)
    return [f"{block}[{', '.join(filter(None, parts))}]" for block, *parts in rows]


class Parameters:
    """The rows of the table as inputs of a graph."""

    def __init__(self, graph: Graph, frame: Frame, table: pd.DataFrame) -> None:
        self.graph, self.table, self._names = graph, table, frame.names
        self.all = graph.input(table["value"].to_numpy())
        self._rows: dict[Any, Any] = {
            **table.groupby("block").indices,
            **table.groupby(["block", "species"]).indices,
            **table.groupby(["block", "species", "fleet"]).indices,
        }

    def __call__(self, block: str, *labels: str) -> Quantity:
        """The values of a block, or of one species or one fleet in it, in the table's order."""
        return self.all[self._rows.get((block, *labels) if labels else block, slice(0))]

    def by_species(self, block: str, default: float) -> Quantity:
        """A block with at most one value for each species."""
        values = self.graph.constant(np.full(len(self._names), default))
        for s, name in enumerate(self._names):
            if len(value := self(block, name)):
                values[s] = value[0]
        return values
