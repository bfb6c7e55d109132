"""Long-term results at many combinations of target F, and the tables that are read from them."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from sms.advice.multispecies.loop import ROWS, Chunk, simulate
from sms.advice.multispecies.study import Study
from sms.inference.parallel import Workers, map_in_order
from sms.inference.problem import Floats

MEANS = ("landings", "ssb", "recruits", "mean_f", "p_below_blim", "p_below_bpa", "value")
LANDINGS, RISK, VALUE = (MEANS.index(name) for name in ("landings", "p_below_blim", "value"))
RELATIVE_YIELD = 0.95
CHUNKS_AT_ONCE = 64  # so that the waiting tasks take no more memory for a larger grid


def long_term(study: Study, targets: Floats, jobs: Workers) -> Floats:
    """The means over the summary years, over (option, replicate, stock, one of `MEANS`).

    `targets` is the target F over (option, stock), with NaN for that of the plan.
    """
    count = len(targets) * study.replicates
    results, done = np.empty((count, len(study.names), len(MEANS))), 0

    def chunks() -> Iterator[tuple[Chunk, slice]]:
        for first in range(0, count, ROWS):
            option, replicate = np.divmod(
                np.arange(first, min(first + ROWS, count)), study.replicates
            )
            yield study.chunk(study.setups[0], replicate, f_targets=targets[option]), study.kept

    waiting = chunks()
    while batch := list(islice(waiting, CHUNKS_AT_ONCE)):
        for means in map_in_order(_means, batch, jobs if count > ROWS else 1):
            results[done : done + len(means)] = means
            done += len(means)
    return results.reshape(len(targets), study.replicates, *results.shape[1:])


def _means(task: tuple[Chunk, slice]) -> Floats:
    chunk, kept = task
    scenario = chunk.setup.scenario
    limits = scenario.each("blim"), scenario.each("bpa")
    penalty, (half, quarter) = scenario.each("penalty"), scenario.each("penalty_ssb", (0, 1)).T
    price = np.zeros(chunk.setup.year.weight.shape)
    for k, stock in enumerate(scenario.stocks):
        price[k, chunk.setup.year.alive[k]] = stock.price
    total = np.zeros((len(MEANS), len(chunk.replicates), len(price)))
    for year in islice(simulate(chunk), kept.start, kept.stop):
        ssb = year["ssb"]
        value = np.einsum("rka,ka->rk", year["landings_at_age"], price)
        value -= penalty * special.expit(-np.log(3) * (ssb - half) / (quarter - half))
        below = (np.where(np.isnan(limit), np.nan, ssb < limit) for limit in limits)
        total += [*(year[name] for name in MEANS[:4]), *below, value]
    return np.asarray(np.moveaxis(total, 0, -1) / (kept.stop - kept.start))


class Grid:
    """The results of every combination of some stocks' levels of F."""

    def __init__(self, study: Study, levels: dict[int, Sequence[float]], jobs: Workers) -> None:
        self.names, self.varied = study.names, list(levels)
        self.levels = [np.array(own) for own in levels.values()]
        self.shape = tuple(map(len, self.levels))
        self.targets = np.full((int(np.prod(self.shape)), len(self.names)), np.nan)
        for k, values in zip(self.varied, np.meshgrid(*self.levels, indexing="ij"), strict=True):
            self.targets[:, k] = values.ravel()
        self.results = long_term(study, self.targets, jobs)
        self._max_risk = study.setups[0].scenario.each("max_risk")

    def table(self) -> pd.DataFrame:
        """A row for each combination and stock: medians over the replicates, but mean risks."""
        count, stocks = self.targets.shape
        columns = {f"f_{self.names[k]}": self.targets[:, k].repeat(stocks) for k in self.varied}
        summary = {x: _typical(x, self.results[..., i], 1).ravel() for i, x in enumerate(MEANS)}
        return pd.DataFrame({**columns, "species": np.tile(self.names, count), **summary})

    def trade_offs(self) -> pd.DataFrame:
        """Each stock's results at each F of each varied stock, over all the other levels."""
        everything = [np.arange(size) for size in self.shape]
        parts = []
        for axis, varied in enumerate(self.varied):
            for k, name in enumerate(self.names):
                part = {x: self._by_level(everything, axis, k, i) for i, x in enumerate(MEANS)}
                labels = {"fished": self.names[varied], "f": self.levels[axis], "species": name}
                relative = _relative(part["landings"]) if k == varied else np.nan
                parts.append(pd.DataFrame({**labels, **part, "relative_yield": relative}))
        return pd.concat(parts, ignore_index=True)

    def ranges(self) -> pd.DataFrame:
        """What is left after levels of poor yield, and then of high risk, are removed in turn."""
        left = [np.arange(size) for size in self.shape]

        def own(axis: int, quantity: int) -> Floats:
            return self._by_level(left, axis, self.varied[axis], quantity)

        def lost_yield(axis: int) -> Floats:
            return RELATIVE_YIELD - _relative(own(axis, LANDINGS))

        def excess_risk(axis: int) -> Floats:
            return np.nan_to_num(own(axis, RISK) - float(self._max_risk[self.varied[axis]]))

        for excess in (lost_yield, excess_risk):
            while True:
                by_axis = [excess(axis) * (len(left[axis]) > 1) for axis in range(len(left))]
                axis = int(np.argmax([values.max() for values in by_axis]))
                if by_axis[axis].max() <= 0:
                    break
                # Of equally bad levels the highest goes first.
                left[axis] = np.delete(left[axis], -1 - by_axis[axis][::-1].argmax())
        return pd.DataFrame(
            {
                "species": self.names[k],
                "f_lower": levels[kept[0]],
                "f_upper": levels[kept[-1]],
                "levels": len(kept),
                "risk": own(axis, RISK).max(),
                "precautionary": bool(excess_risk(axis).max() <= 0) if has_blim else None,
                "at_edge": bool((kept[0] == 0 and levels[0] > 0) or kept[-1] == len(levels) - 1),
            }
            for axis, (k, levels, kept) in enumerate(
                zip(self.varied, self.levels, left, strict=True)
            )
            for has_blim in [np.isfinite(self.results[0, 0, k, RISK])]
        ).astype({"precautionary": "boolean"})

    def _by_level(self, left: list[NDArray[np.intp]], axis: int, k: int, quantity: int) -> Floats:
        """One result of stock k at each level of one axis, over the levels that are left."""
        values = self.results[:, :, k, quantity].reshape(*self.shape, -1)[np.ix_(*left)]
        return _typical(
            MEANS[quantity], np.moveaxis(values, axis, 0).reshape(len(left[axis]), -1), 1
        )


def _typical(name: str, values: Floats, axis: int) -> Floats:
    return np.asarray(values.mean(axis) if name.startswith("p_") else np.median(values, axis))


def _relative(landings: Floats) -> Floats:
    return np.asarray(landings / landings.max()) if landings.max() > 0 else np.ones(len(landings))
