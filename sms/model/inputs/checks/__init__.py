"""Validation of a run's options and tables, however they were made."""

from collections.abc import Mapping

from sms.faults import refuse
from sms.io.settings import conform
from sms.io.tables import suggest
from sms.model.inputs.checks.diets import check_diets
from sms.model.inputs.checks.fishing import check_fishing, check_surveys
from sms.model.inputs.checks.report import Report
from sms.model.inputs.checks.report import Source as Source
from sms.model.inputs.checks.rows import Rows
from sms.model.inputs.checks.settings import check_options
from sms.model.inputs.checks.values import check_values
from sms.model.inputs.columns import Columns
from sms.model.inputs.options import Options
from sms.model.inputs.schema import SCHEMA


def valid_options(options: object, source: Source) -> Options:
    """The options with every field in its declared type, or an `InputError`."""
    options = conform(options, Options, source.option(None, ""))
    report = Report(source)
    check_options(options, report)
    refuse(report.faults)
    return options


def valid_tables(
    options: Options, tables: Mapping[str, object], source: Source
) -> dict[str, Columns]:
    """Every table, sorted and with all its columns, or an `InputError`."""
    report = Report(source)
    for name in tables:
        if name not in SCHEMA:
            report.add(f"{name!r} is not a table of a run. {suggest(str(name), SCHEMA)}")
    rows = {name: Rows(name, tables.get(name), options, report) for name in SCHEMA}
    for table in rows.values():
        if table.usable:
            check_values(table)
    if not (report.faults or source.incomplete):  # these compare tables, so each must be sound
        check_fishing(options, rows)
        check_surveys(options, rows["surveys"])
        if options.predators:
            check_diets(options, rows)
    refuse(report.faults)
    return {name: table.columns() for name, table in rows.items()}
