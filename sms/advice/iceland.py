"""The evaluation of the harvest rule for Icelandic cod by ICES AGICOD (2009).

Numbers are in millions, weights in kg and biomass in thousands of tonnes. The report used two
simulators, ADCAM and FPRESS, which are two forms of one model here.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sms.advice.noise import GENERATOR, Stream, autoregressive, choice, normals, uniform
from sms.advice.recruitment import expected_recruits
from sms.advice.result import Result
from sms.advice.risk import annual_risk, spread
from sms.advice.rules import caught_share, solve_rising, stabilise
from sms.faults import refuse
from sms.inference.parallel import Workers, map_in_order
from sms.inference.problem import Floats
from sms.io.settings import conform

FIRST_YEAR = 2009
AGES = np.arange(1, 15)
COLUMNS = (
    *("n_2009", "selection", "m", "maturity", "catch_weight", "ssb_weight"),
    *("f_before_spawning", "m_before_spawning"),
)
QUANTITIES = ("ssb", "biomass", "recruits", "catch", "mean_f", "eggs", "shortfall")
LAST_TAC = 150.0  # of 2008 in ADCAM, and of 2009 in FPRESS
ADCAM_CATCH_LEFT, FPRESS_FIRST_CATCH = 139.0, 160.0
AGE_1_PER_AGE_3 = np.exp(0.4)
RICKER_MOST, RICKER_PEAK = 306.73, 446.88
ROWS = 2000

# Age-1 fish from the SSB, the egg production and the mean age of the spawners, and a normal draw.
Recruitment = Callable[[Floats, Floats, Floats, Floats], Floats]


@dataclass(frozen=True, kw_only=True)
class _Settings:
    form: Literal["adcam", "fpress"]
    recruitment: Literal["constant", "ricker", "segmented", "box", "bootstrap", "cyclical"] = (
        "constant"
    )
    year_classes: tuple[float, ...] = ()  # at age 3, to resample or to loop through
    harvest_rates: tuple[float, ...] = (0.20, 0.21, 0.22, 0.23, 0.24, 0.25)
    thresholds: tuple[float, ...] = (220.0, 245.0)
    last_year: int | None = None
    replicates: int = 3000
    start_multiplier: float = 1.0
    assessment_sd: float = 0.15
    weight_sd: float = 0.12
    deterministic: bool = False

    @property
    def years(self) -> range:
        usual = 2060 if self.form == "adcam" else 2020
        return range(FIRST_YEAR, (self.last_year or usual) + 1)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CodEvaluation(Result):
    """The result of `icelandic_cod`."""

    _KINDS = ("icelandic-cod",)

    summary: pd.DataFrame  # medians with their spread, by harvest rate and year
    risk: pd.DataFrame  # of an SSB below each threshold, by harvest rate and year

    def _risk_table(self) -> pd.DataFrame:
        """The risks in 2015 and in the last year, with a column for each harvest rate."""
        shown = self.risk[self.risk["year"].isin([2015, self.risk["year"].max()])]
        return shown.pivot(
            index=["year", "threshold"], columns="harvest_rate", values="probability"
        )

    def _describe(self) -> list[str]:
        title = "Icelandic cod, {form} form, {recruitment} recruitment; replicates: {replicates}"
        return [
            title.format(**self.settings),
            "The chance of an SSB below a threshold in thousands of tonnes:",
            self._risk_table().to_string(float_format="{:.3f}".format),
        ]


def icelandic_cod(
    stock: pd.DataFrame,
    *,
    recruitment: str | Recruitment = "constant",
    seed: int = 0,
    jobs: Workers = 1,
    **settings: Any,
) -> CodEvaluation:
    """The risks of the rule TAC = (last TAC + h · biomass of ages 4 and up) / 2.

    Parameters
    ----------
    stock : DataFrame
        A row for each of the ages 1 to 14, like `sms.examples.icelandic_cod_inputs`.
    recruitment : str or callable
        A scenario by name, or a function ``(ssb, eggs, mean_age, z)`` of arrays that gives the
        fish of age 1.
    **settings
        ``form="adcam"`` or ``"fpress"``, and others that the manual lists.
    """
    own = recruitment if callable(recruitment) else None
    chosen = conform(settings | ({} if own else {"recruitment": recruitment}), _Settings, "Iceland")
    refuse([*_setting_faults(chosen), *_stock_faults(stock, chosen)])
    if chosen.deterministic:
        chosen = replace(chosen, replicates=1)
    columns = {name: stock[name].to_numpy(float)[:, None, None] for name in _columns(chosen)}
    replicates, size = np.arange(chosen.replicates), max(ROWS // len(chosen.harvest_rates), 1)
    parts = np.split(replicates, replicates[size::size])
    work = partial(_simulate, columns, chosen, own, seed)
    results = np.concatenate(map_in_order(work, parts, jobs if len(parts) > 1 else 1), axis=2)
    found = dict(zip(QUANTITIES, results, strict=True))
    short = (found["shortfall"] > 0).mean()
    notice = f"The highest allowed F could not take the catch in {100 * short:.2g} % of all years."
    return CodEvaluation(
        kind="icelandic-cod",
        converged=True,
        settings=vars(chosen)
        | {"seed": seed, "generator": GENERATOR}
        | ({"recruitment": "own"} if own else {}),
        notices=(notice,) if short else (),
        **_tables(found, chosen),
    )


def _columns(settings: _Settings) -> Sequence[str]:
    return (*COLUMNS, "cv_n_2009") if settings.form == "fpress" else COLUMNS


def _setting_faults(settings: _Settings) -> Iterator[str]:
    for name, lowest, highest in (
        ("harvest_rates", 0, 1),
        ("year_classes", 0, 1e6),
        ("replicates", 1, 100_000),
        ("last_year", FIRST_YEAR, FIRST_YEAR + 500),
        ("start_multiplier", 0, 100),
        ("assessment_sd", 0, 2),
        ("weight_sd", 0, 2),
    ):
        value = getattr(settings, name)
        if value is not None and not all(lowest <= x <= highest for x in np.atleast_1d(value)):
            yield f"{name} is {value}. Use numbers from {lowest} to {highest:g}."
    for name in ("harvest_rates", "thresholds"):
        if not (values := getattr(settings, name)) or len(set(values)) < len(values):
            yield f"{name} is {values}. Give one or more different numbers."
    if settings.recruitment in ("bootstrap", "cyclical") and not settings.year_classes:
        yield f"Recruitment {settings.recruitment!r} needs year_classes, in millions at age 3."


def _stock_faults(stock: pd.DataFrame, settings: _Settings) -> Iterator[str]:
    if "age" not in stock or stock["age"].tolist() != AGES.tolist():
        yield "The stock table needs a column age with the ages 1 to 14 in order."
    for name in _columns(settings):
        if name not in stock:
            yield f"The stock table lacks the column {name}. Add it."
        elif not pd.to_numeric(stock[name], errors="coerce").between(0, 1e9).all():
            yield f"The stock table's column {name} needs a number from 0 up at every age."


def _tables(found: dict[str, Floats], settings: _Settings) -> dict[str, pd.DataFrame]:
    """From arrays over (year, replicate, harvest rate)."""
    years, rates, ssb = settings.years, settings.harvest_rates, found["ssb"]
    labels = {"harvest_rate": np.repeat(rates, len(years)), "year": np.tile(years, len(rates))}
    columns = {"ssb_mean": ssb.mean(axis=1)}
    for name, values in found.items():
        columns |= spread(name, values)
    limits = {f"{limit:g}": limit for limit in settings.thresholds} | {"ssb2009": ssb[0]}
    risks = (
        pd.DataFrame(labels).assign(threshold=name, probability=annual_risk(ssb, limit).T.ravel())
        for name, limit in limits.items()
    )
    return {
        "summary": pd.DataFrame(labels | {name: x.T.ravel() for name, x in columns.items()}),
        "risk": pd.concat(risks, ignore_index=True),
    }


def _recruits(settings: _Settings, ssb: Floats, z: Floats, year: int) -> Floats:
    """The offspring of a year's SSB, at age 1. `z` is over (year, replicate, 1)."""
    adcam, name, classes = settings.form == "adcam", settings.recruitment, settings.year_classes
    if name == "ricker":
        median = expected_recruits("ricker", RICKER_MOST * np.e / RICKER_PEAK, 1 / RICKER_PEAK, ssb)
        at_3 = median / AGE_1_PER_AGE_3 * np.exp((0.35243 if adcam else 0.32) * z[year])
    elif name == "segmented":
        at_3 = expected_recruits("segmented", 126 / 127, 127.0, ssb) * np.exp(0.4 * z[year])
    elif name == "constant":
        at_3 = 126 * np.exp(0.32 * z[year])
    elif name == "box":
        at_3 = 70 + 110 * uniform(z[year])
    elif name == "bootstrap":
        at_3 = np.take(classes, choice(z[year], len(classes)))
    else:
        at_3 = np.take(classes, choice(z[0], len(classes)) + year, mode="wrap")
    # In FPRESS no fish die before age 3.
    return np.asarray(at_3 * (AGE_1_PER_AGE_3 if adcam else 1.0))


