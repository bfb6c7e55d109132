"""A fleet's term: which cells it has, and the states, parameters and data that they take."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sms.assessment.inputs.config import NONE
from sms.assessment.inputs.fleet import (
    TOTALS,
    Fleet,
)
from sms.assessment.layout import Inputs, Layout
from sms.assessment.observations import View, density
from sms.assessment.parameters import Ints, observed_columns
from sms.inference.laplace import ABSENT, Term
from sms.inference.problem import Flags


@dataclass(frozen=True)
class Series:
    """A fleet's term. `seen` marks the observed cells, over (its rows, its columns)."""

    fleet: Fleet
    term: Term
    years: Ints
    labels: Ints  # ages, seasons or substocks
    seen: Flags


def series_of(layout: Layout, row: int) -> Series:
    """The term of the fleet in that row of ``model.cfg``."""
    stock, config = layout.stock, layout.stock.config
    fleet, columns = stock._used_fleets[row], observed_columns(stock, row)
    own = columns - fleet.columns(stock.ages[0])[0]
    logs = np.log(fleet.values.to_numpy())
    observed = (logs - logs[:, -1:] if fleet.is_shares else logs)[:, own]
    years = fleet.values.index.to_numpy()
    seen, latent = ~np.isnan(observed), layout.states["missing"][years - stock.years[0], row]
    used = seen | (latent[:, columns] != ABSENT)

    measure = stock._measure(row)
    inputs = layout.year(years - stock.years[0], stock._tables_for(row))
    inputs.data |= {"observed": np.nan_to_num(observed), "used": used}
    if (used != seen).any():
        inputs.states["missing"] = latent[:, columns]
    if measure in TOTALS:
        keys = config["keyVarObs"][0]
        inputs.parameters["catch_log_sd"] = layout.parameters("logSdLogObs", keys)[:1]
        inputs.data["has_sd"] = (keys != NONE)[None]
    else:
        for name, numbers in _cell_parameters(layout, row, inputs).items():
            if name in ("log_q", "log_sd") or (numbers != ABSENT).any():
                inputs.parameters[name] = np.where(used, numbers, ABSENT)
    correlation = str(config["obsCorStruct"][row]) if len(columns) > 1 else "ID"
    if correlation == "AR":
        keys = config["keyCorObs"][row, columns[0] : columns[-1]]
        inputs.parameters["log_distance"] = layout.parameters("transfIRARdist", keys)[:1]
    elif correlation == "US":
        keys = layout.parameters.unstructured[row]
        inputs.parameters["unstructured"] = layout.parameters("sigmaObsParUS", keys)[:1]
    plus_group = config["maxAgePlusGroup"][row]
    view = View(
        kind=fleet.kind,
        columns=tuple(columns.tolist()),
        coverage=fleet.coverage,
        time=fleet.time,
        plus_group=stock.settings.landings_plus_group if fleet.is_shares else bool(plus_group),
        detail=fleet.season - 1 if measure is None else measure,
        correlation=correlation,
    )
    rows = used.any(axis=1)
    term = inputs.term(density, layout.form, view).select(rows)
    return Series(fleet, term, years[rows], fleet.values.columns.to_numpy()[own], seen[rows])


def _cell_parameters(layout: Layout, row: int, inputs: Inputs) -> dict[str, Ints]:
    """The parameters of each cell. The data that choose among them are added to `inputs`."""
    stock, config = layout.stock, layout.stock.config
    fleet, columns = stock._used_fleets[row], observed_columns(stock, row)
    years = fleet.values.index
    weights, extra = (
        np.full((len(years), len(columns)), np.nan),
        np.full((len(years), len(stock.ages)), NONE),
    )
    if fleet.weights is not None:
        given = fleet.weights.where(fleet.values.notna())
        weights = given.loc[years, columns + stock.ages[0]].to_numpy()
    for number, year, age, key in config["keyXtraSd"].tolist():
        if number == row + 1 and year in years:
            extra[year - years[0], age - stock.ages[0]] = key
    # A weight takes precedence over an extra sd, and both over a tie to the prediction.
    weighted, is_variance = ~np.isnan(weights), bool(config["fixVarToWeight"][row])
    extra = np.where(weighted, NONE, extra[:, columns])
    link = np.where(weighted | (extra != NONE), NONE, config["predVarObsLink"][row, columns])
    inputs.data["weighting"] = np.nan_to_num(np.log(weights)) * (0.5 if is_variance else -0.5)
    inputs.data["tied"] = link != NONE
    log_sd = np.where(weighted & is_variance, NONE, config["keyVarObs"][row, columns])
    keys = {
        "log_sd": ("logSdLogObs", log_sd),
        "log_extra": ("logXtraSd", extra),
        "log_link": ("predVarObs", link),
    }
    if fleet.kind == "catch":
        scale = np.full((len(years), len(stock.ages)), NONE)
        scaled = years.get_indexer(pd.Index(config["keyScaledYears"]))
        scale[scaled[scaled >= 0]] = config["keyParScaledYA"][scaled >= 0]
        keys["log_scale"] = "logScale", scale[:, columns]
    elif not fleet.is_shares:
        keys["log_q"] = "logFpar", config["keyLogFpar"][row, columns]
        keys["log_power"] = "logQpow", config["keyQpow"][row, columns]
    return {name: layout.parameters(block, own)[0] for name, (block, own) in keys.items()}
