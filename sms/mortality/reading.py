"""Reading a table of M from a Lowestoft or a CSV file."""

from pathlib import Path

import pandas as pd

from sms.errors import InputError
from sms.faults import announce, refuse
from sms.io.lowestoft import read_lowestoft
from sms.io.tables import fold, read_table, suggest
from sms.io.text import read_text
from sms.io.writing import StrPath


def read_mortality(path: StrPath, species: str | None = None) -> pd.DataFrame:
    """M with years in rows and ages in columns, from a Lowestoft file or a CSV file.

    A CSV file has the columns year, age and M, or year and a column for each age. If it has a
    column species too, `species` chooses its rows.
    """
    file, notes = Path(path), list[str]()
    if ".csv" not in file.name.lower():
        table = read_lowestoft(file, notes)
        notes += _names_no_species(file, species)
        if "NOT CONVERGED" in read_text(file).partition("\n")[0]:
            notes.append(f"{file.name} is from a fit that did not converge.")
    else:
        table = _read_csv(file, species, notes)
    announce(notes)
    return table


def _names_no_species(file: Path, species: str | None) -> list[str]:
    return [f"{file.name} names no species. Its M is taken to be of {species}."] if species else []


def _read_csv(file: Path, species: str | None, notes: list[str]) -> pd.DataFrame:
    columns = {"year": int, "age": int, "M": float, "species": str, "converged": bool}
    rows = read_table(file, columns, optional=list(columns)[1:], others=float)
    if "species" not in rows:
        notes += _names_no_species(file, species)
    elif species:
        names = rows["species"].fillna("")
        if (rows := rows[names.map(fold) == fold(species)]).empty:
            raise InputError(f"{file.name} has no {species!r}. {suggest(species, names.unique())}")
    if not rows.get("converged", pd.Series(True)).all():
        notes.append(f"{file.name} is from a fit that did not converge.")
    keys = ["year", "age"] if {"age", "M"} <= set(rows) else ["year"]
    if (twice := rows.duplicated(keys)).any():
        raise InputError(
            f"{file.name}, line {rows.index[twice][0]}: this {' and '.join(keys)} came before. "
            "Give annual M as columns year, age and M, or with a column for each age. Of several "
            "stocks, choose one with --species."
        )
    if len(keys) == 2:
        return rows.pivot(index="year", columns="age", values="M")
    table = rows.drop(columns=["species", "converged"], errors="ignore").set_index("year")
    ages = pd.to_numeric(table.columns.to_series(), errors="coerce")
    refuse(
        f"{file.name}: the heading {heading!r} is no age. Write it as 3, or remove the column."
        for heading in table.columns[~((ages >= 0) & (ages % 1 == 0))]
    )
    return table
