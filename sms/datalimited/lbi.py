"""Length-based indicators."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from sms.datalimited import lengths as tables
from sms.datalimited.checks import not_positive
from sms.datalimited.result import Result
from sms.errors import InputError
from sms.faults import announce, refuse
from sms.inference.problem import Floats
from sms.io.settings import conform

__all__ = ["Indicators", "Settings", "indicators"]

# What each indicator of the traffic-light table must exceed. The last need only reach it.
LIMITS = {
    "lc_lmat": 1.0,
    "l25_lmat": 1.0,
    "lmax5_linf": 0.8,
    "pmega": 0.3,
    "lmean_lopt": 0.9,
    "lmean_lfem": 1.0,
}
LABELS = {
    "lc_lmat": "Lc/Lmat",
    "l25_lmat": "L25/Lmat",
    "lmax5_linf": "Lmax5/L∞",
    "pmega": "Pmega",
    "lmean_lopt": "Lmean/Lopt",
    "lmean_lfem": "Lmean/L(F=M)",
}
PROXY = "lmean_lfem"
_TINY = 1e-9  # so that rounding does not move a value that lies on a boundary


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Lengths are in the unit of the table."""

    linf: float
    lmat: float
    mk: float = 1.5  # M/K
    convention: Literal["mode", "first-peak"] = "mode"
    bin_width: float | None = None  # by default, that of the table
    lc: float | None = None  # the length at first capture, in place of each year's own
    b: float | None = None  # the power of length in weight; only L_maxy depends on it
    linf_range: tuple[float, float] | None = None  # of the sensitivity; by default ±10 %
    lmat_range: tuple[float, float] | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Indicators(Result):
    """The indicators of each year, and how they change with L∞ and L_mat."""

    kind = "lbi"
    _title = "Length-based indicators"

    settings: Settings
    traffic_lights: pd.DataFrame  # year, indicator, value, limit, green
    sensitivity: pd.DataFrame  # the same columns, after case, linf and lmat

    @property
    def overfishing(self) -> bool:
        return not self.traffic_lights.query("indicator == @PROXY")["green"].iloc[-1]

    def traffic_table(self, *, years: int = 3) -> pd.DataFrame:
        """The last years as text, such as ``1.09 green``. The colour is of the unrounded value."""
        lights = self.traffic_lights.tail(years * len(LIMITS))
        colour = lights["green"].map({True: " green", False: " red"})
        text = lights["value"].map("{:.2f}".format) + colour
        table = lights.assign(text=text).pivot(index="year", columns="indicator", values="text")
        return table[list(LIMITS)].rename(columns=LABELS).rename_axis(columns=None)

    def _overview(self) -> pd.DataFrame:
        return self.traffic_table()

    def _status(self) -> str:
        last = self.summary.iloc[-1]
        side = "above" if self.overfishing else "at or below"
        text = f"In {last['year']:.0f} fishing was {side} the proxy for F_MSY: "
        text += f"{LABELS[PROXY]} is {last[PROXY]:.3f}, and should be at least 1."
        cases = self.sensitivity.query("indicator == @PROXY").groupby("case", sort=False).last()
        if turned := list(cases.index[cases["green"] == self.overfishing]):
            text += f" The verdict turns with a {' or a '.join(turned)}."
        return f"{text} The indicators say nothing of the size of the stock."


def indicators(
    lengths: pd.DataFrame, settings: Settings, weights: pd.DataFrame | None = None
) -> Indicators:
    """The indicators of each year of a table like that of `read_lengths`.

    `weights` is a table of mean weight at length, in the same layout. It takes the place of
    `b`. With neither, the length of greatest yield is missing.
    """
    settings = conform(settings, Settings, "settings")
    lengths = tables.length_table(lengths)
    refuse(_faults(settings, tables.class_width(lengths), weighed=weights is not None))
    inputs = {"lengths": tables.as_input(lengths)}
    lengths, notices = tables.sampled_years(lengths)
    notices += tables.question_linf(lengths, settings.linf)
    if weights is not None:
        inputs["weights"] = tables.as_input(weights := tables.length_table(weights, "weights"))
    biomass = _biomass(lengths, settings, weights, notices)
    summary = _summary(lengths, biomass, settings)
    cases = [
        _lights(_summary(lengths, biomass, varied), case=case, linf=varied.linf, lmat=varied.lmat)
        for case, varied in _cases(settings)
    ]
    return Indicators(
        inputs=inputs,
        settings=settings,
        notices=announce(notices),
        summary=summary,
        traffic_lights=_lights(summary),
        sensitivity=pd.concat(cases, ignore_index=True),
    )


