"""A pandas, Polars or Arrow table as named NumPy columns."""

import json
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ammd_opt.core.errors import InputError
from ammd_opt.formats.objects.kinds import (
    first_filled,
    is_from_rdkit,
    is_instance,
    is_null,
    is_pandas_frame,
    is_shape,
)
from ammd_opt.formats.wkt import is_geometry_text
from ammd_opt.spaces.texts import LazyTexts

Kind = Literal["whole", "number", "text", "vector", "geometry", "other"]

_NUMERIC: dict[str, Kind] = {"i": "whole", "u": "whole", "b": "number", "f": "number"}
_GEOMETRY_NAMES = {"geometry", "geom", "wkb", "wkb_geometry", "the_geom"}


@dataclass
class Column:
    name: str
    kind: Kind
    values: np.ndarray  # our own copy, with None or NaN in an empty cell
    crs: object = None


@dataclass
class Table:
    columns: list[Column]
    height: int
    index: Any = None  # pandas' row labels, unless they only count the rows
    active_geometry: int | None = None  # a GeoDataFrame's

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def of_kind(self, *kinds: Kind) -> list[int]:
        return [at for at, column in enumerate(self.columns) if column.kind in kinds]


class Cells(LazyTexts):
    """A column as text, in which an empty cell is empty."""

    def __init__(self, values: np.ndarray) -> None:
        self._values = values

    def __len__(self) -> int:
        return len(self._values)

    def __iter__(self) -> Iterator[str]:
        return map(_text, self._values)

    def _at(self, position: int) -> str:
        return _text(self._values[position])


def _text(value: Any) -> str:
    return (
        "" if is_null(value) or (isinstance(value, np.floating) and value != value) else str(value)
    )


def as_table(given: Any) -> Table | None:
    """None if it is no table. A lone column of geometries, bit vectors or vectors counts as one."""
    if is_pandas_frame(given):
        return _pandas_table(given)
    if is_instance(given, "pandas", "Series"):
        table = _pandas_table(given.to_frame()) if given.dtype.kind == "O" else None
        return table if table and table.of_kind("vector", "geometry") else None
    if is_instance(given, "polars", "LazyFrame"):
        raise InputError("a lazy frame has no rows yet. Give frame.collect().")
    if hasattr(given, "__arrow_c_stream__") or hasattr(given, "__arrow_c_array__"):
        return _arrow_table(given)
    is_list = isinstance(given, list | tuple)
    if is_list or (getattr(given, "dtype", None) == np.dtype(object) and given.ndim == 1):
        first = first_filled(given)
        if is_shape(first) or is_from_rdkit(first) or (not is_list and np.ndim(first) == 1):
            kind: Kind = "geometry" if is_shape(first) else "vector"
            return Table([Column("points", kind, _objects(given))], len(given))
    return None


def _objects(values: Any) -> np.ndarray:
    """One entry for each value. NumPy would unpack those that look like sequences."""
    return np.fromiter(values, object, len(values))


def _column(name: str, values: np.ndarray) -> Column:
    """For a column whose type does not say what it holds."""
    first = first_filled(values)
    kind: Kind = "text"
    if is_shape(first) or (isinstance(first, str) and is_geometry_text(first)):
        kind = "geometry"
    elif isinstance(first, bytes):
        kind = "geometry" if name.casefold() in _GEOMETRY_NAMES else "other"
    elif is_from_rdkit(first):
        kind = "other" if hasattr(first, "GetNumAtoms") else "vector"
    elif isinstance(first, list | tuple | np.ndarray):
        numbers = len(first) > 0 and all(
            isinstance(x, int | float | np.number | np.bool_) for x in first
        )
        kind = "vector" if numbers else "other"
    return Column(name, kind, values)


