"""Writing a run as a folder of the original program, in its latest layout."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sms.errors import InputError
from sms.model.inputs.cells import season_groups
from sms.model.inputs.columns import Columns, held
from sms.model.inputs.folder import codes, trees
from sms.model.inputs.folder.arrays import ArrayFile, Layout, array_files
from sms.model.inputs.folder.files import END
from sms.model.inputs.folder.option_text import code_of, line, option_lines
from sms.model.inputs.folder.reading import OPTION_FILE
from sms.model.inputs.folder.small_files import season_effect_places
from sms.model.inputs.folder.versions import MULTIPLIERS
from sms.model.inputs.options import OTHER_FOOD, AbundanceError, Options
from sms.model.inputs.run import Run

Text = tuple[str, Iterable[str]]  # a file's name and lines
_END = str(END)
_DUMMY = 9999.0  # the size of other food
_ZERO_PADDED = ("catches", "fished_ages", "other_catches")


def write_folder(run: Run, folder: Path) -> None:
    """Write the files that the run's mode reads into an existing folder."""
    _check_writable(run.options)
    for name, lines in _files(run):
        (folder / name).write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")


def _check_writable(options: Options) -> None:
    names = [*options.names, *options.areas, *(fleet.name for fleet in options.fleets)]
    problems = [f"the name {name!r}, as # starts a comment" for name in names if "#" in name]
    for _, species, stock in options.stocks:
        fixed = stock.recruitment == "fixed-hockey-stick"
        if fixed and (stock.break_point or 0) <= codes.LOWEST_BREAK_POINT:
            problems.append(f"the break point of {species.name}, which is not above 100 tonnes")
        if options.prey_counts and species.feeding and species.feeding.prey_count_weight:
            problems.append(f"the prey_count_weight of {species.name}, which is assessed")
        if stock.creep != "none" and options.sms_version < 2023:
            problems.append(f"the creep of {species.name} in a version before 2023")
    errors = [s.abundance_error for s in options.species if s.abundance_error]
    if len({len(each) for error in errors for each in error.pseudo_observations}) > 1:
        problems.append("lists of pseudo-observations that differ in length")
    if problems:
        advice = "Change it, or use the tidy format."
        raise InputError(*(f"An SMS folder cannot hold {each}. {advice}" for each in problems))


def _files(run: Run) -> Iterator[Text]:
    options, tables = run.options, run.tables
    stocks = [stock for _, _, stock in options.stocks]
    switches = {
        "seasons": not tables["seasons"]["open"].all(),
        "fished_ages": not tables["fished_ages"]["open"].all(),
        "included": not tables["samples"]["included"].all(),
        "selected": not all(stock.selected for stock in stocks),
        "since_2022": True,
    }
    yield OPTION_FILE, option_lines(options, switches)
    yield "species_names.in", _names(options.names, 11)
    yield "area_names.in", _names(options.areas, 11)
    yield "fleet_names.in", _names([fleet.name for fleet in options.fleets], 26)
    fractions = [
        line(s.m_before_spawning for s in stocks),
        line(s.f_before_spawning for s in stocks),
    ]
    yield "proportion_M_and_F_before_spawning.in", ["# M of each species, then F", *fractions, _END]
    if switches["selected"]:
        yield "selected_species.in", [line(stock.selected for stock in stocks)]
    yield from _survey_files(options, tables["surveys"])
    if any(stock.annual_catches for stock in stocks):
        yield "F_q_ini.in", _season_effects(run)
    for file in array_files(options, switches):
        yield file.name, _array(file, options, held(run.tables)[file.table])
    if options.predators:
        yield from _predator_files(options)
        yield from _stomach_files(run, with_inclusion=switches["included"])
        yield "alk_stom.in", _key(options, tables["stomach_keys"])
        if options.length_keys:
            yield "alk_all.in", _key(options, tables["length_keys"])


