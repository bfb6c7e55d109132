"""Draws from a posterior, by nutpie's No-U-Turn sampler."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from typing import Any, Protocol

import numpy as np
import pandas as pd

from sms.errors import InputError
from sms.inference.mixing import Mixing, measure
from sms.inference.parallel import Workers, as_finished, generator
from sms.inference.problem import Floats, Progress

STUCK = 0.5  # a chain is stuck if more than this share of its draws diverged or stood still
SAVED_DRAWS = 1000
_STARTS = 100  # tries at a point that the sampler accepts


class Target(Protocol):
    """A density over unbounded coordinates. One chain at a time uses it."""

    def start(self, rng: np.random.Generator) -> Floats:
        """A random first point."""

    def log_density(self, point: Floats) -> tuple[float, Floats]:
        """The log density and its gradient. Either may be NaN where the model is undefined."""

    def quantities(self, points: Floats) -> Floats:
        """What is to be kept of each point, over (point, quantity)."""


@dataclass(frozen=True, kw_only=True)
class Plan:
    """How much to sample. `warmup` and `draws` count for each chain."""

    chains: int = 4
    warmup: int = 500
    draws: int = 1000
    target_accept: float = 0.9
    seed: int = 0

    def __post_init__(self) -> None:
        least = {"chains": 2, "warmup": 20, "draws": 20, "seed": 0}
        faults = [
            f"{name} is {getattr(self, name)}. Give at least {limit}."
            for name, limit in least.items()
            if getattr(self, name) < limit
        ]
        if not 0 < self.target_accept < 1:
            faults.append(f"target_accept is {self.target_accept}. Give a number between 0 and 1.")
        if faults:
            raise InputError(*faults)


@dataclass(frozen=True, eq=False)
class Draws:
    """The chains that are not stuck; or all of them, if all are. `mixing` says which."""

    values: Floats  # (chain, draw, quantity)
    chains: pd.DataFrame  # a row for every chain, stuck or not
    summary: pd.DataFrame  # by quantity: name, value (the median), sd, low, high, R̂ and sizes
    mixing: Mixing

    def thinned(self, most: int = SAVED_DRAWS) -> tuple[pd.DataFrame, Floats]:
        """Evenly spaced draws: the `chain` and `draw` of each, and its quantities."""
        chains, length, _ = self.values.shape
        count = min(most, chains * length)
        chain, draw = np.divmod(np.arange(count) * (chains * length) // count, length)
        numbers = self.chains.loc[self.chains["used"], "chain"].to_numpy()
        return pd.DataFrame({"chain": numbers[chain], "draw": draw + 1}), self.values[chain, draw]


def require_sampler() -> None:
    """Refuse to go on without the extra."""
    if find_spec("nutpie") is None:
        raise InputError("Sampling needs nutpie. Install it: pip install nutpie")


def run_chains(
    make_target: Callable[[], Target],
    names: Sequence[str],
    plan: Plan,
    jobs: Workers = 1,
    progress: Progress | None = None,
) -> Draws:
    """Run the chains. Each has a seed of its own, so `jobs` does not change the result.

    `make_target` is called once for each chain, and must pickle unless ``jobs=1``. `names` are
    those of the target's quantities.
    """
    require_sampler()
    finished = {}
    for outcome in as_finished(partial(_run_chain, make_target, plan), range(plan.chains), jobs):
        finished[outcome.index] = outcome.result()
        if progress:
            progress(f"{len(finished)} of {plan.chains} chains done")
    values, records = zip(*(finished[chain] for chain in range(plan.chains)), strict=True)
    return pool(np.stack(values), pd.DataFrame(records), names)


def pool(values: Floats, chains: pd.DataFrame, names: Sequence[str]) -> Draws:
    """Judge and summarise chains, given each one's `chain` number and `divergences`."""
    length = values.shape[1]
    moved = (np.abs(np.diff(values, axis=1)) > 0).any(axis=2).mean(axis=1)
    stuck = (chains["divergences"].to_numpy() > STUCK * length) | (1 - moved > STUCK)
    used = stuck if stuck.all() else ~stuck
    values = values[used]
    flat = values.reshape(-1, len(names))
    low, median, high = np.quantile(flat, [0.025, 0.5, 0.975], axis=0)
    estimates = {"value": median, "sd": flat.std(axis=0, ddof=1), "low": low, "high": high}
    summary = pd.DataFrame({"name": list(names), **estimates}).join(measure(values))
    worst = int(summary["r_hat"].fillna(0).to_numpy().argmax())
    mixing = Mixing(
        r_hat=float(summary["r_hat"].max()),
        worst_parameter=names[worst],
        effective_size=float(summary[["ess_bulk", "ess_tail"]].min().min()),
        draws=length,
        divergences=tuple(chains["divergences"].tolist()),
        stuck=tuple(chains["chain"][stuck].tolist()),
    )
    return Draws(values, chains.assign(stuck=stuck, used=used), summary, mixing)


