"""Reading a whole run folder."""

from pathlib import Path

import numpy as np
import pandas as pd

from sms.errors import InputError
from sms.model.inputs.cells import Grid, empty_table
from sms.model.inputs.folder import small_files, trees
from sms.model.inputs.folder.arrays import read_arrays
from sms.model.inputs.folder.files import Files, count_values
from sms.model.inputs.folder.option_file import Draft, OptionFile, assign
from sms.model.inputs.options import Options
from sms.model.inputs.run import Run
from sms.model.inputs.schema import SCHEMA


def read_folder(
    folder: Path, option_file: Path | None, *, single_species: bool, sms_version: int | None
) -> Run:
    """The run in a folder of the original program."""
    files = Files(folder)
    draft = _read_option_file(files, option_file, single_species=single_species)
    draft.run["sms_version"] = sms_version or 2023
    files.needs_markers = count_values(files.open("canum.in")) < len(files.open("canum.in").words)
    assign(
        draft.species, "name", small_files.read_names(files, "species_names.in", len(draft.species))
    )
    if draft.areas > 1:
        draft.run["areas"] = tuple(small_files.read_names(files, "area_names.in", draft.areas))
    small_files.read_species_settings(files, draft)
    if draft.run["mode"] != "single-species":
        small_files.read_predator_settings(files, draft)
    years = small_files.read_fleets(files, draft)
    options = draft.options()
    tables = _read_tables(files, draft, options, years)
    files.stop_on_faults()
    return Run(options, tables, files.checksums, tuple(files.notices))


def _read_option_file(files: Files, path: Path | None, *, single_species: bool) -> Draft:
    tokens = files.open_path(path) if path else files.open("SMS.dat")
    reader = OptionFile(tokens)
    draft = reader.read_common()
    mode = draft.run["mode"]
    if single_species:
        mode = "single-species"
    elif not path and mode != "multispecies" and draft.predators and files.has(trees.STRUCTURE):
        files.notices.append(
            f"{tokens.name} is set to the {mode} mode. The folder has predators and stomach "
            "files, so the full multispecies model is used."
        )
        mode = "multispecies"
    draft.run["mode"] = mode
    if mode != "single-species":
        reader.read_predation()
        files.rest(tokens, 0, "after the last phase", marked=False)
    return draft


def _read_tables(
    files: Files, draft: Draft, options: Options, fleet_years: list[range]
) -> dict[str, pd.DataFrame]:
    tables = {table: empty_table(table) for table in SCHEMA} | read_arrays(files, draft, options)
    with files.collecting():
        tables["surveys"] = small_files.read_surveys(files, options, fleet_years)
    with files.collecting():
        grid = Grid(options, "fished_ages")
        is_open = np.zeros(grid.shape)
        is_open[grid.rows] = tables["fished_ages"]["open"]
        tables["season_effects"] = small_files.read_season_effects(files, options, is_open)
    if options.predators:
        with files.collecting():
            tables |= trees.read_stomachs(files, draft, options)
        with files.collecting():
            tables["stomach_keys"] = trees.read_key(files, options, "alk_stom.in", "stomach_keys")
        if options.length_keys:
            with files.collecting():
                tables["length_keys"] = trees.read_key(files, options, "alk_all.in", "length_keys")
    return tables
