"""The results of the SMS model at one set of parameters."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sms.errors import ConvergenceWarning, InputError
from sms.fits import describe_optimum, load_optimum, load_tables, outline_text, tables_of
from sms.inference.optimise import Convergence
from sms.io.display import html_summary
from sms.io.saved import open_fit, save_fit
from sms.io.tables import suggest
from sms.io.writing import StrPath
from sms.model import inputs, legacy
from sms.model.frame import Frame
from sms.model.inputs.run import Run
from sms.model.legacy.source import Source
from sms.model.objective import Objective
from sms.model.quirks import find_quirks
from sms.model.results.predation import PartialM2
from sms.model.results.stocks import whole_years
from sms.model.results.uncertainty import Uncertainty

KIND = "sms"


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A fitted SMS model. A fit that did not converge is still returned, and says so.

    Numbers are in thousands, biomass in tonnes. Columns ending in ``_sd``, ``_low`` and ``_high``
    are standard deviations and 95 % intervals, NaN if they were not computed.
    """

    run: Run
    objective: float  # the weighted negative log-likelihood
    convergence: Convergence
    fitted: bool  # False for results at given parameters
    notices: tuple[str, ...]
    parameters: pd.DataFrame  # a row for each number of sms.par
    correlations: pd.DataFrame  # the pairs of parameters beyond ±0.9
    likelihood: pd.DataFrame  # by species and component
    summary: pd.DataFrame  # recruits, SSB, mean F and tonnes, by species and year
    mortality: pd.DataFrame  # annual M1, M2 and M, by species, year and age
    states: pd.DataFrame  # N, F, M1, M2 and Z, by species, year, quarter and age
    survivors: pd.DataFrame  # N after the last season
    m2_by_predator: pd.DataFrame  # annual, by species, year, age and predator
    who_eats_whom: pd.DataFrame  # tonnes, by year, quarter, predator and prey
    residuals: pd.DataFrame  # of catches, surveys and recruitment
    diets: pd.DataFrame  # observed and fitted shares

    @property
    def converged(self) -> bool:
        """Whether the parameters are at a local minimum."""
        return self.convergence.converged

    @cached_property
    def abundance_scale(self) -> pd.Series:
        """κ by species: `log_rec` and `log_rec_older` are ln N - κ."""
        frame = Frame(self.run)
        return pd.Series(frame.abundance_scale, frame.names)[frame.assessed]

    @cached_property
    def quirks(self) -> pd.DataFrame:
        """The quirks of the original program that touched this fit."""
        return find_quirks(self.run, self.diets)

    @cached_property
    def partial_m2(self) -> pd.DataFrame:
        """Each season's M2 and the tonnes eaten, by predator and prey and the ages of both."""
        at = self._objective.run(self.parameters["value"].to_numpy())
        keys = ("year", "quarter", "predator", "predator_age", "prey", "prey_age")
        return PartialM2(self._objective.population, at).table(keys, ("m2", "tonnes"))

    def natural_mortality(self, species: str) -> pd.DataFrame:
        """M1 + M2 for use in a stock assessment, with years in rows and ages in columns.

        Each value is summed over the quarters. The youngest age covers only the quarters from
        recruitment on, so it is not a rate for a whole year.
        """
        return self.mortality[self._rows_of(species)].pivot(index="year", columns="age", values="M")

    def draw_mortality(self, species: str, draws: int, *, seed: int = 0) -> list[pd.DataFrame]:
        """Whole tables like `natural_mortality`, from parameters drawn around the estimates.

        They keep the correlations between years and ages. M1 is the same in all of them.
        """
        rows, objective = self._rows_of(species), self._objective
        frame, table = objective.frame, self.mortality[rows]
        m2 = objective.population.m2.reshape(-1, frame.quarters, *frame.shape[1:])
        year, position, age = (axis[rows] for axis in whole_years(frame))
        quarters = m2[year, :, position, age]
        return [
            table.assign(M=table["M1"] + objective.run(values)[quarters].sum(axis=1)).pivot(
                index="year", columns="age", values="M"
            )
            for values in self.draw_parameters(draws, seed=seed)
        ]

    def draw_parameters(self, draws: int, *, seed: int = 0) -> np.ndarray:
        """Parameters from the normal approximation, over (draw, row of `parameters`)."""
        return self._uncertainty.draw(draws, np.random.default_rng(seed))

    @cached_property
    def covariance(self) -> pd.DataFrame:
        """The inverse Hessian of the parameters that are estimated and not on a bound."""
        return self._uncertainty.covariance()

    @cached_property
    def correlation_matrix(self) -> pd.DataFrame:
        """All the correlations of the parameters in `covariance`."""
        covariance = self.covariance
        sd = np.sqrt(np.diag(covariance))
        return covariance.div(sd, axis=0).div(sd, axis=1)

    def save(
        self,
        path: StrPath,
        *,
        force: bool = False,
        protect: Iterable[StrPath] = (),
        legacy_output: bool = False,
    ) -> None:
        """Write a folder of JSON and CSV files that includes the inputs.

        `force` replaces an existing folder, unless that holds one of the paths in `protect`.
        `legacy_output` adds the original program's output files, such as ``summary.out``.
        """
        save_fit(
            path,
            kind=KIND,
            converged=self.converged,
            metadata={
                **describe_optimum(self.objective, self.convergence),
                "fitted": self.fitted,
                "notices": self.notices,
            },
            tables=tables_of(self),
            write_inputs=lambda folder: inputs.write_run(self.run, folder, format="tidy"),
            write_more=self._write_legacy if legacy_output else None,
            checksums=self.run.checksums,
            force=force,
            inputs=protect,
        )

    @classmethod
    def load(cls, path: StrPath) -> "Fit":
        """Read a saved fit."""
        saved = open_fit(path, KIND)
        run = inputs.read_run(saved.inputs)
        return cls(
            run=Run(run.options, run.tables, checksums=dict(saved.metadata["input_checksums"])),
            fitted=bool(saved.metadata["fitted"]),
            notices=tuple(saved.metadata["notices"]),
            **load_optimum(saved),
            **load_tables(cls, saved),
        )

    def __repr__(self) -> str:
        return outline_text(*self._outline())

    def _repr_html_(self) -> str:
        return html_summary(*self._outline(), converged=self.converged)

    def _outline(self) -> tuple[str, pd.DataFrame]:
        options = self.run.options
        years = options.model_years
        last = self.summary[self.summary["year"] == years[-1]].set_index("species")
        title = "SMS fit" if self.fitted else "SMS results at given parameters"
        lines = [
            f"{title}: {options.mode}, {len(options.stocks)} stocks, "
            f"{len(options.predators)} predators, {years[0]}-{years[-1]}",
            f"Objective {self.objective:.8f}, with {self.parameters['estimated'].sum()} parameters",
            self.convergence.message,
            *self.notices,
            f"In {years[-1]} (recruits in thousands, SSB in tonnes):",
        ]
        return "\n".join(lines), last[["recruits", "ssb", "mean_f"]]

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def _objective(self) -> Objective:
        return Objective(Frame(self.run))

    @cached_property
    def _uncertainty(self) -> Uncertainty:
        self._warn_if_unconverged()
        return Uncertainty(self._objective, self.parameters)

    def _write_legacy(self, folder: Path) -> None:
        tables = self.parameters, self.summary, self.mortality, self.likelihood, self.residuals
        legacy.write_outputs(Source(self._objective, self.convergence, *tables), folder)

    def _rows_of(self, species: str) -> np.ndarray:
        stocks = [own.name for _, own, _ in self.run.options.stocks]
        if species not in stocks:
            raise InputError(
                f"{species!r} is not an assessed species of this fit. {suggest(species, stocks)}"
            )
        self._warn_if_unconverged()
        return np.asarray(self.mortality["species"] == species)

    def _warn_if_unconverged(self) -> None:
        if not self.converged:
            warnings.warn(self.convergence.message, ConvergenceWarning, stacklevel=4)
