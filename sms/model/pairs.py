"""The weights of predators and their prey in a run's diets, for `sms.diet.size_ranges`."""

import pandas as pd

from sms.errors import InputError
from sms.model.frame import Frame
from sms.model.inputs.run import Run
from sms.model.stomachs import Stomachs


def size_pairs(run: Run, *, min_share: float = 1e-4) -> pd.DataFrame:
    """A row for each diet cell in the likelihood with a share above `min_share`.

    Prey at least as heavy as their predator are left out.
    """
    if not run.options.predators or run.options.size_model == 1:
        raise InputError("Size ranges need a run with predators, and a size model in weights.")
    stomachs = Stomachs(Frame(run))
    cells = stomachs.used[stomachs.is_fish[stomachs.used]]
    cells = cells[stomachs.share[cells] > min_share]
    pairs = stomachs.cells.iloc[cells][["predator", "prey"]].assign(
        predator_kg=stomachs.predator_size[stomachs.sample[cells]],
        prey_kg=stomachs.prey_size[cells],
    )
    return pairs[pairs["predator_kg"] > pairs["prey_kg"]].reset_index(drop=True)
