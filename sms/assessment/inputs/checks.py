"""Whether the data, the keys and the settings of a stock agree with each other."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from sms.assessment.inputs.config import ENTRIES, FILE, NONE
from sms.assessment.inputs.fleet import EXTRA_YEARS, FIELDS, QUANTITIES, TOTALS, Fleet
from sms.io.lowestoft import spell
from sms.io.tables import suggest

if TYPE_CHECKING:
    from sms.assessment.inputs.stock import Stock

FEWEST_YEARS = 3
TOTAL = "total"  # in the results, the name of the sum of the substocks
LARGEST = 1e30  # beyond any count or weight, and still safe to square
_NOT_KEYS = ("keyScaledYears", "keyBiomassTreat", "keyLogFseason")


def find_faults(stock: "Stock") -> list[str]:
    """Every fault, except those that an earlier one would make meaningless."""
    if faults := list(_frame(stock)):
        return faults
    checks = _tables, _fleets, _gaps, _processes, _scaling, _seasons
    return [fault for check in checks for fault in check(stock)]


def file_of(stock: "Stock", quantity: str, substock: int) -> str:
    """The name of a table's file."""
    tables = stock.tables[quantity]
    common = all(table is tables[0] for table in tables)
    return f"{QUANTITIES[quantity].stem}{'' if common else '_' + stock.substocks[substock]}.dat"


def _cell(table: pd.DataFrame, where: pd.DataFrame) -> str:
    rows, columns = np.nonzero(where.to_numpy())
    value = f"{table.to_numpy()[rows[0], columns[0]]:g}".replace("nan", "NA")
    more = f" (and {len(rows) - 1} more cells)" if len(rows) > 1 else ""
    return f"year {table.index[rows[0]]}, age {table.columns[columns[0]]} is {value}{more}"


def _frame(stock: "Stock") -> Iterator[str]:
    settings, ages, count = stock.settings, stock.ages, len(stock.substocks)
    if any(len(own) != count for own in (stock.fleets[0].coverage, *stock.tables.values())):
        yield "Settings: the substocks differ from those of the data. Read the stock again."
    declared = int(stock.config["minAge"]), int(stock.config["maxAge"])
    if declared != (ages[0], ages[-1]):
        yield (
            f"{FILE}: $minAge and $maxAge are {declared[0]} and {declared[1]}, but the catches and "
            f"surveys have ages {spell(ages)}. Make them agree."
        )
    if len(ages) < 2:
        yield f"{stock.fleets[0].file}: the model needs at least two ages."
    for name, value in {"peel": settings.peel, "link_degree": settings.link_degree}.items():
        if value < 0:
            yield f"Settings: {name} is {value}. Give a whole number from 0 up."
    others = [fleet.name for fleet in stock.fleets if fleet.kind != "catch"]
    for name in settings.leave_out:
        if name not in others:
            yield f"Settings: leave_out names {name!r}, which is no survey. {suggest(name, others)}"
    for row, fleet in enumerate(stock.fleets):
        used = stock._used_fleets.get(row)
        years = len(used.values.dropna(how="all")) if used else 0
        if fleet.kind == "catch" and years < FEWEST_YEARS:
            after = f" after peeling {settings.peel}" if settings.peel else ""
            yield f"{fleet.file}: {years} years have catches{after}; {FEWEST_YEARS} are needed."


