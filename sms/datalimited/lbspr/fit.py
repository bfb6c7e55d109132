"""The result of LB-SPR."""

from dataclasses import dataclass

import pandas as pd

from sms.datalimited.lbspr.forms import Settings
from sms.datalimited.result import Fitted

QUANTITIES = ("sl50", "sl95", "f_over_m", "spr")
TARGET, BAND = 0.35, (0.30, 0.40)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Fitted):
    """The fits of all years. It has converged if each of them has.

    `summary` has sl50, sl95, f_over_m and spr, each also with ``_sd``, ``_low``, ``_high`` and
    ``_smooth``. The standard deviations take a year's total number as its sample size.
    """

    kind = "lbspr"
    _title = "Length-based spawning potential ratio"

    settings: Settings
    shares: pd.DataFrame  # year, length, observed and fitted

    @property
    def overfishing(self) -> bool | None:
        spr, f_over_m = self._last()
        return bool(spr < BAND[0] or f_over_m > 1) if self.converged else None

    def _last(self) -> tuple[float, float]:
        last, end = self.summary.iloc[-1], "_smooth" * self.settings.smooth
        return last[f"spr{end}"], last[f"f_over_m{end}"]

    def _status(self) -> str:
        spr, f_over_m = self._last()
        last = self.summary.iloc[-1]
        place = "below" if spr < BAND[0] else "above" if spr > BAND[1] else "within"
        return (
            f"In {last['year']} fishing was {'above' if self.overfishing else 'not above'} the "
            f"proxy for F_MSY: {'smoothed, ' * self.settings.smooth}the SPR is {spr:.2f}, {place} "
            f"the band of {BAND[0]:.2f} to {BAND[1]:.2f}, and F/M is {f_over_m:.2f}, "
            f"{'above' if f_over_m > 1 else 'not above'} 1."
            + (f" That year is doubtful: {last['flag']}." if last["flag"] else "")
        )

    def _overview(self) -> pd.DataFrame:
        smoothed = ["f_over_m_smooth", "spr_smooth"] * self.settings.smooth
        return self.summary.set_index("year")[[*QUANTITIES, "spr_sd", *smoothed, "flag"]]
