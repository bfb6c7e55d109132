"""Putting compiled diets into a run, in place of the ones that it has."""

import warnings
from collections.abc import Iterable
from typing import Literal, get_args

import numpy as np
import pandas as pd

from sms.errors import InputError, InputWarning
from sms.faults import first_few, refuse
from sms.io.tables import fold, suggest
from sms.model.inputs.options import OTHER_FOOD
from sms.model.inputs.run import Run
from sms.model.inputs.schema import SAMPLE

NewCells = Literal["refuse", "other-food", "length-weight"]

_SEASON = ["area", "year", "quarter"]
_CELL = [*_SEASON, "prey", "length_class"]
_NEEDED = (
    *("diet_name", "predator", "year", "quarter", "n_samples", "alpha0", "prey", "filled"),
    *(
        f"{who}_{what}"
        for who in ("predator", "prey")
        for what in ("class", "lower_mm", "upper_mm")
    ),
    "proportion",
)
_OBSERVED, _FILLED = 1.0, 2.0  # record types
_OTHER_FOOD_SIZE = 9999.0  # as the original's files have it
_SHOWN = 8


def replace_diets(
    run: Run,
    diet: pd.DataFrame,
    predators: Iterable[str] | None = None,
    *,
    keep_precision: bool = False,
    keep_other_years: bool = False,
    new_cells: NewCells = "refuse",
    area: str | None = None,
) -> Run:
    """A new run in which some predators have compiled diets.

    Predator lengths, prey weights and age–length keys stay those of the run.

    Parameters
    ----------
    run : Run
    diet : pandas.DataFrame
        From `sms.diet.Diet.for_model` or `sms.diet.read_diet`.
    predators : iterable of str, optional
        As the run or the diet names them; by default all those of the diet.
    keep_precision : bool
        Keep the run's α0 wherever it has the same sample.
    keep_other_years : bool
        Keep a predator's samples from years for which it has no compiled diet.
    new_cells : {"refuse", "other-food", "length-weight"}
        What to do with a prey size for which the run has no weight or no key in that season:
        name it in an error, count it as other food, or take its weight from the species'
        length–weight relation. The last still needs a key.
    area : str, optional
        The area of the diets, in a run that has several.
    """
    if new_cells not in get_args(NewCells):
        raise InputError(f"new_cells is {new_cells!r}. {suggest(new_cells, get_args(NewCells))}")
    cells = _named_for_run(run, _chosen(diet, predators), _area(run, area))
    samples, stomachs = run.tables["samples"], run.tables["stomachs"]
    new_samples, matched = _samples(run, cells, keep_precision)
    new_stomachs = _stomachs(run, cells, new_cells)

    scope = ["area", "predator", *(["year"] if keep_other_years else [])]
    replaced = _isin(samples, cells, scope)
    if len(lost := samples[replaced & ~samples.index.isin(matched)]):
        _warn(
            f"{len(lost)} samples of the run have no compiled diet and were removed: "
            f"{_listed(lost, '{predator} of {length:g} mm in {year} Q{quarter}')}."
        )
    return run.with_tables(
        samples=pd.concat([samples[~replaced], new_samples]),
        stomachs=pd.concat([stomachs[~_isin(stomachs, cells, scope)], new_stomachs]),
    )


def _chosen(diet: pd.DataFrame, predators: Iterable[str] | None) -> pd.DataFrame:
    if not isinstance(diet, pd.DataFrame) or not set(_NEEDED) <= set(diet) or diet.empty:
        raise InputError("The diet must be a table from Diet.for_model() or sms.diet.read_diet().")
    if predators is None:
        return diet
    wanted = [predators] if isinstance(predators, str) else list(predators)
    spellings = diet[["predator", "diet_name"]].map(fold)
    known = set(spellings.to_numpy().ravel())
    if unknown := [name for name in wanted or [""] if fold(name) not in known]:
        names = diet["predator"].unique()
        raise InputError(*(f"The diet has no predator {n!r}. {suggest(n, names)}" for n in unknown))
    return diet[spellings.isin(set(map(fold, wanted))).any(axis=1)]


def _area(run: Run, area: str | None) -> str:
    areas = run.options.areas
    if area is None and len(areas) == 1:
        return areas[0]
    for name in areas:
        if fold(name) == fold(area or ""):
            return name
    raise InputError(f"Name the area of the diets, which is one of: {', '.join(areas)}.")


