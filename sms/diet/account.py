"""The record of what was odd in the data, and of the weight that each step moved or dropped."""

import re
import sys
import warnings
from collections import defaultdict
from typing import Literal

import numpy as np
import pandas as pd

from sms.errors import InputWarning

Effect = Literal["read", "scaled", "moved", "dropped"]
STEPS = (
    "read",
    "select",
    "evacuation",
    "size classes",
    "regurgitation",
    "group",
    "allocate species",
    "allocate sizes",
    "population mean",
    "edit",
)
_SIGNS = {"read": 1.0, "scaled": 1.0, "moved": 0.0, "dropped": -1.0}


def _in_order(key: tuple[str, str, str, str]) -> tuple[str, int, int]:
    """Passes and edits go by their numbers, and other entries follow as they were made."""
    predator, step, action, _ = key
    numbered = re.match(r"(?:pass |edits\[)(\d+)", action)
    return predator, STEPS.index(step), int(numbered[1]) if numbered else sys.maxsize


class Account:
    """A ledger for each predator, and a list of findings."""

    def __init__(self) -> None:
        self._entries: dict[tuple[str, str, str, str], np.ndarray] = defaultdict(
            lambda: np.zeros(3)
        )
        self._findings: list[tuple[str, int, str, str]] = []

    def enter(
        self,
        predator: str,
        step: str,
        action: str,
        effect: Effect,
        weight: float,
        records: float = 0,
        stomachs: float = 0,
    ) -> None:
        """Add to one line of a predator's ledger. A scaled weight is the change in weight."""
        if weight or records or stomachs:
            self._entries[predator, step, action, effect] += (records, stomachs, weight)

    def find(self, what: str, count: int, treatment: str, where: str = "") -> None:
        """Note something that the user should know, if it occurs."""
        if count:
            self._findings.append((what, int(count), treatment, where))

    def ledger(self) -> pd.DataFrame:
        """The entries by predator and step, each with the weight that remains after it."""
        keys = sorted(self._entries, key=_in_order)
        table = pd.DataFrame(
            [(*key, *self._entries[key]) for key in keys],
            columns=["predator", "step", "action", "effect", "records", "stomachs", "weight"],
        ).astype({"records": int, "weight": float})
        change = table["weight"] * table["effect"].map(_SIGNS).astype(float)
        return table.assign(remaining=change.groupby(table["predator"]).cumsum().round(6) + 0.0)

    def findings(self) -> pd.DataFrame:
        """What was found, how often, what was done about it, and where to look."""
        return pd.DataFrame(self._findings, columns=["finding", "count", "treatment", "where"])

    def warn(self) -> None:
        """Give all findings in one warning."""
        lines = [
            f"  {what}: {count:,}; {treatment}" + (f" ({where})" if where else "")
            for what, count, treatment, where in self._findings
        ]
        if lines:
            text = "\n".join(["The stomach data or the rules deserve a look.", *lines])
            warnings.warn(text, InputWarning, stacklevel=3)
