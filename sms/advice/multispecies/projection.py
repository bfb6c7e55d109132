"""Forecasts and management strategy evaluations, and their tables."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sms.advice.multispecies.community import Community
from sms.advice.multispecies.draws import Draws
from sms.advice.multispecies.harvest import Rule
from sms.advice.multispecies.loop import ROWS, Chunk, Values, simulate
from sms.advice.multispecies.plan import read_plan
from sms.advice.multispecies.sea import Setup
from sms.advice.multispecies.study import Study
from sms.advice.plans import PlanSource
from sms.advice.result import Result, as_text
from sms.advice.risk import PRECAUTIONARY, annual_risk, period_risks, spread
from sms.inference.parallel import Workers, map_in_order, workers
from sms.inference.problem import Floats
from sms.model.fit import Fit

DEFAULTS = {"years": 20, "replicates": 500}
COLLAPSE = 0.1
QUANTITIES = (
    *("recruits", "ssb", "biomass", "mean_f", "catch", "landings", "eaten", "tac", "shortfall"),
    *("perceived_ssb", "advised_f"),
)
EVENTS = ("closed", "f_limited", "tac_limited", "catch_limited", "f_capped")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Projection(Result):
    """The result of `forecast` or `mse`. Biomass is in tonnes, numbers in thousands.

    A quantity is the median over the replicates. Its ``_sd`` is their standard deviation, and
    ``_low`` and ``_high`` enclose 95 % of them.
    """

    _KINDS = ("forecast", "mse")

    summary: pd.DataFrame  # by scenario, species and year
    performance: pd.DataFrame  # over the summary years, by scenario and species
    at_age: pd.DataFrame  # means of N and of annual F and M2
    community: pd.DataFrame  # by scenario, indicator and year
    history: pd.DataFrame  # the fitted years

    def _describe(self) -> list[str]:
        settings, title = self.settings, "Forecast" if self.kind == "forecast" else "MSE"
        shown = ["scenario", "species", "mean_f", "ssb", "landings", "risk_max"]
        shown += ["tac_change"] * (self.kind == "mse")
        return [
            "{} of {}-{}; replicates: {}".format(title, *settings["years"], settings["replicates"]),
            "Means of {}-{} (SSB and landings in tonnes):".format(*settings["summary_years"]),
            as_text(self.performance[shown]),
        ]


def forecast(
    fit: Fit,
    plan: PlanSource = None,
    *,
    rules: Mapping[str, Rule] | None = None,
    parameter_draws: Draws | None = None,
    seed: int = 0,
    jobs: Workers = 1,
    **settings: Any,
) -> Projection:
    """Run all the stocks of a fit forward together, with rules that know the true stocks.

    Parameters
    ----------
    plan : path or dict, optional
        A TOML file or its contents. The default is the status quo.
    rules : dict, optional
        Harvest rules of your own by species, which replace the plan's. See `Perception`.
    parameter_draws : DataFrame, array or path, optional
        Parameter values, a row for each draw, such as a posterior. Columns are named as in
        `Fit.parameters`; parameters that are left out keep their estimates.
    jobs : int, Executor or None
        Where the chunks of replicates run. The result does not depend on it.
    **settings
        Override the plan's top level: ``years=50, parameter_uncertainty=True``.
    """
    study = Study(
        fit, read_plan(plan, DEFAULTS, settings), managed=False, draws=parameter_draws, seed=seed
    )
    return _project(study, rules or {}, jobs)


def mse(
    fit: Fit,
    plan: PlanSource = None,
    *,
    rules: Mapping[str, Rule] | None = None,
    parameter_draws: Draws | None = None,
    seed: int = 0,
    jobs: Workers = 1,
    **settings: Any,
) -> Projection:
    """A `forecast` in which advice comes late, from an imitated assessment, and is not exact."""
    study = Study(
        fit, read_plan(plan, DEFAULTS, settings), managed=True, draws=parameter_draws, seed=seed
    )
    return _project(study, rules or {}, jobs)


class _Record(NamedTuple):
    stocks: Values  # over (year, row, stock)
    community: Values  # over (year, row)
    at_age: Values  # sums over the rows, over (year, stock, age)


def _record(chunk: Chunk) -> _Record:
    community = Community(chunk.setup)
    kept: list[dict[str, list[Floats]]] = [defaultdict(list) for _ in _Record._fields]
    for year in simulate(chunk):
        stocks = {name: year[name].copy() for name in (*QUANTITIES, *EVENTS) if name in year}
        for lists, values in zip(kept, (stocks, community(year), _at_age(year)), strict=True):
            for name, value in values.items():
                lists[name].append(value)
    return _Record(*({name: np.array(years) for name, years in x.items()} for x in kept))


def _at_age(year: Values) -> Values:
    """An annual rate is the cohort's Z times that cause's share of its deaths."""
    deaths = year["catch_n"] + year["eaten_n"] + year["died_n"]
    z_per_death = year["z"] / np.maximum(deaths, 1e-290)
    n = year["january"].sum(axis=0)
    n[:, 0] = year["recruits"].sum(axis=0)
    rates = {"f": year["catch_n"], "m2": year["eaten_n"]}
    return {"n": n} | {x: np.einsum("rka,rka->ka", z_per_death, dead) for x, dead in rates.items()}


def _project(study: Study, rules: Mapping[str, Rule], jobs: Workers) -> Projection:
    own, replicates = study.by_position(rules), np.arange(study.replicates)
    parts = np.split(replicates, replicates[ROWS::ROWS])
    tables = defaultdict(list)
    with workers(jobs) as pool:
        for setup in study.setups:
            chunks = [study.chunk(setup, part, own) for part in parts]
            record = _join(map_in_order(_record, chunks, pool if len(parts) > 1 else 1))
            for name, table in _tables(study, setup, record).items():
                table.insert(0, "scenario", setup.scenario.name)
                tables[name].append(table)
    joined = {name: pd.concat(each, ignore_index=True) for name, each in tables.items()}
    _notice_trouble(study, joined["performance"])
    return Projection(
        kind="mse" if study.managed else "forecast",
        converged=study.fit.converged,
        settings=study.settings() | {"own_rules": sorted(rules)},
        notices=tuple(study.notices),
        history=study.past.history,
        **joined,
    )


def _notice_trouble(study: Study, performance: pd.DataFrame) -> None:
    lowest = study.past.history.groupby("species")["ssb"].min()
    for scenario, rows in performance.groupby("scenario", sort=False):
        short = rows[rows["short_years"] > 0].set_index("species")["short_years"]
        if len(short):
            shares = ", ".join(f"{name} ({100 * share:.2g} %)" for name, share in short.items())
            study.notice(
                f"In {scenario!r}, the highest allowed F cannot take the catch in some of the "
                f"years: {shares}. The column shortfall has the tonnes."
            )
        collapsed = rows["species"][rows["ssb"] < COLLAPSE * rows["species"].map(lowest)]
        if len(collapsed):
            study.notice(
                f"In {scenario!r}, the SSB falls below a tenth of its lowest fitted value for "
                f"{', '.join(collapsed)}. The fit says little about so small a stock."
            )


def _join(records: list[_Record]) -> _Record:
    """The chunks as one record. They are emptied on the way, which halves the peak of memory."""

    def side_by_side(parts: list[Values]) -> Values:
        return {x: np.concatenate([p.pop(x) for p in parts], axis=1) for x in list(parts[0])}

    return _Record(
        side_by_side([record.stocks for record in records]),
        side_by_side([record.community for record in records]),
        {x: np.sum([record.at_age[x] for record in records], axis=0) for x in records[0].at_age},
    )


def _tables(study: Study, setup: Setup, record: _Record) -> dict[str, pd.DataFrame]:
    stocks, years, names = record.stocks, np.array(study.years), np.array(study.names, object)
    columns: Values = {}
    for name in (name for name in QUANTITIES if name in stocks):
        columns |= spread(name, stocks[name])
    for limit in ("blim", "bpa"):
        columns[f"p_below_{limit}"] = annual_risk(stocks["ssb"], setup.scenario.each(limit))
    labels = {"species": names.repeat(len(years)), "year": np.tile(years, len(names))}

    alive = setup.year.alive[:, None] & np.ones((len(years), 1), bool)
    stock, year, age = np.nonzero(alive)
    cells = {"species": names[stock], "year": years[year], "age": setup.year.frame.ages[age]}
    means = {x: total[year, stock, age] / study.replicates for x, total in record.at_age.items()}
    return {
        "summary": pd.DataFrame(labels | {x: value.T.ravel() for x, value in columns.items()}),
        "performance": _performance(study, setup, stocks),
        "at_age": pd.DataFrame(cells | means),
        "community": pd.concat(
            pd.DataFrame({"indicator": name, "year": years, **spread("value", values)})
            for name, values in record.community.items()
        ),
    }


def _performance(study: Study, setup: Setup, stocks: Values) -> pd.DataFrame:
    """Over the summary years, except the shortfall, which counts in any year."""
    kept, blim = (
        {x: values[study.kept] for x, values in stocks.items()},
        setup.scenario.each("blim"),
    )
    risks = period_risks(kept["ssb"], blim)
    tac = stocks["tac"][max(study.kept.start - 1, 0) : study.kept.stop]
    follows_catch = tac[:-1] > 0
    change = np.abs(tac[1:] / np.where(follows_catch, tac[:-1], 1.0) - 1.0) * follows_catch
    safe = pd.Series(risks["risk_max"] <= PRECAUTIONARY, dtype="boolean").mask(np.isnan(blim))
    averaged = ("mean_f", "ssb", "recruits", "catch", "landings", "eaten")
    return pd.DataFrame(
        {
            "species": study.names,
            **{name: np.median(kept[name].mean(axis=0), axis=0) for name in averaged},
            "blim": blim,
            **risks,
            "precautionary": safe,
            "tac_change": change.sum(axis=(0, 1)) / follows_catch.sum(axis=(0, 1)).clip(min=1),
            **{name: kept[name].mean(axis=(0, 1)) for name in EVENTS if name in kept},
            "short_years": (stocks["shortfall"] > 0).mean(axis=(0, 1)),
            "shortfall": stocks["shortfall"].mean(axis=(0, 1)),
        }
    )
