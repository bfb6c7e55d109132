"""The invented biology of the simulated sea. The sizes are those of a temperate shelf sea."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import cycle

import numpy as np
from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True, kw_only=True)
class Appetite:
    """What a predator eats, and how its stomachs are sampled."""

    ration: float  # kg a quarter for a predator of 1 kg
    vulnerability: Mapping[str, float]  # by kind of prey, relative to other food
    size_ratios: tuple[float, float]  # the least and greatest predator weight / prey weight
    sampled_lengths: tuple[int, ...]  # mm
    preferred_log_ratio: float | None = None  # None takes all sizes alike


@dataclass(frozen=True, kw_only=True)
class Fish:
    """One assessed species."""

    kind: str
    copy: int = 1
    last_age: int
    max_length: float  # mm; with `growth`, the von Bertalanffy curve
    growth: float
    condition: float  # kg / mm³
    maturity_age: float
    m1: float  # a year
    recruits: float  # thousands; the median
    recruitment_sd: float  # of the logarithm
    f: tuple[float, ...]  # of the fully fished ages, at even steps from the first year to the last
    selection_age: float
    season_shares: tuple[float, float, float, float] | None = None  # of F; None for annual catches
    appetite: Appetite | None = None

    @property
    def name(self) -> str:
        return self.kind if self.copy == 1 else f"{self.kind} {self.copy}"

    def length(self, age: ArrayLike, quarter: ArrayLike) -> NDArray[np.float64]:
        """Mean length in mm at the middle of a quarter."""
        years = np.asarray(age, float) + (np.asarray(quarter, float) - 0.5) / 4
        return np.asarray(self.max_length * -np.expm1(-self.growth * years))

    def weight(self, length: ArrayLike) -> NDArray[np.float64]:
        """Weight in kg."""
        return np.asarray(self.condition * np.asarray(length, float) ** 3)

    def selectivity(self, age: ArrayLike) -> NDArray[np.float64]:
        """F at age relative to that of `last_selectivity_age`, which all older fish share."""
        ages = np.minimum(age, self.last_selectivity_age)
        curve = 1 / (1 + np.exp(2 * (self.selection_age - ages)))
        return np.asarray(
            curve * (1 + np.exp(2 * (self.selection_age - self.last_selectivity_age)))
        )

    @property
    def last_selectivity_age(self) -> int:
        return min(self.last_age - 1, 4)

    def typical_m(self, age: ArrayLike, quarter: ArrayLike) -> NDArray[np.float64]:
        """A first guess at M for one quarter, such as a single-species assessment would use."""
        weight = self.weight(self.length(age, quarter))
        return self.m1 / 4 + 0.3 / (1 + (weight / 0.05) ** 0.7)


SEAL = "Seal"
SEAL_LENGTH = 1600  # mm
SEAL_CONDITION = 2.5e-8
SEAL_NUMBERS = (25.0, 150.0)  # thousands, in the first year and the last
SEAL_APPETITE = Appetite(
    ration=12.0,
    vulnerability={"Cod": 6.0, "Whiting": 2.0, "Herring": 0.3, "Sprat": 0.4, "Sandeel": 2.0},
    size_ratios=(80, 25_000),
    sampled_lengths=(SEAL_LENGTH,),
)
RATION_EXPONENT = 0.8
OTHER_FOOD_TONNES = 2e6

FISH = (
    Fish(
        kind="Cod",
        last_age=8,
        max_length=1200,
        growth=0.2,
        condition=1e-8,
        maturity_age=3.5,
        m1=0.2,
        recruits=6e5,
        recruitment_sd=0.5,
        f=(0.45, 0.8, 1.0, 0.6, 0.3),
        selection_age=1.8,
        appetite=Appetite(
            ration=0.8,
            vulnerability={
                "Cod": 4.0,
                "Whiting": 1.5,
                "Herring": 0.6,
                "Sprat": 0.8,
                "Sandeel": 1.0,
            },
            size_ratios=(8, 3000),
            sampled_lengths=(250, 350, 500, 700, 900),
            preferred_log_ratio=4.5,
        ),
    ),
    Fish(
        kind="Whiting",
        last_age=6,
        max_length=430,
        growth=0.4,
        condition=8e-9,
        maturity_age=1.7,
        m1=0.2,
        recruits=7e6,
        recruitment_sd=0.4,
        f=(0.6, 0.6, 0.4, 0.3, 0.25),
        selection_age=2.3,
        appetite=Appetite(
            ration=0.6,
            vulnerability={
                "Cod": 5.0,
                "Whiting": 2.0,
                "Herring": 1.0,
                "Sprat": 1.0,
                "Sandeel": 0.7,
            },
            size_ratios=(8, 500),
            sampled_lengths=(200, 270, 350),
        ),
    ),
    Fish(
        kind="Herring",
        last_age=7,
        max_length=310,
        growth=0.45,
        condition=8e-9,
        maturity_age=2.3,
        m1=0.1,
        recruits=1.6e7,
        recruitment_sd=0.5,
        f=(0.5, 0.4, 0.25, 0.2, 0.25),
        selection_age=1.8,
        season_shares=(0.15, 0.15, 0.4, 0.3),
    ),
    Fish(
        kind="Sprat",
        last_age=4,
        max_length=150,
        growth=0.75,
        condition=8e-9,
        maturity_age=1.3,
        m1=0.2,
        recruits=7e7,
        recruitment_sd=0.5,
        f=(0.4, 0.5, 0.7, 0.6, 0.5),
        selection_age=1.2,
        season_shares=(0.2, 0.1, 0.3, 0.4),
    ),
    Fish(
        kind="Sandeel",
        last_age=4,
        max_length=200,
        growth=0.7,
        condition=3.2e-9,
        maturity_age=1.8,
        m1=0.2,
        recruits=1.3e8,
        recruitment_sd=0.6,
        f=(0.3, 0.5, 0.7, 0.5, 0.3),
        selection_age=1.0,
        season_shares=(0.1, 0.6, 0.2, 0.1),
    ),
)


def community(count: int) -> list[Fish]:
    """`count` fish species, predators first. Beyond five, the kinds repeat."""
    fish = [replace(f, copy=1 + i // len(FISH)) for i, f in zip(range(count), cycle(FISH))]
    return sorted(fish, key=lambda f: f.appetite is None)
