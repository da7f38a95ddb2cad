"""Records from an Arrow table, and to Parquet or GeoParquet."""

import json
from typing import Any

import numpy as np

from ammd_opt.core.arrays import Ints
from ammd_opt.core.files import PathLike, atomic_write
from ammd_opt.formats.extras import optional_module
from ammd_opt.formats.geometry import known_system
from ammd_opt.formats.tables.stored import value_text
from ammd_opt.formats.typed.parquet import Shapes, declared_geometries, geometry_column
from ammd_opt.formats.wkt import point_coordinates
from ammd_opt.reports.tables.records import Field, Records, point_binaries, text_field, unused_name


def parquet_module() -> Any:
    return optional_module("pyarrow.parquet", "parquet", "writing Parquet")


def write_parquet(table: Any, path: PathLike) -> None:
    with atomic_write(path) as stream:
        parquet_module().write_table(table, stream)


def some_rows(table: Any, rows: Ints) -> Any:
    """With every type and note of the table, but for the extent of its geometries."""
    import pyarrow as pa

    try:
        part = table.take(rows)
    except pa.ArrowNotImplementedError:
        part = pa.concat_tables(
            [table.slice(0, 0), *(table.slice(row, 1) for row in rows.tolist())]
        )
    notes = dict(part.schema.metadata or {})
    if geo := json.loads(notes.get(b"geo", "{}")):
        for about in geo["columns"].values():
            about.pop("bbox", None)
        notes[b"geo"] = json.dumps(geo)
    return part.replace_schema_metadata(notes)


def with_field(table: Any, name: str, field: Field, at: int = 0) -> Any:
    return table.add_column(at, name, _array(field))


def arrow_table(records: Records) -> Any:
    """As GeoParquet has it, if there are geometries."""
    import pyarrow as pa

    columns = {name: _array(field) for name, field in records.fields.items()}
    if records.geometries is None:
        return pa.table(columns)
    name = unused_name("geometry", columns)
    columns[name] = pa.array(records.geometries, pa.binary())
    return pa.table(columns, metadata=_geo_note({name: records.crs}))


def _geo_note(systems: dict[str, str | None]) -> dict[str, str]:
    """For columns of WKB with these reference systems. The first is the primary one."""
    columns: dict[str, Any] = {
        name: {"encoding": "WKB", "geometry_types": [], "crs": _as_json(crs)}
        for name, crs in systems.items()
    }
    geo = {"version": "1.0.0", "primary_column": next(iter(systems)), "columns": columns}
    return {"geo": json.dumps(geo)}


def _as_json(crs: str | None) -> dict[str, Any] | None:
    import pyproj

    return None if crs is None else pyproj.CRS.from_user_input(crs).to_json_dict()


def _array(field: Field) -> Any:
    import pyarrow as pa

    if field.zones is not None:
        universal = field.values - np.nan_to_num(field.zones).astype("timedelta64[m]")
        return pa.array(universal, mask=field.empty).cast(pa.timestamp("ms", "UTC"))
    nothing_to_tell_by = field.values.dtype == object and field.empty.all()
    return pa.array(field.values, pa.string() if nothing_to_tell_by else None, mask=field.empty)


def with_geometries(table: Any, shapes: Shapes) -> Any:
    """pyarrow forgets Parquet's own type for geometries, so GeoParquet's note takes its place."""
    if not shapes or declared_geometries(table.schema):
        return table
    note = _geo_note({name: known_system(about["crs"]) for name, about in shapes.items()})
    return table.replace_schema_metadata({**(table.schema.metadata or {}), **note})


def table_records(table: Any, shapes: Shapes) -> Records:
    """What a GeoPackage has no type for, such as a list, becomes text."""
    records, primary = Records({}), next(iter(shapes), None)
    for name, column in zip(table.column_names, table.columns, strict=True):
        if name != primary:
            records.fields[unused_name(name, records.fields)] = _field(column)
            continue
        geometry = geometry_column(column, name, shapes[name]).geometry
        assert geometry is not None
        cells: list[Any] = list(geometry.shapes)
        records.crs = known_system(geometry.crs)
        is_binary = all(isinstance(cell, bytes | None) for cell in cells)
        records.geometries = cells if is_binary else point_binaries(point_coordinates(cells)[0])
    return records


def _field(column: Any) -> Field:
    import pyarrow as pa

    kind, types = column.type, pa.types
    if types.is_dictionary(kind):
        return _field(column.cast(kind.value_type))
    empty = np.asarray(column.is_null(), np.bool_)
    if types.is_timestamp(kind):
        zones = None if kind.tz is None else np.zeros(len(column))
        return Field(column.to_numpy().astype("datetime64[ms]"), empty, zones)
    if types.is_date(kind):
        return Field(column.to_numpy().astype("datetime64[D]"), empty)
    if types.is_floating(kind):
        values = column.to_numpy()
        return Field(values.astype(np.result_type(values, np.float32)), empty)
    if types.is_boolean(kind):
        return Field(column.fill_null(False).to_numpy(), empty)
    if types.is_integer(kind) and (whole := column.fill_null(0).to_numpy()).max(initial=0) < 2**63:
        return Field(whole.astype(np.int64) if kind == pa.uint64() else whole, empty)
    cells = column.to_pylist()
    return text_field([c if c is None or isinstance(c, str) else value_text(c) for c in cells])
