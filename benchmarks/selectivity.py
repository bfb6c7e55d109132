"""Sampling: each case of the selectivity model, and the posterior of the Baltic key run."""

import time
import warnings

import numpy as np

import sms
from benchmarks.harness import BASELINE_CALIBRATION, Report, cpu_seconds
from sms.assessment.selectivity import Inputs, Model, read_inputs
from sms.assessment.selectivity.cells import Cells
from sms.assessment.selectivity.posterior import Posterior
from sms.examples import simulate_domed_stock
from sms.inference.mixing import Mixing

TARGET = 60.0  # CPU seconds for one case of West of Scotland cod


def run(report: Report) -> None:
    """Time the default four chains on one core, with their summaries."""
    _case(report, "Simulated stock", simulate_domed_stock(0)[0], "domed")
    if not report.data:
        return
    with warnings.catch_warnings(action="ignore", category=sms.InputWarning):  # the plus group
        cod = read_inputs(
            report.data / "cod-6a",
            years=(1983, 2017),
            misreported_years=tuple(range(1996, 2006)),
            limit_year=1992,
        )
    scaled = TARGET * report.unit / BASELINE_CALIBRATION
    for case in ("domed", "flat"):
        target = f"; target {TARGET:g} s, or {scaled:.0f} s by calibration"
        _case(report, "West of Scotland cod", cod, case, target)


def _case(report: Report, name: str, inputs: Inputs, case: str, target: str = "") -> None:
    posterior = Posterior(Cells(inputs), case)
    point = posterior.start(np.random.default_rng(0))
    seconds = cpu_seconds(lambda: [posterior.log_density(point) for _ in range(1000)]) / 1000
    report.row(f"{name}, {case}: density and gradient", seconds, note=f"{len(point)} parameters")
    start = time.process_time()
    mixing = Model(inputs, cases=[case]).fit().mixing[case]
    seconds = time.process_time() - start
    report.row(f"{name}, {case}: sampled", seconds, note=_quality(mixing) + target)


def _quality(mixing: Mixing) -> str:
    return (
        f"R̂ {mixing.r_hat:.3f}, least effective size {mixing.effective_size:.0f}, "
        f"{sum(mixing.divergences)} divergences"
    )
