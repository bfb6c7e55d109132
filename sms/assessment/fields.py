"""Weights, maturity and M as Gaussian Markov random fields over years and ages."""

from dataclasses import replace

import casadi as ca
import numpy as np
from scipy.special import expit, logit

from sms.assessment.dynamics import logistic
from sms.assessment.inputs.fleet import FIELDS
from sms.assessment.layout import Layout
from sms.assessment.parameters import Ints
from sms.inference.laplace import ABSENT, SX, Row, Term, normal
from sms.inference.problem import Floats

LARGEST_PRECISION = 1000.0  # of the beta distribution of maturity
OFF_BOUNDARY = 1e-6  # how far proportions are drawn towards a half
_STIRLING = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360)


def log_gamma(x: SX) -> SX:
    """Stirling's series at x + 8. CasADi has no log Γ to differentiate."""
    product, y = x, x + 8
    for shift in range(1, 8):
        product = product * (x + shift)
    series, square = 0, 1 / y**2
    for coefficient in reversed(_STIRLING):
        series = series * square + coefficient
    return (y - 0.5) * ca.log(y) - y + 0.5 * np.log(2 * np.pi) + series / y - ca.log(product)


def natural(name: str, states: Floats) -> Floats:
    """A field's states as weights, proportions or rates."""
    return np.asarray(expit(states) if name == "maturity" else np.exp(states))


def transformed(name: str, values: Floats) -> Floats:
    """Roughly the reverse, for starting values."""
    return np.asarray(logit(values.clip(0.01, 0.99)) if name == "maturity" else np.log(values))


def _cells(x: Row) -> SX:
    return 0.5 * ca.sumsqr(x["now"] - x["mean"]) * ca.exp(-2 * x["log_sd"])


def _neighbours(x: Row) -> SX:
    now, later = x["now"] - x["mean"], x["next"] - x["mean"]
    gaps = [later - now, later[1:] - now[:-1], later[-1] - now[-1]]
    weights = ca.vertsplit(ca.exp(x["log_phi"] - 2 * x["log_sd"]))
    return 0.5 * sum(w * ca.sumsqr(gap) for w, gap in zip(weights, gaps, strict=False))


def _lognormal(x: Row) -> SX:
    return ca.dot(x["seen"], normal(x["value"] - x["now"], x["noise"]))


def _beta(x: Row) -> SX:
    precision = LARGEST_PRECISION * logistic(x["noise"])
    a, b = precision * logistic(x["now"]), precision * logistic(-x["now"])
    kernel = (a - 1) * ca.log(x["value"]) + (b - 1) * ca.log1p(-x["value"])
    return ca.dot(x["seen"], log_gamma(a) + log_gamma(b) - log_gamma(precision) - kernel)


def field_terms(layout: Layout, name: str) -> tuple[list[Term], tuple[float, list[Term]]]:
    """The prior, as a quadratic form, and the observations; and the prior's normaliser."""
    field, config, ages = FIELDS[name], layout.stock.config, layout.form.ages
    states, values = layout.states[name], layout.tables[name]

    def each_year(numbers: Ints, years: int) -> Ints:
        return np.tile(numbers.reshape(layout.stocks, -1), (years, 1))

    blocks = {
        "mean": layout.parameters(field.mean, config[field.mean_key]),
        "log_sd": layout.parameters(field.log_sd),
    }
    phi = layout.parameters(field.phi, np.arange(1 + int(config[field.model])))
    rows, years = states.reshape(-1, ages), len(states)
    prior = [
        Term(_cells, {"now": rows}, {k: each_year(v, years) for k, v in blocks.items()}),
        Term(
            _neighbours,
            {"now": rows[: -layout.stocks], "next": rows[layout.stocks :]},
            {k: each_year(v, years - 1) for k, v in (blocks | {"log_phi": phi}).items()},
        ),
    ]
    seen = ~np.isnan(values.reshape(-1, ages))
    filled = np.where(seen, values.reshape(-1, ages), 0.5)
    is_share = name == "maturity"
    observations = Term(
        _beta if is_share else _lognormal,
        {"now": rows},
        {"noise": each_year(layout.parameters(field.observation, config[field.sd_key]), years)},
        {
            "value": 0.5 + (1 - OFF_BOUNDARY) * (filled - 0.5) if is_share else np.log(filled),
            "seen": seen,
        },
    ).select(np.flatnonzero(seen.any(axis=1)))

    # The constant does not depend on the means, and substocks that share the rest share it.
    copies = layout.stocks if len({*blocks["log_sd"]}) == len({*phi[:, 0]}) == 1 else 1
    centred = [
        replace(term, parameters={**term.parameters, "mean": np.full((1, ages), ABSENT)})
        for term in prior
    ]
    normaliser = [term.select(np.arange(0, term.rows, copies)) for term in centred]
    return [*prior, observations], (copies, normaliser)
