"""Where a forecast begins: the last whole year of a fit, at its estimates or at draws."""

from dataclasses import dataclass, fields
from typing import TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sms.advice.multispecies.year import varying
from sms.errors import InputError
from sms.inference.graph import Quantity
from sms.inference.problem import Floats
from sms.model.fit import Fit
from sms.model.frame import Frame
from sms.model.objective import Objective

_Cells = TypeVar("_Cells", Floats, Quantity)


@dataclass(frozen=True)
class Start:
    """Arrays with a first axis of replicates, or of length 1 if all start alike."""

    parameters: Floats
    numbers: Floats  # (row, stock, age) on 1 January, without recruits
    pattern: Floats  # (row, season, stock, age): F at a mean F of 1
    mean_f: Floats  # (row, stock) in the last fitted year, like the next two
    m2: Floats  # (row, season, stock, age)
    ssb: Floats  # (row, year, stock) of the years whose offspring are yet to recruit
    sigma: Floats  # (row, stock) of recruitment around its curve

    def of(self, replicates: NDArray[np.intp]) -> "Start":
        """The rows of some replicates."""
        if len(self.numbers) == 1:
            return self
        return Start(*(getattr(self, field.name)[replicates] for field in fields(self)))


class Past:
    """What a forecast takes from a fit."""

    def __init__(self, fit: Fit) -> None:
        frame = Frame(fit.run)
        self.fit: Fit = fit
        self.frame: Frame = frame
        self.years = fit.run.options.model_years[: frame.seasons // frame.quarters]
        self.stocks = np.flatnonzero(frame.assessed)
        self.names: list[str] = list(frame.names[self.stocks])
        if len(self.years) < max(fit.run.options.first_age, 1):
            raise InputError("The fit has too few whole years to forecast from. Fit more years.")
        self.notices: list[str] = []
        if len(self.years) < len(frame.years):
            self.notices.append(
                f"The fit ends within {self.years.stop}, so the forecast starts on 1 January of "
                "that year and replaces its fitted F and recruits."
            )
        first, last = np.array([stock.mean_f_ages for _, _, stock in frame.options.stocks]).T
        chosen = (frame.ages >= first[:, None]) & (frame.ages <= last[:, None])
        self._mean_f_weights = chosen / chosen.sum(axis=1, keepdims=True)
        self.history = self._history()
        self._find_residuals()

    def _history(self) -> pd.DataFrame:
        """The fitted years, with mean F as the forecast defines it."""
        states, keys = self.fit.states, ["species", "year"]
        cell = pd.Index(self.names).get_indexer(pd.Index(states["species"])), states["age"]
        weight = self._mean_f_weights[cell[0], cell[1] - self.frame.ages[0]]
        mean_f = states.assign(mean_f=states["f"] * weight).groupby(keys)["mean_f"].sum()
        history = self.fit.summary[[*keys, "recruits", "ssb", "biomass", "landings"]]
        history = history.join(mean_f, on=keys)
        return history[history["year"] < self.years.stop].reset_index(drop=True)

    def _find_residuals(self) -> None:
        """Log residuals of recruitment by year and stock, and the stocks that have no curve."""
        rows = self.fit.residuals[self.fit.residuals["data"] == "recruitment"]
        self.residuals = rows.pivot(index="year", columns="species", values="residual")
        self.residuals = self.residuals.reindex(columns=self.names)
        table = self.fit.parameters
        inert = table.loc[(table["block"] == "SSB_R_alfa") & table["inert"], "species"]
        self.without_curve = [
            name for name in self.names if name in set(inert) or self.residuals[name].isna().all()
        ]
        recruits = self.history.pivot(index="year", columns="species", values="recruits")
        log_recruits = recruits[self.names].apply(np.log)
        self.mean_recruits: Floats = np.exp(log_recruits.mean().to_numpy())
        if self.without_curve:
            self.residuals = self.residuals.reindex(log_recruits.index.union(self.residuals.index))
            self.residuals[self.without_curve] = (log_recruits - log_recruits.mean())[
                self.without_curve
            ]

    def estimated_start(self) -> Start:
        """The state at the estimates, from the fit's tables."""
        fit, frame = self.fit, self.frame

        def dense(table: pd.DataFrame, column: str) -> Floats:
            cells = np.zeros((frame.shape[0] + 1, *frame.shape[1:]))
            species = pd.Index(frame.names).get_indexer(pd.Index(table["species"]))
            cells[frame.season_of(table), species, table["age"] - frame.ages[0]] = table[column]
            return cells

        n = dense(fit.states, "n") + dense(fit.survivors, "n")
        ssb = fit.summary.pivot(index="year", columns="species", values="ssb")
        f, m2 = (dense(fit.states, column)[:-1] for column in ("f", "m2"))
        parts = self._pick(n, f, m2, ssb.reindex(columns=frame.names).to_numpy())
        rows = fit.residuals[fit.residuals["data"] == "recruitment"]
        sd = rows.groupby("species")["sd"].first().reindex(self.names).to_numpy()
        values = fit.parameters["value"].to_numpy()
        return self._assemble(*(part[None] for part in (values, *parts, sd**2)))

    def drawn_start(self, values: Floats) -> Start:
        """The state at each row of parameter values, by running the fitted years again."""
        objective = Objective(self.frame)
        population, graph = objective.population, objective.graph
        variance = graph.zeros(len(self.stocks))
        if found := objective.likelihood.observations.get("recruitment"):
            position = pd.Index(self.names).get_indexer(pd.Index(found.labels["species"]))
            variance[position] = found.variance
        wanted = *self._pick(population.n, population.f, population.m2, population.ssb), variance
        flat = objective.machine.run_rows(objective.parameters.all, values, graph.join(wanted))
        if len(undefined := np.flatnonzero(~np.isfinite(flat).all(axis=1))):
            raise InputError(
                f"The model is undefined at {len(undefined)} of the parameter draws. Check that "
                "they come from this fit."
            )
        parts = np.split(flat, np.cumsum([part.slots.size for part in wanted])[:-1], axis=1)
        shapes = ((len(values), *part.slots.shape) for part in wanted)
        return self._assemble(values, *map(np.reshape, parts, shapes))

    def _pick(self, n: _Cells, f: _Cells, m2: _Cells, ssb: _Cells) -> list[_Cells]:
        """What the start needs of the whole history, in the order of `_assemble`."""
        frame: Frame = self.frame
        stocks, years = self.stocks, len(self.years)
        by_year = (-1, frame.quarters, *frame.shape[1:])
        yearly_f = f.reshape(*by_year)
        return [
            n[years * frame.quarters, stocks],
            yearly_f[years - 1][:, stocks],
            yearly_f[self._pattern_years(), :, stocks],  # over (stock, season, age)
            m2.reshape(*by_year)[years - 1][:, stocks],
            ssb[years - frame.options.first_age : years, stocks],
        ]

    def _assemble(self, *parts: Floats) -> Start:
        values, numbers, last_f, pattern, m2, ssb, variance = parts
        numbers[..., 0] = 0.0
        pattern = pattern.swapaxes(1, 2)
        scale = self._mean_f(pattern)[:, None, :, None]
        observed = self.residuals.std().fillna(0.0).to_numpy()
        return Start(
            parameters=values[:, varying(self.fit.parameters)],
            numbers=numbers,
            pattern=pattern / np.where(scale > 0, scale, np.inf),
            mean_f=self._mean_f(last_f),
            m2=m2,
            ssb=ssb,
            sigma=np.where(np.isin(self.names, self.without_curve), observed, np.sqrt(variance)),
        )

    def _mean_f(self, f: Floats) -> Floats:
        return np.asarray((f.sum(axis=1) * self._mean_f_weights).sum(axis=-1))

    def _pattern_years(self) -> list[int]:
        """For each stock, the position of the last year in which it was fished."""
        positions = []
        for name in self.names:
            fished = np.flatnonzero(self.history["mean_f"][self.history["species"] == name] > 0)
            positions.append(int(fished[-1]) if len(fished) else 0)
            if not len(fished):
                self.notices.append(f"{name} was never fished. To fish it, give it a pattern.")
            elif positions[-1] != len(self.years) - 1:
                self.notices.append(
                    f"{name} was not fished in {self.years[-1]}, so its status quo is F = 0. "
                    f"Its exploitation pattern is that of {self.years[positions[-1]]}."
                )
        return positions
