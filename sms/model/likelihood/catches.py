"""The likelihood of the catches at age, by season or by year."""

import numpy as np

from sms.errors import InputError
from sms.inference.graph import Floats
from sms.model.frame import Flags, Frame, group_of
from sms.model.likelihood.terms import Likelihood, Residuals, VarianceRule, add_normal
from sms.model.parameters import Parameters
from sms.model.process.population import Population

SMALLEST_CATCH = np.exp(1e-5)  # the original skips a seasonal catch unless ln C is above 1e-5


def catch_cells(frame: Frame) -> Flags:
    """The seasonal cells whose catch enters the likelihood if it is large enough."""
    cells = frame.modelled & frame.open_seasons[:, :, None] & frame.open_ages[frame.quarter_of]
    for s, _, stock in frame.options.stocks:
        cells[:, s] &= (frame.ages >= stock.catch_variance_ages[0]) & (not stock.annual_catches)
    return np.asarray(cells)


def _observed(frame: Frame) -> Floats:
    """The catches, with zeros replaced where the options say so."""
    replacement = frame.by_species(lambda s: s.stock.min_catch if s.stock else 0.0)
    return np.where(frame.catches == 0, replacement[:, None], frame.catches)


def add_catches(likelihood: Likelihood, population: Population, parameters: Parameters) -> None:
    """Add ln C ~ N(ln(F * mean N), σ²), with σ² by age group and perhaps by season."""
    frame, graph = population.frame, parameters.graph
    options, observed = frame.options, _observed(frame)
    smallest = 0.0 if frame.corrects("small-catches") else SMALLEST_CATCH
    used = catch_cells(frame) & (observed > smallest) & ~population.f.is_zero
    rate, abundance = population.f.copy(), population.n_mean.copy()

    # An annual catch stands in the season of recruitment, with the year's total beside it.
    is_annual = frame.by_species(lambda s: bool(s.stock and s.stock.annual_catches))
    home = slice(options.recruitment_quarter - 1, None, frame.quarters)
    by_year = (len(frame.years), frame.quarters, *frame.shape[1:])
    annual_f = graph.where(is_annual[:, None], population.f, 0.0).reshape(*by_year)
    totals = population.n_mean.reshape(*by_year).sum(1, annual_f)
    rate[home, is_annual], abundance[home, is_annual] = 1.0, totals[:, is_annual]

    group, groups = np.zeros(frame.shape, int), 0
    for s, _, stock in options.stocks:
        age_groups = len(stock.catch_variance_ages)
        rows = frame.quarters if stock.seasonal_catch_variance else 1
        row = frame.quarter_of[:, None] % rows
        if stock.annual_catches:
            ages = (frame.ages >= stock.catch_variance_ages[0]) & (
                frame.ages <= stock.last_catch_age
            )
            used[home, s], row = ages & ~totals.is_zero[:, s], row * 0
        group[:, s] = groups + row * age_groups + group_of(frame.ages, stock.catch_variance_ages)
        groups += rows * age_groups
    if not used.any():
        return

    season, species, age = np.nonzero(used)
    labels = frame.labels(season, species, age).astype({"quarter": "Int64"})
    labels = labels.assign(quarter=labels["quarter"].mask(is_annual[species]))
    labels = labels.assign(observed=observed[used])
    if len(empty := labels[~(labels["observed"] > 0)]):
        raise InputError(
            *(
                f"Catches of {row.species}, year {row.year}, age {row.age}: the annual catch is "
                f"{row.observed:g}, which has no logarithm. Give a positive catch, or close "
                "the year."
                for row in empty.itertuples()
            )
        )
    present, first, group = np.unique(group[used], return_index=True, return_inverse=True)
    variances = parameters("catch_s2_ini")
    rule = VarianceRule(
        options.catch_variance,
        options.min_catch_cv**2,
        variances[present] if len(variances) else variances,
    )
    weight = frame.by_species(lambda s: s.stock.catch_weight * s.stock.selected if s.stock else 0)
    residuals = Residuals.of_product(observed[used], rate[used], abundance[used], group)
    add_normal(likelihood, "catch", labels, residuals, rule, species[first], weight[species[first]])
