"""Fishing mortality: a product of year, age and season effects."""

import numpy as np
from scipy.interpolate import CubicSpline

from sms.model.inputs.options import Stock
from sms.model.twin.blocks import Blocks, Floats
from sms.model.twin.sea import Sea, group_of


def fishing_mortality(sea: Sea, blocks: Blocks) -> Floats:
    """F(y, q, a) = g(y, q) · Fʸ(y, q) · Fᵃ(y, a) · Fᑫ(y, q, a), for each stock."""
    f = np.zeros(sea.exists.shape)
    for s, _, stock in sea.options.stocks:
        f[s] = (
            (sea.open_season[s] * year_effect(sea, s, stock, blocks))[:, :, None]
            * age_effect(sea, stock, blocks)[:, None, :]
            * season_effect(sea, s, stock, blocks)
        )
    return f * sea.exists


def year_effect(sea: Sea, s: int, stock: Stock, blocks: Blocks) -> Floats:
    """Fʸ [year, quarter]: scaled effort, a spline, or a parameter that is 1 as a period starts."""
    period = group_of(sea.years, stock.year_groups)
    if stock.effort:
        effort: Floats = sea.effort[s].copy()
        for j in np.unique(period):
            within = effort[period == j]
            effort[period == j] /= within[within > 0].mean()
        return effort
    effect = np.ones(len(sea.years))
    if stock.spline_knots:
        heights = blocks.take("F_y_spline", len(stock.spline_knots))
        effect[1:] = CubicSpline(stock.spline_knots, heights, bc_type="clamped")(sea.years[1:])
    else:
        effect[1:] = blocks.take("F_y_ini", len(sea.years) - 1)
        effect[np.isin(sea.years, stock.year_groups[1:])] = 1
    return effect[:, None]


def age_effect(sea: Sea, stock: Stock, blocks: Blocks) -> Floats:
    """Fᵃ [year, age] = exp(θ(min(a, a*), period)) · creep^(years since the period began)."""
    shape = stock.last_selectivity_age - stock.first_fished_age + 1, len(stock.year_groups)
    own_age = (sea.ages - stock.first_fished_age).clip(0, shape[0] - 1)[None, :]
    period = group_of(sea.years, stock.year_groups)[:, None]
    selectivity = np.exp(blocks.take("log_F_a_ini", *shape))
    creep = np.ones(shape)
    if stock.creep == "by-age":
        creep[:] = blocks.take("creep", *shape)
    elif stock.creep == "by-period":
        by_period = blocks.take("creep", shape[1])
        creep[:] = by_period if stock.first_fished_age > 0 else 1  # as in the original
    elapsed = sea.years[:, None] - np.array([sea.years[0], *stock.year_groups[1:]])[period]
    effect = selectivity[own_age, period] * creep[own_age, period] ** elapsed
    return np.where(sea.ages >= stock.first_fished_age, effect, 0)


def season_effect(sea: Sea, s: int, stock: Stock, blocks: Blocks) -> Floats:
    """Fᑫ [year, quarter, age]: free from the first open season on, and fixed in the last one."""
    options = sea.options
    effect = np.zeros((len(stock.year_groups), options.quarters, len(stock.season_effect_ages)))
    for group, age in enumerate(stock.season_effect_ages):
        is_open = sea.open_age[s, :, age - options.first_age]
        if not is_open.any():
            continue
        first, last = np.flatnonzero(is_open)[[0, -1]]
        for period, year in enumerate(stock.year_groups):
            # sms.par lists one unused number for a group that is fished in season 1 alone.
            free = blocks.take("F_q_ini", max(last, 1) - first)
            for q in range(first, last):
                if stock.annual_catches:
                    effect[period, q, group] = sea.season_effects[s, age, year, q + 1]
                elif is_open[q] or options.sms_version < 2020:
                    effect[period, q, group] = free[q - first]
            effect[period, last, group] = stock.season_factor / (last - first + 1)
    by_year: Floats = effect[group_of(sea.years, stock.year_groups)]
    return by_year[:, :, group_of(sea.ages, stock.season_effect_ages)]