class _Futures:
    """The random parts of some replicates. Arrays end in (replicate, 1), for the harvest rates."""

    def __init__(
        self, stock: dict[str, Floats], settings: _Settings, seed: int, replicates: NDArray[np.intp]
    ) -> None:
        def draw(stream: Stream, count: int) -> Floats:
            z = normals(seed, stream, replicates, count, 3) * (not settings.deterministic)
            return np.moveaxis(z, 2, 0)[..., None]

        self._stock, years = stock, len(settings.years)
        self.recruitment, assessment, growth = draw(Stream.BIOLOGY, years)
        self.error = np.exp(settings.assessment_sd * autoregressive(assessment, 0.45))
        self._growth = np.exp(settings.weight_sd * autoregressive(growth, 0.6))
        self.start = settings.start_multiplier * stock["n_2009"]
        # The weights of 2009 are partly known, so they vary less.
        if settings.form == "adcam":
            self.start = self.start / self.error[0]
            self._first_growth = np.array([self._growth[:1] ** (0.04 / 0.12)] * 2)
        else:
            z = draw(Stream.START, len(AGES))
            self.start = self.start * np.exp(stock["cv_n_2009"] * z[0])
            self._first_growth = 1 + 0.05 / 0.12 * settings.weight_sd * z[1:]

    def weights(self, year: int) -> tuple[Floats, Floats]:
        """In the catch and at spawning."""
        catch, spawning = (self._growth[year],) * 2 if year else self._first_growth
        return self._stock["catch_weight"] * catch, self._stock["ssb_weight"] * spawning


