"""How numbers and fishing mortality change from year to year.

Each process returns its standardised innovations and the logs of their standard deviations.
"""

from collections.abc import Callable, Hashable

import casadi as ca
import numpy as np

from sms.assessment.dynamics import Form, Year, logistic
from sms.assessment.inputs.fleet import SPAWNING
from sms.assessment.layout import Inputs, Layout
from sms.inference.laplace import SX, Row, Term, normal

Process = Callable[..., tuple[SX, SX]]

RANDOM_WALK, RICKER, BEVERTON_HOLT, BY_PERIOD = range(4)
INDEPENDENT, EQUAL, AUTOREGRESSIVE = range(3)
FIRST_YEAR_SD = 0.01  # how closely log N keeps to the equilibrium


def density(x: Row, process: Process, *options: Hashable) -> SX:
    white, log_sd = process(x, *options)
    return ca.sum1(ca.vec(normal(white, 0.0) + log_sd))


def innovations(x: Row, process: Process, *options: Hashable) -> SX:
    return ca.vec(process(x, *options)[0])


def _scaled(deviation: SX, log_sd: SX) -> tuple[SX, SX]:
    return ca.vec(deviation) * ca.exp(-log_sd), log_sd


def survival(x: Row, form: Form) -> tuple[SX, SX]:
    left = Year(x, form).log_survivors()
    expected = left[:-1, :]
    if form.plus_group:
        expected[-1, :] = ca.log(ca.exp(left[-2, :]) + ca.exp(left[-1, :]))
    return _scaled(x["next"] - ca.vec(expected), x["log_sd"])


def recruitment(x: Row, form: Form, code: int) -> tuple[SX, SX]:
    if code in (RANDOM_WALK, BY_PERIOD):
        return _scaled(x["next"] - x["expected"], x["log_sd"])
    ssb = Year(x, form).ssb.T
    crowding = ca.exp(x["crowding"]) * ssb
    expected = x["slope"] + ca.log(ssb) - (crowding if code == RICKER else ca.log1p(crowding))
    return _scaled(x["next"] - expected, x["log_sd"])


def fishing(x: Row, correlation: int) -> tuple[SX, SX]:
    """Each state's step given those of the states before it."""
    steps = ca.vertsplit((x["next"] - x["now"]) * ca.exp(-x["log_sd"]))
    white = [steps[0]]
    variances: list[SX] = [1.0]
    rho = ca.tanh(x["rho"]) if correlation != INDEPENDENT else 0
    for k in range(1, len(steps)):
        if correlation == EQUAL:
            weight = rho / (1 + (k - 1) * rho)
            mean, variance = weight * sum(steps[:k]), 1 - k * rho * weight
        else:
            mean, variance = rho * steps[k - 1], 1 - rho**2
        white.append((steps[k] - mean) / ca.sqrt(variance))
        variances.append(variance)
    return ca.vertcat(*white), x["log_sd"] + 0.5 * ca.log(ca.vertcat(*variances))


def level(x: Row) -> tuple[SX, SX]:
    """The stationary AR(1) series by which a substock's log F lies above the first's."""
    rho = logistic(2 * x["rho"])
    expected = x["mean"] + (1 - x["first"]) * rho * (x["now"] - x["mean"])
    return _scaled(x["next"] - expected, x["log_sd"] - 0.5 * x["first"] * ca.log1p(-(rho**2)))


def equilibrium(x: Row, form: Form) -> tuple[SX, SX]:
    year = Year(x, form)
    expected = ca.vertcat(x["recruits"].T, year.log_survivors()[:-1, :])
    return _scaled(year.log_n - expected, ca.SX.ones(expected.numel()) * np.log(FIRST_YEAR_SD))


def process_terms(layout: Layout) -> dict[str, Term]:
    """The rows of the first three are the years from the second on."""
    terms = {
        "recruitment": _recruitment(layout),
        "survival": _survival(layout),
        "fishing": _fishing(layout),
    }
    if layout.form.linked:
        terms["level"] = _level(layout)
    if layout.parameters.equilibrium:
        inputs = layout.year(np.array([0]))
        inputs.parameters["recruits"] = layout.parameters("initLogN")[None]
        terms["equilibrium"] = inputs.term(density, equilibrium, layout.form)
    return terms


def _survival(layout: Layout) -> Term:
    inputs = layout.year(np.arange(layout.years - 1))
    inputs.states["next"] = layout.states["n"][1:, :, 1:]
    keys = layout.stock.config["keyVarLogN"][1:]
    inputs.parameters["log_sd"] = layout.parameters("logSdLogN", keys)[None]
    return inputs.term(density, survival, layout.form)


def _recruitment(layout: Layout) -> Term:
    stock, parameters, recruits = layout.stock, layout.parameters, layout.states["n"][:, :, 0]
    code, inputs = int(stock.config["stockRecruitmentModelCode"]), Inputs()
    if code == RANDOM_WALK:
        inputs.states["expected"] = recruits[:-1]
    elif code == BY_PERIOD:
        periods = np.searchsorted(stock.config["constRecBreaks"], stock.years[1:])
        inputs.parameters["expected"] = parameters("rec_pars", periods).T
    else:
        inputs = layout.year((np.arange(1, layout.years) - stock.ages[0]).clip(0), SPAWNING)
        inputs.parameters["slope"] = parameters("rec_pars", 0)[None]
        inputs.parameters["crowding"] = parameters("rec_pars", 1)[None]
    inputs.states["next"] = recruits[1:]
    inputs.parameters["log_sd"] = parameters("logSdLogN", stock.config["keyVarLogN"][0])[None]
    return inputs.term(density, recruitment, layout.form, code)


def f_variance_keys(layout: Layout) -> list[int]:
    """For each F state, the key of the youngest age that uses it."""
    states, keys = layout.form.f_states, layout.stock.config["keyVarF"][0]
    return [int(keys[states.index(state)]) for state in range(max(states) + 1)]


def _fishing(layout: Layout) -> Term:
    """A row for each year and each substock that has a random walk of its own."""
    states, parameters = layout.states["log_f"], layout.parameters
    years, walks, count = states.shape
    inputs = Inputs({"now": states[:-1].reshape(-1, count), "next": states[1:].reshape(-1, count)})
    log_sd = parameters("logSdLogFsta", f_variance_keys(layout))[:walks]
    inputs.parameters["log_sd"] = np.tile(log_sd, (years - 1, 1))
    correlation = int(layout.stock.config["corFlag"]) if count > 1 else INDEPENDENT
    if correlation != INDEPENDENT:
        inputs.parameters["rho"] = np.tile(parameters("itrans_rho")[:walks], years - 1)
    return inputs.term(density, fishing, correlation)


def _level(layout: Layout) -> Term:
    states, parameters = layout.states["level"], layout.parameters
    before = (np.arange(layout.years) - 1).clip(0)
    return Inputs(
        {"now": states[before], "next": states},
        {
            "mean": parameters("shared_lfsMean")[None, 1:],
            "log_sd": parameters("shared_lfsSd")[None, 1:],
            "rho": parameters("shared_lfsRho")[None, 1:],
        },
        {"first": np.arange(layout.years) == 0},
    ).term(density, level)
