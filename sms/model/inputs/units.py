"""Spotting values that are allowed but probably in the wrong unit."""

from collections.abc import Iterator

import numpy as np

from sms.inference.problem import Floats
from sms.model.inputs.columns import held
from sms.model.inputs.run import Run

_FACTOR = 100  # grams for kilograms, or centimetres for millimetres, is about 1000 in weight
_HEAVIEST_YOUNG = 2.0  # kg, at an age of 1 at most
_HEAVIEST = 500.0  # kg
_HIGHEST_M = 8.0  # per year
_HIGHEST_RATION = 500.0  # body weights per year
_SHORTEST_PREDATOR = 100.0  # mm
_ROUNDING = 0.02  # of the shares of a sample


def unit_doubts(run: Run) -> list[str]:
    """A sentence for each likely mistake of units."""
    weight = run.array("biology", "weight")
    with np.errstate(all="ignore"):
        doubts = [*_weights(run, weight), *_mortality(run)]
        if run.options.predators:
            doubts += [*_rations(run, weight), *_stomachs(run)]
    return doubts


def _typical(run: Run, by_species: Floats | list[Floats]) -> Iterator[tuple[str, float]]:
    """The median of each species' positive values."""
    for name, values in zip(run.options.names, by_species, strict=True):
        if (positive := values[(values > 0) & (values < np.inf)]).size:
            yield name, float(np.partition(positive, positive.size // 2)[positive.size // 2])


def _weights(run: Run, weight: Floats) -> Iterator[str]:
    assessed = np.array([bool(s.stock) for s in run.options.species])
    stocks = weight * assessed[:, None, None, None]
    young = stocks[..., run.axis("age") <= 1]
    for values, limit, who in ((young, _HEAVIEST_YOUNG, "young "), (stocks, _HEAVIEST, "")):
        for name, kg in _typical(run, values):
            if kg > limit:
                yield f"A typical {who}{name} weighs {kg:.3g}. Weights must be in kg, not grams."
    for name, ratio in _typical(run, run.array("catches", "weight") / weight):
        if not 1 / _FACTOR < ratio < _FACTOR:
            yield (
                f"The weights of {name} in the catch are {ratio:.3g} times those in the sea. "
                "Both must be in kg."
            )


def _mortality(run: Run) -> Iterator[str]:
    for column in ("m", "m1"):
        for name, rate in _typical(run, run.array("biology", column) * run.options.quarters):
            if rate > _HIGHEST_M:
                yield (
                    f"{column.upper()} of {name} adds up to about {rate:.3g} a year. It must be "
                    "a rate per season, not a percentage."
                )


def _rations(run: Run, weight: Floats) -> Iterator[str]:
    yearly = run.array("feeding", "ration")[0] * run.options.quarters
    for name, ratio in _typical(run, yearly / weight):
        if ratio > _HIGHEST_RATION:
            yield f"{name} eats {ratio:.3g} times its weight a year. Rations must be in kg."


def _stomachs(run: Run) -> Iterator[str]:
    cells, samples = held(run.tables)["stomachs"], held(run.tables)["samples"]
    species = run.options.species
    prey, predator = cells.keys["prey"], samples.keys["predator"]
    weights, lengths = cells.values["weight"], cells.values["length"]
    relations = enumerate(s.length_weight for s in species)
    ratios = [weights[prey == s] / (a * lengths[prey == s] ** b) for s, (a, b) in relations]
    for name, ratio in _typical(run, ratios):
        if not 1 / _FACTOR < ratio < _FACTOR:
            yield (
                f"{name} in the stomachs weigh {ratio:.3g} times what their lengths imply. Weights "
                "must be in kg and lengths in mm, also in the length-weight relation."
            )
    lengths = samples.values["length"]
    for name, length in _typical(run, [lengths[predator == s] for s in range(len(species))]):
        if length < _SHORTEST_PREDATOR:
            yield f"A typical sampled {name} is {length:.3g} long. Lengths must be in mm, not cm."
    starts = np.flatnonzero(prey == len(species))  # other food comes first in every sample
    sums = np.add.reduceat(cells.values["share"], starts)
    if (wrong := np.flatnonzero(abs(sums - 1) > _ROUNDING)).size:
        first = samples.frame().iloc[int(wrong[0])]
        yield (
            f"The diet shares of {wrong.size} sample(s) do not sum to 1. Those of "
            f"{first['predator']} in {first['year']}, season {first['quarter']}, size class "
            f"{first['size_class']}, sum to {sums[wrong[0]]:.4g}."
        )
