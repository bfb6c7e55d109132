"""The report: of the North Sea if it is at hand, and of the simulated sea."""

import time

import sms
from benchmarks.harness import Report, in_child
from sms.examples import simulate_sea

CORES = 2


def run(report: Report) -> None:
    """Time the whole command, from loading the fit to writing the page."""
    _page(report, "Simulated sea", simulate_sea(1).run, "")
    if report.data:
        inputs = sms.read_run(report.data / "wgsam" / "NorthSeaKeyRun_2023")
        _page(report, "North Sea", inputs, "; targets 60 s and 20 MB")


def _page(report: Report, label: str, inputs: sms.Run, targets: str) -> None:
    folder, page = report.scratch / label, report.scratch / f"{label}.html"
    sms.Model(inputs).fit().save(folder)
    start = time.monotonic()
    seconds, megabytes = in_child(["-m", "sms", "report", folder, "-o", page, f"--jobs={CORES}"])
    elapsed, text = time.monotonic() - start, page.read_bytes()
    note = (
        f"{elapsed:.0f} s by the clock on {CORES} cores, {len(text) / 1e6:.1f} MB, "
        f"{text.count(b'<img')} figures{targets}"
    )
    report.row(f"{label}: `sms report`", seconds, megabytes, note)
