"""``sms spict``."""

from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sms.cli.common import (
    FewJobs,
    Force,
    OutputFolder,
    Scheduler,
    Seed,
    check_output,
    finish,
    progress,
    show_table,
)
from sms.errors import InputError
from sms.io.writing import new_folder

if TYPE_CHECKING:
    from sms.datalimited.spict import Fit


class _ReferencePoints(StrEnum):
    STOCHASTIC = "stochastic"
    DETERMINISTIC = "deterministic"


def spict(
    data: Annotated[
        Path, typer.Argument(metavar="DATA", help="Catches with indices or effort, long or wide.")
    ],
    output: OutputFolder,
    settings: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A TOML file. Options override it.")
    ] = None,
    prior: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=MEDIAN,SD", help="A lognormal prior, or NAME=off. Repeatable."),
    ] = None,
    fix: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="Fix a parameter. Repeatable.")
    ] = None,
    timing: Annotated[
        list[str] | None,
        typer.Option(metavar="INDEX=FRACTION", help="When in the year it is seen. Repeatable."),
    ] = None,
    reference_points: Annotated[
        _ReferencePoints | None, typer.Option(help="The default is stochastic.")
    ] = None,
    management_year: Annotated[
        int | None, typer.Option(help="The year of the scenarios; else the first after the data.")
    ] = None,
    interim_catch: Annotated[
        float | None, typer.Option(help="All that is caught between the catches and that year.")
    ] = None,
    peels: Annotated[int, typer.Option(min=0, help="Of the retrospective; 0 for none.")] = 5,
    starts: Annotated[int, typer.Option(min=0, help="Refits from other starting values.")] = 10,
    seed: Seed = 0,
    jobs: FewJobs = 1,
    scheduler: Scheduler = None,
    force: Force = False,
) -> None:
    """Fit the surplus production model SPiCT, check it, and give eight catch scenarios.

    A fit that converges but fails an acceptance check ends with status 0, and says that it fails.

    The example's data come from 'sms example datalimited'.

    Example: sms spict sms-datalimited/catches.csv --prior r=0.6,0.3 --fix n=2 -o spict
    """
    from sms.datalimited import spict
    from sms.diagnostics import check_spict
    from sms.inference.parallel import workers
    from sms.io.settings import read_settings

    inputs = check_output(output, force, data, settings)
    chosen = read_settings(settings, spict.Settings) if settings else spict.Settings()
    priors = _assigned(prior, "--prior", "NAME=MEDIAN,SD or NAME=off", 2)
    options: dict[str, Any] = {
        "priors": {
            **chosen.priors,
            **{k: spict.Prior(*v) if v else "off" for k, v in priors.items()},
        },
        "fixed": {**chosen.fixed, **_numbers(fix, "--fix", "NAME=VALUE")},
        "reference_points": reference_points.value if reference_points else None,
        "management_year": management_year,
        "interim_catch": interim_catch,
    }
    chosen = replace(chosen, **{k: v for k, v in options.items() if v is not None})
    table = spict.read_data(data, timing=_numbers(timing, "--timing", "INDEX=FRACTION"))
    model = spict.Model(table, chosen)
    with workers(jobs, scheduler) as pool, progress(f"Fitting {data}") as step:
        fit, peeled = check_spict(
            model.fit(), peels=peels, starts=starts, seed=seed, jobs=pool, progress=step
        )
    with new_folder(output, force=force, inputs=inputs) as draft:
        fit.save(draft, protect=inputs)
        if peeled:
            with new_folder(draft / peeled.kind) as folder:
                peeled._write(folder)
    _show(fit)
    finish(output, converged=fit.converged)


def _assigned(
    texts: list[str] | None, option: str, form: str, count: int
) -> dict[str, list[float]]:
    """The numbers after each name; none for a prior that is off."""
    result = {}
    for text in texts or []:
        name, _, words = text.rpartition("=")
        off = count > 1 and words.strip() == "off"
        try:
            numbers = [] if off else [float(word) for word in words.split(",")]
        except ValueError:
            numbers = []
        if not name.strip() or not (off or len(numbers) == count):
            raise InputError(f"{option} is {text!r}. Write {form}, with decimal points.")
        result[name.strip()] = numbers
    return result


def _numbers(texts: list[str] | None, option: str, form: str) -> dict[str, float]:
    return {name: numbers[0] for name, numbers in _assigned(texts, option, form, 1).items()}


def _show(fit: "Fit") -> None:
    typer.echo(f"{fit}\n\nAcceptance checks:")
    for row in fit.checks.itertuples():
        typer.echo(f"  {row.check:<17} {row.result:<8} {row.evidence}".rstrip())
    mark = "" if fit.converged else " (NOT CONVERGED)"
    typer.echo(
        f"\nScenarios for {fit.scenarios['year'].iloc[0]}, with the states at its end{mark}:"
    )
    show_table(fit.scenarios[["scenario", "catch", "b", "f", "b_bmsy", "f_fmsy"]])
