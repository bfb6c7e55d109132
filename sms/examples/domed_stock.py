"""A simulated stock whose old fish escape the fishery, for the selectivity model."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from sms.errors import InputError

if TYPE_CHECKING:
    from sms.assessment.selectivity import Inputs

FIRST_YEAR, FEWEST_YEARS = 2001, 10
AGES = np.arange(1, 7)
SELECTIVITY = np.array([0.15, 0.6, 1.0, 1.0, 0.6, 0.3])
MORTALITY = np.array([0.5, 0.35, 0.3, 0.25, 0.25, 0.25])
MATURITY = np.array([0.0, 0.3, 0.8, 1.0, 1.0, 1.0])
WEIGHT = 9.0 * (1 - np.exp(-0.35 * AGES)) ** 3  # kg
REPORTED = 0.6  # the share of the catch, in three years
SURVEYS = {"Spring": (0.15, 2e-3), "Autumn": (0.85, 5e-3)}  # timing and catchability


def simulate_domed_stock(seed: int = 1, *, years: int = 20) -> tuple["Inputs", pd.DataFrame]:
    """The data, and the true `recruits`, `ssb` and `mean_f` by year.

    Effort rises and is then cut to a third, and F follows it. Selectivity is highest at ages 3
    and 4, and drifts. Catches have errors of 15 % and survey indices of 25 %.
    """
    from sms.assessment.selectivity import Inputs, Settings  # slow, and no other example needs it

    if years < FEWEST_YEARS:
        raise InputError(f"years is {years}. Give at least {FEWEST_YEARS}.")
    rng, shape = np.random.default_rng(seed), (years + 1, len(AGES))
    labels = pd.RangeIndex(FIRST_YEAR, FIRST_YEAR + years + 1, name="year")
    effort = np.interp(np.linspace(0, 1, years + 1), [0, 0.35, 0.85, 1], [600, 900, 300, 300])
    drift = rng.normal(0, 0.05, shape).cumsum(axis=0) * (AGES != 4)
    f = (
        1e-3
        * effort[:, None]
        * rng.lognormal(0, 0.05, (years + 1, 1))
        * SELECTIVITY
        * np.exp(drift)
    )
    z, n = f + MORTALITY, np.empty(shape)
    n[:, 0] = 20_000 * rng.lognormal(0, 0.5, years + 1)
    n[0, 1:] = 20_000 * np.exp(-z[0, :-1].cumsum())
    for age in range(1, len(AGES)):
        n[1:, age] = n[:-1, age - 1] * np.exp(-z[:-1, age - 1])

    def table(values: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(np.broadcast_to(values, shape), labels, pd.Index(AGES, name="age"))

    misreported = labels[years // 2 : years // 2 + 3]
    share = np.where(labels.isin(misreported), REPORTED, 1.0)[:, None]
    catches = share * n * -np.expm1(-z) * f / z * rng.lognormal(0, 0.15, shape)
    surveys = pd.concat(
        table(q * n * np.exp(-timing * z) * rng.lognormal(0, 0.25, shape))
        .iloc[: years + (timing < 0.5)]  # the spring survey is a year ahead of the catches
        .reset_index()
        .melt("year", value_name="index")
        .assign(survey=name, timing=timing)
        for name, (timing, q) in SURVEYS.items()
    )
    inputs = Inputs(
        catches=table(catches).iloc[:-1],
        weights=table(WEIGHT).iloc[:-1],
        maturity=table(MATURITY).iloc[:-1],
        natural_mortality=table(MORTALITY).iloc[:-1],
        surveys=surveys.astype({"age": int}).reset_index(drop=True),
        effort=pd.DataFrame({"Trawl": effort}, labels).iloc[:-1],
        settings=Settings(
            name="Simulated stock",
            misreported_years=tuple(misreported),
            limit_year=labels[years // 4],
        ),
    )
    truth = {"recruits": n[:, 0], "ssb": n @ (WEIGHT * MATURITY), "mean_f": f[:, 1:-1].mean(axis=1)}
    return inputs, pd.DataFrame(truth, labels)
