"""The parameter values that a user gives for the replicates, such as a posterior."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sms.errors import InputError
from sms.inference.problem import Floats
from sms.io.tables import read_table, suggest
from sms.io.writing import StrPath
from sms.model.fit import Fit

Draws = pd.DataFrame | NDArray[np.float64] | StrPath
_NOT_PARAMETERS = ("chain", "draw", "converged")


def parameter_rows(fit: Fit, draws: Draws, replicates: int) -> Floats:
    """A row of all the parameters for each replicate, taken evenly from the draws."""
    names, source = fit.parameters["name"].tolist(), "The table of draws"
    if isinstance(draws, str | os.PathLike):
        file = Path(draws, "draws.csv") if Path(draws).is_dir() else Path(draws)
        ignored = dict.fromkeys(_NOT_PARAMETERS, str)
        draws, source = read_table(file, ignored, optional=ignored, others=float), str(file)
    if not isinstance(draws, pd.DataFrame):
        if np.ndim(draws) != 2 or np.shape(draws)[1] != len(names):
            raise InputError(
                f"The draws have the shape {np.shape(draws)}. Give a row for each draw and a "
                f"column for each of the fit's {len(names)} parameters, or a table with names."
            )
        draws = pd.DataFrame(draws, columns=names)
    table = draws.drop(columns=list(_NOT_PARAMETERS), errors="ignore")
    columns = pd.Index(names).get_indexer(table.columns)
    if (columns < 0).any():
        unknown = str(table.columns[columns < 0][0])
        raise InputError(
            f"{source}: the fit has no parameter {unknown!r}. {suggest(unknown, names)}"
        )
    given = table.apply(pd.to_numeric, errors="coerce").to_numpy(float)
    if not given.size or not np.isfinite(given).all():
        raise InputError(f"{source} is empty or has gaps. Give a number in every cell.")
    rows = np.tile(fit.parameters["value"].to_numpy(), (replicates, 1))
    rows[:, columns] = given[np.arange(replicates) * len(given) // replicates]
    return rows
