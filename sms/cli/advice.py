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
    OutputInFit,
    Scheduler,
    Seed,
    check_output,
    finish,
    progress,
)
from sms.errors import InputError
from sms.io.writing import new_folder

if TYPE_CHECKING:
    from sms.advice.result import Result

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
    output: OutputInFit = None,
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
        scenarios = partial(advice.catch_scenarios, sms.load_fit(fit), plan, seed=seed, **changes)
        advise(scenarios, "Forecast", output, force, fit, plan)
        return
    if kind != "sms":
        raise InputError(f"{fit} holds results of kind {kind!r}, which have no forecast.")
    settings = _settings(years, replicates, parameter_uncertainty, deterministic)
    work = partial(advice.forecast, parameter_draws=parameter_draws, seed=seed, **settings)
    run = partial(_from_fit, work, fit, plan, jobs, scheduler)
    advise(run, "Forecast", output, force, fit, plan, parameter_draws)


def mse(
    fit: FitFolder,
    output: OutputInFit = None,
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

    settings = _settings(years, replicates, parameter_uncertainty, deterministic)
    work = partial(advice.mse, parameter_draws=parameter_draws, seed=seed, **settings)
    run = partial(_from_fit, work, fit, plan, jobs, scheduler)
    advise(run, "MSE", output or fit / "mse", force, fit, plan, parameter_draws)


def fmsy(
    fit: FitFolder,
    output: OutputInFit = None,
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
    settings["points"] = ("optimum", "nash") if search else ()
    work = partial(advice.fmsy, parameter_draws=parameter_draws, seed=seed, **settings)
    run = partial(_from_fit, work, fit, plan, jobs, scheduler)
    advise(run, "Multispecies F_MSY", output or fit / "fmsy", force, fit, plan, parameter_draws)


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
    fit: Path,
    plan: Path | None,
    jobs: int | None,
    scheduler: str | None,
) -> "Result":
    from sms.inference.parallel import workers

    with workers(jobs, scheduler) as pool:
        return work(sms.Fit.load(fit), plan, jobs=pool)


def advise(
    work: Callable[[], "Result"], title: str, output: Path, force: bool, *inputs: Path | None
) -> None:
    """Do the work, and write and show its tables and figures."""
    from sms.report.advice import save_figures

    spared = check_output(output, force, *inputs)
    with progress(title) as step:
        result = work()
        step("writing tables and figures")
        with new_folder(output, force=force, inputs=spared) as folder:
            result.save(folder)
            save_figures(result, folder)
    typer.echo(result)
    finish(output, converged=result.converged)
