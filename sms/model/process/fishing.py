"""Fishing mortality: the product of a year, an age and a season effect."""

import numpy as np

from sms.inference.graph import Quantity
from sms.model.frame import Frame, group_of
from sms.model.inputs.columns import Columns, held
from sms.model.inputs.options import Stock
from sms.model.parameters import Parameters, open_quarters


def fishing_mortality(frame: Frame, parameters: Parameters) -> Quantity:
    """F over (season, species, age)."""
    given = held(frame.run.tables)["season_effects"]
    year_effect = parameters.graph.zeros(*frame.shape[:2])
    pattern = parameters.graph.zeros(*frame.shape)
    for s, _, stock in frame.options.stocks:
        year_effect[:, s] = _year_effect(frame, parameters, s, stock)
        pattern[:, s] = _age_effect(frame, parameters, s, stock) * _season_effect(
            frame, parameters, s, stock, given
        )
    pattern[~(frame.modelled & frame.open_seasons[:, :, None])] = 0.0
    return year_effect[:, :, None] * pattern


def _year_effect(frame: Frame, parameters: Parameters, s: int, stock: Stock) -> Quantity:
    """By season. It is 1 in a reference year, or an effort whose mean is 1."""
    graph, name = parameters.graph, frame.names[s]
    period = group_of(frame.years, stock.year_groups)
    if stock.effort:
        effort = np.nan_to_num(frame.array("seasons", "effort")[s, frame.data_years])
        effort = effort.clip(min=0.0)
        for group in np.unique(period):
            if (years := effort[period == group]).any():
                effort[period == group] /= years[years > 0].mean()
        return graph.constant(effort.ravel())

    effect = graph.ones(len(frame.years))
    if stock.spline_knots:
        from scipy.interpolate import CubicSpline

        knots = len(stock.spline_knots)
        basis = CubicSpline(stock.spline_knots, np.eye(knots), bc_type="clamped")(frame.years[1:])
        rows = np.arange(len(basis))[:, None]
        effect[1:] = parameters("F_y_spline", name).sum_by(rows, len(basis), basis)
    else:
        effect[1:] = parameters("F_y_ini", name)
        effect[np.isin(frame.years, stock.year_groups[1:])] = 1.0
    return effect[frame.year_of]


def _age_effect(frame: Frame, parameters: Parameters, s: int, stock: Stock) -> Quantity:
    """Over (season, age), with any technical creep."""
    name, periods = frame.names[s], len(stock.year_groups)
    years = frame.years[frame.year_of, None]
    period = group_of(years, stock.year_groups)
    age = frame.ages.clip(stock.first_fished_age, stock.last_selectivity_age)
    age -= stock.first_fished_age
    log_effect = parameters("log_F_a_ini", name).reshape(-1, periods)[age, period]

    # In the original, a creep shared by all ages does nothing when age 0 is fished.
    if stock.creep == "by-age" or (stock.creep == "by-period" and stock.first_fished_age > 0):
        creep = parameters("creep", name).reshape(-1, periods)
        elapsed = years - np.array([frame.years[0], *stock.year_groups[1:]])[period]
        log_effect += creep.log()[age.clip(max=len(creep) - 1), period] * elapsed
    return parameters.graph.where(frame.ages >= stock.first_fished_age, log_effect.exp(), 0.0)


def _season_effect(
    frame: Frame, parameters: Parameters, s: int, stock: Stock, given: Columns
) -> Quantity:
    """Over (season, age). The last open quarter of an age group sets the scale.

    With annual catches the effects are `given`.
    """
    periods = len(stock.year_groups)
    effect = parameters.graph.zeros(len(stock.season_effect_ages), periods, frame.quarters)
    listed, taken = parameters("F_q_ini", frame.names[s]), 0

    for group, age in enumerate(stock.season_effect_ages):
        if not (quarters := open_quarters(frame, s, age)):
            continue
        first, last = quarters[0] - 1, quarters[-1] - 1
        width = max(last, 1) - first
        if stock.annual_catches:
            rows = (given.positions("species", [frame.names[s]]) == 0) & (given.keys["age"] == age)
            period = group_of(given.keys["year"][rows], stock.year_groups)
            effect[group, period, given.keys["quarter"][rows] - 1] = given.values["value"][rows]
            effect[group, :, :first] = effect[group, :, last:] = 0.0
        else:
            own = listed[taken : taken + periods * width].reshape(periods, width)
            effect[group, :, first : first + width] = own
            if frame.options.sms_version >= 2020:
                effect[group, :, ~frame.open_ages[:, s, age - frame.options.first_age]] = 0.0
        effect[group, :, last] = stock.season_factor / len(quarters)
        taken += periods * width

    period = group_of(frame.years[frame.year_of, None], stock.year_groups)
    return effect[group_of(frame.ages, stock.season_effect_ages), period, frame.quarter_of[:, None]]
