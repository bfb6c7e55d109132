"""What the benchmarks share. Each topic is a module with a function `run(report)`.

Times are CPU seconds. A machine's speed drifts, so each is also given as a multiple of a fixed
NumPy loop that is timed in the same run.
"""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

# The same loop took this long on the machine where the original programs were timed.
BASELINE_CALIBRATION = 0.35

# A child's peak memory starts at its parent's, so a small process in between starts the work.
_LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
"""


def cpu_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The median CPU time of some work in this process."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return statistics.median(times)


def calibration() -> float:
    """CPU seconds to sum the exponentials of a million numbers, 200 times."""
    x = np.linspace(0.1, 9, 10**6)
    return 200 * cpu_seconds(lambda: np.exp(x).sum(), 41)


def in_child(arguments: Sequence[str | Path], repeats: int = 1) -> tuple[float, float]:
    """The median CPU seconds and the peak megabytes of ``python ARGUMENTS``, start-up included."""
    command = [sys.executable, "-c", _LAUNCHER, sys.executable, *arguments]
    seconds, peaks = [], []
    for _ in range(repeats):
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode:
            sys.exit(done.stderr)
        used, peak = done.stdout.split()
        seconds.append(float(used))
        peaks.append(float(peak))
    return statistics.median(seconds), max(peaks) / (
        1e6 if sys.platform == "darwin" else 1e6 / 1024
    )


class Report:
    """Prints the rows of a Markdown table as they are measured."""

    def __init__(self, data: Path | None, scratch: Path) -> None:
        self.data = data  # the reference data; without it, only simulated cases run
        self.scratch = scratch  # a folder that is removed afterwards

    def topic(self, name: str) -> None:
        """Start a table, with a fresh calibration."""
        self.unit = calibration()
        print(f"\n### {name}\n\nCalibration: {self.unit:.2f} s.\n")
        print("| what | CPU time | in calibrations | peak MB | beside |\n|---|---|---|---|---|")

    def row(
        self, what: str, seconds: float, megabytes: float | None = None, note: str = ""
    ) -> None:
        """One measurement. `note` sets it beside a target or another program."""
        shown = f"{seconds:.3g} s" if seconds >= 0.1 else f"{seconds * 1e3:.3g} ms"
        memory = "" if megabytes is None else f"{megabytes:.0f}"
        print(f"| {what} | {shown} | {seconds / self.unit:.3g} | {memory} | {note} |", flush=True)
