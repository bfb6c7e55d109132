"""The results of an assessment."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, fields, replace

import numpy as np
import pandas as pd

from sms.assessment.inputs.folder import Reader, write_stock
from sms.assessment.inputs.stock import Stock
from sms.assessment.joint import Joint
from sms.assessment.residuals import predict_each
from sms.inference.optimise import Convergence
from sms.inference.problem import Floats, Progress
from sms.io.display import html_summary
from sms.io.lowestoft import spell
from sms.io.saved import open_fit, save_fit
from sms.io.settings import conform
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
                "objective": self.objective,
                "aic": self.aic,
                "max_gradient": self.convergence.max_gradient,
                "fitted": self.fitted,
                "convergence": {k: v for k, v in asdict(self.convergence).items() if v is not None},
                "notices": self.notices,
            },
            tables={name: getattr(self, name) for name in _tables()},
            write_inputs=lambda folder: write_stock(self.stock, folder),
            checksums=self.stock.checksums,
            force=force,
            inputs=protect,
        )

    @classmethod
    def load(cls, path: StrPath) -> "Fit":
        """Read a saved fit."""
        saved = open_fit(path, KIND)
        verdict = saved.metadata["convergence"] | {"max_gradient": saved.number("max_gradient")}
        stock = replace(
            Reader(saved.inputs).read(),
            name=str(saved.metadata["stock"]),
            checksums=dict(saved.metadata["input_checksums"]),
        )
        return cls(
            stock=stock,
            objective=saved.number("objective"),
            convergence=conform(verdict, Convergence, f"{saved.path}/fit.json"),
            fitted=bool(saved.metadata["fitted"]),
            notices=tuple(saved.metadata["notices"]),
            **{name: saved.table(name) for name in _tables()},
        )

    def _headline(self) -> tuple[str, pd.DataFrame]:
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
        text, table = self._headline()
        formats = ["{:,.0f}".format, "{:,.0f}".format, "{:.3f}".format]
        return f"{text}\n{table.to_string(index_names=False, formatters=formats)}"

    def _repr_html_(self) -> str:
        return html_summary(*self._headline(), converged=self.converged)


def restore(fit: Fit) -> tuple[Joint, Floats, Floats]:
    """A fit's terms, states and parameters."""
    joint = Joint(fit.stock)
    theta = fit.parameters.set_index("name")["value"].reindex(joint.table["name"], fill_value=0.0)
    return joint, joint.first_states(fit.latent), theta.to_numpy(float)


def _tables() -> list[str]:
    return [field.name for field in fields(Fit) if field.type is pd.DataFrame]
