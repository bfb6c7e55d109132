"""``sms diet`` and the commands around it."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

import sms
from sms.cli.common import (
    Force,
    Jobs,
    OutputFolder,
    Scheduler,
    Seed,
    check_output,
    finish,
    progress,
    show_table,
)
from sms.cli.runs import OptionFile, RunFolder, SmsVersion, load_run
from sms.io.writing import new_folder

Predators = Annotated[
    list[str] | None,
    typer.Option("--predator", metavar="NAME", help="Only this predator. May be repeated."),
]
Replicates = Annotated[
    int,
    typer.Option(
        "--replicates",
        "-n",
        min=0,
        max=100_000,
        help="Bootstrap replicates for alpha0; 500 is usual.",
    ),
]


class _Correction(StrEnum):
    DIVIDE = "divide"
    NONE = "none"
    RATION = "ration"
    MULTIPLY = "multiply"


class _NewCells(StrEnum):
    REFUSE = "refuse"
    OTHER_FOOD = "other-food"
    LENGTH_WEIGHT = "length-weight"


def diet(
    stomachs: Annotated[
        Path, typer.Argument(metavar="STOMACHS", help="Samples in the exchange format.")
    ],
    rules: Annotated[Path, typer.Option(metavar="FILE", help="The rules, as TOML.")],
    output: OutputFolder,
    tables: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Folder of the rules' tables, if not that of the rules."),
    ] = None,
    correction: Annotated[
        _Correction | None, typer.Option(help="Evacuation correction, if not that of the rules.")
    ] = None,
    replicates: Replicates = 0,
    plot: Annotated[bool, typer.Option("--plot", help="Also draw OUT/diet.png.")] = False,
    seed: Seed = 0,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    force: Force = False,
) -> None:
    """Compile diets from raw stomach samples.

    Writes OUT/diet.csv, and in OUT/account.csv the weight that each step moved or dropped.

    The example's data come from 'sms example diet'.

    Example: sms diet sms-diet/stomachs.csv --rules sms-diet/rules.toml -n 500 -o diet
    """
    from sms.diet import compile_diet, read_rules, read_stomachs
    from sms.inference.parallel import workers

    folder = tables or rules.parent
    inputs = check_output(output, force, stomachs, rules, folder)
    chosen = read_rules(rules)
    if correction:
        chosen = chosen.with_changes(correction=correction.value)
    with progress("Diets") as step, workers(jobs, scheduler) as pool:
        step(f"reading {stomachs.name}")
        table = read_stomachs(stomachs)
        bootstrap = f", with {replicates} replicates" if replicates else ""
        step(f"compiling {len(table):,} records{bootstrap}")
        result = compile_diet(table, chosen, folder, replicates=replicates, seed=seed, jobs=pool)
    with new_folder(output, force=force, inputs=inputs) as draft:
        result.save(draft)
        if plot:
            from sms.report.diet import plot_diet
            from sms.report.style import save_figure

            save_figure(plot_diet(result), draft / "diet.png")
    typer.echo(result)
    finish(output)


def replace_diet(
    run: RunFolder,
    diet: Annotated[Path, typer.Argument(metavar="DIET", help="Folder that 'sms diet' wrote.")],
    output: OutputFolder,
    predator: Predators = None,
    keep_precision: Annotated[
        bool, typer.Option("--keep-precision", help="Keep the run's alpha0 where it has one.")
    ] = False,
    keep_other_years: Annotated[
        bool,
        typer.Option("--keep-other-years", help="Keep samples from years that the diet lacks."),
    ] = False,
    new_cells: Annotated[
        _NewCells, typer.Option(help="For prey sizes without a weight or a key in the run.")
    ] = _NewCells.REFUSE,
    area: Annotated[str | None, typer.Option(help="Of the diets, in a run with several.")] = None,
    options: OptionFile = None,
    sms_version: SmsVersion = None,
    force: Force = False,
) -> None:
    """Write a copy of a run in which some predators have compiled diets.

    The copy is in the tidy format, ready for 'sms fit'.

    The example's data come from 'sms example diet'.

    Example: sms replace-diet sms-diet/run sms-diet/diet --predator Cod -o new-run
    """
    from sms.diet import read_diet

    inputs = check_output(output, force, run, diet, options)
    table = read_diet(diet)
    new = sms.replace_diets(
        load_run(run, options, False, None, sms_version),
        table,
        predator or None,
        keep_precision=keep_precision,
        keep_other_years=keep_other_years,
        new_cells=new_cells.value,
        area=area,
    )
    sms.write_run(new, output, format="tidy", force=force, protect=inputs)
    finish(output)


def size_ranges(
    source: Annotated[
        Path,
        typer.Argument(
            metavar="SOURCE", help="A run, or a table of predator, prey, predator_kg and prey_kg."
        ),
    ],
    output: OutputFolder,
    quantiles: Annotated[
        tuple[float, float], typer.Option(metavar="LOW HIGH", help="Of the two lines.")
    ] = (0.025, 0.975),
    force: Force = False,
) -> None:
    """Estimate the range of prey sizes for each predator and prey, by quantile regression.

    The example's data come from 'sms demo'.

    Example: sms size-ranges sms-demo/run -o ranges
    """
    from sms.diet import ranges
    from sms.io.tables import read_table
    from sms.io.typed import write_typed_table
    from sms.report.diet import plot_size_ranges
    from sms.report.style import save_figure

    inputs = check_output(output, force, source)
    if source.is_dir():
        pairs = sms.size_pairs(load_run(source, None, False, None))
    else:
        pairs = read_table(source, ranges.PAIR_COLUMNS, optional=["predator"], others="ignore")
        pairs.attrs["source"] = source.name
    table = ranges.size_ranges(pairs, quantiles=quantiles)
    with new_folder(output, force=force, inputs=inputs) as draft:
        write_typed_table(table, draft / "size_ranges.csv")
        save_figure(plot_size_ranges(pairs, table), draft / "size_ranges.png")
    show_table(table, decimals=4)
    finish(output)
