"""The stomach samples that enter the likelihood. Nothing here depends on a parameter."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import gammaln

from sms.model.inputs.run import Run
from sms.model.inputs.schema import SAMPLE
from sms.model.twin.blocks import Flags, Floats, Ints
from sms.model.twin.web import Eaters, Encounters, Key, Web, key_of, setting, with_positions

SMALLEST_SHARE = 1e-12  # of other food, when its logarithm is taken


@dataclass(frozen=True)
class Stomachs:
    """The included samples, their categories of food, and their kept fish cells."""

    has_given_precision: Flags  # [species]
    # By sample
    eaters: Eaters
    hauls: Floats
    given_precision: Floats
    other_food_category: Ints
    # By category: other food, and each prey species or each of its length classes
    sample: Ints
    share: Floats  # rescaled to sum to 1
    log_share: Floats
    category_hauls: Floats
    # By cell
    cells: Encounters
    category: Ints
    mass: Floats
    count: Floats
    prey_in_sample: Ints  # the same number for the cells of one prey species in one sample
    count_constant: Floats  # [species]: the factorials of the multinomial term
    # The stomach key. Each link joins a row of it to a cell and to (species, year, quarter, age).
    key: Key
    link_row: Ints
    link_cell: Ints
    link_age: tuple[Ints, ...]


def prepare_stomachs(run: Run, web: Web, all_cells: pd.DataFrame) -> Stomachs:
    """Pool the kept cells of the included samples into categories."""
    options = run.options
    used = (all_cells["included"] >= 1) & all_cells["year"].isin(options.model_years)
    if options.last_quarter:
        last_year = all_cells["year"] == options.model_years[-1]
        used &= ~last_year | (all_cells["quarter"] <= options.last_quarter)
    included = all_cells[used].assign(sample=lambda c: c.groupby(list(SAMPLE)).ngroup())
    kept = included[included["kept"]].sort_values("sample")
    apart = ~setting(options, "pool_prey_sizes")[kept["p"]] * kept["length_class"]
    kept = kept.assign(category=kept.groupby(["sample", "s", apart]).ngroup())
    samples, fish = kept[~kept["fish"]], kept[kept["fish"]].reset_index(drop=True)

    categories = kept.groupby("category")
    sample, share = categories["sample"].first().to_numpy(), categories["share"].sum().to_numpy()
    rescaled = share / np.bincount(sample, share)[sample]
    log_share = np.log(
        (rescaled if "diet-rescaling" in options.corrections else share).clip(min=SMALLEST_SHARE)
    )
    if "other-food-share" not in options.corrections:
        tiny = samples["share"] < setting(options, "min_share")[samples["p"]]
        log_share[samples["category"][tiny]] = 0

    key = with_positions(run, "stomach_keys", s="species", q="quarter", a="age")
    key = key[key["a"] >= 0].reset_index(drop=True)
    links = fish.reset_index(names="cell").merge(
        key.reset_index(names="row"), on=["area", "s", "year", "q", "length_class"]
    )
    links["y"] = links["year"] - options.model_years[0]

    d, p, y, q, s = (fish[column].to_numpy() for column in "dpyqs")
    without_precision = all_cells["p"][~(all_cells["precision"] > 0)]
    return Stomachs(
        has_given_precision=~np.isin(np.arange(len(options.species)), without_precision),
        eaters=Eaters(*(samples[c].to_numpy() for c in ("d", "p", "q", "predator_size"))),
        hauls=samples["hauls"].to_numpy(),
        given_precision=samples["precision"].to_numpy(),
        other_food_category=samples["category"].to_numpy(),
        sample=sample,
        share=rescaled,
        log_share=log_share,
        category_hauls=categories["hauls"].max().to_numpy(),
        cells=Encounters(
            fish["sample"].to_numpy(),
            s,
            fish["prey_size"].to_numpy(),
            web.yearly_overlap[d, p, y, q, s],
        ),
        category=fish["category"].to_numpy(),
        mass=fish["mass"].to_numpy(),
        count=fish["count"].to_numpy(),
        prey_in_sample=np.asarray(fish.groupby(["sample", "s"]).ngroup(), np.intp),
        count_constant=_count_constant(included[included["fish"]], len(options.species)),
        key=key_of(key),
        link_row=links["row"].to_numpy(),
        link_cell=links["cell"].to_numpy(),
        link_age=tuple(links[column].to_numpy() for column in "syqa"),
    )


def _count_constant(fish: pd.DataFrame, species: int) -> Floats:
    """Σ ln m_c! - ln (Σ m_c)! over the cells of each prey in each sample, summed by predator."""
    totals = fish.groupby(["p", "sample", "s"], as_index=False)[["count"]].sum()
    parts, wholes = (
        np.bincount(rows["p"], _log_factorial(rows["count"].to_numpy()), species)
        for rows in (fish, totals)
    )
    return np.asarray(parts - wholes, float)


def _log_factorial(k: Floats) -> Floats:
    """The original takes Stirling's k ln k - k from 100 up."""
    return np.where(k < 100, gammaln(k + 1), k * np.log(k.clip(min=1)) - k)
