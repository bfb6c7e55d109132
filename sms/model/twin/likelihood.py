"""The log-normal terms of the objective: catches, surveys, recruitment and predator numbers."""

from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from sms.model.inputs.options import Stock
from sms.model.twin.blocks import Blocks, Floats, Ints
from sms.model.twin.population import Population
from sms.model.twin.sea import Sea, Survey, group_of


class Term(NamedTuple):
    """A part of the objective, before weighting."""

    fit: float = 0.0  # what is reported as the component
    penalty: float = 0.0  # for a computed variance below its floor
    repeat: float = 0.0  # the second count of a survey


def normal(residual: Floats, variance: Floats | float) -> float:
    """Σ ½ ln σ² + r² / 2σ²: a negative log-likelihood without its constant."""
    return float(np.sum(0.5 * np.log(variance) + residual**2 / (2 * variance)))


def _groups(residual: Floats, group: Ints) -> list[Floats]:
    return [residual[group == g] for g in np.unique(group)]


def catch_term(sea: Sea, s: int, stock: Stock, predicted: Floats, blocks: Blocks) -> Term:
    """Residuals ln C - ln Ĉ, by season or by year, where Ĉ = F · mean N is ``predicted``."""
    options, observed = sea.options, sea.catch[s]
    if stock.annual_catches:
        observed, predicted = observed[:, :1], predicted.sum(axis=1, keepdims=True)
        used = predicted > 0
    else:
        observed = np.where(observed == 0, stock.min_catch, observed)
        smallest = 0 if "small-catches" in options.corrections else np.exp(1e-5)
        is_open = sea.open_season[s][:, :, None] & sea.open_age[s] & sea.exists[s]
        used = is_open & (observed > smallest)
    used &= (sea.ages >= stock.catch_variance_ages[0]) & (sea.ages <= stock.last_catch_age)
    residual = np.log(observed[used] / predicted[used])

    _, quarter, age = np.nonzero(used)
    count, group = (
        len(stock.catch_variance_ages),
        group_of(sea.ages[age], stock.catch_variance_ages),
    )
    if stock.seasonal_catch_variance:
        count, group = options.quarters * count, quarter * count + group
    if options.catch_variance == "parameter":
        return Term(normal(residual, blocks.take("catch_s2_ini", count)[group]))
    floor, groups = options.min_catch_cv**2, _groups(residual, group)
    if options.catch_variance == "truncated":
        return Term(sum(normal(r, max(r.var(), floor)) for r in groups))
    penalty = sum(1e12 * max(1.1 * floor - r.var(), 0) ** 3 for r in groups)
    return Term(sum(normal(r, r.var()) for r in groups), penalty)


def surveyed_numbers(survey: Survey, population: Population) -> Floats:
    """N* = N · exp(-Z t₁) · (1 - exp(-Z d)) / (Z d): the mean numbers while the fleet works."""
    fleet = survey.fleet
    cell = survey.species, survey.year, fleet.quarter - 1, survey.age
    n, z = population.n[cell], population.z[cell]
    return np.asarray(n * np.exp(-z * fleet.start) * exprel(-z * (fleet.end - fleet.start)))


def log_survey_index(sea: Sea, survey: Survey, population: Population, blocks: Blocks) -> Floats:
    """The logarithm of Î = k · N*, or of exp(k) · N*^b at the ages of a power law."""
    fleet = survey.fleet
    own_age = sea.ages[survey.age] - fleet.first_age
    k = blocks.take("qq_ini", fleet.last_catchability_age - fleet.first_age + 1)
    k = k[own_age.clip(max=len(k) - 1)]
    log_n = np.log(surveyed_numbers(survey, population))
    log_index: Floats = np.log(k) + log_n
    if fleet.last_power_age is not None:
        b = blocks.take("qq_power_ini", fleet.last_power_age - fleet.first_age + 1)
        power = own_age < len(b)
        intercept = np.log(k) if sea.options.sms_version < 2020 else k
        log_index[power] = intercept[power] + b[own_age[power]] * log_n[power]
    return log_index


def survey_term(sea: Sea, survey: Survey, population: Population, blocks: Blocks) -> Term:
    """Residuals ln I - ln Î of one fleet."""
    options, ages = sea.options, survey.fleet.variance_ages
    residual = np.log(survey.index) - log_survey_index(sea, survey, population, blocks)
    group = group_of(sea.ages[survey.age], ages)
    if options.survey_variance == "parameter":
        return Term(normal(residual, blocks.take("qq_s2_ini", len(ages))[group]))
    floor, truncated = options.min_survey_cv**2, options.survey_variance == "truncated"
    fit = penalty = repeat = 0.0
    for r in _groups(residual, group):
        variance = max(float(r.var()), floor if truncated else 0)
        fit += normal(r, max(variance, 1.1 * floor))
        penalty += 1e3 * max(1.1 * floor - variance, 0)
        if truncated and "survey-double-count" not in options.corrections:
            repeat += normal(r, variance)
    return Term(fit, penalty, repeat)