def _faults(settings: Settings, width: float, *, weighed: bool) -> Iterator[str]:
    yield from not_positive(settings, "linf", "lmat", "mk", "bin_width", "lc", "b")
    yield from tables.below_linf("L_mat", settings.lmat, settings.linf)
    if settings.lc is not None and settings.lc >= settings.linf:
        yield from tables.below_linf("L_c", settings.lc, settings.linf)
    if settings.bin_width is not None and 0 < settings.bin_width < width - _TINY:
        yield f"bin_width is {settings.bin_width:g}. Give at least the table's own, {width:g}."
    if weighed and settings.b is not None:
        yield "Both a table of weights and b are given. Leave one out."
    for name in ("linf", "lmat"):
        value, ends = getattr(settings, name), getattr(settings, f"{name}_range")
        if ends and not 0 < ends[0] <= value <= ends[1] < np.inf:
            yield f"{name}_range is {ends}. Give a low and a high value, around {value:g}."


def _biomass(
    lengths: pd.DataFrame, settings: Settings, weights: pd.DataFrame | None, notices: list[str]
) -> pd.DataFrame:
    if weights is None:
        exponent = np.nan if settings.b is None else settings.b
        return lengths.mul(lengths.index.to_numpy() ** exponent, axis=0)
    matched = weights.reindex_like(lengths).fillna(0.0)
    if lacking := int(((lengths > 0) & (matched == 0)).to_numpy().sum()):
        notices.append(f"{lacking} cells have fish but no weight, and cannot be L_maxy.")
    return lengths * matched


def _cases(settings: Settings) -> Iterator[tuple[str, Settings]]:
    linf, lmat = settings.linf, settings.lmat
    for side, value in zip(("low", "high"), settings.linf_range or _around(linf), strict=True):
        yield f"{side} L∞", replace(settings, linf=value)
    for side, value in zip(("low", "high"), settings.lmat_range or _around(lmat), strict=True):
        yield f"{side} L_mat", replace(settings, lmat=value)


def _around(value: float) -> tuple[float, float]:
    return round(0.9 * value, 9), round(1.1 * value, 9)


def _summary(lengths: pd.DataFrame, biomass: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    width = settings.bin_width or tables.class_width(lengths)
    sizes = lengths.index.to_numpy()
    bins = np.ceil(sizes / width - _TINY).astype(int)  # bin j is ((j - 1) w, j w]
    first = min(int((sizes[0] - 0.5) // width) + 1, bins[0])
    midpoints = ((np.arange(first, bins[-1] + 1) - 0.5) * width).round(9)
    rows = []
    for year in lengths.columns:
        numbers, mass = lengths[year].to_numpy(), biomass[year].to_numpy()
        binned = np.bincount(bins - first, numbers).astype(float)
        lc = settings.lc or midpoints[np.argmax(binned >= _peak(binned, settings.convention) / 2)]
        classes = (sizes, numbers, mass)
        if settings.convention == "mode":
            classes = (midpoints, binned, np.bincount(bins - first, mass))
        if not classes[1][classes[0] >= lc].any():
            raise InputError(f"No fish of {year} reach L_c = {lc:g}. Give a lower lc or bin_width.")
        rows.append({"year": year} | _one_year(*classes, lc, settings))
    table = pd.DataFrame(rows).assign(lmat=settings.lmat, linf=settings.linf)
    pairs = ("lc_lmat", "l25_lmat", "lmax5_linf", "l95_linf", "lmean_lopt", "lmaxy_lopt", PROXY)
    ratios = {pair: table[pair.split("_")[0]] / table[pair.split("_")[1]] for pair in pairs}
    return table.drop(columns=["lmat", "linf"]).assign(**ratios)


def _peak(binned: Floats, convention: str) -> float:
    falls = np.flatnonzero(np.diff(binned, append=0.0)[1:] < 0)
    if convention == "mode" or not len(falls):
        return float(binned.max())
    return float(binned[falls[0] + 1])


def _one_year(
    sizes: Floats, numbers: Floats, mass: Floats, lc: float, settings: Settings
) -> dict[str, float]:
    shares = numbers / numbers.sum()
    reached = shares.cumsum()
    top = np.diff(reached.clip(0.95, None), prepend=0.95)  # each class's part of the largest 5 %
    lopt = 3 * settings.linf / (3 + settings.mk)
    return {
        "lc": lc,
        **{f"l{p}": sizes[np.argmax(reached >= p / 100 - 1e-12)] for p in (25, 50, 75, 90, 95)},
        "lmean": float(np.average(sizes, weights=shares * (sizes >= lc))),
        "lmax5": float(np.average(sizes, weights=top)),
        "lmaxy": sizes[mass.argmax()] if mass.max() > 0 else np.nan,
        "lopt": lopt,
        "lfem": (settings.linf + 2 * settings.mk * lc) / (1 + 2 * settings.mk),
        "pmega": shares[sizes >= 1.1 * lopt - _TINY].sum(),
    }


def _lights(summary: pd.DataFrame, **labels: str | float) -> pd.DataFrame:
    table = summary.melt("year", list(LIMITS), "indicator").sort_values("year", kind="stable")
    limit = table["indicator"].map(LIMITS)
    green = table["value"] > limit + np.where(table["indicator"] == PROXY, -_TINY, _TINY)
    table = table.assign(limit=limit, green=green).reset_index(drop=True)
    return table.assign(**labels)[[*labels, *table.columns]]
