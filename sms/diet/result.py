"""Compiled diets, their folder, and the table that the SMS model takes."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path

import pandas as pd

from sms.diet.columns import folded, places
from sms.diet.prepare import CELL, STRATUM
from sms.diet.rules import Rules, checked
from sms.errors import InputError
from sms.faults import refuse
from sms.io.saved import open_fit, save_fit
from sms.io.tables import Kind, read_table, suggest
from sms.io.text import find_file
from sms.io.writing import StrPath

KIND = "diet"
COLUMNS = [*STRATUM, "n_samples", "alpha0", *CELL, "filled", "proportion", "status"]

_TABLES = ("strata", "account", "findings", "rations", "size_classes")
_READ: dict[str, dict[str, Kind]] = {
    "diet": {"predator": str, "prey": str}
    | dict.fromkeys([*STRATUM[1:], "n_samples", "filled"], int)
    | dict.fromkeys(["alpha0", "prey_class_mm", "proportion"], float),
    "size_classes": {"year": int, "number": int, "lower_mm": int, "upper_mm": float},
    "species": {"role": str, "name": str, "in_run": str},
}


@dataclass(frozen=True, eq=False, repr=False)
class Diet:
    """The result of `compile_diet`. Weights are in g and lengths in mm."""

    table: pd.DataFrame  # the share of each prey and size class in each stratum
    strata: pd.DataFrame  # sampling effort, mean ration and α0
    account: pd.DataFrame  # the weight that each step scaled, moved or dropped
    findings: pd.DataFrame  # what was odd in the data, and rules that matched nothing
    rations: pd.DataFrame  # g in a quarter for one predator, by stomach or pool
    size_classes: pd.DataFrame
    rules: Rules
    replicates: int
    seed: int

    def for_model(self) -> pd.DataFrame:
        """The table that `sms.replace_diets` takes."""
        return _model_table(self.table, self.size_classes, self._species(), "The diet")

    def save(self, path: StrPath, *, force: bool = False, protect: Iterable[StrPath] = ()) -> None:
        """Write a folder of CSV files, with the rules and the seed in ``fit.json``.

        `force` replaces an existing folder, unless that holds one of the paths in `protect`.
        """
        tables = {"diet": self.table, "species": self._species()}
        save_fit(
            path,
            kind=KIND,
            converged=True,
            metadata={
                "replicates": self.replicates,
                "seed": self.seed,
                "rules": asdict(self.rules),
            },
            tables=tables | {name: getattr(self, name) for name in _TABLES},
            force=force,
            inputs=protect,
        )

    @classmethod
    def load(cls, path: StrPath) -> "Diet":
        """Read saved diets."""
        saved = open_fit(path, KIND)
        return cls(
            table=saved.table("diet"),
            **{name: saved.table(name) for name in _TABLES},
            rules=checked(saved.metadata["rules"], f"{saved.path}/fit.json"),
            replicates=saved.metadata["replicates"],
            seed=saved.metadata["seed"],
        )

    def __repr__(self) -> str:
        other = self.table[self.table["prey"] == self.rules.other_food]
        strata = self.strata.groupby("predator")
        table = pd.DataFrame(
            {
                "strata": strata.size(),
                "samples": strata["n_samples"].sum(),
                "stomachs": strata["n_stomachs"].sum().round().astype(int),
                "mean share of other food": other.groupby("predator")["proportion"].mean().round(3),
            }
        )
        precision = "no bootstrap, so alpha0 is missing"
        if self.replicates:
            table["median alpha0"] = strata["alpha0"].median().round(1)
            precision = f"{self.replicates} bootstrap replicates, seed {self.seed}"
        title = (
            f"Diets of {len(self.strata)} strata: correction {self.rules.correction}, {precision}"
        )
        return f"{title}\n{table.reset_index().to_string(index=False)}"

    def _species(self) -> pd.DataFrame:
        rows = [
            (role, own.name, own.in_run or own.name)
            for role, species in (("predator", self.rules.predators), ("prey", self.rules.prey))
            for own in species
        ]
        rows.append(("other food", self.rules.other_food, ""))
        return pd.DataFrame(rows, columns=list(_READ["species"]))


def read_diet(path: StrPath) -> pd.DataFrame:
    """The table that `sms.replace_diets` takes, from a folder that ``sms diet`` wrote.

    Its ``diet.csv`` may have been edited since.
    """
    folder = Path(path).parent if Path(path).is_file() else path
    tables = []
    for name, columns in _READ.items():
        if (file := find_file(folder, f"{name}.csv")) is None:
            raise InputError(f"{folder} has no {name}.csv. Give a folder that 'sms diet' wrote.")
        tables.append(read_table(file, columns, others="ignore"))
    diet, classes, species = tables
    refuse(
        f"{places(file_name, table.index[empty])}: {column} is missing. Fill it in."
        for file_name, table, columns in (
            ("diet.csv", diet, ("predator", "prey")),
            ("species.csv", species, ("role", "name")),
        )
        for column in columns
        if (empty := table[column].isna()).any()
    )
    return _model_table(diet, classes, species, "diet.csv")


def _model_table(
    diet: pd.DataFrame, classes: pd.DataFrame, species: pd.DataFrame, source: str
) -> pd.DataFrame:
    """Names as the run has them, and each class with its number and bounds. Other food is NaN."""
    table = diet[["year", "quarter", "n_samples", "alpha0", "filled", "proportion"]].copy()
    role, faults = folded(species["role"]), []
    is_other = folded(diet["prey"]).isin(folded(species["name"][role == "other_food"]))
    by_bound = classes.drop_duplicates(["year", "lower_mm"]).set_index(["year", "lower_mm"])
    for who, rows in (("predator", diet), ("prey", diet[~is_other])):
        own = species[role == who]
        names: Mapping[str, str] = dict(zip(folded(own["name"]), own["in_run"], strict=True))
        table[who] = folded(rows[who]).map(names)
        table[f"{who}_lower_mm"] = lower = rows[f"{who}_class_mm"].astype(float)
        found = by_bound.reindex(pd.MultiIndex.from_arrays([rows["year"], lower]))
        table[[f"{who}_class", f"{who}_upper_mm"]] = (
            found[["number", "upper_mm"]].astype(float).set_axis(rows.index).reindex(diet.index)
        )
        if len(wrong := rows[table[who][rows.index].isna()]):
            name = str(wrong[who].iloc[0])
            hint = suggest(name, own["name"])
            faults.append(f"{places(source, wrong.index)}: the {who} {name!r} is unknown. {hint}")
        if len(wrong := rows[found["number"].isna().to_numpy()]):
            faults.append(
                f"{places(source, wrong.index)}: {who}_class_mm is not the lower bound of one of "
                "that year's size classes. Correct it."
            )
    refuse(faults)
    return table.assign(diet_name=diet["predator"]).reset_index(drop=True)
