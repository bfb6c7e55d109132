"""Stock-recruit curves: their values, their fits, and the resampling that averages over them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from sms.advice.noise import Stream, choice, normals
from sms.inference.problem import Floats

# In the order in which they win a tie.
Form = Literal["segmented", "segmented-fixed", "ricker", "beverton-holt"]
FORMS: tuple[Form, ...] = get_args(Form)
TIE = 1e-9  # in the variance of the residuals
GOLDEN = (np.sqrt(5.0) - 1.0) / 2.0


def expected_recruits(form: str, a: Floats | float, b: Floats | float, ssb: Floats) -> Floats:
    """The median recruitment. Besides `FORMS` there is "constant", which is `a`."""
    if form == "constant":
        return a * np.ones_like(ssb)
    if form == "ricker":
        return np.asarray(a * ssb * np.exp(-b * ssb))
    if form == "beverton-holt":
        return a * ssb / (1.0 + b * ssb)
    return np.asarray(a * np.minimum(ssb, b))


def most_recruits(form: str, a: float, b: float) -> float:
    """The highest value of a curve, or its asymptote."""
    return {"constant": a, "ricker": a / (b * np.e), "beverton-holt": a / b}.get(form, a * b)


@dataclass(frozen=True)
class Curves:
    """One fitted curve for each replicate."""

    form: NDArray[np.str_]
    a: Floats
    b: Floats
    sigma: Floats

    def __call__(self, ssb: Floats) -> Floats:
        """The median recruitment from spawning biomass over (..., replicate)."""
        if len(self._groups) == 1:
            return expected_recruits(self.form[0], self.a, self.b, ssb)
        recruits = np.empty((*ssb.shape[:-1], len(self.a)))
        for form, own in self._groups.items():
            spawners = ssb if ssb.shape[-1] == 1 else ssb.take(own, axis=-1)
            recruits[..., own] = expected_recruits(form, self.a[own], self.b[own], spawners)
        return recruits

    @cached_property
    def _groups(self) -> dict[str, NDArray[np.intp]]:
        return {str(form): np.flatnonzero(self.form == form) for form in np.unique(self.form)}

    def autocorrelation(self, ssb: Floats, recruits: Floats) -> Floats:
        """The correlation of consecutive log residuals of a series, under each curve."""
        residuals = np.log(recruits[:, None] / self(ssb[:, None]))
        early, late = (part - part.mean(axis=0) for part in (residuals[:-1], residuals[1:]))
        scale = np.sqrt((early**2).sum(axis=0) * (late**2).sum(axis=0))
        return np.asarray((early * late).sum(axis=0) / np.where(scale > 1e-20, scale, np.inf))


def fit_curve(
    form: Form, ssb: Floats, recruits: Floats, fixed_break: float, shares: Floats | None = None
) -> Curves:
    """Maximum-likelihood fits with log-normal errors, one for each row of `shares`.

    `shares` is over (resample, pair), and its rows sum to 1. The default is the pairs as they are.
    """
    shares = np.full((1, len(ssb)), 1 / len(ssb)) if shares is None else shares
    log_survival = np.log(recruits / ssb)

    def profile(b: Floats) -> tuple[Floats, Floats]:
        """ln a and the variance of the residuals, at one b for each resample."""
        crowding = b[:, None] * ssb
        if form == "beverton-holt":
            crowding = np.log1p(crowding)
        elif form != "ricker":
            crowding = np.log(np.maximum(ssb / b[:, None], 1.0))
        each = log_survival + crowding
        log_a = (shares * each).sum(axis=1)
        return log_a, (shares * (each - log_a[:, None]) ** 2).sum(axis=1)

    if form == "ricker":
        b = _ricker_b(ssb, log_survival, shares)
    elif form == "beverton-holt":
        b = _beverton_holt_b(lambda b: profile(b)[1], ssb.mean(), len(shares))
    elif form == "segmented":
        b = _best_break(ssb, recruits, shares)
    else:
        b = np.full(len(shares), fixed_break)
    log_a, variance = profile(b)
    return Curves(np.full(len(b), form), np.exp(log_a), b, np.sqrt(variance))


def resample_curves(
    forms: Sequence[Form],
    ssb: Floats,
    recruits: Floats,
    fixed_break: float,
    replicates: int,
    seed: int,
) -> Curves:
    """For each resample of the pairs, the likeliest of the candidate curves."""
    pairs = len(ssb)
    picked = choice(normals(seed, Stream.RESAMPLING, range(replicates), pairs), pairs)
    shares = np.zeros((replicates, pairs))
    np.add.at(shares, (np.arange(replicates), picked), 1 / pairs)
    fits = [fit_curve(form, ssb, recruits, fixed_break, shares) for form in FORMS if form in forms]
    variance = np.array([fit.sigma**2 for fit in fits])
    best = (variance <= variance.min(axis=0) + TIE).argmax(axis=0), np.arange(replicates)
    names = ("form", "a", "b", "sigma")
    return Curves(**{name: np.array([getattr(fit, name) for fit in fits])[best] for name in names})


def _ricker_b(ssb: Floats, log_survival: Floats, shares: Floats) -> Floats:
    centred = ssb - (shares * ssb).sum(axis=1, keepdims=True)
    variance = (shares * centred**2).sum(axis=1)
    variance[variance < 1e-20 * ssb.mean() ** 2] = np.inf  # one pair was drawn every time
    return np.asarray(np.maximum(-(shares * centred * log_survival).sum(axis=1) / variance, 0.0))


def _beverton_holt_b(variance: Callable[[Floats], Floats], typical: float, count: int) -> Floats:
    """A scan and then a golden-section search in b S / (1 + b S), which runs from 0 to 1."""

    def b_of(bend: Floats) -> Floats:
        return bend / (1.0 - bend) / typical

    scan = np.linspace(0.0, 1.0 - 1e-9, 21)
    best = np.argmin([variance(b_of(np.array([bend]))) for bend in scan], axis=0)
    low, high = scan[np.maximum(best - 1, 0)], scan[np.minimum(best + 1, len(scan) - 1)]
    inner = low + GOLDEN * (high - low)
    least = variance(b_of(inner))
    for _ in range(30):
        other = low + high - inner
        value = variance(b_of(other))
        inner, worse = np.where(value < least, [other, inner], [inner, other])
        low, high = np.where(worse < inner, [worse, high], [low, worse])
        least = np.minimum(value, least)
    return np.where(variance(np.zeros(count)) <= least, 0.0, b_of(inner))


def _best_break(ssb: Floats, recruits: Floats, shares: Floats) -> Floats:
    """The global optimum. Between two neighbouring S the sum of squares is a parabola in ln b."""
    order = np.argsort(ssb)
    x, y, shares = np.log(ssb[order]), np.log(recruits[order]), shares[:, order]

    def up_to(values: Floats | float) -> Floats:
        return np.asarray(np.cumsum(shares * values, axis=1)[:, :-1])

    def beyond(values: Floats | float) -> Floats:
        return np.asarray(np.cumsum((shares * values)[:, ::-1], axis=1)[:, -2::-1])

    left, right = up_to(1.0), beyond(1.0)
    with np.errstate(invalid="ignore", divide="ignore"):
        slope, level = up_to(y - x) / left, beyond(y) / right
    log_b = np.clip(level - slope, x[:-1], x[1:])
    within = up_to((y - x) ** 2) - left * slope**2 + beyond(y**2) - right * level**2
    squares = np.nan_to_num(within + left * right * (level - slope - log_b) ** 2, nan=np.inf)
    best = log_b[np.arange(len(shares)), squares.argmin(axis=1)]
    return np.asarray(np.exp(np.where(np.isnan(best), x[shares.argmax(axis=1)], best)))
