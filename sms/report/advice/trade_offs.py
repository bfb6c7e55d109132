"""Multispecies F_MSY."""

from functools import partial

from matplotlib.figure import Figure

from sms.advice import TradeOffs
from sms.errors import InputError
from sms.report.layout import band_key, grid, line_key, scaled, set_title
from sms.report.marks import rows_of
from sms.report.parts import Chapter, Finding, Item, Plot, Section, Table
from sms.report.style import BAND_ALPHA, COLOURS, REFERENCE, mark_unconverged, panels, styled

_POINTS = {"optimum": ("o", "optimum"), "nash": ("s", "Nash equilibrium")}


@styled()
def plot_trade_offs(result: TradeOffs, fished: str) -> Figure:
    """The landings and the SSB of every stock against the target F of one."""
    stocks = rows_of(result.trade_offs, "fished", fished, "grid").groupby("species", sort=False)
    span = result.ranges.set_index("species").loc[[fished], ["f_lower", "f_upper"]].to_numpy()[0]
    key = [line_key("landings", COLOURS[0]), line_key("SSB", COLOURS[1]), band_key("F_MSY range")]
    title = f"What the F of {fished} does to each stock"
    figure, axes = grid(len(stocks), title, converged=result.converged, key=key)
    for panel, (species, rows) in zip(axes, stocks, strict=True):
        scale, unit = scaled(rows[["landings", "ssb"]], "tonnes")
        panel.axvspan(*span, color=REFERENCE, alpha=BAND_ALPHA / 2)
        for quantity, colour in zip(("landings", "ssb"), COLOURS, strict=False):
            panel.plot(rows["f"], rows[quantity] / scale, "o-", color=colour)
        panel.set(xlabel="Target F", ylabel=unit, ylim=(0, None))
        set_title(panel, str(species))
    return figure


@styled()
def plot_yield_surface(result: TradeOffs) -> Figure:
    """Total landings over the target F of the first two stocks of the grid."""
    if not _has_surface(result):
        raise InputError("A surface needs a grid with two or more levels for each of two stocks.")
    varied = [f"f_{name}" for name in result.ranges["species"]]
    total = result.grid.groupby(varied)["landings"].sum()
    surface = total.groupby(varied[:2]).median().unstack(0)
    scale, unit = scaled(surface, "tonnes")
    figure, (panel,) = panels(1, size=(7.0, 4.2), title="Total landings")
    filled = panel.contourf(surface.columns, surface.index, surface / scale, 30)
    figure.colorbar(filled, label=unit)
    first, second = result.ranges["species"][:2]
    for point, rows in result.points.groupby("point", sort=False):
        f, (marker, label) = rows.set_index("species")["f"], _POINTS[str(point)]
        panel.plot(f[first], f[second], marker, ms=8, mfc="white", mec=REFERENCE, label=label)
    if len(result.points):
        figure.legend(loc="outside lower center", ncols=2)
    panel.set(xlabel=f"Target F of {first}", ylabel=f"Target F of {second}")
    mark_unconverged(figure, result.converged)
    return figure


def _has_surface(result: TradeOffs) -> bool:
    levels = [result.grid[f"f_{name}"].nunique() for name in result.ranges["species"][:2]]
    return len(levels) == 2 and min(levels) > 1


def describe(result: TradeOffs) -> Chapter:
    """The chapter of the page."""
    means = "Means of {}-{}, in tonnes and thousands.".format(*result.settings["summary_years"])
    sections, findings = [], []
    if len(result.ranges):
        note = "The levels of F that give 95 % of the stock's highest yield, at a low enough risk."
        items: list[Item] = [Table("Ranges", result.ranges.dropna(axis=1, how="all"), note)]
        if _has_surface(result):
            items.append(Plot("Total landings", partial(plot_yield_surface, result)))
        note = "Medians over the replicates and over the levels of the other stocks in the grid."
        items += [
            Plot(f"Trade-offs of {name}", partial(plot_trade_offs, result, name), note)
            for name in result.ranges["species"]
        ]
        items += [
            Table("Trade-offs", result.trade_offs, means, rows=0),
            Table("Grid", result.grid, means, rows=0),
        ]
        sections.append(Section("Ranges and trade-offs", items))
        spans = (f"{x.species} {x.f_lower:g}-{x.f_upper:g}" for x in result.ranges.itertuples())
        text = f"The ranges of F_MSY are: {', '.join(spans)}."
        findings.append(Finding("note", text, sections[0].title))
    if len(result.points):
        about = (
            "The optimum gives the most value from all stocks together. In the Nash equilibrium, "
            "no stock's landings can be raised by changing its own F alone."
        )
        table = Table("Points", result.points.dropna(axis="columns", how="all"), means)
        sections.append(Section("Optimum and Nash equilibrium", [about, table]))
    return Chapter("Multispecies F_MSY", findings, sections)
