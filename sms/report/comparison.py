"""Several fits of one model side by side. The first is the new one."""

from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sms.diagnostics.adapter import adapt
from sms.errors import InputError
from sms.model import Fit
from sms.model.inputs.schema import SCHEMA
from sms.model.original import OriginalRun
from sms.report import marks
from sms.report.differences import option_differences, table_differences
from sms.report.multispecies.inputs import input_series, plot_inputs
from sms.report.overlay import distinct_lines, overlay
from sms.report.parts import Chapter, Finding, Item, Plot, Section, Table, arranged, counted, listed
from sms.report.style import styled

__all__ = ["plot_comparison"]

SAME_RESULTS = 1e-3  # the original prints six digits, and stops short of the optimum
LARGE_CHANGE = 0.1


def plot_comparison(fits: Mapping[str, Any], stock: str | None = None) -> Figure:
    """One stock's SSB, mean F, recruits and M2 in each fit, over the interval of the first.

    `fits` maps a label to a fit or, after the first, to what `read_original` returns.
    """
    series = _series(fits)
    stock = str(series["stock"].iloc[0]) if stock is None else stock
    return _plot(marks.rows_of(series, "stock", stock, "series"), stock)


@styled()
def _plot(series: pd.DataFrame, stock: str) -> Figure:
    first, *others = series["run"].unique()
    title = f"{stock}: comparison"
    return overlay(series, title, base=first, base_label=first, named=distinct_lines(others))


def _series(fits: Mapping[str, Any]) -> pd.DataFrame:
    first = next(iter(fits.values()), None)
    if first is None or isinstance(first, OriginalRun):
        raise InputError("The first of the runs to compare must be a fit.")
    adapter = adapt(first)
    pieces = [
        adapter.series(fit).assign(run=label, converged=getattr(fit, "converged", True))
        for label, fit in fits.items()
    ]
    # A single stock is named after its folder, which differs from one assessment to the next.
    if adapter.unit == "stock" and all(piece["stock"].nunique() == 1 for piece in pieces):
        pieces = [piece.assign(stock=pieces[0]["stock"].iloc[0]) for piece in pieces]
    return pd.concat(pieces, ignore_index=True).rename(columns={adapter.unit: "stock"})


def compare(fits: Mapping[str, Any]) -> Chapter:
    """The overlaid series, and the options and inputs that differ from the first fit's."""
    series, (first, *others) = _series(fits), fits
    changes = _changes(series, first)
    inputs = {label: _inputs(fit) for label, fit in fits.items()}
    known = {label: own for label, own in inputs.items() if own is not None}
    options = option_differences({label: own[0] for label, own in known.items()})
    tables = {
        label: _tables(known[first][1], known[label][1]) for label in others if label in known
    }

    findings = []
    for label in others:
        findings.append(_result_finding(label, first, changes[changes["run"] == label]))
        if label in known:
            count = int((options[label] != options[first]).sum())
            findings.append(_input_finding(label, count, tables[label]))
        if isinstance(fits[label], OriginalRun) and fits[label].notices:
            findings.append(Finding("note", f"{label}: {' '.join(fits[label].notices)}"))
    findings += [
        Finding("bad", f"{label} did NOT converge. Its numbers should not be used.")
        for label, fit in fits.items()
        if not getattr(fit, "converged", True)
    ]
    note = f"The run / {first} − 1, over the years that both have."
    overview: list[Item] = [
        Table("The runs", _runs(fits), "Objectives compare only on the same data.", decimals=4),
        Table("Differences in the results", changes, note, rows=20, decimals=3),
        Table("Series of all runs", series, rows=0),
    ]
    sections = [
        Section("The runs", overview),
        Section("What differs", _differences(options, tables, first) if tables else []),
        *(
            Section(str(stock), [Plot("Comparison", partial(_plot, own, str(stock)))], True)
            for stock, own in series.groupby("stock", sort=False)
        ),
        *_changed_inputs(fits, tables),
    ]
    return Chapter(f"{first} beside {listed(others)}", findings, arranged(sections))


