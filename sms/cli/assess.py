"""``sms assess``."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import sms
from sms.cli.common import (
    Force,
    Jobs,
    OutputFolder,
    Scheduler,
    Seed,
    Uncertainty,
    check_output,
    finish,
    parse_span,
    progress,
    show_table,
    tell,
)
from sms.cli.export import LastYearMean, Migration, MigrationRate, Smooth, handover_of
from sms.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from sms.assessment import Fit

SettingsFile = Annotated[
    Path | None,
    typer.Option("--settings", metavar="FILE", help="A stock's TOML file of further settings."),
]


def assess(
    stock: Annotated[Path, typer.Argument(metavar="STOCK", help="Folder of Lowestoft files.")],
    output: OutputFolder,
    settings: SettingsFile = None,
    m: Annotated[
        Path | None,
        typer.Option("--m", metavar="FIT_OR_FILE", help="Take M from an SMS fit, .dat or .csv."),
    ] = None,
    species: Annotated[
        str | None, typer.Option(metavar="NAME", help="The stock in that fit or CSV, such as Cod.")
    ] = None,
    smooth: Smooth = False,
    migration: Migration = None,
    migration_rate: MigrationRate = None,
    last_year_mean: LastYearMean = False,
    m_field: Annotated[
        bool | None,
        typer.Option(
            "--m-field/--m-known",
            help="Treat that M as observations of a random field. The default follows model.cfg.",
            show_default=False,
        ),
    ] = None,
    m_draws: Annotated[
        int, typer.Option(metavar="N", min=0, help="Refit to this many draws of the SMS fit's M.")
    ] = 0,
    mean_f_ages: Annotated[
        str | None, typer.Option(metavar="FIRST-LAST", help="Ages of mean F, if not model.cfg's.")
    ] = None,
    residuals: Annotated[
        bool, typer.Option("--residuals", help="Compute one-step-ahead residuals too.")
    ] = False,
    start: Annotated[
        Path | None, typer.Option(metavar="FIT", help="Start from this saved assessment.")
    ] = None,
    uncertainty: Uncertainty = True,
    seed: Seed = 0,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    force: Force = False,
) -> None:
    """Assess one stock, or several substocks, with the state-space model SAM.

    The example's data come from 'sms demo'.

    Example: sms assess sms-demo/cod/inputs --m sms-demo/fit --species Cod -o my-cod
    """
    from sms import assessment
    from sms.inference.parallel import workers

    inputs = check_output(output, force, stock, settings, m, start)
    handover = handover_of(smooth, migration, migration_rate, last_year_mean)
    if not m and (species or handover or m_field is not None or m_draws):
        raise InputError("These options say what to do with a new M. Give it with --m.")
    if m_draws == 1 or (m_draws and not uncertainty):
        raise InputError("--m-draws needs at least 2 draws, and no --no-uncertainty.")
    table, draws, origin = _mortality(m, species, m_draws, seed) if m else (None, [], "")
    data = assessment.read_stock(
        stock,
        settings,
        mean_f_ages=parse_span(mean_f_ages, "--mean-f-ages"),
        mortality=table,
        handover=handover,
        mortality_field=m_field,
    )
    if m:
        notices = [origin]
        if species and data.ages[0] == 0:
            notices.append("In SMS, M at age 0 covers only the quarters from recruitment on.")
        tell("\n".join(notices))
        data = replace(data, notices=(*data.notices, *notices))
    model = assessment.Model(data)
    for notice in model.notices:
        tell(f"Note: {notice}")
    earlier = assessment.Fit.load(start) if start else None
    with progress("Assessing") as step:
        fit = model.fit(earlier, uncertainty=uncertainty, progress=step)
        if residuals:
            fit = fit.with_residuals(progress=step)
        if draws and fit.converged:
            with workers(jobs, scheduler) as pool:
                fit = assessment.propagate_mortality(fit, draws, handover, jobs=pool, progress=step)
    fit.save(output, force=force, protect=inputs)
    typer.echo(fit)
    if draws:
        _show_shares(fit)
    finish(output, converged=fit.converged)


def _mortality(
    source: Path, species: str | None, count: int, seed: int
) -> tuple["pd.DataFrame", list["pd.DataFrame"], str]:
    """The table, draws of it, and a sentence about where they come from."""
    from sms.mortality import annual_mortality, find_stock, read_mortality

    if not source.is_dir():
        if count:
            raise InputError(f"--m-draws needs an SMS fit, but {source} is no folder.")
        return read_mortality(source, species), [], f"M is from {source.name}."
    fit = sms.Fit.load(source)
    if species is None:
        names = ", ".join(fit.mortality["species"].unique())
        raise InputError(f"Say whose M to take from {source}, with --species: one of {names}.")
    name = find_stock(fit, species)
    origin = f"M is that of {name} in the SMS fit {source.resolve().name}"
    origin += "." if fit.converged else ", which did NOT converge."
    origin += f" It was drawn {count} times, with seed {seed}." if count else ""
    return (
        annual_mortality(fit, name),
        fit.draw_mortality(name, count, seed=seed) if count else [],
        origin,
    )


def _show_shares(fit: "Fit") -> None:
    table, year = fit.m_uncertainty, fit.stock.last_catch_year
    if table.empty:
        tell("M was not drawn, because the assessment did not converge.")
        return
    shares = table.assign(percent=100 * table["share"]).groupby(["stock", "quantity"], sort=False)
    last = table[table["year"] == year].set_index(["stock", "quantity"])["share"] * 100
    typer.echo("\nPer cent of the variance that comes from M (the two models share data):")
    shown = last.to_frame(f"in {year}").assign(**{"mean of all years": shares["percent"].mean()})
    show_table(shown.reset_index(), decimals=1)
