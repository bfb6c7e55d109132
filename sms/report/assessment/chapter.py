"""The page of an assessment."""

from functools import partial
from pathlib import Path

import pandas as pd

from sms.assessment import Fit
from sms.diagnostics.residual_patterns import residual_patterns
from sms.report.assessment import fleets, inputs, stocks
from sms.report.diagnostics.sections import with_diagnostics
from sms.report.parts import Chapter, Finding, Item, Plot, Section, Table, listed, sheet
from sms.report.residuals import pattern_findings, pattern_table
from sms.report.verdict import opening, uncertainty_findings

POOR = 1.0  # a standard deviation on the scale that is estimated, which is mostly logarithmic
_UNITS = "Tonnes and thousands, if catches are in thousands and weights in kg."


def chapter(path: Path, *, full: bool = False) -> Chapter:
    """What the page says of a saved assessment and of the diagnostics that it holds."""
    fit = Fit.load(path)
    # One-step-ahead residuals take seconds for one stock, and minutes for several.
    if fit.converged and (full or len(fit.stock.substocks) == 1):
        fit = fit.with_residuals()
    return with_diagnostics(describe(fit), path)


full_chapter = partial(chapter, full=True)


def describe(fit: Fit) -> Chapter:
    """What the page says of an assessment itself."""
    observed = residual_patterns(fit.residuals, ["fleet"], "residual")
    process = residual_patterns(fit.process_residuals, ["stock", "process"], "residual")
    names = list(fit.summary["stock"].unique())
    own = {name: _stock(fit, name) for name in names}
    single = own.pop(names[0]) if len(names) == 1 else []
    sections = [
        Section("The assessment", [*single, *_overview(fit)]),
        Section("Data", _data(fit)),
        Section("Observed and fitted", _fits(fit)),
        Section("Parameters", _parameters(fit)),
        Section("Residuals", _residuals(fit, observed, process)),
        *(Section(name, items, species=True) for name, items in own.items()),
    ]
    years = fit.stock.years
    kind = "Assessment" if fit.fitted else "Results at given parameters"
    title = f"{kind} of {fit.stock.name}, {years[0]}–{years[-1]}"
    return Chapter(title, _findings(fit, observed, process), sections, fit.converged)


def _poorly_determined(fit: Fit) -> pd.DataFrame:
    return fit.parameters[fit.parameters["sd"] > POOR].sort_values("sd", ascending=False)


def _findings(fit: Fit, observed: pd.DataFrame, process: pd.DataFrame) -> list[Finding]:
    found = opening(fit.convergence, fit.fitted)
    poor = _poorly_determined(fit)["name"].tolist() if fit.parameters["sd"].notna().any() else None
    found += uncertainty_findings(fit.convergence, poor, f"a standard deviation above {POOR:g}")
    if observed.empty:
        remedy = "Add --full, or --residuals to sms assess." if fit.converged else ""
        found.append(Finding("note", f"There are no one-step-ahead residuals. {remedy}".strip()))
    what = "The one-step-ahead residuals"
    found += pattern_findings(observed, list(observed["fleet"]), what, "Residuals")
    names = [fleets.process_name(fit, *key) for key in process[["stock", "process"]].to_numpy()]
    found += pattern_findings(process, names, "The process residuals", "Residuals")
    return found + [Finding("note", notice) for notice in fit.notices]


