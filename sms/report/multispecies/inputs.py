"""A species' inputs by year and age."""

import pandas as pd
from matplotlib.figure import Figure

from sms.errors import InputError
from sms.io.tables import suggest
from sms.model import Fit
from sms.model.inputs.run import Run
from sms.report import marks
from sms.report.layout import grid, line_key, over_years
from sms.report.style import styled

# Title: table, column, how the seasons combine, and unit.
_INPUTS = {
    "Catch": ("catches", "number", "sum", "Thousand fish"),
    "Given numbers": ("biology", "abundance", "mean", "Thousands"),
    "Weight in the sea": ("biology", "weight", "mean", "kg"),
    "Residual mortality M1": ("biology", "m1", "sum", "Per year"),
    "Natural mortality M": ("biology", "m", "sum", "Per year"),
    "Ration": ("feeding", "ration", "sum", "kg a predator a year"),
}


def input_series(run: Run, species: str) -> dict[str, pd.DataFrame]:
    """The inputs that a species has, each by year and age. Zeros and gaps are NaN."""
    options, found = run.options, {}
    stock = any(own.name == species for _, own, _ in options.stocks)
    unused = {"m1" if options.mode == "single-species" else "m"} if stock else {"m", "m1"}
    if all(own.name != species for _, own, _ in options.predators):
        unused |= {"ration", "abundance"}
    for title, (name, column, combine, _) in _INPUTS.items():
        table = run.tables[name]
        rows = table[(table["species"] == species) & (table[column] > 0)]
        rows = rows[rows["year"].isin(options.model_years)]
        if len(rows) and column not in unused:
            seasons = rows.groupby(["year", "age", "quarter"])[column].mean()  # over the areas
            wide = seasons.groupby(["year", "age"]).agg(combine).unstack("age")
            found[title] = wide.reindex(options.model_years)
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
    figure, axes = grid(len(series), title, converged=True, key=key, columns=4, height=2.3)
    for panel, (name, wide) in zip(axes, series.items(), strict=True):
        marks.by_age(panel, wide, colours)
        if name in others:
            marks.by_age(panel, others[name], colours, linestyle=":")
        unit = _INPUTS[name][-1]
        over_years(panel, name, unit, from_zero=unit == "Per year")
        if unit != "Per year":
            marks.log_axis(panel)
    return figure
