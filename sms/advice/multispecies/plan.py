"""A plan: what to assume and how to fish. It is a TOML file, or the same as a dictionary."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

from sms.advice.plans import PlanSource, Span, read_entries
from sms.errors import InputError
from sms.io.settings import conform

MOST = {"years": 1000, "replicates": 100_000}


@dataclass(frozen=True, kw_only=True)
class StockPlan:
    """The settings of one stock. Biomass and catch are in tonnes, numbers in thousands."""

    # The harvest rule. It has one of `TARGETS`; with none, it is the last fitted F.
    rule: Literal["constant", "ramp", "ices", "escapement", "piecewise"] = "constant"
    f: float | None = None
    f_multiplier: float | None = None
    tac: float | None = None
    harvest_rate: float | None = None  # the TAC as a share of the trigger biomass
    f_points: tuple[tuple[float, float], ...] | None = None  # (trigger biomass, F)
    tac_points: tuple[tuple[float, float], ...] | None = None
    escapement: float | None = None
    trigger: Literal["ssb", "biomass"] = "ssb"
    ramp: tuple[float, float] | None = None
    f_cap: float | None = None
    protect_blim: bool = False
    blim: float | None = None
    bpa: float | None = None
    btrigger: float | None = None

    # The start and the constants.
    biology_years: Span | None = None
    numbers: Mapping[str, float] = field(default_factory=dict)  # by age
    pattern: tuple[tuple[float, ...], ...] | None = None  # by season and age

    # Recruitment.
    curve: Literal["fitted", "ricker", "beverton-holt", "segmented", "constant"] = "fitted"
    a: float | None = None
    b: float | None = None
    sigma: float | None = None
    noise: Literal["lognormal", "correlated", "residuals", "none"] = "lognormal"
    noise_limits: tuple[float, float] = (-2.0, 2.0)
    correction: Literal["none", "subtract", "add"] = "none"  # of σ²/2
    recruitment_factor: float = 1.0
    min_recruitment: float = 0.0  # a share of the curve's maximum
    recruits: Mapping[str, float] = field(default_factory=dict)  # by year

    # The management loop.
    lag: Literal[1, 2] = 2
    control: Literal["tac", "effort"] = "tac"
    assessment_sd: float = 0.0
    assessment_bias: float = 1.0
    assessment_rho: float = 0.0
    assessment_by_age: bool = False
    implementation_sd: float = 0.0
    implementation_bias: float = 1.0
    error_limits: tuple[float, float] = (-2.0, 2.0)
    f_change: tuple[float, float] | None = None
    tac_change: tuple[float, float] | None = None
    stabiliser: float = 0.0
    free_below_btrigger: bool = False
    min_catch: float = 0.0
    max_catch: float | None = None
    first_tacs: tuple[float, ...] = ()
    first_f_multipliers: tuple[float, ...] = ()

    # Community indicators.
    guild: str | None = None
    community: bool = True
    community_ages: Span | None = None
    large_age: int | None = None

    # The search for F_MSY.
    f_grid: tuple[float, ...] = ()
    f_bounds: tuple[float, float] | None = None
    price: float | tuple[float, ...] = 1.0  # of a tonne landed; a list is by age
    penalty: float = 0.0
    penalty_ssb: tuple[float, float] | None = None
    max_risk: float = 0.05


TARGETS = ("f", "f_multiplier", "tac", "harvest_rate", "f_points", "tac_points", "escapement")
LOOP_SETTINGS = (
    *("lag", "control", "assessment_sd", "assessment_bias", "assessment_rho", "assessment_by_age"),
    *("implementation_sd", "implementation_bias", "error_limits", "f_change", "tac_change"),
    *("stabiliser", "free_below_btrigger", "min_catch", "max_catch", "first_tacs"),
    "first_f_multipliers",
)


@dataclass(frozen=True, kw_only=True)
class PredatorPlan:
    """An other predator is multiplied by `factor` in each of `years`, and then stays as it is."""

    factor: float = 1.0
    years: Span | None = None  # the default is the first year alone
    biology_years: Span | None = None


@dataclass(frozen=True, kw_only=True)
class Changes:
    """What a scenario can set. `all` has settings for every stock, and `stocks` overrides them."""

    all: Mapping[str, Any] = field(default_factory=dict)
    stocks: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    predators: Mapping[str, PredatorPlan] = field(default_factory=dict)
    predation: Literal["dynamic", "frozen"] | None = None
    biology_years: Span | None = None


@dataclass(frozen=True, kw_only=True)
class Plan(Changes):
    """A whole plan. Each scenario is the plan with some changes, on the same random numbers."""

    years: int
    replicates: int
    summary_years: Span | None = None
    parameter_uncertainty: bool = False
    deterministic: bool = False
    scenarios: Mapping[str, Changes] = field(default_factory=dict)


class Reading(NamedTuple):
    """A plan without its faulty top-level settings, so that the rest can be checked too."""

    plan: Plan
    source: str  # its name in messages
    faults: list[str]


def read_plan(
    source: PlanSource, defaults: Mapping[str, object], overrides: Mapping[str, object]
) -> Reading:
    """The plan, with those of the overrides that are not None."""
    entries, name = read_entries(source, overrides)
    plan = conform(defaults, Plan, name)
    faults: list[str] = []
    for key, given in entries.items():
        others = {other: value for other, value in defaults.items() if other != key}
        try:  # the plan's own key, unlike that of a default, knows its line
            value = getattr(conform({**others, key: given}, Plan, name), key)
        except InputError as error:
            faults += error.faults
            continue
        if key in MOST and not 1 <= value <= MOST[key]:
            faults.append(f"{name}: {key} is {value}. Give a whole number from 1 to {MOST[key]}.")
        else:
            plan = replace(plan, **{key: value})
    return Reading(plan, name, faults)
