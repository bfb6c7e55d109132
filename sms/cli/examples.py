"""``sms example``: worked examples that need no data and no network."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from sms.cli.advice import Replicates as Futures
from sms.cli.advice import advise
from sms.cli.common import Force, OutputFolder, Seed, as_command, finish
from sms.cli.diet import Replicates
from sms.io.writing import new_folder

EXAMPLES = (
    "sms lbi lengths.csv --linf 80 --lmat 40 -o lbi",
    "sms mlz lengths.csv --linf 80 --k 0.2 --m 0.3 -o mlz",
    "sms mlz lengths.csv --linf 80 --k 0.2 --effort effort.csv --prior-effort 150 --age-count 20 "
    "--seasons 12 --sampled-season 7 -o mlz-effort",
    "sms lbspr lengths.csv --linf 80 --lmat 40 --lmat95 46 --smooth -o lbspr",
    "sms spict catches.csv -o spict",
    "sms report lbi mlz mlz-effort lbspr spict -o report.html",
)


def diet(
    output: OutputFolder = Path("sms-diet"),
    replicates: Replicates = 100,
    seed: Seed = 1,
    force: Force = False,
) -> None:
    """Simulate stomachs, and compare their diets with the truth.

    OUT/rules.toml is a rules file to copy and edit.

    Example: sms example diet
    """
    from sms.examples.diet import run_diet_example

    typer.echo("All data in this example are SIMULATED. They describe no real sea.\n")
    with new_folder(output, force=force) as folder:
        result = run_diet_example(folder, seed=seed, replicates=replicates)
    typer.echo(result)
    run = output / "new-run"
    typer.echo(
        "\nTo go on to natural mortality:\n"
        f"  {as_command('replace-diet', output / 'run', output / 'diet', '-o', run)}\n"
        f"  {as_command('fit', run, '-o', output / 'fit')}"
    )
    finish(output)


def datalimited(
    output: OutputFolder = Path("sms-datalimited"), seed: Seed = 1, force: Force = False
) -> None:
    """Simulate data for lbi, mlz, lbspr and spict.

    Example: sms example datalimited
    """
    from sms.examples import datalimited as stocks
    from sms.io.typed import write_typed_table

    lengths, catches = stocks.simulate_lengths(seed), stocks.simulate_catches(seed)
    tables = {"lengths": lengths.data, "effort": lengths.truth[["year", "effort"]]}
    tables |= {"catches": catches.data, "catches_truth": catches.truth}
    with new_folder(output, force=force) as folder:
        for name, table in tables.items():
            write_typed_table(table, folder / f"{name}.csv")
    typer.echo(
        "All data in this example are SIMULATED. They describe no real stock.\n\n"
        f"Behind lengths.csv: M is {stocks.M}, and F rose from {stocks.F_BEFORE} to "
        f"{stocks.F_AFTER} in {stocks.CHANGE}.\n"
        f"Behind catches.csv: MSY is {stocks.MSY:,.0f} t and K is {stocks.CAPACITY:,.0f} t.\n\n"
        f"In {output}, try:\n  " + "\n  ".join(EXAMPLES)
    )
    finish(output)


def selectivity(
    output: OutputFolder = Path("sms-selectivity"), seed: Seed = 1, force: Force = False
) -> None:
    """Simulate a stock with domed selectivity.

    OUT/truth.csv has the true recruits, SSB and mean F.

    Example: sms example selectivity
    """
    from sms.assessment.selectivity import write_inputs
    from sms.examples import simulate_domed_stock
    from sms.io.typed import write_typed_table

    inputs, truth = simulate_domed_stock(seed)
    with new_folder(output, force=force) as folder:
        write_inputs(inputs, folder)
        write_typed_table(truth, folder / "truth.csv")
    typer.echo(
        "All data in this example are SIMULATED. They describe no real stock.\n\n"
        f"To go on:\n  {as_command('selectivity', output, '-o', 'selectivity')}"
    )
    finish(output)


def icelandic_cod(
    output: OutputFolder = Path("sms-icelandic-cod"),
    recruitment: Annotated[
        str, typer.Option(metavar="NAME", help="constant, ricker, segmented or box.")
    ] = "constant",
    start_multiplier: Annotated[
        float, typer.Option(help="On the numbers of 2009; the report also tried 0.8.")
    ] = 1.0,
    replicates: Futures = 3000,
    seed: Seed = 0,
    force: Force = False,
) -> None:
    """Repeat the ICES 2009 test of the rule for Icelandic cod.

    Example: sms example icelandic-cod --recruitment ricker
    """
    from sms import advice
    from sms.examples.iceland import icelandic_cod_inputs

    work = partial(
        advice.icelandic_cod,
        icelandic_cod_inputs(),
        form="fpress",
        recruitment=recruitment,
        start_multiplier=start_multiplier,
        replicates=replicates,
        seed=seed,
    )
    advise(work, "Icelandic cod", output, force)
