"""Fitting selection and F/M to the lengths of each year."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from sms.datalimited import lengths as tables
from sms.datalimited.checks import not_positive
from sms.datalimited.lbspr.fit import QUANTITIES, Fit
from sms.datalimited.lbspr.forms import Ages, Groups, Settings
from sms.datalimited.small_fit import Numbers, SmallModel
from sms.faults import announce, refuse
from sms.inference.curvature import positive_interval
from sms.inference.optimise import Convergence
from sms.inference.problem import Floats
from sms.io.settings import conform

# The logarithms of SL50/L∞, (SL95 - SL50)/L∞ and F/M.
_LOWER, _UPPER = np.log([1e-3, 1e-4, 1e-4]), np.log([0.999, 2.0, 100.0])
# Every year is fitted as if of this many fish, so that raised numbers converge like samples.
_FISH = 1000.0


class Model:
    """Numbers at length, as from `read_lengths`, with the biology of the stock."""

    def __init__(self, lengths: pd.DataFrame, settings: Settings) -> None:
        self.settings = settings = conform(settings, Settings, "settings")
        refuse(_faults(settings))
        lengths = tables.length_table(lengths)
        self._inputs = {"lengths": tables.as_input(lengths)}
        width = tables.class_width(lengths)
        lengths, self._notices = tables.sampled_years(lengths)
        self._notices += tables.question_linf(lengths, settings.linf)
        self._lengths = _on_model_classes(lengths, width, settings)
        form = Groups if settings.form == "groups" else Ages
        self._form = form(self._lengths.index.to_numpy(), width, settings)

    def spr(self, sl50: float, sl95: float, f_over_m: float) -> float:
        """The SPR at a given selection and F/M, on the classes of the table."""
        return float(self._form.spr(np.array([sl50, sl95, f_over_m])))

    def fit(self) -> Fit:
        """Fit each year by itself."""
        rows, verdicts = zip(*map(self._fit_year, self._lengths.columns.to_numpy()), strict=True)
        summary = pd.DataFrame(rows)
        for name in QUANTITIES:
            ends = positive_interval(summary[name].to_numpy(), summary[f"{name}_sd"].to_numpy())
            summary[f"{name}_low"] = ends.low
            summary[f"{name}_high"] = ends.high.clip(None, 1 if name == "spr" else np.inf)
            usable = summary[name].where(summary["converged"]).to_numpy()
            summary[f"{name}_smooth"] = smooth(summary["year"].to_numpy(), usable)
        fitted = self._form.shares(summary[list(QUANTITIES[:3])].to_numpy())
        shares = (self._lengths / self._lengths.sum()).melt(
            value_name="observed", ignore_index=False
        )
        shares = shares.reset_index().astype({"year": int}).assign(fitted=fitted.ravel())
        parameters = [
            {"name": f"{name}[{row['year']}]", "value": row[name], "sd": row[f"{name}_sd"]}
            for row in rows
            for name in QUANTITIES[:3]
        ]
        doubts = [f"{row['year']} is doubtful: {row['flag']}." for row in rows if row["flag"]]
        worst = max(verdicts, key=lambda one: (not one.converged, one.max_gradient))
        return Fit(
            inputs=self._inputs,
            settings=self.settings,
            notices=announce([*self._notices, *doubts]),
            objective=float(summary["objective"].sum()),
            convergence=replace(worst, on_bounds=sum((one.on_bounds for one in verdicts), ())),
            parameters=pd.DataFrame(parameters),
            summary=summary,
            shares=shares[["year", "length", "observed", "fitted"]],
        )

    def _fit_year(self, year: int) -> tuple[dict[str, object], Convergence]:
        numbers, linf = self._lengths[year], self.settings.linf
        total = numbers.sum()
        observed = numbers.to_numpy() / total

        def natural(logs: Numbers) -> Numbers:
            return np.asarray(np.exp(logs) @ np.array([[linf, linf, 0], [0, linf, 0], [0, 0, 1]]))

        def reported(logs: Numbers) -> Numbers:
            return np.concatenate([natural(logs), self._form.spr(natural(logs))[..., None]], -1)

        names = [f"{name}[{year}]" for name in QUANTITIES[:3]]
        model = SmallModel(
            lambda logs: _FISH * self._form.misfit(natural(logs), observed), names, _LOWER, _UPPER
        )
        mode = min(numbers.index[int(numbers.argmax())] / linf, 0.9)
        found = model.fit(np.log([mode, 0.2 * mode, 0.5]), reported)
        values, sd = reported(found.x), found.derived_sd * np.sqrt(_FISH / total)
        sd[:3][np.isnan(found.sd)] = np.nan
        if np.isnan(found.sd[2]):
            sd[3] = np.nan
        row: dict[str, object] = {"year": year, "number": total}
        row |= dict(zip(QUANTITIES, values, strict=True))
        row |= {f"{name}_sd": value for name, value in zip(QUANTITIES, sd, strict=True)}
        row |= {"objective": found.value * total / _FISH, "converged": found.convergence.converged}
        row["flag"] = "; ".join(_flags(values, linf, found.convergence))
        return row, found.convergence


def smooth(years: Floats, values: Floats) -> Floats:
    """The Kalman smoother of a random walk, which steps over missing values and years.

    The variances are 1 for an observation, 0.1 for a year's step and 100 for the first state.
    """
    seen = np.isfinite(values)
    if not seen.any():
        return values
    steps = np.diff(np.eye(len(years)), axis=0)
    precision = np.diag(seen * 1.0) + steps.T @ (steps / (0.1 * np.diff(years)[:, None]))
    precision[0, 0] += 1 / 100
    return np.asarray(np.linalg.solve(precision, np.where(seen, values, 0.0)), float)


def _faults(settings: Settings) -> Iterator[str]:
    yield from not_positive(settings, "linf", "lmat", "lmat95", "mk", "fecundity")
    yield from tables.below_linf("L50 of maturity", settings.lmat, settings.linf)
    if settings.lmat95 <= settings.lmat:
        yield f"L95 of maturity is {settings.lmat95:g}. Give a length above L50, {settings.lmat:g}."
    elif settings.lmat95 > 2 * settings.linf > 2 * settings.lmat:
        yield from tables.below_linf("L95 of maturity", settings.lmat95, settings.linf)
    if not 0 < settings.cv < 0.5:
        yield f"cv is {settings.cv:g}. Give a fraction between 0 and 0.5, such as 0.1."


def _on_model_classes(lengths: pd.DataFrame, width: float, settings: Settings) -> pd.DataFrame:
    """The table from length 0 to the form's last class, which takes any larger fish."""
    first = lengths.index[0]
    below = int(max(first / width - 0.5 + 1e-9, 0))
    if settings.form == "groups":
        last = max(len(lengths) - 1, int(np.ceil((settings.linf - first) / width - 0.5 - 1e-9)))
    else:
        last = max(int(np.floor((1.25 * settings.linf - first) / width + 1e-9)), 0)
    places = np.arange(-below, last + 1)
    pooled = lengths.groupby(np.arange(len(lengths)).clip(None, last)).sum()
    midpoints = pd.Index((first + width * places).round(9), name="length")
    return pooled.reindex(places, fill_value=0.0).set_axis(midpoints)


def _flags(values: Floats, linf: float, convergence: Convergence) -> Iterator[str]:
    if not convergence.converged:
        yield "NOT CONVERGED"
    if convergence.hessian != "positive definite":
        yield "the Hessian is not positive definite"
    if convergence.on_bounds:
        yield "a parameter is on a bound"
    if values[0] > 0.85 * linf:
        yield "SL50 is above 0.85 L∞"
    if values[2] > 5:
        yield "F/M is above 5"
