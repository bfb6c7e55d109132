"""A species' inputs by year and age."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sms.errors import InputError
from sms.io.tables import suggest
from sms.model import Fit
from sms.model.frame import Frame
from sms.model.inputs.run import Run
from sms.model.process.sizes import rations
from sms.report import marks
from sms.report.layout import grid, line_key, over_years
from sms.report.style import styled

_UNITS = {
    "Catch": "Thousand fish",
    "Given numbers": "Thousands",
    "Weight in the sea": "kg",
    "Residual mortality M1": "Per year",
    "Natural mortality M": "Per year",
    "Ration": "kg each, a year",
}
_MEANS = ("Given numbers", "Weight in the sea")  # the others are summed over the seasons


def input_series(run: Run, species: str) -> dict[str, pd.DataFrame]:
    """The inputs that the run uses of a species, each by year and age. Zeros are NaN."""
    options, frame, cells = run.options, Frame(run), {}
    stock = any(own.name == species for _, own, _ in options.stocks)
    predator = any(own.name == species for _, own, _ in options.predators)
    if not stock and not predator:
        return {}
    cells["Catch" if stock else "Given numbers"] = (
        frame.catches if stock else frame.cells("biology", "abundance")
    )
    cells["Weight in the sea"] = frame.cells("biology", "weight")
    if stock and options.mode == "multispecies":
        cells["Residual mortality M1"] = frame.cells("biology", "m1")
    elif stock:
        cells["Natural mortality M"] = frame.cells("biology", "m")
    if predator:
        cells["Ration"] = np.mean([rations(frame, i) for i in range(len(options.areas))], axis=0)

    found = {}
    for title, values in cells.items():
        own = frame.by_year((values * frame.exists)[:, options.names.index(species)].clip(min=0.0))
        total = own.sum(axis=1) / ((own > 0).sum(axis=1).clip(min=1) if title in _MEANS else 1)
        wide = pd.DataFrame(total, frame.years, frame.ages)
        if total.any():
            found[title] = wide.where(wide > 0).dropna(axis=1, how="all")
    return found


@styled()
def plot_inputs(
    fit: Fit, species: str, earlier: Run | None = None, *, earlier_label: str = "earlier run"
) -> Figure:
    """Catch or given numbers, weight, M1 and ration by year and age; dotted for `earlier`."""
    series = input_series(fit.run, species)
    if not series:
        hint = suggest(species, fit.run.options.names)
        raise InputError(f"The run uses no inputs of {species!r}. {hint}")
    others = input_series(earlier, species) if earlier else {}
    colours = marks.age_colours(a for wide in (*series.values(), *others.values()) for a in wide)
    key = marks.age_key(colours) + ([line_key(earlier_label, linestyle=":")] if others else [])
    title = f"{species}: inputs"
    figure, axes = grid(len(series), title, converged=True, key=key, height=2.1)
    for panel, (name, wide) in zip(axes, series.items(), strict=True):
        marks.by_age(panel, wide, colours)
        if name in others:
            marks.by_age(panel, others[name], colours, linestyle=":")
        unit = _UNITS[name]
        over_years(panel, name, unit, from_zero=unit == "Per year")
        if unit != "Per year":
            marks.log_axis(panel)
    return figure
