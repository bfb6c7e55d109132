"""How much of an assessment's uncertainty comes from natural mortality."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from sms.assessment.fit import M_UNCERTAINTY, Fit
from sms.assessment.model import Model
from sms.errors import ConvergenceWarning, InputError, InputWarning
from sms.inference.parallel import Workers, as_finished
from sms.inference.problem import Floats, Progress
from sms.mortality import Handover

QUANTITIES = ["ssb", "mean_f", "recruits"]
FEWEST_DRAWS = 2


def propagate_mortality(
    fit: Fit,
    draws: Sequence[pd.DataFrame],
    handover: Handover | None = None,
    *,
    jobs: Workers = 1,
    progress: Progress | None = None,
) -> Fit:
    """The fit with its table `m_uncertainty`, from a refit to each drawn table of M.

    `mortality_sd` is the spread of the refits, and `assessment_sd` the fit's own standard
    deviation. `share` is the former's part of their summed variances. The two models share catch
    and survey data, so adding the variances is an approximation.

    Parameters
    ----------
    draws : sequence of DataFrame
        Such as those of `sms.Fit.draw_mortality`.
    handover : Handover, optional
        The one with which the fit got its own M.
    """
    if len(draws) < FEWEST_DRAWS or fit.covariance.empty:
        raise InputError(
            f"The uncertainty from M needs at least {FEWEST_DRAWS} draws, and an assessment with "
            "standard deviations."
        )
    refits: dict[int, Floats] = {}
    for done, outcome in enumerate(as_finished(partial(_refit, fit, handover), draws, jobs), 1):
        if (logs := outcome.result()) is not None:
            refits[outcome.index] = logs
        if progress:
            progress(f"Refit {done} of {len(draws)}")
    notices = fit.notices
    if failed := len(draws) - len(refits):
        notices += (
            f"{failed} of {len(draws)} refits to drawn M did not converge; they are left out.",
        )
        warnings.warn(notices[-1], ConvergenceWarning, 2)
    spread = np.nan
    if len(refits) >= FEWEST_DRAWS:
        spread = np.std([refits[i] for i in sorted(refits)], axis=0, ddof=1)
    from_m = fit.summary[QUANTITIES] * spread
    parts = [
        fit.summary[["stock", "year"]].assign(
            quantity=name, assessment_sd=fit.summary[f"{name}_sd"], mortality_sd=from_m[name]
        )
        for name in QUANTITIES
    ]
    table = pd.concat(parts, ignore_index=True)
    share = 1 / (1 + (table["assessment_sd"] / table["mortality_sd"]) ** 2)
    table = table.assign(share=share, draws=len(refits)).astype(M_UNCERTAINTY)
    return replace(fit, m_uncertainty=table, notices=notices)


def _refit(fit: Fit, handover: Handover | None, m: pd.DataFrame) -> Floats | None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # the fit itself named the filled years
        model = Model(fit.stock.with_mortality(m, handover))
    held = fit.parameters["name"][~fit.parameters["estimated"]]
    refit = model.fit(fit, hold=held, uncertainty=False)
    return np.log(refit.summary[QUANTITIES].to_numpy()) if refit.converged else None
