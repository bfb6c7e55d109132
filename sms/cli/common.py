"""What all commands share: exit statuses, messages, progress and common options."""

import functools
import re
import shlex
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, ParamSpec, Protocol

import typer

from sms.errors import ConvergenceWarning, InputError, InputWarning
from sms.io.writing import check_folder

if TYPE_CHECKING:
    import pandas as pd

BAD_INPUT = 2
NOT_CONVERGED = 3
INTERRUPTED = 130

OutputFolder = Annotated[
    Path, typer.Option("--output", "-o", metavar="OUT", help="Folder for the results.")
]
OutputInFit = Annotated[
    Path | None,
    typer.Option(
        "--output", "-o", metavar="OUT", help="Folder for the results. The default is inside FIT."
    ),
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


class _Result(Protocol):
    @property
    def converged(self) -> bool: ...

    def save(self, path: Path, *, force: bool, protect: list[Path]) -> None: ...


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
        except BrokenExecutor as error:
            tell(f"Error: {error}\nNothing was written; earlier results are as they were.")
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


def as_command(*words: str | Path) -> str:
    """An ``sms`` command to paste into this system's shell, whatever its paths hold."""
    if sys.platform != "win32":
        return shlex.join(["sms", *map(str, words)])
    quoted = (f'"{word}"' if re.search(r"[^\w.:/\\-]", str(word)) else str(word) for word in words)
    return " ".join(["sms", *quoted])


def check_output(output: Path, force: bool, *inputs: Path | str | None) -> list[Path]:
    """Refuse a bad output folder before any work, and return the paths that it must spare.

    `inputs` is all that the command reads. Those that are no file or folder are passed over.
    """
    parts = (part for path in inputs if path for part in fit_inputs(Path(path)))
    spared = [part for part in parts if part.exists()]
    check_folder(output, force=force, inputs=spared)
    return spared


def deliver(result: _Result, output: Path, force: bool, spared: list[Path]) -> None:
    """Save a result, show it, and finish."""
    result.save(output, force=force, protect=spared)
    typer.echo(result)
    finish(output, converged=result.converged)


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


def parse_ends(text: str | None, option: str) -> tuple[int, int] | None:
    """The same as its first and last, as settings take it."""
    span = parse_span(text, option)
    return (span[0], span[-1]) if span else None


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
