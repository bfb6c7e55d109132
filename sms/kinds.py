"""The kinds of saved result. A model is imported only when one of its fits is met."""

import sys
from importlib import import_module
from typing import Any

from sms.errors import InputError
from sms.io.saved import open_fit
from sms.io.writing import StrPath

# The `kind` in fit.json, and the module and name of the class whose `load` reads it.
KINDS = {
    "sms": ("sms.model", "Fit"),
    "assessment": ("sms.assessment", "Fit"),
    "lbi": ("sms.datalimited.lbi", "Indicators"),
    "mlz": ("sms.datalimited.mlz", "Fit"),
    "lbspr": ("sms.datalimited.lbspr", "Fit"),
    "spict": ("sms.datalimited.spict", "Fit"),
    "selectivity": ("sms.assessment.selectivity", "Fit"),
    "sample": ("sms.model.posterior", "Posterior"),
    "diet": ("sms.diet", "Diet"),
    "forecast": ("sms.advice", "Projection"),
    "mse": ("sms.advice", "Projection"),
    "fmsy": ("sms.advice", "TradeOffs"),
    "short-term": ("sms.advice", "ShortTerm"),
    "refpoints": ("sms.advice", "ReferencePoints"),
    "icelandic-cod": ("sms.advice", "CodEvaluation"),
}


def load_fit(path: StrPath) -> Any:
    """Read any folder with a ``fit.json``: a fit of any model, a posterior, diets or advice."""
    kind = open_fit(path).kind
    if kind not in KINDS:
        raise InputError(
            f"{path} holds results of kind {kind!r}. The fits that this version can load are of "
            f"the kinds {', '.join(KINDS)}."
        )
    module, name = KINDS[kind]
    return getattr(import_module(module), name).load(path)


def kind_of(fit: object) -> str:
    """The kind that a fit would be saved as."""
    for kind, (module, name) in KINDS.items():
        if module in sys.modules and isinstance(fit, getattr(sys.modules[module], name)):
            return str(getattr(fit, "kind", kind))
    raise InputError(f"Expected a fit, or the folder of a saved one, but got {type(fit).__name__}.")
