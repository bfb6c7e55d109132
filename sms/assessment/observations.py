"""Catches, surveys and shares of the landings: their predictions and their density."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import casadi as ca
import numpy as np
import pandas as pd

from sms.assessment.dynamics import LANDING, SPAWNING, Form, Year, log_sums
from sms.assessment.inputs.config import NONE
from sms.assessment.inputs.fleet import Fleet, Kind
from sms.assessment.layout import Inputs, Layout
from sms.assessment.parameters import Ints, observed_columns
from sms.inference.laplace import ABSENT, SX, Row, Term, normal
from sms.inference.problem import Flags

SSB, CATCH, BIOMASS, NUMBERS, MEAN_F = 0, 1, 5, 6, 10
_INDEX_BIOLOGY = {SSB: SPAWNING, CATCH: ("catch_weight",), BIOMASS: ("stock_weight",)}


@dataclass(frozen=True)
class View:
    """What a fleet sees of the population, and how its errors are correlated."""

    kind: Kind
    columns: tuple[int, ...]  # positions among the ages
    coverage: tuple[float, ...]
    time: float
    plus_group: bool  # for shares: whether the oldest age counts
    detail: int  # what an index measures, or the position of the season of shares by substock
    correlation: str


def _at_age(x: Row, form: Form, view: View) -> SX:
    year, ones = Year(x, form), ca.SX.ones(form.ages * form.stocks)
    covered = [(s, k) for s, k in enumerate(view.coverage) if k]
    spans = [range(a, a + 1) for a in view.columns]
    if view.plus_group:
        spans[-1] = range(view.columns[-1], form.ages)
    groups = [[(s * form.ages + a, k) for s, k in covered for a in span] for span in spans]
    if view.kind == "catch":
        return log_sums(x, ca.vec(year.log_n), ca.vec(year.caught), groups) - x.get("log_scale", 0)
    alive = ca.vec(year.log_survivors(view.time))
    if "log_power" not in x:
        return x["log_q"] + log_sums(x, alive, ones, groups)
    # The power acts on each substock before they are added.
    groups = [[(s * form.ages + a, 1.0) for a in span] for s, _ in covered for span in spans]
    powered = log_sums(x, alive, ones, groups) * ca.repmat(ca.exp(x["log_power"]), len(covered))
    count = len(spans)
    groups = [[(i * count + a, k) for i, (_, k) in enumerate(covered)] for a in range(count)]
    return x["log_q"] + log_sums(x, powered, ones, groups)


def _index(x: Row, form: Form, view: View) -> SX:
    year = Year(x, form)
    measures: dict[int, Callable[[], SX]] = {
        SSB: lambda: year.ssb,
        CATCH: lambda: year.catch_weight,
        BIOMASS: lambda: year.biomass,
        NUMBERS: lambda: ca.sum1(ca.exp(year.log_survivors(view.time))),
        MEAN_F: lambda: year.mean_over_ages(year.f) / sum(view.coverage),
    }
    return x["log_q"] + ca.log(x.through(ca.dot(measures[view.detail]().T, ca.SX(view.coverage))))


def _shares(x: Row, form: Form, view: View) -> SX:
    year = Year(x, form)
    value = year.n * year.landed_per_catch
    ages = form.ages - (form.plus_group and not view.plus_group)
    landed = [
        ca.sum1((value * caught)[:ages, :]).T * ca.SX(view.coverage)
        for caught in year.caught_by_season
    ]
    if view.kind == "substock_shares":
        parts = landed[view.detail]
    else:
        parts = ca.vertcat(*(ca.sum1(w) for w, on in zip(landed, form.fishing, strict=True) if on))
    logs: SX = ca.log(x.through(parts))
    return logs[:-1] - logs[-1]


def _mean(x: Row, form: Form, view: View) -> SX:
    if view.kind in ("catch", "survey"):
        return _at_age(x, form, view)
    return _index(x, form, view) if view.kind == "index" else _shares(x, form, view)


def _log_sd(x: Row, mean: SX) -> SX:
    log_sd = x["log_sd"] + x["weighting"] + x.get("log_extra", 0)
    if "log_link" not in x:
        return log_sd
    variance = ca.log1p(ca.exp(x["log_sd"] + ca.expm1(x["log_link"]) * mean))
    return x["tied"] * 0.5 * ca.log(variance) + (1 - x["tied"]) * log_sd


def _correlation(x: Row, view: View) -> SX:
    size = len(view.columns)
    if view.correlation == "AR":
        places = ca.repmat(ca.cumsum(ca.vertcat(0, _distances(x, view))), 1, size)
        return 2 ** -ca.fabs(places - places.T)
    lower: SX = ca.densify(ca.SX.eye(size))
    if view.correlation == "US":
        for k, (i, j) in enumerate(zip(*np.tril_indices(size, -1), strict=True)):
            lower[i, j] = x["unstructured"][k]
    lower /= ca.repmat(ca.sqrt(ca.sum2(lower**2)), 1, size)
    return ca.mtimes(lower, lower.T)


def _distances(x: Row, view: View) -> SX:
    """From each observed age to the next."""
    steps: SX = ca.exp(x["log_distance"])
    ends = np.array(view.columns) - view.columns[0]
    return ca.vertcat(*(ca.sum1(steps[int(a) : int(b)]) for a, b in pairwise(ends)))


def _whiten(x: Row, view: View, errors: SX) -> tuple[SX, SX]:
    """Each error given the used ones before it, and the log of its conditional sd."""
    used = x["used"]
    if view.correlation == "ID":
        return errors, 0.0
    if view.correlation == "US":
        masked = _correlation(x, view) * ca.mtimes(used, used.T) + ca.diag(1 - used)
        root = ca.chol(masked).T
        return ca.solve(root, errors * used), ca.log(ca.diag(root))
    # A Markov chain along the ages, which passes over those that are not used.
    means, variances = [ca.SX(0)], [ca.SX(1)]
    for k, rho in enumerate(ca.vertsplit(ca.exp(-np.log(2) * _distances(x, view)))):
        means.append(rho * (used[k] * errors[k] + (1 - used[k]) * means[k]))
        variances.append(1 + rho**2 * ((1 - used[k]) * variances[k] - 1))
    variance = ca.vertcat(*variances)
    return (errors - ca.vertcat(*means)) / ca.sqrt(variance), 0.5 * ca.log(variance)


def density(x: Row, form: Form, view: View) -> SX:
    mean = x.through(_mean(x, form, view))
    log_sd = _log_sd(x, mean)
    observed = x["observed"] + x.get("missing", 0)
    white, log_shrinkage = _whiten(x, view, (observed - mean) * ca.exp(-log_sd))
    return ca.dot(x["used"], normal(white, 0.0) + log_sd + log_shrinkage)


def prediction(x: Row, form: Form, view: View) -> SX:
    """The means, the log standard deviations, and the correlation matrix."""
    mean = _mean(x, form, view)
    return ca.vertcat(mean, _log_sd(x, mean), ca.vec(_correlation(x, view)))


@dataclass(frozen=True)
class Series:
    """A fleet's term. `seen` marks the observed cells, over (its rows, its columns)."""

    fleet: Fleet
    term: Term
    years: Ints
    labels: Ints  # ages, seasons or substocks
    seen: Flags


