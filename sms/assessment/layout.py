"""The numbering of the latent states, and the inputs that terms take for a year."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sms.assessment.dynamics import Form
from sms.assessment.inputs.config import NONE
from sms.assessment.inputs.fleet import EXTRA_YEARS, FIELDS, QUANTITIES
from sms.assessment.inputs.stock import Stock
from sms.assessment.parameters import Ints, Parameters
from sms.inference.laplace import ABSENT, SX, Term
from sms.inference.problem import Floats


@dataclass
class Inputs:
    """A term in the making."""

    states: dict[str, NDArray[Any]] = field(default_factory=dict)
    parameters: dict[str, NDArray[Any]] = field(default_factory=dict)
    data: dict[str, NDArray[Any]] = field(default_factory=dict)

    def term(self, function: Callable[..., SX], *options: Hashable) -> Term:
        return Term(function, self.states, self.parameters, self.data, options)


class Layout:
    """`states` holds the numbers of each kind of state, over (year, substock, element).

    Years are positions from the first model year. The states are numbered by year first.
    """

    def __init__(self, stock: Stock) -> None:
        self.stock, config = stock, stock.config
        self.parameters = Parameters(stock)
        self.years, self.stocks = len(stock.years), len(stock.substocks)
        self.form = Form(
            stocks=self.stocks,
            f_states=tuple(config["keyLogFsta"][0].tolist()),
            linked=self.parameters.linked,
            plus_group=bool(config["maxAgePlusGroup"][0]),
            season_times=tuple(config["seasonTimes"].tolist()),
            fishing=tuple(map(bool, config["isFishingSeason"])),
            mean_f=tuple(age - stock.ages[0] for age in stock.mean_f_ages),
        )
        self.fields = [name for name in FIELDS if stock._is_field(name)]
        self.tables = {name: self._table(name) for name in QUANTITIES}
        self._number_states()

    def _table(self, name: str) -> Floats:
        """Over (year, substock, age), with the extra years of a field. NaN where there is none."""
        stock, tables = self.stock, self.stock.tables[name]
        first, last = stock.years[0], stock.years[-1]
        count = self.years
        if name in self.fields:
            count = min(max(table.index[-1] for table in tables), last) - first + 1 + EXTRA_YEARS
        values = np.full((max(count, self.years), self.stocks, self.form.ages), np.nan)
        for i, table in enumerate(tables):
            own = table.loc[first:last]
            # Catch tables may lack old ages, which the catch's plus group holds, and unfished ones.
            columns = (np.array(stock.ages) - own.columns[0]).clip(0, own.shape[1] - 1)
            values[own.index - first, i] = own.to_numpy()[:, columns]
        if QUANTITIES[name].with_catch and name not in self.fields:
            idle = (np.array(self.form.f_states) == NONE) & np.isnan(values)
            values[idle & ~np.isnan(values).all(axis=2, keepdims=True)] = 0.0
        return values

    def _number_states(self) -> None:
        form, years = self.form, self.years
        wanted = {
            "n": np.ones((years, self.stocks, form.ages), bool),
            "log_f": np.ones(
                (years, 1 if form.linked else self.stocks, max(form.f_states) + 1), bool
            ),
            "level": np.ones((years, (self.stocks - 1) * form.linked, 1), bool),
            **{name: np.ones(self.tables[name].shape, bool) for name in self.fields},
            "missing": self._latent_observations(),
        }
        places = {name: np.argwhere(where) for name, where in wanted.items()}
        rows = np.concatenate(list(places.values()))
        order = np.argsort(rows[:, 0], kind="stable")
        numbers = np.split(np.argsort(order), np.cumsum([len(p) for p in places.values()])[:-1])
        self.states: dict[str, Ints] = {}
        for (name, where), own in zip(wanted.items(), numbers, strict=True):
            self.states[name] = np.full(where.shape, ABSENT)
            self.states[name][where] = own
        kinds = np.repeat(list(places), [len(p) for p in places.values()])[order]
        year, part, element = rows[order].T
        self.labels = pd.DataFrame(
            {"state": kinds, "year": year + self.stock.years[0], "part": part, "element": element}
        )

    def _latent_observations(self) -> NDArray[np.bool_]:
        """Missing cells whose variance depends on their prediction, over (year, fleet, age).

        SAM integrates over every missing value. Only here does that differ from leaving it out.
        """
        stock = self.stock
        latent = np.zeros((self.years, len(stock.fleets), self.form.ages), bool)
        for row, fleet in stock._used_fleets.items():
            if fleet.has_ages:
                years = fleet.values.index.to_numpy(int) - stock.years[0]
                cells = np.ix_(years, np.array(fleet.columns(stock.ages[0])))
                latent[:, row][cells] = fleet.values.isna().to_numpy()
            if fleet.kind == "catch":
                latent[:, row] &= np.array(self.form.f_states) != NONE
        return np.asarray(latent & (stock.config["predVarObsLink"] != NONE))

    @cached_property
    def basis(self) -> Floats:
        """Orthogonal polynomials in age, over (degree from 1, age), scaled as in multiSAM."""
        ages = np.linspace(-1, 1, self.form.ages)
        q, r = np.linalg.qr(np.vander(ages, self.parameters.degree + 1, increasing=True))
        return np.asarray((q * np.sign(np.diag(r))).T[1:] / np.sqrt(self.years))

    def year(self, years: Ints, biology: Iterable[str] = ()) -> Inputs:
        """What `dynamics.Year` needs, with a row for each of `years`. M is always included."""
        form, parameters = self.form, self.parameters
        inputs = Inputs({name: self.states[name][years] for name in ("n", "log_f")})
        if form.linked:
            inputs.states["level"] = self.states["level"][years]
        if form.linked and parameters.degree:
            keys = np.arange(parameters.degree)
            inputs.parameters["selection"] = parameters("shared_phbeta", keys)[None, 1:]
            inputs.data["basis"] = self.basis[None]
        if effects := sum(form.fishing) - 1:
            inputs.parameters["season"] = parameters("seasonMu", np.arange(effects))[None]
            calendar = years + self.stock.years[0]
            inputs.data["seasonal"] = calendar > self.stock.config["seasonFirstYear"]
        for name in ("mortality", *biology):
            if name in self.fields:
                inputs.states[name] = self.states[name][years]
            else:
                inputs.data[name] = self.tables[name][years]
        return inputs
