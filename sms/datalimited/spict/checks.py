"""Tests of the residuals, and those acceptance checks that need no further fit."""

import numpy as np
import pandas as pd
from scipy import special

from sms.inference.optimise import Convergence
from sms.inference.problem import Floats

PASSED, WARNING, FAILED, NOT_RUN = "passed", "warning", "failed", "not run"
CHECKS = (
    "Convergence",
    "Standard errors",
    "Residuals",
    "Retrospective",
    "Production curve",
    "Uncertainty",
    "Starting values",
)
TESTS = ("bias", "shapiro", "acf", "portmanteau")
LAGS = 4
SIGNIFICANT, GRAVE = 0.05, 0.01

Outcome = tuple[str, str]  # the result, and the evidence in words


def residual_tests(observations: pd.DataFrame) -> pd.DataFrame:
    """The p-values of each series. They are NaN where it has too few residuals."""
    rows = []
    for series, residuals in observations.groupby("series", sort=False)["residual"]:
        z = residuals.dropna().to_numpy()
        rows.append((series, len(z), *(_p_values(z) if len(z) > LAGS else [np.nan] * len(TESTS))))
    return pd.DataFrame(rows, columns=["series", "n", *TESTS])


def of_fit(
    convergence: Convergence, parameters: pd.DataFrame, derived: pd.DataFrame, tests: pd.DataFrame
) -> pd.DataFrame:
    """All seven checks: check, result and evidence. The two that need refits are not run."""
    estimates = pd.concat([parameters[parameters["estimated"]], derived]).set_index("name")
    share = estimates["value"]["Bmsyd"] / parameters.set_index("name")["value"]["K"]
    outcomes = [
        (PASSED if convergence.converged else FAILED, convergence.message),
        _standard_errors(estimates.drop("EBinf")["sd"]),
        _residuals(tests),
        (NOT_RUN, ""),
        (PASSED if 0.1 <= share <= 0.9 else FAILED, f"B_MSY/K is {share:.2f} (0.1 to 0.9)."),
        _uncertainty(estimates.loc[["BBmsy_last", "FFmsy_last"]]),
        (NOT_RUN, ""),
    ]
    rows = [(name, *outcome) for name, outcome in zip(CHECKS, outcomes, strict=True)]
    return pd.DataFrame(rows, columns=["check", "result", "evidence"])


def _p_values(z: Floats) -> list[float]:
    from scipy import stats

    centred = z - z.mean()
    lagged = np.array([centred[lag:] @ centred[:-lag] for lag in range(1, LAGS + 1)])
    scores = np.sqrt(len(z)) * lagged / (centred @ centred)
    return [
        float(stats.ttest_1samp(z, 0.0).pvalue),
        float(stats.shapiro(z).pvalue),
        float(2 * special.ndtr(-np.abs(scores).max())),
        float(special.chdtrc(LAGS - 1, scores @ scores)),  # Box and Pierce's
    ]


def _standard_errors(sd: pd.Series) -> Outcome:
    if len(lacking := sd.index[~np.isfinite(sd)]):
        return FAILED, f"Not finite: {', '.join(lacking[:6])}{', ...' * (len(lacking) > 6)}."
    return PASSED, "All are finite."


def _residuals(tests: pd.DataFrame) -> Outcome:
    p = tests.melt("series", list(TESTS), "test").dropna()
    if p.empty:
        return NOT_RUN, ""
    least = p["value"].min()
    untested = "".join(
        f" {name} is too short to test." for name in tests["series"][tests["n"] <= LAGS]
    )
    if least > SIGNIFICANT:
        return PASSED, f"The least p-value is {least:.3f}.{untested}"
    breaches = p[p["value"] <= SIGNIFICANT].itertuples()
    text = "; ".join(f"{row.test} of {row.series}, p = {row.value:.2g}" for row in breaches)
    return WARNING if least > GRAVE else FAILED, f"Significant: {text}.{untested}"


def _uncertainty(last: pd.DataFrame) -> Outcome:
    with np.errstate(all="ignore"):
        orders = np.diff(np.floor(np.log10(last[["low", "high"]].to_numpy()))).ravel()
    if not np.isfinite(orders).all():
        return FAILED, "B/B_MSY or F/F_MSY has no finite interval."
    text = f"The intervals of B/B_MSY and F/F_MSY span {orders[0]:.0f} and {orders[1]:.0f} orders"
    return PASSED if (orders <= 1).all() else FAILED, f"{text} of magnitude (at most 1)."