def series_of(layout: Layout, row: int) -> Series:
    """The term of the fleet in that row of ``model.cfg``."""
    stock, config = layout.stock, layout.stock.config
    fleet, columns = stock._used_fleets[row], observed_columns(stock, row)
    own = columns - fleet.columns(stock.ages[0])[0]
    logs = np.log(fleet.values.to_numpy())
    observed = (logs - logs[:, -1:] if fleet.is_shares else logs)[:, own]
    years = fleet.values.index.to_numpy()
    seen, latent = ~np.isnan(observed), layout.states["missing"][years - stock.years[0], row]
    used = seen | (latent[:, columns] != ABSENT)

    measure = int(config["keyBiomassTreat"][row])
    biology = _INDEX_BIOLOGY.get(measure, ()) if fleet.kind == "index" else ()
    inputs = layout.year(years - stock.years[0], LANDING if fleet.is_shares else biology)
    inputs.data |= {"observed": np.nan_to_num(observed), "used": used}
    if (used != seen).any():
        inputs.states["missing"] = latent[:, columns]
    for name, numbers in _cell_parameters(layout, row, inputs).items():
        if name in ("log_q", "log_sd") or (numbers != ABSENT).any():
            inputs.parameters[name] = np.where(used, numbers, ABSENT)
    correlation = str(config["obsCorStruct"][row]) if len(columns) > 1 else "ID"
    if correlation == "AR":
        keys = config["keyCorObs"][row, columns[0] : columns[-1]]
        inputs.parameters["log_distance"] = layout.parameters("transfIRARdist", keys)[:1]
    elif correlation == "US":
        keys = layout.parameters.unstructured[row]
        inputs.parameters["unstructured"] = layout.parameters("sigmaObsParUS", keys)[:1]
    plus_group = config["maxAgePlusGroup"][row]
    view = View(
        kind=fleet.kind,
        columns=tuple(columns.tolist()),
        coverage=fleet.coverage,
        time=fleet.time,
        plus_group=stock.settings.landings_plus_group if fleet.is_shares else bool(plus_group),
        detail=measure if fleet.kind == "index" else fleet.season - 1,
        correlation=correlation,
    )
    rows = used.any(axis=1)
    term = inputs.term(density, layout.form, view).select(rows)
    return Series(fleet, term, years[rows], fleet.values.columns.to_numpy()[own], seen[rows])


