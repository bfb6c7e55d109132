"""The result of a mean-length estimator."""

from dataclasses import dataclass

import pandas as pd

from sms.datalimited.mlz.inputs import (
    Settings,
)
from sms.datalimited.result import Fitted


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Fitted):
    """The model of lowest AIC. `summary` has the mean lengths, Z and F of each year."""

    kind = "mlz"
    _title = "Mean-length mortality"

    settings: Settings  # with the L_c that was used
    models: pd.DataFrame  # each that was tried: changes, objective, aic, converged, chosen
    candidates: pd.DataFrame  # the parameters of each of them
    reference: pd.DataFrame  # one row, of m, the last f and f01; none if M is unknown

    @property
    def overfishing(self) -> bool | None:
        if self.reference.empty or not self.converged:
            return None
        return bool(self.reference["f"].iloc[0] > self.reference["f01"].iloc[0])

    def _parameter_text(self) -> pd.DataFrame:
        """`parameters` for display, with the digits that the time of a change needs."""
        table = self.parameters
        return table.assign(value=table["value"].map("{:.5g}".format))

    def _status(self) -> str:
        last = self.summary.iloc[-1]
        text = f"In {last['year']:.0f} Z was {last['z']:.3f}"
        if self.reference.empty:
            return f"{text}. Give M to compare F with F0.1."
        m, f, f01 = self.reference[["m", "f", "f01"]].iloc[0]
        side, verdict = ("above", "overfishing") if f > f01 else ("not above", "no overfishing")
        text += f". With M = {m:.3g}, F was {f:.3f}, {side} F0.1 = {f01:.2f}: {verdict}."
        if last["f_low"] < f01 < last["f_high"]:
            text += " The 95 % interval of F includes F0.1."
        return text

    def _heading(self) -> list[str]:
        if "effort" in self.inputs:
            return [*super()._heading(), f"L_c = {self.settings.lc:g}; Z = M + q × effort"]
        aic = "; ".join(
            f"{row.changes}: {row.aic:.2f}" + ("" if row.converged else " (NOT CONVERGED)")
            for row in self.models.itertuples()
        )
        return [*super()._heading(), f"L_c = {self.settings.lc:g}. AIC by changes in Z: {aic}"]

    def _overview(self) -> pd.DataFrame:
        return self._parameter_text().set_index("name").rename_axis(None)