def _pandas_table(frame: Any) -> Table:
    counting = frame.index.tolist() == list(range(len(frame)))
    table = Table([], len(frame), None if counting else frame.index)
    active = getattr(frame, "active_geometry_name", None) if hasattr(frame, "set_crs") else None
    for at, (name, series) in enumerate(frame.items()):
        letter = series.dtype.kind
        if isinstance(series.dtype, np.dtype) and letter != "O":
            values = series.to_numpy(copy=True)
        else:
            values = series.to_numpy(dtype=object).copy()
            values[series.isna().to_numpy()] = None
        if series.dtype.name == "geometry":
            column = Column(str(name), "geometry", values, series.array.crs)
            table.active_geometry = at if name == active else table.active_geometry
        elif letter in "OU":
            column = _column(str(name), values)
        else:
            column = Column(str(name), _NUMERIC.get(letter, "other"), values)
        table.columns.append(column)
    return table


def _arrow_table(given: Any) -> Table | None:
    import narwhals.stable.v2 as nw

    if is_instance(given, "pyarrow", "Array"):
        given = sys.modules["pyarrow"].chunked_array([given])
    try:
        frame = nw.from_native(given, allow_series=True, pass_through=True)
        if not isinstance(frame, nw.DataFrame | nw.Series):
            frame = nw.from_arrow(
                given, backend="pyarrow" if "pyarrow" in sys.modules else "polars"
            )
    except (nw.exceptions.NarwhalsError, ImportError, TypeError, ValueError) as error:
        raise InputError(
            f"the table cannot be read ({str(error)[:120]}). Give a pandas, Polars or Arrow table "
            "whose columns have different names."
        ) from error
    if isinstance(frame, nw.Series):
        column = _typed_column(frame, nw)
        return Table([column], len(frame)) if column.kind in ("vector", "geometry") else None
    table = Table([_typed_column(frame.get_column(name), nw) for name in frame.columns], len(frame))
    if is_instance(frame.to_native(), "pyarrow", "Table"):
        _mark_geometries(table, frame.to_native().schema)
    return table


def _typed_column(series: Any, nw: Any) -> Column:
    name, kind = series.name or "points", series.dtype
    if kind == nw.Decimal:
        return Column(name, "number", series.cast(nw.Float64).to_numpy())
    if kind.is_numeric() or kind == nw.Boolean:
        # NumPy would turn whole numbers with gaps into floats, and 7 into "7.0".
        gaps = not kind.is_float() and series.null_count()
        values = _objects(series.to_list()) if gaps else series.to_numpy().copy()
        return Column(name, "whole" if kind.is_integer() else "number", values)
    if isinstance(kind, nw.List | nw.Array) and (
        kind.inner.is_numeric() or kind.inner == nw.Boolean
    ):
        return Column(name, "vector", series.to_numpy())
    column = _column(name, _objects(series.to_list()))
    if kind.is_temporal() or kind == nw.Struct:
        column.kind = "other"
    return column


def _mark_geometries(table: Table, schema: Any) -> None:
    """As GeoParquet notes them on the table, or GeoArrow on a column."""
    try:
        geo = json.loads((schema.metadata or {}).get(b"geo", "{}"))
        for at, (column, field) in enumerate(zip(table.columns, schema, strict=True)):
            notes = field.metadata or {}
            if column.name in geo.get("columns", {}):
                crs = geo["columns"][column.name].get("crs", "OGC:CRS84")
            elif notes.get(b"ARROW:extension:name", b"").startswith(b"geoarrow."):
                crs = json.loads(notes.get(b"ARROW:extension:metadata") or "{}").get("crs")
            else:
                continue
            column.kind, column.crs = "geometry", json.dumps(crs) if isinstance(crs, dict) else crs
            if table.active_geometry is None or column.name == geo.get("primary_column"):
                table.active_geometry = at
    except (ValueError, AttributeError, TypeError) as error:
        raise InputError(
            "the table's note on its geometry is not sound. Give a GeoDataFrame, or name the "
            "coordinates with `columns`."
        ) from error
