"""Parquet and GeoParquet, through pyarrow."""

import json
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from ammd_opt.core.errors import InputError
from ammd_opt.core.limits import check_memory
from ammd_opt.formats.extras import optional_module
from ammd_opt.formats.releases import CURRENT, V0_2, Release
from ammd_opt.formats.source import Source, check_unpacked
from ammd_opt.formats.tables.stored import Geometry, Stored, Typed, primary_geometry, value_text
from ammd_opt.formats.wkt import binary_as_text, is_geometry_text
from ammd_opt.spaces.checks import as_floats
from ammd_opt.spaces.texts import quoted

_DEGREES = "OGC:CRS84"
_UNNAMED = "__index_level_"
Shapes = dict[str, dict[str, Any]]  # GeoParquet's facts about each geometry, the primary first


def load_parquet(source: Source, geoarrow: bool = True, ranges: bool = True) -> tuple[Any, Shapes]:
    """The table, and what the file says of its geometries."""
    parquet = optional_module("pyarrow.parquet", "parquet", "reading Parquet")
    import pyarrow as pa

    try:
        with source.on_disk("") as path, open(path, "rb") as stream:
            file = parquet.ParquetFile(stream, pre_buffer=False)
            groups = map(file.metadata.row_group, range(file.num_row_groups))
            chunks = [group.column(at) for group in groups for at in range(group.num_columns)]
            # A run of equal values is stored in a few bytes, but takes its full room in memory.
            size = sum(max(chunk.total_uncompressed_size, 4 * chunk.num_values) for chunk in chunks)
            check_unpacked(size)
            check_memory(3 * size, "reading this table")
            batches = file.iter_batches(batch_size=4096, use_threads=False)
            table = pa.Table.from_batches(batches, file.schema_arrow)
            table.validate(full=True)
            return with_stored_index(table) if ranges else table, _shapes(file, geoarrow)
    except (InputError, MemoryError):
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"this is not sound Parquet ({str(error)[:120]}). Save the whole of it again."
        ) from error


def declared_geometries(schema: Any) -> Shapes:
    """As GeoParquet notes them on the table, or else GeoArrow on each column."""
    if b"geo" in (schema.metadata or {}):
        geo = json.loads(schema.metadata[b"geo"])
        shapes: Shapes = {geo["primary_column"]: {}} | geo["columns"]
        known = {name: {"crs": _DEGREES} | shapes[name] for name in shapes if name in schema.names}
        if known:
            return known
    shapes = {}
    for field in schema:
        notes = field.metadata or {}
        kind = getattr(
            field.type, "extension_name", notes.get(b"ARROW:extension:name", b"").decode()
        )
        if kind.startswith("geoarrow.") and kind != "geoarrow.box":
            serialized = getattr(field.type, "__arrow_ext_serialize__", None)
            about = serialized() if serialized else notes.get(b"ARROW:extension:metadata")
            crs = json.loads(about or "{}").get("crs")
            shapes[field.name] = {"crs": crs, "encoding": kind.removeprefix("geoarrow.")}
    return shapes


def _shapes(file: Any, geoarrow: bool) -> Shapes:
    metadata = file.metadata.metadata or {}
    declared = declared_geometries(file.schema_arrow) if geoarrow or b"geo" in metadata else {}
    if declared:
        return declared
    # Since its version 2.11, Parquet has types of its own for geometries.
    shapes = {}
    for column in map(file.schema.column, range(len(file.schema))):
        about = json.loads(column.logical_type.to_json())
        if about.get("Type") in ("Geometry", "Geography"):
            crs = about.get("crs") or _DEGREES
            if isinstance(crs, str) and crs.startswith("projjson:"):
                crs = metadata[crs.partition(":")[2].encode()].decode()
            shapes[column.name] = {"crs": crs}
    return shapes


def parquet_grid(table: Any, shapes: Shapes, release: Release = CURRENT) -> Typed:
    order, shown, index = index_first(table.column_names, table.schema)
    names = [table.column_names[at] for at in order]
    columns = [
        geometry_column(table.column(at), name, shapes[name])
        if name in shapes
        else _column(_plain(table.column(at)), name, release)
        for at, name in zip(order, names, strict=True)
    ]
    primary = next(map(names.index, shapes), None)
    return Typed(shown, columns, primary_geometry(columns, primary), index=index)


def geometry_column(array: Any, name: str, about: dict[str, Any]) -> Stored:
    array, encoding = _plain(array), str(about.get("encoding", "WKB")).lower()
    if encoding in ("wkb", "wkt"):
        column = Stored(array, _listed, text=binary_as_text if encoding == "wkb" else value_text)
    else:
        column = Stored(array, lambda part: map(_as_geojson, _listed(part)))
    column.kind = "geometry"
    column.geometry = Geometry(_geometries(array, encoding, name), about["crs"], [])
    return column


def _index_entries(schema: Any) -> list[Any]:
    """What pandas has noted of each level of its index: a column's name, or a range."""
    try:
        return list(schema.pandas_metadata["index_columns"])
    except (TypeError, KeyError, ValueError, AttributeError):
        return []


def index_first(names: list[str], schema: Any) -> tuple[list[int], list[str], range]:
    """The order of the columns, their names in that order, and those that are pandas' index.

    As pandas writes CSV, the index comes first, and has no name unless it was given one.
    """
    levels = _index_entries(schema)
    index = [at for at, name in enumerate(names) if name in levels or name.startswith(_UNNAMED)]
    order = index + [at for at in range(len(names)) if at not in index]
    shown = ["" if names[at].startswith(_UNNAMED) else names[at] for at in order]
    return order, shown, range(len(index))


