"""``sms fit`` and ``sms evaluate``."""

from pathlib import Path
from typing import Annotated

import typer

import sms
from sms.cli.common import (
    Force,
    Jobs,
    OutputFolder,
    Uncertainty,
    check_output,
    finish,
    progress,
    tell,
)
from sms.cli.runs import Corrections, OptionFile, RunFolder, SingleSpecies, SmsVersion, load_run

LegacyOutput = Annotated[
    bool,
    typer.Option(
        "--legacy-output",
        help="Also write the original program's files: sms.par, sms.std, summary.out and others.",
    ),
]


def fit(
    run: RunFolder,
    output: OutputFolder,
    start: Annotated[
        Path | None,
        typer.Option(metavar="FIT", help="Start from this saved fit, matched by label."),
    ] = None,
    uncertainty: Uncertainty = True,
    legacy_output: LegacyOutput = False,
    correct: Corrections = None,
    options: OptionFile = None,
    single_species: SingleSpecies = False,
    sms_version: SmsVersion = None,
    jobs: Jobs = None,
    force: Force = False,
) -> None:
    """Fit the SMS model to a run, from its input files alone.

    The example's data come from 'sms demo'.

    Example: sms fit sms-demo/run --legacy-output -o my-fit
    """
    inputs = check_output(output, force, run, options, start)
    model = sms.Model(load_run(run, options, single_species, correct, sms_version))
    earlier = sms.Fit.load(start) if start else None
    with progress("Fitting") as step:
        result = model.fit(start=earlier, uncertainty=uncertainty, jobs=jobs, progress=step)
    result.save(output, force=force, protect=inputs, legacy_output=legacy_output)
    _show(result)
    finish(output, converged=result.converged)


def evaluate(
    run: RunFolder,
    par: Annotated[Path, typer.Option(metavar="FILE", help="Parameter file, such as sms.par.")],
    output: OutputFolder,
    uncertainty: Uncertainty = False,
    legacy_output: LegacyOutput = False,
    correct: Corrections = None,
    options: OptionFile = None,
    single_species: SingleSpecies = False,
    sms_version: SmsVersion = None,
    force: Force = False,
) -> None:
    """Give the outputs of a fit at given parameters, without fitting.

    The exit status is 0 whether or not the parameters are an optimum; the results say which.
    --legacy-output implies --uncertainty, for sms.std.

    The example's sms.par comes from that of 'sms fit'.

    Example: sms evaluate sms-demo/run --par my-fit/sms.par -o at-par
    """
    inputs = check_output(output, force, run, options, par)
    model = sms.Model(load_run(run, options, single_species, correct, sms_version))
    result = model.evaluate(model.read_par(par), uncertainty=uncertainty or legacy_output)
    result.save(output, force=force, protect=inputs, legacy_output=legacy_output)
    _show(result)
    finish(output)


def _show(result: "sms.Fit") -> None:
    typer.echo(result)
    if names := ", ".join(result.quirks["name"]):
        tell(f"Note: these quirks of the original program apply: {names}. See 'sms check'.")
