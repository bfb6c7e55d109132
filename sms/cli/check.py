"""``sms check``."""

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import sms
from sms.cli.assess import SettingsFile
from sms.cli.common import show_table
from sms.cli.runs import Corrections, OptionFile, SingleSpecies, SmsVersion, load_run

if TYPE_CHECKING:
    import pandas as pd


def check(
    path: Annotated[Path, typer.Argument(metavar="PATH", help="Folder of input files.")],
    correct: Corrections = None,
    options: OptionFile = None,
    single_species: SingleSpecies = False,
    sms_version: SmsVersion = None,
    settings: SettingsFile = None,
) -> None:
    """Validate the inputs of an SMS run or of an assessment, and summarise them.

    The example's data come from 'sms demo'.

    Example: sms check sms-demo/run
    """
    if settings or _holds_stock(path):
        if correct or options or single_species or sms_version:
            raise sms.InputError(f"{path} is read as a stock to assess. Leave out the SMS options.")
        _show_stock(path, settings)
    else:
        _show_run(path, load_run(path, options, single_species, correct, sms_version))
    typer.echo("\nNo faults found.")


def _show_stock(path: Path, settings: Path | None) -> None:
    import pandas as pd

    from sms import assessment
    from sms.io.lowestoft import spell

    stock = assessment.read_stock(path, settings)
    model = assessment.Model(stock)
    typer.echo(f"{stock!r}; mean F over ages {spell(stock.mean_f_ages)}.\n")
    rows = [
        {
            "fleet": row + 1,
            "name": fleet.name,
            "kind": fleet.kind.replace("_", " "),
            "years": spell(fleet.values.index),
            "ages": spell(fleet.values.columns) if fleet.has_ages else "",
            "missing": int(fleet.values.isna().to_numpy().sum()),
        }
        for row, fleet in stock._used_fleets.items()
    ]
    show_table(pd.DataFrame(rows))
    typer.echo()
    for name, count in model.counts().items():
        typer.echo(f"{count:>9,}  {name}")
    for notice in model.notices:
        typer.echo(textwrap.fill(f"Note: {notice}", 100))


def _show_run(path: Path, run: "sms.Run") -> None:
    counts = sms.Model(run).counts()
    years = run.options.model_years
    typer.echo(
        f"{path}: a {run.options.mode} run, {years[0]}-{years[-1]}, "
        f"with {run.options.quarters} seasons a year.\n"
    )
    show_table(_species_table(run))
    typer.echo()
    for name, count in counts.items():
        typer.echo(f"{count:>9,}  {name.replace('_', ' ')}")
    _show_quirks(run)


def _holds_stock(path: Path) -> bool:
    names = {file.name.lower() for file in path.glob("*")}
    return "sms.dat" not in names and not names.isdisjoint(["cn.dat", "survey.dat", "model.cfg"])


def _species_table(run: "sms.Run") -> "pd.DataFrame":
    import pandas as pd

    options = run.options
    predators = {species.name for _, species, _ in options.predators}
    rows = []
    for species in options.species:
        roles = {
            "assessed": species.stock is not None,
            "predator": species.name in predators,
            "prey": species.prey and bool(predators),
        }
        rows.append(
            {
                "species": species.name,
                "role": ", ".join(role for role, held in roles.items() if held) or "not used",
                "ages": f"{options.first_age}-{species.last_age}{'+' * species.plus_group}",
                "surveys": sum(fleet.species == species.name for fleet in options.fleets),
                "stomach samples": (run.tables["samples"]["predator"] == species.name).sum(),
            }
        )
    return pd.DataFrame(rows)


def _show_quirks(run: "sms.Run") -> None:
    from sms.model.quirks import find_quirks

    if run.options.corrections:
        typer.echo(f"\nCorrected: {', '.join(run.options.corrections)}.")
    quirks = find_quirks(run).to_dict("records")
    if quirks:
        typer.echo("\nQuirks of the original program that touch these data (see --correct):")
    for quirk in quirks:
        line = f"{quirk['name']} ({quirk['count']:,}): {quirk['description']}"
        typer.echo(textwrap.fill(line, 100, initial_indent="  ", subsequent_indent="      "))
