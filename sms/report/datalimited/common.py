"""What the chapters of the four methods share."""

from dataclasses import asdict
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from sms.datalimited.result import Fitted, Result
from sms.report.layout import line_key
from sms.report.parts import Finding, Level, Table, convergence_findings
from sms.report.style import WARNING

STATUS = "Status"
_LIMIT: dict[str, Any] = {"linestyle": "--", "linewidth": 1.0}


def findings(result: Result, *, sound: bool = True) -> list[Finding]:
    """The convergence, the status and the notices. The status of an unsound fit is bad news."""
    levels: dict[bool | None, Level] = {True: "look", False: "good", None: "note"}
    level = levels[result.overfishing] if sound and result.converged else "bad"
    opening = convergence_findings(result.convergence) if isinstance(result, Fitted) else []
    notices = [Finding("look", notice) for notice in result.notices]
    return [*opening, Finding(level, result.status, STATUS), *notices]


def settings_table(result: Result) -> Table:
    """The settings that have a value."""
    given = [(k, str(v)) for k, v in asdict(result.settings).items() if v not in (None, {})]
    return Table("Settings", pd.DataFrame(given, columns=["setting", "value"]))


def limit_line(axes: Axes, value: float, **style: Any) -> None:
    """A reference level across a panel."""
    axes.axhline(value, color=WARNING, **(_LIMIT | style))


def limit_key(label: str, **style: Any) -> Any:
    """The legend entry of `limit_line`."""
    return line_key(label, WARNING, **(_LIMIT | style))


def from_zero(axes: Axes) -> None:
    """Start a panel at 0, and leave room above what it shows."""
    axes.set_ylim(0, 1.08 * axes.get_ylim()[1])
