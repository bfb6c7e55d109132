"""The tables of an SMS fit's page."""

import pandas as pd

from sms.model import Fit
from sms.report.multispecies.verdict import POOR, poorly_determined
from sms.report.parts import Table, listed, sheet

_BLOCKS = {
    "log_rec": "recruits (log)",
    "log_rec_older": "numbers in the first year (log)",
    "F_y_ini": "year effects of F",
    "F_y_spline": "spline of F over the years",
    "F_q_ini": "season effects of F",
    "log_F_a_ini": "age effects of F (log)",
    "creep": "change in the efficiency of effort",
    "qq_ini": "survey catchability",
    "qq_power_ini": "power of a survey's index",
    "qq_s2_ini": "survey variance",
    "SSB_R_alfa": "stock-recruit α",
    "SSB_R_beta_ini": "stock-recruit β",
    "RecTempVar_ini": "effect of the covariate on recruitment",
    "catch_s2_ini": "catch variance",
    "SSB_R_s2_ini": "recruitment variance",
    "cons_multiplier": "factor on the ration",
    "vulnera": "vulnerability of a prey to a predator",
    "init_stl_other_suit_slope": "change of other food with predator size",
    "init_pref_size_ratio": "preferred size ratio",
    "init_prey_size_adjustment": "adjustment of prey size",
    "init_pref_size_ratio_correction": "change of the preferred ratio with predator size",
    "var_size_ratio_ini": "variance of the size preference",
    "init_season_overlap": "seasonal overlap",
    "Stom_var": "diet precision or variance",
    "other_pred_noise_fac": "factor on a predator's given numbers",
    "other_pred_noise_fac_s2": "variance of those factors",
    "init_L50": "mesh selection, L50",
    "init_s1": "mesh selection, slope",
}


def summary_sheet(fit: Fit) -> Table:
    """What was modelled."""
    options, years = fit.run.options, fit.run.options.model_years
    predators = [own for _, own, _ in options.predators]
    rows = {
        "Mode": options.mode,
        "Areas": listed(options.areas, 99) if len(options.areas) > 1 else "one",
        "Years": f"{years[0]}–{years[-1]}",
        "Seasons in a year": str(options.quarters),
        "Assessed stocks": listed([own.name for _, own, _ in options.stocks], 99),
        "Assessed predators": listed([own.name for own in predators if own.stock], 99),
        "Predators with given numbers": listed([p.name for p in predators if not p.stock], 99),
        "Prey": listed(fit.who_eats_whom["prey"].unique().tolist(), 99),
        "Surveys": str(len(options.fleets)),
        "Years with stomach samples": listed(sorted(set(fit.diets["year"])), 99),
        "Diet likelihood": options.diet_likelihood if predators else "",
        "Quirks corrected": listed(options.corrections, 99) or "none",
    }
    return sheet("Summary sheet", rows)


def last_year(fit: Fit) -> Table:
    """The state of each stock at the end."""
    year = fit.summary["year"].max()
    columns = ["ssb", "ssb_low", "ssb_high", "mean_f", "mean_f_low", "mean_f_high", "recruits"]
    table = fit.summary.loc[fit.summary["year"] == year, ["species", *columns, "catch"]]
    note = "SSB and catch in tonnes, recruits in thousands; low and high bound 95 % intervals."
    return Table(f"The stocks in {year}", table.dropna(axis=1, how="all"), note)


def fit_statistics(fit: Fit) -> list[Table]:
    """The objective as a whole and in parts."""
    parameters, likelihood = int(fit.parameters["estimated"].sum()), fit.likelihood
    terms = likelihood.groupby("component", sort=False)["n"].sum()
    rows = {
        "Objective (weighted negative log-likelihood)": f"{fit.objective:.4f}",
        "Estimated parameters": f"{parameters:,}",
        "AIC, from the objective": f"{2 * fit.objective + 2 * parameters:.2f}",
        **{f"Observations: {name}": f"{count:,}" for name, count in terms.items() if count},
        "Largest gradient": f"{fit.convergence.max_gradient:.2g}",
        "Hessian": fit.convergence.hessian,
    }
    parts = likelihood.pivot_table("value", "species", "component", "sum", sort=False)
    parts["weighted sum"] = likelihood.groupby("species")["weighted"].sum()
    parts = pd.concat([parts, parts.sum().to_frame("All species").T]).rename_axis("species")
    note = "Negative log-likelihoods. Only the last column has the run's weights."
    return [
        sheet("Fit statistics", rows),
        Table("Objective by species and data", parts, note, decimals=1),
    ]


def parameter_tables(fit: Fit) -> list[Table]:
    """The parameters by group, and those that deserve a look."""
    table = fit.parameters
    groups = table.groupby("block", sort=False)[["estimated", "at_bound", "inert"]].sum()
    groups.insert(0, "meaning", groups.index.map(_BLOCKS))
    bounded = table.loc[table["at_bound"], ["name", "value", "lower", "upper"]]
    poor = (
        f"The uncertainty is the CV of a parameter that must be positive, and else its standard "
        f"deviation, which on a log scale is much the same. Those above {POOR} are listed."
    )
    tables = [
        Table(
            "Parameters by group",
            groups[groups["estimated"] + groups["inert"] > 0],
            "An inert parameter has no effect on the objective, and is not estimated.",
        ),
        Table("Parameters on a bound", bounded),
        Table("Poorly determined parameters", poorly_determined(fit), poor, rows=15),
        Table("Strongly correlated parameters", fit.correlations, rows=10),
        Table("All parameters", table, rows=0),
    ]
    return [table for table in tables if len(table.data)]


def natural_mortality(fit: Fit, species: str) -> Table:
    """M by year and age, as an assessment takes it."""
    own = fit.mortality[fit.mortality["species"] == species]
    wide = own.pivot(index="year", columns="age", values="M").add_prefix("age ")
    note = "Per year; the youngest age counts from its recruitment."
    if not own["M2"].any():
        return Table("Natural mortality, as given", wide, note, rows=0)
    note += " Every year changes with a new fit: replace an assessment's whole series."
    return Table("Natural mortality M1 + M2", wide, note, rows=len(wide), decimals=3)