def _tables(stock: "Stock") -> Iterator[str]:
    for name, quantity in QUANTITIES.items():
        for i, table in enumerate(stock.tables[name]):
            file, catch = file_of(stock, name, i), stock._used_fleets[0].values
            caught = catch.loc[: stock.last_catch_year]
            years = list(caught.index if quantity.with_catch else stock.years)
            ages = list(catch.columns if quantity.with_catch else stock.ages)
            if stock._is_field(name):
                ages = list(stock.ages)
                years = list(range(stock.years[0], max(years[-1] - EXTRA_YEARS, years[0]) + 1))
            if list(table.columns) not in (ages, list(stock.ages)):
                yield (
                    f"{file} has ages {spell(table.columns)}, but the catches and surveys have "
                    f"{spell(stock.ages)}. Give the same ages in all files."
                )
            elif lacking := sorted(set(years) - set(table.index)):
                yield (
                    f"{file} has years {spell(table.index)}, and lacks {spell(lacking)}. Give all "
                    f"the years of the {'catches' if quantity.with_catch else 'fleets'}"
                    f"{', with NA where unknown' if stock._is_field(name) else ''}."
                )
            else:
                yield from _values(stock, name, table.loc[stock.years[0] : stock.years[-1]], file)


def _values(stock: "Stock", name: str, table: pd.DataFrame, file: str) -> Iterator[str]:
    quantity, is_field = QUANTITIES[name], stock._is_field(name)
    if is_field and (empty := table.columns[table.isna().all()]).size:
        yield f"{file}: ages {spell(empty)} have no value at all. A random field needs some."
    if not (is_field or quantity.with_catch) and (bad := table.isna()).any(axis=None):
        remedy = f", or set ${FIELDS[name].model} to 1 in {FILE}" if name in FIELDS else ""
        yield f"{file}: {_cell(table, bad)}. Fill it in{remedy}."
    if quantity.is_share and (bad := (table < 0) | (table > 1)).any(axis=None):
        remedy = " Divide landed numbers by the catch." if name == "landed_fraction" else ""
        yield f"{file}: {_cell(table, bad)}. Give fractions from 0 to 1.{remedy}"
    elif (bad := (table < 0) | (table > LARGEST)).any(axis=None):
        yield f"{file}: {_cell(table, bad)}. Give values from 0 up, of ordinary size."
    elif is_field and not quantity.is_share and (bad := table == 0).any(axis=None):
        yield f"{file}: {_cell(table, bad)}. A random field takes logarithms; write NA instead."


def _fleets(stock: "Stock") -> Iterator[str]:
    for row, fleet in enumerate(stock.fleets):
        if (bad := (fleet.values <= 0) | (fleet.values > LARGEST)).any(axis=None):
            yield f"{fleet.file}, {fleet.name}: {_cell(fleet.values, bad)}. Correct it."
        if len(fleet.columns(stock.ages[0])) > len(stock.ages):
            yield f"{fleet.file}: {FILE} has too few columns for {fleet.values.shape[1]} shares."
            continue
        yield from _weights(fleet, row)
        yield from (f"{FILE}, fleet {row + 1} ({fleet.name}): {f}" for f in _keys(stock, row))
        if row in stock._used_fleets:
            yield from _needs_catch_tables(stock, row)


def _weights(fleet: Fleet, row: int) -> Iterator[str]:
    weights, files = fleet.weights, f"weight_{row + 1}.dat or logsd_{row + 1}.dat"
    if weights is None:
        return
    if any(list(a) != list(b) for a, b in zip(weights.axes, fleet.values.axes, strict=True)):
        yield (
            f"{files} has years {spell(weights.index)} and ages {spell(weights.columns)}, but "
            f"{fleet.name} has {spell(fleet.values.index)} and {spell(fleet.values.columns)}. "
            "Make them agree; the catch is fleet 1."
        )
    elif (bad := ((weights <= 0) | (weights > LARGEST)) & fleet.values.notna()).any(axis=None):
        yield f"{files}: the weight of {_cell(weights, bad)}. Give positive values, or NA."


