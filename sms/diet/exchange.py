"""The exchange format for stomach data: a row for each prey record, with its sample repeated."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from sms.diet.account import Account
from sms.diet.columns import places, typed
from sms.errors import InputError
from sms.faults import refuse
from sms.inference.problem import Flags
from sms.io.tables import Kind, read_table

HAUL = ["ship", "rectangle", "station", "haul"]
COUNTS = ["n_food", "n_regur", "n_skel", "n_empty"]
UNKNOWN_LENGTH = 9999

_LENGTHS = ["pred_l", "pred_ll", "pred_lu", "prey_l", "prey_ll", "prey_lu"]
_STOMACH: dict[str, Kind] = {
    **dict.fromkeys(["sample_id", "fish_id", *HAUL, "area", "pred_name"], str),
    **dict.fromkeys(["year", "quarter", "pred_nodc", "pred_cpue", "n_tot"], float),
    **dict.fromkeys([*COUNTS, *_LENGTHS[:3]], float),
}
_PREY: dict[str, Kind] = {
    **dict.fromkeys(["prey_name", "prey_w_meth"], str),
    **dict.fromkeys(["prey_nodc", "prey_w", *_LENGTHS[3:]], float),
}
_UNUSED = ["dataset", "country", "month", "day", "digest", "prey_n"]
_COLUMNS: dict[str, Kind] = _STOMACH | _PREY | dict.fromkeys(_UNUSED, str)
_OPTIONAL = ("n_tot", "pred_cpue", "pred_nodc", "prey_nodc")


class Records(NamedTuple):
    """Stomach data in an order that does not depend on that of the file.

    A row of `stomachs` is one stomach or one pool of them. The column `stomach` of `prey` is a
    position in it. Both have the user's row labels in `row`.
    """

    stomachs: pd.DataFrame
    prey: pd.DataFrame
    source: str

    def where(self, table: pd.DataFrame, rows: Flags | pd.Series) -> str:
        """The place of some rows of either table, for a message."""
        return places(self.source, pd.Index(table["row"][rows]).sort_values())

    def report(
        self, account: Account, table: pd.DataFrame, rows: Flags | pd.Series, what: str, done: str
    ) -> None:
        """Count some rows of either table as a finding."""
        if rows.any():
            account.find(what, int(rows.sum()), done, self.where(table, rows))


def read_stomachs(path: str | os.PathLike[str]) -> pd.DataFrame:
    """Read a file in the exchange format, plain or gzipped. The index holds the line numbers."""
    table = read_table(path, _COLUMNS, optional=_OPTIONAL, others="ignore")
    table.attrs["source"] = Path(path).name
    return table


def split_records(table: pd.DataFrame, account: Account) -> Records:
    """Check a table in the exchange format, and split it into stomachs and prey."""
    source = table.attrs.get("source", "The stomach table")
    if table.empty:
        raise InputError(f"{source} has no records. Check that it is the right one.")
    rows = typed(table, _COLUMNS, source, _OPTIONAL).reindex(columns=[*_STOMACH, *_PREY])
    rows[_LENGTHS] = rows[_LENGTHS].mask(rows[_LENGTHS] == UNKNOWN_LENGTH)
    rows[COUNTS] = rows[COUNTS].fillna(0.0)
    rows["n_tot"] = rows["n_tot"].fillna(rows[COUNTS].sum(axis=1))
    rows["stomach"] = rows.groupby(["sample_id", "fish_id"], observed=True).ngroup()
    first = np.unique(rows["stomach"], return_index=True)[1]
    refuse([*_value_faults(rows, source), *_conflicts(rows, first, source)])

    rows = rows.rename_axis("row").reset_index()
    stomachs = rows.iloc[first][["row", *_STOMACH]].reset_index(drop=True)
    lower, upper = stomachs["pred_ll"], stomachs["pred_lu"]
    stomachs["pred_l"] = stomachs["pred_l"].fillna((lower + upper) / 2)
    prey = rows[["row", "stomach", *_PREY]].assign(
        prey_ll=rows["prey_ll"].fillna(rows["prey_l"]),
        prey_lu=rows["prey_lu"].fillna(rows["prey_l"]),
    )
    order = ["prey_w", "prey_lu", "prey_ll", "prey_nodc"]
    keys = [*(prey[name] for name in order), prey["prey_name"].cat.codes, prey["stomach"]]
    records = Records(stomachs, prey.iloc[np.lexsort(keys)].reset_index(drop=True), source)
    _report_oddities(records, account)
    records.prey["prey_w"] = records.prey["prey_w"].fillna(0.0)
    return records


def _value_faults(rows: pd.DataFrame, source: str) -> Iterator[str]:
    year, quarter, rectangle = rows["year"], rows["quarter"], rows["rectangle"]
    # A spreadsheet reads the rectangle 39E8 as a number, and saves it as 3.90E+09.
    mangled = rectangle.cat.categories.str.fullmatch(r"\d([.,]\d+)?E\+\d+")
    tests = [
        *((name, rows[name] < 0, "Give 0 or more") for name in ["prey_w", "pred_cpue", *COUNTS]),
        ("n_tot", rows["n_tot"] < 0, "Give 0 or more"),
        ("quarter", quarter.notna() & ~quarter.isin([1, 2, 3, 4]), "Give 1, 2, 3 or 4"),
        ("year", (year % 1 > 0) | (year < 0) | (year > 9999), "Give a whole year"),
        ("sample_id", rows["sample_id"] == "", "Give every sample an identifier"),
        (
            "rectangle",
            rectangle.isin(rectangle.cat.categories[mangled]),
            "A spreadsheet took it for a number. Import that column as text",
        ),
        (
            "prey_w_meth",
            ~rows["prey_w_meth"].isin(["R", ""]) & (rows["prey_w"] > 0),
            "Only r, a weight for each row, is supported. Share the weight among the rows first",
        ),
    ]
    for name, wrong, advice in tests:
        if wrong.any():
            found = rows[name][wrong].iloc[0] or "missing"
            yield f"{places(source, rows.index[wrong])}: {name} is {found}. {advice}."


def _conflicts(rows: pd.DataFrame, first: np.ndarray, source: str) -> Iterator[str]:
    """Fields of a sample that differ between its rows."""
    leader = first[rows["stomach"]]
    for name, kind in _STOMACH.items():
        values = (rows[name].cat.codes if kind is str else rows[name].fillna(-np.inf)).to_numpy()
        if (wrong := values != values[leader]).any():
            yield (
                f"{places(source, rows.index[wrong])}: {name} differs from that in "
                f"{places(source, rows.index[leader[wrong][:1]])}, which has the same sample_id "
                "and fish_id. Correct it, or give the fish its own fish_id."
            )


def _report_oddities(records: Records, account: Account) -> None:
    stomachs, prey, _ = records
    nameless = (prey["prey_name"] == "") & prey["prey_nodc"].notna()
    records.report(account, prey, nameless, "records with a code but no name", "grouped by code")
    records.report(account, prey, prey["prey_w"].isna(), "records without a weight", "taken as 0")
    unbalanced = ~np.isclose(stomachs[COUNTS].sum(axis=1), stomachs["n_tot"])
    what = "samples whose counts do not sum to n_tot"
    records.report(account, stomachs, unbalanced, what, "n_tot is used")
    foodless = (stomachs["n_food"] == 0).to_numpy()[prey["stomach"]] & (prey["prey_w"] > 0)
    what = "records with a weight where n_food is 0"
    records.report(account, prey, foodless, what, "the weight is dropped, the stomachs count")
