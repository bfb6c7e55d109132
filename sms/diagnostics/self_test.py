"""The self-test: can the model recover its own estimates from data that it has simulated?"""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from sms.diagnostics.adapter import AnyAdapter
from sms.diagnostics.batch import Batch, FitOrFolder, check_count
from sms.diagnostics.refit import Refit
from sms.diagnostics.result import Diagnostic, against_base, by_series
from sms.inference.parallel import Workers, generator
from sms.inference.problem import Progress

REPLICATES = 20


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SelfTest(Diagnostic):
    """The errors of the replicates that converged, relative to the truth, which is the fit.

    `bias`, `median_bias` and `rmse` are the mean, median and root mean square of estimate/truth
    - 1. `coverage` is the share of the 95 % intervals that hold the truth.
    """

    kind = "selftest"

    bias: pd.DataFrame  # by stock, quantity and age, over all years
    bias_by_year: pd.DataFrame

    @property
    def headline(self) -> pd.DataFrame:
        return self.bias.astype({"age": "string"}).fillna({"age": ""})


def selftest(
    fit: FitOrFolder,
    replicates: int = REPLICATES,
    *,
    seed: int = 0,
    uncertainty: bool = True,
    jobs: Workers = 1,
    force: bool = False,
    progress: Progress | None = None,
) -> SelfTest:
    """Simulate data from a fit and refit them, starting from the truth.

    Without `uncertainty` it is quicker, and gives no coverage.
    """
    check_count(replicates, "replicates")
    check_count(seed, "seed", 0)
    batch = Batch(SelfTest, fit, {"seed": int(seed), "uncertainty": uncertainty}, force, progress)
    adapter = batch.adapter
    adapter.simulate(generator(seed))  # a model that cannot do so says it before the batch starts
    tasks = {
        f"replicate {number}": partial(_replicate, adapter, generator(seed, number), uncertainty)
        for number in range(1, replicates + 1)
    }
    refits = batch.run(tasks, jobs)
    errors = against_base(batch.stack(refits, "series"), adapter.unit)
    errors = errors[errors["converged"]]
    return batch.finish(
        refits,
        [],
        bias=_summarise(errors, adapter.unit),
        bias_by_year=_summarise(errors, adapter.unit, "year"),
    )


def _replicate(adapter: AnyAdapter, rng: np.random.Generator, uncertainty: bool) -> Refit:
    fit = adapter.refit(adapter.simulate(rng), adapter.fit, uncertainty=uncertainty)
    return Refit.of(adapter, fit)


def _summarise(errors: pd.DataFrame, unit: str, *more: str) -> pd.DataFrame:
    has_interval = errors["low"].notna() & errors["high"].notna()
    covered = errors["base"].between(errors["low"], errors["high"]).astype(float)
    errors = errors.assign(square=errors["change"] ** 2, covered=covered.where(has_interval))
    table: pd.DataFrame = by_series(errors, unit, *more).agg(
        bias=("change", "mean"),
        median_bias=("change", "median"),
        rmse=("square", "mean"),
        coverage=("covered", "mean"),
        replicates=("run", "nunique"),
    )
    return table.assign(rmse=np.sqrt(table["rmse"])).reset_index()
