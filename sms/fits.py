"""What the results of all models share: their tables, their verdict, and named parameters."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, fields
from typing import Any

import numpy as np
import pandas as pd

from sms.errors import InputError
from sms.faults import refuse
from sms.inference.curvature import positive_interval
from sms.inference.optimise import Convergence
from sms.inference.problem import Flags, Floats
from sms.io.saved import MANIFEST, SavedFit
from sms.io.settings import conform
from sms.io.tables import suggest

# The parts of an estimate, each with what it adds to the name of a quantity's column.
ENDINGS = {"value": "", "sd": "_sd", "low": "_low", "high": "_high"}
_FILE_NAMES = {"mortality": "natural_mortality"}


def table_names(kind: Any) -> list[str]:
    """The fields of a dataclass that are DataFrames."""
    return [field.name for field in fields(kind) if field.type is pd.DataFrame]


def tables_of(result: Any) -> dict[str, pd.DataFrame]:
    """The tables of a result, by the names of their files."""
    return {_FILE_NAMES.get(name, name): getattr(result, name) for name in table_names(result)}


def load_tables(kind: type, saved: SavedFit) -> dict[str, Any]:
    """The saved tables, as arguments for the class of the result."""
    return {name: saved.table(_FILE_NAMES.get(name, name)) for name in table_names(kind)}


def describe_optimum(objective: float, convergence: Convergence) -> dict[str, object]:
    """The entries of ``fit.json`` for a fit that was optimised."""
    return {
        "objective": objective,
        "max_gradient": convergence.max_gradient,
        "convergence": {k: v for k, v in asdict(convergence).items() if v is not None},
    }


def load_optimum(saved: SavedFit) -> dict[str, Any]:
    """The `objective` and the `convergence`. A gradient that was not finite becomes infinite."""
    gradient = saved.number("max_gradient")
    verdict = {k: v for k, v in saved.metadata["convergence"].items() if v is not None}
    verdict["max_gradient"] = math.inf if math.isnan(gradient) else gradient
    return {
        "objective": saved.number("objective"),
        "convergence": conform(verdict, Convergence, f"{saved.path}/{MANIFEST}"),
    }


def estimate_columns(name: str, value: Floats, sd: Floats) -> dict[str, Floats]:
    """A positive quantity with its standard deviation and its 95 % interval."""
    parts = {"value": value, "sd": sd, **vars(positive_interval(value, sd))}
    return {name + ending: parts[part] for part, ending in ENDINGS.items()}


def outline_text(heading: str, last_year: pd.DataFrame) -> str:
    """A heading above the recruits, SSB and mean F of each stock."""
    whole, rate = "{:,.0f}".format, "{:.3f}".format
    formats: Mapping[Any, Any] = {"recruits": whole, "ssb": whole, "mean_f": rate}
    return f"{heading}\n{last_year.to_string(index_names=False, formatters=formats)}"


def flag_parameters(wanted: Iterable[str], names: Sequence[str]) -> Flags:
    """Which of a model's parameters are `wanted`. A name that it lacks is refused."""
    chosen, known = dict.fromkeys(wanted), set(names)
    refuse(
        f"No parameter is named {name!r}. {suggest(name, names)}"
        for name in chosen
        if name not in known
    )
    return np.array([name in chosen for name in names], bool)


def require_values(lacking: Sequence[str]) -> None:
    """Refuse a table of parameters that has no value for these."""
    if lacking:
        raise InputError(
            f"The parameter table has no value for {len(lacking)} parameters, the first being "
            f"{lacking[0]}. Start from this model's `parameters`."
        )
