"""The precision of the North Sea diets: as bootstrapped here, and as the key run gives it."""

from pathlib import Path

import pandas as pd

from keyrun_2023.compare_corrections import RULES
from sms.diet import compile_diet, read_rules, read_stomachs
from sms.diet.prepare import STRATUM
from validation.markdown import span, table

REPLICATES = 500


def agreement(data: Path) -> str:
    """Our α0 over the key run's, by how ours was found."""
    folder = data / "diet"
    stomachs, rules = read_stomachs(folder / "north_sea_stomachs.csv.gz"), read_rules(RULES)
    diet = compile_diet(
        stomachs, rules, folder / "tables", replicates=REPLICATES, seed=1, jobs=None
    )
    published = pd.read_csv(folder / "expected" / "key_run_diet.csv").drop_duplicates(STRATUM)
    both = diet.strata.merge(published[[*STRATUM, "alpha0"]], on=STRATUM, suffixes=("", "_key_run"))
    ratios = (both["alpha0"] / both["alpha0_key_run"]).groupby(both["status"])
    rows = [
        (f"`{status}`", len(own), f"{own.median():.2f}", span(own.quantile([0.05, 0.95]), ".2f"))
        for status, own in ratios
    ]
    return table(["status", "strata", "median of our α0 / the key run's", "nine in ten"], rows)
