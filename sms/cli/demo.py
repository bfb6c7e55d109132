"""``sms demo``."""

from pathlib import Path

import typer

from sms.cli.common import Force, Jobs, OutputFolder, Seed, as_command, finish, progress, show_table
from sms.io.writing import new_folder


def demo(
    output: OutputFolder = Path("sms-demo"), seed: Seed = 1, jobs: Jobs = None, force: Force = False
) -> None:
    """Simulate a small sea, fit it, and compare the estimates with the truth.

    Needs no data and no network. OUT/run is an ordinary run folder to copy and edit.

    Example: sms demo
    """
    from sms.examples.demo import run_demo

    typer.echo("All data in this demo are SIMULATED. They describe no real sea.\n")
    with new_folder(output, force=force) as folder, progress("Demo") as step:
        fit, comparison, cod = run_demo(folder, seed=seed, jobs=jobs, progress=step)
    typer.echo(fit)
    typer.echo("\nPredation mortality M2 a year, estimated against true (means over the years):\n")
    show_table(comparison)
    typer.echo("\nSSB of cod in tonnes, from a state-space assessment with that M:\n")
    show_table(cod, decimals=0)
    typer.echo(
        f"\n{output / 'm2.png'} shows every year, and {output / 'report.html'} the report.\n"
        "To go on:\n"
        f"  {as_command('check', output / 'run')}\n"
        f"  {as_command('export-m', output / 'fit', '--species', 'Cod', '-o', 'nm.dat')}\n"
        f"  {as_command('forecast', output / 'cod')}"
    )
    finish(output, converged=fit.converged)
