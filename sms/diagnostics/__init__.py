"""Retrospective, jitter, self-test, profile and leave-out, written once for every model.

Each function takes a fit, or the folder of a saved one. Given a folder, it adds its results there
as a subfolder, and takes up an interrupted batch where that stopped. All share these arguments:

jobs : int, None or concurrent.futures.Executor
    The number of processes, None for one a core. The results do not depend on it.
force : bool
    Replace the results that the folder already has.
progress : callable, optional
    Called with a line of text as each refit arrives.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from sms.diagnostics.collection import load_diagnostics
from sms.diagnostics.jittering import Jitter, jitter
from sms.diagnostics.leaving_out import LeaveOut, leave_out
from sms.diagnostics.profiling import Profile, profile
from sms.diagnostics.retrospective import Retro, retro
from sms.diagnostics.self_test import SelfTest, selftest

if TYPE_CHECKING:
    from sms.diagnostics.acceptance import check_spict
    from sms.diagnostics.diets import diet_residuals

__all__ = [
    "Jitter",
    "LeaveOut",
    "Profile",
    "Retro",
    "SelfTest",
    "check_spict",
    "diet_residuals",
    "jitter",
    "leave_out",
    "load_diagnostics",
    "profile",
    "retro",
    "selftest",
]

_HOMES = {"check_spict": "acceptance", "diet_residuals": "diets"}


def __getattr__(name: str) -> object:
    # Imported late, so that the diagnostics of one model do not load another.
    if name not in _HOMES:
        raise AttributeError(f"module 'sms.diagnostics' has no attribute {name!r}")
    return getattr(import_module(f"sms.diagnostics.{_HOMES[name]}"), name)
