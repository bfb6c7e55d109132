"""Plots, and the HTML page made of them. Each is a function of results."""

from importlib import import_module
from typing import TYPE_CHECKING

from sms.report.style import save_figure

if TYPE_CHECKING:
    from sms.report.writing import write_report

__all__ = ["save_figure", "write_report"]


def __getattr__(name: str) -> object:
    # Imported late, so that a single figure does not wait for the page's libraries.
    if name == "write_report":
        return import_module("sms.report.writing").write_report
    raise AttributeError(f"module 'sms.report' has no attribute {name!r}")
