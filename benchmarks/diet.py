"""Compiling diets from raw stomachs, and their bootstrap."""

import warnings
from pathlib import Path

from benchmarks.harness import Report, cpu_seconds, in_child
from sms.diet import compile_diet, read_rules, read_stomachs
from sms.errors import InputWarning
from sms.examples.stomachs import RULES, example_run, simulate_stomachs, true_diets

KEY_RUN_RULES = Path(__file__).resolve().parents[1] / "keyrun_2023" / "diet.toml"
REPLICATES = 500


def run(report: Report) -> None:
    """The simulated sea, and all North Sea stomachs if the reference data are there."""
    warnings.simplefilter("ignore", InputWarning)
    simulated, rules = simulate_stomachs(true_diets(example_run())), read_rules(RULES)
    seconds = cpu_seconds(lambda: compile_diet(simulated, rules))
    report.row(f"compile {len(simulated):,} simulated records", seconds)
    if report.data is not None:
        _north_sea(report, report.data / "diet")


def _north_sea(report: Report, folder: Path) -> None:
    file, tables = folder / "north_sea_stomachs.csv.gz", folder / "tables"
    stomachs, rules = read_stomachs(file), read_rules(KEY_RUN_RULES)
    report.row("read 215,142 North Sea stomachs", cpu_seconds(lambda: read_stomachs(file)))
    report.row("compile them", cpu_seconds(lambda: compile_diet(stomachs, rules, tables)))

    command: list[str | Path] = ["-m", "sms", "diet", file, "--rules", KEY_RUN_RULES]
    command += ["--tables", tables, "--jobs", "1", "-o", report.scratch / "diet", "--force"]
    report.row("`sms diet` on them, from start to end", *in_child(command), "target 10 s")
    report.row(
        f"the same with {REPLICATES} bootstrap replicates",
        *in_child([*command, "--replicates", str(REPLICATES)]),
        "target 300 s and 2,000 MB",
    )
