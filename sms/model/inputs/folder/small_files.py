"""The small files that complete the options: names, fleets and settings by species."""

import re

import numpy as np

from sms.errors import InputError
from sms.faults import collecting
from sms.io.tables import fold
from sms.model.inputs import limits
from sms.model.inputs.cells import SeasonGroup, no_rows
from sms.model.inputs.columns import Columns
from sms.model.inputs.folder import codes
from sms.model.inputs.folder.draft import Draft, Fields, assign
from sms.model.inputs.folder.files import Files, count_values
from sms.model.inputs.folder.option_file import bounded, coded
from sms.model.inputs.options import Options
from sms.model.inputs.schema import SCHEMA

_RULER = re.compile(r"1234567890\d*")  # ends the names in files made from the original's template


def read_names(files: Files, name: str, count: int) -> list[str]:
    """The first words of a file, with blanks for underscores."""
    tokens = files.open(name)
    ruler = next((i for i, word in enumerate(tokens.words) if _RULER.fullmatch(word)), None)
    words = tokens.words[:ruler]
    at = tokens.place(min(len(words), count))
    found = f"{at}: found {len(words)} names where {count} are needed."
    # Only a ruler shows where the names end and the free text begins.
    surplus = ruler is not None and len(words) > count
    if len(words) < count or (surplus and name == "species_names.in"):
        raise InputError(f"{found} Give one word for each, with _ for a blank.")
    if surplus:
        files.notices.append(f"{found} The first {count} are used; check that they are right.")
    return [" ".join(word.replace("_", " ").split()) for word in words[:count]]


def read_species_settings(files: Files, draft: Draft) -> None:
    """Add the settings by species that every mode reads."""
    stocks = draft.stocks
    with collecting(files.faults):
        tokens = files.open("proportion_M_and_F_before_spawning.in")
        layout = "M for each assessed species, then F"
        m, f = files.rest(tokens, 2 * len(stocks), layout, marked=False).reshape(2, -1).tolist()
        assign(stocks, "m_before_spawning", m)
        assign(stocks, "f_before_spawning", f)
    if draft.switches["selected"]:
        with collecting(files.faults):
            tokens = files.open("selected_species.in")
            assign(stocks, "selected", [coded(tokens, "a flag", codes.SWITCH) for _ in stocks])
            files.rest(tokens, 0, "beyond one for each assessed species", marked=False)


def read_predator_settings(files: Files, draft: Draft) -> None:
    """Add the settings by species that the multispecies modes read."""
    with collecting(files.faults):
        tokens = files.open("Length_weight_relations.in")
        values = files.rest(tokens, 2 * len(draft.species), "a and b for each species")
        assign(draft.species, "length_weight", map(tuple, values.reshape(-1, 2).tolist()))
    if draft.switches["multipliers"]:
        with collecting(files.faults):
            _read_multipliers(files, draft, has_start=draft.switches["since_2022"])
    if draft.switches["since_2022"] and draft.others:
        with collecting(files.faults):
            _read_noise(files, draft)


def _read_multipliers(files: Files, draft: Draft, *, has_start: bool) -> None:
    tokens = files.open("cons_multiplier_options.in")
    width = 4 if has_start else 3
    files.rest(tokens, width * len(draft.predators), f"{width} for each predator", marked=has_start)
    tokens.position = 0
    for predator in draft.predators:
        predator["ration_multiplier_bounds"] = tuple(tokens.numbers(2, "the bounds").tolist())
        predator["ration_multiplier_phase"] = tokens.integer("the phase")
        predator["ration_multiplier"] = tokens.number("the start") if has_start else 1.0


def _read_noise(files: Files, draft: Draft) -> None:
    tokens, noise, others = files.open("other_pred_n_noise.dat"), draft.noise, draft.others
    noise["model"] = coded(tokens, "the noise model", {-1: "off"} | codes.NOISE_MODEL)
    noise["phase"] = tokens.integer("the phase")
    noise["factor_bounds"] = tuple(tokens.numbers(2, "the bounds of the factor").tolist())
    assign(others, "weight", tokens.numbers(len(others), "the weights").tolist())
    noise["estimate_variance"] = tokens.integer("the variance switch") != 0
    noise["variance_bounds"] = tuple(tokens.numbers(2, "the bounds of the variance").tolist())
    count = bounded(tokens, "the number of pseudo-observations", 0, 100_000)
    assign(others, "factors", [coded(tokens, "the age code", codes.NOISE_FACTORS) for _ in others])
    if noise["model"] != "prior":
        return
    for other, own in zip(others, draft.species, strict=False):
        ages = own["last_age"] - other["first_age"] + 1
        factors = {"none": 0, "one": 1, "by-age": min(ages, limits.MAX_AGE + 1)}[other["factors"]]
        other["pseudo_observations"] = tuple(
            tuple(tokens.numbers(count, "the pseudo-observations").tolist()) for _ in range(factors)
        )
    if extra := count_values(tokens):
        files.notices.append(
            f"{tokens.place(tokens.position)}: {extra} pseudo-observations are left over. Check "
            "that the count comes before the age codes."
        )


