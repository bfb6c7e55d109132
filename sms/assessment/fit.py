"""The results of an assessment."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sms.assessment.inputs.folder import Reader
from sms.assessment.inputs.stock import Stock
from sms.assessment.inputs.writing import write_stock
from sms.assessment.joint import Joint
from sms.assessment.residuals import predict_each
from sms.fits import describe_optimum, load_optimum, load_tables, outline_text, tables_of
from sms.inference.optimise import Convergence
from sms.inference.problem import Floats, Progress
from sms.io.display import html_summary
from sms.io.lowestoft import spell
from sms.io.saved import open_fit, save_fit
from sms.io.writing import StrPath

KIND = "assessment"
M_UNCERTAINTY = {
    "stock": "str",
    "year": "int64",
    "quantity": "str",
    "assessment_sd": "float64",
    "mortality_sd": "float64",
    "share": "float64",
    "draws": "int64",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit:
    """A fitted assessment. A fit that did not converge is still returned, and says so.

    Numbers have the unit of the catches, usually thousands; with weights in kg, biomass is then
    in tonnes. Intervals are two standard deviations either way on the log scale, as in SAM.
    """

    stock: Stock
    objective: float  # the negative log-likelihood
    convergence: Convergence
    fitted: bool  # False for results at given parameters
    notices: tuple[str, ...]
    parameters: pd.DataFrame  # under SAM's names, on the scale that is estimated
    covariance: pd.DataFrame  # of those that are free; empty without uncertainty
    summary: pd.DataFrame  # by stock and year; substocks are followed by their total
    states: pd.DataFrame  # N on 1 January, F and M, by stock, year and age
    biology: pd.DataFrame  # each table as given and as used
    residuals: pd.DataFrame  # observed and fitted; see `with_residuals`
    process_residuals: pd.DataFrame  # of N and F
    latent: pd.DataFrame  # the mode of every state, from which a refit starts
    m_uncertainty: pd.DataFrame  # empty, unless from `propagate_mortality`

    @property
    def converged(self) -> bool:
        """Whether the parameters are at a local minimum."""
        return self.convergence.converged

    @property
    def aic(self) -> float:
        """Akaike's criterion. Parameters on a bound count; fixed ones do not."""
        return 2 * self.objective + 2 * int(self.parameters["estimated"].sum())

    def with_residuals(self, *, progress: Progress | None = None) -> "Fit":
        """The fit with the columns `residual` and `predicted` of `residuals` filled in.

        They are one-step-ahead: each observation against all those before it, by year, fleet and
        age. This takes a few times as long as the fit.
        """
        if self.residuals["residual"].notna().any():
            return self
        residuals, means = predict_each(*restore(self), progress)
        with np.errstate(over="ignore"):
            table = self.residuals.assign(predicted=np.exp(means), residual=residuals)
        return replace(self, residuals=table)

    def save(self, path: StrPath, *, force: bool = False, protect: Iterable[StrPath] = ()) -> None:
        """Write a folder of JSON and CSV files. Its ``inputs`` is an ordinary stock folder.

        `force` replaces an existing folder, unless that holds one of the paths in `protect`.
        """
        save_fit(
            path,
            kind=KIND,
            converged=self.converged,
            metadata={
                "stock": self.stock.name,
                **describe_optimum(self.objective, self.convergence),
                "aic": self.aic,
                "fitted": self.fitted,
                "notices": self.notices,
            },
            tables=tables_of(self),
            write_inputs=lambda folder: write_stock(self.stock, folder),
            checksums=self.stock.checksums,
            force=force,
            inputs=protect,
        )

    @classmethod
    def load(cls, path: StrPath) -> "Fit":
        """Read a saved fit."""
        saved = open_fit(path, KIND)
        stock = replace(
            Reader(saved.inputs).read(),
            name=str(saved.metadata["stock"]),
            checksums=dict(saved.metadata["input_checksums"]),
        )
        return cls(
            stock=stock,
            fitted=bool(saved.metadata["fitted"]),
            notices=tuple(saved.metadata["notices"]),
            **load_optimum(saved),
            **load_tables(cls, saved),
        )

    def _outline(self) -> tuple[str, pd.DataFrame]:
        year, several = self.stock.last_catch_year, len(self.stock.substocks) > 1
        lines = [
            f"{'Assessment' if self.fitted else 'Results at given parameters'} of {self.stock!r}",
            f"Objective {self.objective:.6f}, with {self.parameters['estimated'].sum()} parameters",
            self.convergence.message,
            f"In {year}, with mean F over ages {spell(self.stock.mean_f_ages)}"
            f"{' (in total, the plain mean of the substocks)' * several}:",
        ]
        last = self.summary[self.summary["year"] == year].set_index("stock")
        return "\n".join(lines), last[["recruits", "ssb", "mean_f"]]

    def __repr__(self) -> str:
        return outline_text(*self._outline())

    def _repr_html_(self) -> str:
        return html_summary(*self._outline(), converged=self.converged)


def restore(fit: Fit) -> tuple[Joint, Floats, Floats]:
    """A fit's terms, states and parameters."""
    joint = Joint(fit.stock)
    theta = fit.parameters.set_index("name")["value"].reindex(joint.table["name"], fill_value=0.0)
    return joint, joint.first_states(fit.latent), theta.to_numpy(float)
