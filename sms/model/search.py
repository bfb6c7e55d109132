"""The objective as the optimiser sees it: some of the parameters, positive ones as logarithms."""

import numpy as np

from sms.inference.graph import Machine, Quantity
from sms.inference.problem import Flags, Floats, Problem
from sms.model.frame import Positions
from sms.model.objective import Objective
from sms.model.parameters import DATED_BLOCKS, OBSERVATION_BLOCKS, describe

PROBES = 24  # random sweeps in an estimate of curvature; its error is then about 30 %


class Search:
    """The chosen parameters of an objective vary, and the rest keep their `values`."""

    def __init__(self, objective: Objective, values: Floats, chosen: Flags) -> None:
        table = objective.parameters.table[chosen]
        self.objective, self.chosen, self._values = objective, chosen, values.copy()
        self._is_log = table["log_scale"].to_numpy(bool)
        self._logs = np.flatnonzero(self._is_log)
        self._bounds = table["lower"].to_numpy(), table["upper"].to_numpy()
        self._inputs = objective.parameters.all[chosen]
        self._others, self._other_values = objective.parameters.all[~chosen], values[~chosen]
        self._corners = objective.corners
        self.lower, self.upper = (self._to_search(bound) for bound in self._bounds)
        self.start = self._to_search(values[chosen].clip(*self._bounds))
        self.smooth()

    def problem(self, derived: tuple[Machine, Quantity] | None = None, threads: int = 1) -> Problem:
        """The problem to minimise, with any quantities whose standard deviations are wanted."""

        machine, outputs = derived or (self.objective.machine, self._inputs[:0])
        first_step = self.objective.population.first_step

        def derive(x: Floats, onset: int) -> tuple[Floats, Floats]:
            slope = self._run(machine, x, range(first_step[0], first_step[onset]))
            return self._gradient(self.objective.total, 1.0, slope, machine), machine[outputs]

        # Those that act on no season belong to the observations of one species.
        table, onset = self.objective.parameters.table[self.chosen], self._onset()
        species = table["species"].factorize(use_na_sentinel=False)[0]

        return Problem(
            evaluate=self.evaluate,
            lower=self.lower,
            upper=self.upper,
            names=describe(table),
            curvature=self.curvature,
            derive=derive,
            onset=onset,
            apart=np.where(onset == self.objective.frame.seasons, species, -1),
            kinks=self if len(self._corners.argument) else None,
            threads=threads,
            stiff=self.objective.frame.options.catch_variance == "penalised",
        )

    def _onset(self) -> Positions:
        """The first season that each parameter acts on."""
        frame, table = self.objective.frame, self.objective.parameters.table[self.chosen]
        years = table["year"].fillna(frame.years[0]).to_numpy(int) - frame.years[0]
        season = np.where(table["block"].isin(DATED_BLOCKS), years * frame.quarters, 0)
        season[table["block"].isin(OBSERVATION_BLOCKS)] = frame.seasons
        return season.clip(0, frame.seasons)

    def _to_search(self, natural: Floats) -> Floats:
        x = natural.copy()
        x[self._logs] = np.log(natural[self._logs].clip(min=1e-300))
        return x

    def values(self, x: Floats) -> Floats:
        """All parameters on the scale of ``sms.par``, for one point or for points in rows."""
        natural = x.copy()
        natural[..., self._logs] = np.exp(x[..., self._logs])
        natural = np.where(x <= self.lower, self._bounds[0], natural)
        natural = np.where(x >= self.upper, self._bounds[1], natural)
        values = np.tile(self._values, (*x.shape[:-1], 1))
        values[..., self.chosen] = natural
        return values

    def slope(self, x: Floats) -> Floats:
        """The derivative of each value with respect to its own x."""
        return np.asarray(np.exp(x * self._is_log))

    def _run(self, machine: Machine, x: Floats, skip: range = range(0)) -> Floats:
        slope = self.slope(x)
        machine[self._others] = self._other_values
        machine[self._inputs] = np.where(self._is_log, slope, x)
        machine[self._corners.width], machine[self._corners.side] = self._width, self._sides
        machine.run(skip)
        return slope

    def _gradient(
        self, of: Quantity, weights: Floats | float, slope: Floats, machine: Machine | None = None
    ) -> Floats:
        return (machine or self.objective.machine).gradient(of, weights, self._inputs) * slope

    def evaluate(self, x: Floats) -> tuple[float, Floats]:
        """The objective and its gradient."""
        machine, total = self.objective.machine, self.objective.total
        slope = self._run(machine, x)
        return machine[total].item(), self._gradient(total, 1.0, slope)

    def curvature(self, x: Floats) -> Floats:
        """The diagonal of the expected Hessian.

        That is the variance of the gradient over data that the model could have produced, so
        each sweep pulls on every observation with a random sign.
        """
        machine, sources = self.objective.machine, self.objective.likelihood.information
        slope, rng = self._run(machine, x), np.random.default_rng(0)
        observed = self.objective.graph.join([source.quantity for source in sources])
        strength = np.sqrt(np.concatenate([source.precision(machine) for source in sources]))
        signs = rng.integers(0, 2, (PROBES, len(strength)), np.int8) * 2 - 1
        pulls = [self._gradient(observed, strength * row, slope) for row in signs]
        return np.asarray(np.mean(np.square(pulls), axis=0))

    def smooth(self, width: float = 0.0, sides: Floats | None = None) -> None:
        """See `Kinks`."""
        self._width, self._sides = width, np.nan if sides is None else sides.copy()

    def measure(self, x: Floats) -> tuple[Floats, Floats]:
        """See `Kinks`."""
        machine, corners = self.objective.machine, self._corners
        self._run(machine, x)
        return machine[corners.argument], machine.gradient(self.objective.total, 1.0, corners.probe)

    def gradients(self, x: Floats, which: Flags) -> Floats:
        """See `Kinks`."""
        slope, arguments = self._run(self.objective.machine, x), self._corners.argument
        return np.array([self._gradient(arguments[[i]], 1.0, slope) for i in np.flatnonzero(which)])
