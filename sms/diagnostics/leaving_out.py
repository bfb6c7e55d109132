"""Leave-out: how much do the results rest on one survey, or on one set of stomachs?"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import pandas as pd

from sms.diagnostics.adapter import AnyAdapter
from sms.diagnostics.batch import Batch, FitOrFolder
from sms.diagnostics.refit import Refit
from sms.diagnostics.result import Diagnostic, against_base, by_series
from sms.errors import InputError
from sms.inference.parallel import Workers
from sms.inference.problem import Progress
from sms.io.tables import suggest


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LeaveOut(Diagnostic):
    """Refits named after the part that they lack.

    `changes` has refit/fit - 1 in the `last` year of each series, and where it is `largest`.
    """

    kind = "leave-out"

    changes: pd.DataFrame  # by run, stock, quantity and age

    @property
    def headline(self) -> pd.DataFrame:
        """For each run, the series that moved the most."""
        size = self.changes["largest"].abs()
        most = self.changes.loc[size.groupby(self.changes["run"], sort=False).idxmax()]
        return most.astype({"age": "string"}).fillna({"age": ""})


def leave_out(
    fit: FitOrFolder,
    parts: str | Sequence[str] = (),
    *,
    uncertainty: bool = False,
    jobs: Workers = 1,
    force: bool = False,
    progress: Progress | None = None,
) -> LeaveOut:
    """Refit without each of the `parts` in turn; by default, every part of the data.

    A part is a name such as ``"survey:Cod/IBTS Q1"``, ``"stomachs:1991"`` or ``"diet:Saithe"``.
    The word before the colon, alone, stands for all of its sort.
    """
    batch = Batch(LeaveOut, fit, {"uncertainty": uncertainty}, force, progress)
    adapter, unit = batch.adapter, batch.adapter.unit
    chosen = _choose(adapter.parts(), [parts] if isinstance(parts, str) else parts)
    tasks = {part: partial(_without, adapter, part, uncertainty) for part in chosen}
    refits = batch.run(tasks, jobs)

    rows = against_base(batch.stack(refits, "series"), unit)
    changes = by_series(rows, unit, "run").agg(
        last=("change", "last"),
        least=("change", "min"),
        most=("change", "max"),
        converged=("converged", "all"),
    )
    largest = changes["most"].where(changes["most"] > -changes["least"], changes["least"])
    columns = ["run", unit, "quantity", "age", "last", "largest", "converged"]
    return batch.finish(refits, [], changes=changes.assign(largest=largest).reset_index()[columns])


def _choose(known: list[str], wanted: Sequence[str]) -> list[str]:
    if not known:
        raise InputError("This fit has no part of its data that could be left out.")
    choices = {part.casefold(): [part] for part in known}
    sorts = dict.fromkeys(part.partition(":")[0] for part in known)
    choices |= {sort: [part for part in known if part.startswith(f"{sort}:")] for sort in sorts}
    if unknown := [name for name in wanted if name.casefold() not in choices]:
        hints = [*sorts, *known]
        raise InputError(*(f"The fit has no part {n!r}. {suggest(n, hints)}" for n in unknown))
    return [part for name in wanted for part in choices[name.casefold()]] or known


def _without(adapter: AnyAdapter, part: str, uncertainty: bool) -> Refit:
    fit = adapter.refit(adapter.without(part), adapter.fit, uncertainty=uncertainty)
    return Refit.of(adapter, fit)