def _cell_parameters(layout: Layout, row: int, inputs: Inputs) -> dict[str, Ints]:
    """The parameters of each cell. The data that choose among them are added to `inputs`."""
    stock, config = layout.stock, layout.stock.config
    fleet, columns = stock._used_fleets[row], observed_columns(stock, row)
    years = fleet.values.index
    weights, extra = (
        np.full((len(years), len(columns)), np.nan),
        np.full((len(years), len(stock.ages)), NONE),
    )
    if fleet.weights is not None:
        given = fleet.weights.where(fleet.values.notna())
        weights = given.loc[years, columns + stock.ages[0]].to_numpy()
    for number, year, age, key in config["keyXtraSd"].tolist():
        if number == row + 1 and year in years:
            extra[year - years[0], age - stock.ages[0]] = key
    # A weight takes precedence over an extra sd, and both over a tie to the prediction.
    weighted, is_variance = ~np.isnan(weights), bool(config["fixVarToWeight"][row])
    extra = np.where(weighted, NONE, extra[:, columns])
    link = np.where(weighted | (extra != NONE), NONE, config["predVarObsLink"][row, columns])
    inputs.data["weighting"] = np.nan_to_num(np.log(weights)) * (0.5 if is_variance else -0.5)
    inputs.data["tied"] = link != NONE
    log_sd = np.where(weighted & is_variance, NONE, config["keyVarObs"][row, columns])
    keys = {
        "log_sd": ("logSdLogObs", log_sd),
        "log_extra": ("logXtraSd", extra),
        "log_link": ("predVarObs", link),
    }
    if fleet.kind == "catch":
        scale = np.full((len(years), len(stock.ages)), NONE)
        scaled = years.get_indexer(pd.Index(config["keyScaledYears"]))
        scale[scaled[scaled >= 0]] = config["keyParScaledYA"][scaled >= 0]
        keys["log_scale"] = "logScale", scale[:, columns]
    elif not fleet.is_shares:
        keys["log_q"] = "logFpar", config["keyLogFpar"][row, columns]
        keys["log_power"] = "logQpow", config["keyQpow"][row, columns]
    return {name: layout.parameters(block, own)[0] for name, (block, own) in keys.items()}