def _named_for_run(run: Run, diet: pd.DataFrame, area: str) -> pd.DataFrame:
    """The cells, with the run's names and keys."""
    options, faults = run.options, []
    cells = diet.reset_index(drop=True).assign(area=area)
    for who, known in (
        ("predator", [species.name for _, species, _ in options.predators]),
        ("prey", [species.name for _, species, _ in options.stocks]),
    ):
        spelled = {fold(name): name for name in known}
        given = cells[who].dropna().unique()
        cells[who] = cells[who].map({name: spelled.get(fold(name)) for name in given})
        faults += [
            f"The run has no {who} {name!r}. Set its in_run in the rules. "
            + (suggest(name, known) if known else "The run is a single-species one.")
            for name in given
            if fold(name) not in spelled
        ]
    if len(years := cells["year"][~cells["year"].between(options.first_year, options.last_year)]):
        faults.append(
            f"The diet has the year {years.iloc[0]}, outside the run's {options.first_year}-"
            f"{options.last_year}. Leave it out with keep in the rules."
        )
    refuse(faults)
    cells["prey"] = cells["prey"].astype(object).fillna(OTHER_FOOD).astype("str")
    cells["size_class"] = cells["predator_class"].astype(int)
    cells["length_class"] = cells["prey_class"].fillna(0).astype(int)
    for who in ("predator", "prey"):  # the open last class has no midpoint
        lower = cells[f"{who}_lower_mm"]
        cells[f"{who}_mid_mm"] = ((lower + cells[f"{who}_upper_mm"]) / 2).fillna(lower)
    if len(twice := cells[cells.duplicated([*SAMPLE, "prey", "length_class"])]):
        described = _listed(twice, "{predator} of {predator_lower_mm:g} mm in {year} Q{quarter}")
        raise InputError(f"The diet has a cell twice: {described}. Keep one.")
    return cells


def _samples(run: Run, cells: pd.DataFrame, keep_precision: bool) -> tuple[pd.DataFrame, pd.Series]:
    """The new samples, and the rows of the run's samples that they continue."""
    new = cells.drop_duplicates(list(SAMPLE)).reset_index(drop=True)
    old = run.tables["samples"].drop(columns="size_class").reset_index(names="old_row")
    pairs = new.reset_index(names="new_row").merge(old, on=[*_SEASON, "predator"])
    lower, upper = pairs["predator_lower_mm"], pairs["predator_upper_mm"].fillna(np.inf)
    pairs["by_label"] = pairs["label"] == lower
    pairs = pairs[pairs["by_label"] | pairs["length"].between(lower, upper, inclusive="left")]
    pairs = pairs.sort_values("by_label", ascending=False, kind="stable")
    same = pairs.drop_duplicates("new_row").drop_duplicates("old_row").set_index("new_row")

    precision = new["alpha0"]
    if keep_precision:
        precision = same["precision"].reindex(new.index).fillna(precision)
    likelihood = run.options.diet_likelihood
    if likelihood not in ("dirichlet-given", "dirichlet-capped"):
        if new["alpha0"].notna().any() and not keep_precision:
            _warn(f"The run's diet_likelihood is {likelihood}, which makes no use of alpha0.")
    elif len(lacking := new[precision.isna()]):
        described = _listed(lacking, "{predator} of {predator_lower_mm:g} mm in {year} Q{quarter}")
        keep = "" if keep_precision else ", or keep the run's with --keep-precision"
        raise InputError(
            f"The run needs alpha0, and {len(lacking)} samples have none: {described}. "
            f"Compile the diet with --replicates{keep}."
        )
    samples = new[list(SAMPLE)].assign(
        length=same["length"].reindex(new.index).fillna(new["predator_mid_mm"]),
        label=new["predator_lower_mm"],
        included=same["included"].reindex(new.index).fillna(1.0),
        precision=precision,
    )
    return samples, same["old_row"]


