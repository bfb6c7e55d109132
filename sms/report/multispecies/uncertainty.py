"""How well the data determine the results."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sms.errors import InputError
from sms.model import Fit
from sms.report import marks
from sms.report.layout import shortened
from sms.report.maps import Map, heat_maps, stepped
from sms.report.multispecies.predation import eaten
from sms.report.multispecies.species import in_order
from sms.report.style import mark_unconverged, panels, styled, year_axis

_NO_ERRORS = "The fit has no standard errors. Fit again with them."
_LARGEST_CV = 50


def variation(fit: Fit) -> pd.DataFrame:
    """Coefficients of variation in per cent, by species and year. M2 is at its highest age."""
    summary = fit.summary.set_index(["species", "year"])
    table = pd.DataFrame(
        {q: summary[f"{q}_sd"] / summary[q] for q in ("ssb", "mean_f", "recruits")}
    )
    m2 = eaten(fit)
    mean = m2.groupby(["species", "age"])["M2"].transform("mean")
    m2 = m2[mean == mean.groupby(m2["species"]).transform("max")]
    m2 = m2.drop_duplicates(["species", "year"]).set_index(["species", "year"])
    return 100 * table.assign(M2=m2["M2_sd"] / m2["M2"]).dropna(axis=1, how="all")


@styled()
def plot_uncertainty(fit: Fit) -> Figure:
    """The CV of SSB, mean F, recruits and M2 by stock and year; M2 at the age most eaten."""
    table = variation(fit)
    if table.empty:
        raise InputError(_NO_ERRORS)
    stocks = in_order(fit, fit.summary["species"])
    columns = 2 if table.shape[1] == 4 else 3
    size = 9.9 / columns, 0.17 * len(stocks) + 0.7
    figure, axes = panels(table.shape[1], columns=columns, size=size, title="Uncertainty")
    colours = stepped("YlGnBu")
    for panel, quantity in zip(axes, table.columns, strict=True):
        wide = table[quantity].unstack("year").loc[stocks].dropna(how="all")
        years, rows = np.array(wide.columns), np.arange(len(wide) + 1) - 0.5
        edges = np.append(years, years[-1] + 1) - 0.5
        cells = panel.pcolormesh(edges, rows, wide, cmap=colours, vmin=0, vmax=_LARGEST_CV)
        panel.set_yticks(range(len(wide)), [shortened(name, 20) for name in wide.index])
        panel.set(title=marks.series_name(str(quantity)), xlabel="Year")
        panel.invert_yaxis()
        panel.grid(False)
        year_axis(panel)
    figure.colorbar(cells, ax=axes, label="CV (%)", extend="max", aspect=30)
    mark_unconverged(figure, fit.converged)
    return figure


def vulnerability_cv(fit: Fit) -> pd.DataFrame:
    """The CV in per cent of each vulnerability that has one, by predator and prey."""
    rows = fit.parameters[fit.parameters["block"] == "vulnera"].dropna(subset="sd")
    cv = rows.assign(predator=rows["species"], cv=100 * rows["sd"] / rows["value"])
    wide = cv.pivot_table("cv", "predator", "prey", "max")
    return wide.loc[in_order(fit, wide.index), in_order(fit, wide.columns)]


@styled()
def plot_vulnerability(fit: Fit) -> Figure:
    """The CV of each prey's vulnerability to each predator."""
    table = vulnerability_cv(fit)
    if table.empty:
        raise InputError(_NO_ERRORS if len(fit.diets) else "The fit has no predation.")
    title = "Uncertainty of the vulnerabilities, by predator (rows) and prey (columns)"
    shown = Map(table, "", "CV (%)", "YlGnBu", (0, 100))
    return heat_maps([shown], title, converged=fit.converged)
