"""Writing a stock as the folder that it can be read from."""

from pathlib import Path

import numpy as np
import pandas as pd

from sms.assessment.inputs import config as cfg
from sms.assessment.inputs.checks import file_of
from sms.assessment.inputs.fleet import QUANTITIES
from sms.assessment.inputs.folder import COVERAGE, SETTINGS, SURVEYS
from sms.assessment.inputs.settings import REMARKS, Settings
from sms.assessment.inputs.stock import Stock
from sms.io.lowestoft import (
    Survey,
    write_lowestoft,
    write_surveys,
)
from sms.io.settings import to_toml
from sms.io.typed import write_typed_table

_CATCH_CODE = 2


def write_stock(stock: Stock, folder: Path) -> None:
    """Fill an empty folder with files that `read_stock` reads back exactly."""

    def write(table: pd.DataFrame, file: str, what: str, code: int) -> None:
        title = f"{stock.name}: {what}"
        write_lowestoft(table, folder / file, title=title, quantity=code, exact=True)

    surveys = []
    for number, fleet in enumerate(stock.fleets, 1):
        if fleet.kind == "catch":
            write(fleet.values, fleet.file, "catch numbers", _CATCH_CODE)
        elif fleet.is_shares:
            seasons = [f"q{column}" for column in fleet.values.columns]
            names = stock.substocks if fleet.kind == "substock_shares" else seasons
            table = fleet.values.set_axis(list(names), axis=1).reset_index()
            write_typed_table(table, folder / fleet.file)
        else:
            surveys.append(Survey(fleet.name, fleet.time, fleet.time, fleet.values))
        if fleet.weights is not None:
            weights = fleet.weights.replace([np.inf, -np.inf], np.nan)
            write(weights, f"weight_{number}.dat", f"weights of {fleet.name}", 1)
    write_surveys(surveys, folder / SURVEYS, title=f"{stock.name}: survey indices")
    for name, tables in stock.tables.items():
        for file, table in {file_of(stock, name, i): t for i, t in enumerate(tables)}.items():
            write(table, file, name.replace("_", " "), QUANTITIES[name].code)
    if stock.settings.substocks:
        rows = [[i, f.name, *f.coverage] for i, f in enumerate(stock.fleets, 1)]
        coverage = pd.DataFrame(rows, columns=["fleet", "name", *stock.substocks])
        write_typed_table(coverage, folder / COVERAGE)
    cfg.write_config(stock.config, folder / cfg.FILE)
    text = to_toml(stock.settings, {Settings: REMARKS})
    (folder / SETTINGS).write_text(text, encoding="utf-8", newline="\n")
