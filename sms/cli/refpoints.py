"""``sms refpoints``."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

from sms.cli.advice import advise
from sms.cli.common import (
    FewJobs,
    Force,
    OutputFolder,
    Scheduler,
    Seed,
    parse_ends,
    parse_span,
)

_STOCK_TYPES = {"type1": "large-year-class", "type2": "break", "type5": "lowest"}


def _text(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help)


def refpoints(
    source: Annotated[
        Path,
        typer.Argument(metavar="SOURCE", help="An assessment fit, or a table by year and age."),
    ],
    output: OutputFolder,
    stock: Annotated[str | None, _text("NAME", "One substock. The default is each.")] = None,
    mean_f_ages: Annotated[
        str | None,
        typer.Option(
            "--mean-f-ages",
            "--fbar",
            metavar="FIRST-LAST",
            help="Ages of mean F. A table needs it.",
        ),
    ] = None,
    biology_years: Annotated[
        str, _text("YEARS", "For M, maturity and weights: FIRST-LAST, or the last so many.")
    ] = "10",
    selection_years: Annotated[str, _text("YEARS", "For selection and the landed share.")] = "3",
    mean_biology: Annotated[
        bool, typer.Option("--mean-biology", help="Use the mean of the years, not draws.")
    ] = False,
    mean_selection: Annotated[
        bool, typer.Option("--mean-selection", help="The same for selection.")
    ] = False,
    landed_from_age: Annotated[
        int | None, _text("AGE", "Count all catch from this age on as landings.")
    ] = None,
    recruitment_years: Annotated[
        str | None, _text("FIRST-LAST", "Years of spawning to fit. The default is all.")
    ] = None,
    exclude_years: Annotated[str, _text("YEAR,...", "Years of spawning to leave out.")] = "",
    extra_lag: Annotated[int, _text("YEARS", "Added to the age of recruitment.")] = 0,
    models: Annotated[
        str | None,
        _text("NAME,...", "Of ricker,segmented,beverton-holt (the default), or segmented-fixed."),
    ] = None,
    rho: Annotated[
        float | None, typer.Option(help="Autocorrelation of recruitment, if not to be estimated.")
    ] = None,
    blim: Annotated[
        str, _text("VALUE", "Tonnes, or a method: break, viking, lowest or large-year-class.")
    ] = "break",
    large_recruits: Annotated[
        float | None, typer.Option(help="The smallest large year class, in thousands.")
    ] = None,
    sigma_b: Annotated[
        float | None, typer.Option(help="Standard error of ln SSB, for B_pa. A fit has its own.")
    ] = None,
    min_sigma_b: Annotated[float, typer.Option(help="Raise it to at least this.")] = 0.0,
    btrigger: Annotated[str, _text("VALUE", "Tonnes, bpa or percentile.")] = "bpa",
    fcv: Annotated[float, typer.Option(help="Standard deviation of new advice error.")] = 0.212,
    phi: Annotated[float, typer.Option(help="Autocorrelation of the advice error.")] = 0.423,
    ssb_cv: Annotated[float, typer.Option(help="Error of the SSB that the rule reads.")] = 0.0,
    f_max: Annotated[float, typer.Option(help="The highest F of the grid.")] = 1.2,
    f_levels: Annotated[int, typer.Option(help="How many values of F, from 0.")] = 61,
    replicates: Annotated[int, typer.Option("--replicates", "-n", help="At each F.")] = 1000,
    seed: Seed = 0,
    jobs: FewJobs = 1,
    scheduler: Scheduler = None,
    force: Force = False,
) -> None:
    """ICES reference points: F_MSY and its range, F_p.05, F_lim, B_lim, B_pa and B_trigger.

    Writes OUT/points.json, and the curves as tables and plots.

    The example's data come from 'sms demo'.

    Example: sms refpoints sms-demo/cod --models segmented -o points
    """
    from sms.advice import reference_points
    from sms.inference.parallel import workers

    settings: dict[str, Any] = {
        "mean_f_ages": parse_ends(mean_f_ages, "--mean-f-ages"),
        "biology_years": _years(biology_years, "--biology-years"),
        "selection_years": _years(selection_years, "--selection-years"),
        "mean_biology": mean_biology,
        "mean_selection": mean_selection,
        "landed_from_age": landed_from_age,
        "recruitment_years": parse_ends(recruitment_years, "--recruitment-years"),
        "exclude_years": [
            year
            for part in _listed(exclude_years)
            for year in parse_span(part, "--exclude-years") or ()
        ],
        "extra_lag": extra_lag,
        "models": None if models is None else _listed(models),
        "rho": rho,
        "blim": _number_or_word(_STOCK_TYPES.get(re.sub(r"[\s_-]", "", blim.lower()), blim)),
        "large_recruits": large_recruits,
        "sigma_b": sigma_b,
        "min_sigma_b": min_sigma_b,
        "btrigger": _number_or_word(btrigger),
        "fcv": fcv,
        "phi": phi,
        "ssb_cv": ssb_cv,
        "f_max": f_max,
        "f_levels": f_levels,
        "replicates": replicates,
    }

    def work() -> Any:
        with workers(jobs, scheduler) as pool:
            return reference_points(source, stock=stock, seed=seed, jobs=pool, **settings)

    advise(work, "Reference points", output, force, source)


def _years(text: str, option: str) -> tuple[int, int] | int | None:
    """A span, or a count of years if it is one number too small to be a year."""
    return int(text) if re.fullmatch(r"\s*[0-9]{1,3}\s*", text) else parse_ends(text, option)


def _listed(text: str) -> list[str]:
    return [part.strip() for part in text.split(",") if part.strip()]


def _number_or_word(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text
