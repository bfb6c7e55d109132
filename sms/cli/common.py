"""What all commands share: exit statuses, messages, progress and common options."""

import functools
import re
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, ParamSpec

import typer

from sms.errors import ConvergenceWarning, InputError, InputWarning

if TYPE_CHECKING:
    import pandas as pd

BAD_INPUT = 2
NOT_CONVERGED = 3
INTERRUPTED = 130

OutputFolder = Annotated[
    Path, typer.Option("--output", "-o", metavar="OUT", help="Folder for the results.")
]
OutputFile = Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="File to write.")]
FitFolder = Annotated[Path, typer.Argument(metavar="FIT", help="Folder of a saved fit.")]
Force = Annotated[bool, typer.Option("--force", help="Replace the output if it exists.")]
Seed = Annotated[
    int, typer.Option("--seed", min=0, metavar="N", help="Seed of the random numbers.")
]
Jobs = Annotated[
    int | None,
    typer.Option("--jobs", "-j", min=1, metavar="N", help="Cores to use. The default is all."),
]
FewJobs = Annotated[  # for work that is usually over before more processes have started
    int, typer.Option("--jobs", "-j", min=1, metavar="N", help="Cores to use.")
]
Uncertainty = Annotated[
    bool, typer.Option("--uncertainty/--no-uncertainty", help="Compute standard deviations.")
]
Scheduler = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address."),
]

_Arguments = ParamSpec("_Arguments")


def reported(command: Callable[_Arguments, None]) -> Callable[_Arguments, None]:
    """Give a command's errors, warnings and interruption a message and an exit status."""

    @functools.wraps(command)
    def run(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> None:
        try:
            with _plain_warnings():
                command(*args, **kwargs)
        except InputError as error:
            tell(f"Error: {error}")
            raise typer.Exit(BAD_INPUT) from None
        except KeyboardInterrupt:
            tell("Interrupted. Unfinished output was removed; earlier results are as they were.")
            raise typer.Exit(INTERRUPTED) from None
        except BrokenPipeError:
            raise  # as in `sms check RUN | head`; Typer ends quietly
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            tell(f"Error: {place}{error.strerror or error}.")
            raise typer.Exit(BAD_INPUT) from None

    return run


def tell(message: str) -> None:
    """Write a notice to standard error. Results go to standard output, by `typer.echo`."""
    typer.echo(message, err=True)


def show_table(table: "pd.DataFrame", *, index: bool = False, decimals: int = 3) -> None:
    """Write a whole table to standard output."""
    typer.echo(table.to_string(index=index, na_rep="", float_format=f"{{:.{decimals}f}}".format))


@contextmanager
def progress(title: str) -> Iterator[Callable[[str], None]]:
    """Yield a function that reports a step: on one live line in a terminal, else a line each."""
    if not sys.stderr.isatty():
        start = time.monotonic()
        tell(title)
        yield lambda step: tell(f"{time.monotonic() - start:6.1f} s  {step}")
        return
    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True).status(Text(title), spinner="line") as status:
        yield lambda step: status.update(Text(f"{title}: {step}"))


def finish(output: Path, *, converged: bool = True) -> None:
    """Say where the results are, and end with status 3 if the fit did not converge."""
    if converged:
        tell(f"Wrote {output}")
        return
    tell(f"The fit did NOT converge. The results in {output} are marked so; do not rely on them.")
    raise typer.Exit(NOT_CONVERGED)


def fit_inputs(fit: Path) -> list[Path]:
    """The parts of a saved fit that no output may replace."""
    return [fit, fit / "inputs"]


def parse_span(text: str | None, option: str) -> range | None:
    """The years or ages of ``1983-2022``, ``1983:2022`` or ``1983``, with both ends."""
    if text is None:
        return None
    found = re.fullmatch(r"\s*(\d{1,4})\s*(?:[-:–]\s*(\d{1,4})\s*)?", text)
    span = range(int(found[1]), int(found[2] or found[1]) + 1) if found else None
    if not span:
        raise InputError(f"{option} is {text!r}. Give FIRST-LAST in rising order, or one number.")
    return span


@contextmanager
def _plain_warnings() -> Iterator[None]:
    """Show each warning once, without the line of code that raised it."""
    seen: set[str] = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            tell(f"Warning: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.simplefilter("always", ConvergenceWarning)
        warnings.showwarning = show
        yield