def _run_chain(
    make_target: Callable[[], Target], plan: Plan, chain: int
) -> tuple[Floats, dict[str, float]]:
    target, rng = make_target(), generator(plan.seed, chain)
    trace = _nuts(target.log_density, _usable_start(target, rng), plan, int(rng.integers(2**32)))
    statistics = trace.sample_stats
    record = {
        "chain": chain + 1,
        "divergences": int(statistics["diverging"].sum()),
        "at_max_depth": int(statistics["maxdepth_reached"].sum()),
        "step_size": float(statistics["step_size"].mean()),
        "gradients_per_draw": float(statistics["n_steps"].mean()),
    }
    return target.quantities(trace.posterior["point"].to_numpy()[0]), record


def _usable_start(target: Target, rng: np.random.Generator) -> Floats:
    """nutpie scales each coordinate by its first slope, and so refuses one that is zero."""
    for _ in range(_STARTS):
        point = target.start(rng)
        value, gradient = target.log_density(point)
        if np.isfinite(value) and np.isfinite(gradient).all() and gradient.all():
            return point
    raise InputError(
        f"The posterior is flat or undefined at each of {_STARTS} starting points. Check the units "
        "of the data, and look for parameters that the data do not determine."
    )


class _Density:
    """A log density as nutpie needs it. An error, or a strided gradient, would make it panic."""

    def __init__(self, log_density: Callable[[Floats], tuple[float, Floats]]) -> None:
        self._log_density = log_density
        self.error: Exception | None = None

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        if self.error is None:
            try:
                value, gradient = self._log_density(point)
                return value, np.ascontiguousarray(gradient, float)
            except Exception as error:
                self.error = error
        return np.nan, np.ones(len(point))  # each draw that is left diverges at its first step


def _nuts(
    log_density: Callable[[Floats], tuple[float, Floats]], start: Floats, plan: Plan, seed: int
) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # ArviZ announces its next version
        import nutpie
        from nutpie.compiled_pyfunc import from_pyfunc

    density = _Density(log_density)
    model = from_pyfunc(
        len(start),
        lambda: density,
        lambda *_: lambda point: {"point": point.copy()},
        [np.dtype(float)],
        [start.shape],
        ["point"],
        make_initial_point_fn=lambda _: start.copy(),
    )
    # Left to wait by itself, nutpie would answer Ctrl-C with a shortened chain.
    running = nutpie.sample(
        model,
        chains=1,
        cores=1,
        tune=plan.warmup,
        draws=plan.draws,
        target_accept=plan.target_accept,
        seed=seed,
        save_warmup=False,
        progress_bar=False,
        blocking=False,
    )
    try:
        return running.wait()
    except KeyboardInterrupt:
        running.cancel()
        raise
    finally:
        if density.error is not None:
            raise density.error
