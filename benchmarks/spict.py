"""SPiCT: on South Atlantic albacore if it is at hand, and on a simulated stock."""

import warnings

import pandas as pd

from benchmarks.harness import BASELINE_CALIBRATION, Report, cpu_seconds, in_child
from sms import InputWarning
from sms.datalimited import spict
from sms.diagnostics import retro
from sms.examples.datalimited import simulate_catches

# CPU seconds for albacore, at the baseline calibration.
FIT_TARGET, CHECKS_TARGET = 1.0, 5.0


def run(report: Report) -> None:
    """Time the fit, and then the fit with its residuals and five peels."""
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        if report.data:
            file = report.data / "data-limited" / "spict-albacore" / "input.csv"
            _stock(report, "Albacore", spict.read_data(file), (FIT_TARGET, CHECKS_TARGET))
            whole = in_child(["-m", "sms", "spict", file, "-o", report.scratch / "albacore"])
            report.row("Albacore: `sms spict`, with all checks and start-up", *whole)
        _stock(report, "Simulated stock", simulate_catches().data, (None, None))


def _stock(
    report: Report, label: str, data: pd.DataFrame, targets: tuple[float | None, float | None]
) -> None:
    work = {
        "fit with standard errors and scenarios": lambda: spict.Model(data).fit(residuals=False),
        "the same, its residuals and five peels": lambda: retro(spict.Model(data).fit()),
    }
    for (what, task), target in zip(work.items(), targets, strict=True):
        seconds = cpu_seconds(task)
        scaled = seconds * BASELINE_CALIBRATION / report.unit
        note = f"{scaled:.2g} s by calibration; target {target:g} s" if target else ""
        report.row(f"{label}: {what}", seconds, note=note)
