"""From simulated stomachs to diets, as ``sms example diet`` runs it."""

import shutil
from pathlib import Path

from sms.diet import Diet, compile_diet, read_rules, read_stomachs
from sms.examples.stomachs import RULES, example_run, simulate_stomachs, true_diets
from sms.io.typed import write_typed_table
from sms.model.inputs import write_run
from sms.report import save_figure
from sms.report.diet import plot_diet

ABOUT = """\
All data in this folder are SIMULATED (sms example diet --seed {seed}). They describe no real sea.

stomachs.csv  raw samples in the exchange format
rules.toml    the rules for them; copy it to start on another sea
diet/         the compiled diets, with the same seed
diet.png      the same, beside the diets that the samples were drawn from
run/          the SMS run of that sea, to put the diets into
"""


def run_diet_example(folder: Path, *, seed: int, replicates: int) -> Diet:
    """Fill `folder` with the samples, the rules and the results. Return the compiled diets."""
    run = example_run(seed)
    truth = true_diets(run)
    write_typed_table(simulate_stomachs(truth, seed), folder / "stomachs.csv")
    shutil.copyfile(RULES, folder / "rules.toml")
    (folder / "README.txt").write_text(ABOUT.format(seed=seed), encoding="utf-8")
    write_run(run, folder / "run", format="tidy")
    stomachs = read_stomachs(folder / "stomachs.csv")
    diet = compile_diet(stomachs, read_rules(RULES), replicates=replicates, seed=seed)
    diet.save(folder / "diet")
    save_figure(plot_diet(diet, truth, title="Simulated sea: compiled diets"), folder / "diet.png")
    return diet
