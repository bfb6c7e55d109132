"""``sms export-m``."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

import sms
from sms.cli.common import FitFolder, Force, OutputFile, finish, fit_inputs, parse_span
from sms.io.writing import check_file

if TYPE_CHECKING:
    from sms.mortality import Handover


class Change(StrEnum):
    """What to do with the migration term."""

    ADD = "add"
    REMOVE = "remove"


Smooth = Annotated[
    bool, typer.Option("--smooth", help="Smooth M by a spline with 6 degrees of freedom.")
]
Migration = Annotated[
    Change | None, typer.Option(help="Cod's loss to the West of Scotland: ages 3+ from 2011.")
]
MigrationRate = Annotated[
    float | None, typer.Option(metavar="RATE", help="If not 0.1625 to add or 0.1528 to remove.")
]
LastYearMean = Annotated[
    bool,
    typer.Option("--last-year-mean", help="Fill the last year with the mean of the three before."),
]


def handover_of(
    smooth: bool, migration: Change | None, rate: float | None, last_year_mean: bool
) -> "Handover | None":
    """What these options ask for, or None if none is given."""
    from sms.mortality import Handover

    handover = Handover(
        smooth=smooth,
        migration=None if migration is None else "add" if migration == Change.ADD else "remove",
        migration_rate=rate,
        last_year_mean=last_year_mean,
    )
    return None if handover == Handover() else handover


def export_m(
    fit: FitFolder,
    species: Annotated[str, typer.Option(metavar="NAME", help="The stock, such as Cod.")],
    output: OutputFile,
    years: Annotated[
        str | None, typer.Option(metavar="FIRST-LAST", help="Years. The default is all.")
    ] = None,
    ages: Annotated[
        str | None, typer.Option(metavar="FIRST-LAST", help="Ages. The default is all.")
    ] = None,
    quarterly: Annotated[
        bool, typer.Option("--quarterly", help="A rate for each quarter; CSV only.")
    ] = False,
    sd: Annotated[
        bool,
        typer.Option(
            "--sd", help="Standard deviations: a further column in CSV, in place of M in .dat."
        ),
    ] = False,
    smooth: Smooth = False,
    migration: Migration = None,
    migration_rate: MigrationRate = None,
    last_year_mean: LastYearMean = False,
    m_field: Annotated[
        bool,
        typer.Option("--m-field", help="Write NA in years outside the fit, for a random field."),
    ] = False,
    force: Force = False,
) -> None:
    """Write natural mortality, M1 + M2, as a Lowestoft file (.dat) or as CSV (.csv).

    The youngest age covers only the quarters from recruitment on. Years outside the fit take the
    values of the nearest year; at least one year must be inside it.

    The example's data come from 'sms demo'.

    Example: sms export-m sms-demo/fit --species Cod --ages 1-6 -o nm.dat
    """
    from sms.mortality import export_mortality

    check_file(output, force=force, inputs=fit_inputs(fit))
    year_span, age_span = parse_span(years, "--years"), parse_span(ages, "--ages")
    result = sms.Fit.load(fit)
    export_mortality(
        result,
        species,
        output,
        years=year_span,
        ages=age_span,
        quarterly=quarterly,
        sd=sd,
        handover=handover_of(smooth, migration, migration_rate, last_year_mean),
        fill=not m_field,
        force=force,
    )
    # Results at given parameters are marked if they are no optimum, but nothing failed.
    finish(output, converged=result.converged or not result.fitted)
