"""``sms lbi``, ``mlz`` and ``lbspr``."""

from pathlib import Path
from typing import Annotated, TypeVar

import typer

import sms
from sms.cli.common import Force, OutputFolder, check_output, deliver, parse_span, tell
from sms.errors import InputError

Data = Annotated[
    Path, typer.Argument(metavar="DATA", help="Numbers by year and length class, wide or long.")
]
Sex = Annotated[str | None, typer.Option(metavar="NAME", help="The rows to use, by column sex.")]
Linf = Annotated[float, typer.Option(help="Asymptotic length, in the unit of DATA.")]
MOverK = Annotated[float | None, typer.Option("--mk", help="M/K. The default is 1.5.")]
Growth = Annotated[float | None, typer.Option("--k", help="Growth rate K, to go with --m.")]
Mortality = Annotated[
    str | None,
    typer.Option("--m", metavar="M_OR_FIT", help="Natural mortality: a number, or an SMS fit."),
]
Species = Annotated[str | None, typer.Option(metavar="NAME", help="The stock in that SMS fit.")]
MAges = Annotated[
    str | None, typer.Option(metavar="FIRST-LAST", help="The ages to average its M over.")
]
MYears = Annotated[
    str | None, typer.Option(metavar="FIRST-LAST", help="The years to average over; else all.")
]
Range = Annotated[
    tuple[float, float] | None,
    typer.Option(metavar="LOW HIGH", help="For the sensitivity. The default is 10 % either way."),
]
_T = TypeVar("_T")


def lbi(
    data: Data,
    output: OutputFolder,
    linf: Linf,
    lmat: Annotated[float, typer.Option(help="Length at 50 % maturity.")],
    mk: MOverK = None,
    convention: Annotated[
        str, typer.Option(metavar="mode|first-peak", help="The peak from which Lc is found.")
    ] = "mode",
    bin_width: Annotated[float | None, typer.Option(help="The default is that of DATA.")] = None,
    lc: Annotated[float | None, typer.Option(help="Length at first capture, if known.")] = None,
    b: Annotated[float | None, typer.Option(help="Power of length in weight, for Lmaxy.")] = None,
    weights: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Or mean weights, laid out like DATA.")
    ] = None,
    linf_range: Range = None,
    lmat_range: Range = None,
    sex: Sex = None,
    m: Mortality = None,
    k: Growth = None,
    species: Species = None,
    m_ages: MAges = None,
    m_years: MYears = None,
    force: Force = False,
) -> None:
    """Length-based indicators, with their traffic lights and sensitivity.

    The example's data come from 'sms example datalimited'.

    Example: sms lbi sms-datalimited/lengths.csv --linf 80 --lmat 40 -o lbi
    """
    from sms.datalimited import lbi, read_lengths

    inputs = check_output(output, force, data, weights, m)
    settings = _settings(
        lbi.Settings,
        linf=linf,
        lmat=lmat,
        mk=_m_over_k(mk, _mortality(m, species, m_ages, m_years), k),
        convention=convention,
        bin_width=bin_width,
        lc=lc,
        b=b,
        linf_range=linf_range,
        lmat_range=lmat_range,
    )
    weighed = read_lengths(weights, sex=sex) if weights else None
    deliver(lbi.indicators(read_lengths(data, sex=sex), settings, weighed), output, force, inputs)


