"""What a reviewer should know first about an SMS fit."""

import pandas as pd

from sms.model import Fit
from sms.report.parts import Finding, counted
from sms.report.residuals import pattern_findings
from sms.report.verdict import opening, uncertainty_findings

POOR = 0.5  # a CV, or a standard deviation on the log scale


def poorly_determined(fit: Fit) -> pd.DataFrame:
    """The parameters whose `uncertainty` is above `POOR`, worst first.

    That is the CV of a parameter that must be positive, and else its standard deviation.
    """
    table = fit.parameters
    uncertainty = table["sd"] / table["value"].abs().where(table["lower"] >= 0, 1.0)
    table = table.assign(uncertainty=uncertainty)[uncertainty > POOR]
    columns = ["name", "value", "sd", "uncertainty"]
    return table.sort_values("uncertainty", ascending=False)[columns]


def findings(fit: Fit, fisheries: pd.DataFrame, diets: pd.DataFrame) -> list[Finding]:
    """The verdict, given the patterns of the two kinds of residuals."""
    found = opening(fit.convergence, fit.fitted)
    found += [Finding("look", notice) for notice in fit.notices]
    found += _uncertainty(fit)
    names = [
        f"{species}/{fleet}" if fleet else f"{species} {data}"
        for species, data, fleet in fisheries[["species", "data", "fleet"]].itertuples(index=False)
    ]
    what = "The residuals of catches, surveys and recruits"
    found += pattern_findings(fisheries, names, what, "Residuals")
    found += pattern_findings(diets, list(diets["predator"]), "The diet residuals", "Diets")
    return found + _missing(fit) + [_quirks(fit)]


def _uncertainty(fit: Fit) -> list[Finding]:
    poor = poorly_determined(fit)["name"].tolist() if fit.parameters["sd"].notna().any() else None
    found = uncertainty_findings(fit.convergence, poor, f"a CV above {POOR:.0%}")
    if pairs := len(fit.correlations):
        text = f"Correlated beyond ±0.9: {counted(pairs, 'pair')} of parameters."
        found.append(Finding("note", text, "Parameters"))
    return found


def _missing(fit: Fit) -> list[Finding]:
    options = fit.run.options
    if not options.predators:
        text = (
            "This is a single-species fit: natural mortality is given, so there are no diets, "
            "predation mortality or food web to show."
        )
    elif fit.diets.empty:
        text = "No stomach sample falls in the model's years, so no diet fit can be shown."
    elif options.mode == "diet-only":
        text = "Only the diets were fitted. The stocks are held, and die of the given M, not of M2."
    elif fit.diets["precision"].isna().all():
        text = (
            f"The diet likelihood is {options.diet_likelihood}, so the diet residuals are "
            "standardised, not one step ahead, and those of one sample are correlated."
        )
    else:
        return []
    return [Finding("note", text)]


def _quirks(fit: Fit) -> Finding:
    if fit.quirks.empty:
        return Finding("good", "No quirk of the original program touches these data.")
    quirks = fit.quirks[["name", "count", "description"]].itertuples(index=False)
    text = "; ".join(f"{description} ({name}: {count:,})" for name, count, description in quirks)
    return Finding("note", f"Quirks of the original program touch these data: {text}.", "The run")
