"""What the diagnostics need from a model."""

import pickle
import zlib
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from importlib import import_module
from importlib.util import find_spec
from typing import Any, ClassVar, Generic, NoReturn, Protocol, TypeVar

import numpy as np
import pandas as pd

from sms.errors import InputError
from sms.inference.optimise import Convergence
from sms.io.writing import StrPath
from sms.kinds import kind_of


class AnyFit(Protocol):
    """What the fits of all models have in common."""

    @property
    def objective(self) -> float: ...
    @property
    def converged(self) -> bool: ...
    @property
    def convergence(self) -> Convergence: ...
    @property
    def parameters(self) -> pd.DataFrame: ...
    @property
    def summary(self) -> pd.DataFrame: ...
    def save(self, path: StrPath) -> None: ...


FitT = TypeVar("FitT", bound=AnyFit)
InputsT = TypeVar("InputsT")


class Adapter(ABC, Generic[FitT, InputsT]):
    """One fit, and how to vary and repeat it. It is pickled and sent to workers.

    The three abstract members give a retrospective, a jitter and a profile. `simulate` adds the
    self-test, and `parts` with `without` the leave-out. The other defaults read `summary`
    (`unit`, `year`, and `x`, `x_low`, `x_high` of each quantity) and `parameters` (`name`,
    `value`, and, if present, `sd`, `lower`, `upper`, `estimated` and `log_scale`).
    """

    unit: ClassVar[str] = "stock"  # the column of `summary` that names the stock, if it has one
    optimised: ClassVar[bool] = True  # False if it is sampled, and so has no start and no optimum
    quantities: ClassVar[tuple[str, ...]] = ("ssb", "mean_f", "recruits")

    def __init__(self, fit: FitT) -> None:
        self.fit = fit

    @property
    @abstractmethod
    def inputs(self) -> InputsT:
        """The inputs of the fit."""

    @abstractmethod
    def refit(
        self,
        inputs: InputsT,
        start: FitT | pd.DataFrame | None,
        *,
        hold: Sequence[str] = (),
        uncertainty: bool = False,
    ) -> FitT:
        """Fit on one thread. Without `uncertainty`, the verdict must still be honest.

        `start` is a fit to other inputs, or an edited copy of this fit's `parameters`, or None
        for the model's own start. The parameters named in `hold` keep their starting values.
        """

    @abstractmethod
    def peel(self, years: int) -> InputsT:
        """The inputs without their last years. Raises `InputError` if too little is left."""

    def simulate(self, rng: np.random.Generator) -> InputsT:
        """The inputs with new observations, drawn from the fitted model."""
        self._lacks("self-test")

    def parts(self) -> list[str]:
        """What can be left out, each as ``sort:name``, such as ``survey:IBTS Q1``."""
        self._lacks("leave-out")

    def without(self, part: str) -> InputsT:
        """The inputs without one of `parts`."""
        self._lacks("leave-out")

    def parameters(self) -> pd.DataFrame:
        """The fit's parameters with every optional column. `log_scale` marks positive ones."""
        table = self.fit.parameters
        defaults = {"sd": np.nan, "lower": -np.inf, "upper": np.inf}
        defaults |= {"estimated": True, "log_scale": False}
        return table.assign(**{key: value for key, value in defaults.items() if key not in table})

    def main_parameter(self) -> str:
        """The parameter to profile when none is named."""
        table = self.parameters()
        return str(table.loc[table["estimated"], "name"].iloc[0])

    def series(self, fit: FitT) -> pd.DataFrame:
        """What is compared between fits: `unit`, quantity, age, year, value, low and high.

        The age is missing for a quantity that has none.
        """
        return self.stack(fit.summary, self.quantities)

    def last_year(self, fit: FitT) -> int:
        """The year that names a peel."""
        return int(fit.summary["year"].max())

    def terminal(self, peel: FitT) -> pd.DataFrame:
        """The rows of `series` that enter Mohn's ρ: by default, the last of each series."""
        rows = self.series(peel).dropna(subset="value").sort_values("year", kind="stable")
        return rows.drop_duplicates([self.unit, "quantity", "age"], keep="last")

    def likelihood(self, fit: FitT) -> pd.DataFrame:
        """The objective by `unit` and `component`: its `value`, and `n` observations.

        With it, a profile is split by component and a peel in another optimum is recognised.
        """
        empty = pd.DataFrame(columns=[self.unit, "component", "value", "n"])
        return empty.astype({self.unit: "str", "component": "str", "value": float, "n": int})

    def stack(self, table: pd.DataFrame, quantities: Sequence[str]) -> pd.DataFrame:
        """Columns of a table by year, and perhaps by age, in the form of `series`."""
        keys: dict[str, object] = {self.unit: table.get(self.unit, "Stock"), "quantity": ""}
        keys |= {"age": table.get("age", pd.NA), "year": table["year"]}
        ends = {"value": "", "low": "_low", "high": "_high"}
        pieces = [
            pd.DataFrame(keys | {"quantity": name}).assign(
                **{column: table.get(name + end, np.nan) for column, end in ends.items()}
            )
            for name in quantities
        ]
        return pd.concat(pieces, ignore_index=True).astype({self.unit: "str", "age": "Int64"})

    def __getstate__(self) -> bytes:
        return self._packed

    def __setstate__(self, packed: bytes) -> None:
        self.__dict__.update(pickle.loads(zlib.decompress(packed)))

    @cached_property
    def _packed(self) -> bytes:
        """Every task carries the adapter, so it is compressed, once."""
        return zlib.compress(pickle.dumps(self.__dict__), 1)

    def require_optimum(self, diagnostic: str) -> None:
        """Refuse a diagnostic of the objective for a model that is sampled."""
        if not self.optimised:
            self._lacks(diagnostic)

    def _lacks(self, diagnostic: str) -> NoReturn:
        raise InputError(f"A fit of kind {kind_of(self.fit)!r} has no {diagnostic}.")


AnyAdapter = Adapter[Any, Any]


def adapt(fit: object) -> AnyAdapter:
    """The adapter for a fit of any model. An adapter is returned as it is."""
    if isinstance(fit, Adapter):
        return fit
    kind = kind_of(fit)
    if not find_spec(module := f"sms.diagnostics.adapters.{kind}"):
        raise InputError(f"The diagnostics do not apply to a fit of kind {kind!r}.")
    adapter: AnyAdapter = import_module(module).ADAPTER(fit)
    return adapter
