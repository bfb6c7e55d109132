"""The target Fs that give most value in all, and those at which no fishery can gain alone."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize

from sms.inference.problem import Floats

# From target Fs over (option, searched stock) to a result for each option, or option and stock.
Response = Callable[[Floats], Floats]
SETTLED = 1e-3  # in F
SCAN, SWEEPS = 9, 30
STEP = 1e-5


class Found(NamedTuple):
    f: Floats
    settled: bool


def optimum(value: Response, start: Floats, bounds: Floats) -> Found:
    """Maximise a value within bounds over (stock, 2). Each slope is one batch of options."""
    scale = abs(float(value(start[None])[0])) or 1.0

    def loss(f: Floats) -> tuple[float, Floats]:
        losses = -value(np.vstack([f, f + STEP * np.eye(len(f))])) / scale
        return float(losses[0]), (losses[1:] - losses[0]) / STEP

    limits = optimize.Bounds(*bounds.T)
    found = optimize.minimize(
        loss,
        start,
        jac=True,
        method="L-BFGS-B",
        bounds=limits,
        options={"ftol": 1e-7, "gtol": 1e-4, "maxfun": 150},
    )
    # A kink, as of a hockey stick, can stop the line search at the top, so test the point itself.
    steps = (
        10 * SETTLED * np.vstack([np.zeros(len(start)), np.eye(len(start)), -np.eye(len(start))])
    )
    around = value((found.x + steps).clip(*bounds.T))
    return Found(found.x, bool(around.max() - around[0] <= 1e-4 * scale))


def nash(landings: Response, start: Floats, bounds: Floats) -> Found:
    """Let each stock's F maximise its own landings in turn, until none moves."""
    f, reach = start.copy(), np.full(len(start), np.inf)
    for _ in range(SWEEPS):
        before, looked_everywhere = f.copy(), np.isinf(reach).all()
        for k in range(len(f)):
            f[k] = _best_response(landings, f, k, bounds[k], reach[k])
        moved = np.abs(f - before)
        if moved.max() < SETTLED and looked_everywhere:
            return Found(f, True)
        # Later sweeps look nearby, which is quicker. The last looks everywhere again.
        reach = 2 * moved + SETTLED if moved.max() >= SETTLED else reach + np.inf
    return Found(f, False)


def _best_response(landings: Response, f: Floats, k: int, bounds: Floats, reach: float) -> float:
    """Scan around the present F, then ever more finely around the best point of each scan."""
    best = f[k]
    while True:
        low, high = max(best - reach, bounds[0]), min(best + reach, bounds[1])
        levels, options = np.linspace(low, high, SCAN), np.tile(f, (SCAN, 1))
        options[:, k] = levels
        at = int(landings(options)[:, k].argmax())
        best = float(levels[at])
        if best in (low, high) and best not in bounds:
            return best  # the next sweep goes on from here, with a longer reach
        if (reach := levels[1] - levels[0]) <= SETTLED / 2:
            return best
