"""The tables of a fit."""

from dataclasses import replace
from itertools import product

import casadi as ca
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sms.assessment.dynamics import Form, Year
from sms.assessment.fields import natural
from sms.assessment.inputs.checks import TOTAL
from sms.assessment.inputs.fleet import LANDING, SPAWNING
from sms.assessment.joint import Joint
from sms.assessment.process import innovations
from sms.inference.curvature import Curvature
from sms.inference.laplace import SX, Posterior, Row, Term
from sms.inference.problem import Floats

SUMMARY = ("recruits", "ssb", "mean_f", "biomass", "catch", "landings")
SPREAD = 2.0  # standard deviations from an estimate to the ends of its interval, as in SAM


def _summary(x: Row, form: Form) -> SX:
    """`SUMMARY` for each substock. Several are followed by their total and its effective F."""
    year = Year(x, form)
    caught = year.n * year.caught
    rows = [year.n[0, :], year.ssb, year.mean_over_ages(year.f), year.biomass, year.catch_weight]
    table = ca.vertcat(*rows, year.landings)
    if form.stocks == 1:
        return table
    total = ca.sum2(table)
    total[SUMMARY.index("mean_f")] /= form.stocks
    numbers = ca.sum2(year.n)
    survival = ca.sum2(ca.exp(year.log_survivors())) / numbers
    effective = -ca.sum2(caught) / numbers * ca.log(survival) / (1 - survival)
    return ca.vertcat(ca.vec(table), total, year.mean_over_ages(effective))


def at_age(x: Row, form: Form) -> SX:
    """N and then F, each over (substock, age)."""
    year = Year(x, form)
    return ca.vertcat(ca.vec(year.n), ca.vec(year.f))


def _grid(**axes: ArrayLike) -> dict[str, np.ndarray]:
    """Every combination, with the last axis changing fastest."""
    grids = np.meshgrid(*map(np.asarray, axes.values()), indexing="ij")
    return {name: grid.ravel() for name, grid in zip(axes, grids, strict=True)}


class Results:
    """Makes the tables at one posterior. Without a curvature, standard deviations are NaN."""

    def __init__(self, joint: Joint, posterior: Posterior, curvature: Curvature | None) -> None:
        self.joint, self.posterior, self.curvature = joint, posterior, curvature
        self.layout, self.stock = joint.layout, joint.stock
        self._years = np.arange(self.layout.years)

    def _estimate(self, term: Term) -> Floats:
        """Over (value or sd, year, element)."""
        if self.curvature is None:
            value = term.values(self.posterior.states, self.posterior.theta)
            return np.array([value, np.full_like(value, np.nan)])
        quantities = self.posterior.quantities(term)
        return np.array([quantities.value, quantities.sd(self.curvature)])

    def summary(self) -> pd.DataFrame:
        layout, stock = self.layout, self.stock
        inputs = layout.year(self._years, (*SPAWNING, "catch_weight", *LANDING))
        found = self._estimate(inputs.term(_summary, layout.form))
        names = [*stock.substocks, TOTAL] if layout.stocks > 1 else list(stock.substocks)
        cube = found[..., : len(names) * len(SUMMARY)].reshape(2, layout.years, len(names), -1)
        series = dict(zip(SUMMARY, cube.transpose(3, 0, 2, 1), strict=True))
        # A field of catch weights goes on beyond its table, but the catches do not.
        last = max(table.index[-1] for table in stock.tables["catch_weight"])
        for name in ("catch", "landings"):
            series[name][..., np.array(stock.years) > last] = np.nan
        if layout.stocks > 1:
            series["effective_f"] = np.full_like(series["ssb"], np.nan)
            series["effective_f"][:, -1] = found[..., -1]
        columns = _grid(stock=names, year=stock.years)
        for name, pair in series.items():
            value, sd = pair.reshape(2, -1)
            factor = np.exp(SPREAD * np.where(value > 0, sd / value, sd * 0))
            columns |= {name: value, f"{name}_sd": sd}
            columns |= {f"{name}_low": value / factor, f"{name}_high": value * factor}
        return pd.DataFrame(columns)

    def states(self) -> pd.DataFrame:
        layout, stock = self.layout, self.stock
        found = self._estimate(layout.year(self._years).term(at_age, layout.form))
        cube = found.reshape(2, layout.years, 2, layout.stocks, -1).transpose(2, 0, 3, 1, 4)
        columns = _grid(stock=stock.substocks, year=stock.years, age=stock.ages)
        columns |= dict(zip(("n", "n_sd", "f", "f_sd"), cube.reshape(4, -1), strict=True))
        m = self._fitted("mortality")[: layout.years]
        return pd.DataFrame(columns | {"m": m.transpose(1, 0, 2).ravel()})

    def _fitted(self, name: str) -> Floats:
        if name not in self.layout.fields:
            return self.layout.tables[name]
        return natural(name, self.posterior.states[self.layout.states[name]])

    def biology(self) -> pd.DataFrame:
        stock, parts = self.stock, []
        for name, given in self.layout.tables.items():
            years = stock.years[0] + np.arange(len(given))
            columns = _grid(stock=stock.substocks, quantity=[name], year=years, age=stock.ages)
            for column, values in {"input": given, "value": self._fitted(name)}.items():
                columns[column] = values.transpose(1, 0, 2).ravel()
            columns["field"] = np.full(given.size, name in self.layout.fields)
            parts.append(columns)
        return _stacked(parts).dropna(subset="value", ignore_index=True)

    def observations(self) -> pd.DataFrame:
        parts = []
        for series in self.joint.series:
            mean, log_sd, _ = self.joint.predict(
                series, self.posterior.states, self.posterior.theta
            )
            fleet = series.fleet
            columns = _grid(
                fleet=[fleet.name], kind=[fleet.kind], year=series.years, age=series.labels
            )
            logs = {"observed": series.term.data["observed"], "fitted": mean, "log_sd": log_sd}
            columns |= {name: np.exp(values).ravel() for name, values in logs.items()}
            parts.append({name: column[series.seen.ravel()] for name, column in columns.items()})
        return _stacked(parts).assign(predicted=np.nan, residual=np.nan)

    def process_residuals(self) -> pd.DataFrame:
        """At one draw of the states: at their mode they would be too small and too smooth."""
        layout, stock = self.layout, self.stock
        draw = self.posterior.draw(1, np.random.default_rng(0))[0]
        walks = stock.substocks[: layout.states["log_f"].shape[1]]
        f_states = layout.form.f_states
        f_ages = [stock.ages[f_states.index(state)] for state in range(max(f_states) + 1)]
        axes = {
            "recruitment": ("n", stock.substocks, stock.ages[:1]),
            "survival": ("n", stock.substocks, stock.ages[1:]),
            "fishing": ("f", walks, f_ages),
        }
        rows = []
        for name, (process, stocks, ages) in axes.items():
            term = replace(self.joint.processes[name], function=innovations)
            values = term.values(draw, self.posterior.theta).ravel()
            cells = zip(product(stock.years[1:], stocks, ages), values, strict=True)
            rows += [(own, process, year, age, value) for (year, own, age), value in cells]
        rows.sort(key=lambda row: (stock.substocks.index(row[0]), row[1] == "f", *row[2:4]))
        return pd.DataFrame(rows, columns=["stock", "process", "year", "age", "residual"])


def _stacked(parts: list[dict[str, np.ndarray]]) -> pd.DataFrame:
    return pd.DataFrame({name: np.concatenate([p[name] for p in parts]) for name in parts[0]})
