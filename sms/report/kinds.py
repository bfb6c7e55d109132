"""Which module describes each kind of saved result."""

from importlib import import_module
from pathlib import Path

from sms.errors import InputError
from sms.io.saved import open_fit
from sms.report.parts import Chapter

# The `kind` in fit.json, and the module whose function `chapter(path)` describes it.
CHAPTERS = {
    "diet": "sms.report.diet",
    "assessment": "sms.report.assessment.chapter",
    "sms": "sms.report.multispecies.chapter",
    "forecast": "sms.report.advice",
    "short-term": "sms.report.advice",
    "mse": "sms.report.advice",
    "fmsy": "sms.report.advice",
    "refpoints": "sms.report.advice",
    "icelandic-cod": "sms.report.advice",
    "selectivity": "sms.report.selectivity",
    "sample": "sms.report.posterior",
    "lbi": "sms.report.datalimited.lbi",
    "mlz": "sms.report.datalimited.mlz",
    "lbspr": "sms.report.datalimited.lbspr",
    "spict": "sms.report.datalimited.spict",
}


def load_chapter(path: Path, full: bool = False) -> Chapter:
    """What the page says of the result in a folder.

    A module may also have a `full_chapter`, with what takes too long to compute unasked.
    """
    kind = open_fit(path).kind
    if kind not in CHAPTERS:
        raise InputError(
            f"{path} holds a result of kind {kind!r}, which this version cannot report on. "
            f"It knows: {', '.join(CHAPTERS)}."
        )
    module = import_module(CHAPTERS[kind])
    describe = getattr(module, "full_chapter", module.chapter) if full else module.chapter
    chapter: Chapter = describe(path)
    return chapter