def _keys(stock: "Stock", row: int) -> Iterator[str]:
    config, fleet = stock.config, stock.fleets[row]
    columns = np.array(fleet.columns(stock.ages[0]), int)
    if fleet.kind == "catch":
        columns = columns[config["keyLogFsta"][0, columns] != NONE]
        if not len(columns):
            yield "$keyLogFsta gives none of its ages an F. Give keys from 0."
            return
    all_fixed = fleet.weights is not None and not fleet.weights.isna().any(axis=None)
    all_fixed = all_fixed and bool(config["fixVarToWeight"][row])
    if stock._measure(row) in TOTALS:
        yield from _total(stock)
    elif not all_fixed and (config["keyVarObs"][row, columns] == NONE).any():
        yield f"$keyVarObs needs keys in columns {spell((columns + 1).tolist())}."
    structure, pairs = config["obsCorStruct"][row], config["keyCorObs"][row]
    if structure == "AR" and (pairs[columns[0] : columns[-1]] == NONE).any():
        needed = spell(range(columns[0] + 1, columns[-1] + 1))
        yield f'$obsCorStruct is "AR", so $keyCorObs needs keys in columns {needed}.'
    if structure != "AR" and (pairs != NONE).any():
        yield f'$keyCorObs has keys, but $obsCorStruct is "{structure}". Choose "AR", or write -1.'
    if config["obsLikelihoodFlag"][row] != (flag := "ALN" if fleet.is_shares else "LN"):
        yield f'$obsLikelihoodFlag must be "{flag}"; the other is not supported for these data.'
    if stock._measure(row) == NONE:
        yield "it has no ages, so $keyBiomassTreat must say what it measures, such as 0 for SSB."
    acts = {
        "keyLogFpar": fleet.kind in ("survey", "index"),
        "keyQpow": fleet.kind == "survey",
        "predVarObsLink": fleet.has_ages,
        "keyVarF": fleet.kind == "catch",
    }
    for name, applies in acts.items():
        if not applies and (config[name][row] != NONE).any():
            yield f"${name} has keys, but does not apply to this kind of fleet. Write -1."
    for name in ("keyLogFsta", "keyVarF"):
        own = config[name][row]
        if fleet.kind == "catch" and (own != NONE).any() and (own != config[name][0]).any():
            yield f"${name} differs from its first row. All substocks take the same keys."
    if fleet.kind != "catch" and (config["keyLogFsta"][row] != NONE).any():
        yield "$keyLogFsta has keys, but several catch fleets are not supported. Write -1."


def _total(stock: "Stock") -> Iterator[str]:
    reason = "with $keyBiomassTreat 3 or 4 its variance follows from that of the catch at age"
    if sum(fleet.kind == "catch" for fleet in stock.fleets) > 1:
        yield f"{reason}, but each substock has its own. Choose 1, an index of the catch."
    elif (stock.config["keyVarObs"][0] == NONE).all():
        yield f"{reason}. Give keys in the first row of $keyVarObs."


def _needs_catch_tables(stock: "Stock", row: int) -> Iterator[str]:
    fleet = stock._used_fleets[row]
    names = [
        n for n in stock._tables_for(row) if QUANTITIES[n].with_catch and not stock._is_field(n)
    ]
    years = fleet.values.dropna(how="all").index
    for name in names:
        for i, table in enumerate(stock.tables[name]):
            if (lacking := years[table.reindex(years).isna().any(axis=1)]).size:
                yield f"{file_of(stock, name, i)} lacks {spell(lacking)}, which {fleet.name} needs."


def _gaps(stock: "Stock") -> Iterator[str]:
    names = [n for n in ENTRIES if n.startswith(("key", "predVar")) and n not in _NOT_KEYS]
    for name in names:
        keys = stock.config[name][:, 3] if name == "keyXtraSd" else stock.config[name]
        if not (skipped := np.setdiff1d(np.arange(keys.max(initial=0)), keys)).size:
            continue
        where = ""
        if ENTRIES[name].shape in ("matrix", "pairs"):
            row = int(np.argwhere(keys == keys[keys > skipped[0]].min())[0, 0])
            where = f", fleet {row + 1} ({stock.fleets[row].name})"
        yield (
            f"{FILE}{where}: ${name} skips key {spell(skipped.tolist())}. Number the keys 0, 1, "
            "2, ... without gaps."
        )


