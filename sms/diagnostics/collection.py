"""All the diagnostics of a saved fit together."""

import warnings
from collections.abc import Callable
from pathlib import Path

from sms.diagnostics.jittering import Jitter, jitter
from sms.diagnostics.leaving_out import LeaveOut, leave_out
from sms.diagnostics.profiling import Profile, profile
from sms.diagnostics.result import Diagnostic
from sms.diagnostics.retrospective import Retro, retro
from sms.diagnostics.self_test import SelfTest, selftest
from sms.errors import InputError, InputWarning
from sms.inference.parallel import Workers, workers
from sms.inference.problem import Progress
from sms.io.saved import open_fit
from sms.io.writing import StrPath

_DIAGNOSTICS: dict[type[Diagnostic], Callable[..., Diagnostic]] = {
    Retro: retro,
    Jitter: jitter,
    SelfTest: selftest,
    Profile: profile,
    LeaveOut: leave_out,
}


def load_diagnostics(fit: StrPath) -> dict[str, Diagnostic]:
    """The finished diagnostics in the folder of a saved fit, by the names of their commands."""
    open_fit(fit)
    return {
        result.kind: result.load(fit) for result in _DIAGNOSTICS if Path(fit, result.kind).is_dir()
    }


def run_missing(fit: StrPath, *, jobs: Workers = 1, progress: Progress | None = None) -> None:
    """Run each diagnostic that a saved fit lacks, with its defaults.

    One that cannot be run on this fit gives a warning, and the others go ahead.
    """
    open_fit(fit)
    with workers(jobs) as pool:
        for result, run in _DIAGNOSTICS.items():
            if Path(fit, result.kind).is_dir():
                continue
            if progress:
                progress(f"Running {result.kind}")
            try:
                run(fit, jobs=pool, progress=progress)
            except InputError as error:
                warnings.warn(f"{result.kind} was not run. {error}", InputWarning, stacklevel=2)
