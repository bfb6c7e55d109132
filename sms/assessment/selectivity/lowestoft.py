"""The inputs of a SAM assessment, as those of the selectivity model."""

import warnings
from typing import Any

import pandas as pd

from sms.assessment.inputs.stock import Stock
from sms.errors import InputError, InputWarning


def from_stock(stock: Stock) -> tuple[dict[str, pd.DataFrame], dict[str, Any]]:
    """The tables, and the settings that the stock implies. What does not carry over is named."""
    kinds = [fleet.kind for fleet in stock._used_fleets.values()]
    if len(stock.substocks) > 1 or kinds.count("catch") != 1 or "survey" not in kinds:
        raise InputError(
            f"{stock.name}: the selectivity model takes one stock, with one table of catches and "
            "at least one survey at age. Add the parts together, or use sms assess."
        )
    tables, surveys, unused = {}, [], []
    for row, fleet in stock._used_fleets.items():
        values = fleet.values.rename_axis(index="year", columns="age")
        if not fleet.has_ages:
            unused.append(fleet.name)
            continue
        if stock.config["maxAgePlusGroup"][row]:
            unused.append(f"the plus group of {fleet.name}")
            values = values.iloc[:, :-1]
        if fleet.weights is not None:
            unused.append(f"the weighting of {fleet.name}")
        if fleet.kind == "catch":
            tables["catches"] = values.loc[: stock.last_catch_year]
        else:
            long = values.reset_index().melt("year", value_name="index").astype({"age": int})
            surveys.append(long.dropna().assign(survey=fleet.name, timing=fleet.time))
    if any((stock.tables[f"{x}_before_spawning"][0] > 0).any(axis=None) for x in "fm"):
        unused.append("mortality before spawning")
    if unused:
        message = f"The selectivity model has no use for {'; '.join(unused)}."
        warnings.warn(message, InputWarning, stacklevel=3)

    names = {"weights": "stock_weight", "maturity": "maturity", "natural_mortality": "mortality"}
    tables |= {name: stock.tables[theirs][0] for name, theirs in names.items()}
    tables["surveys"] = pd.concat(surveys, ignore_index=True)
    ages = stock.mean_f_ages
    return tables, {"name": stock.name, "mean_f_ages": (ages[0], ages[-1])}
