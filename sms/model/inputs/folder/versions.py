"""Which version of the original program a folder was made for. No input file says so."""

import re
from typing import NamedTuple

import numpy as np

from sms.errors import InputError
from sms.io.tokens import Tokens
from sms.model.inputs.cells import SeasonGroup
from sms.model.inputs.folder.draft import Draft
from sms.model.inputs.folder.files import END, Files, count_values
from sms.model.inputs.folder.trees import STRUCTURE
from sms.model.inputs.limits import LAST_VERSION
from sms.model.inputs.options import Options

MULTIPLIERS = "cons_multiplier_options.in"
# Written as comments into the option file, for what the original has no place for.
REMARK = "# sms-multispecies:"
_REMARK = r"(?m)^#\s*sms-multispecies:\s*"
_SINCE_2022 = ("other_pred_n_noise.dat", "other_catch.in")
_MARKED = ("canum.in", "west.in", "fleet_info.dat")


class Version(NamedTuple):
    """What the files say about the program."""

    year: int  # the latest version that has this layout
    earliest: int  # and the first
    needs_markers: bool


def recognise(files: Files, draft: Draft, chosen: int | None) -> Version:
    """The versions whose layout the folder has."""
    recent = any(map(files.has, _SINCE_2022)) and (chosen or LAST_VERSION) >= 2022
    predation = draft.run["mode"] != "single-species"
    if draft.predators and files.has(MULTIPLIERS):
        if count_values(files.open(MULTIPLIERS)) == 3 * len(draft.predators) and not recent:
            return Version(2020, 2019, needs_markers=False)
    elif not recent:
        if predation and not files.has("n_proportion_m2.in"):
            raise InputError(
                "n_proportion_m2.in: the run needs this file. A folder without it has the layout "
                "of SMS 2014, whose model is not reproduced. To fit it as SMS 2017 does, add the "
                "file, shaped like natmor1.in and filled with 1."
            )
        marked = [END in files.open(name).values for name in _MARKED if files.has(name)]
        if predation or files.has(STRUCTURE) or sum(marked) < 2:
            return Version(2017, 2017, needs_markers=False)
        return Version(LAST_VERSION, 2017, needs_markers=False)
    newest = files.has("stom_pred_dirchlet.in") or any("creep" in stock for stock in draft.stocks)
    return Version(2023 if newest else 2022, 2022, needs_markers=True)


def remarks(tokens: Tokens) -> dict[str, object]:
    """The version and the corrections, if a converted folder has noted them."""
    noted: dict[str, object] = {}
    if version := re.search(rf"{_REMARK}sms_version\s+(\d{{4}})\s", tokens.text):
        noted["sms_version"] = int(version[1])
    if corrections := re.search(rf"{_REMARK}corrections(.*)", tokens.text):
        noted["corrections"] = tuple(corrections[1].split())
    return noted


def doubts(
    version: Version, options: Options, groups: list[SeasonGroup], open_ages: np.ndarray
) -> list[str]:
    """What to tell the user if the versions that fit the files would give different results."""
    if not version.earliest < 2020 <= version.year:
        return []
    differences = []
    if any(fleet.last_power_age is not None for fleet in options.fleets):
        differences.append("the power law of a survey")
    if any(
        not open_ages[
            options.names.index(g.species), g.first : g.last, g.age - options.first_age
        ].all()
        for g in groups
        if not g.stock.annual_catches
    ):
        differences.append("a closed season between open ones")
    return [
        f"The files fit any SMS from {version.earliest} to {version.year}, which differ in "
        f"{difference}. The run follows {version.year}; --sms-version chooses another."
        for difference in differences
    ]
