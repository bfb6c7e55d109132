"""What a short-term forecast is asked to do, and the scenarios that ICES tabulates."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from sms.errors import InputError

Amount = float | Mapping[str, float] | None  # one for all substocks, or one for each
TONNES = ("catch", "landings", "next_ssb")
MEASURES = ("f_multiplier", "mean_f", "catch_multiplier", *TONNES)


@dataclass(frozen=True, kw_only=True)
class Target:
    """What one year's fishing aims at. Give one of the first six; none leaves F unchanged."""

    f_multiplier: Amount = None  # on the year before
    mean_f: Amount = None
    catch_multiplier: Amount = None  # on the year before
    catch: Amount = None
    landings: Amount = None
    next_ssb: Amount = None
    trigger: Amount = None  # below this SSB, `mean_f` falls in proportion
    closure: Amount = None  # and below this it is 0


@dataclass(frozen=True, kw_only=True)
class Points:
    """The reference points of a stock. Each one that is given adds its scenarios."""

    fmsy: float | None = None
    fmsy_lower: float | None = None
    fpa: float | None = None
    flim: float | None = None
    blim: float | None = None
    btrigger: float | None = None


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The contents of a plan file; docs/assessment.md describes each entry."""

    method: Literal["common", "replicate"] | None = None
    replicates: int = 1000
    deterministic: bool = False
    years: int = 2
    base_year: int | None = None
    recruitment_years: tuple[int, int] | None = None
    average_years: int = 3
    f_noise: bool = True
    intermediate: Target = field(default_factory=Target)
    reference_points: Points | Mapping[str, Points] = field(default_factory=Points)
    scenarios: Mapping[str, tuple[Target, ...]] = field(default_factory=dict)


class Aim(NamedTuple):
    """A target for one substock."""

    measure: str = "f_multiplier"
    amount: float = 1.0
    trigger: float = 0.0
    closure: float = 0.0


def aims(target: Target, stocks: Sequence[str], where: str) -> list[Aim]:
    """A target as an `Aim` for each substock."""
    given = {name: amount for name, amount in vars(target).items() if amount is not None}
    measures = [name for name in MEASURES if name in given]
    if len(measures) > 1 or (given.keys() - set(measures) and measures != ["mean_f"]):
        raise InputError(
            f"{where} gives {' and '.join(given)}. Give one of {', '.join(MEASURES)}; trigger and "
            "closure go with mean_f."
        )
    if not measures:
        return [Aim()] * len(stocks)
    names = measures[0], "trigger", "closure"
    columns = [_each(name, given.get(name, 0.0), stocks, where) for name in names]
    return [Aim(measures[0], *row) for row in zip(*columns, strict=True)]


def _each(
    name: str, amount: float | Mapping[str, float], stocks: Sequence[str], where: str
) -> list[float]:
    if isinstance(amount, Mapping):
        fits, values = set(amount) == set(stocks), [amount.get(stock, 0.0) for stock in stocks]
    else:
        in_tonnes = name in (*TONNES, "trigger", "closure") and amount != 0
        fits, values = len(stocks) == 1 or not in_tonnes, [amount] * len(stocks)
    if not fits:
        example = ", ".join(f"{stock} = ..." for stock in stocks)
        raise InputError(f"{where}: give {name} for each stock, as {name} = {{ {example} }}.")
    if not all(0 <= value < math.inf for value in values):
        raise InputError(f"{where}: {name} is {amount}. Give finite values from 0 up.")
    return values


def points_of(plan: Plan, stocks: Sequence[str]) -> list[Points]:
    """The reference points of each substock."""
    given = plan.reference_points
    if isinstance(given, Points):
        fits, points = len(stocks) == 1 or given == Points(), [given] * len(stocks)
    else:
        fits, points = set(given) == set(stocks), [given.get(name, Points()) for name in stocks]
    if not fits:
        tables = ", ".join(f"[reference_points.{name}]" for name in stocks)
        raise InputError(f"The plan must give reference points for each stock: {tables}.")
    for name, value in (item for own in points for item in vars(own).items()):
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"The reference point {name} is {value}. Give a positive number.")
    return points


def scenarios_of(plan: Plan, stocks: Sequence[str], method: str) -> dict[str, list[list[Aim]]]:
    """By name, the aims over (year from the advice year, substock)."""
    if plan.scenarios:
        if late := [name for name, targets in plan.scenarios.items() if len(targets) > plan.years]:
            raise InputError(f"Scenario {late[0]!r} has more targets than the {plan.years} years.")
        return {
            name: [aims(target, stocks, f"Scenario {name!r}") for target in targets]
            for name, targets in plan.scenarios.items()
        }
    each = [dict(_standard(own, method == "replicate")) for own in points_of(plan, stocks)]
    shared = [name for name in each[0] if all(name in own for own in each)]
    return {name: [[own[name] for own in each]] for name in shared}


def _standard(points: Points, closes: bool) -> Iterator[tuple[str, Aim]]:
    closure = (points.blim or 0.0) * closes
    rules = {"MSY approach": points.fmsy, "MSY approach, F_MSY lower": points.fmsy_lower}
    for name, f in rules.items():
        if f and points.btrigger:
            yield name, Aim("mean_f", f, points.btrigger, closure)
    yield "F = 0", Aim("mean_f", 0.0)
    levels = {
        "F_pa": ("mean_f", points.fpa),
        "F_lim": ("mean_f", points.flim),
        "SSB = B_lim": ("next_ssb", points.blim),
        "SSB = MSY B_trigger": ("next_ssb", points.btrigger),
        **{
            f"Catch {change:+d} %" if change else "Catch unchanged": (
                "catch_multiplier",
                1 + change / 100,
            )
            for change in range(-20, 25, 5)
        },
        "F unchanged": ("f_multiplier", 1.0),
        "F_MSY": ("mean_f", points.fmsy),
        "F_MSY lower": ("mean_f", points.fmsy_lower),
    }
    for name, (measure, amount) in levels.items():
        if amount:
            yield name, Aim(measure, amount)
