"""Raw stomach samples from the simulated sea, with the faults that real ones have."""

from pathlib import Path

import numpy as np
import pandas as pd

from sms.diet import Rules, read_rules
from sms.examples.design import LENGTH_EDGES
from sms.examples.sea import DIET_PRECISION, simulate_sea
from sms.model.inputs import Run
from sms.model.inputs.options import OTHER_FOOD

RULES = Path(__file__).with_name("stomach_rules.toml")

STOMACHS = 12  # in a sample
FATES = {"n_food": 0.75, "n_regur": 0.1, "n_skel": 0.0, "n_empty": 0.15}
MEAL = 0.02  # of the predator's weight
PATCHINESS = 0.5  # the shape of the gamma distribution of a prey's abundance in a haul
UNIDENTIFIED, UNMEASURED = 0.15, 0.2  # shares of the records of fish
RECTANGLES = {"A1": "North", "A2": "North", "A3": "North", "B1": "South", "B2": "South"}
FAMILIES = {
    "Cod": ("Gadidae", 8791030000),
    "Whiting": ("Gadidae", 8791030000),
    "Herring": ("Clupeidae", 8747010000),
    "Sprat": ("Clupeidae", 8747010000),
}
SHRIMP = ("Crangon crangon", 6179220118)  # stands for all other food


def example_run(seed: int = 1, years: int = 10) -> Run:
    """The simulated sea, set to take each sample's precision from its diet."""
    run = simulate_sea(seed, years=years).run
    run = run.with_tables(samples=run.tables["samples"].assign(precision=DIET_PRECISION))
    return run.with_options(diet_likelihood="dirichlet-given")


def true_diets(run: Run) -> pd.DataFrame:
    """The diets of the sea's predatory fish, with the columns of a compiled diet."""
    rules = read_rules(RULES)
    samples = run.tables["samples"].rename(columns={"length": "pred_l"})
    cells = run.tables["stomachs"].merge(samples)
    cells = cells[cells["predator"].isin([own.name for own in rules.predators])]
    bounds, fish = np.array(rules.size_classes[0].bounds), cells["prey"] != OTHER_FOOD
    table = cells[["predator", "year", "quarter", "pred_l"]].assign(
        predator_class_mm=bounds[bounds.searchsorted(cells["pred_l"].to_numpy(), "right") - 1],
        prey=cells["prey"].where(fish, rules.other_food),
        prey_class_mm=np.where(fish, LENGTH_EDGES[cells["length_class"] - 1], np.nan),
        prey_lu=np.where(fish, LENGTH_EDGES[cells["length_class"]], np.nan),
        proportion=cells["share"],
        prey_g=np.where(fish, 1000 * cells["weight"], 0.1),
    )
    return table.reset_index(drop=True)


def simulate_stomachs(truth: pd.DataFrame, seed: int = 1, hauls: int = 40) -> pd.DataFrame:
    """Samples of those diets in the exchange format, from `hauls` hauls in each quarter.

    Prey are patchy and counted whole. Some stomachs are empty or regurgitated, and some fish are
    recorded only by family or without a length.
    """
    rng, rules = np.random.default_rng(seed), read_rules(RULES)
    samples = truth[["predator", "year", "quarter", "pred_l"]].drop_duplicates()
    samples = samples.merge(pd.DataFrame({"haul": np.arange(1, hauls + 1)}), how="cross")
    samples[list(FATES)] = rng.multinomial(STOMACHS, list(FATES.values()), len(samples))
    samples["sample_id"] = np.arange(1, len(samples) + 1)
    samples["pred_cpue"] = np.ceil(rng.lognormal(4, 0.7, len(samples)))
    samples["rectangle"] = np.array(list(RECTANGLES))[samples["haul"] % len(RECTANGLES)]

    rows = samples.merge(truth)
    patch = rows.groupby(["year", "quarter", "haul", "prey"]).ngroup().to_numpy()
    abundance = rng.gamma(PATCHINESS, 1 / PATCHINESS, patch.max() + 1)[patch]
    is_fish = rows["prey"] != rules.other_food
    eaten = rows["n_food"] * MEAL * 1e-5 * rows["pred_l"] ** 3 * rows["proportion"]
    rows["prey_n"] = rng.poisson(eaten * np.where(is_fish, abundance, 1.0) / rows["prey_g"])
    rows = rows[(rows["prey_n"] > 0) | ~is_fish].reset_index(drop=True)
    return _as_recorded(rows, rules, rng)


def _as_recorded(rows: pd.DataFrame, rules: Rules, rng: np.random.Generator) -> pd.DataFrame:
    taxa = {own.name: (own.taxon or own.name, own.codes[0]) for own in rules.prey}
    vague = rng.random(len(rows)) < UNIDENTIFIED
    recorded = [
        FAMILIES[name] if unsure and name in FAMILIES else taxa.get(name, SHRIMP)
        for name, unsure in zip(rows["prey"], vague, strict=True)
    ]
    measured = rng.random(len(rows)) >= UNMEASURED
    table = rows[["rectangle", "year", "quarter", "haul", "sample_id", "pred_l", "pred_cpue"]]
    table = table.assign(
        dataset="Simulated",
        ship="Sim",
        station=rows["haul"],
        area=rows["rectangle"].map(RECTANGLES),
        fish_id=1,
        pred_name=rows["predator"].map({own.name: own.taxon for own in rules.predators}),
        **{name: rows[name] for name in FATES},
        prey_name=[name for name, _ in recorded],
        prey_nodc=[code for _, code in recorded],
        prey_ll=rows["prey_class_mm"].where(measured).astype("Int64"),
        prey_lu=rows["prey_lu"].where(measured).astype("Int64"),
        prey_w_meth="r",
        prey_n=rows["prey_n"],
        prey_w=(rows["prey_n"] * rows["prey_g"]).round(2),
    )
    unrecorded = ["country", "month", "day", "pred_ll", "pred_lu", "digest", "prey_l"]
    return table.reindex(columns=[*table.columns, *unrecorded])
