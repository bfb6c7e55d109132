"""Reference points, forecasts, and the memory of a grid of F."""

import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import sms
from benchmarks.harness import Report, cpu_seconds
from sms import advice
from sms.examples import icelandic_cod_inputs, simulate_sea

MANAGED = {"all": {"assessment_sd": 0.2, "implementation_sd": 0.1, "tac_change": [0.85, 1.15]}}


def run(report: Report) -> None:
    """Time each kind of advice."""
    iceland = partial(advice.icelandic_cod, icelandic_cod_inputs(), form="fpress")
    report.row("Icelandic cod, 3000 replicates × 6 harvest rates", cpu_seconds(iceland))
    _grids(report, simulate_sea().truth)
    if report.data:
        _reference_points(report, report.data / "management" / "north-sea-cod-2021" / "stock.csv")
        _north_sea(report, report.data / "wgsam" / "NorthSeaKeyRun_2023")


def _reference_points(report: Report, table: Path) -> None:
    def work() -> object:
        return advice.reference_points(
            table,
            mean_f_ages=(2, 4),
            recruitment_years=(1997, 2020),
            models=["segmented-fixed"],
            blim=69841,
            btrigger=97777,
        )

    what = "North Sea cod reference points, 3 runs of 1000 replicates × 61 F × 200 years"
    report.row(what, cpu_seconds(work), note="target 5 s; the R package msy takes 145 s a run")


def _north_sea(report: Report, folder: Path) -> None:
    model = sms.Model(sms.read_run(folder))
    fit = model.evaluate(model.read_par(folder / "sms.par"))
    work = partial(advice.forecast, fit, years=50, replicates=1000)
    what = "North Sea forecast, 1000 replicates × 50 years, compiling included"
    report.row(what, cpu_seconds(work, repeats=1), note="target 5 s")
    work = partial(advice.mse, fit, MANAGED, years=20, replicates=250)
    report.row("North Sea MSE, 250 replicates × 20 years", cpu_seconds(work, repeats=1))


def _grids(report: Report, fit: sms.Fit) -> None:
    for count in (15, 60):
        levels = {"f_grid": np.linspace(0.05, 1.0, count)}
        plan = {"stocks": {"Cod": levels, "Herring": levels}, "years": 10, "replicates": 10}
        work = partial(advice.fmsy, fit, plan, points=())
        results = count**2 * 10 * len(fit.run.options.stocks) * 7 * 8 / 1e6
        what = f"simulated sea, grid of {count**2:,} combinations × 10 replicates × 10 years"
        note = f"its results take {results:.0f} MB"
        report.row(what, cpu_seconds(work, repeats=1), _peak_megabytes(work), note)


def _peak_megabytes(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6
