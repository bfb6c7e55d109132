"""The parameter files of the original program, such as ``sms.par``."""

import os
import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sms.errors import InputError
from sms.faults import refuse
from sms.io.text import read_text
from sms.io.tokens import parse_numbers, quote

_BLOCK_NAME = re.compile(r"\s*#\s*(\w+)\s*(?:\[\d+\]\s*)*:\s*")


def read_par(path: str | os.PathLike[str]) -> dict[str, NDArray[np.float64]]:
    """The values of each block, flat and in file order, by name without any ``[i]``.

    The last block of a single-species stage may carry the ones that the original appends
    for the next stage.
    """
    name = Path(path).name
    blocks: dict[str, list[float]] = {}
    block = None
    faults = []
    for number, line in enumerate(read_text(path).split("\n"), start=1):
        if heading := _BLOCK_NAME.fullmatch(line):
            block = heading[1]
            blocks.setdefault(block, [])
        elif words := line.partition("#")[0].split():
            if block is None:
                raise InputError(
                    f"{name}, line {number}: values come before any block name such as "
                    "'# log_rec:'. Give a parameter file as SMS writes it."
                )
            values = parse_numbers(words)
            blocks[block].extend(values)
            if (bad := np.flatnonzero(np.isnan(values))).size:
                faults.append(
                    f"{name}, line {number}: {quote(words[bad[0]])} in {block} is not a number. "
                    "Correct it, or use the file of a fit that ended normally."
                )
    if not blocks:
        faults.append(f"{name}: there are no parameters. Give a parameter file as SMS writes it.")
    refuse(faults)
    return {block: np.array(values, dtype=np.float64) for block, values in blocks.items()}
