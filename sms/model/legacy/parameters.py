"""``sms.par`` and ``sms.std``."""

from itertools import product

import numpy as np
import pandas as pd

from sms.model.legacy.source import Source

_COUNTED = ("init_pref_size_ratio", "var_size_ratio_ini", "Stom_var")


def _names(source: Source) -> pd.Series:
    """Each parameter's block, with the index that the original gives to some."""
    table, frame = source.parameters, source.frame
    block, index = table["block"], np.zeros(len(table), int)
    by_species = block.isin(["catch_s2_ini", "cons_multiplier"])
    index[by_species] = source.numbers(table["species"][by_species])
    index[block.isin(_COUNTED)] = table[block.isin(_COUNTED)].groupby("block").cumcount() + 1

    groups = [
        (species.name, age, year)
        for _, species, stock in frame.options.stocks
        for age, year in product(stock.season_effect_ages, [frame.years[0], *stock.year_groups[1:]])
    ]
    seasonal = table.loc[block == "F_q_ini", ["species", "age", "year"]]
    index[block == "F_q_ini"] = [groups.index(tuple(row)) + 1 for row in seasonal.to_numpy()]
    return block.where(index == 0, block + "[" + pd.Series(index).astype(str) + "]")


def par(source: Source) -> str:
    """Every parameter, fixed or not, in the order in which the original reads them."""
    table = source.parameters
    lines = [
        f"# Number of parameters = {(table['phase'] > 0).sum()} "
        f"Objective function value = {source.run()[source.objective.total].item():.15g}  "
        f"Maximum gradient component = {source.convergence.max_gradient:.15g}"
    ]
    for name, values in table["value"].groupby(_names(source), sort=False):
        lines += [f"# {name}:", " ".join(map(repr, values.tolist()))]
    return "\n".join(lines) + "\n"


def std(source: Source) -> pd.DataFrame:
    """The active parameters, mean F and SSB; before 2023, M2 of the first three ages too."""
    table, options = source.parameters, source.frame.options
    parts = [table.assign(name=_names(source)).loc[table["phase"] > 0, ["name", "value", "sd"]]]
    derived = [("avg_F", source.summary, "mean_f"), ("hist_SSB", source.summary, "ssb")]
    if options.sms_version < 2023 and options.predators:
        m = source.mortality[
            source.mortality["species"].isin(s.name for s in options.species if s.prey)
        ]
        derived += [(f"M2_sd{i}", m[m["age"] == options.first_age + i], "M2") for i in range(3)]
    for name, rows, column in derived:
        parts.append(
            pd.DataFrame({"name": name, "value": rows[column], "sd": rows[f"{column}_sd"]})
        )
    result = pd.concat(parts, ignore_index=True).rename(columns={"sd": "std.dev"})
    result.insert(0, "index", result.index + 1)
    return result
