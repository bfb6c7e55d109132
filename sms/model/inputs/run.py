"""The validated inputs of one SMS run."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sms.model.inputs.options import OTHER_FOOD, Options
from sms.model.inputs.schema import SCHEMA


@dataclass(frozen=True, eq=False)
class Run:
    """The options and the long tables of a run."""

    options: Options
    tables: Mapping[str, pd.DataFrame]
    checksums: Mapping[str, str] = field(default_factory=dict)  # SHA-256 by input file
    notices: tuple[str, ...] = ()  # what the reader wants the user to know

    def axis(self, key: str) -> pd.Index:
        """The labels along one axis of `array`. Other food is the last prey."""
        options = self.options
        labels: dict[str, list[str] | range] = {
            "area": list(options.areas),
            "species": options.names,
            "predator": options.names,
            "prey": [*options.names, OTHER_FOOD],
            "year": range(options.first_year, options.last_year + 1),
            "quarter": range(1, options.quarters + 1),
            "age": options.ages,
        }
        return pd.Index(labels[key], name=key)

    def positions(self, table: str, key: str) -> NDArray[np.intp]:
        """Each row's position along the axis of a key column; -1 if it lies outside."""
        return self.axis(key).get_indexer(pd.Index(self.tables[table][key]))

    def array(self, table: str, column: str) -> NDArray[np.float64]:
        """One column as a dense array with an axis for each key, and NaN where no row is."""
        keys = SCHEMA[table].keys
        dense = np.full([len(self.axis(key)) for key in keys], np.nan)
        where = np.array([self.positions(table, key) for key in keys])
        inside = (where >= 0).all(axis=0)
        dense[tuple(where[:, inside])] = self.tables[table][column].to_numpy(float)[inside]
        return dense

    def with_options(self, **changes: object) -> "Run":
        """New inputs with some options changed."""
        from dataclasses import replace

        return replace(self, options=replace(self.options, **changes))  # type: ignore[arg-type]

    def with_tables(self, **tables: pd.DataFrame) -> "Run":
        """New inputs with some tables replaced."""
        from dataclasses import replace

        return replace(self, tables={**self.tables, **tables})
