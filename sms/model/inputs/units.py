"""Spotting values that are allowed but probably in the wrong unit."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from sms.model.inputs.cells import locate
from sms.model.inputs.run import Run
from sms.model.inputs.schema import SAMPLE

_FACTOR = 100  # grams for kilograms, or centimetres for millimetres, is about 1000 in weight
_HEAVIEST_YOUNG = 2.0  # kg, at an age of 1 at most
_HEAVIEST_STOCK = 500.0  # kg
_ROUNDING = 0.02  # of the shares of a sample
_HIGHEST_M = 8.0  # per year
_HIGHEST_RATION = 500.0  # body weights per year


def unit_doubts(run: Run) -> list[str]:
    """A sentence for each likely mistake of units."""
    doubts = [*_weights(run), *_mortality(run)]
    if run.options.predators:
        doubts += [*_lengths(run), *_rations(run), *_shares(run)]
    return doubts


def _typical(run: Run, species: pd.Series, values: pd.Series) -> Iterator[tuple[str, float]]:
    """The median of each species' positive values."""
    numbers = values.to_numpy()
    positions = np.where(
        np.isfinite(numbers) & (numbers > 0), locate(run.axis("species"), species), -1
    )
    for s, name in enumerate(run.options.names):
        if (own := positions == s).any():
            yield name, float(np.median(numbers[own]))


def _at_cells(run: Run, rows: pd.DataFrame, weight: np.ndarray) -> np.ndarray:
    where = tuple(locate(run.axis(key), rows[key]) for key in ("species", "year", "quarter", "age"))
    return np.asarray(weight[where])


def _weights(run: Run) -> Iterator[str]:
    biology, catches = run.tables["biology"], run.tables["catches"]
    stocks = biology[biology["maturity"].notna()]
    young = stocks[stocks["age"] <= 1]
    for rows, limit, who in ((young, _HEAVIEST_YOUNG, "young "), (stocks, _HEAVIEST_STOCK, "")):
        for name, weight in _typical(run, rows["species"], rows["weight"]):
            if weight > limit:
                yield f"A typical {who}{name} weighs {weight:.3g}. Weights must be in kg, not grams."
    ratios = catches["weight"] / _at_cells(run, catches, run.array("biology", "weight"))
    for name, ratio in _typical(run, catches["species"], ratios):
        if not 1 / _FACTOR < ratio < _FACTOR:
            yield (
                f"The weights of {name} in the catch are {ratio:.3g} times those in the sea. "
                "Both must be in kg."
            )


def _mortality(run: Run) -> Iterator[str]:
    biology = run.tables["biology"]
    for column in ("m", "m1"):
        for name, rate in _typical(run, biology["species"], biology[column] * run.options.quarters):
            if rate > _HIGHEST_M:
                yield (
                    f"{column.upper()} of {name} adds up to about {rate:.3g} a year. It must be "
                    "a rate per season, not a percentage."
                )


def _lengths(run: Run) -> Iterator[str]:
    stomachs, samples = run.tables["stomachs"], run.tables["samples"]
    a, b = np.array([s.length_weight for s in run.options.species] + [(np.nan, np.nan)]).T
    prey = run.positions("stomachs", "prey")
    ratios = stomachs["weight"] / (a[prey] * stomachs["length"].clip(lower=0) ** b[prey])
    for name, ratio in _typical(run, stomachs["prey"], ratios):
        if not 1 / _FACTOR < ratio < _FACTOR:
            yield (
                f"{name} in the stomachs weigh {ratio:.3g} times what their lengths imply. Weights "
                "must be in kg and lengths in mm, also in the length-weight relation."
            )
    for name, length in _typical(run, samples["predator"], samples["length"]):
        if length < 100:
            yield f"A typical sampled {name} is {length:.3g} long. Lengths must be in mm, not cm."


def _rations(run: Run) -> Iterator[str]:
    feeding = run.tables["feeding"]
    weight = _at_cells(run, feeding, run.array("biology", "weight"))
    ratios = feeding["ration"] * run.options.quarters / weight
    for name, ratio in _typical(run, feeding["species"], ratios):
        if ratio > _HIGHEST_RATION:
            yield f"{name} eats {ratio:.3g} times its weight a year. Rations must be in kg."


def _shares(run: Run) -> Iterator[str]:
    sums = run.tables["stomachs"].groupby(list(SAMPLE), sort=False)["share"].sum()
    if len(wrong := sums[abs(sums - 1) > _ROUNDING]):
        _, predator, year, quarter, size = wrong.index[0]
        yield (
            f"The diet shares of {len(wrong)} sample(s) do not sum to 1. Those of {predator} in "
            f"{year}, season {quarter}, size class {size}, sum to {wrong.iloc[0]:.4g}."
        )
