"""The joint density of a stock's data and states, and where a fit starts."""

from dataclasses import replace

import casadi as ca
import numpy as np
import pandas as pd

from sms.assessment.dynamics import Form, Year
from sms.assessment.fields import field_terms, transformed
from sms.assessment.inputs.fleet import FIELDS, SPAWNING
from sms.assessment.inputs.stock import Stock
from sms.assessment.layout import Layout
from sms.assessment.observations import prediction
from sms.assessment.parameters import STARTS, Ints, with_settings
from sms.assessment.process import BEVERTON_HOLT, BY_PERIOD, RICKER, process_terms
from sms.assessment.series import Series, series_of
from sms.inference.laplace import ABSENT, SX, Laplace, Row
from sms.inference.problem import Floats


class Joint:
    """All the terms of a stock's model.

    Its parameters are all that the keys declare. `active` marks those that some datum reaches.
    """

    def __init__(self, stock: Stock) -> None:
        self.stock = stock
        self.layout = layout = Layout(stock)
        self.table = with_settings(layout.parameters.table, stock)
        self.processes = process_terms(layout)
        self.series = [series_of(layout, row) for row in stock._used_fleets]
        self.terms = [*self.processes.values(), *(series.term for series in self.series)]
        self._normalisers = []
        for name in layout.fields:
            terms, normaliser = field_terms(layout, name)
            self.terms += terms
            self._normalisers.append(normaliser)
        reached = np.concatenate([term.parameter_table.ravel() for term in self.terms])
        self.active = np.isin(np.arange(len(self.table)), reached)

    def laplace(self, states: Floats) -> Laplace:
        return Laplace(self.terms, states, self._normalisers)

    def predict(
        self, series: Series, states: Floats, theta: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """For each year of a fleet: the log means, their log sds, and the correlations."""
        size = len(series.labels)
        values = replace(series.term, function=prediction).values(states, theta)
        return (
            values[:, :size],
            values[:, size : 2 * size],
            values[:, 2 * size :].reshape(-1, size, size),
        )

    def first_states(self, earlier: pd.DataFrame | None = None) -> Floats:
        """A guess from the data, or from an earlier fit's `latent` table as far as that goes."""
        layout, stock = self.layout, self.stock
        states = np.zeros(len(layout.labels))
        caught = np.zeros((layout.stocks, layout.form.ages))
        for fleet in stock._used_fleets.values():
            if fleet.kind == "catch":
                means = fleet.values.mean().reindex(stock.ages).bfill().ffill().to_numpy()
                caught += np.outer(np.divide(fleet.coverage, sum(fleet.coverage)), means)
        states[layout.states["n"]] = np.log(3 * np.where(caught > 0, caught, caught.max(axis=0)))
        states[layout.states["log_f"]] = -1.0
        for name in layout.fields:
            values = transformed(name, layout.tables[name])
            states[layout.states[name]] = np.where(np.isnan(values), np.nanmean(values, 0), values)
        for series in self.series:
            if (latent := series.term.states.get("missing")) is not None:
                observed = series.term.data["observed"]
                typical = observed.sum(axis=0) / series.seen.sum(axis=0).clip(1)
                cells = latent != ABSENT
                states[latent[cells]] = np.broadcast_to(typical, latent.shape)[cells]
        if earlier is None:
            return states
        known = layout.labels.merge(earlier, how="left")["value"].to_numpy()
        return np.where(np.isfinite(known), known, states)

    def first_parameters(self, states: Floats) -> Floats:
        """SAM's starting values, except that levels are set to suit the data and the `states`."""
        layout = self.layout
        theta = np.array([STARTS.get(block, 0.0) for block in self.table["block"]])
        wishes: list[tuple[Ints, Floats]] = []
        for series in self.series:
            if (numbers := series.term.parameters.get("log_q")) is not None:
                gap = series.term.data["observed"] - self.predict(series, states, theta)[0]
                wishes.append((numbers[series.seen], gap[series.seen]))
        for name in layout.fields:
            wishes += self._field_start(name, states[layout.states[name]])
        recruits = states[layout.states["n"][:, :, 0]]
        if layout.parameters.equilibrium:
            wishes.append((layout.parameters("initLogN"), recruits[0]))
        wishes += self._recruitment_start(states, theta, recruits.mean(axis=0))
        total, count = np.zeros((2, len(theta) + 1))
        for numbers, values in wishes:
            np.add.at(total, numbers, values)
            np.add.at(count, numbers, 1)
        theta = np.where(
            (count > 0) & np.isfinite(total), total / count.clip(1), np.append(theta, 0)
        )[:-1]
        given = self.table["value"].to_numpy()
        theta = np.where(np.isnan(given), theta, given)
        return theta.clip(self.table["lower"].to_numpy(), self.table["upper"].to_numpy())

    def _field_start(self, name: str, values: Floats) -> list[tuple[Ints, Floats]]:
        """A field that keeps close to its table, so that M does not stand in for other things."""
        field, config, parameters = FIELDS[name], self.stock.config, self.layout.parameters
        wishes = [(parameters(field.mean, config[field.mean_key]), values.mean(axis=0))]
        if name != "maturity":
            jumps = np.diff(transformed(name, self.layout.tables[name]), axis=0)
            noise = np.log(np.fmax(np.sqrt(np.nansum(jumps**2) / np.isfinite(jumps).sum()), 0.02))
            wishes.append((parameters(field.observation, config[field.sd_key]), noise))
        return wishes

    def _recruitment_start(
        self, states: Floats, theta: Floats, recruits: Floats
    ) -> list[tuple[Ints, Floats]]:
        """A curve through the mean SSB and recruitment, or that recruitment for each period."""
        layout, config = self.layout, self.stock.config
        code = int(config["stockRecruitmentModelCode"])
        if code == BY_PERIOD:
            periods = range(len(config["constRecBreaks"]) + 1)
            return [(layout.parameters("rec_pars", period), recruits) for period in periods]
        if code not in (RICKER, BEVERTON_HOLT):
            return []
        term = layout.year(np.arange(layout.years), SPAWNING).term(_log_ssb, layout.form)
        ssb = term.values(states, theta).mean(axis=0)
        slope = recruits - ssb + (1.0 if code == RICKER else np.log(2))
        return [(layout.parameters("rec_pars", 0), slope), (layout.parameters("rec_pars", 1), -ssb)]


def _log_ssb(x: Row, form: Form) -> SX:
    return ca.log(Year(x, form).ssb.T)
