"""The results of the random-walk selectivity model."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, replace

import pandas as pd

from sms.assessment.selectivity.files import read_inputs, write_inputs
from sms.assessment.selectivity.inputs import Inputs
from sms.fits import load_tables, tables_of
from sms.inference.mixing import Mixing
from sms.inference.optimise import Convergence
from sms.inference.sampling import Plan
from sms.io.display import html_summary
from sms.io.saved import open_fit, save_fit
from sms.io.settings import conform
from sms.io.writing import StrPath

KIND = "selectivity"
CASES = {"domed": "Dome allowed", "flat": "Flat-topped"}
LIKELY = 0.95


@dataclass(frozen=True)
class _Verdict(Convergence):
    """The chains' verdict, in the form that the fits of all models share."""

    text: str = ""

    @property
    def message(self) -> str:
        return self.text


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit:
    """Posterior medians, with `_sd` and the 95 % interval `_low` to `_high`, by `case`.

    Numbers are in thousands and biomass in tonnes. In `summary`, `ssb_ratio` is SSB over that of
    `inputs.base_year`, and `p_below` is the probability that it is under 1.
    """

    inputs: Inputs
    settings: Plan  # of the sampler
    mixing: Mapping[str, Mixing]
    notices: tuple[str, ...]
    chains: pd.DataFrame  # divergences and step size, and whether each was stuck or used
    parameters: pd.DataFrame  # with R̂ and effective sample sizes
    summary: pd.DataFrame  # recruits, SSB and mean F, by year
    states: pd.DataFrame  # N, F and selectivity, by year and age
    residuals: pd.DataFrame  # of the logarithms; a catch has a blank `survey`
    regression: pd.DataFrame  # of median F on effort
    draws: pd.DataFrame  # up to 1000, of the last year's status and the standard deviations

    @property
    def cases(self) -> tuple[str, ...]:
        return tuple(self.mixing)

    @property
    def converged(self) -> bool:
        """Whether the chains of every case agree, and none is stuck."""
        return all(mixing.converged for mixing in self.mixing.values())

    @property
    def convergence(self) -> Convergence:
        """Its `message` has the verdict on each case. See `mixing` for the numbers."""
        text = "\n".join(f"{CASES[case]}: {own.message}" for case, own in self.mixing.items())
        return _Verdict(self.converged, math.nan, "", "not computed", text=text)

    @property
    def objective(self) -> float:
        """NaN: nothing is minimised, as the density is unbounded where a step's sd goes to 0."""
        return math.nan

    def status(self, case: str) -> str:
        """The state of the stock in the last year of catches, in words."""
        inputs, table = self.inputs, self.summary[self.summary["case"] == case].set_index("year")
        year, ages = inputs.catch_years[-1], inputs.mean_f_ages
        last, peak = table.iloc[len(inputs.catch_years) - 1], table["mean_f"].idxmax()
        text = f"{CASES[case]}{'' if self.mixing[case].converged else ' (NOT CONVERGED)'}: "
        if math.isnan(last["ssb"]):
            text += f"SSB in {year} is unknown"
        else:
            text += f"SSB in {year} is {_with_interval(last, 'ssb', ',.0f', ' t')}"
        if not math.isnan(last["p_below"]):
            base = f"that of {inputs.base_year}"
            base = f"Blim ({base})" if inputs.settings.limit_year else base
            text += f", which is {_with_interval(last, 'ssb_ratio', '.2f')} times {base}. "
            text += _side(last["p_below"])
        text += f". Mean F at ages {ages[0]}-{ages[1]} is {_with_interval(last, 'mean_f', '.2f')}"
        if peak == year:
            return f"{text}, the highest in the series."
        return f"{text}, against a peak of {table['mean_f'].max():.2f} in {peak}."

    def save(self, path: StrPath, *, force: bool = False, protect: Iterable[StrPath] = ()) -> None:
        """Write a folder of JSON and CSV files that includes the inputs."""
        save_fit(
            path,
            kind=KIND,
            converged=self.converged,
            metadata={
                "objective": self.objective,
                "settings": asdict(self.settings),
                "convergence": {case: asdict(own) for case, own in self.mixing.items()},
                "status": {case: self.status(case) for case in self.cases},
                "notices": self.notices,
            },
            tables=tables_of(self),
            write_inputs=lambda folder: write_inputs(self.inputs, folder),
            checksums=self.inputs.checksums,
            force=force,
            inputs=protect,
        )

    @classmethod
    def load(cls, path: StrPath) -> "Fit":
        """Read a saved fit."""
        saved = open_fit(path, KIND)
        entries, source = saved.metadata, f"{saved.path}/fit.json"
        return cls(
            inputs=replace(read_inputs(saved.inputs), checksums=dict(entries["input_checksums"])),
            settings=conform(entries["settings"], Plan, source),
            mixing={c: Mixing.from_json(own, source) for c, own in entries["convergence"].items()},
            notices=tuple(entries["notices"]),
            **load_tables(cls, saved),
        )

    def __repr__(self) -> str:
        title = f"Random-walk selectivity model of {self.inputs.settings.name}"
        lines = [title, self.convergence.message, *self.notices]
        return "\n".join([*lines, *map(self.status, self.cases)])

    def _repr_html_(self) -> str:
        last = self.summary[self.summary["year"] == self.inputs.catch_years[-1]].set_index("case")
        table = last[["year", "recruits", "ssb", "ssb_ratio", "mean_f"]].astype({"year": str})
        return html_summary(repr(self), table, converged=self.converged)


def _with_interval(row: pd.Series, name: str, form: str, unit: str = "") -> str:
    return f"{row[name]:{form}}{unit} ({row[f'{name}_low']:{form}}-{row[f'{name}_high']:{form}})"


def _side(below: float) -> str:
    if 1 - LIKELY < below < LIKELY:
        return f"It may be on either side: the probability that it is below is {below:.0%}"
    side, chance = ("below", below) if below > 0.5 else ("above", 1 - below)
    amount = "over 99%" if chance > 0.99 else f"{chance:.0%}"
    return f"It is {side} that level, with a probability of {amount}"
