"""The random futures of an assessed stock, drawn once and shared by all scenarios."""

from dataclasses import dataclass

import numpy as np

from sms.advice.short_term.plan import Plan
from sms.assessment import Fit
from sms.assessment.fields import natural
from sms.assessment.fit import restore
from sms.assessment.process import AUTOREGRESSIVE, f_variance_keys
from sms.assessment.results import at_age
from sms.errors import InputError
from sms.inference.problem import Floats
from sms.io.lowestoft import spell


@dataclass(frozen=True)
class Future:
    """One substock. Years count from the base year, and ages are on the last axis.

    An axis of replicates has length 1 where they do not differ.
    """

    n: Floats  # (replicate, age) in the base year
    f: Floats
    recruits: Floats  # (year, replicate)
    typical_recruits: float
    survival_noise: Floats  # (year, replicate, age from the second), on the log scale
    f_noise: Floats  # (year, replicate, age), on the log scale
    f_root: Floats  # a square root of its covariance
    biology: dict[str, Floats]  # (year, replicate, age)
    seasons: tuple[tuple[float, float], ...]  # the length and the share of F of each
    plus_group: bool
    mean_f: list[int]  # the positions of its ages


def _root(covariance: Floats) -> Floats:
    """The symmetric square root, which unlike the eigenvectors is the same on every computer."""
    values, vectors = np.linalg.eigh(covariance)
    return np.asarray(vectors * np.sqrt(values.clip(0)) @ vectors.T)


