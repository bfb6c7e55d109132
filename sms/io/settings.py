"""Settings as frozen dataclasses: checked against their types, read from and written to TOML."""

import json
import math
import numbers
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, Union, cast, get_args, get_origin, get_type_hints

import numpy as np

from sms.errors import InputError
from sms.io.tables import fold, suggest
from sms.io.text import read_text
from sms.io.tokens import quote
from sms.io.toml_keys import line_of, parse_toml

T = TypeVar("T")
_PLAIN = {bool: "true or false", int: "a whole number", float: "a number", str: "text in quotes"}
_LARGEST_INTEGER = 2**63 - 1
_BARE_KEY = re.compile(r"[\w-]+", re.ASCII)
_Entry = tuple[object, object]  # a key and its value


def read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The contents of a TOML file, in any encoding that `read_text` knows."""
    text = read_text(path).replace("\N{NO-BREAK SPACE}", " ")  # pasted from a document
    try:
        return parse_toml(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{Path(path).name}: {error}. Write each setting once, as name = value, with text in "
            "straight quotes, decimal points, and true and false in lower case."
        ) from None


def read_settings(path: str | os.PathLike[str], kind: type[T]) -> T:
    """A TOML file as an instance of the dataclass `kind`."""
    return conform(read_toml(path), kind, Path(path).name)


def conform(value: object, kind: type[T], source: str) -> T:
    """A mapping, or an instance, as a `kind` in which every field has its declared type.

    Fields may be bool, int, float, str, literals, dataclasses, tuples, mappings with text keys,
    and unions of these. All faults are raised together, each beginning with `source`
    and, for a setting from `read_toml`, its line.
    """
    converter = _Converter()
    result = converter.convert(value, kind, "")
    if converter.faults:
        places = ((line_of(*entry), text) for entry, text in converter.faults)
        raise InputError(*(f"{source}{f', line {n}' if n else ''}: {text}" for n, text in places))
    return cast(T, result)


@cache
def _declared(kind: type) -> dict[str, tuple[Any, bool]]:
    """Each field's type, and whether it must be given."""
    hints = get_type_hints(kind)
    return {
        field.name: (hints[field.name], field.default is field.default_factory is MISSING)
        for field in fields(kind)
        if field.init
    }


def _plain(value: object, kind: type) -> object:
    """The value as that type, or None if it is not one."""
    if type(value) is float and kind is float:  # the usual case, and quick
        return None if math.isnan(value) else value
    if isinstance(value, bool | np.bool_):
        return bool(value) if kind is bool else None
    if kind is str:
        return str(value) if isinstance(value, str) else None
    if kind is bool or not isinstance(value, numbers.Real):
        return None
    if isinstance(value, numbers.Integral):
        return kind(value) if abs(int(value)) <= _LARGEST_INTEGER else None
    number = float(value)
    if kind is int:
        return int(number) if number.is_integer() and abs(number) < 2**53 else None
    return None if math.isnan(number) else number


def _describe(kind: Any) -> str:
    origin, parts = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        return " or ".join(dict.fromkeys(_describe(p) for p in parts if p is not NoneType))
    if origin is Literal:
        return "one of " + ", ".join(map(_toml_value, parts))
    if origin in (tuple, list):
        size = "" if origin is list or ... in parts else f" of {len(parts)} values"
        return f"a list{size} in square brackets"
    return _PLAIN.get(kind, "a table of settings")


