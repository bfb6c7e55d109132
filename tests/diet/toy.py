"""A few stomachs of cod, and rules for them, small enough to work through by hand."""

import warnings

import numpy as np
import pandas as pd

from sms.diet import compile_diet
from sms.diet.rules import checked

CODES = {
    "Herring": 8747010201,
    "Sprat": 8747011701,
    "Clupeidae": 8747010000,
    "Crab": 6188000000,
}
SAMPLE = {
    **dict.fromkeys(["dataset", "country", "ship"], "X"),
    **dict.fromkeys(["month", "day", "pred_ll", "pred_lu", "digest", "prey_l", "prey_n"]),
    **dict.fromkeys(["n_regur", "n_skel", "n_empty"], 0),
    **dict.fromkeys(["area", "quarter", "station", "fish_id", "n_food", "pred_cpue"], 1),
    "rectangle": "A",
    "year": 2001,
    "pred_name": "Gadus morhua",
    "pred_l": 400,
    "prey_w_meth": "r",
}
RULES = {
    "correction": "none",
    "size_classes": [{"bounds": [50, 100, 150, 200, 300, 500]}],
    "predators": [{"name": "COD", "taxon": "Gadus morhua"}],
    "prey": [
        {"name": "HER", "taxon": "Herring", "codes": [CODES["Herring"]]},
        {"name": "SPR", "taxon": "Sprat", "codes": [CODES["Sprat"]]},
    ],
    "allocation": {
        "passes": [
            {"pool": "sample", "groups": ["Clupeidae"]},
            {"pool": "rectangle", "groups": ["Clupeidae"]},
            {
                "pool": "rectangle",
                "groups": ["Clupeidae"],
                "same_class": False,
                "otherwise": "unknown-size",
            },
            {"pool": "area", "groups": ["Clupeidae"], "otherwise": "other-food"},
        ]
    },
    "tables": {
        "groups": [
            {"species_group": "other", "first": 1, "last": 8499999999},
            {"species_group": "Clupeidae", "first": 8747010000, "last": 8747019999},
        ],
        "donors": [{"from_species": "Clupeidae", "to_species": to} for to in ("Herring", "Sprat")],
    },
}


def toy_rules(**changes):
    return checked(RULES | changes, "toy")


def sample(*prey, **fields):
    """The rows of one sample. Each prey is a name, a length or None, and a weight."""
    return [
        SAMPLE
        | {"prey_name": name, "prey_nodc": CODES[name], "prey_ll": mm, "prey_lu": mm, "prey_w": g}
        | fields
        for name, mm, g in prey
    ]


def stomachs(*samples):
    """A table in the exchange format. Unless it says otherwise, each sample is its own haul."""
    rows = [{"sample_id": n, "haul": n} | row for n, own in enumerate(samples, 1) for row in own]
    return pd.DataFrame(rows)


def random_stomachs(seed):
    rng, samples = np.random.default_rng(seed), []
    for _ in range(60):
        prey = [
            (rng.choice(list(CODES)), rng.choice([None, 30, 70, 120, 170]), rng.exponential())
            for _ in range(rng.integers(1, 5))
        ]
        place, fed, sick = rng.integers([12, 5, 2])
        fields = {"rectangle": f"R{place}", "area": place % 4, "pred_cpue": rng.integers(1, 50)}
        fields |= {"n_food": fed, "n_regur": sick, "pred_l": rng.choice([40, 250, 400, 450])}
        samples.append(sample(*prey, **fields))
    return stomachs(*samples)


def quietly(function, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return function(*arguments, **options)


def compiled(table, source=None, **changes):
    return quietly(compile_diet, table, toy_rules(**changes), source)


def cells(table, column="proportion"):
    """The values above 0, summed by prey and class. Other food has the class 0."""
    sums = table.fillna({"prey_class_mm": 0}).groupby(["prey", "prey_class_mm"])[column].sum()
    return sums[sums > 0].to_dict()


def findings(diet):
    return dict(zip(diet.findings["finding"], diet.findings["count"], strict=True))