def spawning_biomass(sea: Sea, s: int, stock: Stock, population: Population) -> Floats:
    """SSB [year] = Σ N · W · maturity · exp(-p_F F - p_M M), in the first season."""
    n, f, m = population.n[s, :-1, 0], population.f[s, :, 0], sea.m[s, :, 0]
    survival = np.exp(-stock.f_before_spawning * f - stock.m_before_spawning * m)
    return np.asarray(np.sum(n * sea.weight[s, :, 0] * sea.maturity[s, :, 0] * survival, axis=1))


def log_recruits(stock: Stock, ssb: Floats, temperature: Floats, blocks: Blocks) -> Floats:
    """The logarithm of the recruits that the stock-recruit curve expects."""
    form, alpha = stock.recruitment, float(blocks.take("SSB_R_alfa"))
    if form == "geometric-mean":
        return np.full(len(ssb), alpha)
    if form == "fixed-hockey-stick":
        return alpha + np.log(np.minimum(ssb, stock.break_point or np.inf))
    beta = float(blocks.take("SSB_R_beta_ini"))
    if form == "hockey-stick":
        return alpha + np.minimum(np.log(ssb), beta)
    if form == "smooth-hockey-stick":
        b = np.exp(beta)
        capped = ssb.clip(max=1.5 * b)
        return np.asarray(alpha + np.log(capped - (capped - b / 2).clip(min=0) ** 2 / (2 * b)))
    crowding = beta / stock.beta_divisor * ssb
    if form == "beverton-holt":
        return np.log(alpha * ssb / (1 + crowding))
    effect = stock.covariate_effect if form == "ricker-fixed-covariate" else 0.0
    if form == "ricker-covariate":
        effect = float(blocks.take("RecTempVar_ini"))
    return np.log(alpha * ssb) - crowding + effect * temperature


def recruitment_term(
    sea: Sea, s: int, stock: Stock, population: Population, blocks: Blocks
) -> Term:
    """Residuals ln R - ln R̂. The spawners of year y give the recruits of y + the first age."""
    options, lag = sea.options, sea.options.first_age
    first = stock.first_recruitment_year or sea.years[0]
    last = min(stock.last_recruitment_year or sea.years[-1], sea.years[-1]) - lag
    used = sea.recruitment_used[s] & (sea.years >= first) & (sea.years <= last)
    y = np.flatnonzero(used & ~sea.has_known_recruits[s])
    ssb = spawning_biomass(sea, s, stock, population)[y]
    recruits = population.n[s, y + lag, options.recruitment_quarter - 1, 0]
    residual = np.log(recruits) - log_recruits(stock, ssb, sea.temperature[y], blocks)
    if options.recruitment_variance == "parameter":
        return Term(normal(residual, blocks.take("SSB_R_s2_ini")))
    if not len(residual):
        return Term()
    floor, variance = options.min_recruitment_cv**2, float(residual.var())
    if options.recruitment_variance == "truncated" or variance >= 1.1 * floor:
        return Term(normal(residual, max(variance, floor)))
    return Term(normal(residual, floor), 1e3 * (1.1 * floor - variance))


def other_predators(sea: Sea, blocks: Blocks) -> tuple[Floats, Floats]:
    """The given numbers times their estimated factors c, and the factors' term by species.

    The residuals are pseudo-observation - c, or ln(observed numbers) - ln(c · given numbers).
    """
    noise, numbers = sea.options.abundance_noise, sea.abundance.copy()
    terms = np.zeros(len(numbers))
    if noise.model == "off" or noise.phase <= 0:
        return numbers, terms
    for s, species in enumerate(sea.options.species):
        if (error := species.abundance_error) is None:
            continue
        ages = np.flatnonzero((sea.ages >= error.first_age) & (sea.ages <= species.last_age))
        for i, group in enumerate([ages] if error.factors == "one" else ages[:, None]):
            factor = blocks.take("other_pred_noise_fac")
            numbers[s][..., group] *= factor
            if noise.model == "prior":
                residual = np.array(error.pseudo_observations[i]) - factor
            else:
                cells = sea.exists[s] & np.isin(sea.ages, sea.ages[group])
                residual = np.log(sea.abundance_observed[s][cells] / numbers[s][cells])
            if noise.estimate_variance:
                terms[s] += normal(residual, blocks.take("other_pred_noise_fac_s2"))
            else:
                terms[s] += normal(residual, residual.var(ddof=1))
    return numbers, terms
