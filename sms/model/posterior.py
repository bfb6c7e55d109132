"""The posterior of an SMS fit, by Markov chain Monte Carlo."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from functools import partial

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from sms.errors import InputError
from sms.fits import ENDINGS, load_tables, tables_of
from sms.inference.mixing import Mixing
from sms.inference.parallel import Workers
from sms.inference.problem import Progress
from sms.inference.sampling import Plan, require_sampler, run_chains
from sms.io.display import html_summary
from sms.io.saved import open_fit, save_fit
from sms.io.settings import conform
from sms.io.writing import StrPath
from sms.model.density import Density, Whitening
from sms.model.fit import Fit
from sms.model.frame import Frame, Positions
from sms.model.objective import Objective
from sms.model.results.derived import Derived
from sms.model.results.stocks import whole_years
from sms.model.results.uncertainty import Uncertainty

KIND = "sample"
PRIOR = (
    "The prior is flat within each parameter's bounds: on the logarithm of a positive parameter, "
    "and otherwise on its value. The likelihood keeps the run's weights."
)
SMALLEST_M2 = 0.01  # a year; ratios of less are not worth comparing


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Posterior:
    """Medians, with `_sd` and the 95 % interval `_low` to `_high`.

    Columns that begin with ``fit_`` hold the fit's estimates and delta-method intervals.
    """

    settings: Plan  # of the sampler
    convergence: Mixing
    notices: tuple[str, ...]
    chains: pd.DataFrame  # divergences and step size, and whether each was stuck or used
    parameters: pd.DataFrame  # the estimated ones, with R̂ and effective sample sizes
    summary: pd.DataFrame  # recruits, SSB and mean F, by species and year
    mortality: pd.DataFrame  # annual M1, M2 and M, by species, year and age
    draws: pd.DataFrame  # up to 1000: chain, draw and the parameters, on the scale of sms.par

    @property
    def converged(self) -> bool:
        """Whether the chains agree, and none is stuck."""
        return self.convergence.converged

    def comparison(self) -> pd.DataFrame:
        """Posterior M2 over the fit's, by species: the median, least and largest of each ratio.

        `level` compares the median with the estimate, and `width` the two 95 % intervals. Years
        and ages with an M2 below 0.01 are left out.
        """
        table = self.mortality[self.mortality["fit_M2"] >= SMALLEST_M2]
        widths = [table[f"{x}_high"] - table[f"{x}_low"] for x in ("M2", "fit_M2")]
        ratios = {"level": table["M2"] / table["fit_M2"], "width": widths[0] / widths[1]}
        result = table.groupby("species", sort=False).size().to_frame("cells")
        for name, ratio in ratios.items():
            grouped = ratio.groupby(table["species"])
            result[name] = grouped.median()
            result[f"least_{name}"], result[f"largest_{name}"] = grouped.min(), grouped.max()
        return result

    def save(self, path: StrPath, *, force: bool = False, protect: Iterable[StrPath] = ()) -> None:
        """Write a folder of JSON and CSV files. A forecast can take it as its draws."""
        save_fit(
            path,
            kind=KIND,
            converged=self.converged,
            metadata={
                "settings": asdict(self.settings),
                "convergence": asdict(self.convergence),
                "prior": PRIOR,
                "notices": self.notices,
            },
            tables=tables_of(self),
            force=force,
            inputs=protect,
        )

    @classmethod
    def load(cls, path: StrPath) -> "Posterior":
        """Read a saved posterior."""
        saved = open_fit(path, KIND)
        source = f"{saved.path}/fit.json"
        return cls(
            settings=conform(saved.metadata["settings"], Plan, source),
            convergence=Mixing.from_json(saved.metadata["convergence"], source),
            notices=tuple(saved.metadata["notices"]),
            **load_tables(cls, saved),
        )

    def __repr__(self) -> str:
        if (table := self.comparison()).empty:
            return self._heading()
        shown = table.to_string(index_names=False, na_rep="", float_format="{:.2f}".format)
        return f"{self._heading()}\nM2, as posterior over delta method:\n{shown}"

    def _repr_html_(self) -> str:
        return html_summary(self._heading(), self.comparison(), converged=self.converged)

    def _heading(self) -> str:
        title = f"Posterior of an SMS fit with {len(self.parameters)} parameters"
        return "\n".join([title, self.convergence.message, PRIOR, *self.notices])


def sample(
    fit: Fit,
    *,
    chains: int = 4,
    warmup: int = 250,
    draws: int = 1000,
    target_accept: float = 0.8,
    seed: int = 0,
    jobs: Workers = 1,
    progress: Progress | None = None,
) -> Posterior:
    """Sample the posterior of a converged fit, starting from its estimates and covariance.

    The prior is flat within each parameter's bounds: on the logarithm of a positive parameter,
    and otherwise on its value. `warmup` and `draws` count for each chain.
    """
    plan = Plan(chains=chains, warmup=warmup, draws=draws, target_accept=target_accept, seed=seed)
    require_sampler()
    if not fit.converged:
        raise InputError(
            "The sampler starts from a fit's optimum and covariance, and this fit did not "
            "converge. Fit again, starting from it."
        )
    objective = Objective(Frame(fit.run))
    with threadpool_limits(1):  # chains magnify a difference in the last digit
        uncertainty = Uncertainty(objective, fit.parameters)
        whitening = Whitening.of(uncertainty)
    estimated = fit.parameters[fit.parameters["estimated"]].reset_index(drop=True)
    count, cells = len(estimated), _Cells(fit, objective)
    target = partial(Density, fit.run, fit.parameters, whitening)
    result = run_chains(target, [*estimated["name"], *cells.names()], plan, jobs, progress)

    derived = result.summary[count:]
    mortality = cells.beside(fit.mortality, ["species", "year", "age", "M1"], ["M2"], derived)
    labels, values = result.thinned()
    return Posterior(
        settings=plan,
        convergence=result.mixing,
        notices=_notices(uncertainty),
        chains=result.chains,
        parameters=result.summary[:count].join(estimated[["value", "sd"]].add_prefix("fit_")),
        summary=cells.beside(
            cells.summary, ["species", "year"], ["recruits", "ssb", "mean_f"], derived
        ),
        mortality=mortality.assign(M=mortality["M1"] + mortality["M2"]),
        draws=labels.join(pd.DataFrame(values[:, :count], columns=estimated["name"].tolist())),
    )


class _Cells:
    """Where the rows of a fit's tables lie among the quantities of `Derived`."""

    def __init__(self, fit: Fit, objective: Objective) -> None:
        frame, derived = objective.frame, Derived(objective)
        self._count, self._mortality = len(derived.distinct), fit.mortality
        self.summary = fit.summary[fit.summary["year"].isin(frame.years)].reset_index(drop=True)
        by_year = (
            self.summary["year"].to_numpy(int) - frame.years[0],
            pd.Index(frame.names).get_indexer(pd.Index(self.summary["species"])),
        )
        self._positions: dict[str, Positions] = {
            name: derived.spread(name, np.arange(self._count))[
                tuple(whole_years(frame)) if name == "M2" else by_year
            ]
            for name in derived.by_name
        }

    def names(self) -> list[str]:
        names = np.full(self._count, "a derived quantity", object)
        for name, positions in self._positions.items():
            rows = self._mortality if name == "M2" else self.summary
            age = ", age " + rows["age"].astype(str) if name == "M2" else ""
            names[positions] = (
                f"{name}[" + rows["species"] + ", year " + rows["year"].astype(str) + age + "]"
            )
        return list(names)

    def beside(
        self, table: pd.DataFrame, keys: list[str], quantities: list[str], found: pd.DataFrame
    ) -> pd.DataFrame:
        """The posterior of some of a table's quantities, and then the table's own values."""
        result = table[keys].copy()
        for name in quantities:
            for column, end in ENDINGS.items():
                result[name + end] = found[column].to_numpy()[self._positions[name]]
        own = [name + end for name in quantities for end in ENDINGS.values()]
        return result.join(table[own].add_prefix("fit_"))


def _notices(uncertainty: Uncertainty) -> tuple[str, ...]:
    if not (flat := uncertainty.curvature.flat.shape[1]):
        return ()
    return (
        f"The data say nothing about {flat} of the combinations of parameters, so those stay at "
        "the fit's values. Whatever the fit gives no standard deviation is too certain here.",
    )
