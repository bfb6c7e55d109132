"""Age-length keys, corrected for the selection of the sampling gear."""

import numpy as np

from sms.inference.graph import Quantity
from sms.model.frame import Frame
from sms.model.inputs.schema import CELL
from sms.model.parameters import Parameters


def key_proportions(frame: Frame, parameters: Parameters, table: str) -> Quantity:
    """The share of its age in each row of a key, divided by logistic retention and rescaled."""
    key = frame.run.tables[table]
    proportion = key["proportion"].to_numpy(float)
    result = parameters.graph.constant(proportion)
    if frame.options.phases.mesh <= 0:
        return result
    for _, species, stock in frame.options.stocks:
        rows = (key["species"] == species.name).to_numpy() & (proportion > 0)
        if stock.mesh_l50 is None or not rows.any():
            continue
        l50 = stock.mesh_l50 or parameters("init_L50", species.name)
        length = key["length"].to_numpy(float)[rows]
        escaping = (parameters("init_s1", species.name) * (1.0 - length / l50)).exp()
        raised = (1.0 + escaping) * proportion[rows]
        age = key[rows].groupby(["area", *CELL]).ngroup().to_numpy()
        result[rows] = raised / raised.sum_by(age, int(np.max(age)) + 1)[age]
    return result
