"""Pairs of spawning biomass and the recruits from it, and the B_lim that they suggest."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sms.advice.recruitment import Curves, Form, fit_curve, resample_curves
from sms.advice.refpoints.settings import Settings
from sms.advice.refpoints.stock import Stock
from sms.errors import InputError
from sms.faults import refuse
from sms.inference.problem import Floats

FEWEST_PAIRS = 5
LARGE_QUANTILE = 0.9


@dataclass(frozen=True)
class Pairs:
    """The whole series, by year of spawning.

    Autocorrelation comes from the pairs `in_span`. Curves are fitted to those that are `used`,
    which leaves out the excluded years too.
    """

    years: NDArray[np.intp]
    all_ssb: Floats
    all_recruits: Floats
    in_span: NDArray[np.bool_]
    used: NDArray[np.bool_]

    @classmethod
    def of(cls, stock: Stock, settings: Settings) -> "Pairs":
        """The pairs of a stock. Unknown ones at either end of the series do not count."""
        lag = stock.ages[0] + settings.extra_lag
        recruits = stock["n"][lag:, 0]
        ssb, years = stock.ssb[: len(recruits)], np.array(stock.years)[: len(recruits)]
        known = np.flatnonzero(np.isfinite(ssb + recruits))
        if len(known) < FEWEST_PAIRS:
            raise _too_few(stock, len(known))
        whole = slice(known[0], known[-1] + 1)
        years, ssb, recruits = years[whole], ssb[whole], recruits[whole]
        first, last = settings.recruitment_years or (years[0], years[-1])
        in_span = (years >= first) & (years <= last)
        covered = f"{stock.source} has spawning years {years[0]}-{years[-1]}. Stay within those."
        faults = [
            f"{stock.source}: the SSB of {year} or the recruitment from it is 0 or unknown. Give "
            "n, stock_weight, maturity and m, or choose other recruitment_years."
            for year in years[~((ssb > 0) & (recruits > 0)) & in_span][:5]
        ]
        # A span may run to the last assessed year, whose recruits are not yet known.
        if not years[0] <= first <= last <= stock.years[-1]:
            faults.append(f"recruitment_years is {first}-{last}, but {covered}")
        outside = [year for year in settings.exclude_years if year not in stock.years]
        faults += [f"exclude_years has {year}, but {covered}" for year in outside]
        refuse(faults)
        used = in_span & ~np.isin(years, settings.exclude_years)
        if used.sum() < FEWEST_PAIRS:
            raise _too_few(stock, used.sum())
        return cls(years, ssb, recruits, in_span, used)

    @property
    def ssb(self) -> Floats:
        return self.all_ssb[self.used]

    @property
    def recruits(self) -> Floats:
        return self.all_recruits[self.used]

    def table(self) -> pd.DataFrame:
        """A row for each year of spawning."""
        columns = {"ssb": self.all_ssb, "recruits": self.all_recruits, "used": self.used}
        return pd.DataFrame({"year": self.years, **columns})

    def fit(self, form: Form, blim: float = np.nan) -> Curves:
        """One curve through the pairs as they are."""
        return fit_curve(form, self.ssb, self.recruits, blim)

    def resample(
        self, forms: tuple[Form, ...], blim: float, settings: Settings, seed: int
    ) -> tuple[Curves, Floats]:
        """A curve and an autocorrelation for each replicate."""
        curves = resample_curves(forms, self.ssb, self.recruits, blim, settings.replicates, seed)
        if settings.rho is not None:
            return curves, np.full(settings.replicates, settings.rho)
        series = self.all_ssb[self.in_span], self.all_recruits[self.in_span]
        return curves, curves.autocorrelation(*series).clip(-1.0, 1.0)

    def blim(self, settings: Settings) -> float:
        """B_lim by the method that the settings name."""
        method, ssb, recruits = settings.blim, self.ssb, self.recruits
        if not isinstance(method, str):
            return method
        if method == "break":
            return float(self.fit("segmented").b[0])
        if method == "lowest":
            return float(ssb.min())
        if method == "viking":
            chosen = ssb[(ssb < np.median(ssb)) & (recruits > recruits.mean())]
            lacking = "an SSB below the median and recruits above the mean"
        else:
            large = settings.large_recruits or np.quantile(recruits, LARGE_QUANTILE)
            chosen, lacking = np.sort(ssb[recruits >= large])[:1], f"{large:g} recruits or more"
        if not len(chosen):
            raise InputError(f"blim is {method!r}, but no year has {lacking}. Use another method.")
        return float(chosen.mean())


def _too_few(stock: Stock, count: int) -> InputError:
    return InputError(
        f"{stock.source}: {count} pairs of SSB and recruits are too few for a curve. Give years "
        f"that have at least {FEWEST_PAIRS}."
    )
