"""The results of a run of the original program, from its ``summary.out``."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from sms.errors import InputError
from sms.io.text import find_file
from sms.io.tokens import Tokens
from sms.io.writing import StrPath
from sms.model.inputs import read_run
from sms.model.inputs.folder.files import Files
from sms.model.inputs.folder.small_files import read_names
from sms.model.inputs.options import Options, Stock
from sms.model.inputs.run import Run

FILE_NAME = "summary.out"
_KEYS = ("Species.n", "Year", "Quarter", "Age")
_VALUES = ("M1", "M2", "M", "F", "Z", "N", "N.bar", "SSB")


@dataclass(frozen=True, eq=False)
class OriginalRun:
    """Results in the columns of a `Fit`, without intervals."""

    summary: pd.DataFrame  # species, year, recruits, ssb, mean_f
    mortality: pd.DataFrame  # species, year, age, M2
    run: Run | None  # the inputs, if they lie beside the file
    notices: tuple[str, ...]


def read_original(path: StrPath, like: Run | None = None) -> OriginalRun:
    """Read a ``summary.out``, or the folder that holds one.

    The file numbers its species and has no mean F. The names and the ages of mean F come from the
    inputs beside it. Failing that, they come from ``species_names.in`` and from the run `like`.
    Mean F is defined as in a fit of `like`, so that the two can be compared.
    """
    file = Path(path)
    if file.is_dir():
        file = find_file(file, FILE_NAME) or file / FILE_NAME
    cells = _read_cells(file)
    run, notices = _inputs_beside(file)
    if (known := run or like) is None:
        raise InputError(
            *notices, f"{file} cannot be read alone. Keep it with its inputs, or name a fit too."
        )
    names = _names(file, cells, known.options, notices) if run is None else run.options.names
    cells = cells[cells["F"] >= 0]  # other predators, and the year after the last, have -1
    if cells.empty or cells["Species.n"].max() > len(names):
        raise InputError(
            f"{file} does not have the stocks of the {len(names)} species that its inputs name. "
            "Keep it with the inputs that it was made from."
        )
    cells = cells.assign(species=np.array(names)[cells["Species.n"] - 1])
    cells = cells.rename(columns={"Year": "year", "Age": "age"})
    stocks = {own.name: stock for _, own, stock in known.options.stocks}
    summed = "mean-f" in (like or known).options.corrections
    summary = pd.concat(
        {
            name: _yearly(own, stocks.get(str(name)), summed)
            for name, own in cells.groupby("species", sort=False)
        },
        names=["species"],
    )
    whole = cells.groupby(["species", "year"])["Quarter"].transform("max") == cells["Quarter"].max()
    mortality = cells[whole].groupby(["Species.n", "species", "year", "age"])["M2"].sum()
    mortality = mortality.droplevel("Species.n")
    return OriginalRun(summary.reset_index(), mortality.reset_index(), run, tuple(notices))


def _read_cells(file: Path) -> pd.DataFrame:
    tokens = Tokens.read(file)
    header = tokens.words[: int((tokens.lines == tokens.lines[:1].sum()).sum())]
    header = [word.strip('"') for word in header]  # as R writes it
    if lacking := [name for name in (*_KEYS, *_VALUES) if header.count(name) != 1]:
        raise InputError(
            f"{file}: the first line lacks the columns {', '.join(lacking)}. Give the "
            f"{FILE_NAME} of the original program, or the folder of a saved fit."
        )
    lines, widths = np.unique(tokens.lines, return_counts=True)
    if len(lines) == 1:
        raise InputError(f"{file} has a header and no rows. Run the original program again.")
    if (ragged := np.flatnonzero(widths != len(header))).size:
        raise InputError(
            f"{file}, line {lines[ragged[0]]}: found {widths[ragged[0]]} values under "
            f"{len(header)} headings. The file is cut short or damaged; restore it."
        )
    columns = [header.index(name) for name in (*_KEYS, *_VALUES)]
    places = np.arange(1, len(lines))[:, None] * len(header) + columns
    values = tokens.values[places]
    if (bad := places[np.isnan(values)]).size:
        raise InputError(tokens.not_a_number(int(bad[0]), header[bad[0] % len(header)]))
    cells = pd.DataFrame(values, lines[1:], [*_KEYS, *_VALUES])
    keys = cells[list(_KEYS)]
    odd = keys.duplicated() | (keys["Species.n"] < 1)
    odd |= ((keys % 1 != 0) | (keys < 0) | (keys > 9999)).any(axis=1)
    if odd.any():
        raise InputError(
            f"{file}, line {odd.idxmax()}: the species, year, quarter and age are not whole "
            "numbers, or occur twice. Restore the file."
        )
    return cells.astype(dict.fromkeys(_KEYS, int))


def _inputs_beside(file: Path) -> tuple[Run | None, list[str]]:
    if not find_file(file.parent, "SMS.dat"):
        return None, [f"No inputs lie beside {file.name}, so they cannot be compared."]
    try:
        return read_run(file.parent), []
    except InputError as error:
        return None, [f"The inputs beside {file.name} cannot be read: {error.faults[0]}"]


def _names(file: Path, cells: pd.DataFrame, like: Options, notices: list[str]) -> list[str]:
    """The species of a file without its inputs."""
    notices.append("Its mean F is taken over the same ages as the fit's.")
    count = int(cells["Species.n"].max())
    if find_file(file.parent, "species_names.in"):
        return read_names(Files(file.parent), "species_names.in", count)
    last_ages = cells[cells["F"] >= 0].groupby("Species.n")["Age"].max().to_dict()
    if last_ages != {i + 1: own.last_age for i, own, _ in like.stocks}:
        raise InputError(
            f"{file} numbers its species, and their numbers or ages are not those of the fit. "
            "Put the species_names.in of that run beside it."
        )
    notices.append("Its species are taken to be in the same order as the fit's.")
    return like.names


def _yearly(cells: pd.DataFrame, stock: Stock | None, summed: bool) -> pd.DataFrame:
    """One stock's recruits, SSB and mean F. Without its settings it has no mean F."""
    youngest = cells[cells["age"] == cells["age"].min()]
    born = youngest[youngest["Quarter"] == youngest["Quarter"].min()]
    first = cells[cells["Quarter"] == 1]
    before = stock.f_before_spawning * first.F + stock.m_before_spawning * first.M if stock else 0.0
    ssb = (first["SSB"] * np.exp(-before)).groupby(first["year"]).sum()
    table = pd.DataFrame({"recruits": born.set_index("year")["N"], "ssb": ssb})
    return table.assign(mean_f=_mean_f(cells, stock, summed) if stock else np.nan)


def _mean_f(cells: pd.DataFrame, stock: Stock, summed: bool) -> pd.Series:
    """The mean over ages of the seasons' F `summed`, or of Z times the catch's share of deaths."""
    cells = cells[cells["age"].between(*stock.mean_f_ages)]
    if summed:
        return cells.groupby(["year", "age"])["F"].sum().groupby("year").mean()
    other = cells["M1"] * cells["N.bar"] + cells["M2"] * cells["N"]
    dies_of_m = np.allclose(cells["Z"], cells["F"] + cells["M"], rtol=1e-4)
    if dies_of_m and not np.allclose(cells["M"], cells["M1"]):  # a run without predation
        other = cells["M"] * cells["N.bar"]
    sums = cells.assign(caught=cells["F"] * cells["N.bar"], other=other)
    sums = sums.groupby(["year", "age"])[["Z", "caught", "other"]].sum()
    f = sums["Z"] * sums["caught"] / (sums["caught"] + sums["other"])
    return f.fillna(0.0).groupby("year").mean()
