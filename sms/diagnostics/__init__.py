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

from sms.diagnostics.collection import load_diagnostics, run_missing
from sms.diagnostics.jittering import Jitter, jitter
from sms.diagnostics.leaving_out import LeaveOut, leave_out
from sms.diagnostics.profiling import Profile, profile
from sms.diagnostics.retrospective import Retro, retro
from sms.diagnostics.self_test import SelfTest, selftest

__all__ = [
    "Jitter",
    "LeaveOut",
    "Profile",
    "Retro",
    "SelfTest",
    "jitter",
    "leave_out",
    "load_diagnostics",
    "profile",
    "retro",
    "run_missing",
    "selftest",
]
