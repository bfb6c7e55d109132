"""Does fishing mortality follow fishing effort?"""

import warnings
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from sms.errors import InputWarning

SPARE_YEARS = 2  # the fewest degrees of freedom
_COLUMNS: dict[str, Any] = {
    "fleets": "str",
    "first_year": int,
    "last_year": int,
    "years": int,
    "term": "str",
}
_NUMBERS = ("estimate", "se", "t", "p", "r_squared")


def regress_on_effort(mean_f: pd.Series, effort: pd.DataFrame) -> pd.DataFrame:
    """Ordinary least squares of F on effort and an intercept; both are indexed by year.

    Fleets whose series begin and end in the same years enter one regression together. The result
    has a row for each term of each regression. Its errors take the years as independent.
    """
    rows = []
    for fleets in _groups(effort):
        name, own = " + ".join(fleets), effort[fleets].dropna(how="all")
        years = own.dropna().index.intersection(mean_f.dropna().index).sort_values()
        span = mean_f.dropna().index.intersection(pd.RangeIndex(*_ends(own)))
        if len(gaps := span.difference(years)):
            _warn(f"Effort of {name} has a gap in {gaps[0]}. Years with gaps are left out.")
        x, y = own.loc[years].to_numpy(float), mean_f[years].to_numpy(float)
        if len(years) < len(fleets) + 1 + SPARE_YEARS:
            _warn(f"F is not regressed on {name}: only {len(years)} years have both.")
        elif (fitted := _least_squares(y, x)) is None:
            _warn(f"F is not regressed on {name}: a series is constant, or repeats another.")
        else:
            about = name, years[0], years[-1], len(years)
            terms = zip(["intercept", *fleets], fitted, strict=True)
            rows += [(*about, term, *numbers) for term, numbers in terms]
    table = pd.DataFrame(rows, columns=[*_COLUMNS, *_NUMBERS])
    return table.astype(_COLUMNS | dict.fromkeys(_NUMBERS, float))


def _groups(effort: pd.DataFrame) -> list[list[str]]:
    groups = defaultdict(list)
    for fleet in effort.dropna(axis=1, how="all").columns:
        groups[_ends(effort[fleet].dropna())].append(fleet)
    return list(groups.values())


def _ends(series: pd.Series | pd.DataFrame) -> tuple[int, int]:
    return series.index.min(), series.index.max() + 1


def _least_squares(y: np.ndarray, x: np.ndarray) -> np.ndarray | None:
    """Over (term, `_NUMBERS`), or None if the terms cannot be told apart."""
    from statsmodels.regression.linear_model import OLS

    design = np.column_stack([np.ones(len(y)), x])
    scale = np.abs(design).max(axis=0).clip(min=1e-300)  # effort may be in the millions
    if np.linalg.matrix_rank(design / scale) < len(scale):
        return None
    fit = OLS(y, design / scale).fit()
    r_squared = np.full(len(scale), fit.rsquared)
    return np.column_stack(
        [fit.params / scale, fit.bse / scale, fit.tvalues, fit.pvalues, r_squared]
    )


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)
