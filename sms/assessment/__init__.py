"""The state-space assessment model SAM, for one stock or several substocks.

Names are imported when first used, so that the selectivity model does not load CasADi.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sms.assessment.fit import Fit
    from sms.assessment.inputs.folder import read_stock
    from sms.assessment.inputs.settings import Settings
    from sms.assessment.inputs.stock import Stock
    from sms.assessment.model import Model
    from sms.assessment.propagation import propagate_mortality

__all__ = ["Fit", "Model", "Settings", "Stock", "propagate_mortality", "read_stock"]

_HOMES = {
    "Fit": "fit",
    "Model": "model",
    "Settings": "inputs.settings",
    "Stock": "inputs.stock",
    "propagate_mortality": "propagation",
    "read_stock": "inputs.folder",
}


def __getattr__(name: str) -> object:
    if name == "selectivity":
        return import_module("sms.assessment.selectivity")
    if name not in _HOMES:
        raise AttributeError(f"module 'sms.assessment' has no attribute {name!r}")
    return getattr(import_module(f"sms.assessment.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted([*__all__, "selectivity"])
