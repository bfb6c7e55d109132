"""The range of prey sizes that a predator takes, by quantile regression."""

import warnings

import numpy as np
import pandas as pd

from sms.diet.columns import places, typed
from sms.errors import InputError, InputWarning
from sms.inference.problem import Floats
from sms.io.tables import Kind, fold

PAIR_COLUMNS: dict[str, Kind] = {
    "predator": str,
    "prey": str,
    "predator_kg": float,
    "prey_kg": float,
}
COEFFICIENTS = ["lower_intercept", "lower_slope", "upper_intercept", "upper_slope"]
MIN_PAIRS = 3


def size_ranges(
    pairs: pd.DataFrame, *, quantiles: tuple[float, float] = (0.025, 0.975)
) -> pd.DataFrame:
    """Two lines of ln(predator weight / prey weight) on ln(predator weight), for each link.

    Parameters
    ----------
    pairs : pandas.DataFrame
        With `prey`, `predator_kg`, `prey_kg` and, if there are several, `predator`.
        Prey at least as heavy as their predator are left out, with a warning.
    quantiles : two floats

    Returns
    -------
    pandas.DataFrame
        The columns of a run's table `size_ranges`, and `n`. The slopes are 0 where the predator
        has only one size.
    """
    if not 0 < quantiles[0] < quantiles[1] < 1:
        raise InputError(f"The quantiles are {quantiles}. Give two rising numbers between 0 and 1.")
    usable, rows, few = log_sizes(pairs), [], []
    if left_out := len(pairs) - len(usable):
        text = f"Left out {left_out} pairs in which the predator is not heavier than its prey."
        warnings.warn(text, InputWarning, stacklevel=2)
    for (predator, prey), own in usable.groupby(["predator", "prey"], sort=False):
        if len(own) < MIN_PAIRS:
            few.append(f"{predator} eating {prey}")
            continue
        x, y = own[["log_weight", "log_ratio"]].to_numpy().T
        rows.append(
            (predator, prey, *_line(x, y, quantiles[0]), *_line(x, y, quantiles[1]), len(x))
        )
    if not rows:
        raise InputError(f"No predator and prey have {MIN_PAIRS} pairs of weights. Give more.")
    if few:
        text = f"No size range, for want of {MIN_PAIRS} pairs: {', '.join(few)}."
        warnings.warn(text, InputWarning, stacklevel=2)
    return pd.DataFrame(rows, columns=["predator", "prey", *COEFFICIENTS, "n"])


def log_sizes(pairs: pd.DataFrame) -> pd.DataFrame:
    """The `log_weight` and `log_ratio` of the pairs in which the predator is the heavier."""
    source = pairs.attrs.get("source", "The table of pairs")
    checked = typed(pairs, PAIR_COLUMNS, source, optional=["predator"])
    weights, names = checked[["predator_kg", "prey_kg"]], checked.select_dtypes("category")
    if (wrong := ~(weights > 0).all(axis=1) | (names == "").any(axis=1)).any():
        raise InputError(
            f"{places(source, pairs.index[wrong])}: a name or a weight is missing, or a weight "
            "is not above 0. Correct or remove the row."
        )
    table = pd.DataFrame({"predator": "Predator"}, index=pairs.index)
    given = pairs.rename(columns=lambda name: fold(str(name)))
    for name in names:  # each name as it is first spelled
        table[name] = given[name].groupby(names[name].cat.codes.to_numpy()).transform("first")
    table["log_weight"] = np.log(weights["predator_kg"])
    table["log_ratio"] = np.log(weights["predator_kg"] / weights["prey_kg"])
    return table[table["log_ratio"] > 0]


def _line(x: Floats, y: Floats, quantile: float) -> tuple[float, float]:
    """The intercept and slope of one regression quantile."""
    if np.ptp(x) < 1e-9:
        return float(np.quantile(y, quantile, method="inverted_cdf")), 0.0
    from statsmodels.regression.quantile_regression import QuantReg

    terms = np.column_stack([np.ones(len(x)), x])
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # of standard errors and slow iterations; see below
        line = np.asarray(QuantReg(y, terms).fit(quantile, max_iter=200).params)
    return _polish(x, y, quantile, line)


def _polish(x: Floats, y: Floats, quantile: float, line: Floats) -> tuple[float, float]:
    """Reweighted least squares only nears the optimum, which passes through two of the points.

    Turn the line about each point that it touches, to the best slope, until none is better.
    """

    def loss(own: Floats) -> float:
        error = y - own[0] - own[1] * x
        return float(error @ (quantile - (error < 0)))

    def best_through(i: int) -> Floats:
        others = np.abs(x - x[i]) > 1e-12
        run = x[others] - x[i]
        slopes = (y[others] - y[i]) / run
        order = np.argsort(slopes)
        wanted = np.abs(run) @ np.where(run > 0, quantile, 1 - quantile)
        slope = slopes[order][np.searchsorted(np.cumsum(np.abs(run)[order])[:-1], wanted)]
        return np.array([y[i] - slope * x[i], slope])

    best = np.inf
    while True:
        distance = np.abs(y - line[0] - line[1] * x)
        touched = np.flatnonzero(distance <= distance.min() + 1e-9)
        turned = min((best_through(int(i)) for i in touched), key=loss)
        if loss(turned) >= best - 1e-12:
            return float(line[0]), float(line[1])
        line, best = turned, loss(turned)
