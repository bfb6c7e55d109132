"""Reading a stock from a folder of the files that SAM users have."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from sms.assessment.inputs import config as cfg
from sms.assessment.inputs.checks import TOTAL
from sms.assessment.inputs.fleet import QUANTITIES, Fleet, Kind
from sms.assessment.inputs.settings import Settings
from sms.assessment.inputs.stock import Stock
from sms.errors import InputError
from sms.faults import announce, collecting, refuse
from sms.io.lowestoft import (
    NO_AGE,
    read_lowestoft,
    read_surveys,
    spell,
)
from sms.io.settings import conform, read_settings
from sms.io.tables import fold, read_table
from sms.io.text import checksum, find_file, read_bytes
from sms.io.writing import StrPath
from sms.mortality import Handover

SETTINGS = "settings.toml"
SURVEYS = "survey.dat"
COVERAGE = "fleet_stock.csv"
BY_SEASON = "landings_by_quarter.csv"
_BY_SUBSTOCK = re.compile(r"landings_by_substock_q(\d{1,2})\.csv")
_WEIGHTS = re.compile(r"(weight|logsd)_(\d{1,4})\.dat")
_TAGS = re.compile(r"(tag|recap)\w*\.dat")
_AWAITED = 0.2  # holds the place of an M that is about to be handed over


def read_stock(
    path: StrPath,
    settings: StrPath | Settings | None = None,
    *,
    mean_f_ages: Sequence[int] | None = None,
    config: Mapping[str, object] | None = None,
    mortality: pd.DataFrame | None = None,
    handover: Handover | None = None,
    mortality_field: bool | None = None,
) -> Stock:
    """Read and validate a folder of Lowestoft files, with its ``model.cfg`` if it has one.

    Whatever was treated as missing or not used is named in an `InputWarning`.

    Parameters
    ----------
    settings : path or Settings, optional
        What ``model.cfg`` cannot say. The default is the folder's ``settings.toml``, if any.
    mean_f_ages : sequence of int, optional
        The first and last age of mean F, in place of those in ``model.cfg``.
    config : mapping, optional
        Further entries in place of those in ``model.cfg``.
    mortality, handover, mortality_field : optional
        As for `Stock.with_mortality`. The folder then needs no ``nm.dat``.
    """
    changes = dict(config or {})
    if mean_f_ages:
        changes["fbarRange"] = [mean_f_ages[0], mean_f_ages[-1]]
    stock = Reader(Path(path), needs_mortality=mortality is None).read(settings, changes)
    announce(stock.notices)
    if mortality is None:
        return stock
    return stock.with_mortality(mortality, handover, field=mortality_field)


class Reader:
    """Reads one folder, collecting the faults of all its files."""

    def __init__(self, folder: Path, *, needs_mortality: bool = True) -> None:
        self.folder, self.needs_mortality = folder, needs_mortality
        find_file(folder, cfg.FILE)  # refuses a folder that cannot be opened
        self.names = sorted({file.name.lower() for file in folder.iterdir()})
        self.faults: list[str] = []
        self.notes: list[str] = []
        self.checksums: dict[str, str] = {}
        self._tables: dict[Path, pd.DataFrame] = {}

    def read(
        self, given: StrPath | Settings | None = None, changes: Mapping[str, object] | None = None
    ) -> Stock:
        settings, coverage = self._settings(given), self._coverage()
        if coverage is not None and not settings.substocks:
            settings = replace(settings, substocks=tuple(coverage.columns))
        self.substocks = _checked_names(settings.substocks)
        fleets = [*self._catches(), *self._surveys(), *self._shares()]
        tables = {name: self._biology(name) for name in QUANTITIES}
        for name in filter(_TAGS.fullmatch, self.names):
            self.faults.append(f"{name}: tagging data are not supported. Move the file away.")
        entries: dict[str, cfg.Words] = {}
        with collecting(self.faults):
            entries = cfg.read_entries(file) if (file := self._find(cfg.FILE)) else {}
        refuse(self.faults)
        fleets = self._covered(self._weighted(_uniquely_named(fleets)), coverage)
        defaults = not entries and set(changes or ()) <= {"fbarRange"}
        entries |= {name: cfg.as_words(value) for name, value in (changes or {}).items()}
        with collecting(self.faults):
            config = cfg.with_entries(cfg.default_config(fleets), entries)
        refuse(self.faults)
        self._note_defaults(defaults, entries, config)
        self._note_uncaught(fleets, config, given="keyLogFsta" in entries)
        return Stock(
            name=self.folder.resolve().name or "stock",
            fleets=tuple(fleets),
            tables=_with_defaults(tables, fleets),
            config=config,
            settings=settings,
            notices=tuple(self.notes),
            checksums=self.checksums,
        )

    def _find(self, name: str) -> Path | None:
        if file := find_file(self.folder, name):
            self.checksums[file.name] = checksum(read_bytes(file))
        return file

    def _need(self, name: str, what: str) -> Path:
        if not (file := self._find(name)):
            raise InputError(f"{self.folder} has no {name}, the {what}. Add it.")
        return file

    def _table(self, file: Path) -> pd.DataFrame:
        if file not in self._tables:
            self._tables[file] = read_lowestoft(file, self.notes)
        return self._tables[file]

    def _settings(self, given: StrPath | Settings | None) -> Settings:
        if isinstance(given, Settings):
            return conform(given, Settings, "Settings")
        file = given or self._find(SETTINGS)
        return read_settings(file, Settings) if file else Settings()

    def _coverage(self) -> pd.DataFrame | None:
        if not (file := self._find(COVERAGE)):
            return None
        table = read_table(file, {"fleet": int, "name": str}, optional=["name"], others=float)
        return table.drop(columns="name", errors="ignore").set_index("fleet")

    def _fleet(self, name: str, kind: Kind, file: Path, values: pd.DataFrame) -> Fleet:
        if count := int((values <= 0).to_numpy().sum()):
            self.notes.append(
                f"{file.name}, {name}: {count} of {values.size} values are zero or negative, and "
                "are treated as missing."
            )
        if not (values > 0).any(axis=None):
            raise InputError(f"{file.name}: {name} has no positive value. Correct or remove it.")
        coverage = (1.0,) * max(len(self.substocks), 1)
        kept = values.where(values > 0)
        return Fleet(name=name, kind=kind, file=file.name, values=kept, coverage=coverage)

    def _catches(self) -> Iterator[Fleet]:
        own = [f"cn_{name}.dat".lower() in self.names for name in self.substocks]
        for i, name in enumerate(self.substocks) if any(own) else [(0, "")]:
            with collecting(self.faults):
                if name and "cn.dat" in self.names:
                    raise InputError("Give catches as cn.dat or by substock, not as both.")
                file = self._need(f"cn_{name}.dat" if name else "cn.dat", "catch numbers")
                if NO_AGE in (table := self._table(file)).columns:
                    raise InputError(f"{file.name}: catches need ages from 0 up, not -1.")
                fleet = self._fleet(f"Catch {name}".strip(), "catch", file, table)
                alone = tuple(float(j == i) for j in range(len(own)))
                yield replace(fleet, coverage=alone) if name else fleet

    def _surveys(self) -> Iterator[Fleet]:
        with collecting(self.faults):
            file = self._need(SURVEYS, "survey indices")
            for name, start, end, table in read_surveys(file, self.notes):
                kind: Kind = "index" if NO_AGE in table.columns else "survey"
                yield replace(self._fleet(name, kind, file, table), time=(start + end) / 2)

    def _shares(self) -> Iterator[Fleet]:
        for name in self.names:
            found = _BY_SUBSTOCK.fullmatch(name)
            if not found and name != BY_SEASON:
                continue
            with collecting(self.faults):
                file = self._need(name, "shares")
                table = _by_year(read_table(file, {"year": int}, others=float), file.name)
                table = (self._by_substock if found else _by_season)(table, file.name)
                if table.shape[1] < 2 or not (table > 0).any().all():
                    raise InputError(
                        f"{file.name}: give two columns or more beside year, each with some shares."
                    )
                table.columns = pd.RangeIndex(1, table.shape[1] + 1, name="age")
                kind: Kind = "substock_shares" if found else "season_shares"
                fleet = self._fleet(name.removesuffix(".csv").capitalize(), kind, file, table)
                yield replace(fleet, season=int(found[1]) if found else 0)

    def _by_substock(self, table: pd.DataFrame, file: str) -> pd.DataFrame:
        """The columns in the order of the substocks."""
        columns = {fold(name): name for name in table.columns}
        if sorted(columns) != sorted(map(fold, self.substocks)):
            raise InputError(
                f"{file} has the columns {', '.join(table.columns)}, but the substocks are "
                f"{', '.join(self.substocks) or 'not named'}. Give one column for each."
            )
        return table[[columns[fold(name)] for name in self.substocks]]

    def _biology(self, name: str) -> list[pd.DataFrame | None]:
        quantity = QUANTITIES[name]
        if name == "mortality" and not self.needs_mortality:
            return [None] * max(len(self.substocks), 1)
        tables: list[pd.DataFrame | None] = []
        for substock in self.substocks or ("",):
            with collecting(self.faults):
                file = self._find(f"{quantity.stem}_{substock}.dat") if substock else None
                file = file or self._find(f"{quantity.stem}.dat")
                if file is None and quantity.default is None:
                    file = self._need(f"{quantity.stem}.dat", name.replace("_", " "))
                tables.append(self._table(file) if file else None)
        return tables

    def _weighted(self, fleets: list[Fleet]) -> list[Fleet]:
        for found in filter(None, map(_WEIGHTS.fullmatch, self.names)):
            with collecting(self.faults):
                row, name = int(found[2]) - 1, found[0]
                if not 0 <= row < len(fleets):
                    raise InputError(f"{name}: the fleets are 1, the catch, to {len(fleets)}.")
                if fleets[row].weights is not None:
                    raise InputError(f"{name}: fleet {row + 1} has weights already. Keep one file.")
                table = self._table(self._need(name, "weights"))
                if not fleets[row].has_ages:
                    self.notes.append(f"{name} is not used: as in SAM, weights need ages.")
                    continue
                weights = table if found[1] == "weight" else 1 / (table * table.abs())
                fleets[row] = replace(fleets[row], weights=weights)
        return fleets

    def _covered(self, fleets: list[Fleet], table: pd.DataFrame | None) -> list[Fleet]:
        if table is None:
            return fleets
        with collecting(self.faults):
            if sorted(table.index) != list(range(1, len(fleets) + 1)):
                raise InputError(
                    f"{COVERAGE} has fleets {spell(sorted(table.index)) or 'none'}, but the data "
                    f"have 1-{len(fleets)}: catches, surveys, then shares. Give one row for each."
                )
            rows = self._by_substock(table.sort_index(), COVERAGE).to_numpy()
            for number, (fleet, row) in enumerate(zip(fleets, rows, strict=True), 1):
                least = row.min if fleet.kind == "substock_shares" else row.max
                if not (row.size and (row >= 0).all() and (row <= 1).all() and least() > 0):
                    raise InputError(
                        f"{COVERAGE}, fleet {number}: give fractions from 0 to 1, with more than 0 "
                        "for the substocks that its data describe."
                    )
                fleets[number - 1] = replace(fleet, coverage=tuple(row.tolist()))
        return fleets

    def _note_defaults(
        self, defaults: bool, entries: dict[str, cfg.Words], config: cfg.Config
    ) -> None:
        if defaults:
            self.notes.append(
                f"No {cfg.FILE} sets anything, so the defaults apply. A saved fit has them in "
                f"inputs/{cfg.FILE}; copy that file to the stock's folder to edit them."
            )
        if "fbarRange" not in entries:
            first, last = config["fbarRange"]
            self.notes.append(
                f"Which ages should mean F cover? For now it is over {first}-{last}, the most "
                f"caught. Choose with --mean-f-ages, or with $fbarRange in {cfg.FILE}."
            )

    def _note_uncaught(self, fleets: Sequence[Fleet], config: cfg.Config, *, given: bool) -> None:
        uncaught = cfg.uncaught_ages(fleets)
        states = dict(zip(cfg.model_ages(fleets), config["keyLogFsta"][0].tolist(), strict=True))
        seen = {states[age] for age in map(int, fleets[0].values.columns) if age not in uncaught}
        if uncaught and not given:
            self.notes.append(f"Ages {spell(uncaught)} have no catch in any year. Their F is 0.")
        elif alone := [age for age in uncaught if states[age] not in {cfg.NONE, *seen}]:
            self.notes.append(
                f"{cfg.FILE}: ages {spell(alone)} have no catch in any year, so their own F can "
                "hardly be estimated. In $keyLogFsta, give them -1 or the key of another age."
            )


def _checked_names(names: tuple[str, ...]) -> tuple[str, ...]:
    folded = [fold(name) for name in names]
    for name in names:
        reserved = fold(name) in (TOTAL, "fleet", "name", "year") or folded.count(fold(name)) > 1
        if reserved or not re.fullmatch(r"\w[\w .-]{0,60}", name):
            raise InputError(
                f"{name!r} cannot name a substock (in the settings or {COVERAGE}). Give each its "
                "own name of letters and digits, other than total, fleet, name and year."
            )
    return names


def _by_year(table: pd.DataFrame, file: str) -> pd.DataFrame:
    """With a row for every year from the first to the last."""
    years = table["year"]
    if table.empty or years.duplicated().any() or years.min() < 0 or np.ptp(years) > 1000:
        raise InputError(f"{file}: give one row for each year, and no year twice.")
    return table.set_index("year").reindex(pd.RangeIndex(years.min(), years.max() + 1, name="year"))


def _by_season(table: pd.DataFrame, file: str) -> pd.DataFrame:
    """The columns in the order of the numbers in their headings."""
    found = [re.fullmatch(r"\D*(\d{1,2})", name) for name in table.columns]
    numbers = [int(match[1]) for match in found if match]
    if len(set(numbers)) < len(found):
        raise InputError(
            f"{file} has the columns {', '.join(table.columns)}. Name them q1, q2 and so on."
        )
    return table.iloc[:, np.argsort(numbers)]


def _uniquely_named(fleets: list[Fleet]) -> list[Fleet]:
    counts = Counter(fleet.name for fleet in fleets)
    return [
        replace(fleet, name=f"{fleet.name} ({number})")
        if counts[fleet.name] > 1 and fleet.kind in ("survey", "index")
        else fleet
        for number, fleet in enumerate(fleets, 1)
    ]


def _with_defaults(
    tables: dict[str, list[pd.DataFrame | None]], fleets: Sequence[Fleet]
) -> dict[str, tuple[pd.DataFrame, ...]]:
    years = pd.Index(cfg.model_years(fleets), name="year")
    ages = pd.Index(cfg.model_ages(fleets), name="age")
    full: dict[str, tuple[pd.DataFrame, ...]] = {}
    for name, own in tables.items():
        default = QUANTITIES[name].default
        if isinstance(default, str):
            others = full[default]
        else:
            constant = _AWAITED if default is None else default
            others = (pd.DataFrame(constant, years, ages, dtype=float),) * len(own)
        full[name] = tuple(b if a is None else a for a, b in zip(own, others, strict=True))
    return full
