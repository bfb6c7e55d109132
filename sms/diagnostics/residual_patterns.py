"""Which series of standardised residuals do not look like independent normal noise."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

# With dozens of series and thousands of residuals, a pattern must be both clear and large.
STANDARD_ERRORS = 3.3  # one chance in a thousand
LARGE_MEAN = 0.3
LARGE_SD = 1.25
LARGE_CORRELATION = 0.4
OUTLIER = 4.0

PATTERNS = {
    "bias": "lie mostly on one side of zero",
    "spread": "scatter more than the model allows",
    "runs": "keep their sign from year to year",
    "year effects": "move together across ages within a year",
    "outlier": f"reach beyond {OUTLIER:g} standard deviations",
}
_COLUMNS = ["n", "mean", "sd", "largest", "year_correlation", "age_correlation", "patterns"]


def residual_patterns(table: pd.DataFrame, series: Sequence[str], column: str) -> pd.DataFrame:
    """A row of statistics for each series, with the names of the `PATTERNS` that it shows.

    The correlations are between neighbouring years and ages, if `table` has both columns.
    """
    known = table[np.isfinite(table[column])]
    rows = [
        (*key, *_describe(own, column))
        for key, own in known.groupby(list(series), sort=False, dropna=False)
    ]
    return pd.DataFrame(rows, columns=[*series, *_COLUMNS])


def _describe(own: pd.DataFrame, column: str) -> tuple[object, ...]:
    z = own[column].to_numpy()
    n, mean, largest = len(z), z.mean(), z[np.abs(z).argmax()]
    sd = z.std(ddof=1) if n > 1 else np.nan
    by_year = by_age = np.nan, 0
    if "age" in own:
        cells = _cells(own, z - mean)
        by_year, by_age = _neighbours(cells), _neighbours(cells.swapaxes(0, 1))
    found = {
        "bias": abs(mean) > max(LARGE_MEAN, STANDARD_ERRORS / n**0.5),
        "spread": sd > max(LARGE_SD, 1 + STANDARD_ERRORS / (2 * n) ** 0.5),
        "runs": _correlated(*by_year),
        "year effects": _correlated(*by_age),
        "outlier": abs(largest) > OUTLIER,
    }
    patterns = ", ".join(name for name, shown in found.items() if shown)
    return n, mean, sd, largest, by_year[0], by_age[0], patterns


def _cells(own: pd.DataFrame, values: np.ndarray) -> np.ndarray:
    """Residuals over (year, age, quarter), with NaN in the gaps."""
    labels = own.reindex(columns=["year", "age", "quarter"]).fillna(0).to_numpy(int)
    labels = labels - labels.min(axis=0)
    cells = np.full(labels.max(axis=0) + 1, np.nan)
    cells[tuple(labels.T)] = values
    return cells


def _neighbours(cells: np.ndarray) -> tuple[float, int]:
    """The correlation of neighbours along the first axis, and how many pairs there are."""
    paired = np.isfinite(cells[:-1] + cells[1:])
    first, second = cells[:-1][paired], cells[1:][paired]
    scale = np.sqrt((first @ first) * (second @ second))
    return (first @ second / scale if scale > 0 else np.nan), len(first)


def _correlated(correlation: float, pairs: int) -> bool:
    return pairs > 0 and correlation > max(LARGE_CORRELATION, STANDARD_ERRORS / pairs**0.5)
