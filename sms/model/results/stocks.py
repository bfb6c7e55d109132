"""Tables of the stocks: their states, annual natural mortality and yearly summary."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from sms.fits import estimate_columns
from sms.inference.graph import Machine
from sms.inference.problem import Floats
from sms.model.frame import Frame
from sms.model.process.population import Population


def residual_mortality(frame: Frame) -> Floats:
    """M1 over (season, species, age). Without predation it is all of M."""
    column = "m" if frame.options.mode == "single-species" else "m1"
    return np.asarray(frame.cells("biology", column) * frame.modelled)


def catch_weights(frame: Frame) -> Floats:
    """The weight of a caught fish. For an annual catch, its mean over the year's catch."""
    weight = frame.by_year(frame.cells("catches", "weight")).copy()
    reported = frame.by_year(frame.cells("catches", "number")).clip(min=0.0)
    total, home = reported.sum(axis=1), frame.options.recruitment_quarter - 1
    mean = (reported * weight).sum(axis=1) / np.where(total > 0, total, 1.0)
    for s, _, stock in frame.options.stocks:
        if stock.annual_catches:
            weight[:, :, s] = np.where(total > 0, mean, weight[:, home])[:, None, s]
    return weight.reshape(frame.shape)


def states(population: Population, at: Machine) -> pd.DataFrame:
    """A row for each species, season and age. Rates are for the season."""
    frame = population.frame
    species, season, age = np.nonzero(frame.modelled.transpose(1, 0, 2))
    cell = season, species, age
    f, n_mean = at[population.f[cell]], at[population.n_mean[cell]]
    return frame.labels(*cell).assign(
        n=at[population.n[cell]],
        n_mean=n_mean,
        f=f,
        m1=residual_mortality(frame)[cell],
        m2=at[population.m2[cell]],
        z=f + at[population.lethal_m2[cell]] + population.dynamics.given_m[cell],
        catch_fitted=f * n_mean,
    )


def survivors(population: Population, at: Machine) -> pd.DataFrame:
    """The numbers at the start of the season after the last, without its recruits."""
    frame = population.frame
    n = population.n[frame.seasons]
    species, age = np.nonzero(~n.is_zero)
    labels = frame.labels(np.full(len(age), frame.seasons), species, age)
    return labels.assign(n=at[n[species, age]])


def whole_years(frame: Frame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The (year, species, age) of annual mortality, by species. An incomplete year has none."""
    cells = frame.by_year(frame.modelled)[: frame.seasons // frame.quarters].sum(axis=1)
    species, year, age = np.nonzero(cells.transpose(1, 0, 2))
    return year, species, age


def mortality(frame: Frame, m2: Floats, m2_sd: Floats) -> pd.DataFrame:
    """Annual M1, M2 and their sum, from M2 over (year, species, age)."""
    year, species, age = cell = whole_years(frame)
    m1 = frame.by_year(residual_mortality(frame)).sum(axis=1)[cell]
    labels = frame.labels(year * frame.quarters, species, age).drop(columns="quarter")
    rates = {"M1": m1, "M2": m2[cell], "M": m1 + m2[cell]}
    return labels.assign(**rates | estimate_columns("M2", m2[cell], m2_sd[cell]))


def summary(
    population: Population, at: Machine, estimates: Mapping[str, tuple[Floats, Floats]]
) -> pd.DataFrame:
    """A row for each species and year. `estimates` has values and sds over (year, species)."""
    frame, dynamics = population.frame, population.dynamics
    columns: dict[str, Floats] = {}
    for name, (value, sd) in estimates.items():
        columns |= estimate_columns(name, value, sd)

    def yearly(tonnes: Floats) -> Floats:
        return np.asarray(frame.by_year(tonnes * frame.modelled).sum(axis=(1, 3)))

    weight, f, n_mean = frame.cells("biology", "weight"), at[population.f], at[population.n_mean]
    first_fished = frame.by_species(lambda s: s.stock.first_fished_age if s.stock else 0)
    landed_weight = catch_weights(frame) * (frame.ages >= first_fished[:, None])
    caught = frame.catches * landed_weight
    columns |= {
        "biomass": (at[population.n[:-1]] * weight)[:: frame.quarters].sum(axis=2),
        "catch": yearly(caught),
        "catch_fitted": yearly(f * n_mean * landed_weight.clip(min=0.0)),
        "landings": yearly(caught * frame.cells("catches", "proportion_landed")),
        "lost_to_fishing": yearly(f * n_mean * weight),
        "lost_to_predation": yearly(at[population.lethal_m2] * n_mean * weight),
        "lost_to_other": yearly(dynamics.given_m * n_mean * weight),
    }
    species, year = np.nonzero(frame.assessed[:, None] & np.ones(len(frame.years), bool))
    labels = {"species": frame.names[species], "year": frame.years[year]}
    return pd.DataFrame(labels | {name: value[year, species] for name, value in columns.items()})
