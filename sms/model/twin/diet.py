"""The diets that the model expects, and the likelihood of the observed ones."""

import numpy as np
from scipy.special import gammaln

from sms.model.inputs.options import Options
from sms.model.twin.blocks import Blocks, Floats
from sms.model.twin.stomachs import Stomachs
from sms.model.twin.suitability import Taste, key_proportions, other_food, suitability
from sms.model.twin.web import setting


def suitable_numbers(taste: Taste, stomachs: Stomachs, in_area: Floats) -> Floats:
    """n(l) · S for each cell, with the numbers at length n(l) = Σ_a K(a, l) · Ñ(a)."""
    parts = key_proportions(taste, stomachs.key)[stomachs.link_row] * in_area[stomachs.link_age]
    at_length = np.bincount(stomachs.link_cell, parts, len(stomachs.mass))
    return at_length * suitability(taste, stomachs.eaters, stomachs.cells)


def expected_shares(taste: Taste, stomachs: Stomachs, suitable: Floats) -> Floats:
    """E = B / Σ B for each category. Only the food recorded in a sample is available to it."""
    biomass = np.zeros(len(stomachs.sample))
    np.add.at(biomass, stomachs.category, suitable * stomachs.mass)
    biomass[stomachs.other_food_category] = other_food(taste, stomachs.eaters)
    return biomass / np.bincount(stomachs.sample, biomass)[stomachs.sample]


def precision_factor(options: Options, stomachs: Stomachs, blocks: Blocks) -> Floats:
    """V · f [species], which links a sample's hauls to its precision."""
    estimated = np.array([s.feeding is not None for s in options.species])
    if options.diet_likelihood == "dirichlet-given":
        estimated &= ~stomachs.has_given_precision
    scale = setting(options, "precision_scale")
    scale = np.where(scale == 0, np.where(setting(options, "pool_prey_sizes"), 1, 0.1), scale)
    return np.asarray(blocks.spread("Stom_var", estimated, np.nan) * scale)


def dirichlet_precision(options: Options, stomachs: Stomachs, factor: Floats) -> Floats:
    """α₀ of each sample: V f U - 1 for U hauls, U - 1, 1, or the given value."""
    p = stomachs.eaters.species
    hauls = np.minimum(stomachs.hauls, setting(options, "max_hauls")[p])
    given, estimated = stomachs.has_given_precision[p], factor[p] * hauls - 1
    if options.diet_likelihood == "dirichlet-capped":
        estimated = np.where(given, np.minimum(estimated, stomachs.given_precision), estimated)
    form = setting(options, "sample_precision")[p]
    precision = np.select([form == "hauls", form == "one"], [hauls - 1, 1], estimated)
    if options.diet_likelihood == "dirichlet-given":
        return np.where(given, stomachs.given_precision, precision)
    return precision


def dirichlet(options: Options, stomachs: Stomachs, expected: Floats, factor: Floats) -> Floats:
    """Σ [ln Γ(α₀ E) - (α₀ E - 1) ln x] - ln Γ(α₀), for each sample."""
    if "diet-floor" not in options.corrections:
        expected = np.where(expected < 1e-7, 1e-6, expected)
    precision = dirichlet_precision(options, stomachs, factor)
    alpha = precision[stomachs.sample] * expected
    terms = gammaln(alpha) - (alpha - 1) * stomachs.log_share
    return np.asarray(np.bincount(stomachs.sample, terms) - gammaln(precision))


def independent(options: Options, stomachs: Stomachs, expected: Floats, factor: Floats) -> Floats:
    """Normal or log-normal errors in each share, with a binomial variance, for each sample."""
    p, hauls = stomachs.eaters.species[stomachs.sample], stomachs.category_hauls
    form, capped = setting(options, "sample_precision")[p], expected.clip(max=0.99)
    is_log = options.diet_likelihood == "log-normal"
    estimated = hauls * factor[p] if is_log else hauls / factor[p]
    size = np.select([form == "hauls", form == "one"], [hauls, 1], estimated)
    if is_log:
        residual = stomachs.log_share - np.log(expected)
        variance = np.log(0.5 + np.sqrt(0.25 + (1 / capped - 1) / size))
    else:
        residual, variance = stomachs.share - expected, capped * (1 - capped) / size
    terms = 0.5 * np.log(variance) + residual**2 / (2 * variance)
    return np.asarray(np.bincount(stomachs.sample, terms))


def diet_term(options: Options, stomachs: Stomachs, expected: Floats, blocks: Blocks) -> Floats:
    """The negative log-likelihood of the weight shares, by predator."""
    likelihood = independent if options.diet_likelihood in ("normal", "log-normal") else dirichlet
    terms = likelihood(options, stomachs, expected, precision_factor(options, stomachs, blocks))
    return np.asarray(np.bincount(stomachs.eaters.species, terms, len(options.species)))


def prey_count_term(taste: Taste, stomachs: Stomachs, suitable: Floats) -> Floats:
    """-Σ m ln P + constant, by predator: the lengths counted within a prey are multinomial."""
    block = stomachs.prey_in_sample
    terms = -stomachs.count * np.log(suitable / np.bincount(block, suitable)[block])
    predator = stomachs.eaters.species[stomachs.cells.eater]
    total = np.bincount(predator, terms, len(taste.log_normal)) + stomachs.count_constant
    return np.where(taste.log_normal, total, 0)
