"""Jitter: does the fit come back from other starting values?"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from sms.diagnostics.adapter import AnyAdapter
from sms.diagnostics.batch import Batch, FitOrFolder, check_count
from sms.diagnostics.refit import BASE, SAME_OBJECTIVE, Refit
from sms.diagnostics.result import Diagnostic, against_base
from sms.errors import InputError
from sms.inference.parallel import Workers, generator
from sms.inference.problem import Progress

STARTS = 20
SD = 0.3
SAME_RESULTS = 0.05  # fits with one objective whose results differ by more lie on a ridge


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Jitter(Diagnostic):
    """The optima that the starts reached. `fits` has those below the fit, as ``"optimum-1"``, …

    In `optima`, `change` is the objective less the fit's, `starts` how many ended there, `run`
    one that did, and `largest_change` the most that any of their results differs from the fit's,
    relatively. A start that did not converge belongs to no optimum.
    """

    kind = "jitter"

    optima: pd.DataFrame  # the lowest first

    @property
    def found_lower(self) -> bool:
        """Whether any start, converged or not, ended at a lower objective than the fit."""
        objective = self.runs["objective"]
        return bool((objective < objective.iloc[0] - SAME_OBJECTIVE).any())

    @property
    def headline(self) -> pd.DataFrame:
        return self.optima


def jitter(
    fit: FitOrFolder,
    starts: int = STARTS,
    *,
    sd: float = SD,
    seed: int = 0,
    uncertainty: bool = False,
    jobs: Workers = 1,
    force: bool = False,
    progress: Progress | None = None,
) -> Jitter:
    """Refit from starts scattered around the estimates, with `sd` on the log scale."""
    check_count(starts, "starts")
    check_count(seed, "seed", 0)
    if not 0 < sd < math.inf:
        raise InputError(f"sd is {sd}. Give a positive number, such as {SD}.")
    settings = {"seed": int(seed), "sd": float(sd), "uncertainty": uncertainty}
    batch = Batch(Jitter, fit, settings, force, progress)
    batch.adapter.require_optimum("jitter")
    tasks = {
        f"start {number}": partial(_start, batch.adapter, sd, generator(seed, number), uncertainty)
        for number in range(1, starts + 1)
    }
    refits = batch.run(tasks, jobs)
    changes = against_base(batch.stack(refits, "series"), batch.adapter.unit)
    optima = _optima(batch.base, refits, changes["change"].abs().groupby(changes["run"]).max())
    lower = optima[optima["change"] < -SAME_OBJECTIVE]
    fits = {f"optimum-{n}": refits[run] for n, run in lower[["optimum", "run"]].to_numpy()}
    return batch.finish(refits, _notices(batch.base, refits, optima), fits, optima=optima)


def scatter(adapter: AnyAdapter, sd: float, rng: np.random.Generator) -> pd.DataFrame:
    """The fit's parameters with noise: a factor if positive by nature, or else a shift."""
    table = adapter.parameters()
    noise = rng.normal(0.0, sd, len(table))
    value = (table["value"] * np.exp(noise)).where(table["log_scale"], table["value"] + noise)
    value = value.clip(table["lower"], table["upper"]).where(table["estimated"], table["value"])
    start: pd.DataFrame = adapter.fit.parameters.assign(value=value.to_numpy())
    return start


def _start(adapter: AnyAdapter, sd: float, rng: np.random.Generator, uncertainty: bool) -> Refit:
    fit = adapter.refit(adapter.inputs, scatter(adapter, sd, rng), uncertainty=uncertainty)
    return Refit.of(adapter, fit, keep=fit.objective < adapter.fit.objective - SAME_OBJECTIVE)


def _optima(base: Refit, refits: Mapping[str, Refit], largest: pd.Series) -> pd.DataFrame:
    """The converged runs in groups, each of one objective. The fit's own is formed first."""
    objective = {BASE: base.objective} | {name: refit.objective for name, refit in refits.items()}
    groups: dict[str, list[str]] = {BASE: []} if base.converged else {}
    for name in sorted((n for n in refits if refits[n].converged), key=objective.__getitem__):
        near = (g for g in groups if abs(objective[g] - objective[name]) <= SAME_OBJECTIVE)
        groups.setdefault(next(near, name), []).append(name)
    order = sorted(groups, key=objective.__getitem__)
    values = np.array([objective[name] for name in order])
    return pd.DataFrame(
        {
            "optimum": np.arange(1, len(order) + 1),
            "objective": values,
            "change": values - base.objective,
            "starts": np.array([len(groups[name]) for name in order], int),
            "run": pd.array(order, "str"),
            "largest_change": np.array([largest.reindex(groups[name]).max() for name in order]),
        }
    )


def _notices(base: Refit, refits: Mapping[str, Refit], optima: pd.DataFrame) -> list[str]:
    texts = []
    gains = {n: base.objective - r.objective for n, r in refits.items()}
    lower = {name: gain for name, gain in gains.items() if gain > SAME_OBJECTIVE}
    if lower:
        best = max(lower, key=lower.__getitem__)
        texts.append(
            f"THE FIT IS NOT THE BEST OPTIMUM. {len(lower)} of {len(refits)} starts reached a "
            f"LOWER objective, down to {refits[best].objective:.4f} against {base.objective:.4f}"
            + (
                ". That one is kept as optimum-1. Compare the two, since a lower objective need "
                "not be the more plausible fit."
                if refits[best].converged
                else ", though that one did not converge."
            )
        )
    if higher := optima.loc[optima["change"] > SAME_OBJECTIVE, "starts"].sum():
        texts.append(f"{higher} of {len(refits)} starts ended in a worse optimum than the fit.")
    if (spread := optima.loc[optima["run"] == BASE, "largest_change"].max()) > SAME_RESULTS:
        texts.append(
            f"Starts that reached the fit's objective differ from it by up to {spread:.0%} in "
            "their results, which the data therefore do not determine."
        )
    return texts
