"""The model, one row at a time. States and parameters are logarithms.

``row["stock"]`` has m, K, n and σ_B, and ``row["b"]`` and ``row["f"]`` have consecutive grid times.
"""

import math

import casadi as ca

from sms.datalimited.spict.data import STEPS
from sms.inference.laplace import SX, Row, normal

STEP = 1 / STEPS
_LOG_ROOT_STEP = math.log(STEP) / 2
STOCK = ("m", "K", "n", "sdb")
POINTS = ("r", "rc", "rold", "Bmsyd", "Fmsyd", "MSYd", "Bmsys", "Fmsys", "MSYs")
POINTS_IN_USE = ("Bmsy", "Fmsy", "MSY")
STATES = ("b", "f", "b_bmsy", "f_fmsy")


def growth(log_b: SX, stock: SX) -> SX:
    """Surplus production for each unit of biomass, in a form that stays exact as n nears 1."""
    log_m, log_k, log_n = stock[0], stock[1], stock[2]
    bend = ca.expm1(log_n)
    rate = ca.exp(log_m - log_k + log_n + log_n / bend)
    return -rate * ca.expm1(bend * (log_b - log_k)) / bend


def expected_biomass(log_b: SX, log_f: SX, stock: SX) -> SX:
    """The mean of ln B one step later."""
    return log_b + STEP * (growth(log_b, stock) - ca.exp(log_f) - ca.exp(2 * stock[3]) / 2)


def reference_points(stock: SX, stochastic: bool) -> dict[str, SX]:
    """Each of `POINTS` and `POINTS_IN_USE`. The ending d is deterministic and s stochastic."""
    m, k, n, sd = (ca.exp(stock[i]) for i in range(4))
    b = k * n ** (1 / (1 - n))
    f = m / b
    noisy = (
        b * (1 - sd**2 * (1 + f * (n - 2) / 2) / (f * (2 - f) ** 2)),
        f - sd**2 * (n - 1) * (1 - f) / (2 - f) ** 2,
        m * (1 - sd**2 * n / 2 / (1 - (1 - f) ** 2)),
    )
    values = (n * f, 2 * f, n * f / ca.fabs(n - 1), b, f, m, *noisy)
    used = noisy if stochastic else (b, f, m)
    return dict(zip((*POINTS, *POINTS_IN_USE), (*values, *used), strict=True))


def long_run_biomass(f: float, f_msy: float, k: float, n: float, sd: float) -> float:
    """The mean biomass to which a constant F leads."""
    margin = n * f_msy - (n - 1) * f
    if not f_msy > 0:
        return math.nan
    if margin <= 0:
        return 0.0
    return max(0.0, k * math.pow(margin / (n * f_msy), 1 / (n - 1)) * (1 - sd**2 * n / 2 / margin))


def process(row: Row) -> SX:
    """One step of both states."""
    b, f, stock = row["b"], row["f"], row["stock"]
    surprise = b[1] - expected_biomass(b[0], f[0], stock)
    return normal(surprise, stock[3] + _LOG_ROOT_STEP) + normal(
        f[1] - f[0], row["sdf"] + _LOG_ROOT_STEP
    )


def predicted(row: Row, kind: str) -> SX:
    """The logarithm of a catch, an effort or an index."""
    if kind == "index":
        return row["q"] + row["b"]
    logs = row["f"] + row["b"] if kind == "catch" else row["f"] - row["q"]
    return ca.log(STEP * row.through(ca.sum1(ca.exp(logs))))


def observed(row: Row, kind: str) -> SX:
    """One observation."""
    return row["used"] * normal(row["observed"] - predicted(row, kind), row["sd"] + row["factor"])


def states(row: Row, stochastic: bool) -> SX:
    """The logarithms of `STATES` at one time."""
    return _relative(row["b"], row["f"], reference_points(row["stock"], stochastic))


def points(row: Row, stochastic: bool) -> SX:
    """`POINTS` and `POINTS_IN_USE`, not as logarithms, since the stochastic can be negative."""
    return ca.vertcat(*reference_points(row["stock"], stochastic).values())


def ratio(row: Row) -> SX:
    """The logarithm of a state or a parameter, perhaps over another parameter."""
    return row["state"] + row["above"] - row["below"]


def prior_of_ratio(row: Row) -> SX:
    """The prior of a `ratio`."""
    return normal(ratio(row) - row["mean"], row["sd"])


def prior_of_point(row: Row, name: str, stochastic: bool) -> SX:
    """The prior of r, or of a state over the reference point of that name."""
    log_point = ca.log(reference_points(row["stock"], stochastic)[name])
    value = log_point if name == "r" else row["state"] - log_point
    return normal(value - row["mean"], row["sd"])


def scenario(row: Row, stochastic: bool) -> SX:
    """The logarithms of a year's catch and its final `STATES`, with F times exp(``row["shift"]``).

    Each step keeps the noise that it has in the given states, so the result is as uncertain.
    """
    b, f, stock = row["b"], row["f"], row["stock"]
    new_b, new_f, catch = b[0], f + row["shift"], 0.0
    for i in range(STEPS):
        catch += STEP * ca.exp(new_b + new_f[i])
        noise = b[i + 1] - expected_biomass(b[i], f[i], stock)
        new_b = expected_biomass(new_b, new_f[i], stock) + noise
    final = _relative(new_b, new_f[STEPS], reference_points(stock, stochastic))
    return ca.vertcat(ca.log(catch), final)


def _relative(log_b: SX, log_f: SX, at: dict[str, SX]) -> SX:
    return ca.vertcat(log_b, log_f, log_b - ca.log(at["Bmsy"]), log_f - ca.log(at["Fmsy"]))
