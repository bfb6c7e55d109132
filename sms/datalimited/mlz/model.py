"""Fitting mean lengths: with periods of constant Z, or with Z driven by effort."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations, pairwise
from math import comb
from typing import NamedTuple

import numpy as np
import pandas as pd

from sms.datalimited import lengths as tables
from sms.datalimited.checks import some
from sms.datalimited.mlz import equations
from sms.datalimited.mlz.fit import Fit
from sms.datalimited.mlz.inputs import (
    LARGEST_Z,
    Settings,
    complete_means,
    effort_of,
    mean_lengths,
    setting_faults,
)
from sms.datalimited.small_fit import Estimate, Function, Numbers, SmallModel
from sms.errors import InputError
from sms.faults import announce, refuse
from sms.inference.curvature import Z_95
from sms.inference.problem import Floats
from sms.io.settings import conform

APART = 3  # the fewest years between changes in the search
MOST_COMBINATIONS = 20_000
_LEAST_RATE = 1e-4


class _Candidate(NamedTuple):
    changes: int
    estimate: Estimate
    parameters: pd.DataFrame
    estimated: int
    fitted: Floats  # mean lengths
    rates: Floats  # Z of each year, then F of each year


class Model:
    """Mean lengths, with the growth that turns them into mortality.

    Parameters
    ----------
    data : pandas.DataFrame
        Numbers at length, or the columns year, mean_length and perhaps sample_size.
    effort : pandas.DataFrame, optional
        The columns year and effort. With it Z = M + q × effort; without, Z is constant in periods.
    """

    def __init__(
        self, data: pd.DataFrame, settings: Settings, effort: pd.DataFrame | None = None
    ) -> None:
        settings = conform(settings, Settings, "settings")
        refuse(setting_faults(settings, effort=effort is not None))
        self._notices: list[str] = []
        self._inputs: dict[str, pd.DataFrame] = {}
        if "mean_length" not in data:
            lengths = tables.length_table(data)
            self._inputs["lengths"] = tables.as_input(lengths)
            self._notices += tables.question_linf(lengths, settings.linf)
            lc = settings.lc or float(lengths.index[int(lengths.sum(axis=1).argmax())])
            data, settings = mean_lengths(lengths, lc), replace(settings, lc=lc)
        if settings.lc is None:
            raise InputError("Give lc, the length from which the mean lengths were taken.")
        self.settings, self._lc = settings, settings.lc
        self._means = means = complete_means(data, self._lc, settings.linf)
        self._inputs["mean_lengths"] = means
        self._years = means["year"].to_numpy(float)
        self._seen = means["sample_size"].to_numpy() > 0
        self._observed, self._weights = means[self._seen].to_numpy(float).T[1:]
        if lacking := sorted({*data["year"], *means["year"]} - {*means["year"][self._seen]}):
            self._notices.append(f"There is no mean length for {some(lacking)}.")
        self._effort = None if effort is None else effort_of(effort, means["year"])
        if effort is not None:
            self._inputs["effort"] = effort[["year", "effort"]].reset_index(drop=True)
            if len(unused := effort["year"][~effort["year"].isin(means["year"])]):
                self._notices.append(f"The effort of {some(unused)} has no lengths and is unused.")

    def fit(self) -> Fit:
        """Fit each model, and keep the one of lowest AIC among those that converged."""
        notices = list(self._notices)
        if self._effort is not None:
            tried = [self._fit_effort(self._effort.to_numpy())]
        elif self.settings.change_years is not None:
            tried = [self._fit_held(np.array(self.settings.change_years))]
        else:
            tried = [self._fit_changes(count) for count in self._counts(notices)]
        models = pd.DataFrame(
            {
                "changes": [one.changes for one in tried],
                "objective": [one.estimate.value for one in tried],
                "aic": [2 * one.estimate.value + 2 * (one.estimated + 1) for one in tried],
                "converged": [one.estimate.convergence.converged for one in tried],
            }
        )
        chosen = models.sort_values(["converged", "aic"], ascending=[False, True]).index[0]
        best = tried[chosen]
        summary = self._summary(best)
        reference = self._reference(best, summary)
        candidates = pd.concat({one.changes: one.parameters for one in tried}, names=["changes"])
        return Fit(
            inputs=self._inputs,
            settings=self.settings,
            notices=announce([*notices, *_doubts(best, reference)]),
            objective=best.estimate.value,
            convergence=best.estimate.convergence,
            parameters=best.parameters,
            summary=summary,
            models=models.assign(chosen=models.index == chosen),
            candidates=candidates.reset_index("changes").reset_index(drop=True),
            reference=reference,
        )

    def _counts(self, notices: list[str]) -> range:
        """The numbers of changes that leave more years than parameters."""
        wanted, inside = self.settings.max_changes, len(self._years) - 2
        most = min(wanted, (int(self._seen.sum()) - 3) // 2, (inside + APART - 1) // APART)
        if most < wanted:
            notices.append(
                f"The series is too short for {wanted} changes in Z; at most {most} were tried."
            )
        for count in range(1, most + 1):
            if (ways := comb(inside - (APART - 1) * (count - 1), count)) > MOST_COMBINATIONS:
                raise InputError(
                    f"{count} changes can be placed in {ways:,} ways, too many to try. Lower "
                    "max_changes, or give change_years."
                )
        return range(most + 1)

    def _fit_held(self, times: Floats) -> _Candidate:
        if not (np.diff([self._years[0] - 1, *times, self._years[-1]]) > 0).all():
            raise InputError(
                f"change_years is {some(times)}. Give rising times, from {self._years[0]:.0f} to "
                f"before {self._years[-1]:.0f}."
            )
        self._need_years(2 * len(times) + 1)
        return self._fit_periods(_start(times), times, times)

    def _fit_changes(self, count: int) -> _Candidate:
        """The likelihood has local minima, so whole years are tried before the times are freed."""
        whole_years = [
            np.array(times)
            for times in combinations(self._years[1:-1], count)
            if all(later - earlier >= APART for earlier, later in pairwise(times))
        ]
        searches = (self._periods(times, times).search(_start(times)) for times in whole_years)
        start = min(searches, key=lambda found: found[0])[1]
        times = start[count + 1 :]
        edges = np.r_[self._years[0], (times[1:] + times[:-1]) / 2, self._years[-1]]
        lower, upper = edges[:-1][:count], edges[1:][:count]
        free = self._fit_periods(start, lower, upper)
        times = free.estimate.x[count + 1 :]
        on_kink = np.abs(times - times.round()) < 0.01
        if free.estimate.convergence.converged or not on_kink.any():
            return free
        lower, upper = (np.where(on_kink, times.round(), ends) for ends in (lower, upper))
        return self._fit_periods(free.estimate.x, lower, upper)

    def _periods(self, earliest: Floats, latest: Floats) -> SmallModel:
        periods = len(earliest) + 1
        return SmallModel(
            self._objective(self._lengths_in_periods),
            [f"Z{i + 1}" for i in range(periods)] + [f"T{i}" for i in range(1, periods)],
            np.r_[np.full(periods, self.settings.m or 0.01), earliest],
            np.r_[np.full(periods, LARGEST_Z), latest],
        )

    def _lengths_in_periods(self, x: Numbers) -> Numbers:
        periods, annual = x.shape[-1] // 2 + 1, self.settings.recruitment == "annual"
        shortfall = equations.shortfall_in_periods(
            x[..., :periods], x[..., periods:], self._years, self.settings.k, annual=annual
        )
        return self.settings.linf - (self.settings.linf - self._lc) * shortfall

    def _fit_periods(self, start: Floats, earliest: Floats, latest: Floats) -> _Candidate:
        count, model = len(earliest), self._periods(earliest, latest)

        def rates(x: Numbers) -> Numbers:
            period = np.searchsorted(
                x.real.reshape(-1)[count + 1 : len(start)], self._years, "right"
            )
            return np.concatenate([x[..., period], x[..., period] - (self.settings.m or 0.0)], -1)

        found = model.fit(start, rates)
        fitted = self._lengths_in_periods(found.x)
        table = self._parameters(model.names, found.x, found.sd, fitted)
        return _Candidate(count, found, table, len(start), fitted, rates(found.x))

    def _fit_effort(self, effort: Floats) -> _Candidate:
        """The parameters are M and the F at mean effort, so the unit of effort does not matter."""
        settings, unit = self.settings, effort.mean()
        estimated = 1 if settings.m else 2
        self._need_years(estimated)

        def rates(x: Numbers) -> Numbers:
            f = x[..., :1] * effort / unit
            return np.concatenate([f + x[..., 1:], f], -1)

        def lengths(x: Numbers) -> Numbers:
            shortfall = equations.shortfall_by_year(
                rates(x)[..., : len(effort)],
                x[..., 1:] + x[..., :1] * (settings.prior_effort or 0.0) / unit,
                settings.k,
                ages=settings.age_count or 0,
                seasons=settings.seasons,
                sampled_season=settings.sampled_season,
            )
            return settings.linf - (settings.linf - self._lc) * shortfall

        lower = np.array([_LEAST_RATE, settings.m or _LEAST_RATE])
        upper = np.array([LARGEST_Z, settings.m or LARGEST_Z])
        found = SmallModel(self._objective(lengths), ["q", "M"], lower, upper).fit(
            np.array([0.2, 0.2]), rates
        )
        scale, fitted = np.array([1 / unit, 1.0]), lengths(found.x)
        table = self._parameters(["q", "M"], found.x * scale, found.sd * scale, fitted)
        if estimated == 2:
            table.loc[len(table)] = ["correlation of q and M", found.correlation[0, 1], np.nan]
        return _Candidate(0, found, table, estimated, fitted, rates(found.x))

    def _need_years(self, parameters: int) -> None:
        if (years := self._seen.sum()) < parameters + 2:
            raise InputError(
                f"The series is too short: {years} mean lengths for {parameters} parameters and σ. "
                f"At least {parameters + 2} are needed."
            )

    def _objective(self, lengths: Function) -> Function:
        return lambda x: equations.negative_log_likelihood(
            self._observed, lengths(x)[..., self._seen], self._weights
        )

    def _parameters(
        self, names: Sequence[str], values: Floats, sd: Floats, fitted: Floats
    ) -> pd.DataFrame:
        sigma = np.sqrt(np.mean(self._weights * (self._observed - fitted[self._seen]) ** 2))
        return pd.DataFrame(
            {"name": [*names, "sigma"], "value": [*values, sigma], "sd": [*sd, np.nan]}
        )

    def _summary(self, best: _Candidate) -> pd.DataFrame:
        table = self._means.assign(fitted=best.fitted)
        table["residual"] = table["mean_length"] - table["fitted"]
        values, spreads = best.rates.reshape(2, -1), best.estimate.derived_sd.reshape(2, -1).copy()
        spreads[spreads == 0] = np.nan  # on a bound
        if self._effort is not None:
            table["effort"] = self._effort
        elif self.settings.m is None:
            values[1] = spreads[1] = np.nan
        for name, value, sd in zip("zf", values, spreads, strict=True):
            table[name], table[f"{name}_sd"] = value, sd
            table[f"{name}_low"] = (value - Z_95 * sd).clip(0)
            table[f"{name}_high"] = value + Z_95 * sd
        return table

    def _reference(self, best: _Candidate, summary: pd.DataFrame) -> pd.DataFrame:
        own = self.settings
        m = own.m if self._effort is None else float(best.estimate.x[1])
        rows = []
        if m is not None and m > _LEAST_RATE:
            f01 = equations.f01(linf=own.linf, k=own.k, m=m, lc=self._lc, b=own.b, t0=own.t0)
            rows = [(m, summary["f"].iloc[-1], f01)]
        return pd.DataFrame(rows, columns=["m", "f", "f01"], dtype=float)


def _start(times: Floats) -> Floats:
    return np.concatenate([np.full(len(times) + 1, 0.5), times])


def _doubts(best: _Candidate, reference: pd.DataFrame) -> Iterator[str]:
    if bound := best.estimate.convergence.on_bounds:
        yield (
            f"On a bound: {', '.join(bound)}. The mean lengths do not fit the growth and M that "
            "were given, or hold too little contrast."
        )
    if (reference["f01"] >= equations.F_GRID[-2]).any():
        yield "F0.1 is at the end of its grid, and so is only a lower limit."
