"""The likelihood profile: the best objective with one parameter held at each of several values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from sms.diagnostics.adapter import AnyAdapter
from sms.diagnostics.batch import Batch, FitOrFolder, check_count
from sms.diagnostics.refit import BASE, SAME_OBJECTIVE, Refit
from sms.diagnostics.result import Diagnostic
from sms.errors import InputError
from sms.faults import refuse
from sms.inference.curvature import Z_95
from sms.inference.parallel import Workers
from sms.inference.problem import Floats, Progress
from sms.io.tables import suggest

POINTS = 8
WIDTH = 3.0  # standard deviations on each side of the estimate
GUESSED_SD = 0.2  # on the log scale, for a fit that has none


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Profile(Diagnostic):
    """Profiles of single parameters. In `curve`, `change` is the objective less the fit's.

    In `intervals`, `low` and `high` are where it has risen by 1.92, which gives a 95 % interval.
    An end that the converged points do not reach is NaN.
    """

    kind = "profile"

    curve: pd.DataFrame  # run, parameter, value, objective, change, converged
    intervals: pd.DataFrame  # parameter, estimate, sd, low, high

    @property
    def headline(self) -> pd.DataFrame:
        numbers = self.intervals.drop(columns="parameter").map("{:.5g}".format, na_action="ignore")
        return self.intervals[["parameter"]].join(numbers)


def profile(
    fit: FitOrFolder,
    parameters: str | Sequence[str] = (),
    *,
    values: Sequence[float] = (),
    points: int = POINTS,
    width: float = WIDTH,
    jobs: Workers = 1,
    force: bool = False,
    progress: Progress | None = None,
) -> Profile:
    """Profile each of the `parameters`, named as in the fit; by default, one that matters.

    Each is held at the `values`, or else at `points` values within `width` standard deviations of
    its estimate and within its bounds.
    """
    check_count(points, "points", 2)
    if not 0 < width < np.inf:
        raise InputError(f"width is {width}. Give a positive number, such as {WIDTH:g}.")
    batch = Batch(Profile, fit, {}, force, progress)
    batch.adapter.require_optimum("profile")
    adapter = batch.adapter
    names = [parameters] if isinstance(parameters, str) else list(parameters)
    rows = _find(adapter.parameters(), names or [adapter.main_parameter()])
    grids = {
        str(name): _checked(row, values) if len(values) else _grid(row, points, width)
        for name, row in rows.iterrows()
    }
    held = {f"{name} = {x!r}": (name, x) for name, grid in grids.items() for x in grid.tolist()}
    refits = batch.run({run: partial(_hold, adapter, *at) for run, at in held.items()}, jobs)

    curve = _curve(batch.base, refits, held, rows)
    ends = [_interval(curve[curve["parameter"] == name], row) for name, row in rows.iterrows()]
    intervals = rows[["value", "sd"]].rename(columns={"value": "estimate"})
    intervals = intervals.assign(low=[end[0] for end in ends], high=[end[1] for end in ends])
    intervals = intervals.rename_axis("parameter").reset_index()
    return batch.finish(refits, _notices(curve, intervals), curve=curve, intervals=intervals)


def _find(table: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    table, faults = table.set_index("name"), []
    for name in names:
        if name not in table.index:
            hint = suggest(name, table.index[table["estimated"]])
            faults.append(f"No parameter is named {name!r}; see parameters.csv. {hint}")
        elif not table.loc[name, "estimated"]:
            faults.append(f"{name} is not estimated in this fit, so it has no profile.")
    refuse(faults)
    return table.loc[list(dict.fromkeys(names))]


def _checked(row: pd.Series, values: Sequence[float]) -> Floats:
    grid = np.unique(np.asarray(values, float))
    allowed = np.isfinite(grid) & (grid >= row["lower"]) & (grid <= row["upper"])
    if not allowed.all():
        raise InputError(
            f"{row.name} cannot be {grid[~allowed][0]:g}. Give values from {row['lower']:g} to "
            f"{row['upper']:g}."
        )
    return grid


def _grid(row: pd.Series, points: int, width: float) -> Floats:
    """Even steps on each side of the estimate, which is itself a point of the curve already."""
    estimate, is_log = row["value"], row["log_scale"]
    sd = row["sd"] / estimate if is_log else row["sd"]
    reach = width * (sd if 0 < sd < np.inf else GUESSED_SD)
    with np.errstate(over="ignore"):
        ends = (
            estimate * np.exp([-reach, reach]) if is_log else estimate + np.array([-reach, reach])
        )
    ends = ends.clip(row["lower"], row["upper"])
    space = np.geomspace if is_log else np.linspace
    counts = points // 2, points - points // 2
    sides = [space(estimate, end, n + 1)[1:] for end, n in zip(ends, counts, strict=True)]
    grid = np.concatenate([side for side in sides if side[-1] != estimate])
    return np.unique(np.array([float(f"{x:.8g}") for x in grid]).clip(row["lower"], row["upper"]))


def _hold(adapter: AnyAdapter, name: str, value: float) -> Refit:
    table = adapter.fit.parameters
    start = table.assign(value=table["value"].mask(table["name"] == name, value))
    return Refit.of(adapter, adapter.refit(adapter.inputs, start, hold=[name]))


def _curve(
    base: Refit,
    refits: Mapping[str, Refit],
    held: Mapping[str, tuple[str, float]],
    rows: pd.DataFrame,
) -> pd.DataFrame:
    points = [(BASE, name, value, base) for name, value in rows["value"].items()]
    points += [(run, *held[run], refit) for run, refit in refits.items()]
    table = pd.DataFrame(
        [(*point, r.objective, r.objective - base.objective, r.converged) for *point, r in points],
        columns=["run", "parameter", "value", "objective", "change", "converged"],
    )
    return table.sort_values(["parameter", "value"], ignore_index=True)


def _interval(curve: pd.DataFrame, row: pd.Series) -> tuple[float, float]:
    """Interpolates the root of twice the change, which is straight for a normal likelihood."""
    curve = curve[curve["converged"] | (curve["run"] == BASE)]
    ends = []
    for side in (
        curve[curve["value"] <= row["value"]][::-1],
        curve[curve["value"] >= row["value"]],
    ):
        root = np.sqrt(2 * side["change"].to_numpy().clip(min=0))
        x = np.log(side["value"].to_numpy()) if row["log_scale"] else side["value"].to_numpy()
        past = int(np.argmax(root >= Z_95))
        pair = slice(past - 1, past + 1)
        end = np.interp(Z_95, root[pair], x[pair]) if past else np.nan
        ends.append(float(np.exp(end) if row["log_scale"] else end))
    return ends[0], ends[1]


def _notices(curve: pd.DataFrame, intervals: pd.DataFrame) -> list[str]:
    texts = []
    if len(lower := curve[curve["change"] < -SAME_OBJECTIVE].sort_values("change")):
        texts.append(
            f"THE FIT IS NOT THE BEST OPTIMUM. With {lower['run'].iloc[0]}, the objective is "
            f"{-lower['change'].iloc[0]:.3f} LOWER."
        )
    for name, low, high in intervals[["parameter", "low", "high"]].to_numpy():
        if sides := [word for word, end in (("below", low), ("above", high)) if np.isnan(end)]:
            texts.append(
                f"The profile of {name} does not reach the 95 % limit {' or '.join(sides)} the "
                "estimate. Unless a bound is in the way, try a wider range."
            )
    return texts
