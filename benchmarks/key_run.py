"""The SMS objective and the whole fit, beside the NumPy twin and the original program."""

import time
import tracemalloc
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

import sms
from benchmarks.harness import BASELINE_CALIBRATION, Report, cpu_seconds, in_child
from sms.examples import simulate_sea
from sms.model import twin

# The original's CPU seconds: one objective and gradient; all stages with standard errors.
ORIGINAL = {"NorthSeaKeyRun_2023": (0.136, 1840.0), "Baltic-2022-keyRun": (0.029, 98.0)}


def run(report: Report) -> None:
    """Time the key runs, if they are at hand, and three simulated seas."""
    if report.data:
        for name in ORIGINAL:
            _key_run(report, report.data / "wgsam" / name)
    _growth(report)


def _against(original: float, ours: float, report: Report) -> str:
    scaled = original * report.unit / BASELINE_CALIBRATION
    return (
        f"original {original:g} s: {original / ours:.0f}×, or {scaled / ours:.0f}× by calibration"
    )


def _key_run(report: Report, folder: Path) -> None:
    name, label = folder.name, "North Sea" if "North" in folder.name else "Baltic"
    report.row(f"{label}: read", cpu_seconds(lambda: sms.read_run(folder)))
    inputs = sms.read_run(folder)
    report.row(f"{label}: build the model", cpu_seconds(lambda: sms.Model(inputs)))
    model = sms.Model(inputs)

    table = model.read_par(folder / "sms.par")
    values, prepared = table["value"].to_numpy(), twin.prepare(inputs)
    blocks = {str(block): rows.to_numpy() for block, rows in table.groupby("block")["value"]}
    compiled = cpu_seconds(lambda: model.objective(values), 501)
    plain = cpu_seconds(lambda: twin.evaluate_prepared(prepared, blocks), 7)
    note = _against(ORIGINAL[name][0], compiled, report)
    report.row(f"{label}: objective and gradient", compiled, note=note)
    report.row(f"{label}: twin, objective only", plain, note=f"{plain / compiled:.0f}× the kernels")

    marks = []
    fit = model.fit(jobs=1, progress=lambda text: marks.append((text, time.process_time())))
    marks = [mark for mark in marks if not mark[0].startswith("Objective")]
    for (text, start), (_, end) in pairwise([*marks, ("", time.process_time())]):
        report.row(f"{label}: {text[0].lower()}{text[1:]}", end - start)
    target = report.scratch / name
    report.row(f"{label}: save", cpu_seconds(lambda: fit.save(target, force=True)))

    command: list[str | Path] = ["-m", "sms", "fit", folder, "-o", target, "--force", "--jobs", "1"]
    seconds, megabytes = in_child(command, 3)
    note = _against(ORIGINAL[name][1], seconds, report)
    report.row(f"{label}: all of `sms fit`", seconds, megabytes, note)


def _growth(report: Report) -> None:
    """One evaluation at ten times the years, and at about ten times the pairs."""
    sizes, calls, pairs, memory = ((30, 5), (300, 5), (30, 16)), [], [], []
    for years, species in sizes:
        sea = simulate_sea(1, years=years, species=species)
        tracemalloc.start()
        model = sms.Model(sea.run)
        memory.append(tracemalloc.get_traced_memory()[0] / 1e6)
        tracemalloc.stop()
        calls.append(partial(model.objective, sea.parameters["value"].to_numpy()))
        pairs.append(model.counts()["predator-prey pairs"])
    # In turns, so that a drift in the machine's speed affects all alike.
    seconds = np.median([[cpu_seconds(call, 15) for call in calls] for _ in range(21)], axis=0)
    measured = np.array([pairs, seconds, memory]).T
    for (years, species), own in zip(sizes, measured, strict=True):
        note = "{:.1f}× the pairs, {:.1f}× the time, {:.1f}× the memory"
        what = f"Simulated, {years} years and {species} stocks: objective and gradient"
        report.row(what, own[1], own[2], note.format(*own / measured[0]))