def _changes(series: pd.DataFrame, first: str) -> pd.DataFrame:
    """Each series against the first run's: the mean, last and largest relative difference."""
    keys, is_first = ["stock", "quantity", "age"], series["run"] == first
    base = series.loc[is_first & (series["value"] > 0), [*keys, "year", "value"]]
    paired = series[~is_first].merge(base, on=[*keys, "year"], suffixes=("", "_first"))
    paired = paired.assign(change=paired["value"] / paired["value_first"] - 1)
    groups = paired.dropna(subset="change").groupby(["run", *keys], dropna=False, sort=False)
    table = groups.agg(
        mean=("change", "mean"),
        last=("change", "last"),
        largest=("change", lambda change: max(change, key=abs)),
        converged=("converged", "all"),
    )
    return table.reset_index().sort_values("largest", key=np.abs, ascending=False)


def _inputs(fit: Any) -> tuple[object, dict[str, tuple[pd.DataFrame, Iterable[str]]]] | None:
    """A run's options, and its long tables with their keys."""
    if not isinstance(fit, Fit | OriginalRun):
        from sms.report.assessment.inputs import comparable_inputs

        return comparable_inputs(fit)
    if fit.run is None:
        return None
    return fit.run.options, {name: (fit.run.tables[name], t.keys) for name, t in SCHEMA.items()}


def _tables(first: Mapping[str, Any], other: Mapping[str, Any]) -> pd.DataFrame:
    pieces = [
        table_differences(name, table, other[name][0], keys)
        for name, (table, keys) in first.items()
    ]
    return pd.concat([piece for piece in pieces if len(piece)] or pieces[:1], ignore_index=True)


def _runs(fits: Mapping[str, Any]) -> pd.DataFrame:
    def describe(fit: Any) -> dict[str, object]:
        years = {"years": f"{fit.summary['year'].min()}–{fit.summary['year'].max()}"}
        if isinstance(fit, OriginalRun):
            return years | {"converged": "not known"}
        return years | {
            "converged": fit.converged,
            "objective": fit.objective,
            "largest gradient": f"{fit.convergence.max_gradient:.2g}",
            "Hessian": fit.convergence.hessian,
        }

    return pd.DataFrame([{"run": label} | describe(fit) for label, fit in fits.items()])


def _result_finding(label: str, first: str, changes: pd.DataFrame) -> Finding:
    if changes.empty:
        return Finding("look", f"{label} has no stock and year in common with {first}.")
    if (size := changes["largest"].abs().max()) < SAME_RESULTS:
        text = f"{label} gives the same results as {first}, within {SAME_RESULTS:.1%}."
        return Finding("good", text, "The runs")
    worst = changes.drop_duplicates("stock")[["stock", "quantity", "age", "largest"]].head(4)
    names = [f"{marks.series_phrase(*key)} {change:+.1%}" for *key, change in worst.to_numpy()]
    text = f"In single years, {label} differs most from {first} in {listed(names)}."
    return Finding("look" if size > LARGE_CHANGE else "note", text, "The runs")


def _input_finding(label: str, options: int, tables: pd.DataFrame) -> Finding:
    parts = [counted(options, "option")] if options else []
    parts += [f"the input tables {listed(list(tables['table'].unique()))}"] if len(tables) else []
    if not parts:
        return Finding("note", f"{label} has the same options and inputs.")
    return Finding("note", f"{label} differs in {', and in '.join(parts)}.", "What differs")


def _differences(
    options: pd.DataFrame, tables: Mapping[str, pd.DataFrame], first: str
) -> list[Item]:
    note = f"Counts of values. The largest change is the other run's value / that of {first} − 1."
    items: list[Item] = [Table("Options that differ", options, rows=200)] if len(options) else []
    items += [
        Table(f"Inputs that differ in {label}", table, note, rows=200)
        for label, table in tables.items()
        if len(table)
    ]
    return items or ["The options and the inputs are the same."]


def _changed_inputs(
    fits: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]
) -> Iterator[Section]:
    """The old and new inputs of each species of an SMS run in which they were changed."""
    fit = next(iter(fits.values()))
    if not isinstance(fit, Fit):
        return
    for label, table in tables.items():
        drawn = table["table"].isin(["biology", "catches", "feeding"]) & (table["changed"] > 0)
        for name in table.loc[drawn, "of"].unique():
            if input_series(fit.run, name):
                draw = partial(plot_inputs, fit, name, fits[label].run, earlier_label=label)
                yield Section(name, [Plot(f"Inputs, beside {label}", draw)], species=True)
