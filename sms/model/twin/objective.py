"""The whole objective, in the order of the biology."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from sms.model.inputs.run import Run
from sms.model.twin import diet, likelihood
from sms.model.twin.blocks import Blocks, Floats
from sms.model.twin.fishing import fishing_mortality
from sms.model.twin.likelihood import Term
from sms.model.twin.population import Population, Predators, entering_numbers, project
from sms.model.twin.sea import Sea, prepare_sea
from sms.model.twin.seasons import Season, prepare_seasons
from sms.model.twin.stomachs import Stomachs, prepare_stomachs
from sms.model.twin.suitability import Taste, read_taste
from sms.model.twin.web import Web, prepare_web, stomach_cells

COMPONENTS = (
    "catch",
    "survey",
    "recruitment",
    "diet",
    "diet_numbers",
    "other_predator_noise",
    "penalty",
)

# The position of a species, a component, its weight in the objective, and its value.
Part = tuple[int, str, float, Term]


@dataclass(frozen=True)
class FoodData:
    """What a run with predators adds."""

    web: Web
    stomachs: Stomachs
    seasons: dict[tuple[int, int], Season]


@dataclass(frozen=True)
class Prepared:
    """Everything about a run that does not depend on the parameters."""

    sea: Sea
    food: FoodData | None


@dataclass(frozen=True)
class Result:
    """The objective and the states behind it.

    The states are [species, model year, quarter, age] over all species, and 0 where no cell
    exists. ``n`` has one more year, whose first season holds the survivors.
    """

    objective: float
    components: dict[str, Floats]  # unweighted, by species
    n: Floats
    f: Floats
    m2: Floats


def evaluate(run: Run, blocks: Mapping[str, Floats]) -> Result:
    """The objective of a run at the parameters of an ``sms.par`` file, by block name."""
    return evaluate_prepared(prepare(run), blocks)


def prepare(run: Run) -> Prepared:
    """Do the work that is the same for all parameters."""
    sea = prepare_sea(run)
    if run.options.mode == "single-species":
        return Prepared(sea, None)
    cells = stomach_cells(run)
    web = prepare_web(run, cells)
    stomachs = prepare_stomachs(run, web, cells)
    return Prepared(sea, FoodData(web, stomachs, prepare_seasons(run, sea, web)))


def evaluate_prepared(prepared: Prepared, values: Mapping[str, Floats]) -> Result:
    """Fish, eat and age the stocks, and compare the outcome with the data."""
    sea, food, blocks = prepared.sea, prepared.food, Blocks(values)
    mode = sea.options.mode
    parts: list[Part] = []

    f = fishing_mortality(sea, blocks)
    taste = read_taste(sea.options, food.web, blocks) if food else None
    predators = None
    if food and taste and mode == "multispecies":
        given, errors = likelihood.other_predators(sea, blocks)
        predators = _predators(sea, food, taste, given, blocks)
        for s, species in enumerate(sea.options.species):
            if species.abundance_error:
                parts.append(
                    (s, "other_predator_noise", species.abundance_error.weight, Term(errors[s]))
                )
    population = project(sea, entering_numbers(sea, blocks), f, predators)

    if mode != "diet-only":
        parts += _stock_parts(sea, population, blocks)
    if food and taste:
        parts += _diet_parts(sea, food.stomachs, taste, population, blocks)

    components = {name: np.zeros(len(sea.options.species)) for name in COMPONENTS}
    for s, name, _, term in parts:
        components[name][s] += term.fit
        components["penalty"][s] += term.penalty
    objective = float(sum(weight * sum(term) for _, _, weight, term in parts))
    return Result(objective, components, population.n, f, population.m2)


def _predators(sea: Sea, food: FoodData, taste: Taste, given: Floats, blocks: Blocks) -> Predators:
    species = sea.options.species
    dies_of_it = np.array([s.prey for s in species])
    if "harmless-predation" in sea.options.corrections:
        dies_of_it |= food.web.linked.any(axis=(0, 1))
    appetite = blocks.spread("cons_multiplier", [s.feeding is not None for s in species], 0.0)
    return Predators(food.seasons, taste, appetite, given, dies_of_it)


def _stock_parts(sea: Sea, population: Population, blocks: Blocks) -> Iterator[Part]:
    catches = population.f * population.n_mean
    for s, _, stock in sea.options.stocks:
        term = likelihood.catch_term(sea, s, stock, catches[s], blocks)
        yield s, "catch", stock.selected * stock.catch_weight, term
        for survey in sea.surveys:
            if survey.species == s:
                term = likelihood.survey_term(sea, survey, population, blocks)
                yield s, "survey", stock.selected * stock.survey_weight, term
        term = likelihood.recruitment_term(sea, s, stock, population, blocks)
        yield s, "recruitment", stock.selected * stock.recruitment_weight, term


def _diet_parts(
    sea: Sea, stomachs: Stomachs, taste: Taste, population: Population, blocks: Blocks
) -> Iterator[Part]:
    suitable = diet.suitable_numbers(taste, stomachs, sea.share_in_area * population.met)
    expected = diet.expected_shares(taste, stomachs, suitable)
    shares = diet.diet_term(sea.options, stomachs, expected, blocks)
    counts = diet.prey_count_term(taste, stomachs, suitable) if sea.options.prey_counts else None
    for p, species, feeding in sea.options.predators:
        yield p, "diet", feeding.diet_weight, Term(shares[p])
        if counts is not None:
            weight = 0.0 if species.stock else feeding.prey_count_weight
            yield p, "diet_numbers", weight, Term(counts[p])
