"""A pandas, Polars or Arrow table as the grid of typed columns that files give too."""

import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ammd_opt.core.errors import InputError
from ammd_opt.formats.molecules.smiles import may_be_smiles
from ammd_opt.formats.objects.kinds import (
    first_filled,
    is_from_rdkit,
    is_instance,
    is_null,
    is_pandas_frame,
    is_shape,
)
from ammd_opt.formats.tables.stored import Geometry, Stored, Typed, primary_geometry
from ammd_opt.formats.typed.parquet import (
    declared_geometries,
    geometry_column,
    index_first,
    with_stored_index,
)
from ammd_opt.formats.wkt import binary_as_text, is_geometry_text


def as_table(given: Any) -> Typed | None:
    """None if it is no table. A lone column of whole points, such as vectors, counts as one."""
    if is_pandas_frame(given):
        return _pandas_table(given)
    if is_instance(given, "pandas", "Series"):
        return (
            _if_whole_points(_pandas_table(given.to_frame())) if given.dtype.kind == "O" else None
        )
    if is_instance(given, "polars", "LazyFrame"):
        raise InputError("a lazy frame has no rows yet. Give frame.collect().")
    if hasattr(given, "__arrow_c_stream__") or hasattr(given, "__arrow_c_array__"):
        return _arrow_table(given)
    is_list = isinstance(given, list | tuple)
    if is_list or (getattr(given, "dtype", None) == np.dtype(object) and given.ndim == 1):
        first = first_filled(given)
        if is_shape(first) or is_from_rdkit(first) or not is_list or type(first) is str:
            column = _column(_objects(given))
            column.kind = "bit vector" if is_from_rdkit(first) else column.kind
            return _if_whole_points(_grid(["points"], [column]))
    return None


def columns_table(given: Any) -> Typed:
    """A table or a mapping of columns. An index of pandas that is no count becomes a column."""
    if isinstance(given, Mapping) and given:
        return _grid(list(map(str, given)), _mapped_columns(given))
    given = given.to_frame() if is_instance(given, "pandas", "Series") else given
    if (table := as_table(given)) is None:
        raise InputError(
            f"this {type(given).__name__} has no named columns. Give a file, a data frame, or a "
            "mapping such as {'score': values}."
        )
    name = given.index.name if is_pandas_frame(given) else None
    if table.labels is None and name is None:
        return table
    index = Stored(table.labels or range(len(given)))
    return _grid([*table.names, "index" if name is None else str(name)], [*table.columns, index])


def _mapped_columns(given: Mapping[Any, Any]) -> list[Stored]:
    columns: list[Stored] = []
    for name, values in given.items():
        if isinstance(values, str | bytes | set | Mapping) or not isinstance(values, Iterable):
            raise InputError(
                f"{name!r} is a {type(values).__name__}. Give each column a list with one value a "
                "row, as in {'label': labels, 'score': values}."
            )
        columns.append(Stored(list(values), text=_text))
        if len(columns[-1]) != len(columns[0]):
            raise InputError(
                f"{name!r} has {len(columns[-1]):,} values, and the first column has "
                f"{len(columns[0]):,}. Give each column one value a row."
            )
    return columns


def _grid(names: Sequence[str], columns: Sequence[Stored], primary: int | None = None) -> Typed:
    grid = Typed(names, columns, primary_geometry(columns, primary))
    grid.lines = range(len(columns[0]))
    return grid


def _if_whole_points(grid: Typed) -> Typed | None:
    column = grid.columns[0]
    first = next(filter(None, column), "") if column.kind == "text" else ""
    by_text = is_geometry_text(first) or may_be_smiles(first)
    return grid if by_text or column.kind in ("geometry", "vector", "bit vector") else None


def _objects(values: Any) -> np.ndarray:
    """One entry for each value. NumPy would unpack those that look like sequences."""
    return np.fromiter(values, object, len(values))


def _text(value: Any) -> str:
    absent = is_null(value) or (isinstance(value, np.floating) and value != value)
    return "" if absent else str(value)


