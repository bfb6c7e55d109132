"""Reading a whole run folder."""

from pathlib import Path

from sms.errors import InputError
from sms.faults import collecting, refuse
from sms.model.inputs.cells import Grid, season_groups
from sms.model.inputs.checks.report import Report
from sms.model.inputs.checks.settings import check_frame, check_options, check_size
from sms.model.inputs.columns import Tables
from sms.model.inputs.folder import small_files, trees, versions
from sms.model.inputs.folder.arrays import read_arrays
from sms.model.inputs.folder.draft import Draft, assign
from sms.model.inputs.folder.files import Files, count_values
from sms.model.inputs.folder.option_file import OptionFile
from sms.model.inputs.run import Run

OPTION_FILE = "SMS.dat"
_STOMACH_FILES = (trees.STRUCTURE, *(name for name, _ in trees.CELL_FILES.values()))


def read_folder(
    folder: Path, option_file: Path | None, *, single_species: bool, sms_version: int | None
) -> Run:
    """The run in a folder of the original program, with all its faults raised together."""
    files = Files(folder)
    tokens = files.open_path(option_file) if option_file else files.open(OPTION_FILE)
    draft = _read_options(files, obey=option_file is not None, single_species=single_species)
    version = _settle_version(files, draft, versions.remarks(tokens), sms_version)
    fleet_years = _complete_options(files, draft)
    options = draft.options()
    report = Report(draft)
    check_frame(options, report)
    if not report.faults:
        check_size(options, draft.oldest_age - options.first_age + 1, report)
    refuse(report.faults)

    tables = read_arrays(files, draft, options)
    if options.predators:
        tables |= trees.read_trees(files, draft, options)
    if fleet_years is not None:
        with collecting(files.faults):
            tables["surveys"] = small_files.read_surveys(files, options, fleet_years)
    with collecting(files.faults):
        check_options(options, report)
        refuse(report.faults)
        open_ages = tables["fished_ages"].dense("open", Grid(options, "fished_ages").axes) > 0
        groups = list(season_groups(options, open_ages))
        files.notices += versions.doubts(version, options, groups, open_ages)
        if ("fished_ages", "open") in files.origins or not draft.switches["fished_ages"]:
            tables["season_effects"] = small_files.read_season_effects(files, options, groups)
    draft.incomplete = bool(files.faults)
    with collecting(files.faults):
        run = Run(
            options,
            Tables(tables),
            checksums=files.checksums,
            notices=tuple(files.notices),
            _source=draft,
        )
    refuse(files.faults)
    return run


def _read_options(files: Files, *, obey: bool, single_species: bool) -> Draft:
    tokens, reader = files.current, OptionFile(files)
    draft = reader.read_common()
    mode = draft.run["mode"]
    has_diets = bool(draft.predators) and any(map(files.has, _STOMACH_FILES))
    if single_species:
        draft.run["mode"] = "single-species"
    elif has_diets and not obey and mode != "multispecies":
        if not count_values(tokens):
            raise InputError(
                f"{tokens.place()}: the file ends before the options of predation, although the "
                "folder has predators and stomach files. Add them, or use --single-species."
            )
        files.notices.append(
            f"{tokens.name} is set to the {mode} mode. The folder has predators and stomach "
            "files, so the full multispecies model is used."
        )
        draft.run["mode"] = "multispecies"
    elif mode == "diet-only" and draft.areas > 1:
        raise InputError(
            f"{draft.option(None, 'mode')}: the original cannot fit the diets alone in several "
            "areas. Set VPA.mode to 2."
        )
    if draft.run["mode"] != "single-species":
        reader.read_predation()
        files.rest(tokens, 0, "after the last phase", marked=False)
    elif count_values(tokens) <= 2:  # too few to be the options of predation
        files.rest(tokens, 0, "after read.HCR", marked=False)
    if draft.run["unused"]["read.HCR"] > 0:
        files.notices.append(f"{tokens.name}: read.HCR is set, but its forecast is not run.")
    return draft


def _settle_version(
    files: Files, draft: Draft, noted: dict[str, object], chosen: int | None
) -> versions.Version:
    """The files decide the layout; the user's choice, if any, decides the behaviour."""
    version = versions.recognise(files, draft, chosen)
    files.needs_markers = version.needs_markers
    draft.switches["multipliers"] = version.year >= 2019
    draft.switches["since_2022"] = version.year >= 2022
    draft.run.data.update({"sms_version": version.year} | noted)
    if chosen is not None:
        draft.run.data["sms_version"] = chosen
    year = draft.run["sms_version"]
    for stock in draft.stocks:
        if year < 2023 and stock.pop("creep", None):
            files.notices.append(
                f"{draft.option_file}: a negative fifth weight has no effect in SMS {year}. "
                "For technical creep, use --sms-version 2023."
            )
    if chosen is not None or "sms_version" in noted:
        return version._replace(year=year, earliest=year)
    return version


def _complete_options(files: Files, draft: Draft) -> list[range] | None:
    """Read the settings that have files of their own. Return the fleets' years, if readable."""
    names = small_files.read_names(files, "species_names.in", len(draft.species))
    assign(draft.species, "name", names)
    if draft.areas > 1:
        draft.run["areas"] = tuple(small_files.read_names(files, "area_names.in", draft.areas))
    small_files.read_species_settings(files, draft)
    if draft.run["mode"] != "single-species":
        small_files.read_predator_settings(files, draft)
    with collecting(files.faults):
        return small_files.read_fleets(files, draft)
    draft.fleets.clear()
    return None