def _overview(fit: Fit) -> list[Item]:
    stock, items = fit.stock, list[Item]()
    if len(stock.substocks) > 1:
        items.append(Plot("The substocks", partial(stocks.plot_substocks, fit)))
    rows = {
        "Years": f"{stock.years[0]}–{stock.years[-1]}",
        "Last year with catches": str(stock.last_catch_year),
        "Ages": f"{stock.ages[0]}–{stock.ages[-1]}",
        "Fleets": listed([fleet.name for fleet in stock._used_fleets.values()], 99),
        "Observations": f"{len(fit.residuals):,}",
        "Estimated parameters": str(fit.parameters["estimated"].sum()),
        "Objective (negative log-likelihood)": f"{fit.objective:.4f}",
        "AIC": f"{fit.aic:.2f}",
        "Largest gradient": f"{fit.convergence.max_gradient:.2g}",
        "Hessian": fit.convergence.hessian,
    }
    items.append(sheet("Summary sheet", rows))
    items.append(Table("Summary of all years", fit.summary, _UNITS, rows=0))
    items.append(Table("N, F and M at age", fit.states, rows=0))
    if len(fit.m_uncertainty):
        last = fit.m_uncertainty.sort_values("year", ascending=False, kind="stable")
        note = "Standard deviations from the assessment's own data and from M, and M's share."
        items.append(Table("Uncertainty that comes from M", last, note, rows=12))
    return items


def _stock(fit: Fit, name: str) -> list[Item]:
    items: list[Item] = [Plot("Summary", partial(stocks.plot_stock, fit, name))]
    if name in fit.stock.substocks:
        items.append(Plot("F and N at age", partial(stocks.plot_at_age, fit, name)))
        items.append(Plot("Biology", partial(inputs.plot_biology, fit, name)))
    ends = [f"{series}{end}" for series in stocks.SERIES[:3] for end in ("", "_low", "_high")]
    own = fit.summary.loc[fit.summary["stock"] == name, ["year", *ends, "catch"]]
    own = own.dropna(axis=1, how="all")[::-1]
    note = _UNITS + " Mean F is the plain mean of the substocks'." * (
        name not in fit.stock.substocks
    )
    return [*items, Table("Estimates by year", own, note, rows=10)]


def _data(fit: Fit) -> list[Item]:
    items: list[Item] = [Plot("Data overview", partial(inputs.plot_data, fit))]
    items += [
        Plot(f"Consistency of {name}", partial(inputs.plot_consistency, fit, name))
        for name, logs in inputs.log_indices(fit).items()
        if len(inputs.cohort_pairs(logs))
    ]
    if len(agreement := inputs.survey_agreement(fit)):
        items.append(Plot("Survey against survey", partial(inputs.plot_survey_agreement, fit)))
        items.append(Table("Correlations between surveys", agreement, rows=0))
    return [*items, Table("Biology, as given and as used", fit.biology, rows=0)]


def _fits(fit: Fit) -> list[Item]:
    names = fit.residuals["fleet"].unique()
    items: list[Item] = [Plot(f"Fit to {n}", partial(fleets.plot_fit, fit, n)) for n in names]
    return [*items, Table("Observations, fitted values and residuals", fit.residuals, rows=0)]


def _parameters(fit: Fit) -> list[Item]:
    table = fit.parameters[["name", "applies_to", "value", "sd", "at_bound", "estimated"]]
    reach = fleets.SPREAD * table["sd"]
    table = table.assign(low=table["value"] - reach, high=table["value"] + reach)
    note = "On the scale that is estimated; low and high are two standard deviations away."
    weights = "Where observations have weights, the error is the mean over the years."
    return [
        Plot("The fleets' parameters", partial(fleets.plot_parameters, fit), weights),
        Table("The fleets' parameters by age", fleets.fleet_parameters(fit), rows=0),
        Table("All parameters", table.dropna(axis=1, how="all"), note, rows=300),
    ]


def _residuals(fit: Fit, observed: pd.DataFrame, process: pd.DataFrame) -> list[Item]:
    items: list[Item] = []
    if len(observed):
        note = "Each observation against what all earlier ones predict. Blue is above."
        items += [
            Plot("One-step-ahead residuals", partial(fleets.plot_residuals, fit), note),
            Plot("All one-step-ahead residuals", partial(fleets.plot_residual_checks, fit)),
            pattern_table("One-step-ahead residuals by fleet", observed),
        ]
    if len(process):
        note = "The yearly changes that the model did not foresee, at one draw of the states."
        items += [
            Plot("Process residuals", partial(fleets.plot_process_residuals, fit), note),
            pattern_table("Process residuals by stock", process),
            Table("All process residuals", fit.process_residuals, rows=0),
        ]
    return items