def _column(values: np.ndarray, crs: object = None) -> Stored:
    """`values` are our own copy, with None or NaN in an empty cell."""
    if values.dtype.kind in "biuf":
        return Stored(
            values, numbers=values, text=_text, kind="vector" if values.ndim > 1 else None
        )
    first, column = first_filled(values), Stored(values, text=_text, kind="other")
    if is_shape(first):
        column.kind, column.geometry = "geometry", Geometry(_binaries(values), crs, [])
    elif isinstance(first, bytes) and is_geometry_text(first.hex()):
        return Stored(values, text=binary_as_text, kind="geometry")
    elif is_from_rdkit(first):
        column.kind = "other" if hasattr(first, "GetNumAtoms") else "bit vector"
    elif isinstance(first, list | tuple | np.ndarray):
        numbers = all(isinstance(x, int | float | np.number | np.bool_) for x in first)
        column.kind = "vector" if numbers and len(first) else "other"
    elif values.dtype == object and not isinstance(first, bytes):
        column.kind = "text" if isinstance(first, str) else None
    return column


def _binaries(shapes: np.ndarray) -> Iterator[Any]:
    import shapely

    if all(shape is None or isinstance(shape, shapely.Geometry) for shape in shapes):
        yield from shapely.to_wkb(shapes)
    else:
        yield from (shape.wkb if is_shape(shape) else _text(shape) for shape in shapes)


def _pandas_table(frame: Any) -> Typed:
    active = getattr(frame, "active_geometry_name", None) if hasattr(frame, "set_crs") else None
    columns, primary = [], None
    for at, (name, series) in enumerate(frame.items()):
        if isinstance(series.dtype, np.dtype) and series.dtype.kind != "O":
            values = series.to_numpy(copy=True)
        elif series.dtype.kind == "f":
            values = series.to_numpy(dtype=float, na_value=np.nan, copy=True)
        else:
            values = series.to_numpy(dtype=object).copy()
            values[series.isna().to_numpy()] = None
        columns.append(_column(values, getattr(series.array, "crs", None)))
        if series.dtype.name == "category" or series.dtype.kind in "mM":
            columns[-1].kind = "text" if series.dtype.name == "category" else "other"
        primary = at if name == active and series.dtype.name == "geometry" else primary
    grid = _grid(list(map(str, frame.columns)), columns, primary)
    if frame.index.tolist() != list(range(len(frame))):
        grid.labels = list(map(str, frame.index))
    return grid


def _arrow_table(given: Any) -> Typed | None:
    import narwhals.stable.v2 as nw

    if is_instance(given, "pyarrow", "Array"):
        given = sys.modules["pyarrow"].chunked_array([given])
    try:
        frame = nw.from_native(given, allow_series=True, pass_through=True)
        if not isinstance(frame, nw.DataFrame | nw.Series):
            frame = nw.from_arrow(
                given, backend="pyarrow" if "pyarrow" in sys.modules else "polars"
            )
        native, shapes = frame.to_native(), {}
        if is_instance(native, "pyarrow", "Table"):
            native, shapes = with_stored_index(native), declared_geometries(native.schema)
            frame = nw.from_native(native)
    except (
        nw.exceptions.NarwhalsError,
        ImportError,
        TypeError,
        ValueError,
        KeyError,
        AttributeError,
    ) as error:
        raise InputError(
            f"the table cannot be read ({str(error)[:120]}). Give a pandas, Polars or Arrow table "
            "whose columns have different names."
        ) from error
    if isinstance(frame, nw.Series):
        return _if_whole_points(_grid([frame.name or "points"], [_typed_column(frame, nw)]))
    stored = frame.columns
    order, shown, index = index_first(stored, getattr(native, "schema", None))
    names = [stored[at] for at in order]
    columns = [
        geometry_column(native.column(name), name, shapes[name])
        if name in shapes
        else _typed_column(frame.get_column(name), nw)
        for name in names
    ]
    grid = _grid(shown, columns, next(map(names.index, shapes), None))
    grid.index = index
    return grid


def _typed_column(series: Any, nw: Any) -> Stored:
    kind = series.dtype
    if kind == nw.Decimal:
        return _column(series.cast(nw.Float64).to_numpy())
    # NumPy would turn whole numbers with gaps into floats, and 7 into "7.0".
    if kind.is_float() or ((kind.is_numeric() or kind == nw.Boolean) and not series.null_count()):
        return _column(series.to_numpy().copy())
    if isinstance(kind, nw.List | nw.Array) and (
        kind.inner.is_numeric() or kind.inner == nw.Boolean
    ):
        return _column(series.to_numpy().copy())
    column = _column(_objects(series.to_list()))
    column.kind = "other" if kind.is_temporal() else column.kind
    return column