def mlz(
    data: Data,
    output: OutputFolder,
    linf: Linf,
    k: Annotated[float, typer.Option(help="Growth rate K.")],
    m: Mortality = None,
    lc: Annotated[
        float | None, typer.Option(help="Length of full selection; else the fullest class.")
    ] = None,
    b: Annotated[float, typer.Option(help="Power of length in weight, for F0.1.")] = 3.0,
    t0: Annotated[float, typer.Option(help="Age at length 0, for F0.1.")] = 0.0,
    recruitment: Annotated[
        str, typer.Option(metavar="continuous|annual", help="When fish reach Lc.")
    ] = "continuous",
    max_changes: Annotated[int, typer.Option(help="The most changes in Z to try.")] = 2,
    change_year: Annotated[
        list[float] | None, typer.Option(help="Hold a change at this time. Repeatable.")
    ] = None,
    effort: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Year and effort: then Z = M + q E.")
    ] = None,
    prior_effort: Annotated[
        float | None, typer.Option(help="With effort: its level before the first year.")
    ] = None,
    age_count: Annotated[
        int | None, typer.Option(help="With effort: how many ages from Lc on.")
    ] = None,
    seasons: Annotated[int, typer.Option(help="With effort: steps in a year.")] = 1,
    sampled_season: Annotated[int, typer.Option(help="With effort: that of the lengths.")] = 1,
    sex: Sex = None,
    species: Species = None,
    m_ages: MAges = None,
    m_years: MYears = None,
    force: Force = False,
) -> None:
    """Total mortality from mean length, and F against F0.1.

    Z is constant in periods, chosen by AIC, or follows --effort. DATA may also have the columns
    year, mean_length and sample_size; then --lc is needed.

    The example's data come from 'sms example datalimited'.

    Example: sms mlz sms-datalimited/lengths.csv --linf 80 --k 0.2 --m 0.3 -o mlz
    """
    from sms.datalimited import mlz

    inputs = check_output(output, force, data, effort, m)
    settings = _settings(
        mlz.Settings,
        linf=linf,
        k=k,
        m=_mortality(m, species, m_ages, m_years),
        lc=lc,
        b=b,
        t0=t0,
        recruitment=recruitment,
        max_changes=max_changes,
        change_years=change_year or None,
        prior_effort=prior_effort,
        age_count=age_count,
        seasons=seasons,
        sampled_season=sampled_season,
    )
    efforts = mlz.read_effort(effort) if effort else None
    deliver(mlz.Model(mlz.read_data(data, sex=sex), settings, efforts).fit(), output, force, inputs)


def lbspr(
    data: Data,
    output: OutputFolder,
    linf: Linf,
    lmat: Annotated[float, typer.Option(help="Length at 50 % maturity.")],
    lmat95: Annotated[float, typer.Option(help="Length at 95 % maturity.")],
    mk: MOverK = None,
    cv: Annotated[float, typer.Option(help="CV of the asymptotic length.")] = 0.1,
    fecundity: Annotated[float, typer.Option(help="Power of length in fecundity.")] = 3.0,
    form: Annotated[
        str, typer.Option(metavar="groups|ages", help="Growth-type groups, or relative ages.")
    ] = "groups",
    smooth: Annotated[
        bool, typer.Option("--smooth", help="Judge by the estimates smoothed over the years.")
    ] = False,
    sex: Sex = None,
    m: Mortality = None,
    k: Growth = None,
    species: Species = None,
    m_ages: MAges = None,
    m_years: MYears = None,
    force: Force = False,
) -> None:
    """Selection, F/M and the spawning potential ratio from each year's lengths.

    The example's data come from 'sms example datalimited'.

    Example: sms lbspr sms-datalimited/lengths.csv --linf 80 --lmat 40 --lmat95 46 -o lbspr
    """
    from sms.datalimited import lbspr, read_lengths

    inputs = check_output(output, force, data, m)
    settings = _settings(
        lbspr.Settings,
        linf=linf,
        lmat=lmat,
        lmat95=lmat95,
        mk=_m_over_k(mk, _mortality(m, species, m_ages, m_years), k),
        cv=cv,
        fecundity=fecundity,
        form=form,
        smooth=smooth,
    )
    deliver(lbspr.Model(read_lengths(data, sex=sex), settings).fit(), output, force, inputs)


def _settings(kind: type[_T], **options: object) -> _T:
    from sms.io.settings import conform

    return conform({k: v for k, v in options.items() if v is not None}, kind, "options")


def _mortality(
    m: str | None, species: str | None, ages: str | None, years: str | None
) -> float | None:
    """The number, or the plain mean of an SMS fit's M."""
    from sms.mortality import mortality_table

    if m is None or not Path(m).is_dir():
        if species or ages or years:
            raise InputError("--species, --m-ages and --m-years need an SMS fit's folder as --m.")
        try:
            return None if m is None else float(m)
        except ValueError:
            raise InputError(f"--m is {m!r}. Give a number, or an SMS fit's folder.") from None
    if not (species and ages):
        raise InputError("To take M from an SMS fit, give --species, and the fished --m-ages.")
    spans = {"ages": parse_span(ages, "--m-ages"), "years": parse_span(years, "--m-years")}
    table = mortality_table(sms.Fit.load(m), species, ages=spans["ages"], years=spans["years"])
    mean, span = float(table["M"].mean()), f"{table['year'].min()}-{table['year'].max()}"
    tell(f"M is {mean:.4f}: the mean for {species} of ages {ages} in {span}.")
    return mean


def _m_over_k(mk: float | None, m: float | None, k: float | None) -> float | None:
    if m is None and k is None:
        return mk
    if mk is not None or m is None or k is None or not k > 0:
        raise InputError("Give either --mk, or both --m and a --k above 0.")
    return m / k
