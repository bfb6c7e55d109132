"""From prey records to the corrected weight of each prey and size class in each sample."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from sms.diet import taxa
from sms.diet.account import Account, Effect
from sms.diet.columns import among, label
from sms.diet.evacuation import evacuate
from sms.diet.exchange import HAUL, Records, split_records
from sms.diet.lookups import Lookups
from sms.diet.rules import Key
from sms.errors import InputError
from sms.inference.problem import Flags, Floats

STRATUM = list(Key._fields)
CELL = ["prey", "prey_class_mm"]


class Prepared(NamedTuple):
    """`cells` has a row for each sample, prey and class; `rations` one for each stomach or pool."""

    cells: pd.DataFrame
    rations: pd.DataFrame


def prepare(table: pd.DataFrame, lookups: Lookups, account: Account) -> Prepared:
    """Select, correct for evacuation, classify, raise for regurgitation, and group."""
    work = _Work(split_records(table, account), lookups, account)
    work.select()
    work.correct()
    work.classify()
    work.raise_for_regurgitation()
    work.group()
    work.keep_strata()
    return Prepared(work.cells(), work.rations())


class _Work:
    """The records as the steps change them. All that leaves them is entered in the account."""

    def __init__(self, records: Records, lookups: Lookups, account: Account) -> None:
        self.stomachs, self.prey, self.source = records
        self.lookups, self.rules, self.account = lookups, lookups.rules, account
        self.prey["prey_nodc"] = taxa.complete_codes(records, lookups)
        names, self.stomachs["known"] = taxa.name_predators(records, self.rules)
        self.stomachs["predator"] = pd.Categorical(names)

    @property
    def records(self) -> Records:
        return Records(self.stomachs, self.prey, self.source)

    def of_stomach(self, values: pd.Series | np.ndarray) -> np.ndarray:
        """The value of each record's stomach."""
        return np.asarray(values)[self.prey["stomach"].to_numpy()]

    def enter(
        self,
        step: str,
        action: str,
        effect: Effect,
        weight: Floats | pd.Series,
        whole: Flags | None = None,
    ) -> None:
        """Enter a weight for each record. `whole` marks stomachs to count, with their records."""
        predators = self.stomachs["predator"].cat
        owner, size = self.of_stomach(predators.codes), len(predators.categories)
        weights, records, stomachs = (
            np.bincount(owner, weight, size),
            np.zeros(size),
            np.zeros(size),
        )
        if whole is not None:
            records += np.bincount(owner, self.of_stomach(whole), size)
            stomachs += np.bincount(predators.codes, self.stomachs["n_tot"] * whole, size)
        for name, *sums in zip(predators.categories, weights, records, stomachs, strict=True):
            self.account.enter(name, step, action, effect, *sums)

    def drop(self, step: str, reason: str, rows: Flags | pd.Series, *, odd: bool = False) -> None:
        """Remove some stomachs with their records. An `odd` reason is also a finding."""
        if not (gone := np.asarray(rows)).any():
            return
        if gone.all():
            raise InputError(
                f"{self.source}: no samples are left, the last {len(gone):,} being {reason}. "
                "Check that the rules are meant for this file."
            )
        self.enter(step, reason, "dropped", self.prey["prey_w"] * self.of_stomach(gone), gone)
        if odd:
            self.records.report(self.account, self.stomachs, gone, reason, "dropped")
        prey = self.prey.assign(stomach=self.of_stomach(np.cumsum(~gone) - 1))
        self.prey = prey[~self.of_stomach(gone)].reset_index(drop=True)
        self.stomachs = self.stomachs[~gone].reset_index(drop=True)

    def scale(self, step: str, action: str, weight: Floats) -> None:
        self.enter(step, action, "scaled", weight - self.prey["prey_w"])
        self.prey["prey_w"] = weight

    def select(self) -> None:
        self.enter("read", "all", "read", self.prey["prey_w"], np.ones(len(self.stomachs), bool))
        self._report_unused_rules()
        unknown = ~self.stomachs["known"]
        names = ", ".join(sorted(self.stomachs["predator"][unknown].unique()))
        reason = "samples of predators that the rules do not have"
        if unknown.any():
            self.account.find(reason, unknown.sum(), "dropped", names)
        self.drop("select", f"{reason} ({names})" if unknown.all() else reason, unknown)
        for column in ("year", "quarter", "area", "rectangle"):
            lacking = self.stomachs[column].isna() | (self.stomachs[column] == "")
            self.drop("select", f"samples without {column}", lacking, odd=True)
        outside = ~among(self.stomachs["area"], self.rules.areas)
        self.drop("select", "samples outside the areas", outside)
        unmeasured = ~(self.stomachs["pred_l"] > 0)
        self.drop("select", "samples without a predator length", unmeasured, odd=True)
        self.drop("select", "samples of no stomachs", self.stomachs["n_tot"] == 0, odd=True)
        foodless = self.of_stomach(self.stomachs["n_food"] == 0)
        self.enter("select", "weights where n_food is 0", "dropped", self.prey["prey_w"] * foodless)
        self.prey["prey_w"] *= ~foodless

    def _report_unused_rules(self) -> None:
        predators, areas = (
            set(self.stomachs["predator"].unique()),
            set(self.stomachs["area"].unique()),
        )
        named = [
            self.rules.areas,
            *(own.areas for own in (*self.rules.predators, *self.rules.prey)),
        ]
        named += [own.unweighted_areas for own in self.rules.predators]
        for what, unused in (
            ("predators", [own.name for own in self.rules.predators if own.name not in predators]),
            ("areas", sorted({label(area) for some in named for area in some} - areas)),
        ):
            self.unused(f"{what} in the rules that have no samples", unused)

    def unused(self, what: str, names: list[str]) -> None:
        self.account.find(what, len(names), "no effect", ", ".join(names))

    def correct(self) -> None:
        self.stomachs["ration"] = np.nan
        correction = self.rules.correction
        if correction == "none" and self.rules.tables.evacuation is None:
            return
        evacuation, has_parameters = evacuate(self.records, self.lookups, self.account)
        rations = np.bincount(self.prey["stomach"], evacuation.ration, len(self.stomachs))
        self.stomachs["ration"] = rations
        if correction != "none":
            without = sorted(self.stomachs["predator"][~has_parameters].unique())
            what = "predators without evacuation parameters"
            self.account.find(what, len(without), "not corrected", ", ".join(without))
        weight = evacuation.corrected(self.prey["prey_w"].to_numpy(), correction)
        self.scale("evacuation", correction, weight)

    def classify(self) -> None:
        size_class, stomachs = self.lookups.size_class, self.stomachs
        classes = size_class(stomachs["year"].to_numpy(), stomachs["pred_l"].to_numpy())
        stomachs["predator_class_mm"] = classes
        self.drop("size classes", "samples in no size class", np.isnan(classes), odd=True)

        years = self.of_stomach(self.stomachs["year"])
        lower, upper = self.prey["prey_ll"].to_numpy(), self.prey["prey_lu"].to_numpy()
        midpoint, backwards = np.round((lower + upper) / 2), upper < lower
        treatment = "placed by their midpoint"
        if self.rules.reversed_bounds == "unknown-size":
            midpoint[backwards], treatment = np.nan, "taken as of unknown size"
        what = "records with prey_lu below prey_ll"
        self.records.report(self.account, self.prey, backwards, what, treatment)
        self.prey["prey_class_mm"] = size_class(years, midpoint)
        self.prey["small"] = ~np.isnan(lower) & np.isnan(size_class(years, lower))

    def raise_for_regurgitation(self) -> None:
        """Fish that were recorded singly are pooled within their sample and size class."""
        samples = self.stomachs.groupby([*STRATUM, "area", *HAUL, "sample_id"], observed=True)
        self.stomachs["sample"] = samples.ngroup()
        counts = samples[["n_food", "n_regur", "n_tot"]].transform("sum").to_numpy()
        fed, regurgitated, total = counts.T
        self.stomachs["raising"] = (fed + regurgitated) / np.where(fed > 0, fed, np.inf)
        self.drop("regurgitation", "samples with all stomachs regurgitated", regurgitated >= total)
        weight = self.prey["prey_w"].to_numpy() * self.of_stomach(self.stomachs["raising"])
        self.scale("regurgitation", "raised", weight)

    def group(self) -> None:
        other = self.rules.other_food
        names = taxa.name_prey(self.records, self.lookups, self.account)
        found = set(pd.unique(names))
        absent = [prey.name for prey in self.rules.prey if prey.name not in found]
        self.unused("prey in the rules that no record has", absent)
        small = self.prey["small"].to_numpy() & (names != other)
        action = "prey below the smallest class to other food"
        self.enter("group", action, "moved", self.prey["prey_w"] * small)
        names[small] = other
        self.prey["prey"] = pd.Categorical(names)
        self.prey.loc[names == other, "prey_class_mm"] = np.nan

    def keep_strata(self) -> None:
        outside = np.zeros(len(self.stomachs), bool)
        for own in self.rules.predators:
            outside |= (self.stomachs["predator"] == own.name) & ~among(
                self.stomachs["area"], own.areas
            )
        self.drop("group", "samples outside the predator's areas", outside)

        self.stomachs = self.stomachs.astype(dict.fromkeys(STRATUM[1:], int))
        position, strata = pd.MultiIndex.from_frame(self.stomachs[STRATUM]).factorize()
        kept, unused = np.zeros(len(strata), bool), []
        for own in self.rules.predators:
            keys = {i: Key(*key) for i, key in enumerate(strata) if key[0] == own.name}
            kept[list(keys)] = not own.keep
            for number, choice in enumerate(own.keep, start=1):
                chosen = [i for i, key in keys.items() if choice.holds(key)]
                kept[chosen] = True
                if keys and not chosen:
                    unused.append(f"predators[{own.name}].keep[{number}]")
        self.unused("choices of strata that match no sample", unused)
        self.drop("group", "samples of periods or sizes that are not kept", ~kept[position])

    def cells(self) -> pd.DataFrame:
        stomachs = self.stomachs.assign(
            haul=self.stomachs.groupby(HAUL, observed=True).ngroup(),
            eaten=self.stomachs["ration"] * self.stomachs["n_tot"],
        ).groupby("sample")
        samples = stomachs[[*STRATUM, "area", "rectangle", "haul"]].first()
        samples["n_stomachs"] = stomachs["n_tot"].sum()
        samples["cpue"] = stomachs["pred_cpue"].mean()
        samples["area_weight"] = self._area_weights(samples)
        samples["ration"] = stomachs["eaten"].sum(min_count=1) / samples["n_stomachs"]
        self._complete_cpue(samples)

        prey = self.prey.assign(sample=self.of_stomach(self.stomachs["sample"]))
        weights = prey.groupby(["sample", *CELL], observed=True, dropna=False)["prey_w"]
        cells = weights.sum().reset_index(name="weight")
        samples["records"] = prey.groupby("sample").size()
        text = dict.fromkeys(["predator", "area", "rectangle", "prey"], "str")
        return samples.reset_index().merge(cells).astype(text | {"prey_class_mm": "Int64"})

    def _area_weights(self, samples: pd.DataFrame) -> pd.Series:
        result = pd.Series(1.0, samples.index)
        for own in self.rules.predators:
            rows = samples[samples["predator"] == own.name]
            if len(rows) and (table := self.lookups.area_weights(own)) is not None:
                wanted = rows.rename(columns={"predator_class_mm": "size_class"})
                keys = [name for name in table if name != "fac"]
                result[rows.index] = wanted[keys].merge(table, how="left")["fac"].to_numpy()
            if own.unweighted_areas:
                result[rows.index[among(rows["area"], own.unweighted_areas)]] = 0.0
        if (lacking := result.isna()).any():
            names = ", ".join(sorted(samples["predator"][lacking].unique()))
            what = "samples whose area has no weight for their stratum"
            self.account.find(what, lacking.sum(), "left out of the mean", names)
        return result.fillna(0.0)

    def _complete_cpue(self, samples: pd.DataFrame) -> None:
        """A missing catch rate becomes the mean of its rectangle, or else of its stratum."""
        weighted = [own.name for own in self.rules.predators if "cpue" in own.rectangle_weight]
        needed = samples["predator"].isin(weighted)
        if not (lacking := samples["cpue"].isna() & needed).any():
            return
        for keys in ([*STRATUM, "rectangle"], STRATUM):
            means = samples.groupby(keys, observed=True)["cpue"].transform("mean")
            samples["cpue"] = samples["cpue"].fillna(means)
        if (hopeless := samples["cpue"].isna() & needed).any():
            key = Key(*samples[hopeless].iloc[0][STRATUM])
            raise InputError(
                f"{self.source}: no sample of {key.predator} of {key.predator_class_mm} mm in "
                f"{key.year}, quarter {key.quarter}, has pred_cpue. Give it, or set this "
                'predator\'s rectangle_weight to "stomachs" or "equal".'
            )
        treatment = "the mean of the rectangle, or else of the stratum, is used"
        self.account.find("samples without pred_cpue", lacking.sum(), treatment)

    def rations(self) -> pd.DataFrame:
        columns = [*STRATUM, "sample_id", "fish_id", "pred_l", "n_tot", "ration"]
        table = self.stomachs[columns].dropna().sort_values(STRATUM, kind="stable")
        text = dict.fromkeys(["predator", "sample_id", "fish_id"], "str")
        return table.astype(text).reset_index(drop=True)
