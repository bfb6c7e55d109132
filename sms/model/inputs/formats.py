"""Reading and writing a run in either of its two formats."""

from collections.abc import Iterable
from pathlib import Path
from typing import Literal

from sms.errors import InputError
from sms.faults import announce
from sms.io.text import find_file
from sms.io.writing import StrPath, new_folder
from sms.model.inputs import limits, tidy
from sms.model.inputs.folder import reading
from sms.model.inputs.folder.writing import write_folder
from sms.model.inputs.run import Run
from sms.model.inputs.units import unit_doubts

Format = Literal["sms", "tidy"]


def read_run(
    path: StrPath,
    *,
    options: StrPath | None = None,
    single_species: bool = False,
    sms_version: int | None = None,
) -> Run:
    """Read and validate the inputs of a run.

    An SMS folder with predators and stomach files is read as a full multispecies run, whatever
    mode ``SMS.dat`` was left in. `Run.notices` says so.

    Parameters
    ----------
    path : path
        A folder with ``SMS.dat``, or a tidy folder with ``options.toml``.
    options : path, optional
        Another option file, whose mode is obeyed. A bare name is first looked for in the folder.
    single_species : bool
        Leave out predation.
    sms_version : int, optional
        The year of the original program to follow, where the files cannot tell.

    Raises
    ------
    InputError
        With every fault that was found. A likely mistake of units gives an `InputWarning`.
    """
    folder = Path(path)
    if not folder.is_dir():
        problem = "this is a file" if folder.exists() else "there is no such folder"
        raise InputError(f"{folder}: {problem}. Give the folder of a run.")
    first, last = limits.FIRST_VERSION, limits.LAST_VERSION
    if sms_version is not None and sms_version not in range(first, last + 1):
        raise InputError(
            f"SMS {sms_version} is not reproduced. Give a year from {first} to {last}."
        )
    chosen = None if options is None else find_file(folder, str(options)) or Path(options)
    option_file = chosen or find_option_file(folder)
    if format_of(option_file) == "tidy":
        run = tidy.read_tidy(
            folder, option_file, single_species=single_species, sms_version=sms_version
        )
    else:
        run = reading.read_folder(
            folder, chosen, single_species=single_species, sms_version=sms_version
        )
    announce(unit_doubts(run))
    return run


def find_option_file(folder: Path) -> Path:
    """The option file of a folder in either format."""
    names = (reading.OPTION_FILE, tidy.OPTION_FILE)
    found = [path for name in names if (path := find_file(folder, name))]
    if not found:
        raise InputError(f"{folder} has neither {' nor '.join(names)}. Give the folder of a run.")
    if len(found) > 1:
        raise InputError(f"{folder} has both {' and '.join(names)}. Choose one with --options.")
    return found[0]


def format_of(option_file: Path) -> Format:
    """The format that an option file belongs to."""
    return "tidy" if option_file.suffix.lower() == ".toml" else "sms"


def write_run(
    run: Run,
    path: StrPath,
    *,
    format: Format = "tidy",
    force: bool = False,
    protect: Iterable[StrPath] = (),
) -> None:
    """Write a run as a new folder, completely or not at all.

    Parameters
    ----------
    format : "tidy" or "sms"
        A tidy folder reads back exactly. An SMS folder holds what the run's options use.
    force : bool
        Replace a folder that is not empty.
    protect : paths
        Files or folders that must survive `force`.
    """
    writers = {"sms": write_folder, "tidy": tidy.write_tidy}
    if format not in writers:
        raise InputError(f"There is no format {format!r}. Use 'sms' or 'tidy'.")
    with new_folder(path, force=force, inputs=protect) as draft:
        writers[format](run, draft)
