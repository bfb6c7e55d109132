"""The settings of a run, by name. A number such as #27 is the place in ``SMS.dat``."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

Mode = Literal["single-species", "diet-only", "multispecies"]
RecruitmentForm = Literal[
    "ricker",  # 1
    "beverton-holt",  # 2
    "geometric-mean",  # 3
    "hockey-stick",  # 4, estimated break point
    "smooth-hockey-stick",  # 5
    "ricker-covariate",  # 51, estimated effect
    "ricker-fixed-covariate",  # 52
    "fixed-hockey-stick",  # above 100
]
SizePreference = Literal["uniform", "log-normal", "uniform-range", "beta", "unimodal-beta"]
DietLikelihood = Literal["log-normal", "normal", "dirichlet", "dirichlet-given", "dirichlet-capped"]
Variance = Literal["parameter", "truncated", "penalised"]
Correction = Literal[
    "survey-zeros",
    "diet-rescaling",
    "other-food-share",
    "harmless-predation",
    "diet-floor",
    "small-catches",
    "mean-f",
    "survey-double-count",
]

OTHER_FOOD = "Other food"


@dataclass(frozen=True, kw_only=True)
class Stock:
    """How an assessed species is fished and recruits.

    Groups of ages or years are given by their first members.
    """

    first_fished_age: int
    last_selectivity_age: int
    last_catch_age: int
    mean_f_ages: tuple[int, int]
    catch_variance_ages: tuple[int, ...]  # #27
    season_effect_ages: tuple[int, ...]  # #28
    year_groups: tuple[int, ...]  # #31; the first entry stands for the first model year
    annual_catches: bool = False  # #25
    seasonal_catch_variance: bool = False  # #26 = 0
    min_catch: float = 0.0  # #30
    season_factor: float = 1.0  # #35
    spline_knots: tuple[int, ...] = ()  # #32; empty for one year effect a year
    effort: bool = False
    creep: Literal["none", "by-period", "by-age"] = "none"  # fifth weight of #20: -1, -2
    discards: bool = False  # #24
    recruitment: RecruitmentForm = "geometric-mean"
    break_point: float | None = None  # tonnes; for the fixed hockey stick
    covariate_effect: float = 0.0  # for the Ricker curve with a fixed covariate
    beta_divisor: float = 1.0  # #17
    first_recruitment_year: int | None = None  # #18; None is the first model year
    last_recruitment_year: int | None = None  # #19; None is the last model year
    m_before_spawning: float = 0.0
    f_before_spawning: float = 0.0
    mesh_l50: float | None = None  # #47, mm; None for no correction, 0 to estimate it
    selected: bool = True  # False takes its catch, survey and recruitment terms out
    catch_weight: float = 1.0  # #20
    survey_weight: float = 1.0
    recruitment_weight: float = 1.0


@dataclass(frozen=True, kw_only=True)
class Feeding:
    """How a predator chooses its prey, and how its stomach samples are used."""

    size_preference: SizePreference = "uniform"  # #48: 0, 1, 4, 5, 6
    pool_prey_sizes: bool = True  # #49
    sample_precision: Literal["hauls", "estimated", "one"] = "estimated"  # #50: 0, 1, 2
    max_precision: float = 1000.0  # #51
    precision_scale: float = 1.0  # #52; 0 is 1 with pooled prey sizes and 0.1 without
    other_food_slope: bool = False  # #53
    min_share: float = 1e-5  # #54
    max_hauls: float = 1000.0  # #55
    max_prey_size_ratio: float = 1.0  # #56
    max_record_type: int = 2  # #57
    diet_weight: float = 1.0  # #20
    prey_count_weight: float = 0.0
    ration_multiplier: float = 1.0  # its starting value if the phase is positive
    ration_multiplier_bounds: tuple[float, float] = (0.5, 2.0)
    ration_multiplier_phase: int = -1


@dataclass(frozen=True, kw_only=True)
class AbundanceError:
    """The factors on the given numbers of one other predator."""

    first_age: int = 0  # species.info column 2
    factors: Literal["none", "one", "by-age"] = "one"
    weight: float = 1.0
    pseudo_observations: tuple[tuple[float, ...], ...] = ()  # one tuple for each factor


@dataclass(frozen=True, kw_only=True)
class Species:
    """One species: assessed if it has ``stock``, a predator if it has ``feeding``.

    A species without ``stock`` is an *other predator*, whose numbers are given.
    """

    name: str
    last_age: int
    plus_group: bool = True
    prey: bool = False  # M2 enters its total mortality
    length_weight: tuple[float, float] = (1e-8, 3.0)  # kg = a * mm ** b
    stock: Stock | None = None
    feeding: Feeding | None = None
    abundance_error: AbundanceError | None = None  # other predators only


@dataclass(frozen=True, kw_only=True)
class Fleet:
    """A survey of one species. Its years are those of its rows in the ``surveys`` table."""

    species: str
    name: str  # unique within the species
    quarter: int
    first_age: int
    last_age: int
    last_catchability_age: int
    variance_ages: tuple[int, ...]
    start: float = 0.0  # fractions of the season
    end: float = 1.0
    last_power_age: int | None = None


@dataclass(frozen=True, kw_only=True)
class Phases:
    """The phases of #21 and #59. A block whose phase is not positive is fixed."""

    recruits: int = 1
    first_year_numbers: int = 1
    year_effect: int = 1
    year_spline: int = -1
    season_effect: int = 1
    age_effect: int = 1
    catchability: int = 1
    recruitment_alpha: int = 1
    recruitment_beta: int = 1
    vulnerability: int = 2
    other_food_slope: int = 2
    preferred_size_ratio: int = 2
    size_ratio_correction: int = -1
    prey_size_adjustment: int = -1
    size_ratio_variance: int = 2
    overlap: int = 2
    diet_precision: int = 2
    mesh: int = -1


