"""Tables whose columns have types, and are in memory already: Parquet, GIS layers, data frames."""

import json
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ammd_opt.core.arrays import Floats
from ammd_opt.core.errors import InputError
from ammd_opt.formats.tables.cells import Grid, Row, cell_text
from ammd_opt.formats.wkt import Shape
from ammd_opt.spaces.texts import LazyTexts

_BLOCK_CELLS = 2**16


def value_text(value: object) -> str:
    if type(value) is str:
        return cell_text(value)
    if isinstance(value, dict | list):
        return cell_text(json.dumps(value, ensure_ascii=False, default=value_text))
    if isinstance(value, bytes):
        return value.hex()
    return "" if isinstance(value, float) and value != value else cell_text(value)


class Stored(LazyTexts):
    """A column as text. `values` can be sliced, and `listed` turns a slice into Python's values.

    `numbers` holds a numeric column as an array, or a column of vectors with one row a cell.
    `kind` is what the type tells besides: "text", "geometry", "vector", "bit vector" or "other".
    """

    block = 256  # cells that are made text at once
    geometry: "Geometry | None" = None

    def __init__(
        self,
        values: Any,
        listed: Callable[[Any], Iterable[Any]] = list,
        numbers: np.ndarray | None = None,
        text: Callable[[Any], str] = value_text,
        kind: str | None = None,
    ) -> None:
        self.values, self._listed, self._text, self.numbers = values, listed, text, numbers
        self.kind = kind

    def __len__(self) -> int:
        return len(self.values)

    def __iter__(self) -> Iterator[str]:
        for block in self.blocks():
            yield from block

    def blocks(self) -> Iterator[list[str]]:
        return (self._texts(top, top + self.block) for top in range(0, len(self), self.block))

    def _at(self, position: int) -> str:
        return self._texts(position, position + 1)[0]

    def _texts(self, top: int, end: int) -> list[str]:
        return list(map(self._text, self._listed(self.values[top:end])))


class Geometry(NamedTuple):
    shapes: Floats | Iterable[Shape]
    crs: object
    columns: list[int]  # those that show it as text


def primary_geometry(columns: Sequence[Stored], at: int | None) -> Geometry | None:
    geometry = None if at is None else columns[at].geometry
    return None if geometry is None or at is None else geometry._replace(columns=[at])


class Typed(Grid):
    """Rows count from 1, and none is taken for a title or a footer."""

    has_header = True
    decimal: str | None = "."
    key: tuple[str, Stored] | None = None  # a GeoPackage's primary key, with its name

    def __init__(
        self,
        names: Sequence[str],
        columns: Sequence[Stored],
        geometry: Geometry | None = None,
        *,
        unit: str = "row",
        index: Collection[int] = (),
        only_points: bool = False,
    ) -> None:
        """`index` holds the columns that name the rows, as pandas marks them."""
        super().__init__()
        if not columns or not len(columns[0]):
            raise InputError("there are no rows of data. Give a table with some.")
        self.names = [cell_text(name) for name in names]
        self.names[-1] = self.names[-1] or f"column {len(names)}"
        self.columns, self.geometry, self.index = columns, geometry, index
        self.unit, self.only_points, self.height = unit, only_points, len(columns[0])
        self.lines: Sequence[int] = range(1, self.height + 1)  # what messages call the rows
        for column in columns:
            column.block = min(max(_BLOCK_CELLS // len(columns), 16), Stored.block)

    def rows(self, lead: int | None = None) -> Iterator[Row]:
        yield 0, list(self.names)
        for number, cells in enumerate(zip(*self.columns, strict=True), 1):
            if any(cells):
                yield number, list(cells)
