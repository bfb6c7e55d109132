"""The remarks that stand beside the options in a tidy folder."""

from sms.model.inputs.options import (
    AbundanceError,
    AbundanceNoise,
    Feeding,
    Fleet,
    Options,
    Species,
    Stock,
)

PREAMBLE = """\
# The options of an SMS run. Its data are in the CSV files beside this one.
# Numbers are in thousands, weights in kg, biomass in tonnes, lengths in mm and rates per season.
# Groups of ages or years are given by their first members. "# name = ..." is an unset option.

"""

_VARIANCE = "parameter, or from the residuals: truncated, penalised"

COMMENTS: dict[type, dict[str, str]] = {
    Options: {
        "first_year": "of the tables",
        "first_model_year": "first year fitted, if not the first",
        "last_model_year": "last year fitted, if not the last",
        "mode": "single-species, diet-only, multispecies",
        "quarters": "seasons in a year",
        "last_quarter": "last season fitted, if the last year is incomplete",
        "recruitment_quarter": "season in which the first age enters",
        "known_recruitment": "use the column known of recruitment.csv",
        "min_catch_cv": "its square is the smallest variance",
        "catch_variance": _VARIANCE,
        "survey_variance": _VARIANCE,
        "recruitment_variance": _VARIANCE,
        "mean_abundance": "predation acts on mean numbers, not those at the season's start",
        "m2_iterations": "for mean_abundance",
        "prey_counts": "also fit the numbers of prey by length",
        "diet_likelihood": "dirichlet, dirichlet-given, dirichlet-capped, log-normal, normal",
        "length_keys": "split each age by length in M2, with length_keys.csv",
        "ration": "given (feeding.csv); from-weight, from-length (rations.csv)",
        "size_model": "1 length; 2 weight; 3, 4 weight from length; 5, 6 as 2, 3 with length_keys",
        "yearly_overlap": "use yearly_overlap.csv",
        "sms_version": "year of the original program to follow",
        "corrections": "quirks of the original to correct; 'sms check' lists them",
        "phases": "a block of parameters is fixed unless its phase is above 0",
        "abundance_noise": "uncertain numbers of the other predators",
        "unused": "settings of SMS.dat that do not touch the fit",
    },
    Species: {
        "plus_group": "the last age also holds all older fish",
        "prey": "predation enters its total mortality",
        "length_weight": "a and b of kg = a * mm ^ b",
        "stock": "it is assessed",
        "feeding": "it is a predator",
        "abundance_error": "for abundance_noise",
    },
    Stock: {
        "last_selectivity_age": "older ages share its F",
        "last_catch_age": "last age whose catches are fitted",
        "mean_f_ages": "first and last",
        "catch_variance_ages": "groups that share a variance",
        "season_effect_ages": "groups that share the split of F over seasons",
        "year_groups": "groups that share the age and season effects of F",
        "annual_catches": "fit the year's sum; needs season_effects.csv",
        "seasonal_catch_variance": "a variance for each season",
        "min_catch": "replaces a seasonal catch of 0",
        "season_factor": "scales the effect of the last open season",
        "spline_knots": "years; none gives each year its own effect",
        "effort": "F follows the column effort of seasons.csv",
        "creep": "of the effort: none, by-period, by-age",
        "discards": "yield uses the column proportion_landed of catches.csv",
        "recruitment": "geometric-mean, ricker, beverton-holt, fixed-hockey-stick and others",
        "break_point": "tonnes, for fixed-hockey-stick",
        "covariate_effect": "of temperature.csv, for ricker-fixed-covariate",
        "beta_divisor": "scales the density dependence",
        "first_recruitment_year": "of the stock-recruit term, if not the first fitted",
        "last_recruitment_year": "if not the last fitted",
        "m_before_spawning": "fraction of the first season's M",
        "mesh_l50": "mm, corrects the keys for mesh selection; 0 estimates it",
        "selected": "false takes its catches, surveys and recruitment out of the fit",
        "catch_weight": "in the objective",
    },
    Feeding: {
        "size_preference": "uniform, uniform-range (size_ranges.csv), log-normal, beta, "
        "unimodal-beta",
        "pool_prey_sizes": "fit the share of each prey species, not of each length class",
        "sample_precision": "estimated (from the hauls and a factor), hauls, one",
        "max_precision": "bounds that factor",
        "precision_scale": "multiplies that factor; 0 is 1, or 0.1 without pooling",
        "other_food_slope": "other food depends on the predator's size",
        "min_share": "smaller shares of the diet are left out",
        "max_hauls": "caps the hauls of a sample",
        "max_prey_size_ratio": "largest size of prey over size of predator",
        "max_record_type": "highest type kept from stomachs.csv",
        "diet_weight": "in the objective",
        "ration_multiplier": "the start, if its phase is above 0",
    },
    Fleet: {
        "name": "as in surveys.csv",
        "last_catchability_age": "older ages share its catchability",
        "variance_ages": "groups that share a variance",
        "start": "fraction of the season",
        "last_power_age": "ages up to this one follow a power law",
    },
    AbundanceNoise: {"model": "off, prior, observed (abundance_observed of biology.csv)"},
    AbundanceError: {
        "factors": "one, by-age",
        "pseudo_observations": "for the prior: a list for each factor",
    },
}
