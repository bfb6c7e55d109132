"""The page of an SMS fit."""

from functools import partial
from pathlib import Path

import pandas as pd

from sms.diagnostics.diets import diet_residuals
from sms.diagnostics.residual_patterns import residual_patterns
from sms.model import Fit
from sms.report.diagnostics.sections import with_diagnostics
from sms.report.multispecies import diets, inputs, predation, stocks, tables, uncertainty, verdict
from sms.report.multispecies.peels import peel_items
from sms.report.multispecies.species import stocks_first
from sms.report.parts import Chapter, Item, Plot, Section, Table
from sms.report.residuals import pattern_table


def chapter(path: Path) -> Chapter:
    """What the page says of a saved SMS fit and of the diagnostics that it holds."""
    fit = Fit.load(path)
    return with_diagnostics(describe(fit), path, partial(peel_items, fit, path))


def describe(fit: Fit) -> Chapter:
    """What the page says of an SMS fit itself."""
    residuals = diet_residuals(fit)
    fisheries = residual_patterns(fit.residuals, ["species", "data", "fleet"], "standardised")
    stomachs = residual_patterns(residuals, ["predator"], diets.best_residual(residuals))
    sections = [
        Section("The run", _run(fit)),
        Section("Fit statistics", tables.fit_statistics(fit)),
        Section("Parameters", _parameters(fit)),
        Section("Residuals", _residuals(fit, fisheries)),
        Section("Diets", _diets(fit, residuals, stomachs)),
        Section("Who eats whom" if len(fit.who_eats_whom) else "Deaths", _predation(fit)),
        Section("Uncertainty", _uncertainty(fit)),
        *(Section(name, _species(fit, name), species=True) for name in stocks_first(fit)),
    ]
    years = fit.run.options.model_years
    kind = "fit" if fit.fitted else "results at given parameters"
    title = f"SMS {fit.run.options.mode} {kind}, {years[0]}–{years[-1]}"
    return Chapter(title, verdict.findings(fit, fisheries, stomachs), sections, fit.converged)


def _run(fit: Fit) -> list[Item]:
    items: list[Item] = [tables.summary_sheet(fit), tables.last_year(fit)]
    items.append(Table("Summary of all stocks and years", fit.summary, rows=0))
    if len(fit.quirks):
        note = "The model keeps them, to give the published numbers. Each has a correction."
        items.append(Table("Quirks that touch the data", fit.quirks, note))
    if fit.run.checksums:
        files = pd.DataFrame(fit.run.checksums.items(), columns=["file", "sha256"])
        items.append(Table("Checksums of the input files", files, rows=0))
    return items


def _parameters(fit: Fit) -> list[Item]:
    items: list[Item] = [*tables.parameter_tables(fit)]
    if len(cv := uncertainty.vulnerability_cv(fit)):
        note = "A blank is a pair that is not linked, or whose parameter is fixed or on a bound."
        items.append(Plot("Vulnerabilities", partial(uncertainty.plot_vulnerability, fit), note))
        items.append(Table("CV of the vulnerabilities", cv, "In per cent.", rows=0))
    return items


def _residuals(fit: Fit, patterns: pd.DataFrame) -> list[Item]:
    if patterns.empty:
        return []
    return [
        "Each stock's section shows its residuals by year and age.",
        pattern_table("Residuals of catches, surveys and recruits", patterns),
        Table("All catch, survey and recruitment residuals", fit.residuals, rows=0),
    ]


def _diets(fit: Fit, residuals: pd.DataFrame, patterns: pd.DataFrame) -> list[Item]:
    if residuals.empty:
        return []
    note = "Blue: the stomachs hold more of the prey than the model expects. Red: less."
    items: list[Item] = [
        Plot("Diet fit across predators and prey", partial(diets.plot_diet_summary, fit), note),
        Table("Mean diets and residuals", diets.diet_summary(fit), "Shares in per cent.", rows=0),
        Plot("All stomach samples", partial(diets.plot_diet_checks, fit)),
        pattern_table("Diet residuals by predator", patterns),
        Table("All diet residuals", residuals, rows=0),
    ]
    if residuals["precision"].notna().any():
        items.append(Plot("Diet precision", partial(diets.plot_diet_precision, fit)))
        items.insert(
            0,
            "The shares of one sample sum to 1, so their plain residuals are correlated. A "
            "one-step-ahead residual judges a share given those before it; if the model is right, "
            "these are independent and standard normal. Prey are taken in the run's order of "
            "species. Other food comes last and has no such residual.",
        )
    return items


def _predation(fit: Fit) -> list[Item]:
    losses = Plot("Biomass lost", partial(predation.plot_losses, fit))
    if predation.eaten(fit).empty or fit.who_eats_whom.empty:
        return [losses]
    note = "Other food is left out. A species that eats and is eaten stands on both sides."
    meals = fit.who_eats_whom.groupby(["year", "predator", "prey"])[["tonnes"]].sum()
    return [
        Plot("Predation mortality", partial(predation.plot_m2, fit), "At the youngest ages eaten."),
        Table("Natural mortality of all stocks", fit.mortality, rows=0),
        Table("M2 by predator", fit.m2_by_predator, rows=0),
        Plot("The food web", partial(predation.plot_food_web, fit), note),
        Table("Tonnes eaten in a mean year", predation.mean_meals(fit), decimals=0),
        Table("Tonnes eaten in each year", meals, rows=0),
        losses,
    ]


def _uncertainty(fit: Fit) -> list[Item]:
    if (cv := uncertainty.variation(fit)).empty:
        return []
    note = "From the Hessian, so the inputs that are given count as exact."
    note += " M2 is at the age where it is highest." if "M2" in cv else ""
    return [
        Plot("Coefficients of variation", partial(uncertainty.plot_uncertainty, fit), note),
        Table("CV by stock and year", cv, "In per cent.", rows=0),
    ]


def _species(fit: Fit, name: str) -> list[Item]:
    def has(table: pd.DataFrame, column: str = "species") -> bool:
        return bool((table[column] == name).any())

    assessed, prey = has(fit.summary), has(predation.eaten(fit)) and has(fit.m2_by_predator)
    fished = assessed and fit.summary.loc[fit.summary["species"] == name, "catch_fitted"].any()
    observed = has(fit.residuals[fit.residuals["data"] != "recruitment"])
    sampled = has(fit.diets, "predator")
    used = assessed or any(own.name == name for _, own, _ in fit.run.options.predators)
    figures = [
        (assessed, "Summary", stocks.plot_stock),
        (prey, "M2 by predator", predation.plot_partial_m2),
        (has(fit.who_eats_whom, "prey"), "Who eats it", predation.plot_eaten),
        (fished, "Catch by age", stocks.plot_catch_at_age),
        (observed, "Residuals", stocks.plot_residuals),
        (has(fit.who_eats_whom, "predator"), "What it eats", predation.plot_eats),
        (sampled, "Observed and fitted diet", diets.plot_diet),
        (sampled, "Diet residuals", diets.plot_diet_residuals),
        (used, "Inputs", inputs.plot_inputs),
    ]
    items: list[Item] = [
        Plot(title, partial(plot, fit, name)) for shown, title, plot in figures if shown
    ]
    return [*items, tables.natural_mortality(fit, name)] if assessed else items
