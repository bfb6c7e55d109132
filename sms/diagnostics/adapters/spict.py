"""The diagnostics' view of SPiCT."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from sms.datalimited.spict import Fit, Model, Settings
from sms.datalimited.spict.data import CATCH, STEPS, known_at, peeled, usable
from sms.datalimited.spict.layout import prior_time
from sms.diagnostics.adapter import Adapter
from sms.errors import InputError, InputWarning

Inputs = tuple[pd.DataFrame, Settings]


class SpictAdapter(Adapter[Fit, Inputs]):
    """See `Adapter`. The series are means over each complete year."""

    quantities = ("b_bmsy", "f_fmsy")

    @property
    def inputs(self) -> Inputs:
        return self.fit.inputs["data"], self.fit.settings

    def refit(
        self,
        inputs: Inputs,
        start: Fit | pd.DataFrame | None,
        *,
        hold: Sequence[str] = (),
        uncertainty: bool = False,
    ) -> Fit:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            return Model(*inputs).fit(start, hold=hold, residuals=False)

    def peel(self, years: int) -> Inputs:
        try:
            return self._with_only(peeled(self.inputs[0], years))
        except InputError as error:
            raise InputError(f"Too little is left for {years} peels. {error}") from None

    def simulate(self, rng: np.random.Generator) -> Inputs:
        """New observation errors around the fitted states."""
        data, fitted = usable(self.inputs[0])[0], self.fit.residuals
        noise = np.exp(rng.normal(0.0, fitted["log_sd"]))
        return data.assign(value=fitted["fitted"] * noise), self.fit.settings

    def parts(self) -> list[str]:
        names = [name for name in self.fit.residuals["series"].unique() if name != CATCH]
        if len(names) < 2:
            raise InputError("Nothing can be left out: SPiCT needs its only index or effort.")
        return [f"survey:{name}" for name in names]

    def without(self, part: str) -> Inputs:
        data = self.inputs[0]
        return self._with_only(data[data["series"] != part.removeprefix("survey:")])

    def series(self, fit: Fit) -> pd.DataFrame:
        states = fit.states[~fit.states["projected"]]
        years = states.groupby(np.floor(states["time"]).astype(int).rename("year"))
        means = years.mean()[years.size() == STEPS].reset_index()
        return self.stack(means, self.quantities)

    def last_year(self, fit: Fit) -> int:
        return int(fit._last_time + 1 / STEPS) - 1

    def _with_only(self, data: pd.DataFrame) -> Inputs:
        """Part of the data, without the settings that concern only the rest."""
        kept, settings = usable(data)[0], self.fit.settings
        lost = set(self.inputs[0]["series"]) - set(kept["series"])
        gone = {f"{stem}[{name}]" for name in lost for stem in ("q", "sdi", "alpha")}
        gone |= {"qf", "sde"} if "effort" in lost else set()
        gone |= {"q", "sdi"} if set(kept["series"]) <= {CATCH, "effort"} else set()
        begin, end = kept["time"].min(), known_at(kept).max() - 1 / STEPS
        gone |= {n for n in settings.priors if not begin <= (prior_time(n) or begin) <= end}
        return data, replace(
            settings,
            management_year=None,
            interim_catch=None,
            priors={name: prior for name, prior in settings.priors.items() if name not in gone},
            fixed={name: value for name, value in settings.fixed.items() if name not in gone},
        )


ADAPTER = SpictAdapter