class _Converter:
    """Converts values and collects their faults."""

    def __init__(self, entry: _Entry = (None, None)) -> None:
        self.entry = entry  # the innermost one that is being converted
        self.tables = 0  # how many it has entered
        self.faults: list[tuple[_Entry, str]] = []

    def convert(self, value: Any, kind: Any, path: str) -> Any:
        result = None
        if kind in _PLAIN:
            result = _plain(value, kind)
        elif kind is Any or kind is object:
            return value
        elif (origin := get_origin(kind)) in (Union, UnionType):
            return self._union(value, kind, path)
        elif origin is Literal:
            result = self._literal(value, get_args(kind))
        elif origin in (tuple, list):
            result = self._sequence(value, kind, path)
        elif isinstance(kind, type) and is_dataclass(kind):
            if isinstance(value, Mapping | kind):
                return self._dataclass(value, kind, path)
        elif isinstance(value, Mapping):
            item = get_args(kind)[1]
            self.tables += 1
            result = {str(k): self._entry(k, v, item, path) for k, v in value.items()}
        if result is None:
            self._wrong(value, kind, path)
        return result

    def _entry(self, key: object, value: object, kind: Any, path: str) -> Any:
        outer, self.entry = self.entry, (key, value)
        result = self.convert(value, kind, _join(path, key))
        self.entry = outer
        return result

    def _wrong(self, value: object, kind: Any, path: str) -> None:
        found = quote(value) if isinstance(value, str) else f"{value!s:.60}"
        self.faults.append((self.entry, f"{path or 'it'} is {found}. Give {_describe(kind)}."))

    def _union(self, value: object, kind: Any, path: str) -> Any:
        if value is None and NoneType in get_args(kind):
            return None
        choices = [part for part in get_args(kind) if part is not NoneType]
        if len(choices) == 1:
            return self.convert(value, choices[0], path)
        trials = []
        for choice in choices:
            trials.append(trial := _Converter(self.entry))
            result = trial.convert(value, choice, path)
            if not trial.faults:
                return result
        # A table was most likely meant as the choice that makes sense of most of its inner tables.
        nearest = max(trials, key=lambda trial: (trial.tables, -len(trial.faults)))
        if isinstance(value, Mapping) and nearest.tables:
            self.faults += nearest.faults
        else:
            self._wrong(value, kind, path)
        return None

    @staticmethod
    def _literal(value: object, choices: tuple[object, ...]) -> object:
        if isinstance(value, str):
            word = fold(value.replace("-", " "))
            same = (c for c in choices if isinstance(c, str) and fold(c.replace("-", " ")) == word)
            return choices[choices.index(value)] if value in choices else next(same, None)
        return next((c for c in choices if _plain(value, type(c)) == c), None)

    def _sequence(self, value: object, kind: Any, path: str) -> object:
        if not isinstance(value, list | tuple | range | np.ndarray):
            return None
        origin, parts = get_origin(kind), get_args(kind)
        if origin is list or ... in parts:
            parts = parts[:1] * len(value)
        if len(parts) != len(value):
            return None
        return origin(
            self.convert(item, part, f"{path}[{_label(item, number)}]")
            for number, (item, part) in enumerate(zip(value, parts, strict=True), start=1)
        )

    def _dataclass(self, value: Any, kind: type, path: str) -> object:
        declared, before = _declared(kind), len(self.faults)
        self.tables += 1
        given = value if isinstance(value, Mapping) else {n: getattr(value, n) for n in declared}
        converted = {}
        for name, item in given.items():
            if name in declared:
                converted[str(name)] = self._entry(name, item, declared[name][0], path)
            else:
                text = f"{_join(path, name)} is not a setting. {suggest(str(name), declared)}"
                self.faults.append(((name, item), text))
        first = next(iter(given.items()), self.entry) if path else self.entry
        self.faults += [
            (first, f"{_join(path, name)} is missing. Give {_describe(hint)}.")
            for name, (hint, required) in declared.items()
            if required and name not in given
        ]
        return kind(**converted) if len(self.faults) == before else None


def _join(path: str, name: object) -> str:
    return f"{path}.{name}" if path else str(name)


def _label(item: object, number: int) -> str:
    """An entry of a list, by its name if it has one."""
    name = item.get("name") if isinstance(item, Mapping) else getattr(item, "name", None)
    return name if isinstance(name, str) else str(number)


def to_toml(settings: object, comments: Mapping[type, Mapping[str, str]] | None = None) -> str:
    """A dataclass as TOML that `read_settings` reads back. A field that is None is left unset.

    `comments` has, for each dataclass, a remark to put beside each field.
    """
    return "\n".join(_toml_lines(settings, "", comments or {})).lstrip("\n") + "\n"


def _toml_lines(
    settings: Any, path: str, comments: Mapping[type, Mapping[str, str]]
) -> Iterator[str]:
    is_mapping = isinstance(settings, Mapping)
    entries = (
        settings if is_mapping else {f.name: getattr(settings, f.name) for f in fields(settings)}
    )
    kind: type = type(settings)
    remarks = comments.get(kind, {})
    sections = []
    for name, value in entries.items():
        key = name if _BARE_KEY.fullmatch(name) else _toml_value(name)
        remark = f"  # {remarks[name]}" if name in remarks else ""
        inner = _join(path, key)
        if is_dataclass(value) or isinstance(value, Mapping):
            sections.append((f"[{inner}]{remark}", inner, value))
        elif isinstance(value, tuple | list) and value and is_dataclass(value[0]):
            sections += [(f"[[{inner}]]{remark}", inner, item) for item in value]
        elif value is not None:
            yield f"{key} = {_toml_value(value)}{remark}"
        elif remark and not any(map(is_dataclass, get_args(_declared(kind)[name][0]))):
            yield f"# {key} = ...{remark}"
    for heading, inner, value in sections:
        yield from ("", heading, *_toml_lines(value, inner, comments))


def _toml_value(value: object) -> str:
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(_toml_value, value))}]"
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    return str(value)
