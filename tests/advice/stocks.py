"""A made-up annual assessment for the tests of reference points."""

import numpy as np
import pandas as pd

M, SELECTION = np.array([0.6, 0.3, 0.2, 0.2]), np.array([0.2, 0.8, 1.2, 1.2])
WEIGHT, MATURITY = np.array([0.2, 1.0, 2.5, 5.0]), np.array([0.0, 0.3, 0.9, 1.0])
LANDED = np.array([0.1, 0.7, 1.0, 1.0])


def stock_table(first_age=1, sigma=0.4, curve=lambda s: 3 * min(s, 9000), **columns):
    """Thirty years of four ages, fished ever harder. Mean F is that of the middle two ages."""
    rng, n, rows, spawned = np.random.default_rng(3), np.array([3e4, 1.5e4, 8e3, 8e3]), [], []
    for year in range(1991, 2021):
        spawned.append(n @ (WEIGHT * MATURITY))
        if len(spawned) > first_age:
            n[0] = curve(spawned[-1 - first_age]) * np.exp(sigma * rng.standard_normal())
        f = SELECTION * (0.2 + 0.035 * (year - 1991))
        table = {"year": year, "age": first_age + np.arange(4), "n": n, "f": f, "m": M}
        table |= {"maturity": MATURITY, "stock_weight": WEIGHT, "catch_weight": 1.1 * WEIGHT}
        table |= {"landings_weight": 1.2 * WEIGHT, "catch_n": 100.0, "landings_n": 100 * LANDED}
        rows.append(pd.DataFrame(table | columns))
        left = n * np.exp(-f - M)
        n = np.array([3e4, left[0], left[1], left[2] + left[3]])
    return pd.concat(rows, ignore_index=True)
