"""Five retrospective peels: of the North Sea if it is at hand, and of the simulated sea."""

import sms
from benchmarks.harness import BASELINE_CALIBRATION, Report, in_child
from sms.examples import simulate_sea

TARGET = 20.0  # CPU seconds for the North Sea, at the baseline calibration


def run(report: Report) -> None:
    """Time the whole command, from loading the fit to saving the peels."""
    _peels(report, "Simulated sea", simulate_sea(1).run)
    if report.data:
        _peels(report, "North Sea", sms.read_run(report.data / "wgsam" / "NorthSeaKeyRun_2023"))


def _peels(report: Report, label: str, inputs: sms.Run) -> None:
    folder = report.scratch / label
    sms.Model(inputs).fit(uncertainty=False, jobs=1).save(folder)
    command = ["--peels", "5", "--jobs", "1", "--force"]
    seconds, megabytes = in_child(["-m", "sms", "retro", folder, *command], 3)
    scaled = seconds * BASELINE_CALIBRATION / report.unit
    note = f"{scaled:.0f} s by calibration; target {TARGET:g} s" if label == "North Sea" else ""
    report.row(f"{label}: `sms retro`, five peels", seconds, megabytes, note)
