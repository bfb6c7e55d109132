"""The stock-recruit curves, and the likelihood of the recruits around them."""

import numpy as np
import pandas as pd

from sms.inference.graph import Operand, Quantity
from sms.model.frame import Frame, Positions
from sms.model.inputs.options import Stock
from sms.model.likelihood.terms import Likelihood, Residuals, VarianceRule, add_normal
from sms.model.parameters import Parameters
from sms.model.process.population import Population, known_recruits


def log_expected_recruits(
    parameters: Parameters, name: str, stock: Stock, ssb: Quantity, covariate: Operand
) -> Quantity:
    """The logarithm of the median recruitment from each spawning biomass."""
    alpha, beta = parameters("SSB_R_alfa", name), parameters("SSB_R_beta_ini", name)
    form = stock.recruitment
    if form == "geometric-mean":
        return alpha * np.ones(len(ssb))
    if form == "fixed-hockey-stick":
        return alpha + ssb.log().minimum(np.log(stock.break_point or np.nan))
    if form == "hockey-stick":
        return alpha + ssb.log().minimum(beta)
    if form == "smooth-hockey-stick":
        # A parabola joins the two lines between half and one and a half times the break point.
        point = beta.exp()
        past_start = (ssb - 0.5 * point).apply("positive_part")
        past_end = (ssb - 1.5 * point).apply("positive_part")
        bend = (past_start - past_end) * (past_start + past_end) / (2.0 * point)
        return alpha + (ssb - bend).log()

    crowding = beta / stock.beta_divisor * ssb
    if form == "beverton-holt":
        crowding = (1.0 + crowding).log()
    elif form == "ricker-covariate":
        crowding -= parameters("RecTempVar_ini", name) * covariate
    elif form == "ricker-fixed-covariate":
        crowding -= stock.covariate_effect * covariate
    return alpha.log() + ssb.log() - crowding


def spawning_years(frame: Frame, s: int, stock: Stock) -> Positions:
    """The positions of the years whose spawning enters the likelihood."""
    if (known_recruits(frame)[:, s] > 0).any():
        return np.empty(0, np.intp)
    first = stock.first_recruitment_year or frame.years[0]
    last = min(stock.last_recruitment_year or frame.years[-1], frame.years[-1])
    chosen = frame.array("recruitment", "used")[s, frame.data_years] > 0
    in_range = (frame.years >= first) & (frame.years <= last - frame.options.first_age)
    return np.flatnonzero(chosen & in_range)


def add_recruitment(likelihood: Likelihood, population: Population, parameters: Parameters) -> None:
    """Add ln recruits ~ N(ln curve(SSB), σ²), with one σ² for each species."""
    frame, graph, options = population.frame, parameters.graph, population.frame.options
    temperature = np.nan_to_num(frame.array("temperature", "value")[frame.data_years])
    parts, years, species = [], [], []
    for s, _, stock in options.stocks:
        if not len(spawned := spawning_years(frame, s, stock)):
            continue
        expected = log_expected_recruits(
            parameters, frame.names[s], stock, population.ssb[spawned, s], temperature[spawned]
        )
        parts.append(population.recruits[spawned + options.first_age, s].log() - expected)
        years.append(frame.years[spawned] + options.first_age)
        species.append(s)
    if not parts:
        return

    group = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    labels = pd.DataFrame({"species": frame.names[species][group], "year": np.concatenate(years)})
    variances = parameters.by_species("SSB_R_s2_ini", 1.0)[species]
    rule = VarianceRule(options.recruitment_variance, options.min_recruitment_cv**2, variances)
    weight = frame.by_species(
        lambda s: s.stock.recruitment_weight * s.stock.selected if s.stock else 0
    )
    residuals = Residuals.of(graph.join(parts), group)
    add_normal(
        likelihood, "recruitment", labels, residuals, rule, np.array(species), weight[species]
    )
