"""The two acceptance checks of a SPiCT fit that need further fits."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from sms.datalimited.spict import Fit, Model, Settings
from sms.datalimited.spict.checks import FAILED, NOT_RUN, PASSED, WARNING, Outcome
from sms.diagnostics.refit import BASE, SAME_OBJECTIVE
from sms.diagnostics.retrospective import PEELS, Retro, retro
from sms.errors import InputError
from sms.inference.parallel import Workers, generator, map_in_order, workers
from sms.inference.problem import Progress

STARTS = 10
LARGE_RHO = 0.2
_LABELS = {"b_bmsy": "B/B_MSY", "f_fmsy": "F/F_MSY"}


def check_spict(
    fit: Fit,
    *,
    peels: int = PEELS,
    starts: int = STARTS,
    seed: int = 0,
    jobs: Workers = 1,
    progress: Progress | None = None,
) -> tuple[Fit, Retro | None]:
    """The fit with all its `checks`, and its retrospective if the data are long enough for one.

    With 0 `peels` or `starts`, that check is not run.
    """
    peeled, outcomes = None, {}
    with workers(jobs) as pool:
        if peels:
            try:
                peeled = retro(fit, peels, seed=seed, jobs=pool, progress=progress)
                outcomes["Retrospective"] = _retrospective(peeled, peels)
            except InputError as error:
                outcomes["Retrospective"] = NOT_RUN, " ".join(error.faults)
        if starts:
            if progress:
                progress(f"Refitting from {starts} other starting values")
            task = partial(_from_afar, fit.inputs["data"], fit.settings, seed)
            objectives = pd.Series(map_in_order(task, range(starts), pool))
            outcomes["Starting values"] = _starting_values(objectives - fit.objective)
    checks = fit.checks.set_index("check")
    for name, outcome in outcomes.items():
        checks.loc[name, ["result", "evidence"]] = list(outcome)
    return replace(fit, checks=checks.reset_index()), peeled


def _from_afar(data: pd.DataFrame, settings: Settings, seed: int, number: int) -> float:
    return Model(data, settings)._objective_from_afar(generator(seed, number))


def _retrospective(peeled: Retro, peels: int) -> Outcome:
    """It fails if a peel ends outside the fit's interval, or if ρ is large and one-sided."""
    series = peeled.series
    ends = series[series["converged"] & (series["year"].astype(str) == series["run"])]
    ends = ends[["quantity", "year", "value"]].merge(
        series[series["run"] == BASE], on=["quantity", "year"], suffixes=("_peel", "")
    )
    rho = peeled.mohn_rho.set_index("quantity")["rho"]
    counted = peeled.mohn_rho["peels"].min()
    text = " and ".join(f"{rho[name]:.2f} for {label}" for name, label in _LABELS.items())
    text = f"Mohn's ρ is {text}, from {counted} of {peels} peels."
    faults = []
    for name, label in _LABELS.items():
        own = ends[ends["quantity"] == name].dropna(subset=["value", "value_peel"])
        if ((own["value_peel"] < own["low"]) | (own["value_peel"] > own["high"])).any():
            faults.append(f"A peel of {label} ends outside the interval.")
        if abs(rho[name]) > LARGE_RHO and len(set(np.sign(own["value_peel"] - own["value"]))) == 1:
            faults.append(f"All peels of {label} lie on one side.")
    if faults or not counted:
        return FAILED, " ".join([text, *faults])
    return WARNING if counted < peels or (rho.abs() > LARGE_RHO).any() else PASSED, text


def _starting_values(changes: pd.Series) -> Outcome:
    """A lower optimum fails the fit. A higher one only warns, since the fit is still the best."""
    lower, higher = (changes < -SAME_OBJECTIVE).sum(), (changes > SAME_OBJECTIVE).sum()
    text = f"{changes.count()} of {len(changes)} refits converged"
    if lower:
        return FAILED, f"{text}; {lower} found a better optimum, by up to {-changes.min():.3g}."
    if higher:
        return WARNING, f"{text}; {higher} ended in a worse optimum."
    return (PASSED, f"{text}, all to this optimum.") if changes.count() else (WARNING, f"{text}.")
