"""What a diagnostic keeps of one fit."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from sms.diagnostics.adapter import AnyAdapter, AnyFit
from sms.errors import InputError
from sms.io.saved import is_saved_fit, open_fit, save_fit
from sms.kinds import load_fit

BASE = "base"  # the name of the run that is the fit itself
SAME_OBJECTIVE = 1e-3  # two fits closer than this are at one optimum
_KIND = "refit"


@dataclass(frozen=True)
class Refit:
    """The verdict and the small tables of a fit. One that failed has a message and no tables."""

    message: str
    objective: float = math.nan
    converged: bool = False
    max_gradient: float = math.nan
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    whole: AnyFit | Path | None = None  # the fit itself or its folder, if it is kept

    @classmethod
    def of(cls, adapter: AnyAdapter, fit: AnyFit, *, keep: bool = False) -> "Refit":
        return cls(
            fit.convergence.message,
            float(fit.objective),
            bool(fit.converged),
            float(fit.convergence.max_gradient),
            {"series": adapter.series(fit), "likelihood": adapter.likelihood(fit)},
            fit if keep else None,
        )

    @classmethod
    def failure(cls, error: Exception) -> "Refit":
        sort = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        return cls(f"FAILED: {sort}{' '.join(str(error).split())}")

    @property
    def failed(self) -> bool:
        return not self.tables

    @property
    def verdict(self) -> str:
        """The outcome in a few words."""
        if math.isnan(self.objective):  # it failed, or it was sampled
            return self.message
        return f"objective {self.objective:.4f}, {'' if self.converged else 'NOT '}converged"

    def fit(self) -> Any:
        """The fit that was kept."""
        return load_fit(self.whole) if isinstance(self.whole, Path) else self.whole

    def save(self, folder: Path) -> "Refit":
        """Write to a folder, and return the same without the whole fit in memory."""
        kept = None
        if self.whole is not None:
            kept = folder / "fit"
            self.fit().save(kept)
        metadata = {key: getattr(self, key) for key in ("message", "objective", "max_gradient")}
        # Written last, so that its presence says that the run is complete.
        save_fit(
            folder / _KIND,
            kind=_KIND,
            converged=self.converged,
            metadata=metadata,
            tables=self.tables,
        )
        return replace(self, whole=kept)

    @classmethod
    def load(cls, folder: Path) -> "Refit":
        saved = open_fit(folder / _KIND, _KIND)
        return cls(
            str(saved.metadata["message"]),
            saved.number("objective"),
            saved.converged,
            saved.number("max_gradient"),
            {name: saved.table(name) for name in saved.table_names},
            folder / "fit" if is_saved_fit(folder / "fit") else None,
        )
