"""The diagnostics' view of the state-space assessment."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sms.assessment import Fit, Model, Stock
from sms.diagnostics.adapter import Adapter


class AssessmentAdapter(Adapter[Fit, Stock]):
    """See `Adapter`."""

    @property
    def inputs(self) -> Stock:
        return self.fit.stock

    def refit(
        self,
        inputs: Stock,
        start: Fit | pd.DataFrame | None,
        *,
        hold: Sequence[str] = (),
        uncertainty: bool = False,
    ) -> Fit:
        """Parameters that were held in the fit stay held."""
        held = self.fit.parameters[~self.fit.parameters["estimated"]]
        if start is None and len(held):
            start = held
        return Model(inputs).fit(start, hold=[*hold, *held["name"]], uncertainty=uncertainty)

    def peel(self, years: int) -> Stock:
        return self.inputs.with_settings(peel=self.inputs.settings.peel + years)

    def simulate(self, rng: np.random.Generator) -> Stock:
        return Model(self.inputs).simulate(self.fit, rng)

    def parts(self) -> list[str]:
        fleets = [fleet for fleet in self.inputs._used_fleets.values() if fleet.kind != "catch"]
        return [f"{'shares' if fleet.is_shares else 'survey'}:{fleet.name}" for fleet in fleets]

    def without(self, part: str) -> Stock:
        names = (*self.inputs.settings.leave_out, part.partition(":")[2])
        return self.inputs.with_settings(leave_out=names)

    def terminal(self, peel: Fit) -> pd.DataFrame:
        """As ICES does, mean F is compared in the last year that has a catch."""
        rows, stock = self.series(peel), peel.stock
        last = np.where(rows["quantity"] == "mean_f", stock.last_catch_year, stock.years[-1])
        return rows[rows["year"] == last]


ADAPTER = AssessmentAdapter
