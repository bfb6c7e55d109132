"""The validated inputs of an assessment."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sms.assessment.inputs.checks import find_faults
from sms.assessment.inputs.config import Config, as_words, model_ages, model_years, with_entries
from sms.assessment.inputs.fleet import FIELDS, LANDING, MEASURES, Fleet
from sms.assessment.inputs.settings import Settings
from sms.faults import announce, refuse
from sms.io.settings import conform
from sms.mortality import Handover


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Stock:
    """The data and settings of one stock or of several substocks; see `read_stock`.

    It holds all the data, including what the settings `peel` and `leave_out` set aside.
    """

    name: str
    fleets: tuple[Fleet, ...]  # in the order of the rows of model.cfg
    tables: Mapping[str, tuple[pd.DataFrame, ...]]  # by quantity, one for each substock
    config: Config
    settings: Settings = field(default_factory=Settings)
    notices: tuple[str, ...] = ()
    checksums: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        refuse(find_faults(self))

    @property
    def substocks(self) -> tuple[str, ...]:
        """The names in the column `stock` of the results. A single stock has its own."""
        return self.settings.substocks or (self.name,)

    @cached_property
    def ages(self) -> range:
        """The ages of the model."""
        return model_ages(self.fleets)

    @cached_property
    def years(self) -> range:
        """From the first to the last year of any fleet in use."""
        return model_years(self._used_fleets.values())

    @property
    def last_catch_year(self) -> int:
        """The last year with an observed catch."""
        catches = [f.values for f in self._used_fleets.values() if f.kind == "catch"]
        return int(max(table.dropna(how="all").index[-1] for table in catches))

    @property
    def mean_f_ages(self) -> range:
        """The ages over which F is averaged."""
        first, last = self.config["fbarRange"].tolist()
        return range(first, last + 1)

    @cached_property
    def _used_fleets(self) -> dict[int, Fleet]:
        """By their rows in ``model.cfg``, without what is peeled off or left out."""
        end = model_years(self.fleets)[-1]
        used = {}
        for row, fleet in enumerate(self.fleets):
            # One stock loses years of each fleet, and substocks lose calendar years.
            last = end if len(self.substocks) > 1 else fleet.values.index[-1]
            values = fleet.values.loc[: last - self.settings.peel]
            if fleet.name not in self.settings.leave_out and values.notna().to_numpy().any():
                used[row] = replace(fleet, values=values)
        return used

    def _is_field(self, quantity: str) -> bool:
        """Whether a biological table is treated as observations of a random field."""
        return quantity in FIELDS and bool(self.config[FIELDS[quantity].model])

    def _measure(self, row: int) -> int | None:
        """The code of what a fleet measures, if it is an index without ages."""
        return (
            int(self.config["keyBiomassTreat"][row]) if self.fleets[row].kind == "index" else None
        )

    def _tables_for(self, row: int) -> tuple[str, ...]:
        """The biological tables, besides M, from which a fleet is predicted."""
        if (measure := self._measure(row)) is not None:
            return MEASURES.get(measure, ())
        return LANDING if self.fleets[row].is_shares else ()

    def with_config(self, **entries: object) -> "Stock":
        """With entries of ``model.cfg`` replaced, as in ``with_config(fbarRange=[2, 4])``."""
        words = {name: as_words(value) for name, value in entries.items()}
        return replace(self, config=with_entries(self.config, words))

    def with_settings(self, **changes: Any) -> "Stock":
        """With settings replaced, as in ``with_settings(peel=2)``."""
        given = {name: value for name, value in vars(self.settings).items() if value is not None}
        return replace(self, settings=conform(given | changes, Settings, "with_settings"))

    def with_mortality(
        self, m: pd.DataFrame, handover: Handover | None = None, *, field: bool | None = None
    ) -> "Stock":
        """With another natural mortality, the same for all substocks.

        Years that `m` lacks take the nearest year's values, and a warning names them. For a
        random field they stay missing, and the field fills them.

        Parameters
        ----------
        m : pandas.DataFrame
            Annual rates, with years in rows and ages in columns.
        handover : sms.mortality.Handover, optional
            Smoothing and migration. The default takes the rates as they are.
        field : bool, optional
            Whether `m` is observations of a random field. The default follows ``model.cfg``.
        """
        config = self.config
        if field is not None and field != self._is_field("mortality"):
            keys = FIELDS["mortality"]
            config = {**config, keys.model: np.array(int(field))}
            if field and (config[keys.mean_key] < 0).all():
                config[keys.mean_key] = np.arange(len(self.ages))
                config[keys.sd_key] = np.zeros(len(self.ages), int)
        table, notices = (handover or Handover())._apply(
            m, model_years(self.fleets), self.ages, fill=not config["mortalityModel"]
        )
        tables = {**self.tables, "mortality": (table,) * len(self.substocks)}
        stock = replace(self, tables=tables, config=config, notices=(*self.notices, *notices))
        announce(notices)
        return stock

    def __repr__(self) -> str:
        parts = f", substocks {', '.join(self.substocks)}" if len(self.substocks) > 1 else ""
        return (
            f"{self.name}: {self.years[0]}-{self.years[-1]}, ages {self.ages[0]}-{self.ages[-1]}"
            f"{'+' * int(self.config['maxAgePlusGroup'][0])}, "
            f"{len(self._used_fleets)} fleets{parts}"
        )
