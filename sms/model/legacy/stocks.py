"""``summary.out``, ``summary_table_raw.out``, ``natmorm1m2.out`` and ``partial_m2.out``."""

import numpy as np
import pandas as pd

from sms.inference.problem import Floats
from sms.model.frame import Flags, Frame
from sms.model.legacy.source import Source
from sms.model.process.sizes import rations
from sms.model.results.predation import PartialM2
from sms.model.results.stocks import catch_weights


def _columns(source: Source) -> dict[str, Floats]:
    """The columns of ``summary.out`` for the assessed species, over (season, species, age)."""
    frame, population, at = source.frame, source.objective.population, source.run()
    multispecies = bool(frame.options.predators)
    weight, maturity, m, m1, inside = (
        frame.cells("biology", name) for name in ("weight", "maturity", "m", "m1", "share_in_area")
    )
    n, n_mean, f = at[population.n[:-1]], at[population.n_mean], at[population.f]
    weca, landed = catch_weights(frame), frame.cells("catches", "proportion_landed")
    caught, eats = frame.catches * weca, frame.by_species(lambda s: s.feeding is not None)
    return {
        "M1": m1 * multispecies,
        "M2": at[population.m2],
        "M": m,
        "F": f,
        "Z": f + at[population.lethal_m2] + population.dynamics.given_m,
        "N": n,
        "N.bar": n_mean,
        "C.hat": f * n_mean,
        "C.obs": frame.catches,
        "west": weight,
        "weca": weca,
        "Yield": caught * landed,
        "Yield.core": caught * landed * inside,
        "CWsum": caught,
        "CWsum.core": caught * inside,
        "prop.landed": landed,
        "prop.in": inside,
        "propmat": maturity,
        "BIO": n * weight,
        "SSB": n * weight * maturity,
        "Lsea": frame.cells("feeding", "length")[0] * multispecies,
        "ration": rations(frame, 0) * eats[:, None] * multispecies,
    }


def _rows(frame: Frame, cells: Flags, columns: dict[str, Floats], later: int = 0) -> pd.DataFrame:
    species, season, age = np.nonzero(cells.transpose(1, 0, 2))
    labels = {
        "Year": frame.years[frame.year_of[season]] + later,
        "Quarter": frame.quarter_of[season] + 1,
        "Species.n": species + 1,
        "Age": frame.ages[age],
    }
    values = {name: np.broadcast_to(column, frame.shape) for name, column in columns.items()}
    return pd.DataFrame(labels | {name: v[season, species, age] for name, v in values.items()})


def _next_year(source: Source) -> tuple[Flags, Floats]:
    """The numbers that start the year after the last, placed in the last year's first season."""
    frame, n = source.frame, np.zeros(source.frame.shape)
    n[-frame.quarters] = source.run()[source.objective.population.n[-1]]
    return n > 0, n


def summary(source: Source) -> pd.DataFrame:
    """The stocks, then the other predators, then the year after the last; -1 where none applies."""
    frame, columns = source.frame, _columns(source)
    sizes = {name: columns[name] for name in ("west", "Lsea", "ration")}
    parts = [_rows(frame, frame.modelled, columns)]
    if frame.options.predators:
        n = frame.cells("biology", "abundance") * ~frame.assessed[:, None]
        n = n * source.run()[source.objective.population.dynamics.other_predators]
        catch = np.nan_to_num(frame.array("other_catches", "weight")[:, frame.data_years])
        own = {"Z": 0 * n, "N": n, "N.bar": n, "BIO": n * sizes["west"]}
        own["CWsum.core"] = catch.T[frame.year_of, :, None]
        parts.append(_rows(frame, frame.exists & (n > 0), sizes | own))
    cells, n = _next_year(source)
    own = {"N": n, "BIO": n * sizes["west"], "SSB": n * sizes["west"] * columns["propmat"]}
    parts.append(_rows(frame, cells, sizes | own, later=1))
    return pd.concat(parts, ignore_index=True).fillna(-1)


def yearly(source: Source) -> pd.DataFrame:
    """A row for each stock and year, and its SSB in the year after the last."""
    frame, columns, fit = source.frame, _columns(source), source.summary
    first_fished = frame.by_species(lambda s: s.stock.first_fished_age if s.stock else 0)
    fished = frame.modelled & (frame.ages >= first_fished[:, None])

    def total(tonnes: Floats) -> Floats:
        return np.asarray(frame.by_year(tonnes * fished).sum(axis=(1, 3)).T[frame.assessed].ravel())

    landed = columns["C.hat"] * columns["weca"].clip(min=0.0) * columns["prop.landed"]
    table = pd.DataFrame(
        {
            "Species.n": source.numbers(fit["species"]),
            "Year": fit["year"],
            "Rec": fit["recruits"],
            "SSB": fit["ssb"],
            "TSB": fit["biomass"],
            "SOP": fit["catch"],
            "SOP.hat": fit["catch_fitted"],
            "SOP.core": total(columns["CWsum.core"]),
            "Yield": fit["landings"],
            "Yield.hat": total(landed),
            "Yield.core": total(columns["Yield.core"]),
            "mean.F": fit["mean_f"],
            "Eaten": fit["lost_to_predation"],
        }
    )
    ssb = (_next_year(source)[1] * columns["west"] * columns["propmat"]).sum(axis=(0, 2))
    species = np.flatnonzero(ssb > 0)
    after = pd.DataFrame(
        {"Species.n": species + 1, "Year": frame.years[-1] + 1, "SSB": ssb[species]}
    )
    return pd.concat([table, after]).sort_values(["Species.n", "Year"])


def natural_mortality(source: Source) -> str:
    """M1 + M2 in the layout of ``natmor.in``."""
    frame, columns, lines = source.frame, _columns(source), []
    total = frame.by_year((columns["M1"] + columns["M2"]) * frame.modelled)
    for s, _, _ in frame.options.stocks:
        lines.append(f"# Species:{s + 1}")
        for year, quarters in zip(frame.years, total[:, :, s], strict=True):
            lines += [f"# Year:{year}", *(" ".join(f"{m:10.4f}" for m in row) for row in quarters)]
    return "\n".join(lines) + "\n"


def partial_m2(source: Source) -> pd.DataFrame:
    """The terms of M2 that are not 0."""
    names = {
        "year": "Year",
        "quarter": "Quarter",
        "predator": "Predator.no",
        "predator_age": "Predator.age",
        "prey": "Prey.no",
        "prey_age": "Prey.age",
    }
    table = PartialM2(source.objective.population, source.run()).table(tuple(names), ("m2",))
    table = table.assign(**{key: source.numbers(table[key]) for key in ("predator", "prey")})
    return table.rename(columns=names | {"m2": "Part.M2"})
