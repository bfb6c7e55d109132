"""The residuals of a retrospective's peels. A peel can converge and still fit one stock badly."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sms.diagnostics import Retro
from sms.io.saved import open_fit
from sms.model import Fit
from sms.report.maps import Map, heat_maps
from sms.report.multispecies.species import in_order
from sms.report.multispecies.stocks import plot_residuals
from sms.report.parts import Item, Plot, Table
from sms.report.style import styled

LARGE_CHANGE = 15.0  # per cent
MOST_SHOWN = 6


def residual_changes(fit: Fit, peels: Mapping[int, pd.DataFrame]) -> pd.DataFrame:
    """How many per cent larger each peel's log residuals are than the fit's, on the same data."""
    keys, columns = ["species", "data", "fleet", "year", "quarter", "age"], {}
    for year, peel in peels.items():
        both = peel.merge(fit.residuals, on=keys, suffixes=("", "_fit"))
        both = both[both["data"] != "recruitment"]
        squares = (both[["residual", "residual_fit"]] ** 2).groupby([both.species, both.data]).sum()
        columns[str(year)] = 100 * (np.sqrt(squares["residual"] / squares["residual_fit"]) - 1)
    table = pd.DataFrame(columns)
    return table.loc[in_order(fit, table.index.get_level_values("species"))]


@styled()
def plot_peel_residuals(fit: Fit, retro: Retro) -> Figure:
    """The size of each peel's catch and survey residuals, beside the fit's on the same data."""
    peels = {year: peel.residuals for year, peel in retro.fits.items()}
    return _plot_changes(residual_changes(fit, peels), fit.converged)


@styled()
def _plot_changes(changes: pd.DataFrame, converged: bool) -> Figure:
    unit = "Root mean square, % above the fit's"
    maps = [
        Map(own.droplevel("data"), str(data).capitalize(), unit, "RdBu_r", (-30, 30), "z.0f")
        for data, own in changes.groupby("data")
    ]
    return heat_maps(maps, "Residuals of the peels", converged=converged)


@styled()
def _plot_peel(peel: Fit, species: str, year: str) -> Figure:
    figure = plot_residuals(peel, species)
    figure.texts[0].set_text(f"{species}: residuals of the {year} peel")
    return figure


def peel_items(fit: Fit, path: Path, retro: Retro) -> list[Item]:
    """An overview, and the residuals themselves wherever they differ much from the fit's."""
    # One table is read much sooner than a whole fit.
    peels = {y: open_fit(path / retro.kind / str(y)).table("residuals") for y in retro.fits}
    if not peels or (fit.residuals["data"] == "recruitment").all():
        return []
    changes = residual_changes(fit, peels)
    note = f"The residuals themselves follow wherever the change is beyond {LARGE_CHANGE:g} %."
    items: list[Item] = [
        Plot("Residuals of the peels", partial(_plot_changes, changes, fit.converged), note),
        Table("Residuals of the peels", changes, "Per cent above the fit's.", rows=0),
    ]
    sizes = changes.abs().groupby("species").max().melt(var_name="year", ignore_index=False)
    worst = sizes[sizes["value"] > LARGE_CHANGE].nlargest(MOST_SHOWN, "value")
    for species, year in worst["year"].items():
        draw = partial(_plot_peel, retro.fits[int(year)], str(species), year)
        items.append(Plot(f"{species} in the {year} peel", draw))
    return items
