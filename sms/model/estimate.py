"""The stages that lead from the inputs to the neighbourhood of an optimum."""

import numpy as np

from sms.inference.optimise import descend
from sms.inference.problem import Flags, Floats, Progress
from sms.model.objective import Objective
from sms.model.parameters import PREDATION_BLOCKS, match_rows
from sms.model.search import Search
from sms.model.start import from_data

ROUGH = 0.05  # the scaled gradient at which an early stage has done its job


def first_stages(objective: Objective, values: Floats, free: Flags, tell: Progress) -> Floats:
    """Fit the stocks alone with their given M, and then the diets to those stocks.

    The likelihood can have several optima. Like the original, this reaches the one that
    continues the single-species assessments.
    """
    frame, table = objective.frame, objective.parameters.table
    if frame.options.mode != "multispecies":
        return from_data(objective, values, free)
    predation = table["block"].isin(PREDATION_BLOCKS).to_numpy()

    tell("Fitting each stock alone")
    alone = Objective(frame.without_predation())
    own = match_rows(alone.parameters.table, table.assign(value=values))
    own = from_data(alone, own, free[~predation])
    values = values.copy()
    values[~predation] = _roughly(alone, own, free[~predation])

    tell("Fitting the diets")
    return _roughly(objective, values, free & predation, 30)


def _roughly(objective: Objective, values: Floats, free: Flags, iterations: int = 250) -> Floats:
    chosen = np.asarray(free & objective.estimable(values))
    search = Search(objective, values, chosen)
    return search.values(descend(search.problem(), search.start, ROUGH, iterations=iterations))