def _stomachs(run: Run, cells: pd.DataFrame, new_cells: NewCells) -> pd.DataFrame:
    is_fish = cells["prey"] != OTHER_FOOD
    fish = _with_sizes(run, cells[is_fish])
    if new_cells == "length-weight":
        fish = _with_weights_from_length(run, fish)
    key = run.tables["stomach_keys"].rename(columns={"species": "prey"})
    has_key, has_weight = _isin(fish, key, _CELL), fish["weight"].notna().to_numpy()
    lacks = {"no age-length key": ~has_key, "no prey weight": has_key & ~has_weight}
    pattern = "{prey} of {prey_lower_mm:g} mm in {year} Q{quarter} (in {predator})"
    faults = [
        f"The run has {what} for {rows.sum()} cells of the diet: {_listed(fish[rows], pattern)}."
        for what, rows in lacks.items()
        if rows.any()
    ]
    if faults and new_cells != "other-food":
        raise InputError(
            *faults,
            "Add them to the run, or use --new-cells (new_cells= in Python): other-food counts "
            "them as other food, and length-weight computes a missing weight.",
        )
    unusable = fish.index[~(has_key & has_weight)]
    if faults:
        largest = fish["proportion"][unusable].max()
        _warn(" ".join([*faults, f"They count as other food; the largest share is {largest:.2g}."]))

    share = cells["proportion"].where(~is_fish | cells.index.isin(unusable), 0.0)
    other = cells.assign(proportion=share).groupby(list(SAMPLE), as_index=False)
    other_food = other.agg({"proportion": "sum", "n_samples": "first"}).assign(
        prey=OTHER_FOOD, length_class=0, filled=0, weight=_OTHER_FOOD_SIZE, length=_OTHER_FOOD_SIZE
    )
    table = pd.concat([other_food, fish.drop(unusable)[other_food.columns]], ignore_index=True)
    table = table.assign(type=np.where(table.pop("filled"), _FILLED, _OBSERVED), count=0.0)
    if run.options.prey_counts:
        _warn("The run fits numbers of prey, but the compiled diets have none. Theirs are now 0.")
    return table.rename(columns={"proportion": "share", "n_samples": "hauls"})


def _with_sizes(run: Run, fish: pd.DataFrame) -> pd.DataFrame:
    """Each cell's `weight` and `length` from the same prey, class and season in the run.

    The predator's own sample comes first, then its other samples, and then the sample of another
    predator whose prey length is nearest the middle of the class.
    """
    old = run.tables["stomachs"][[*_CELL, "predator", "size_class", "weight", "length"]]
    pairs = fish.reset_index(names="row").merge(old, on=_CELL, suffixes=("", "_old"))
    _check_numbering(pairs)
    pairs = pairs.assign(
        stranger=pairs["predator"] != pairs["predator_old"],
        other_class=pairs["size_class"] != pairs["size_class_old"],
        distance=(pairs["length"] - pairs["prey_mid_mm"]).abs(),
    )
    pairs["other_class"] |= pairs["stranger"]
    best = pairs.sort_values(["stranger", "other_class", "distance"]).drop_duplicates("row")
    return fish.join(best.set_index("row")[["weight", "length"]])


def _check_numbering(pairs: pd.DataFrame) -> None:
    """A class's number is its place in the rules, so the run must count from the same bound."""
    measured = pairs[pairs["length"] > 0].fillna({"prey_upper_mm": np.inf})
    bounds = ["year", "length_class", "prey_lower_mm", "prey_upper_mm"]
    classes = measured.groupby(bounds, as_index=False).agg(length=("length", "median"))
    inside = classes["length"].between(classes["prey_lower_mm"], classes["prey_upper_mm"])
    if not inside.all():
        pattern = (
            "class {length_class:g} of {year:g} starts at {prey_lower_mm:g} mm in the diet but "
            "holds prey of {length:g} mm in the run"
        )
        raise InputError(
            f"The size classes differ: {_listed(classes[~inside], pattern)}. "
            "Give the rules the bounds of the run, from its first class on."
        )


def _with_weights_from_length(run: Run, fish: pd.DataFrame) -> pd.DataFrame:
    relations = {s.name: s.length_weight for s in run.options.species}
    a, b = (fish["prey"].map({name: own[i] for name, own in relations.items()}) for i in (0, 1))
    length, weight = fish["prey_mid_mm"], a * fish["prey_mid_mm"] ** b
    weight = weight.where(weight > 0)
    if count := (fish["weight"].isna() & weight.notna()).sum():
        _warn(f"{count} cells have the weight of their class's midpoint, from length_weight.")
    return fish.assign(weight=fish["weight"].fillna(weight), length=fish["length"].fillna(length))


def _isin(table: pd.DataFrame, other: pd.DataFrame, keys: list[str]) -> np.ndarray:
    return pd.MultiIndex.from_frame(table[keys]).isin(pd.MultiIndex.from_frame(other[keys]))


def _listed(rows: pd.DataFrame, pattern: str) -> str:
    names = dict.fromkeys(pattern.format_map(row) for row in rows.to_dict("records"))
    return first_few(names, _SHOWN, "; ")


def _warn(text: str) -> None:
    warnings.warn(text, InputWarning, stacklevel=3)
