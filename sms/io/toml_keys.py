"""TOML whose keys can say on which line they stand, however the tables are merged later."""

import tomllib
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from typing import Any

_Route = tuple[str | int, ...]  # the keys and list positions that lead to a value


class _Key(str):
    """A key, with its document, its place in that, and the value that the document gave it."""

    document: str
    route: _Route
    value: object


def parse_toml(text: str) -> dict[str, Any]:
    """As `tomllib.loads`, with keys that `line_of` knows."""
    parsed: dict[str, Any] = _marked(tomllib.loads(text), text, ())
    return parsed


def line_of(key: object, value: object) -> int | None:
    """The line that gives `key` this very value; None if either came from somewhere else."""
    if isinstance(key, _Key) and key.value is value:
        return _lines(key.document).get(key.route)
    return None


def _marked(value: Any, document: str, route: _Route) -> Any:
    if isinstance(value, list):
        return [_marked(item, document, (*route, i)) for i, item in enumerate(value)]
    if not isinstance(value, dict):
        return value
    table = {}
    for name, item in value.items():
        key = _Key(name)
        key.document, key.route = document, (*route, name)
        table[key] = key.value = _marked(item, document, key.route)
    return table


@lru_cache(maxsize=1)
def _lines(document: str) -> dict[_Route, int]:
    """The first line of everything. `tomllib` keeps none, so it is given a statement at a time."""
    lines: dict[_Route, int] = {}
    entries = Counter[_Route]()  # so far, of each [[list]]
    table: _Route = ()
    statement, start = "", 0
    for number, line in enumerate(document.split("\n"), start=1):
        start = start if statement else number
        statement += line + "\n"
        whole = _parsed(statement)
        if whole and statement.lstrip().startswith("["):
            table = _heading(whole, entries)
            for length in range(len(table)):
                lines.setdefault(table[: length + 1], number)
        else:  # a list of several lines is closed early, to see which entries it has by now
            for route in _routes(whole or _parsed(statement + "]"), table):
                lines.setdefault(route, number if len(route) > len(table) + 1 else start)
        if whole is not None:
            statement = ""
    return lines


def _parsed(text: str) -> dict[str, Any] | None:
    with suppress(tomllib.TOMLDecodeError):
        return tomllib.loads(text)
    return None


def _heading(parsed: Any, entries: Counter[_Route]) -> _Route:
    """The route of the table that a line such as ``[a.b]`` or ``[[a.b]]`` opens."""
    route: _Route = ()
    while isinstance(parsed, dict) and parsed:
        [(name, parsed)] = parsed.items()
        route += (name,)
        entries[route] += isinstance(parsed, list)
        if entries[route]:
            route += (entries[route] - 1,)
    return route


def _routes(value: object, route: _Route) -> Iterator[_Route]:
    if isinstance(value, dict | list):
        for step, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield (*route, step)
            yield from _routes(item, (*route, step))
