"""The simulated sea's cod as the inputs of an assessment: one stock, or two substocks."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sms.assessment import Settings, Stock
from sms.assessment.inputs.config import default_config
from sms.assessment.inputs.fleet import QUANTITIES, Fleet
from sms.examples.sea import Sea

SPECIES = "Cod"
SUBSTOCKS = ("north", "south")
SURVEY_SD, SHARE_SD = 0.2, 0.1  # of the new observations of the substocks, on the log scale
FIRST_AGE = 1


def _wide(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """The sum over quarters, by year and age."""
    cod = rows[(rows["species"] == SPECIES) & (rows["age"] >= FIRST_AGE)]
    return cod.groupby(["year", "age"])[column].sum().unstack()


def _tonnes(sea: Sea) -> pd.DataFrame:
    caught = sea.run.tables["catches"]
    return _wide(caught.assign(tonnes=caught["number"] * caught["weight"]), "tonnes")


def _stock(sea: Sea, name: str, fleets: list[Fleet], settings: Settings) -> Stock:
    states, caught = sea.truth.states, sea.run.tables["catches"]
    biology = sea.run.tables["biology"].query("quarter == 1")
    weight = _wide(biology, "weight")
    tables = {
        "stock_weight": weight,
        "maturity": _wide(biology, "maturity"),
        "mortality": _wide(states.assign(m=states["z"] - states["f"]), "m"),
        "landed_fraction": weight * 0 + 1,
        **dict.fromkeys(["f_before_spawning", "m_before_spawning"], weight * 0),
    }
    catch_weight = (_tonnes(sea) / _wide(caught, "number")).fillna(weight)
    copies = max(len(settings.substocks), 1)
    (options,) = (stock for _, own, stock in sea.run.options.stocks if own.name == SPECIES)
    return Stock(
        name=name,
        fleets=tuple(fleets),
        tables={name: (tables.get(name, catch_weight),) * copies for name in QUANTITIES},
        config=default_config(fleets),
        settings=settings,
    ).with_config(fbarRange=options.mean_f_ages)


def _catch(sea: Sea) -> Fleet:
    numbers = _wide(sea.run.tables["catches"], "number")
    return Fleet(name="Catch", kind="catch", file="cn.dat", values=numbers.where(numbers > 0))


def _survey(name: str, values: pd.DataFrame, time: float, *coverage: float) -> Fleet:
    kept = values.where(values > 0)
    return Fleet(
        name=name, kind="survey", file="survey.dat", values=kept, time=time, coverage=coverage
    )


def one_cod_stock(sea: Sea) -> Stock:
    """The run's own catches and surveys, from age 1, with the true M."""
    rows, options, fleets = sea.run.tables["surveys"], sea.run.options, [_catch(sea)]
    rows = rows.assign(index=rows["value"] / rows["effort"])
    for fleet in options.fleets:
        if fleet.species == SPECIES and fleet.last_age >= FIRST_AGE:
            values = _wide(rows[rows["fleet"] == fleet.name], "index").loc[
                : options.model_years[-1]
            ]
            time = (fleet.quarter - 1 + (fleet.start + fleet.end) / 2) / options.quarters
            fleets.append(_survey(fleet.name, values, time, 1.0))
    return _stock(sea, "cod", fleets, Settings())


def cod_substocks(sea: Sea, seed: int) -> Stock:
    """The same fish, with each year class divided between two areas that are fished alike.

    The catches are shared. Each area gets a survey of its own, and its share of the landings.
    """
    rng, states = np.random.default_rng(seed), sea.truth.states
    n = _wide(states[states["quarter"] == 1], "n")
    cohort = n.index.to_numpy()[:, None] - n.columns.to_numpy()
    odds = np.exp(np.cumsum(rng.normal(0, 0.2, np.ptp(cohort) + 1)))[cohort - cohort.min()]
    shares = odds / (1 + odds), 1 / (1 + odds)
    fleets = [replace(_catch(sea), coverage=(1.0, 1.0))]
    for i, (name, share) in enumerate(zip(SUBSTOCKS, shares, strict=True)):
        index = 0.01 * n * share * rng.lognormal(0, SURVEY_SD, n.shape)
        fleets.append(_survey(f"Survey {name}", index, 0.0, 1.0 - i, float(i)))
    tonnes = _tonnes(sea)
    landed = pd.DataFrame({i: (tonnes * share).sum(axis=1) for i, share in enumerate(shares, 1)})
    landed[1] *= rng.lognormal(0, SHARE_SD, len(landed))
    fleets.append(
        Fleet(
            name="Landings_by_substock_q1",
            kind="substock_shares",
            file="landings_by_substock_q1.csv",
            values=landed.div(landed.sum(axis=1), axis=0),
            coverage=(1.0, 1.0),
            season=1,
        )
    )
    settings = Settings(
        substocks=SUBSTOCKS,
        link_degree=0,
        first_year="flat",
        landings_plus_group=True,
        fixed={"shared_lfsSd": -3.0, "shared_lfsRho": 0.0},
    )
    return _stock(sea, "cod-substocks", fleets, settings)
