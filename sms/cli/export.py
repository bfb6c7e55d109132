"""``sms export-m``."""

from typing import Annotated

import typer

import sms
from sms.cli.common import FitFolder, Force, OutputFile, finish, fit_inputs, parse_span
from sms.io.writing import check_file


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
    force: Force = False,
) -> None:
    """Write natural mortality, M1 + M2, as a Lowestoft file (.dat) or as CSV (.csv).

    The youngest age covers only the quarters from recruitment on.

    Example: sms export-m north-sea --species Cod --years 1983-2022 --ages 1-6 -o nm.dat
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
        force=force,
    )
    # Results at given parameters are marked if they are no optimum, but nothing failed.
    finish(output, converged=result.converged or not result.fitted)