def _processes(stock: "Stock") -> Iterator[str]:
    config, ages = stock.config, np.array(stock.ages)
    fished = config["keyLogFsta"][0] != NONE
    if (lacking := fished & (config["keyVarF"][0] == NONE)).any():
        yield f"{FILE}: $keyVarF has no key for ages {spell(ages[lacking].tolist())}. Add them."
    needed = ["keyVarLogN"]
    for name, field in FIELDS.items():
        needed += [field.mean_key, field.sd_key] if stock._is_field(name) else []
    for name in needed:
        if (config[name] == NONE).any():
            yield f"{FILE}: ${name} needs a key for each of the ages {spell(stock.ages)}."
    first, last = config["fbarRange"]
    if not ages[0] <= first <= last <= ages[-1]:
        yield f"{FILE}: $fbarRange is {first} {last}. Give two ages within {spell(stock.ages)}."
    breaks = config["constRecBreaks"]
    if len(breaks) and config["stockRecruitmentModelCode"] != 3:
        yield f"{FILE}: $constRecBreaks needs $stockRecruitmentModelCode 3. Set it, or empty them."
    if not np.isfinite(breaks).all() or (np.diff(breaks) <= 0).any():
        yield f"{FILE}: $constRecBreaks must be years in rising order."


def _scaling(stock: "Stock") -> Iterator[str]:
    config, catch = stock.config, stock.fleets[0]
    years, count = config["keyScaledYears"], int(config["noScaledYears"])
    if not count == len(years) == len(set(years)) == len(config["keyParScaledYA"]):
        yield (
            f"{FILE}: $noScaledYears is {count}, $keyScaledYears has {len(set(years))} different "
            f"years and $keyParScaledYA has {len(config['keyParScaledYA'])} rows. Make them agree."
        )
    if outside := sorted(set(years) - set(catch.values.index)):
        yield f"{FILE}: $keyScaledYears has {spell(outside)}, which {catch.file} has not."
    for number, year, age, _ in config["keyXtraSd"].tolist():
        fleet = stock.fleets[number - 1] if 1 <= number <= len(stock.fleets) else None
        if not (fleet and fleet.has_ages and year in fleet.values.index and age in fleet.values):
            yield (
                f"{FILE}: $keyXtraSd names fleet {number}, year {year}, age {age}, which is no "
                "cell of the data at age. The catch is fleet 1."
            )


def _seasons(stock: "Stock") -> Iterator[str]:
    config = stock.config
    times, fishing = config["seasonTimes"], config["isFishingSeason"]
    if len(times) < 2 or (times[0], times[-1]) != (0, 1) or not (np.diff(times) > 0).all():
        yield f"{FILE}: $seasonTimes must rise from 0 to 1."
        return
    if len(fishing) != len(times) - 1 or not fishing.any():
        yield f"{FILE}: $isFishingSeason needs {len(times) - 1} values, of which at least one is 1."
        return
    keys = config["keyLogFseason"][0, config["keyLogFsta"][0] != NONE]
    if fishing.sum() > 1 and (keys.any() or not config["seasonFixedEffect"]):
        yield (
            f"{FILE}: the only seasonal F that is supported has the same shares for all ages and "
            "years. Set $seasonFixedEffect to 1, and the first row of $keyLogFseason to 0."
        )
    if np.isnan(config["seasonFirstYear"]):
        yield f"{FILE}: $seasonFirstYear is NA. Give a year, or -Inf."
    for fleet in stock.fleets:
        if fleet.kind == "season_shares" and fleet.values.shape[1] != fishing.sum():
            yield (
                f"{fleet.file} has {fleet.values.shape[1]} seasons, but {FILE} has {fishing.sum()} "
                "with fishing. See $seasonTimes and $isFishingSeason."
            )
        if fleet.kind == "substock_shares" and not fishing[fleet.season - 1 : fleet.season].any():
            yield f"{fleet.file}: {FILE} has no fishing season {fleet.season}. See $seasonTimes."