class Futures:
    """Draws the futures for a plan in which nothing is left unset."""

    def __init__(self, fit: Fit, plan: Plan, years: range, rng: np.random.Generator) -> None:
        self.fit, self.plan, self.rng = fit, plan, rng
        self.joint, states, self.theta = restore(fit)
        self.layout, self.years = self.joint.layout, np.array(years) - fit.stock.years[0]
        self.count = 1 if plan.deterministic else plan.replicates
        posterior = self.joint.laplace(states).posterior(self.theta)
        if posterior is None:
            raise InputError("The states of this fit cannot be restored. Fit it again.")
        self.posterior = posterior

    def _normal(self, root: Floats, *shape: int) -> Floats:
        """Over (shape, replicate, element)."""
        draws = self.rng.standard_normal((*shape, self.count, len(root))) @ root
        return draws * (not self.plan.deterministic)

    def draw(self) -> list[Future]:
        layout, plan, form = self.layout, self.plan, self.layout.form
        value, covariance = self._base_year()
        shape = self.count, 2, layout.stocks, form.ages
        base = (value * np.exp(self._normal(_root(covariance)))).reshape(shape)
        biology = {name: self._biology(name) for name in layout.tables}
        keys = self.fit.stock.config["keyVarLogN"][1:]
        survival_sd = np.exp(self.theta[layout.parameters("logSdLogN", keys)])
        futures = []
        for s in range(layout.stocks):
            own = np.arange(form.ages) + (layout.stocks + s) * form.ages
            spread = covariance[np.ix_(own, own)] if plan.method == "replicate" else self._steps(s)
            f_root = _root(spread) * (plan.f_noise and not plan.deterministic)
            recruits, typical = self._recruits(s)
            futures.append(
                Future(
                    n=base[:, 0, s],
                    f=base[:, 1, s],
                    recruits=recruits,
                    typical_recruits=typical,
                    survival_noise=self._normal(np.diag(survival_sd[s]), len(self.years)),
                    f_noise=self._normal(f_root, len(self.years)),
                    f_root=f_root,
                    biology={name: values[:, :, s] for name, values in biology.items()},
                    seasons=self._seasons(s),
                    plus_group=form.plus_group,
                    mean_f=list(form.mean_f),
                )
            )
        return futures

    def _base_year(self) -> tuple[Floats, Floats]:
        """N and F, and the covariance of their logs with the parameters' uncertainty included."""
        posterior, names = self.posterior, self.joint.table["name"]
        term = self.layout.year(self.years[:1]).term(at_age, self.layout.form)
        value = term.values(posterior.states, self.theta)[0]
        if self.plan.deterministic:
            return value, np.zeros((len(value), len(value)))
        if self.fit.covariance.empty:
            raise InputError(
                "This assessment has no standard deviations. Fit it with them, or make the "
                "forecast --deterministic."
            )
        in_states, in_parameters = posterior.slopes(term)
        states = np.unique(in_states.indices).astype(np.intp)
        direct = in_states[:, states].toarray()
        moved = in_parameters.toarray() + in_states @ posterior.sensitivity
        known = self.fit.covariance.reindex(index=names, columns=names, fill_value=0.0).to_numpy()
        covariance = direct @ posterior.covariance(states) @ direct.T + moved @ known @ moved.T
        scale = np.where(value > 0, value, 1.0)
        return value, covariance / np.outer(scale, scale)

    def _steps(self, s: int) -> Floats:
        """The covariance of the yearly changes in log F at age."""
        layout, theta = self.layout, self.theta
        s = 0 if layout.form.linked else s
        states, flag = np.array(layout.form.f_states), self.fit.stock.config["corFlag"]
        sd = np.exp(theta[layout.parameters("logSdLogFsta", f_variance_keys(layout))[s]])[states]
        rho = np.tanh(theta[layout.parameters("itrans_rho")[s]]) if flag and states.max() else 0.0
        apart = np.abs(states[:, None] - states)
        return np.asarray(
            np.outer(sd, sd) * rho ** (apart if flag == AUTOREGRESSIVE else apart > 0)
        )

    def _recruits(self, s: int) -> tuple[Floats, float]:
        assert self.plan.recruitment_years is not None
        first, last = np.array(self.plan.recruitment_years) - self.fit.stock.years[0]
        logs = self.posterior.states[self.layout.states["n"][first : last + 1, s, 0]]
        shape = len(self.years), self.count
        if self.plan.method == "replicate":
            sd = logs.std(ddof=1) if len(logs) > 1 and not self.plan.deterministic else 0.0
            typical = float(np.exp(np.median(logs)))
            return typical * np.exp(sd * self.rng.standard_normal(shape)), typical
        typical = float(np.exp(logs).mean())
        if self.plan.deterministic:
            return np.full(shape, typical), typical
        return np.exp(self.rng.choice(logs, shape)), typical

    def _biology(self, name: str) -> Floats:
        """Over (year, replicate, substock, age)."""
        table, stock = self.layout.tables[name], self.fit.stock
        if name in self.layout.fields:
            if self.years[-1] >= len(table):
                raise InputError(
                    f"The random field of {name.replace('_', ' ')} ends in "
                    f"{stock.years[0] + len(table) - 1}. Forecast fewer years."
                )
            numbers = self.layout.states[name][self.years]
            noise = self._normal(_root(self.posterior.covariance(numbers.ravel())))
            drawn = self.posterior.states[numbers] + noise.reshape(-1, *numbers.shape)
            return natural(name, drawn).swapaxes(0, 1)
        end = stock.last_catch_year - stock.years[0] + 1
        recent = table[end - self.plan.average_years : end]
        counts = (~np.isnan(recent)).sum(axis=0)
        if not counts.all():
            span = spell(stock.years[end - self.plan.average_years : end])
            raise InputError(
                f"The {name.replace('_', ' ')} of some age is missing throughout {span}. Fill it "
                "in, or raise average_years."
            )
        given = np.full((len(self.years), *table.shape[1:]), np.nan)
        known = self.years < len(table)
        given[known] = table[self.years[known]]
        return np.where(np.isnan(given), np.nansum(recent, axis=0) / counts, given)[:, None]

    def _seasons(self, s: int) -> tuple[tuple[float, float], ...]:
        form = self.layout.form
        effects = self.theta[
            self.layout.parameters("seasonMu", np.arange(sum(form.fishing) - 1))[s]
        ]
        shares = np.zeros(len(form.fishing))
        shares[list(form.fishing)] = np.exp(np.append(effects, 0.0))
        return tuple(zip(np.diff(form.season_times), shares / shares.sum(), strict=True))
