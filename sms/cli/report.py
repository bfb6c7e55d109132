"""``sms report``."""

import textwrap
from pathlib import Path
from typing import Annotated

import typer

from sms.cli.common import Force, Jobs, OutputFile, progress, tell


def report(
    results: Annotated[
        list[Path],
        typer.Argument(
            metavar="FIT...",
            help="Saved fits or other results, or the summary.out of an original run.",
        ),
    ],
    output: OutputFile = Path("report.html"),
    label: Annotated[
        str, typer.Option(metavar="TEXT", help="Words before the title, such as the sea's name.")
    ] = "",
    species: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Give only this species its own section. Repeatable."),
    ] = None,
    full: Annotated[
        bool, typer.Option("--full", help="First run the diagnostics that the fit lacks.")
    ] = False,
    figures: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also save each figure in this folder.")
    ] = None,
    format: Annotated[
        str, typer.Option("--format", metavar="png|svg|pdf", help="Format of those figures.")
    ] = "png",
    jobs: Jobs = None,
    force: Force = False,
) -> None:
    """Write one HTML page with a verdict and the figures and tables for a review.

    Several fits of one model are compared with the first. The page shows the diagnostics that the
    fit holds, and opens offline.

    The example's data come from 'sms demo'.

    Example: sms report sms-demo/fit sms-demo/cod -o report.html
    """
    from sms.report import write_report

    with progress("Report") as step:
        verdict = write_report(
            results,
            output,
            label=label,
            species=species or (),
            full=full,
            figures=figures,
            format=format.lower(),
            jobs=jobs,
            force=force,
            progress=step,
        )
    for chapter, findings in verdict.groupby("chapter", sort=False):
        typer.echo(chapter)
        for level, text in zip(findings["level"], findings["text"], strict=True):
            start = f"  {level:<9}"
            typer.echo(textwrap.fill(text, 100, initial_indent=start, subsequent_indent=" " * 11))
    tell(f"Wrote {output}" + (f" and {figures}" if figures else ""))
