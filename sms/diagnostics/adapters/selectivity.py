"""The diagnostics' view of the random-walk selectivity model."""

from collections.abc import Sequence
from dataclasses import asdict, replace

import pandas as pd

from sms.assessment.selectivity import Fit, Inputs, Model
from sms.diagnostics.adapter import Adapter


class SelectivityAdapter(Adapter[Fit, Inputs]):
    """See `Adapter`. Each refit is sampled as the fit was, and gives posterior medians."""

    unit = "case"
    optimised = False

    @property
    def inputs(self) -> Inputs:
        return self.fit.inputs

    def refit(
        self,
        inputs: Inputs,
        start: Fit | pd.DataFrame | None,
        *,
        hold: Sequence[str] = (),
        uncertainty: bool = False,
    ) -> Fit:
        without_effort = replace(inputs, effort=pd.DataFrame())
        return Model(without_effort, cases=self.fit.cases).fit(**asdict(self.fit.settings))

    def peel(self, years: int) -> Inputs:
        return self.inputs._peeled(years)

    def parts(self) -> list[str]:
        names = self.fit.residuals["survey"].unique()
        return [f"survey:{name}" for name in names if name]

    def without(self, part: str) -> Inputs:
        surveys = self.inputs.surveys
        return replace(self.inputs, surveys=surveys["survey:" + surveys["survey"] != part])

    def last_year(self, fit: Fit) -> int:
        return fit.inputs.catch_years[-1]

    def terminal(self, peel: Fit) -> pd.DataFrame:
        rows = self.series(peel).dropna(subset="value")
        return rows[rows["year"] == self.last_year(peel)]


ADAPTER = SelectivityAdapter
