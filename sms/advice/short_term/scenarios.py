"""The short-term forecast: every scenario on the same futures, as tables."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from sms.advice.plans import PlanSource, read_entries
from sms.advice.result import Result, as_text
from sms.advice.short_term.plan import Aim, Plan, aims, points_of, scenarios_of
from sms.advice.short_term.projection import LARGEST_F, QUANTITIES, Projection, State
from sms.assessment.inputs.checks import TOTAL
from sms.errors import InputError
from sms.faults import refuse
from sms.inference.parallel import generator
from sms.inference.problem import Floats
from sms.io.lowestoft import spell
from sms.io.settings import conform

if TYPE_CHECKING:
    from sms.assessment import Fit, Stock

KIND = "short-term"
LOW_RECRUITMENT_FROM = 1998  # the regime that ICES assumes for cod
FEWEST_RECRUITMENTS = 10  # for that default to apply
MOST_CELLS = 2e7  # replicates x years x substocks x ages; about 2 GB
Paths = dict[str, Floats]  # each quantity, over (year, replicate)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ShortTerm(Result):
    """Medians, with 2.5 % and 97.5 % quantiles in the columns ending ``_low`` and ``_high``."""

    _KINDS: ClassVar[tuple[str, ...]] = (KIND,)

    scenarios: pd.DataFrame  # the advice year and the SSB after it, by stock and scenario
    trajectories: pd.DataFrame  # by stock, scenario and year

    def _describe(self) -> list[str]:
        year = self.settings["advice_year"]
        shown = ["catch", "landings", "discards", "mean_f", "next_ssb", "ssb_change"]
        lines = [f"Catch scenarios for {year}, with SSB in {year + 1}. Changes are in per cent."]
        for stock, rows in self.scenarios.groupby("stock", sort=False):
            lines += [
                "",
                str(stock),
                as_text(rows[["scenario", *shown, "catch_change", "p_below_blim"]]),
            ]
        return [*lines, "", self.settings["basis"]]


def catch_scenarios(
    fit: "Fit", plan: PlanSource = None, *, seed: int = 0, **settings: Any
) -> ShortTerm:
    """Forecast an assessed stock, or its substocks, under several catch scenarios.

    Parameters
    ----------
    plan : path or mapping, optional
        A TOML file or its contents; see docs/assessment.md. Without one there are the scenarios
        that need no reference point.
    **settings
        Entries that override the plan, such as ``replicates=5000``. None leaves an entry as it is.
    """
    from sms.advice.short_term.futures import Futures  # loads CasADi

    given, source = read_entries(plan, settings)
    stock = fit.stock
    settled = _settled(conform(given, Plan, source), stock)
    assert settled.base_year is not None
    interim = max(stock.last_catch_year + 1, settled.base_year)
    years = range(settled.base_year, interim + settled.years + 1)
    if settled.replicates * len(years) * len(stock.substocks) * len(stock.ages) > MOST_CELLS:
        raise InputError("This forecast is too large for memory. Use fewer replicates or years.")
    first_aims = aims(settled.intermediate, stock.substocks, "The intermediate year")
    if first_aims[0].measure == "catch_multiplier" and interim == years[0]:
        raise InputError("A catch_multiplier for the intermediate year needs an earlier base_year.")
    scenarios = scenarios_of(settled, stock.substocks, str(settled.method))
    limits = [points.blim for points in points_of(settled, stock.substocks)]

    # A target for next year's SSB looks one year further than the tables do.
    ahead = any(
        own[-1][0].measure == "next_ssb" for own in scenarios.values() if len(own) == settled.years
    )
    futures = Futures(fit, settled, range(years[0], years.stop + ahead), generator(seed)).draw()
    projections = [Projection(future, common=settled.method == "common") for future in futures]
    lead = [Aim()] * years.index(interim)
    starts = [own.run([*lead, aim]) for own, aim in zip(projections, first_aims, strict=True)]
    tables = _Tables(stock, years, interim + 1, limits)
    for name, planned in scenarios.items():
        rest = [Aim()] * (settled.years - len(planned))
        runs = [
            own.run([*(year[s] for year in planned), *rest], starts[s])
            for s, own in enumerate(projections)
        ]
        tables.add(name, runs)
    basis = _basis(settled, stock, interim)
    if settled.method == "replicate" and any(limits) and not settled.deterministic:
        basis += (
            " Risks rise with the catch only within one kind of target: a manager who aims at an F "
            'or an SSB takes less from a poor stock. With method = "common" all rows compare.'
        )
    return ShortTerm(
        kind=KIND,
        converged=fit.converged,
        settings={
            **asdict(settled),
            "advice_year": interim + 1,
            "basis": basis,
            "seed": seed,
            "generator": f"NumPy {np.__version__} {type(generator(seed).bit_generator).__name__}",
        },
        notices=tuple(tables.notices),
        scenarios=tables.frame(tables.scenarios),
        trajectories=tables.frame(tables.trajectories),
    )


def _settled(plan: Plan, stock: "Stock") -> Plan:
    """The plan with its defaults filled in, and checked against the stock."""
    years, last = stock.years, stock.last_catch_year
    method = plan.method or ("common" if len(stock.substocks) == 1 else "replicate")
    recent = years[0] <= LOW_RECRUITMENT_FROM <= last - FEWEST_RECRUITMENTS + 1
    pool = plan.recruitment_years or (LOW_RECRUITMENT_FROM if recent else years[0], last)
    base = plan.base_year
    if base is None:
        base = years[-1] if method == "common" else last
    rules = {
        f"replicates is {plan.replicates}. Give at least 1.": plan.replicates >= 1,
        f"years is {plan.years}. Give at least 2: the advice year and the next.": plan.years >= 2,
        f"base_year is {base}. Give one of {spell(years)}.": base in years,
        f"recruitment_years are {pool[0]} and {pool[1]}. Give two years within {spell(years)}.": (
            years[0] <= pool[0] <= pool[1] <= years[-1]
        ),
        f"average_years is {plan.average_years}. Give 1 to {last - years[0] + 1}.": (
            1 <= plan.average_years <= last - years[0] + 1
        ),
    }
    refuse([f"In the plan, {fault}" for fault, holds in rules.items() if not holds])
    return replace(plan, method=method, base_year=base, recruitment_years=pool)


def _basis(plan: Plan, stock: "Stock", interim: int) -> str:
    first, last = plan.recruitment_years or (0, 0)
    how = "No noise" if plan.deterministic else f"{plan.replicates:,} replicates"
    who = "one F multiplier for all" if plan.method == "common" else "each with its own manager"
    averaged = stock.years[: stock.years.index(stock.last_catch_year) + 1][-plan.average_years :]
    return (
        f"{how if plan.deterministic else f'{how}, {who}'}; from the state in {plan.base_year}, "
        f"with {interim} as the intermediate year. Recruits are like those of {first}-{last}. "
        f"Tables that end are continued by their means over {spell(averaged)}."
    )


def _quantiles(name: str, values: Floats) -> dict[str, float]:
    finite = values[np.isfinite(values)]
    ends = np.quantile(finite, [0.5, 0.025, 0.975]) if len(finite) else np.full(3, np.nan)
    if len(values) == 1:
        ends[1:] = np.nan
    return dict(zip((name, f"{name}_low", f"{name}_high"), ends.tolist(), strict=True))


class _Tables:
    """Collects the rows of the results."""

    def __init__(
        self, stock: "Stock", years: range, advice_year: int, limits: Sequence[float | None]
    ) -> None:
        self.years, self.advice = years, years.index(advice_year)
        self.limits = dict(zip(stock.substocks, limits, strict=True))
        self.scenarios: list[dict[str, Any]] = []
        self.trajectories: list[dict[str, Any]] = []
        self.notices: dict[str, None] = {}

    def add(self, scenario: str, runs: Sequence[Sequence[State]]) -> None:
        paths: dict[str, Paths] = {}
        for stock, run in zip(self.limits, runs, strict=True):
            paths[stock] = {q: np.array([state.results[q] for state in run]) for q in QUANTITIES}
            for state in (state for state in run if state.missed):
                which = repr(scenario) if state.year >= self.advice else "the intermediate year"
                text = f"{stock}, {self.years[state.year]}: no mean F from 0 to {LARGEST_F:g} meets"
                self.notices[f"{text} the target of {which}. The nearest is shown."] = None
        if len(runs) > 1:
            paths[TOTAL] = {
                q: (np.mean if q.endswith("_f") else np.sum)([own[q] for own in paths.values()], 0)
                for q in QUANTITIES
            }
        for stock, own in paths.items():
            labels = {"stock": stock, "scenario": scenario}
            self.scenarios.append(labels | self._advice(own, self.limits.get(stock)))
            for i, year in enumerate(self.years):
                row: dict[str, Any] = {**labels, "year": year}
                for name in QUANTITIES:
                    row |= _quantiles(name, own[name][i])
                self.trajectories.append(row)

    def _advice(self, paths: Paths, limit: float | None) -> dict[str, Any]:
        y, ssb, catch = self.advice, paths["ssb"], paths["catch"]
        names = "catch", "landings", "discards", "mean_f", "landings_f", "discards_f"
        columns = {name: paths[name][y] for name in names} | {"next_ssb": ssb[y + 1]}
        with np.errstate(all="ignore"):
            columns["ssb_change"] = 100 * (ssb[y + 1] / ssb[y] - 1)
            columns["catch_change"] = 100 * (catch[y] / catch[y - 1] - 1)
        row: dict[str, Any] = {"year": self.years[y]}
        for name, values in columns.items():
            row |= _quantiles(name, values)
        is_risk = limit is not None and ssb.shape[1] > 1
        return row | {"p_below_blim": float((ssb[y + 1] < limit).mean()) if is_risk else np.nan}

    def frame(self, rows: list[dict[str, Any]]) -> pd.DataFrame:
        order = [*self.limits, TOTAL]
        return pd.DataFrame(sorted(rows, key=lambda row: order.index(row["stock"])))
