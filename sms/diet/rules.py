"""The rules file: every judgement that turns stomach samples into diets."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Literal, NamedTuple, get_args

from sms.errors import InputError
from sms.faults import refuse
from sms.io.settings import conform, read_toml
from sms.io.tables import fold, suggest

Correction = Literal["divide", "none", "ration", "multiply"]
Pool = Literal["sample", "rectangle", "area", "stratum"]
Label = int | str
# The name of a file, or the rows themselves.
Lookup = str | tuple[Mapping[str, float | str], ...]


class Key(NamedTuple):
    """What names a stratum. A size class goes by its lower bound."""

    predator: str
    year: int
    quarter: int
    predator_class_mm: int


@dataclass(frozen=True, kw_only=True)
class Strata:
    """A choice of strata. A condition that is left out holds for all."""

    predators: tuple[str, ...] = ()
    years: tuple[int, ...] = ()
    quarters: tuple[int, ...] = ()
    predator_from: int | None = None
    predator_below: int | None = None

    def holds(self, key: Key) -> bool:
        """Whether a stratum is among those chosen."""
        return (
            (not self.years or key.year in self.years)
            and (not self.quarters or key.quarter in self.quarters)
            and (self.predator_from is None or key.predator_class_mm >= self.predator_from)
            and (self.predator_below is None or key.predator_class_mm < self.predator_below)
            and (not self.predators or fold(key.predator) in map(fold, self.predators))
        )


@dataclass(frozen=True, kw_only=True)
class Edit(Strata):
    """A change to the population means of some strata."""

    action: Literal["to-other-food", "delete-cell", "delete-stratum"]
    prey: tuple[str, ...] = ()
    prey_from: int | None = None
    prey_below: int | None = None
    prey_above_predator: bool = False

    def describe(self) -> str:
        """The edit in one line."""
        conditions = [
            f"{name} {' '.join(map(str, value)) if isinstance(value, tuple) else value}"
            for name, value in vars(self).items()
            if name != "action" and value
        ]
        return ", ".join([self.action, *conditions]).removesuffix(" True")


@dataclass(frozen=True, kw_only=True)
class Species:
    """A species as the results, the stomach file and an SMS run name it."""

    name: str
    taxon: str | None = None
    codes: tuple[int, ...] = ()
    areas: tuple[Label, ...] = ()
    in_run: str | None = None

    @property
    def spellings(self) -> set[str]:
        """The folded names that stand for it."""
        return {fold(name) for name in (self.name, self.taxon) if name}


@dataclass(frozen=True, kw_only=True)
class Predator(Species):
    """A predator, the strata of it to keep, and how its samples are averaged."""

    keep: tuple[Strata, ...] = ()
    rectangle_weight: Literal["sqrt-cpue", "cpue", "stomachs", "equal"] = "sqrt-cpue"
    area_weights: Lookup | None = None
    in_area_weights: str | None = None
    unweighted_areas: tuple[Label, ...] = ()


@dataclass(frozen=True, kw_only=True)
class SizeClasses:
    """Lower bounds in mm, or the name of a set of them in the table of size classes."""

    bounds: tuple[int, ...] | str
    from_year: int = 0


@dataclass(frozen=True, kw_only=True)
class Pass:
    """One pass that shares partly identified prey among the donors in a pool."""

    pool: Pool
    groups: tuple[str, ...]
    same_class: bool = True
    otherwise: Literal["unchanged", "unknown-size", "other-food"] = "unchanged"


@dataclass(frozen=True, kw_only=True)
class Allocation:
    """How prey of unknown species or size are shared out."""

    passes: tuple[Pass, ...] = ()
    not_donors: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    size_pools: tuple[Pool, ...] = ("area", "stratum")


@dataclass(frozen=True, kw_only=True)
class Precision:
    """How replicate diets become a Dirichlet α0."""

    fill_weight: float = 1e-4
    max_share: float = 0.97
    min_alpha0: float = 2.0
    min_replicates: int = 10
    no_fit: tuple[Strata, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Tables:
    """The look-up tables."""

    size_classes: Lookup | None = None
    groups: Lookup | None = None
    donors: Lookup | None = None
    evacuation: Lookup | None = None
    temperature: Lookup | None = None
    energy_groups: Lookup | None = None
    energy: Lookup | None = None


@dataclass(frozen=True, kw_only=True)
class Rules:
    """The contents of a rules file. `read_rules` makes them."""

    correction: Correction
    predators: tuple[Predator, ...]
    prey: tuple[Species, ...]
    size_classes: tuple[SizeClasses, ...]
    areas: tuple[Label, ...] = ()
    other_food: str = "OTH"
    other_food_group: str = "other"
    unmeasured_prey_mm: tuple[int, int] = (50, 200)
    reversed_bounds: Literal["unknown-size", "midpoint"] = "unknown-size"
    min_stomachs: int = 1
    gap_share: float = 1e-6
    tables: Tables = Tables()
    allocation: Allocation = field(default_factory=Allocation)
    precision: Precision = Precision()
    edits: tuple[Edit, ...] = ()

    def _predator(self, name: str) -> Predator:
        """The predator of that name."""
        for predator in self.predators:
            if fold(predator.name) == fold(name):
                return predator
        hint = suggest(name, [predator.name for predator in self.predators])
        raise InputError(f"The rules have no predator {name!r}. {hint}")

    def with_changes(self, **changes: object) -> "Rules":
        """New rules with some settings changed, such as ``correction="multiply"``."""
        return checked({**vars(self), **changes}, "The rules")


def read_rules(path: str | os.PathLike[str]) -> Rules:
    """Read and check a rules file."""
    return checked(read_toml(path), Path(path).name)


def checked(settings: object, source: str) -> Rules:
    """Rules whose settings have the right types and agree with each other."""
    rules = conform(settings, Rules, source)
    faults = [*_name_faults(rules), *_choice_faults(rules), *_setting_faults(rules)]
    refuse(f"{source}: {fault}" for fault in faults)
    return rules


def _name_faults(rules: Rules) -> Iterator[str]:
    for what, names in (
        ("predators", [predator.name for predator in rules.predators]),
        ("prey and other food", [*(prey.name for prey in rules.prey), rules.other_food]),
    ):
        for name, count in Counter(map(fold, names)).items():
            if count > 1:
                yield f"{count} of the {what} are named {name!r}. Give each its own name."
    for name in ("predators", "prey", "size_classes"):
        if not getattr(rules, name):
            yield f"{name} is empty. Give at least one."


def _choice_faults(rules: Rules) -> Iterator[str]:
    choices: dict[str, Strata] = {f"edits[{n}]": e for n, e in enumerate(rules.edits, 1)}
    choices |= {f"precision.no_fit[{n}]": s for n, s in enumerate(rules.precision.no_fit, 1)}
    for predator in rules.predators:
        choices |= {
            f"predators[{predator.name}].keep[{n}]": s for n, s in enumerate(predator.keep, 1)
        }
    for place, choice in choices.items():
        named = [(choice.predators, [predator.name for predator in rules.predators], "predator")]
        if isinstance(choice, Edit):
            named.append((choice.prey, [prey.name for prey in rules.prey], "prey"))
            on_prey = choice.prey or choice.prey_from or choice.prey_below
            if choice.action == "delete-stratum" and (on_prey or choice.prey_above_predator):
                yield f"{place} deletes whole strata but chooses prey. Use delete-cell."
        for given, known, what in named:
            for name in given:
                if fold(name) not in map(fold, known):
                    yield f"{place} names the unknown {what} {name!r}. {suggest(name, known)}"
        if not set(choice.quarters) <= {1, 2, 3, 4}:
            yield f"{place} has the quarters {list(choice.quarters)}. Give numbers from 1 to 4."


def _setting_faults(rules: Rules) -> Iterator[str]:
    if any(a.from_year >= b.from_year for a, b in pairwise(rules.size_classes)):
        yield "size_classes are out of order. Give each a later from_year than the one before."
    pools = [get_args(Pool).index(each.pool) for each in rules.allocation.passes]
    if pools != sorted(pools):
        yield "allocation.passes must go from smaller pools to larger ones. Reorder them."
    if "sample" in rules.allocation.size_pools:
        yield "allocation.size_pools has 'sample'. Give rectangle, area or stratum."
    precision, (shortest, longest) = rules.precision, rules.unmeasured_prey_mm
    for name, valid, expected in (
        ("gap_share", 0 <= rules.gap_share < 0.01, "from 0 to below 0.01"),
        ("min_stomachs", rules.min_stomachs >= 1, "1 or more"),
        ("unmeasured_prey_mm", 0 <= shortest <= longest, "two rising lengths"),
        ("precision.fill_weight", 0 < precision.fill_weight < 1e6, "a small weight above 0"),
        ("precision.max_share", 0 < precision.max_share <= 1, "above 0 and at most 1"),
        ("precision.min_alpha0", 0 < precision.min_alpha0 < 1e6, "a small number above 0"),
        ("precision.min_replicates", precision.min_replicates >= 2, "2 or more"),
    ):
        if not valid:
            yield f"{name} is out of range. It must be {expected}."
