"""``sms retro``, ``jitter``, ``selftest``, ``profile`` and ``leave-out``."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sms.cli.common import (
    INTERRUPTED,
    NOT_CONVERGED,
    FitFolder,
    Force,
    Jobs,
    Scheduler,
    Seed,
    Uncertainty,
    progress,
    show_table,
    tell,
)

if TYPE_CHECKING:
    from sms.diagnostics.result import Diagnostic


def retro(
    fit: FitFolder,
    peels: Annotated[int, typer.Option(min=1, help="How many years to peel off.")] = 5,
    uncertainty: Uncertainty = False,
    seed: Seed = 0,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    force: Force = False,
) -> None:
    """Refit without the last years of data, and give Mohn's rho.

    The results go to FIT/retro, with each peel as a saved fit. A peel that does not converge, or
    is out of line with the others, is tried again from other starts.

    The example's data come from 'sms demo'.

    Example: sms retro sms-demo/fit --peels 3
    """
    from sms import diagnostics

    work = partial(diagnostics.retro, fit, peels, seed=seed, uncertainty=uncertainty, force=force)
    _run(work, fit, jobs, scheduler, "Mohn's rho")


def jitter(
    fit: FitFolder,
    starts: Annotated[int, typer.Option("--starts", "-n", min=1, help="How many refits.")] = 20,
    sd: Annotated[float, typer.Option(help="Their scatter, on the log scale.")] = 0.3,
    uncertainty: Uncertainty = False,
    seed: Seed = 0,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    force: Force = False,
) -> None:
    """Refit from scattered starting values, and list the optima.

    The results go to FIT/jitter, with any optimum below the fit's as a saved fit.

    The example's data come from 'sms demo'.

    Example: sms jitter sms-demo/fit --starts 10
    """
    from sms import diagnostics

    work = partial(
        diagnostics.jitter, fit, starts, sd=sd, seed=seed, uncertainty=uncertainty, force=force
    )
    _run(work, fit, jobs, scheduler, "Optima", needs_all=False)


def selftest(
    fit: FitFolder,
    replicates: Annotated[
        int, typer.Option("--replicates", "-n", min=1, help="How many data sets.")
    ] = 20,
    uncertainty: Uncertainty = True,
    seed: Seed = 0,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    force: Force = False,
) -> None:
    """Refit data simulated from the fit, and give bias and interval coverage.

    The results go to FIT/selftest.

    The example's data come from 'sms demo'.

    Example: sms selftest sms-demo/fit --replicates 10
    """
    from sms import diagnostics

    work = partial(
        diagnostics.selftest, fit, replicates, seed=seed, uncertainty=uncertainty, force=force
    )
    _run(work, fit, jobs, scheduler, "Relative errors, over all years", needs_all=False)


def profile(
    fit: FitFolder,
    parameter: Annotated[
        list[str] | None,
        typer.Option(
            "--parameter", "-p", metavar="NAME", help="A name from parameters.csv. Repeatable."
        ),
    ] = None,
    value: Annotated[
        list[float] | None, typer.Option(help="A value to hold it at. Repeatable.")
    ] = None,
    points: Annotated[int, typer.Option(min=2, help="How many values, if none is given.")] = 8,
    width: Annotated[float, typer.Option(help="Their reach, in standard deviations.")] = 3.0,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    force: Force = False,
) -> None:
    """Refit with a parameter held at several values, and give its interval.

    The results go to FIT/profile.

    The example's data come from 'sms demo'.

    Example: sms profile sms-demo/fit --parameter "vulnera[Cod, Herring]"
    """
    from sms import diagnostics

    grid = partial(diagnostics.profile, values=value or (), points=points, width=width)
    _run(partial(grid, fit, parameter or (), force=force), fit, jobs, scheduler, "95 % intervals")


def leave_out(
    fit: FitFolder,
    part: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="A name from --list, or all of a sort: survey, stomachs or diet. Repeatable.",
        ),
    ] = None,
    list_parts: Annotated[bool, typer.Option("--list", help="Only list the parts.")] = False,
    uncertainty: Uncertainty = False,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    force: Force = False,
) -> None:
    """Refit without each survey, stomach year and predator's diet in turn.

    The results go to FIT/leave-out.

    The example's data come from 'sms demo'.

    Example: sms leave-out sms-demo/fit --part survey
    """
    from sms import diagnostics, load_fit
    from sms.diagnostics.adapter import adapt

    if list_parts:
        typer.echo("\n".join(adapt(load_fit(fit)).parts()))
        return
    work = partial(diagnostics.leave_out, fit, part or (), uncertainty=uncertainty, force=force)
    _run(work, fit, jobs, scheduler, "The largest relative change of each refit")


def _run(
    work: Callable[..., "Diagnostic"],
    fit: Path,
    jobs: int | None,
    scheduler: str | None,
    title: str,
    *,
    needs_all: bool = True,
) -> None:
    """Unless it `needs_all`, a diagnostic is complete although some refits did not converge."""
    from sms.inference.parallel import workers

    try:
        with workers(jobs, scheduler) as pool, progress(f"Refitting {fit}") as step:
            result = work(jobs=pool, progress=step)
    except KeyboardInterrupt:
        tell("Interrupted. Any finished refits are saved: repeat the command to go on from them.")
        raise typer.Exit(INTERRUPTED) from None

    base, *refits = result.runs["converged"]
    typer.echo(f"{title} ({sum(refits)} of {len(refits)} refits converged):")
    show_table(result.headline)
    for warning in result.notices:
        typer.echo(f"\nWARNING: {warning}")
    tell(f"Wrote {fit / result.kind}")
    if failed := result.runs["failed"].any():
        tell("Repeat the command to try again the refits that gave no result.")
    if failed or not (base and (all(refits) if needs_all else any(refits))):
        raise typer.Exit(NOT_CONVERGED)
