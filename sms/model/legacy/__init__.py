"""The original program's output files, for scripts that were written against them."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from sms.model.legacy import observations, parameters, stocks, stomachs
from sms.model.legacy.source import Source

NOT_CONVERGED = "# NOT CONVERGED: these numbers are not at an optimum\n"


def write_outputs(source: Source, folder: Path) -> None:
    """Write the files. If the fit did not converge, a comment in each says so."""
    for name, text in _texts(source):
        if not source.convergence.converged:
            first, rest = text.split("\n", 1)  # scripts expect the header on the first line
            text = f"{first}\n{NOT_CONVERGED}{rest}"
        (folder / name).write_text(text, encoding="utf-8", newline="\n")


def _texts(source: Source) -> Iterator[tuple[str, str]]:
    yield "sms.par", parameters.par(source)
    yield "sms.std", _blank_separated(parameters.std(source), "%.4e")
    yield "summary.out", _blank_separated(stocks.summary(source))
    yield "summary_table_raw.out", _blank_separated(stocks.yearly(source))
    yield "objective_function.out", _blank_separated(observations.components(source))
    yield "catch_survey_residuals.out", _blank_separated(observations.residuals(source), "%.7g")
    if source.objective.stomachs:
        yield "natmorm1m2.out", stocks.natural_mortality(source)
        yield "partial_m2.out", _blank_separated(stocks.partial_m2(source))
    if source.objective.diets:
        yield "summary_stom.out", _blank_separated(stomachs.cells(source, source.objective.diets))


def _blank_separated(table: pd.DataFrame, numbers: str = "%.6g") -> str:
    return table.to_csv(
        sep=" ", index=False, float_format=numbers, na_rep="NA", lineterminator="\n"
    )
