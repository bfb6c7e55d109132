"""Lowestoft (CEFAS) files: one quantity by year and age, as SAM and XSA take it."""

from pathlib import Path

import numpy as np
import pandas as pd

NATURAL_MORTALITY = 5  # the format's code for the quantity
_ROW_PER_YEAR = 1


def write_lowestoft(table: pd.DataFrame, path: Path, *, title: str, quantity: int) -> None:
    """Write a table with years in rows and ages in columns. NaN becomes ``NA``.

    The format holds only the first and last year and age, so both must run without gaps.
    """
    years, ages = table.index.to_numpy(), table.columns.to_numpy()
    if table.empty or (np.diff(years) != 1).any() or (np.diff(ages) != 1).any():
        raise ValueError("A Lowestoft table needs consecutive years and ages")
    header = [
        " ".join(title.replace("#", " ").split()),  # some readers take a # for a comment
        f"1 {quantity}",
        f"{years[0]} {years[-1]}",
        f"{ages[0]} {ages[-1]}",
        str(_ROW_PER_YEAR),
    ]
    rows = [
        " ".join("NA" if np.isnan(value) else f"{value:.10g}" for value in row)
        for row in table.to_numpy(float)
    ]
    path.write_text("\n".join([*header, *rows, ""]), encoding="utf-8", newline="\n")
