"""The choices behind a set of reference points."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from sms.advice.plans import Span
from sms.advice.recruitment import Form
from sms.faults import refuse
from sms.io.settings import conform

BlimMethod = Literal["break", "viking", "lowest", "large-year-class"]
FEWEST_LEVELS = 25  # the smoother needs three within its reach everywhere
_LIMITS = {
    "fcv": (0, 2),
    "phi": (-0.99, 0.99),
    "ssb_cv": (0, 2),
    "rho": (-0.99, 0.99),
    "sigma_b": (0, 2),
    "min_sigma_b": (0, 2),
    "extra_lag": (0, 20),
    "f_max": (0.01, 10),
    "f_levels": (FEWEST_LEVELS, 1001),
    "replicates": (10, 100_000),
    **dict.fromkeys(("blim", "btrigger", "large_recruits"), (1e-9, 1e15)),
}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """A span is (first, last). In its place, a number n is the last n years with catches."""

    mean_f_ages: Span | None = None
    biology_years: Span | int = 10
    selection_years: Span | int = 3
    mean_biology: bool = False
    mean_selection: bool = False
    landed_from_age: int | None = None

    recruitment_years: Span | None = None  # of spawning
    exclude_years: tuple[int, ...] = ()
    extra_lag: int = 0
    models: tuple[Form, ...] | None = None
    rho: float | None = None  # None estimates it

    blim: float | BlimMethod = "break"
    large_recruits: float | None = None
    sigma_b: float | None = None
    min_sigma_b: float = 0.0
    btrigger: float | Literal["bpa", "percentile"] = "bpa"

    fcv: float = 0.212
    phi: float = 0.423
    ssb_cv: float = 0.0
    f_max: float = 1.2
    f_levels: int = 61
    replicates: int = 1000

    @property
    def forms(self) -> tuple[Form, ...]:
        """The candidate curves. The Viking rule goes with a break that is fixed."""
        if self.models is not None:
            return self.models
        if self.blim == "viking":
            return ("segmented-fixed",)
        return ("ricker", "segmented", "beverton-holt")


def checked(given: Mapping[str, Any]) -> Settings:
    """The settings, or all their faults."""
    settings = conform(given, Settings, "Reference points")
    refuse(_faults(settings))
    return settings


def _faults(settings: Settings) -> Iterator[str]:
    for name, (lowest, highest) in _LIMITS.items():
        value = getattr(settings, name)
        if isinstance(value, int | float) and not lowest <= value <= highest:
            wanted = "above 0" if highest == 1e15 else f"from {lowest:g} to {highest:g}"
            yield f"{name} is {value:g}. Give a number {wanted}."
    if not settings.forms:
        yield "models is empty. Name at least one curve."
    if "segmented-fixed" in settings.forms and len(set(settings.forms)) > 1:
        yield (
            "models has segmented-fixed beside other curves, which have one parameter more and "
            "would win unfairly. Use it alone."
        )
