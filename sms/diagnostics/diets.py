"""One-step-ahead residuals of diets (Trijoulet et al. 2023, Fisheries Research 257, 106487)."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.special import betainc, ndtri

from sms.model.inputs.options import OTHER_FOOD
from sms.model.inputs.schema import SAMPLE

if TYPE_CHECKING:
    from sms.model import Fit


def diet_residuals(fit: "Fit") -> pd.DataFrame:
    """`Fit.diets` with the columns `raw` (observed - fitted) and `one_step`.

    Under the model the one-step-ahead residuals are independent and standard normal. They depend
    on the order of the prey, which is that of the rows: the run's species, then other food. The
    last prey of a sample has none, nor has any diet whose likelihood is not a Dirichlet.
    """
    diets = fit.diets
    order = pd.Index([*fit.run.options.names, OTHER_FOOD]).get_indexer(pd.Index(diets["prey"]))
    sample = diets.groupby(list(SAMPLE), sort=False).ngroup().to_numpy()
    rows = np.lexsort((diets["length_class"].fillna(0).to_numpy(int), order, sample))
    diets = diets.iloc[rows].reset_index(drop=True)
    observed, fitted = diets["observed"].to_numpy(), diets["fitted"].to_numpy()
    one_step = dirichlet_residuals(observed, diets["precision"].to_numpy() * fitted, sample[rows])
    return diets.assign(raw=observed - fitted, one_step=one_step)


def dirichlet_residuals(observed: np.ndarray, alpha: np.ndarray, sample: np.ndarray) -> np.ndarray:
    """Each share's normal quantile, given the shares before it in its sample.

    A share's part of what is left is Beta(its α, the sum of the later α).
    """
    later = pd.DataFrame({"share": observed, "alpha": alpha}).groupby(sample).shift(-1)
    # Summed from the end, as a total less the earlier shares would lose a tiny remainder.
    rest, beta = later[::-1].fillna(0.0).groupby(sample[::-1]).cumsum()[::-1].to_numpy().T
    beta = np.where(beta > 0, beta, np.nan)
    with np.errstate(invalid="ignore"):
        below = betainc(alpha, beta, observed / (observed + rest))
        above = betainc(beta, alpha, rest / (observed + rest))
    # The smaller tail keeps its digits where the other rounds to 1.
    quantile = ndtri(np.minimum(below, above).clip(min=np.finfo(float).tiny))
    return np.asarray(np.where(below < above, quantile, -quantile))