def read_fleets(files: Files, draft: Draft) -> list[range]:
    """Add the fleets to the draft, and return the years of each."""
    tokens = files.open("fleet_info.dat")
    draft.run["min_survey_cv"] = tokens.number("the minimum survey CV")
    owners = [
        own["name"]
        for own in draft.species[len(draft.others) :]
        for _ in range(bounded(tokens, "a number of fleets", 0, limits.MAX_FLEETS))
    ]
    years, groups = [], []
    for number, species in enumerate(owners, start=1):
        of, fleet = f"of fleet {number} ({species})", Fields(files, species=species)
        first = bounded(tokens, f"the first year {of}", 1, limits.LAST_YEAR)
        last = bounded(tokens, f"the last year {of}", first, first + limits.MAX_YEARS)
        years.append(range(first, last + 1))
        fleet["start"], fleet["end"] = tokens.numbers(2, f"the timing {of}").tolist()
        youngest = fleet["first_age"] = bounded(tokens, f"the first age {of}", 0, limits.MAX_AGE)
        fleet["last_age"] = bounded(tokens, f"the last age {of}", youngest, limits.MAX_AGE)
        fleet["last_catchability_age"] = tokens.integer(f"the last catchability age {of}")
        power = tokens.integer(f"the last age of the power law {of}")
        fleet["last_power_age"] = power if power >= youngest else None
        fleet["quarter"] = tokens.integer(f"the season {of}")
        groups.append(bounded(tokens, f"the number of variance groups {of}", 1, limits.MAX_AGE))
        draft.fleets.append(fleet)
    ages = (tuple(tokens.integers(count, "the ages of the variance groups")) for count in groups)
    assign(draft.fleets, "variance_ages", ages)
    files.rest(tokens, 0, "after the last variance group")
    _name_fleets(files, draft.fleets)
    return years


def _name_fleets(files: Files, fleets: list[Fields]) -> None:
    """The original goes by position, so a name may repeat. Such a name gets a number."""
    names = read_names(files, "fleet_names.in", len(fleets)) if fleets else []
    for f, (fleet, name) in enumerate(zip(fleets, names, strict=True)):
        taken = [fold(each["name"]) for each in fleets[:f] if each["species"] == fleet["species"]]
        fleet["name"] = name
        if not fold(name) or fold(name) in taken:
            fleet["name"] = f"{name} ({len(taken) + 1})".strip()
            files.notices.append(
                f"fleet_names.in: fleet {len(taken) + 1} of {fleet['species']} has no name of its "
                f"own, and is called {fleet['name']!r}."
            )


def read_surveys(files: Files, options: Options, years: list[range]) -> Columns:
    """The survey table, with NaN for the negative numbers that mean missing."""
    if not options.fleets:
        return no_rows("surveys")
    tokens = files.open("fleet_catch.in")
    widths = [fleet.last_age - fleet.first_age + 2 for fleet in options.fleets]
    count = sum(width * len(span) for width, span in zip(widths, years, strict=True))
    values = files.rest(tokens, count, "the effort and each age, for each fleet and year")
    blocks, position = [], 0
    for f, (fleet, span, width) in enumerate(zip(options.fleets, years, widths, strict=True)):
        year, age = np.divmod(np.arange(len(span) * (width - 1)), width - 1)
        effort, species = position + year * width, options.names.index(fleet.species)
        block = (species, f, span.start + year, fleet.first_age + age, effort, effort + age + 1)
        blocks.append(np.broadcast_arrays(*block))
        position += len(span) * width
    *keys, efforts, indices = np.concatenate(blocks, axis=1)
    files.origins["surveys", "value"] = (tokens, indices)
    files.origins["surveys", "effort"] = (tokens, efforts)
    return Columns(
        dict(zip(SCHEMA["surveys"].keys, keys, strict=True)),
        {
            "value": np.where(values[indices] >= 0, values[indices], np.nan),
            "effort": np.where(values[efforts] > 0, values[efforts], np.nan),
        },
        {"species": options.names, "fleet": [fleet.name for fleet in options.fleets]},
    )


def season_effect_places(group: SeasonGroup) -> range:
    """The seasons of a group that have a value in ``F_q_ini.in``."""
    return range(max(group.first, 1), max(group.last, 2))


def read_season_effects(files: Files, options: Options, groups: list[SeasonGroup]) -> Columns:
    """The fixed season effects of the species with annual catches."""
    if options.quarters == 1 or not any(stock.annual_catches for _, _, stock in options.stocks):
        return no_rows("season_effects")
    rows, position = [], 0
    for group in groups:
        for quarter in season_effect_places(group):
            if group.stock.annual_catches and quarter < group.last:
                rows.append(
                    (options.names.index(group.species), group.age, group.year, quarter, position)
                )
            position += 1
    tokens = files.open("F_q_ini.in")
    layout = "all open seasons but the last, for each species, age group and year group"
    values = files.rest(tokens, position, layout)
    *keys, positions = np.array(rows, np.int64).reshape(-1, 5).T
    files.origins["season_effects", "value"] = (tokens, positions)
    return Columns(
        dict(zip(SCHEMA["season_effects"].keys, keys, strict=True)),
        {"value": values[positions]},
        {"species": options.names},
    )
