"""One year of the fitted model, with averaged biology, compiled to run for many replicates.

Arrays are over (row, stock, age), with a season before the stock where there is one. A row is one
replicate of one option, and the stocks are the assessed species.
"""

import pickle
from collections.abc import Callable, Mapping
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sms.advice.plans import Span
from sms.inference.graph import Graph, Quantity
from sms.inference.problem import Floats
from sms.model.frame import Flags, Frame
from sms.model.inputs.run import Run
from sms.model.likelihood.recruitment import log_expected_recruits
from sms.model.parameters import PREDATION_BLOCKS, Parameters
from sms.model.process.population import Dynamics, Season, spawning_biomass, survive
from sms.model.process.suitability import Suitability
from sms.model.results.stocks import catch_weights
from sms.model.stomachs import Stomachs

CURVE_BLOCKS = ("SSB_R_alfa", "SSB_R_beta_ini", "RecTempVar_ini")
_SIZES = ("weight", "length")  # where 0 means that there were no fish to measure


class Routine:
    """A compiled function of named arrays, each with a first axis of rows or of length 1."""

    def __init__(self, inputs: Mapping[str, Quantity], outputs: Mapping[str, Quantity]) -> None:
        graph = next(iter(inputs.values())).graph
        self._inputs, self._outputs, self._machine = inputs, outputs, graph.compile()
        self._flat = graph.join(list(inputs.values())), graph.join(list(outputs.values()))

    def __call__(self, **arrays: Floats) -> dict[str, Floats]:
        given = [arrays[name].reshape(len(arrays[name]), -1) for name in self._inputs]
        count = max(map(len, given))
        rows, at = np.empty((count, len(self._flat[0]))), 0
        for values in given:
            rows[:, at : at + values.shape[1]] = values
            at += values.shape[1]
        flat, results, at = self._machine.run_rows(self._flat[0], rows, self._flat[1]), {}, 0
        for name, quantity in self._outputs.items():
            results[name] = flat[:, at : at + quantity.slots.size].reshape(
                -1, *quantity.slots.shape
            )
            at += quantity.slots.size
        return results


class MeanYear(Frame):
    """A frame of one year whose biology is, for each species, the mean of a span of years."""

    def __init__(self, whole: Frame, year: int, spans: tuple[Span, ...]) -> None:
        vars(self).update(vars(whole))
        self.whole, quarters = whole, whole.quarters
        position = year - whole.options.first_year
        self.years, self.data_years = np.array([year]), slice(position, position + 1)
        self.shape, self.seasons = (quarters, *whole.shape[1:]), quarters
        self.quarter_of, self.year_of = whole.quarter_of[:quarters], whole.year_of[:quarters]
        self.exists, self.modelled = whole.exists[:quarters], whole.modelled[:quarters]
        first, last = np.array(spans).T
        self.averaged = (whole.years[:, None] >= first) & (whole.years[:, None] <= last)

    def cells(self, table: str, column: str) -> Floats:
        return self.mean(self.whole.cells(table, column), skip_zeros=column in _SIZES)

    def mean(self, cells: Floats, *, skip_zeros: ArrayLike = False) -> Floats:
        """Cells of all the years as means by season. A negative code counts as 0."""
        yearly = cells.reshape(*cells.shape[:-3], -1, *self.shape).clip(min=0.0)
        used = self.averaged[:, None, :, None] & ((yearly > 0) | np.logical_not(skip_zeros))
        return np.asarray((yearly * used).sum(axis=-4) / used.sum(axis=-4).clip(min=1))


