"""Collecting faults, each with the place that the user has to edit."""

from typing import Literal

Owner = tuple[Literal["species", "fleet"], int] | None


def sentence(text: str) -> str:
    """The text with a full stop, unless it has its end already."""
    return text if text.endswith((".", "?")) else f"{text}."


class Source:
    """Where a run's values came from. This one stands for objects made in Python."""

    incomplete = False  # some files could not be read, and that has been reported

    def option(self, owner: Owner, field: str) -> str:
        """The place of a setting of the run, or of a species or fleet."""
        return "options"

    def cell(self, table: str, column: str, row: int | None) -> str:
        """The place of a value; `row` counts from 0 in the table as it was given."""
        return f"table {table}" if row is None else f"table {table}, row {row + 1}"


class Report:
    """The faults found so far."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.faults: list[str] = []

    def add(self, fault: str) -> None:
        """Note a fault."""
        self.faults.append(fault)
