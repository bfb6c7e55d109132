"""Multispecies stock assessment: from stomach samples to natural mortality and advice.

Names are imported when first used, so that ``import sms`` and ``sms --help`` are quick.
The public modules are those that docs/api.md lists. All others are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from sms.errors import ConvergenceWarning, InputError, InputWarning

if TYPE_CHECKING:
    from sms.kinds import load_fit
    from sms.model import Fit, Model
    from sms.model.inputs import read_run, write_run
    from sms.model.inputs.diets import replace_diets
    from sms.model.inputs.run import Run
    from sms.model.pairs import size_pairs
    from sms.model.posterior import Posterior, sample

__version__ = "0.1.0"
__all__ = [
    "ConvergenceWarning",
    "Fit",
    "InputError",
    "InputWarning",
    "Model",
    "Posterior",
    "Run",
    "load_fit",
    "read_run",
    "replace_diets",
    "sample",
    "size_pairs",
    "write_run",
]

_MODULES = (
    "advice",
    "assessment",
    "datalimited",
    "diagnostics",
    "diet",
    "examples",
    "mortality",
    "report",
)
_HOMES = {
    "Fit": "sms.model",
    "Model": "sms.model",
    "Posterior": "sms.model.posterior",
    "Run": "sms.model.inputs.run",
    "load_fit": "sms.kinds",
    "read_run": "sms.model.inputs",
    "replace_diets": "sms.model.inputs.diets",
    "size_pairs": "sms.model.pairs",
    "sample": "sms.model.posterior",
    "write_run": "sms.model.inputs",
}


def __getattr__(name: str) -> object:
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    if name in _MODULES:
        return import_module(f"sms.{name}")
    raise AttributeError(f"module 'sms' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, *_MODULES, "__version__"])