class Year:
    """The routines that take the stocks through a year like `year`.

    They take the values of the rows `varying` of the parameter table as `parameters`. Unless
    those are `drawn`, the suitabilities are worked out once, from the table.
    """

    def __init__(
        self, run: Run, table: pd.DataFrame, year: int, spans: tuple[Span, ...], drawn: bool = False
    ) -> None:
        self._arguments, self._drawn = (run, table, year, spans, drawn), drawn
        self._table, self._whole = table, Frame(run)
        self.frame = frame = MeanYear(self._whole, year, spans)
        self.stocks = np.flatnonzero(frame.assessed)
        self.names: list[str] = list(frame.names[self.stocks])
        self.first_age = frame.options.first_age
        self.recruitment_season = frame.options.recruitment_quarter - 1
        self.weight = frame.cells("biology", "weight")[0, self.stocks]  # on 1 January
        self.mature_weight = self.weight * frame.cells("biology", "maturity")[0, self.stocks]
        self.alive: Flags = frame.modelled[:, self.stocks].sum(axis=0) > 0
        self.has_predation = frame.options.mode == "multispecies" and bool(frame.options.predators)

    def __reduce__(self) -> tuple[Callable[[bytes], "Year"], tuple[bytes]]:
        return _rebuild, (self._pickled,)

    @cached_property
    def _pickled(self) -> bytes:
        return pickle.dumps(self._arguments)

    @cached_property
    def step(self) -> Routine:
        """A year with predation.

        It takes `parameters`, `pattern`, `numbers` on 1 January without the `recruits`, `mean_f`,
        and `predators`, the factors on all species' given numbers.
        """
        return self._lay_year(frozen=False, in_full=True)

    @cached_property
    def frozen_step(self) -> Routine:
        """The same with a given `m2`, so that each stock is alone."""
        return self._lay_year(frozen=True, in_full=True)

    @cached_property
    def projection(self) -> Routine:
        """A `frozen_step` that gives only the `landings` and next year's `numbers`."""
        return self._lay_year(frozen=True, in_full=False)

    @cached_property
    def spawning(self) -> Routine:
        """The `ssb` as the fit defines it, from the first season's `numbers` and `f`."""
        graph = Graph()
        inputs = {name: graph.input(np.zeros(self.weight.shape)) for name in ("numbers", "f")}
        n, f = (self._among_all(x).reshape(1, *self.frame.shape[1:]) for x in inputs.values())
        ssb = spawning_biomass(self.frame, np.zeros(1, int), n, f)
        return Routine(inputs, {"ssb": ssb[0, self.stocks]})

    @cached_property
    def curves(self) -> Routine:
        """The fitted curves at `ssb`, which must be positive: `recruits` and their `maximum`."""
        graph, frame = Graph(), self.frame
        parameters = Parameters(graph, frame, self._table)
        ssb, log_recruits = graph.input(np.ones(len(self.stocks))), graph.zeros(len(self.stocks), 2)
        covariate = np.nan_to_num(frame.array("temperature", "value")[self._whole.data_years])
        for k, (s, species, stock) in enumerate(frame.options.stocks):
            beta, peak = parameters("SSB_R_beta_ini", species.name), graph.constant([1e18])
            if "ricker" in stock.recruitment:
                peak = stock.beta_divisor / beta
            elif stock.recruitment == "smooth-hockey-stick":
                peak = 2.0 * beta.exp()
            usual = float(covariate[frame.averaged[:, s]].mean())
            both = graph.join([ssb[k], peak])
            log_recruits[k] = log_expected_recruits(parameters, species.name, stock, both, usual)
        recruits = log_recruits.exp()
        return Routine(
            {"parameters": parameters.all[varying(self._table)], "ssb": ssb},
            {"recruits": recruits[:, 0], "maximum": recruits[:, 1]},
        )

    @cached_property
    def catch_weight(self) -> Floats:
        """Over (season, species, age). The stock weight stands in where no catch was weighed."""
        weighed = self.frame.mean(catch_weights(self._whole), skip_zeros=True)
        return np.where(weighed > 0, weighed, self.frame.cells("biology", "weight"))

    def _among_all(self, of_stocks: Quantity) -> Quantity:
        everyone = of_stocks.graph.zeros(*self.frame.shape[1:])
        everyone[self.stocks] = of_stocks
        return everyone

    def _lay_year(self, *, frozen: bool, in_full: bool) -> Routine:
        graph, frame, stocks = Graph(), self.frame, self.stocks
        by_season = (frame.quarters, *self.weight.shape)
        shapes = {"pattern": by_season, "numbers": self.weight.shape}
        shapes |= {"recruits": stocks.shape, "mean_f": stocks.shape}
        shapes |= {"m2": by_season} if frozen else {"predators": frame.names.shape}
        inputs = {name: graph.input(np.zeros(shape)) for name, shape in shapes.items()}
        parameters = Parameters(graph, frame, self._table)
        if self._drawn and not frozen:
            inputs["parameters"] = parameters.all[varying(self._table)]
        else:
            parameters.all = graph.constant(self._table["value"].to_numpy())
        dynamics = self._dynamics(parameters)
        if not frozen:
            dynamics.other_predators[:] = dynamics.other_predators * inputs["predators"][:, None]

        n = self._among_all(inputs["numbers"])
        f, m2, n_mean = (graph.zeros(*frame.shape) for _ in range(3))
        pattern = graph.where(frame.modelled[:, stocks], inputs["pattern"], 0.0)
        f[:, stocks] = pattern * inputs["mean_f"][:, None]
        for t in range(frame.quarters):
            if t == self.recruitment_season:
                n[stocks, 0] = inputs["recruits"]
            if frozen:
                season = _alone(dynamics, t, n, f[t], self._among_all(inputs["m2"][t]))
            else:
                season = dynamics.season(t, n, f[t])
            m2[t] = graph.where(dynamics.dies_of_m2[:, None], season.m2, 0.0)
            n, n_mean[t] = season.survivors.copy(), season.n_mean

        other_m = dynamics.given_m * frame.modelled
        outputs = {"numbers": dynamics.birthday(n)} | self._deaths(n_mean, f, m2, other_m, in_full)
        outputs = {name: value[stocks] for name, value in outputs.items()}
        return Routine(inputs, outputs | ({"m2": m2[:, stocks]} if in_full else {}))

    def _dynamics(self, parameters: Parameters) -> Dynamics:
        if not self.has_predation:
            return Dynamics(self.frame, parameters, None)
        suitability = Suitability(self.frame, self._stomachs, parameters)
        return Dynamics(self.frame, parameters, suitability)

    @cached_property
    def _stomachs(self) -> Stomachs:
        return Stomachs(self._whole)

    def _deaths(
        self, n_mean: Quantity, f: Quantity, m2: Quantity, other_m: Floats, in_full: bool
    ) -> dict[str, Quantity]:
        """The year's deaths by cause: tonnes by species, and tonnes and numbers by age."""
        caught = n_mean * f
        landed = self.frame.cells("catches", "proportion_landed")
        landings = caught.sum(0, self.catch_weight * landed)
        if not in_full:
            return {"landings": landings.sum(1)}
        eaten, weight = n_mean * m2, self.frame.cells("biology", "weight")
        tonnes = {
            "landings": landings,
            "catch": caught.sum(0, self.catch_weight),
            "eaten": eaten.sum(0, weight),
            "died": n_mean.sum(0, other_m * weight),
        }
        return {
            **{name: value.sum(1) for name, value in tonnes.items()},
            **{f"{name}_at_age": value for name, value in tonnes.items()},
            "catch_n": caught.sum(0),
            "eaten_n": eaten.sum(0),
            "died_n": n_mean.sum(0, other_m),
            "z": f.sum(0) + m2.sum(0) + other_m.sum(axis=0),
        }


def varying(table: pd.DataFrame) -> np.ndarray:
    """The rows of a parameter table that act on the future other than through its start."""
    return np.flatnonzero(table["block"].isin((*PREDATION_BLOCKS, *CURVE_BLOCKS)))


def _alone(dynamics: Dynamics, t: int, n: Quantity, f: Quantity, m2: Quantity) -> Season:
    alive, graph = dynamics.frame.modelled[t], dynamics.graph
    survivors, n_mean = graph.zeros(*alive.shape), graph.zeros(*alive.shape)
    lethal = graph.where(dynamics.dies_of_m2[:, None] & alive, m2, 0.0)
    survivors[alive], n_mean[alive] = survive(
        n[alive], f[alive], lethal[alive], dynamics.given_m[t][alive]
    )
    return Season(survivors, n_mean, lethal, n, [])


@lru_cache(maxsize=2)
def _rebuild(arguments: bytes) -> Year:
    """A worker compiles a year once, however many tasks it is sent."""
    return Year(*pickle.loads(arguments))