def _simulate(
    stock: dict[str, Floats],
    settings: _Settings,
    own_recruitment: Recruitment | None,
    seed: int,
    replicates: NDArray[np.intp],
) -> Floats:
    """`QUANTITIES` over (year, replicate, harvest rate). N is over (age, replicate, rate)."""
    adcam, rates = settings.form == "adcam", np.array(settings.harvest_rates)
    futures = _Futures(stock, settings, seed, replicates)
    n = futures.start * np.ones(len(rates))
    tac = np.full(n.shape[1:], LAST_TAC)
    maturity = stock["maturity"] * (AGES[:, None, None] >= (4 if adcam else 1))
    results = np.empty((len(QUANTITIES), len(settings.years), *tac.shape))
    for year in range(len(settings.years)):
        catch_weight, ssb_weight = futures.weights(year)
        fishable = n * catch_weight
        biomass, last_tac = fishable[3:].sum(axis=0), tac
        if adcam or year:
            tac = stabilise(rates * biomass * futures.error[year], last_tac, 0.5)
        if adcam:  # the fishing year starts on 1 September
            wanted = (2 / 3 * last_tac if year else ADCAM_CATCH_LEFT) + tac / 3
        else:
            wanted = last_tac if year else np.full(tac.shape, FPRESS_FIRST_CATCH)
        f, shortfall = _fish(stock, fishable, wanted, cap=3.0 if adcam else 5.0)

        before = stock["f_before_spawning"] * f + stock["m_before_spawning"] * stock["m"]
        spawners = n * np.exp(-before) * (ssb_weight * maturity)
        ssb = spawners.sum(axis=0)
        eggs = (spawners * np.minimum(0.1, 0.01 + 0.0045 * ssb_weight)).sum(axis=0)
        results[:, year] = ssb, biomass, n[0], wanted - shortfall, f[4:10].mean(0), eggs, shortfall

        survivors = n * np.exp(-stock["m"] - f)
        n[1:] = survivors[:-1]
        if not adcam:
            n[-1] += survivors[-1]
        if own_recruitment:
            mean_age = np.tensordot(AGES, spawners, 1) / np.maximum(ssb, 1e-300)
            n[0] = own_recruitment(ssb, eggs, mean_age, futures.recruitment[year])
        else:
            n[0] = _recruits(settings, ssb, futures.recruitment, year)
    return results


def _fish(
    stock: dict[str, Floats], biomass: Floats, wanted: Floats, cap: float
) -> tuple[Floats, Floats]:
    """The F at age that takes a catch from the biomass at age, and what it fails to take."""

    def catch(multiplier: Floats) -> Floats:
        share = caught_share(stock["selection"] * multiplier, stock["m"])
        return np.asarray(np.einsum("arh,arh->rh", share, biomass))

    multiplier = solve_rising(catch, wanted, cap)
    capped = multiplier >= cap
    shortfall = (wanted - catch(multiplier)) * capped if capped.any() else np.zeros(wanted.shape)
    return stock["selection"] * multiplier, shortfall
