"""The simulated sea as a run: its biology and what is sampled, with placeholder observations."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.special import expit, ndtr

from sms.examples import life
from sms.examples.life import SEAL, Appetite, Fish
from sms.model.inputs import Run
from sms.model.inputs.cells import Grid
from sms.model.inputs.options import OTHER_FOOD, Feeding, Fleet, Options, Species, Stock
from sms.model.inputs.schema import SAMPLE

FIRST_YEAR = 1991
QUARTERS = (1, 2, 3, 4)
STOMACH_INTERVAL = 5  # years
HAULS = 100
LENGTH_EDGES = np.array([40, 60, 80, 100, 120, 150, 200, 250, 300, 400, 500])  # of prey, mm
MID_LENGTHS = (LENGTH_EDGES[1:] + LENGTH_EDGES[:-1]) / 2
LENGTH_CV = 0.15


def sampling_design(fish: Sequence[Fish], years: int, rng: np.random.Generator) -> Run:
    """A valid run whose catches, survey indices and stomach shares are still to be simulated."""
    options = _options(fish, years)
    scale = len(fish) / len(life.FISH)  # more species need more seals and more other food
    tables = _by_age(options, fish, scale, rng) | _stomachs(options, fish)
    tables["surveys"] = _surveys(options)
    tables["season_effects"] = pd.DataFrame(
        [(f.name, 1, FIRST_YEAR, q, 0.25) for f in fish if not f.season_shares for q in (1, 2, 3)],
        columns=["species", "age", "year", "quarter", "value"],
    )
    other_food = round(life.OTHER_FOOD_TONNES * scale)
    tables["predators"] = Grid(options, "predators").frame(other_food=other_food, present=1.0)
    rations = [life.SEAL_APPETITE.ration, *(f.appetite.ration if f.appetite else 0 for f in fish)]
    tables["rations"] = Grid(options, "rations").frame(
        factor=np.reshape(rations, (-1, 1)), exponent=life.RATION_EXPONENT
    )
    return Run(options, tables)


def rounded(values: ArrayLike, digits: int = 5) -> NDArray[np.float64]:
    """Values with no more significant digits than a real data file would have."""
    numbers = np.asarray(values, float)
    return np.array([float(f"{x:.{digits}g}") for x in numbers.flat]).reshape(numbers.shape)


def _options(fish: Sequence[Fish], years: int) -> Options:
    seal = Species(
        name=SEAL,
        last_age=1,
        plus_group=False,
        length_weight=(life.SEAL_CONDITION, 3.0),
        feeding=_feeding(life.SEAL_APPETITE),
    )
    return Options(
        species=(seal, *map(_species, fish)),
        fleets=tuple(fleet for f in fish for fleet in _fleets(f)),
        first_year=FIRST_YEAR,
        last_year=FIRST_YEAR + years - 1,
        ration="from-weight",
        min_catch_cv=0.05,
        min_survey_cv=0.1,
        min_recruitment_cv=0.1,
    )


def _species(fish: Fish) -> Species:
    stock = Stock(
        first_fished_age=1,
        last_selectivity_age=fish.last_selectivity_age,
        last_catch_age=fish.last_age,
        mean_f_ages=(2, 4) if fish.last_age > 4 else (1, 2),
        catch_variance_ages=(1,),
        season_effect_ages=(1,),
        year_groups=(FIRST_YEAR,),
        annual_catches=fish.season_shares is None,
    )
    return Species(
        name=fish.name,
        last_age=fish.last_age,
        prey=True,
        length_weight=(fish.condition, 3.0),
        stock=stock,
        feeding=_feeding(fish.appetite) if fish.appetite else None,
    )


def _feeding(appetite: Appetite) -> Feeding:
    return Feeding(
        size_preference="log-normal" if appetite.preferred_log_ratio else "uniform",
        min_share=1e-30,  # a rare prey can draw a very small share, and dropping it would bias
        max_prey_size_ratio=1 / appetite.size_ratios[0],
    )


def _fleets(fish: Fish) -> Iterator[Fleet]:
    for season, quarter, first_age in (("Winter", 1, 1), ("Summer", 3, 0)):
        yield Fleet(
            species=fish.name,
            name=f"{season} survey",
            quarter=quarter,
            first_age=first_age,
            last_age=min(fish.last_age - 1, first_age + 4),
            last_catchability_age=2,
            variance_ages=(first_age,),
        )


def _surveys(options: Options) -> pd.DataFrame:
    rows = [
        (fleet.species, fleet.name, year, age, 1.0, 1.0)
        for fleet in options.fleets
        for year, age in product(options.model_years, range(fleet.first_age, fleet.last_age + 1))
    ]
    return pd.DataFrame(rows, columns=["species", "fleet", "year", "age", "value", "effort"])


def _by_age(
    options: Options, fish: Sequence[Fish], scale: float, rng: np.random.Generator
) -> dict[str, pd.DataFrame]:
    """The tables over (species, year, quarter, age). The seal is species 0."""
    grid, years = Grid(options, "biology"), len(options.model_years)
    age, quarter = np.array(options.ages), np.array(QUARTERS)[:, None]
    length, weight, maturity, m, m1, seals, catch = np.full((7, *grid.shape), np.nan)

    length[0], weight[0] = life.SEAL_LENGTH, life.SEAL_CONDITION * life.SEAL_LENGTH**3
    seals[0] = scale * np.geomspace(*life.SEAL_NUMBERS, years)[:, None, None] * (age == 1)
    for s, f in enumerate(fish, start=1):
        length[s] = f.length(age, quarter)
        weight[s] = f.weight(length[s]) * rng.lognormal(0, 0.04, (years, 1, 1))
        maturity[s] = np.round(expit(3 * (age - f.maturity_age)), 2) * (age > 0)
        m[s], m1[s] = f.typical_m(age, quarter), f.m1 / 4
        catch[s] = f.recruits / 1000 * (age > 0)

    weight = rounded(weight, 4)
    return {
        "biology": grid.frame(
            weight=weight,
            maturity=maturity,
            m=m.round(3),
            m1=m1,
            share_in_area=np.where(grid.assessed, 1.0, np.nan),
            abundance=seals.round(1),
        ),
        "catches": Grid(options, "catches").frame(
            number=catch, weight=weight, proportion_landed=1.0
        ),
        "feeding": Grid(options, "feeding").frame(length=length.round(), distribution=1.0),
    }


def _length_key(fish: Fish, quarter: int) -> dict[int, NDArray[np.float64]]:
    """For each age, its shares in the length classes. Fish beyond the classes are left out."""
    means = {age: fish.length(age, quarter) for age in range(quarter < 3, fish.last_age + 1)}
    return {
        age: np.diff(ndtr((LENGTH_EDGES / mean - 1) / LENGTH_CV)).round(4)
        for age, mean in means.items()
    }


def _prey_cells(
    fish: Sequence[Fish], appetite: Appetite, predator_weight: float, quarter: int
) -> Iterator[tuple[str, int, float, float]]:
    """The prey, length class, weight and length of each cell of one stomach sample."""
    yield OTHER_FOOD, 0, np.nan, np.nan
    least, greatest = appetite.size_ratios
    for prey in fish:
        weights = rounded(prey.weight(MID_LENGTHS), 4)
        ratios = predator_weight / weights
        common = np.sum(list(_length_key(prey, quarter).values()), axis=0) > 0.1
        eaten = np.flatnonzero(common & (ratios >= least) & (ratios <= greatest))
        for i in range(eaten[0], eaten[-1] + 1) if len(eaten) else ():
            yield prey.name, i + 1, weights[i], MID_LENGTHS[i]


def _stomachs(options: Options, fish: Sequence[Fish]) -> dict[str, pd.DataFrame]:
    """Every quarter of every fifth year is sampled alike."""
    predators = [(SEAL, life.SEAL_CONDITION, life.SEAL_APPETITE)]
    predators += [(f.name, f.condition, f.appetite) for f in fish if f.appetite]
    samples, cells, keys = [], [], []
    for quarter, (name, condition, appetite) in product(QUARTERS, predators):
        for size_class, length in enumerate(appetite.sampled_lengths, start=1):
            samples.append((name, quarter, size_class, length, length))
            found = list(_prey_cells(fish, appetite, condition * length**3, quarter))
            cells += [(name, quarter, size_class, *cell, 1 / len(found)) for cell in found]
    for quarter, prey in product(QUARTERS, fish):
        for age, shares in _length_key(prey, quarter).items():
            classes = enumerate(zip(shares, MID_LENGTHS, strict=True), start=1)
            keys += [(prey.name, quarter, age, i, share, mid) for i, (share, mid) in classes]

    when = pd.DataFrame({"area": options.areas[0], "year": options.model_years[::STOMACH_INTERVAL]})
    sample = [key for key in SAMPLE if key not in when]
    cell = [*sample, "prey", "length_class", "weight", "length", "share"]
    key = ["species", "quarter", "age", "length_class", "proportion", "length"]
    tables = {
        "samples": pd.DataFrame(samples, columns=[*sample, "length", "label"]).assign(included=1.0),
        "stomachs": pd.DataFrame(cells, columns=cell).assign(type=1.0, count=0.0, hauls=HAULS),
        "stomach_keys": pd.DataFrame(keys, columns=key),
    }
    return {name: when.merge(table, how="cross") for name, table in tables.items()}
