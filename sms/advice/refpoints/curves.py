"""Reads points from curves against target F. A point beyond the grid is NaN."""

import numpy as np
import pandas as pd

from sms.inference.problem import Floats

SPAN = 0.2
FINE = 1000
RANGE = 0.95


def smooth(x: Floats, y: Floats, at: Floats) -> Floats:
    """Local quadratic regression with tricube weights, over the nearest fifth of the points."""
    offset = x - at[:, None]
    reach = np.sort(np.abs(offset), axis=1)[:, int(SPAN * len(x)) - 1, None]
    offset /= reach
    weight = (1.0 - np.abs(offset) ** 3).clip(min=0.0) ** 3
    powers = offset[:, None] ** np.arange(3)[:, None]
    weighted = powers * weight[:, None]
    return np.linalg.solve(weighted @ powers.swapaxes(1, 2), weighted @ y[:, None])[:, 0, 0]


def f_at_risk(curves: pd.DataFrame, level: float) -> float:
    """Where the risk passes a level, between the last grid point below it and the next."""
    f, risk = curves["f"].to_numpy(), curves["p_below_blim"].to_numpy()
    below = np.flatnonzero(risk < level)
    if not len(below) or below[-1] == len(f) - 1:
        return np.nan
    pair = slice(below[-1], below[-1] + 2)
    return float(np.interp(level, risk[pair], f[pair]))


def yield_points(curves: pd.DataFrame) -> dict[str, float]:
    """F_MSY with its range, MSY, B_MSY and B₀, from the medians of a run that starts at F = 0."""
    f, landings, ssb = (curves[name].to_numpy() for name in ("f", "landings_p50", "ssb_p50"))
    fine = np.linspace(f[0], f[-1], FINE)
    smoothed = smooth(f, landings, fine)
    peak, high = int(smoothed.argmax()), np.flatnonzero(smoothed >= RANGE * landings.max())
    points = dict.fromkeys(("fmsy", "fmsy_lower", "fmsy_upper", "msy", "bmsy"), np.nan)
    # Smoothing can bend the end of a curve that is still rising, so the medians must agree.
    if 0 < peak < FINE - 1 and 0 < landings.argmax() < len(f) - 1:
        points |= {"fmsy": fine[peak], "msy": smoothed[peak]}
        points["bmsy"] = smooth(f, ssb, fine[[peak]])[0]
        if len(high):
            points["fmsy_lower"] = fine[high[0]]
            points["fmsy_upper"] = fine[high[-1]] if high[-1] < FINE - 1 else np.nan
    return points | {"b0": ssb[0]}
