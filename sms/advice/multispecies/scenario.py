"""A plan checked against a fit, and resolved into the settings of each stock in each scenario."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from sms.advice.multispecies.checks import TARGETS_OF, rule_faults, value_fault
from sms.advice.multispecies.plan import TARGETS, Changes, PredatorPlan, Reading, StockPlan
from sms.advice.plans import Span
from sms.errors import InputError
from sms.faults import refuse
from sms.inference.problem import Floats
from sms.io.settings import conform
from sms.io.tables import fold, suggest
from sms.model.inputs.options import Options, Species

BIOLOGY_YEARS = 3


@dataclass(frozen=True)
class Scenario:
    """One future to simulate."""

    name: str
    years: range
    stocks: tuple[StockPlan, ...]  # of the assessed species
    predator_factors: Floats  # over (year, species)
    biology_years: tuple[Span, ...]  # of every species
    frozen_m2: bool

    def each(self, setting: str, unset: Any = np.nan) -> Any:
        """One setting of every stock as an array, with `unset` for None."""
        values = (getattr(stock, setting) for stock in self.stocks)
        return np.array([unset if value is None else value for value in values])


def resolve(reading: Reading, options: Options, fitted: range) -> list[Scenario]:
    """The plan itself and then its scenarios, for the years after the `fitted` ones."""
    plan, source, faults = reading
    resolver = _Resolver(source, options, fitted, range(fitted.stop, fitted.stop + plan.years))
    resolver.faults |= dict.fromkeys(faults)
    changed = plan.all or plan.stocks or plan.predators or plan.predation
    base = "plan" if changed else "status quo"
    if base in plan.scenarios:
        resolver.fault("scenarios", f"{base!r} names the plan without changes. Use another name.")
    scenarios = [resolver.scenario(base, {"": plan})] + [
        resolver.scenario(name, {"": plan, f"scenarios.{name}.": changes})
        for name, changes in plan.scenarios.items()
    ]
    resolver.check_span("", "summary_years", plan.summary_years, resolver.future, "forecast")
    refuse(resolver.faults)
    if not plan.deterministic:
        return scenarios
    quiet: dict[str, Any] = {"noise": "none", "assessment_sd": 0.0, "implementation_sd": 0.0}
    return [replace(s, stocks=tuple(replace(x, **quiet) for x in s.stocks)) for s in scenarios]


class _Resolver:
    """Lays the sections of a plan over each other, and collects their faults."""

    def __init__(self, source: str, options: Options, fitted: range, future: range) -> None:
        self.source, self.options, self.fitted, self.future = source, options, fitted, future
        self.faults: dict[str, None] = {}  # in order, each once
        self.stocks = {species.name: species for _, species, _ in options.stocks}
        self.predators = [s.name for _, s, _ in options.predators if not s.stock]

    def fault(self, place: str, text: str) -> None:
        self.faults[f"{self._at(place)}: {text}"] = None

    def _at(self, place: str) -> str:
        return f"{self.source}, [{place}]" if place else self.source

    def scenario(self, name: str, layers: Mapping[str, Changes]) -> Scenario:
        stocks = dict.fromkeys(self.stocks, StockPlan())
        predators: dict[str, PredatorPlan] = {}
        places = dict.fromkeys(self.stocks, "")
        biology, frozen = (self.fitted[-BIOLOGY_YEARS:][0], self.fitted[-1]), False
        for prefix, layer in layers.items():
            self.check_span(prefix[:-1], "biology_years", layer.biology_years, self.fitted, "fit")
            biology = layer.biology_years or biology
            frozen = layer.predation == "frozen" if layer.predation else frozen
            shared = self._section(f"{prefix}all", layer.all)
            own = {
                species: self._section(f"{prefix}stocks.{species}", section)
                for species, section in self._named(f"{prefix}stocks", layer.stocks, self.stocks)
            }
            for species in stocks:
                stocks[species] = _overlay(_overlay(stocks[species], shared), own.get(species, {}))
                if species in own or shared:
                    places[species] = prefix + (f"stocks.{species}" if species in own else "all")
            predators |= self._predators(f"{prefix}predators", layer.predators)
        for species, stock in stocks.items():
            for text in (*rule_faults(stock), *self._misfits(stock, self.stocks[species])):
                self.fault(places[species], text)
        if frozen and any(change.factor != 1 for change in predators.values()):
            self.fault("", f'{name!r} changes predators, but predation is "frozen". Drop one.')

        everyone = {**stocks, **predators}
        spans = (getattr(everyone.get(n), "biology_years", None) for n in self.options.names)
        factors = [self._factors(predators.get(n, PredatorPlan())) for n in self.options.names]
        return Scenario(
            name,
            self.future,
            tuple(stocks.values()),
            np.column_stack(factors),
            tuple(span or biology for span in spans),
            frozen,
        )

    def check_span(self, place: str, key: str, span: Span | None, known: range, of: str) -> None:
        if span and not known[0] <= span[0] <= span[1] <= known[-1]:
            self.fault(
                place,
                f"{key} is {list(span)}, but the {of} covers {known[0]}-{known[-1]}. "
                "Give a first and a last year within those.",
            )

    def _named(
        self, place: str, sections: Mapping[str, Any], known: Iterable[str]
    ) -> Iterator[tuple[str, Any]]:
        """The sections under their species' proper names."""
        proper, seen = {fold(name): name for name in known}, set()
        for name, section in sections.items():
            if fold(name) in seen:
                self.fault(place, f"{name!r} is given twice. Join its settings.")
            elif fold(name) in proper:
                seen.add(fold(name))
                yield proper[fold(name)], section
            elif fold(name) in map(fold, self.stocks):
                self.fault(place, f"{name!r} is an assessed stock. Put it under stocks.")
            elif fold(name) in map(fold, self.predators):
                self.fault(place, f"{name!r} is an other predator. Put it under predators.")
            else:
                hint = suggest(name, proper.values()) if proper else "It has no other predators."
                self.fault(place, f"the fit has no species {name!r}. {hint}")

    def _section(self, place: str, section: Mapping[str, Any]) -> dict[str, Any]:
        """The valid settings of a section, in their proper types."""
        valid = {}
        for key, value in section.items():
            try:
                value = getattr(conform({key: value}, StockPlan, self._at(place)), key)
            except InputError as error:
                self.faults |= dict.fromkeys(error.faults)
                continue
            if text := value_fault(key, value):
                self.fault(place, f"{key} is {section[key]}. {text}")
            else:
                valid[key] = value
        self.check_span(place, "biology_years", valid.get("biology_years"), self.fitted, "fit")
        return valid

    def _predators(self, place: str, given: Mapping[str, PredatorPlan]) -> dict[str, PredatorPlan]:
        changes = dict(self._named(place, given, self.predators))
        for name, change in changes.items():
            at = f"{place}.{name}"
            self.check_span(at, "biology_years", change.biology_years, self.fitted, "fit")
            self.check_span(at, "years", change.years, self.future, "forecast")
            if change.factor < 0 or self._factors(change)[-1] > 1e6:
                self.fault(
                    at, f"factor is {change.factor}. Give a number from 0 up, to 1e6 in all."
                )
        return changes

    def _factors(self, change: PredatorPlan) -> Floats:
        first, last = change.years or (self.future[0], self.future[0])
        times = (np.minimum(self.future, last) - first + 1.0).clip(min=0)
        with np.errstate(all="ignore"):
            return np.asarray(change.factor**times)

    def _misfits(self, stock: StockPlan, species: Species) -> Iterator[str]:
        """Ages and years that the species or the forecast does not have."""
        ages = range(self.options.first_age, species.last_age + 1)
        for key, given, known in (
            ("numbers", stock.numbers, ages[1:]),
            ("recruits", stock.recruits, self.future),
            ("community_ages", stock.community_ages or (), ages),
            ("large_age", [] if stock.large_age is None else [stock.large_age], ages),
        ):
            for label in (x for x in given if str(x) not in map(str, known)):
                yield f"{key} has {label}. For {species.name}, use {known.start}-{known.stop - 1}."
        wanted = f"a value for each of the ages {ages[0]}-{ages[-1]} of {species.name}"
        if isinstance(stock.price, tuple) and len(stock.price) != len(ages):
            yield f"price has {len(stock.price)} values. Give one number, or {wanted}."
        if stock.pattern is None or species.stock is None:
            return
        if [len(row) for row in stock.pattern] != [len(ages)] * self.options.quarters:
            yield f"pattern needs {self.options.quarters} lists, one a season, with {wanted}."
            return
        first, last = (age - ages[0] for age in species.stock.mean_f_ages)
        if abs((mean := np.sum(stock.pattern, axis=0)[first : last + 1].mean()) - 1) > 0.01:
            yield f"pattern gives {species.name} a mean F of {mean:.4g}. Scale it to give 1."


def _overlay(stock: StockPlan, settings: Mapping[str, Any]) -> StockPlan:
    """A new target replaces the old one, and a new rule replaces what cannot go with it."""
    cleared: dict[str, Any] = {}
    if given := [key for key in TARGETS if key in settings]:
        cleared = dict.fromkeys(TARGETS)
        if stock.rule in TARGETS_OF and given[0] not in TARGETS_OF[stock.rule]:
            cleared["rule"] = "constant"
    if "rule" in settings:
        allowed = TARGETS_OF.get(settings["rule"], TARGETS[:4])
        cleared |= {key: None for key in TARGETS if key not in allowed}
        if settings["rule"] != "ramp":
            cleared["ramp"] = None
    if settings.get("curve", stock.curve) != stock.curve:
        cleared |= {"a": None, "b": None}
    return replace(stock, **cleared | dict(settings))


def changed_settings(stock: StockPlan) -> dict[str, Any]:
    """The settings that differ from the defaults."""
    default = StockPlan()
    names = (field.name for field in fields(StockPlan))
    return {n: getattr(stock, n) for n in names if getattr(stock, n) != getattr(default, n)}
