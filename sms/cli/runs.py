"""The options that say how to read an SMS run, shared by the commands that read one."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, get_args

import typer

from sms.cli.common import tell
from sms.errors import InputError

if TYPE_CHECKING:
    from sms import Run

RunFolder = Annotated[Path, typer.Argument(metavar="RUN", help="Folder of SMS input files.")]
OptionFile = Annotated[
    Path | None,
    typer.Option("--options", metavar="FILE", help="Read this, not SMS.dat, and obey its mode."),
]
SingleSpecies = Annotated[
    bool, typer.Option("--single-species", help="Leave out predation and use the given M.")
]
SmsVersion = Annotated[
    int | None,
    typer.Option(
        metavar="YEAR", help="Follow this version of the original, where the files cannot tell."
    ),
]
Corrections = Annotated[
    list[str] | None,
    typer.Option(
        "--correct",
        metavar="NAME",
        help="Correct a quirk of the original program, or 'all'. May be repeated. "
        "'sms check' lists the quirks that touch a run.",
    ),
]


def load_run(
    folder: Path,
    options: Path | None,
    single_species: bool,
    correct: list[str] | None,
    sms_version: int | None = None,
) -> "Run":
    """Read a run, or the inputs of a saved fit, and pass on the reader's notices."""
    import sms
    from sms.io.saved import is_saved_fit, open_fit
    from sms.model.inputs.options import Correction

    known = get_args(Correction)
    wanted = {name.strip() for item in correct or () for name in item.split(",")}
    if unknown := sorted(wanted - {*known, "all"}):
        raise InputError(
            f"--correct does not know {', '.join(map(repr, unknown))}. "
            f"Choose from {', '.join(known)}, or all."
        )
    source = open_fit(folder, "sms").inputs if is_saved_fit(folder) else folder
    run = sms.read_run(
        source, options=options, single_species=single_species, sms_version=sms_version
    )
    for notice in run.notices:
        tell(f"Note: {notice}")
    if not wanted:
        return run
    wanted.update(run.options.corrections)
    return run.with_options(corrections=tuple(n for n in known if wanted & {n, "all"}))
