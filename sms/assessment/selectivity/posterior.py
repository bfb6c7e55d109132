"""The posterior of the random-walk selectivity model, in coordinates that a sampler can cross.

Each parameter is a function of standard coordinates and of the parameters before it, so the
Jacobian is triangular. The changes of variable leave the posterior exactly as it is stated.
"""

import math

import numpy as np
import pandas as pd

from sms.assessment.selectivity.cells import Cells, Observations
from sms.inference.graph import Graph, Quantity
from sms.inference.problem import Flags, Floats

LABELS = ("survey", "year", "age")

# The ranges of the uniform priors. Those of abundance and catchability are among the settings.
LARGEST_FIRST_VALUE = 2.0  # of f and of each free s
LARGEST_STEP_SD = 1.0
LARGEST_ERROR_SD = 2.0

# These only affect efficiency: roughly the precision that one year's data give to ln f and ln s.
F_INFORMATION, S_INFORMATION = 5.0, 1.0
SHARPNESS = 4.0  # of the bend that keeps a logarithm within its range
START_SPREAD = 0.3


class Posterior:
    """The `Target` of one case."""

    def __init__(self, cells: Cells, case: str) -> None:
        self._cells, self._graph = cells, Graph()
        self._coordinates: list[Quantity] = []
        self._terms: list[Quantity] = []
        self._kept: list[tuple[pd.DataFrame, Quantity]] = []

        log_f = self._log_fishing(cells.free_ages(case))
        f = log_f.exp()
        z = f + cells.mortality
        log_n = self._catches(log_f, z)
        self._surveys(log_n, z)
        self._point = self._graph.join(self._coordinates)
        self._total = self._graph.join(self._terms).sum_by(0, 1)[0]
        self._machine = self._graph.compile().private()

        self._status(log_n.exp(), f)

    def labels(self) -> pd.DataFrame:
        """The block, survey, year and age of each quantity."""
        table = pd.concat([labels for labels, _ in self._kept], ignore_index=True)
        table = table.astype({"year": "Int64", "age": "Int64"}).fillna({"survey": ""})
        return table[["block", *LABELS]].astype({"survey": "str"})

    @property
    def size(self) -> int:
        """The number of parameters."""
        return len(self._point)

    def start(self, rng: np.random.Generator) -> Floats:
        """See `Target`."""
        return rng.normal(0.0, START_SPREAD, self.size)

    def log_density(self, point: Floats) -> tuple[float, Floats]:
        """See `Target`."""
        machine = self._machine
        machine[self._point] = point
        machine.run()
        return float(machine[self._total]), machine.gradient(self._total, 1.0, self._point)

    def quantities(self, points: Floats) -> Floats:
        """See `Target`."""
        outputs = self._graph.join([quantity for _, quantity in self._kept])
        return self._graph.compile().run_rows(self._point, points, outputs)

    def _log_fishing(self, free: Flags) -> Quantity:
        """ln F over (year, age)."""
        cells = self._cells
        log_f = self._walks(1, "sigma_f", F_INFORMATION, np.log(0.5))
        log_s = self._graph.zeros(len(cells.years), len(cells.ages))
        log_s[:, free] = self._walks(int(free.sum()), "sigma_s", S_INFORMATION, np.log(0.7))
        self._keep("year_effect", log_f.exp(), year=cells.years)
        self._keep("selectivity", log_s.exp(), **cells.grid)
        return log_f + log_s

    def _walks(self, count: int, name: str, information: float, level: float) -> Quantity:
        """Random walks over (year, walk), with one sd for their steps.

        A walk is a sum of cosines. Their amplitudes are independent under the prior, and nearly
        so under the data. Each is scaled by about its sd given the sd of the steps.
        """
        years = len(self._cells.years)
        angle = np.pi * np.arange(1, years) / years
        cosines = np.sqrt(2 / years) * np.cos(np.outer(np.arange(years) + 0.5, angle))
        sd = self._uniform(1, LARGEST_STEP_SD, 0.2)
        self._keep(name, sd)
        precision = (2 - 2 * np.cos(angle))[:, None] / (sd * sd)
        log_scale = (precision + information).log() * -0.5
        amplitude = self._new(years - 1, count) * log_scale.exp()
        self._terms += [amplitude * amplitude * precision * -0.5, (log_scale - sd.log()) * count]

        cell = np.arange(years * count).reshape(years, count)
        shape: Quantity = amplitude[:, None].sum_by(cell, cell.size, cosines.T[..., None])
        shape = shape.reshape(years, count)
        first = self._below(shape[0] + self._new(count) * 0.5 + level, np.log(LARGEST_FIRST_VALUE))
        self._terms.append(first)  # the prior is uniform on the value, not on its logarithm
        return shape + (first - shape[0])

    def _catches(self, log_f: Quantity, z: Quantity) -> Quantity:
        """Add the catches, and return ln N over (year, age).

        The size of a cohort is measured from the size that its catches imply. That takes out
        the ridge between F and N, and the funnel where one age's catches are fitted exactly.
        """
        cells, seen = self._cells, self._cells.catches
        log_survival = self._graph.zeros(*z.slots.shape)  # since the cohort entered the model
        for age in range(1, len(cells.ages)):
            log_survival[1:, age] = log_survival[:-1, age - 1] - z[:-1, age - 1]
        log_reported = self._graph.zeros(len(cells.years), 1)
        share = self._uniform(int(cells.misreported.sum()), 1.0, 0.7)
        log_reported[cells.misreported, 0] = share.log()
        self._keep("reported_share", share, year=cells.years[cells.misreported])
        log_caught = log_reported + log_survival + log_f + ((1.0 - (-z).exp()) / z).log()

        sd = self._uniform(len(seen.groups), LARGEST_ERROR_SD, 0.4)
        self._keep("sigma_catch", sd, age=seen.groups["age"])
        weight, cohort = (1.0 / (sd * sd))[seen.group], cells.cohort[seen.at]
        implied = seen.log_value - log_caught[seen.at]
        count = len(cells.cohort_guess)
        precision = weight.sum_by(cohort, count) + 1.0  # the guess counts as one observation
        centre = (implied.sum_by(cohort, count, weight) + cells.cohort_guess) / precision
        log_scale = precision[cells.known_cohorts].log() * -0.5
        self._terms.append(log_scale)
        sizes = centre[cells.known_cohorts] + self._new(len(log_scale)) * log_scale.exp()
        log_size = self._graph.zeros(count)
        log_size[cells.known_cohorts] = self._between(sizes, *cells.settings.log_n_range)

        self._observe(seen, implied - log_size[cohort], sd)
        return log_size[cells.cohort] + log_survival

    def _surveys(self, log_n: Quantity, z: Quantity) -> None:
        """Each ln q is measured from the mean that its indices imply, in standard errors."""
        seen = self._cells.surveys
        count, members = len(seen.groups), np.bincount(seen.group)
        implied = seen.log_value - log_n[seen.at] + z[seen.at] * seen.timing
        sd = self._uniform(count, LARGEST_ERROR_SD, 0.6)
        centre = implied.sum_by(seen.group, count, 1 / members[seen.group])
        self._terms.append(sd.log())
        log_q = centre + self._new(count) * sd * members**-0.5
        log_q = self._between(log_q, *self._cells.settings.log_q_range)
        self._keep("log_q", log_q, survey=seen.groups["survey"], age=seen.groups["age"])
        self._keep("sigma_survey", sd, survey=seen.groups["survey"], age=seen.groups["age"])
        self._observe(seen, implied - log_q[seen.group], sd)

    def _observe(self, seen: Observations, residual: Quantity, sd: Quantity) -> None:
        squares = residual.sum_by(seen.group, len(sd), residual)
        self._terms += [squares / (sd * sd) * -0.5, sd.log() * -np.bincount(seen.group)]
        self._keep("residual", residual, **{key: seen.rows[key] for key in LABELS})

    def _status(self, n: Quantity, f: Quantity) -> None:
        cells = self._cells
        known = cells.known_cohorts[cells.cohort]
        self._keep("n", n[known], **{key: axis[known.ravel()] for key, axis in cells.grid.items()})
        whole = (known | (cells.spawning_weight == 0)).all(axis=1)
        ssb = n.sum(1, cells.spawning_weight)
        self._keep("ssb", ssb[whole], year=cells.years[whole])
        if whole[base := cells.years == cells.base_year]:
            self._keep("ssb_ratio", (ssb / ssb[base])[whole], year=cells.years[whole])
        self._keep("f", f, **cells.grid)
        mean_f = f.sum(1, cells.in_mean_f / cells.in_mean_f.sum())
        self._keep("mean_f", mean_f[cells.fished], year=cells.years[cells.fished])

    def _keep(self, block: str, quantity: Quantity, **labels: np.ndarray | pd.Series) -> None:
        columns = {key: np.asarray(axis) for key, axis in labels.items()}
        rows = pd.DataFrame({"block": block, **columns}, index=range(quantity.slots.size))
        self._kept.append((rows, quantity))

    def _new(self, *shape: int) -> Quantity:
        self._coordinates.append(self._graph.input(np.zeros(shape)))
        return self._coordinates[-1]

    def _uniform(self, count: int, upper: float, typical: float) -> Quantity:
        """Values between 0 and `upper`, by a logit."""
        logit = self._new(count) + math.log(typical / (upper - typical))
        log_share = logit - _softplus(logit)
        self._terms.append(log_share * 2.0 - logit)
        return log_share.exp() * upper

    def _below(self, value: Quantity, upper: float) -> Quantity:
        """The value itself, except near and past `upper`."""
        excess = _softplus((value - upper) * SHARPNESS)
        self._terms.append(-excess)
        return value - excess * (1 / SHARPNESS)

    def _between(self, value: Quantity, lower: float, upper: float) -> Quantity:
        """The value itself, except near and past the ends."""
        shortfall = _softplus((lower - value) * SHARPNESS)
        self._terms.append(-shortfall)
        return self._below(value, upper) + shortfall * (1 / SHARPNESS)


def _softplus(value: Quantity) -> Quantity:
    return (value.exp() + 1.0).log()
