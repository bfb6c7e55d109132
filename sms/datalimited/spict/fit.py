"""A fitted SPiCT model."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sms.datalimited.result import Fitted
from sms.datalimited.spict.checks import FAILED, NOT_RUN, WARNING
from sms.datalimited.spict.scenarios import TRIGGER
from sms.datalimited.spict.settings import Settings

_SHOWN = ("Bmsy", "Fmsy", "MSY", "r", "B_last", "F_last", "BBmsy_last", "FFmsy_last", "EBinf")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Fitted):
    """Biomass is in the unit of the catches, and F is for a year.

    `summary` has b, f, b_bmsy and f_fmsy at the start of each year, each with ``_sd``, ``_low``
    and ``_high``.
    """

    kind = "spict"
    _title = "SPiCT"

    settings: Settings
    priors: pd.DataFrame  # those in force: name, median, and the sd of the logarithm
    covariance: pd.DataFrame  # of the logarithms of the parameters
    derived: pd.DataFrame  # reference points and the last states: name, value, sd, low, high
    states: pd.DataFrame  # like `summary`, at every grid time
    residuals: pd.DataFrame  # observed, fitted and the one-step-ahead residual
    residual_tests: pd.DataFrame  # p-values by series
    production: pd.DataFrame  # realised and from the curve, by year
    scenarios: pd.DataFrame  # the catch in the management year, and the states at its end
    checks: pd.DataFrame  # check, result (passed, warning, failed or not run) and evidence

    @property
    def estimates(self) -> pd.DataFrame:
        """The parameters and the derived quantities together, by name."""
        both = pd.concat([self.parameters, self.derived]).set_index("name")
        return both[["value", "sd", "low", "high"]]

    @property
    def _last_time(self) -> float:
        """The last grid time that an observation covers."""
        return float(self.states["time"][~self.states["projected"]].max())

    @property
    def accepted(self) -> bool:
        """Whether every acceptance check was run, and none failed."""
        return not self.checks["result"].isin([FAILED, NOT_RUN]).any()

    @property
    def overfishing(self) -> bool | None:
        ratio = self.estimates["value"]["FFmsy_last"]
        return bool(ratio > 1) if self.converged and np.isfinite(ratio) else None

    def _status(self) -> str:
        b, f = (self.estimates.T[name] for name in ("BBmsy_last", "FFmsy_last"))
        if np.isnan(b["value"] + f["value"]):
            return f"The status is unknown: a reference point is not above 0. {self._verdict()}"
        return (
            f"At the end of the data ({self._last_time:.2f}) the stock was "
            f"{'below' if b['value'] < TRIGGER else 'at or above'} MSY B_trigger, with B/B_MSY "
            f"{_with_interval(b)}. Fishing was {'above' if f['value'] > 1 else 'at or below'} "
            f"F_MSY, with F/F_MSY {_with_interval(f)}. {self._verdict()}"
        )

    def _verdict(self) -> str:
        named = self.checks.groupby("result")["check"].agg(", ".join).str.lower()
        if FAILED in named:
            return f"The fit FAILS these checks, and is no basis for advice: {named[FAILED]}."
        warned = f" With a warning: {named[WARNING]}." if WARNING in named else ""
        if NOT_RUN in named:
            return f"No check has failed, but these were not run: {named[NOT_RUN]}.{warned}"
        return f"The fit passes the acceptance checks.{warned}"

    def _heading(self) -> list[str]:
        counts = self.residuals.groupby("series", sort=False).size()
        priors = [f"{p.name} ~ LN({p.median:.4g}, {p.sd:g})" for p in self.priors.itertuples()]
        fixed = self.parameters["name"][~self.parameters["estimated"]]
        return [
            f"{self._title}, {self.states['time'].min():.0f}-{int(self._last_time)}: "
            + ", ".join(f"{count} of {series}" for series, count in counts.items()),
            *super()._heading()[1:],
            f"Priors (median, sd of the logarithm): {', '.join(priors) or 'none'}",
            f"Reference points: {self.settings.reference_points}."
            + (f" Fixed: {', '.join(fixed)}." if len(fixed) else ""),
        ]

    def _overview(self) -> pd.DataFrame:
        rows = [*self.parameters["name"], *_SHOWN]
        return self.estimates.loc[rows, ["value", "low", "high"]].rename_axis(None)


def _with_interval(row: pd.Series) -> str:
    ends = f" (95 %: {row['low']:.3g} to {row['high']:.3g})" if row["low"] >= 0 else ""
    return f"{row['value']:.3g}{ends}"
