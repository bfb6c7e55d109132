"""The whole chain on the simulated sea, as ``sms demo`` runs it."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from sms import assessment
from sms.advice import forecast
from sms.examples.cod import SPECIES, cod_substocks, one_cod_stock
from sms.examples.sea import Sea, simulate_sea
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
    progress("simulating the sea")
    sea = simulate_sea(seed)
    write_run(sea.run, folder / "run", format="sms")
    (folder / "README.txt").write_text(ABOUT.format(seed=seed), encoding="utf-8")

    fit = Model(read_run(folder / "run")).fit(jobs=jobs, progress=progress)
    fit.save(folder / "fit")

    progress("comparing with the truth")
    truth = sea.truth.mortality[["species", "year", "age", "M2"]]
    m2 = fit.mortality[["species", "year", "age", "M2", "M2_sd", "M2_low", "M2_high"]]
    m2 = m2.merge(truth.rename(columns={"M2": "M2_true"}))
    write_typed_table(mark_unconverged(m2, fit.converged), folder / "m2.csv")
    figure = plot_m2(
        fit,
        truth,
        reference_label="true",
        title="Simulated sea: estimated and true predation mortality",
        ages=AGES,
    )
    save_figure(figure, folder / "m2.png")

    progress("assessing cod with that M")
    cod = _assess_cod(sea, fit, seed, folder)

    results = [folder / "fit", folder / "cod"]
    progress("forecasting at the status quo")
    forecast(fit, years=10, replicates=200, seed=seed).save(folder / "forecast")
    results.append(folder / "forecast")
    page = folder / "report.html"
    write_report(results, page, label="SIMULATED", species=SPECIES, jobs=jobs, progress=progress)
    return fit, _means(m2[m2["age"].isin(AGES)]), cod


def _assess_cod(sea: Sea, fit: Fit, seed: int, folder: Path) -> pd.DataFrame:
    """The SSB of the last years: true, as one stock, and as the total of two substocks."""
    truth = sea.truth.summary[sea.truth.summary["species"] == SPECIES]
    table, converged = truth.set_index("year")[["ssb"]].rename(columns={"ssb": "true"}), True
    stocks = {"one stock": one_cod_stock(sea), "two substocks": cod_substocks(sea, seed)}
    for label, stock in stocks.items():
        result = assessment.Model(stock.with_mortality(fit.natural_mortality(SPECIES))).fit()
        result.save(folder / stock.name)
        table[label] = result.summary.groupby("year")["ssb"].last()  # a total comes last
        converged &= result.converged
    return mark_unconverged(table.tail(5).reset_index(), converged)


def _means(m2: pd.DataFrame) -> pd.DataFrame:
    columns = {"M2_true": "true", "M2": "estimated", "M2_sd": "sd"}
    means = m2.groupby(["species", "age"], sort=False)[list(columns)].mean()
    return means.rename(columns=columns).reset_index()