@dataclass(frozen=True, kw_only=True)
class AbundanceNoise:
    """The settings of ``other_pred_n_noise.dat`` that all other predators share."""

    model: Literal["off", "prior", "observed"] = "off"  # at most 1; 2; 3
    phase: int = -1
    factor_bounds: tuple[float, float] = (0.1, 10.0)
    estimate_variance: bool = True
    variance_bounds: tuple[float, float] = (0.01, 2.0)


@dataclass(frozen=True, kw_only=True)
class Options:
    """Every setting of a run.

    Species are in the original's order: other predators, assessed predators, the rest.
    Fleets are in the order of their species.
    """

    species: tuple[Species, ...]
    fleets: tuple[Fleet, ...]
    first_year: int  # of the data
    last_year: int
    first_model_year: int | None = None  # None is the first year of the data
    last_model_year: int | None = None  # None is the last year of the data
    mode: Mode = "multispecies"  # #3
    areas: tuple[str, ...] = ("All",)
    quarters: int = 4  # seasons in a year
    last_quarter: int | None = None  # #10; None is a whole last year
    first_age: int = 0
    recruitment_quarter: int = 3
    known_recruitment: bool = False  # #16
    min_catch_cv: float = 0.1
    min_survey_cv: float = 0.2
    min_recruitment_cv: float = 0.2
    catch_variance: Variance = "parameter"  # #36
    survey_variance: Variance = "parameter"
    recruitment_variance: Variance = "parameter"
    mean_abundance: bool = False  # #39
    m2_iterations: int = 3  # #40
    prey_counts: bool = False  # #42 = 2
    diet_likelihood: DietLikelihood = "dirichlet"  # #43: 1 to 5
    length_keys: bool = False  # #44
    ration: Literal["given", "from-weight", "from-length"] = "given"  # #45
    size_model: int = 2  # #46
    yearly_overlap: bool = False  # #58
    phases: Phases = Phases()
    abundance_noise: AbundanceNoise = AbundanceNoise()
    sms_version: int = 2023  # the year of the original program whose behaviour applies
    corrections: tuple[Correction, ...] = ()
    # Settings of the original that do not touch the fit, kept so that a folder converts back.
    unused: Mapping[str, float] = field(default_factory=dict)

    @property
    def model_years(self) -> range:
        """The years that are fitted."""
        first = self.first_year if self.first_model_year is None else self.first_model_year
        last = self.last_year if self.last_model_year is None else self.last_model_year
        return range(first, last + 1)

    @property
    def ages(self) -> range:
        """The ages of the oldest species."""
        return range(self.first_age, max(s.last_age for s in self.species) + 1)

    @property
    def names(self) -> list[str]:
        """The species' names, in order."""
        return [s.name for s in self.species]

    @property
    def stocks(self) -> list[tuple[int, Species, Stock]]:
        """The assessed species, each with its position among all species."""
        return [(i, s, s.stock) for i, s in enumerate(self.species) if s.stock]

    @property
    def predators(self) -> list[tuple[int, Species, Feeding]]:
        """The predators, each with its position. A single-species run uses none."""
        if self.mode == "single-species":
            return []
        return [(i, s, s.feeding) for i, s in enumerate(self.species) if s.feeding]