def _names(names: Iterable[str], width: int) -> list[str]:
    return [
        *(name.replace(" ", "_").ljust(width, "_") for name in names),
        ("1234567890" * 3)[:width],
    ]


def _rows(values: NDArray[np.float64], width: int) -> Iterator[str]:
    return map(line, values.reshape(-1, width).tolist())


def _array(file: ArrayFile, options: Options, table: Columns) -> Iterator[str]:
    layout = Layout(file, options, options.ages[-1])
    values = np.full(layout.size, 0.0 if file.table in _ZERO_PADDED else -1.0)
    for column in file.columns:
        positions, given = layout.positions(table, column), table.values[column]
        if file.table == "overlap":
            given = np.where(np.isnan(given), -table.values["parameter"], given)
        filled = (positions >= 0) & ~np.isnan(given)
        values[positions[filled]] = given[filled]
    yield f"# {layout}"
    block = int(np.prod(layout.shape[-2:]))
    for start in range(0, layout.size, block):
        if len(layout.shape) > 2:
            yield f"# {layout.label(start, depth=-2)}"
        yield from _rows(values[start : start + block], layout.shape[-1])
    yield _END


def _survey_files(options: Options, surveys: pd.DataFrame) -> Iterator[Text]:
    owners = [fleet.species for fleet in options.fleets]
    info = ["# minimum CV", line([options.min_survey_cv]), "# fleets of each assessed species"]
    info.append(line(owners.count(species.name) for _, species, _ in options.stocks))
    info.append("# years, timing, ages, last own catchability, last power law, season, groups")
    catches = []
    for fleet in options.fleets:
        rows = surveys[(surveys["species"] == fleet.species) & (surveys["fleet"] == fleet.name)]
        first, last = int(rows["year"].min()), int(rows["year"].max())
        power = -1 if fleet.last_power_age is None else fleet.last_power_age
        ages = (fleet.first_age, fleet.last_age, fleet.last_catchability_age, power)
        groups = len(fleet.variance_ages)
        info.append(line([first, last, fleet.start, fleet.end, *ages, fleet.quarter, groups]))
        effort = rows.groupby("year")["effort"].first()  # the file has one for all ages
        scale = rows["year"].map(effort) / rows["effort"]
        unknown = rows["year"].map(effort).isna()
        table = np.full((last - first + 1, fleet.last_age - fleet.first_age + 2), -1.0)
        table[effort.index - first, 0] = effort.fillna(-1)
        value = rows["value"] * scale.mask(unknown, 1.0)
        table[rows["year"] - first, rows["age"] - fleet.first_age + 1] = value.fillna(-1)
        catches.append(f"# {fleet.species}, {fleet.name}, from {first}: effort, then each age")
        catches += _rows(table, table.shape[1])
    info += [
        "# first ages of the variance groups",
        *(line(f.variance_ages) for f in options.fleets),
    ]
    yield "fleet_info.dat", [*info, _END]
    yield "fleet_catch.in", [*catches, _END]


def _season_effects(run: Run) -> Iterator[str]:
    given = run.tables["season_effects"].set_index(["species", "age", "year", "quarter"])["value"]
    effects = given.to_dict()
    for group in season_groups(run.options, run.array("fished_ages", "open") > 0):
        keys = (group.species, group.age, group.year)
        values = line(effects.get((*keys, q), 1) for q in season_effect_places(group))
        yield f"{values}  # {group.species}, from age {group.age} and {group.year}"
    yield _END


def _predator_files(options: Options) -> Iterator[Text]:
    relations = [f"{line(s.length_weight)}  # {s.name}" for s in options.species]
    yield "Length_weight_relations.in", ["# kg = a * mm ^ b", *relations, _END]
    multipliers = [
        line([*f.ration_multiplier_bounds, f.ration_multiplier_phase, f.ration_multiplier])
        for _, _, f in options.predators
    ]
    yield MULTIPLIERS, ["# lower bound, upper bound, phase, start", *multipliers, _END]
    if len(options.stocks) < len(options.species):
        yield "other_pred_n_noise.dat", _noise(options)