def with_stored_index(table: Any) -> Any:
    """pandas keeps an evenly spaced index only in the metadata. This makes a column of it."""
    import pyarrow as pa

    match _index_entries(table.schema):
        case [
            {"kind": "range", "start": int(start), "stop": int(stop), "step": int(step)} as level
        ]:
            name = f"{_UNNAMED}0__" if level.get("name") is None else str(level["name"])
        case _:
            return table
    counts_rows = (start, step) == (0, 1) and level.get("name") is None
    # The note outlives a change of the rows, and is then of no use.
    if (
        counts_rows
        or not step
        or name in table.column_names
        or len(range(start, stop, step)) != len(table)
    ):
        return table
    notes = table.schema.pandas_metadata | {"index_columns": [name]}
    about = {"name": level.get("name"), "field_name": name, "metadata": None}
    notes["columns"] = [
        *notes.get("columns", ()),
        about | {"pandas_type": "int64", "numpy_type": "int64"},
    ]
    table = table.append_column(name, pa.array(np.arange(start, stop, step)))
    return table.replace_schema_metadata(table.schema.metadata | {b"pandas": json.dumps(notes)})


def _plain(array: Any) -> Any:
    """Without the wrapping of an extension type or a dictionary."""
    import pyarrow as pa

    if isinstance(array.type, pa.BaseExtensionType) and "uuid" not in array.type.extension_name:
        return pa.chunked_array([chunk.storage for chunk in array.chunks], array.type.storage_type)
    return array.cast(array.type.value_type) if pa.types.is_dictionary(array.type) else array


def _listed(part: Any) -> list[Any]:
    return list(part.to_pylist())


def _as_text(part: Any) -> list[Any]:
    return _listed(part.cast("string"))


def _column(array: Any, name: str, release: Release) -> Stored:
    import pyarrow as pa

    kind = array.type
    if "binary" in str(kind) and not pa.types.is_nested(kind):
        first = next((cell for cell in _cells(array) if cell), b"")
        if is_geometry_text(first.hex()):
            # Before 0.2.0, a point with a height lost its SRID.
            text = partial(binary_as_text, with_system=release >= V0_2 or len(first) == 25)
            return Stored(array, _listed, text=text)
    if "string" in str(kind) and not pa.types.is_nested(kind):
        return Stored(array, _listed, kind="text")
    if pa.types.is_integer(kind):
        return Stored(
            array, lambda part: _listed(part.cast("string").fill_null("")), array.to_numpy(), str
        )
    if pa.types.is_floating(kind):
        # Arrow prints a 32-bit float with the digits that were typed.
        listed = _as_text if pa.types.is_float32(kind) else _listed
        return Stored(array, listed, array.to_numpy())
    if pa.types.is_duration(kind):
        return Stored(array, lambda part: _listed(part.cast(pa.duration("us"), safe=False)))
    if pa.types.is_temporal(kind):
        return Stored(array, _as_text)
    return Stored(array, _listed, _vectors(array, name))


def _cells(array: Any) -> Iterator[Any]:
    return (cell for chunk in array.chunks for cell in chunk.to_pylist())


def _as_geojson(cell: Any) -> dict[str, Any] | None:
    """GeoArrow's point is a record or a list of x and y, and its MultiPoint a list of those."""
    if isinstance(cell, list) and all(isinstance(point, dict | list) for point in cell):
        return {"type": "MultiPoint", "coordinates": list(map(_position, cell))}
    return None if cell is None else {"type": "Point", "coordinates": _position(cell)}


def _position(point: Any) -> Any:
    return [point.get("x"), point.get("y")] if isinstance(point, dict) else point


def _geometries(array: Any, encoding: str, name: str) -> Iterator[Any]:
    if encoding not in ("wkb", "wkt", "point", "multipoint"):
        raise InputError(
            f"column {quoted(name)}: the geometry is a {encoding}, not a point. "
            "Give one point for each place, such as its centroid."
        )
    yield from _cells(array) if encoding[0] == "w" else map(_as_geojson, _cells(array))


def _vectors(array: Any, name: str) -> np.ndarray | None:
    """Lists of numbers, all of one length, with a row of NaN for an absent one."""
    import pyarrow as pa
    import pyarrow.compute as pc

    kind = array.type
    if not (
        pa.types.is_list(kind) or pa.types.is_large_list(kind) or pa.types.is_fixed_size_list(kind)
    ):
        return None
    tests = (pa.types.is_floating, pa.types.is_integer, pa.types.is_boolean)
    if not any(test(kind.value_type) for test in tests):
        return None
    lengths = pc.list_value_length(array).fill_null(0).to_numpy()
    size, given = int(lengths.max(initial=0)), lengths > 0
    if not size or (lengths[given] != size).any():
        return None
    values = pc.list_flatten(array).to_numpy()
    if values.dtype not in (np.float32, np.float64, np.bool_):
        values = as_floats(values, f"column {quoted(name)}")
    if given.all():
        return np.asarray(values.reshape(-1, size))
    vectors = np.full((len(lengths), size), np.nan, np.result_type(values, np.float32))
    vectors[given] = values.reshape(-1, size)
    return vectors
