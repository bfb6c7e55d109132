"""The whole chain on the simulated sea, as ``sms demo`` runs it."""

import operator
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from sms import assessment
from sms.advice import forecast
from sms.examples.cod import SPECIES, cod_substocks, one_cod_stock
from sms.examples.sea import Sea, simulate_sea
from sms.inference.parallel import Workers, map_in_order, workers
from sms.io.saved import mark_unconverged
from sms.io.typed import write_typed_table
from sms.model import Fit, Model
from sms.model.inputs import read_run, write_run
from sms.report import save_figure, write_report
from sms.report.multispecies import plot_m2

AGES = (0, 1, 2)  # the ages at which predation matters most

ABOUT = """\
All data in this folder are SIMULATED (sms demo --seed {seed}). They describe no real sea.

run/      the inputs, as an ordinary SMS run folder; copy it to start a run of your own
fit/      the fit to those inputs
forecast/ ten more years at the last fitted F
m2.csv    estimated and true predation mortality, by species, year and age
m2.png    the same as a figure
cod/      cod assessed with the M of that fit; cod/inputs is an ordinary stock folder

cod-substocks/ is the same for cod divided into two substocks.

report.html is the page that a review group would read. Open it in a browser.
To be quick it gives only cod a section of its own; "sms report fit --force" gives all species one.
"""


def run_demo(
    folder: Path, *, seed: int, jobs: int | None, progress: Callable[[str], None]
) -> tuple[Fit, pd.DataFrame, pd.DataFrame]:
    """Fill `folder` with the results. Return the fit, and M2 and cod's SSB beside the truth."""
    with workers(jobs) as pool:
        if isinstance(pool, Executor):
            for _ in range(2):  # a process for each assessment starts while the sea is fitted
                pool.submit(_wake)
        return _run(folder, seed, jobs, pool, progress)


def _wake() -> None:
    """To run this, a worker imports all that it will need."""


def _run(
    folder: Path, seed: int, jobs: int | None, pool: Workers, progress: Callable[[str], None]
) -> tuple[Fit, pd.DataFrame, pd.DataFrame]:
    progress("simulating the sea")
    sea = simulate_sea(seed)
    write_run(sea.run, folder / "run", format="sms")
    (folder / "README.txt").write_text(ABOUT.format(seed=seed), encoding="utf-8")

    fit = Model(read_run(folder / "run")).fit(jobs=jobs, progress=progress)
    fit.save(folder / "fit")

    progress("assessing cod with that M, and forecasting")
    truth = sea.truth.mortality[["species", "year", "age", "M2"]]
    stocks = {"one stock": one_cod_stock(sea), "two substocks": cod_substocks(sea, seed)}
    m = fit.natural_mortality(SPECIES)
    tasks: list[Callable[[], Any]] = [
        *(partial(_assess, stock.with_mortality(m), folder) for stock in stocks.values()),
        partial(_forecast, fit, seed, folder),
        partial(_compare_m2, fit, truth, folder),
    ]
    *assessed, _, m2 = map_in_order(operator.call, tasks, pool)
    results, page = [folder / "fit", folder / "cod", folder / "forecast"], folder / "report.html"
    write_report(results, page, label="SIMULATED", species=SPECIES, jobs=pool, progress=progress)
    ssb = _ssb(sea, dict(zip(stocks, assessed, strict=True)))
    return fit, _means(m2[m2["age"].isin(AGES)]), ssb


def _assess(stock: assessment.Stock, folder: Path) -> assessment.Fit:
    fit = assessment.Model(stock).fit()
    if fit.converged and len(stock.substocks) == 1:
        fit = fit.with_residuals()  # the report needs them, and would keep all else waiting
    fit.save(folder / stock.name)
    return fit


def _forecast(fit: Fit, seed: int, folder: Path) -> None:
    forecast(fit, years=10, replicates=200, seed=seed).save(folder / "forecast")


def _compare_m2(fit: Fit, truth: pd.DataFrame, folder: Path) -> pd.DataFrame:
    m2 = fit.mortality[["species", "year", "age", "M2", "M2_sd", "M2_low", "M2_high"]]
    m2 = m2.merge(truth.rename(columns={"M2": "M2_true"}))
    write_typed_table(mark_unconverged(m2, fit.converged), folder / "m2.csv")
    title = "Simulated sea: estimated and true predation mortality"
    figure = plot_m2(fit, truth, reference_label="true", title=title, ages=AGES)
    save_figure(figure, folder / "m2.png")
    return m2


def _ssb(sea: Sea, fits: Mapping[str, assessment.Fit]) -> pd.DataFrame:
    """Cod's SSB in the last years: true, and by each assessment."""
    truth = sea.truth.summary[sea.truth.summary["species"] == SPECIES]
    table = truth.set_index("year")[["ssb"]].rename(columns={"ssb": "true"})
    for label, fit in fits.items():
        table[label] = fit.summary.groupby("year")["ssb"].last()  # a total comes last
    converged = all(fit.converged for fit in fits.values())
    return mark_unconverged(table.tail(5).reset_index(), converged)


def _means(m2: pd.DataFrame) -> pd.DataFrame:
    columns = {"M2_true": "true", "M2": "estimated", "M2_sd": "sd"}
    means = m2.groupby(["species", "age"], sort=False)[list(columns)].mean()
    return means.rename(columns=columns).reset_index()
