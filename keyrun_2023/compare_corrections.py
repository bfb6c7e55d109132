"""Refit the North Sea key run with its diets compiled under each evacuation correction."""

import warnings
from pathlib import Path
from typing import Annotated, get_args

import pandas as pd
import typer

import sms
from sms.cli.common import Force, OutputFolder, finish, fit_inputs, progress, reported, show_table
from sms.diet import compile_diet, read_rules, read_stomachs
from sms.diet.rules import Correction
from sms.io.typed import write_typed_table
from sms.io.writing import check_folder, new_folder
from sms.report.diet import plot_corrections
from sms.report.style import save_figure

RULES = Path(__file__).resolve().with_name("diet.toml")
CORRECTED = ("COD", "WHG", "HAD", "POK", "MAC")  # the predators with evacuation parameters
AGES = (0, 1, 2)


def refit(key_run: "sms.Fit", stomachs: pd.DataFrame, tables: Path, correction: str) -> "sms.Fit":
    """Only the shares change: α0, the other predators and all other inputs are the key run's."""
    rules = read_rules(RULES).with_changes(correction=correction)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sms.InputWarning)  # 'sms diet' lists the data's faults
        diet = compile_diet(stomachs, rules, tables).for_model()
    run = sms.replace_diets(
        key_run.run, diet, CORRECTED, keep_precision=True, new_cells="other-food"
    )
    return sms.Model(run).fit(start=key_run, uncertainty=False)


def mean_m2(m2: pd.DataFrame) -> pd.DataFrame:
    """The mean over the years, with a column for each correction."""
    young = m2[m2["age"].isin(AGES)]
    table = young.pivot_table("M2", ["species", "age"], "correction", sort=False)
    return table[table.max(axis=1) > 0].reset_index().rename_axis(columns=None)


def compare(
    fit: Annotated[Path, typer.Argument(metavar="FIT", help="The saved fit of the key run.")],
    stomachs: Annotated[Path, typer.Argument(metavar="STOMACHS", help="The North Sea samples.")],
    tables: Annotated[Path, typer.Option(metavar="DIR", help="Folder of the rules' tables.")],
    output: OutputFolder = Path("keyrun-2023-corrections"),
    force: Force = False,
) -> None:
    """Show what the evacuation correction does to predation mortality in the North Sea.

    Example: python keyrun_2023/compare_corrections.py results/fit stomachs.csv --tables config
    """
    inputs = [*fit_inputs(fit), stomachs, tables, RULES]
    check_folder(output, force=force, inputs=inputs)
    key_run, samples = sms.Fit.load(fit), read_stomachs(stomachs)
    fits = {"key run": key_run}
    with progress("Refitting") as step:
        for correction in get_args(Correction):
            step(correction)
            fits[correction] = refit(key_run, samples, tables, correction)
    m2 = pd.concat(
        own.mortality[["species", "year", "age", "M2"]].assign(
            correction=name, converged=own.converged
        )
        for name, own in fits.items()
    )
    verdicts = pd.DataFrame(
        [(name, own.objective, own.converged) for name, own in fits.items()],
        columns=["correction", "objective", "converged"],
    )
    with new_folder(output, force=force, inputs=inputs) as folder:
        write_typed_table(m2, folder / "m2.csv")
        write_typed_table(verdicts, folder / "fits.csv")
        save_figure(plot_corrections(m2[m2["correction"] != "key run"], age=1), folder / "m2.png")
    typer.echo("Annual M2, as the mean over the years:")
    show_table(mean_m2(m2))
    typer.echo("\nThe objectives are of different data, so they do not rank the corrections:")
    show_table(verdicts)
    finish(output, converged=bool(verdicts["converged"].all()))


app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
app.command()(reported(compare))

if __name__ == "__main__":
    app()
