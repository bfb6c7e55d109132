"""What the chapters of the four methods share."""

from dataclasses import asdict

import pandas as pd

from sms.datalimited.result import Fitted, Result
from sms.report.differences import setting_text
from sms.report.parts import Finding, Level, Table
from sms.report.verdict import convergence_findings

STATUS = "Status"


def findings(result: Result, *, sound: bool = True) -> list[Finding]:
    """The convergence, the status and the notices. The status of an unsound fit is bad news."""
    levels: dict[bool | None, Level] = {True: "look", False: "good", None: "note"}
    level = levels[result.overfishing] if sound and result.converged else "bad"
    opening = convergence_findings(result.convergence) if isinstance(result, Fitted) else []
    notices = [Finding("look", notice) for notice in result.notices]
    return [*opening, Finding(level, result.status, STATUS), *notices]


def settings_table(result: Result) -> Table:
    """The settings that have a value."""
    given = {name: value for name, value in asdict(result.settings).items() if value is not None}
    rows = [(name, setting_text(value)) for name, value in given.items()]
    return Table("Settings", pd.DataFrame(rows, columns=["setting", "value"]))
