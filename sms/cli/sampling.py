"""``sms sample`` and ``sms selectivity``."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import sms
from sms.cli.common import (
    FitFolder,
    Force,
    Jobs,
    OutputFolder,
    OutputInFit,
    Scheduler,
    Seed,
    check_output,
    deliver,
    parse_ends,
    parse_span,
    progress,
    tell,
)
from sms.errors import InputError

if TYPE_CHECKING:
    from sms.assessment.selectivity import Inputs

Chains = Annotated[int, typer.Option(help="How many chains.")]
Warmup = Annotated[int, typer.Option(help="Draws that tune each chain, and are not kept.")]
Draws = Annotated[int, typer.Option(help="Draws to keep from each chain.")]
TargetAccept = Annotated[
    float, typer.Option(help="Nearer to 1 means smaller steps and fewer divergences.")
]


class Case(StrEnum):
    BOTH = "both"
    DOMED = "domed"
    FLAT = "flat"


def sample(
    fit: FitFolder,
    output: OutputInFit = None,
    chains: Chains = 4,
    warmup: Warmup = 250,
    draws: Draws = 1000,
    target_accept: TargetAccept = 0.8,
    seed: Seed = 0,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    force: Force = False,
) -> None:
    """Sample the posterior of an SMS fit, and compare its M2 with the delta method's.

    The folder that it writes can be given to a forecast as --parameter-draws.
    It needs the sampler: pip install nutpie

    The example's data come from 'sms demo'.

    Example: sms sample sms-demo/fit
    """
    from sms.inference.parallel import workers

    fitted, output = sms.Fit.load(fit), output or fit / "sample"
    inputs = check_output(output, force, fit)
    with workers(jobs, scheduler) as pool, progress("Sampling") as step:
        posterior = sms.sample(
            fitted,
            chains=chains,
            warmup=warmup,
            draws=draws,
            target_accept=target_accept,
            seed=seed,
            jobs=pool,
            progress=step,
        )
    deliver(posterior, output, force, inputs)


def _span(help: str) -> Any:
    return typer.Option(metavar="FIRST-LAST", help=help)


def selectivity(
    data: Annotated[Path, typer.Argument(metavar="DATA", help="Folder of the stock's tables.")],
    output: OutputFolder,
    case: Annotated[Case, typer.Option(help="Which selectivity to fit.")] = Case.BOTH,
    settings: Annotated[
        Path | None, typer.Option(metavar="FILE", help="In place of DATA/selectivity.toml.")
    ] = None,
    years: Annotated[str | None, _span("Years of catches to use.")] = None,
    ages: Annotated[str | None, _span("True ages to use.")] = None,
    reference_age: Annotated[int | None, typer.Option(help="Its selectivity is 1.")] = None,
    flat_from: Annotated[int | None, typer.Option(help="First age of the flat top.")] = None,
    misreported_years: Annotated[
        str | None, _span("Years whose catch may be under-reported.")
    ] = None,
    mean_f_ages: Annotated[str | None, _span("Ages of mean F.")] = None,
    limit_year: Annotated[int | None, typer.Option(help="The year whose SSB is Blim.")] = None,
    m: Annotated[
        Path | None, typer.Option("--m", metavar="FIT", help="Take M from this SMS fit.")
    ] = None,
    species: Annotated[str | None, typer.Option(help="The stock's name in that fit.")] = None,
    chains: Chains = 4,
    warmup: Warmup = 400,
    draws: Draws = 1000,
    target_accept: TargetAccept = 0.9,
    seed: Seed = 0,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    force: Force = False,
) -> None:
    """Assess a stock twice, with domed and with flat-topped selectivity, by MCMC.

    DATA holds catch_numbers.csv, catch_weights.csv, biology.csv and surveys.csv, or the
    Lowestoft files of sms assess, and may hold effort.csv. Options override the settings file. It
    needs the sampler: pip install nutpie

    The example's data come from 'sms example selectivity'.

    Example: sms selectivity sms-selectivity -o selectivity
    """
    from sms.assessment.selectivity import Model, read_inputs
    from sms.inference.parallel import workers

    misreported = parse_span(misreported_years, "--misreported-years")
    changes: dict[str, Any] = {
        "years": parse_ends(years, "--years"),
        "ages": parse_ends(ages, "--ages"),
        "mean_f_ages": parse_ends(mean_f_ages, "--mean-f-ages"),
        "misreported_years": tuple(misreported) if misreported else None,
        "reference_age": reference_age,
        "flat_from": flat_from,
        "limit_year": limit_year,
    }
    given = {name: value for name, value in changes.items() if value is not None}
    inputs = _with_m(read_inputs(data, settings, **given), m, species)
    spared = check_output(output, force, data, settings, m)
    model = Model(inputs) if case is Case.BOTH else Model(inputs, cases=[case.value])
    tell(repr(inputs))
    with workers(jobs, scheduler) as pool, progress("Sampling") as step:
        fit = model.fit(
            chains=chains,
            warmup=warmup,
            draws=draws,
            target_accept=target_accept,
            seed=seed,
            jobs=pool,
            progress=step,
        )
    deliver(fit, output, force, spared)


def _with_m(inputs: "Inputs", fit: Path | None, species: str | None) -> "Inputs":
    if fit is None and species is None:
        return inputs
    if fit is None or species is None:
        raise InputError("--m and --species go together: an SMS fit, and the stock's name in it.")
    return inputs.with_mortality(sms.Fit.load(fit).natural_mortality(species))
