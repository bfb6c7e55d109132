"""West of Scotland cod, with flat-topped and with domed selectivity."""

from pathlib import Path

import pandas as pd

from sms.assessment.selectivity import Fit, Model, read_inputs
from validation.markdown import table

FIRST_YEAR, LAST_YEAR, LIMIT_YEAR = 1983, 2017, 1992
MISREPORTED = tuple(range(1996, 2006))


def cod(data: Path) -> str:
    """Both cases, with the sampler's defaults."""
    inputs = read_inputs(
        data / "cod-6a",
        years=(FIRST_YEAR, LAST_YEAR),
        misreported_years=MISREPORTED,
        limit_year=LIMIT_YEAR,
    )
    fit = Model(inputs).fit(jobs=None)
    if not fit.converged:
        raise SystemExit(f"The chains did NOT converge, so there is no table.\n{fit}")
    flat, domed = _column(fit, "flat"), _column(fit, "domed")
    rows = [(name, flat[name], domed[name]) for name in flat]
    return table(["median (95 % interval)", "flat-topped", "dome allowed"], rows)


def _column(fit: Fit, case: str) -> dict[str, str]:
    summary, regression, parameters, chains = (
        own[own["case"] == case]
        for own in (fit.summary, fit.regression, fit.parameters, fit.chains)
    )
    last = summary[summary["year"] == LAST_YEAR]
    r_squared = regression.drop_duplicates("fleets")["r_squared"]
    with_effort = summary["mean_f"][summary["year"].between(2000, 2016)]
    return {
        f"SSB in {LAST_YEAR}, 1000 t": _interval(last, "ssb", ".1f", 1000),
        f"as a share of SSB in {LIMIT_YEAR}": _interval(last, "ssb_ratio", ".2f"),
        f"mean F in {LAST_YEAR}": _interval(last, "mean_f", ".2f"),
        "mean F, averaged over 2000–2016": f"{with_effort.mean():.2f}",
        "R² of F on Scottish effort; on EU effort": "; ".join(f"{r:.2f}" for r in r_squared),
        "largest R̂ of a parameter": f"{parameters['r_hat'].max():.3f}",
        "divergences": str(chains["divergences"].sum()),
    }


def _interval(row: pd.DataFrame, name: str, spec: str, unit: float = 1) -> str:
    median, low, high = (row[name + end].item() / unit for end in ("", "_low", "_high"))
    return f"{median:{spec}} ({low:{spec}}–{high:{spec}})"
