"""``sms forecast``, ``mse`` and ``fmsy``."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import sms
from sms.cli.common import (
    FewJobs,
    FitFolder,
    Force,
    Jobs,
    Scheduler,
    Seed,
    finish,
    fit_inputs,
    progress,
)
from sms.errors import InputError

if TYPE_CHECKING:
    from sms.advice.result import Result

Beside = Annotated[
    Path | None,
    typer.Option(
        "--output", "-o", metavar="OUT", help="Folder for the results. The default is inside FIT."
    ),
]
Plan = Annotated[
    Path | None,
    typer.Option("--plan", metavar="FILE", help="A TOML plan. The default is the status quo."),
]
Years = Annotated[
    int | None, typer.Option("--years", min=1, metavar="N", help="How many years to run.")
]
Replicates = Annotated[
    int | None,
    typer.Option("--replicates", "-n", min=1, metavar="N", help="How many random futures."),
]
ParameterUncertainty = Annotated[
    bool,
    typer.Option("--parameter-uncertainty", help="Draw each replicate's parameters from the fit."),
]
ParameterDraws = Annotated[
    Path | None,
    typer.Option(
        "--parameter-draws", metavar="PATH", help="Take them from sms sample, or a CSV file."
    ),
]
Deterministic = Annotated[
    bool, typer.Option("--deterministic", help="No noise in recruitment or management.")
]


def forecast(
    fit: FitFolder,
    output: Beside = None,
    plan: Plan = None,
    years: Years = None,
    replicates: Replicates = None,
    parameter_uncertainty: ParameterUncertainty = False,
    parameter_draws: ParameterDraws = None,
    deterministic: Deterministic = False,
    seed: Seed = 0,
    jobs: FewJobs = 1,
    scheduler: Scheduler = None,
    force: Force = False,
) -> None:
    """Run the stocks of a fit into the future.

    For an SMS fit, all stocks go forward together and go on eating each other, by default for 20
    years at the last fitted F. For an assessment, it is the short-term forecast with its table of
    catch scenarios. The results go to FIT/forecast.

    The example's data come from 'sms demo'.

    Example: sms forecast sms-demo/fit --years 10
    """
    from sms import advice
    from sms.io.saved import open_fit

    output = output or fit / "forecast"
    kind = open_fit(fit).kind
    if kind == "assessment":
        if parameter_draws:
            raise InputError("--parameter-draws is for an SMS fit. An assessment makes its own.")
        changes = {"years": years, "replicates": replicates, "deterministic": deterministic or None}
        inputs = [*fit_inputs(fit), *filter(None, [plan])]
        scenarios = partial(advice.catch_scenarios, sms.load_fit(fit), plan, seed=seed, **changes)
        deliver(scenarios, "Forecast", output, force, inputs)
        return
    if kind != "sms":
        raise InputError(f"{fit} holds results of kind {kind!r}, which have no forecast.")
    work = partial(
        advice.forecast, **_settings(years, replicates, parameter_uncertainty, deterministic)
    )
    _from_fit(work, "Forecast", fit, output, plan, parameter_draws, seed, jobs, scheduler, force)


def mse(
    fit: FitFolder,
    output: Beside = None,
    plan: Plan = None,
    years: Years = None,
    replicates: Replicates = None,
    parameter_uncertainty: ParameterUncertainty = False,
    parameter_draws: ParameterDraws = None,
    deterministic: Deterministic = False,
    seed: Seed = 0,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    force: Force = False,
) -> None:
    """Test harvest rules on an SMS fit, with errors in assessment and implementation.

    The plan sets the rules, the errors and the limits on change. The results go to FIT/mse.

    The example's data come from 'sms demo'.

    Example: sms mse sms-demo/fit --years 10 --replicates 100
    """
    from sms import advice

    work = partial(advice.mse, **_settings(years, replicates, parameter_uncertainty, deterministic))
    _from_fit(
        work, "MSE", fit, output or fit / "mse", plan, parameter_draws, seed, jobs, scheduler, force
    )


def fmsy(
    fit: FitFolder,
    output: Beside = None,
    plan: Plan = None,
    search: Annotated[
        bool, typer.Option(help="Search for the optimum and the Nash equilibrium.")
    ] = True,
    years: Years = None,
    replicates: Replicates = None,
    parameter_uncertainty: ParameterUncertainty = False,
    parameter_draws: ParameterDraws = None,
    deterministic: Deterministic = False,
    seed: Seed = 0,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    force: Force = False,
) -> None:
    """Multispecies F_MSY of an SMS fit: trade-offs, ranges, the optimum and the Nash equilibrium.

    The plan gives stocks an f_grid or f_bounds; without one, all are varied. The results go to
    FIT/fmsy.

    The example's data come from 'sms demo'.

    Example: sms fmsy sms-demo/fit --deterministic
    """
    from sms import advice

    settings = _settings(years, replicates, parameter_uncertainty, deterministic)
    work = partial(advice.fmsy, points=("optimum", "nash") if search else (), **settings)
    output = output or fit / "fmsy"
    _from_fit(
        work, "Multispecies F_MSY", fit, output, plan, parameter_draws, seed, jobs, scheduler, force
    )


def _settings(
    years: int | None, replicates: int | None, parameter_uncertainty: bool, deterministic: bool
) -> dict[str, Any]:
    """What the flags override in the plan. None leaves its value."""
    return {
        "years": years,
        "replicates": replicates,
        "parameter_uncertainty": parameter_uncertainty or None,
        "deterministic": deterministic or None,
    }


def _from_fit(
    work: Callable[..., "Result"],
    title: str,
    fit: Path,
    output: Path,
    plan: Path | None,
    parameter_draws: Path | None,
    seed: int,
    jobs: int | None,
    scheduler: str | None,
    force: bool,
) -> None:
    from sms.inference.parallel import workers

    def run() -> "Result":
        with workers(jobs, scheduler) as pool:
            return work(
                sms.Fit.load(fit), plan, parameter_draws=parameter_draws, seed=seed, jobs=pool
            )

    deliver(run, title, output, force, [*fit_inputs(fit), *filter(None, (plan, parameter_draws))])


def deliver(
    work: Callable[[], "Result"], title: str, output: Path, force: bool, inputs: list[Path]
) -> None:
    """Do the work, and write and show its tables and figures."""
    from sms.io.writing import check_folder, new_folder
    from sms.report.advice import save_figures

    check_folder(output, force=force, inputs=inputs)
    with progress(title) as step:
        result = work()
        step("writing tables and figures")
        with new_folder(output, force=force, inputs=inputs) as folder:
            result.save(folder)
            save_figures(result, folder)
    typer.echo(result)
    finish(output, converged=result.converged)
