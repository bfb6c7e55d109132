"""How a run holds its tables: as arrays, which are quick to check and to index."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Integers = NDArray[np.int64]


class Columns(NamedTuple):
    """One table. A text key holds positions in its list of `names`."""

    keys: dict[str, Integers]
    values: dict[str, NDArray[np.float64]]
    names: dict[str, list[str]]

    @property
    def rows(self) -> int:
        """The number of rows."""
        return len(next(iter(self.keys.values())))

    def frame(self) -> pd.DataFrame:
        """The table as a new DataFrame."""
        keys = {
            key: pd.Index(self.names[key], dtype="str").take(values)
            if key in self.names
            else values
            for key, values in self.keys.items()
        }
        return pd.DataFrame(keys | self.values)

    def take(self, rows: NDArray[np.intp]) -> "Columns":
        """Some rows of the table."""
        keys = {key: values[rows] for key, values in self.keys.items()}
        return Columns(keys, {name: v[rows] for name, v in self.values.items()}, self.names)

    def positions(self, key: str, labels: Sequence[str] | range) -> NDArray[np.intp]:
        """The position of each row's key among some labels, or -1."""
        values = self.keys[key]
        if isinstance(labels, range):
            inside = (values >= labels.start) & (values < labels.stop)
            return np.where(inside, values - labels.start, -1)
        places = {label: place for place, label in enumerate(labels)}
        return np.array([places.get(name, -1) for name in self.names[key]], np.intp)[values]

    def dense(self, column: str, axes: Sequence[Sequence[str] | range]) -> NDArray[np.float64]:
        """A column as an array with the labels `axes`, and NaN where no row is."""
        where = np.array([self.positions(*pair) for pair in zip(self.keys, axes, strict=True)])
        inside = (where >= 0).all(axis=0)
        dense = np.full([len(labels) for labels in axes], np.nan)
        dense[tuple(where[:, inside])] = self.values[column][inside]
        return dense


class Tables(Mapping[str, pd.DataFrame]):
    """Tables by name. Each look-up makes a new DataFrame, so editing one changes no run."""

    def __init__(self, held: Mapping[str, Columns | pd.DataFrame]) -> None:
        self.held = held

    def __getitem__(self, name: str) -> pd.DataFrame:
        table = self.held[name]
        return table.frame() if isinstance(table, Columns) else table

    def __iter__(self) -> Iterator[str]:
        return iter(self.held)

    def __len__(self) -> int:
        return len(self.held)

    def __repr__(self) -> str:
        return f"<tables {', '.join(self)}>"


def held(tables: Mapping[str, pd.DataFrame]) -> Mapping[str, Columns]:
    """The arrays behind the tables of a run."""
    return cast(Mapping[str, Columns], cast(Tables, tables).held)
