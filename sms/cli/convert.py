"""``sms convert``."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

import sms
from sms.cli.common import Force, check_output, finish, tell
from sms.cli.runs import Corrections, OptionFile, SingleSpecies, SmsVersion, load_run


class _Format(StrEnum):
    SMS = "sms"
    TIDY = "tidy"


def convert(
    source: Annotated[Path, typer.Argument(metavar="SOURCE", help="A run, or a saved fit.")],
    target: Annotated[Path, typer.Argument(metavar="TARGET", help="Folder to write.")],
    to: Annotated[
        _Format | None, typer.Option(help="Format to write; by default, the other one.")
    ] = None,
    correct: Corrections = None,
    options: OptionFile = None,
    single_species: SingleSpecies = False,
    sms_version: SmsVersion = None,
    force: Force = False,
) -> None:
    """Convert a run between the SMS folder and the tidy format.

    The example's data come from 'sms demo'.

    Example: sms convert sms-demo/run tidy-run
    """
    from sms.model.inputs.formats import format_of

    inputs = check_output(target, force, source, options)
    run = load_run(source, options, single_species, correct, sms_version)
    is_tidy = any(format_of(Path(name)) == "tidy" for name in run.checksums)
    as_sms = to is _Format.SMS if to else is_tidy
    sms.write_run(run, target, format="sms" if as_sms else "tidy", force=force, protect=inputs)
    if as_sms and run.options.corrections:
        tell("Note: the corrections stand in a comment, which the original program ignores.")
    finish(target)
