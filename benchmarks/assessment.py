"""The state-space assessment: whole fits from the default start, refits and residuals."""

import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks.harness import BASELINE_CALIBRATION, Report, cpu_seconds, in_child
from sms.assessment import Fit, Model, read_stock
from sms.examples import simulate_sea
from sms.examples.cod import cod_substocks, one_cod_stock
from sms.inference.laplace.terms import forget_derivatives

SHELF = "northern_shelf_2025"
SETTINGS = Path(__file__).resolve().parents[1] / "keyrun_2023" / "northern_shelf.toml"
# CPU seconds on the baseline machine: the target, and what the R packages take.
CASES = {
    "nscod_2015": (1.0, 2.7),
    "nscod_2021": (2.5, 7.8),
    "nscod_2021_sms2023_gmrf": (4.0, 15.0),
    "nscod_2019_gmrf": (5.0, 30.0),
    "bluefin": (2.5, 8.8),
    "mackerel": (1.5, 11.0),
    "nea_haddock": (5.0, 13.0),
    SHELF: (30.0, 809.0),
}


def _beside(report: Report, seconds: float, target: float, r: float | None = None) -> str:
    scaled = seconds * BASELINE_CALIBRATION / report.unit
    note = f"{scaled:.2g} s on the baseline machine; target {target:g} s"
    return note + (f", R {r:g} s" if r else "")


def _whole_fit(folder: Path, fits: dict[str, Fit]) -> None:
    """Reading, differentiating, fitting, the Hessian and all tables."""
    forget_derivatives()
    fits[folder.name] = Model(read_stock(folder, SETTINGS if folder.name == SHELF else None)).fit()


def _peels(fit: Fit) -> None:
    for years in range(1, 6):
        Model(fit.stock.with_settings(peel=years)).fit(fit, uncertainty=False)


def _refit(fit: Fit) -> None:
    m = fit.stock.tables["mortality"][0] * 1.02
    Model(fit.stock.with_mortality(m)).fit(fit, uncertainty=False)


def run(report: Report) -> None:
    """The simulated cod, and with reference data the published stocks."""
    warnings.simplefilter("ignore")
    sea = simulate_sea(1)
    for stock in (one_cod_stock(sea), cod_substocks(sea, 1)):
        report.row(f"simulated {stock.name}", cpu_seconds(Model(stock).fit, 1))
    if report.data is None:
        return
    folder, fits = report.data / "assessment", dict[str, Fit]()
    for case, times in CASES.items():
        repeats = 3 if times[0] <= 1.5 else 1
        seconds = cpu_seconds(partial(_whole_fit, folder / case, fits), repeats)
        report.row(case, seconds, note=_beside(report, seconds, *times))
    further: dict[str, tuple[Callable[[], object], float]] = {
        f"{SHELF} refitted to 2 % more M": (partial(_refit, fits[SHELF]), 4.0),
        "five peels of nscod_2021": (partial(_peels, fits["nscod_2021"]), 2.5),
        "one-step-ahead residuals of nscod_2021": (fits["nscod_2021"].with_residuals, 6.0),
    }
    for what, (work, target) in further.items():
        seconds = cpu_seconds(work, 1)
        report.row(what, seconds, note=_beside(report, seconds, target))
    fits[SHELF].save(start := report.scratch / "shelf")
    command: list[str | Path] = ["-m", "sms", "assess", folder / SHELF, "--settings", SETTINGS]
    seconds, megabytes = in_child(
        [*command, "--start", start, "-o", report.scratch / "shelf-again"]
    )
    report.row(f"sms assess {SHELF} from its optimum", seconds, megabytes, "target under 1 GB")