def _noise(options: Options) -> Iterator[str]:
    noise, others = options.abundance_noise, [s for s in options.species if not s.stock]
    errors = [species.abundance_error or AbundanceError() for species in others]
    lists = [each for error in errors for each in error.pseudo_observations]
    if noise.model != "prior":  # the original reads them all the same
        by_age = [s.last_age - e.first_age + 1 for s, e in zip(others, errors, strict=True)]
        lists = [(0.5, 1.5)] * max(sum(by_age), 1)
    yield f"{code_of(codes.NOISE_MODEL, noise.model)} {noise.phase}  # model, phase"
    yield f"{line(noise.factor_bounds)}  # bounds of the factors"
    yield f"{line(error.weight for error in errors)}  # weights"
    yield f"{line([noise.estimate_variance, *noise.variance_bounds])}  # variance: flag, bounds"
    yield f"{len(lists[0])}  # pseudo-observations of each factor"
    yield f"{line(code_of(codes.NOISE_FACTORS, error.factors) for error in errors)}  # age codes"
    yield from map(line, lists)


def _tree(
    options: Options, cells: pd.DataFrame, levels: tuple[str, ...], labels: Iterable[float] = ()
) -> Iterator[str]:
    """The index tables of cells that are sorted by `levels` and then by length class."""
    numbers = {"area": ["", *options.areas], "prey": [OTHER_FOOD, *options.names]}
    numbers["species"] = numbers["predator"] = ["", *options.names]
    keys = np.array(
        [
            pd.Index(numbers[n]).get_indexer(pd.Index(cells[n])) if n in numbers else cells[n]
            for n in levels
        ]
    )
    classes = cells["length_class"].to_numpy()
    starts = np.logical_or.accumulate(np.diff(keys, prepend=-1) != 0)
    starts[-1, 1:] |= np.diff(classes) != 1  # a gap in the length classes starts a new block
    yield line(starts.sum(axis=1).tolist())
    for depth, name in enumerate(levels):
        first = np.flatnonzero(starts[depth])
        last = np.append(first[1:], len(cells)) - 1
        below = classes if name == levels[-1] else np.cumsum(starts[depth + 1])
        columns = [keys[depth, first].tolist(), below[first].tolist(), below[last].tolist()]
        yield f"# {name}, first and last {'length class' if below is classes else 'row below'}"
        yield from map(
            line, zip(*columns, *([labels] if name == "size_class" else []), strict=True)
        )


def _stomach_files(run: Run, *, with_inclusion: bool) -> Iterator[Text]:
    options, samples, cells = run.options, run.tables["samples"], run.tables["stomachs"]
    labels = samples["label"].fillna(samples["length"]).round().tolist()
    yield trees.STRUCTURE, [*_tree(options, cells, trees.STOMACH_LEVELS, labels), _END]
    dummies = pd.Series(np.where(cells["prey"] == OTHER_FOOD, _DUMMY, 0.0))
    columns = {
        name: cells[column].fillna(dummies) for column, (name, _) in trees.CELL_FILES.items()
    }
    columns["stom_pred_length_at_sizecl.in"] = samples["length"]
    if samples["precision"].notna().all():
        columns["stom_pred_dirchlet.in"] = samples["precision"]
    for name, values in columns.items():
        yield name, [*_rows(values.to_numpy(), 1), _END]
    if with_inclusion:
        shape, where = trees.inclusion_layout(
            options, held(run.tables)["samples"], np.unique(samples["year"])
        )
        flags = np.zeros(shape)
        flags[where] = samples["included"]
        yield "incl_stom.in", [*_rows(flags, shape[-1]), _END]


def _key(options: Options, key: pd.DataFrame) -> Iterator[str]:
    yield from _tree(options, key, trees.KEY_LEVELS)
    for column in ("proportion", "length"):
        yield f"# {column}"
        yield from _rows(key[column].fillna(0).to_numpy(), 1)
    yield _END
