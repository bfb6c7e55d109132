"""The series of several runs in the same panels: peels, refits, or whole fits."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from sms.report import marks
from sms.report.layout import band_key, grid, line_key, over_years
from sms.report.style import COLOURS, REFERENCE, WARNING

MOST_AGES = 3
_CROWD = {"color": "#7FB2D6", "linewidth": 0.6}
_FAILED = {"color": WARNING, "linewidth": 0.8, "linestyle": ":"}
_DASHES = ("--", "-.", (0, (5, 1)), (0, (3, 1, 1, 1, 1, 1)))


def distinct_lines(runs: list[str]) -> dict[str, dict[str, Any]]:
    """A style for each run that shows the lines beneath it."""
    colours = [COLOURS[1], COLOURS[0], *COLOURS[2:6]]
    return {
        run: {"color": colours[i % len(colours)], "linestyle": _DASHES[i % len(_DASHES)]}
        for i, run in enumerate(runs)
    }


def overlay(
    series: pd.DataFrame,
    title: str,
    *,
    base: str,
    base_label: str,
    named: Mapping[str, Mapping[str, Any]],
    crowd_label: str = "",
    since: int | None = None,
) -> Figure:
    """One stock's `series`, as the diagnostics give them, with the interval of the run `base`.

    The `named` runs get their own style and legend entry, and the rest are thin and pale.
    """
    series = series.dropna(subset="value")
    series = series if since is None else series[series["year"] >= since]
    series = series.rename(columns={"low": "value_low", "high": "value_high"})
    converged = series.groupby("run", sort=False)["converged"].all()
    first, rest = series[series["run"] == base], converged.drop([base, *named], errors="ignore")

    key = [line_key(base_label)] + ([band_key()] if marks.has_interval(first, "value") else [])
    styles = {run: style for run, style in named.items() if run in converged}
    for run, style in styles.items():
        key.append(line_key(run if converged[run] else f"{run} (NOT CONVERGED)", **style))
    key += [line_key(crowd_label, **_CROWD)] if rest.any() else []
    key += [line_key("not converged", **_FAILED)] if not rest.all() else []
    styles |= {str(run): _CROWD if good else _FAILED for run, good in rest.items()}

    ages = first["age"].fillna(-1).groupby(first["quantity"]).rank(method="dense")
    shown = first.loc[ages <= MOST_AGES, ["quantity", "age"]].drop_duplicates()
    figure, axes = grid(len(shown), title, converged=bool(converged[base]), key=key)
    for panel, (quantity, age) in zip(axes, shown.itertuples(index=False), strict=True):
        at_age = series["age"].isna() if pd.isna(age) else series["age"].eq(age).fillna(False)
        rows = series[(series["quantity"] == quantity) & at_age].sort_values("year", kind="stable")
        scale, unit = marks.axis_unit(quantity, rows.loc[rows["run"] == base, "value"])
        _lines(panel, rows, base, styles, scale)
        over_years(panel, marks.series_name(quantity, age), unit)
    return figure


def _lines(
    axes: Axes, rows: pd.DataFrame, base: str, styles: Mapping[str, Mapping[str, Any]], scale: float
) -> None:
    points = rows[["year", "value"]].to_numpy(float) / (1.0, scale)
    lines = {run: points[at] for run, at in rows.groupby("run", sort=False).indices.items()}
    for style in (_CROWD, _FAILED):
        if crowd := [line for run, line in lines.items() if styles.get(str(run)) is style]:
            axes.add_collection(LineCollection(crowd, zorder=1.5, **style))
    marks.interval(axes, rows[rows["run"] == base], "value", REFERENCE, scale)
    for run, style in reversed(list(styles.items())):  # the first on top
        if run in lines and style is not _CROWD and style is not _FAILED:
            axes.plot(*lines[run].T, **{"linewidth": 1.3, "markevery": [-1], **style})
    marks.limit_to_estimates(
        axes, rows.loc[rows["converged"] | (rows["run"] == base), "value"] / scale
    )
