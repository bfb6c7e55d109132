"""Reading and writing a run in either of its two formats."""

import os
from pathlib import Path

from sms.errors import InputError
from sms.io.text import find_file
from sms.model.inputs.folder.reading import read_folder
from sms.model.inputs.run import Run


def read_run(
    path: str | os.PathLike[str],
    *,
    options: str | os.PathLike[str] | None = None,
    single_species: bool = False,
    sms_version: int | None = None,
) -> Run:
    """Read and validate the inputs of a run."""
    folder = Path(path)
    if not folder.is_dir():
        raise InputError(f"{folder}: there is no such folder. Give the folder of a run.")
    option_file = None if options is None else Path(options)
    if option_file and not option_file.exists():
        option_file = find_file(folder, str(option_file)) or option_file
    return read_folder(folder, option_file, single_species=single_species, sms_version=sms_version)
