"""The diagnostics' view of the SMS model."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd

from sms.diagnostics.adapter import Adapter
from sms.errors import InputError
from sms.model import Fit, Model
from sms.model.frame import Frame
from sms.model.inputs.run import Run
from sms.model.likelihood.surveys import SurveyRows
from sms.model.parameters import describe

SMALLEST_M2 = 0.01  # a year, on average; relative changes of less are not worth following
FEWEST_YEARS = 3


class SmsAdapter(Adapter[Fit, Run]):
    """See `Adapter`."""

    unit = "species"

    @property
    def inputs(self) -> Run:
        return self.fit.run

    def refit(
        self,
        inputs: Run,
        start: Fit | pd.DataFrame | None,
        *,
        hold: Sequence[str] = (),
        uncertainty: bool = False,
    ) -> Fit:
        """Parameters that were held in the fit stay held."""
        model, table = Model(inputs), self.fit.parameters
        free = (table["phase"] > 0) & (table["lower"] < table["upper"]) & ~table["inert"]
        if len(held := table[free & ~table["estimated"]]):
            hold = [*hold, *set(held["name"]) & set(describe(model.parameters))]
            start = held if start is None else start
        return model.fit(start, hold=hold, uncertainty=uncertainty, jobs=1)

    def peel(self, years: int) -> Run:
        """The model itself leaves out the catches, surveys and stomachs of later years.

        It can use a survey at the very start of the season after the last. A peel keeps that
        only for the fleets that supply it in the fit.
        """
        span = self.inputs.options.model_years
        if len(span) - years < FEWEST_YEARS:
            raise InputError(
                f"The fit has {len(span)} years, and a peel needs at least {FEWEST_YEARS}. "
                f"Ask for at most {max(len(span) - FEWEST_YEARS, 0)} peels."
            )
        run = self.inputs.with_options(last_model_year=span[-1] - years)
        full, short = Frame(self.inputs), Frame(run)
        rows, peeled = SurveyRows(full), SurveyRows(short)
        prompt = np.isin(rows.fleet, rows.fleet[rows.used & (rows.season == full.seasons)])
        too_late = (peeled.season >= short.seasons) & ~prompt
        return run.with_tables(surveys=rows.table.assign(value=rows.table["value"].mask(too_late)))

    def simulate(self, rng: np.random.Generator) -> Run:
        return Model(self.inputs).simulate(self.fit.parameters, rng)

    def parts(self) -> list[str]:
        return list(self._removals())

    def without(self, part: str) -> Run:
        return self._removals()[part]()

    def parameters(self) -> pd.DataFrame:
        """The β of a Ricker curve is positive too, though it is not fitted as a logarithm."""
        table, stocks = self.fit.parameters, self.inputs.options.stocks
        ricker = [own.name for _, own, stock in stocks if stock.recruitment.startswith("ricker")]
        is_beta = (table["block"] == "SSB_R_beta_ini") & table["species"].isin(ricker)
        return table.assign(log_scale=table["log_scale"] | is_beta)

    def main_parameter(self) -> str:
        """The vulnerability of the pair with the most tonnes eaten, or else a last year's F."""
        table = self.fit.parameters[self.fit.parameters["estimated"]]
        eaten = self.fit.who_eats_whom.groupby(["predator", "prey"])["tonnes"].sum()
        pairs = table[table["block"] == "vulnera"].join(eaten, on=["species", "prey"])
        years = table[table["block"] == "F_y_ini"]
        for rows, key in ((pairs, "tonnes"), (years, "year")):
            if len(rows):
                return str(rows.sort_values(key, ascending=False, kind="stable")["name"].iloc[0])
        return super().main_parameter()

    def series(self, fit: Fit) -> pd.DataFrame:
        typical = self.fit.mortality.groupby(["species", "age"])["M2"].mean()
        cells = pd.MultiIndex.from_frame(fit.mortality[["species", "age"]])
        eaten = fit.mortality[cells.isin(typical.index[typical >= SMALLEST_M2])]
        return pd.concat([super().series(fit), self.stack(eaten, ["M2"])], ignore_index=True)

    def likelihood(self, fit: Fit) -> pd.DataFrame:
        table = fit.likelihood
        return table[["species", "component", "n"]].assign(value=table["weighted"])

    def _removals(self) -> dict[str, Callable[[], Run]]:
        """Only what the fit has observations of."""
        surveys, diets = self.fit.residuals.query("data == 'survey'"), self.fit.diets
        removals: dict[str, Callable[[], Run]] = {}
        for species, fleet in surveys[["species", "fleet"]].drop_duplicates().to_numpy():
            removals[f"survey:{species}/{fleet}"] = partial(
                self.inputs.without_fleet, species, fleet
            )
        if len(diets):
            for year in sorted(diets["year"].unique()):
                removals[f"stomachs:{year}"] = partial(self._without_samples, "year", year)
            for name in diets["predator"].unique():
                removals[f"diet:{name}"] = partial(self._without_samples, "predator", name)
        return removals

    def _without_samples(self, column: str, label: object) -> Run:
        """The samples leave the likelihood, but still say who eats whom, and at what sizes."""
        samples = self.inputs.tables["samples"]
        included = samples["included"].where(samples[column] != label, 0)
        return self.inputs.with_tables(samples=samples.assign(included=included))


ADAPTER = SmsAdapter
