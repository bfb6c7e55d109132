"""The true parameters of the simulated sea, and observations drawn from them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from sms.errors import InputError
from sms.examples import life
from sms.examples.design import HAULS, QUARTERS, rounded, sampling_design
from sms.examples.life import Fish
from sms.model import Fit, Model
from sms.model.inputs import Run

MIN_YEARS = 8
ANNUAL_CATCH_SD = 0.15  # all of the logarithm
QUARTERLY_CATCH_SD = 0.3
SURVEY_SD = 0.3
DIET_PRECISION = 40.0  # the Dirichlet's α₀

# The values of one block for one species, in the order of the parameter table.
Truth = dict[tuple[str, str], ArrayLike]


@dataclass(frozen=True, eq=False)
class Sea:
    """Simulated inputs and the parameters that they were drawn from."""

    run: Run
    parameters: pd.DataFrame

    @cached_property
    def truth(self) -> Fit:
        """The model at the true parameters: the true N, F, M2 and SSB."""
        return Model(self.run).evaluate(self.parameters)


def simulate_sea(seed: int = 1, *, years: int = 30, species: int = 5) -> Sea:
    """A sea in which a seal, cod and whiting eat cod, whiting, herring, sprat and sandeel.

    Cod is overfished and then recovers while the seals multiply, so predation changes over time.
    The data follow the model exactly, which real data never do.

    Parameters
    ----------
    seed : int
        Decides the recruitment, the fishing and all observation errors.
    years : int
    species : int
        The number of fish species. Beyond five they repeat, as "Cod 2" and so on. Every predator
        eats every prey, so the predator–prey pairs grow with the square of this number.
    """
    if years < MIN_YEARS or species < 1:
        raise InputError(f"A simulated sea needs at least {MIN_YEARS} years and one species.")
    rng = np.random.default_rng(seed)
    fish = life.community(species)
    design = Model(sampling_design(fish, years, rng))
    truth = {(block, f.name): values for f in fish for block, values in _stock(f, years, rng)}
    truth |= _predation(fish)

    run = design.simulate(_parameters(design, truth), seed=int(rng.integers(2**32)))
    catches, surveys = run.tables["catches"], run.tables["surveys"]
    run = run.with_tables(
        catches=catches.assign(number=rounded(catches["number"])),
        surveys=surveys.assign(value=rounded(surveys["value"])),
    )
    # Abundances are relative to the mean catch, so they are restated for the simulated catches.
    return Sea(run, _parameters(Model(run), truth))


def _stock(fish: Fish, years: int, rng: np.random.Generator) -> Iterator[tuple[str, ArrayLike]]:
    """One species' own blocks, with abundances as plain logarithms."""
    f = np.interp(np.linspace(0, 1, years), np.linspace(0, 1, len(fish.f)), fish.f)
    f *= rng.lognormal(0, 0.1, years)
    shares = np.array(fish.season_shares or [0.25] * 4)
    selectivity = fish.selectivity(np.arange(1, fish.last_selectivity_age + 1))
    yield "F_y_ini", f[1:] / f[0]
    yield "F_q_ini", shares[:-1] / shares[-1] / 4  # the last quarter's effect is fixed at 1/4
    yield "log_F_a_ini", np.log(f[0] * selectivity * shares[-1] * 4)
    yield "catch_s2_ini", (QUARTERLY_CATCH_SD if fish.season_shares else ANNUAL_CATCH_SD) ** 2

    yield "log_rec", rng.normal(np.log(fish.recruits), fish.recruitment_sd, years)
    yield "log_rec_older", rng.normal(_log_equilibrium(fish, f[0]), fish.recruitment_sd / 2)
    yield "SSB_R_alfa", np.log(fish.recruits)
    yield "SSB_R_s2_ini", fish.recruitment_sd**2

    yield "qq_ini", np.array([0.6, 1.0, 0.2, 0.7, 1.0]) / 1000  # winter ages 1-2, summer ages 0-2
    yield "qq_s2_ini", SURVEY_SD**2


def _log_equilibrium(fish: Fish, f: float) -> NDArray[np.float64]:
    """ln N at ages from 1 on 1 January, under steady recruitment and mortality."""
    ages = np.arange(fish.last_age + 1)
    m = fish.typical_m(ages, np.array(QUARTERS)[:, None])
    z = m.sum(axis=0) + f * fish.selectivity(ages)
    z[0] = m[2:, 0].sum()
    log_n = np.log(fish.recruits) - np.cumsum(z[:-1])
    log_n[-1] -= np.log(-np.expm1(-z[-1]))  # the plus group
    return np.asarray(log_n)


def _predation(fish: Sequence[Fish]) -> Truth:
    appetites = {life.SEAL: life.SEAL_APPETITE} | {f.name: f.appetite for f in fish if f.appetite}
    truth: Truth = {}
    for name, appetite in appetites.items():
        truth["vulnera", name] = [appetite.vulnerability[prey.kind] for prey in fish]
        truth["Stom_var", name] = (DIET_PRECISION + 1) / HAULS
        if appetite.preferred_log_ratio:
            truth["init_pref_size_ratio", name] = appetite.preferred_log_ratio
            truth["var_size_ratio_ini", name] = 2.0
    return truth


def _parameters(model: Model, truth: Truth) -> pd.DataFrame:
    table = model.parameters
    values = table["value"].to_numpy(copy=True)
    rows = table.groupby(["block", "species"]).indices
    for (block, species), true in truth.items():
        relative = block in ("log_rec", "log_rec_older")
        values[rows[block, species]] = np.asarray(true) - (
            model.abundance_scale[species] if relative else 0.0
        )
    return table.assign(value=values)
