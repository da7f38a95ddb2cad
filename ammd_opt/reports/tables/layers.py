"""Records from a layer of a GeoPackage or a shapefile, and to a GeoPackage."""

import os
import shutil
import tempfile
import warnings
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ammd_opt.core.arrays import Ints
from ammd_opt.core.errors import InputError
from ammd_opt.core.files import PathLike, atomic_write
from ammd_opt.formats.typed.extras import optional_module
from ammd_opt.formats.typed.layers import Layer
from ammd_opt.reports.tables.records import Field, Records, text_field, unused_name
from ammd_opt.spaces.checks import EXACT_INTEGERS
from ammd_opt.spaces.texts import listing, quoted

_PLAIN_POINTS = {(b"\1\1\0\0\0", 21): "Point", (b"\1\1\0\0\x80", 29): "Point Z"}


def layer_records(layer: Layer, rows: Ints) -> Records:
    columns = zip(layer.meta["fields"].tolist(), layer.fields, layer.meta["dtypes"], strict=True)
    fields = {name: _field(name, values[rows], str(kind)) for name, values, kind in columns}
    geometries = None if layer.geometries is None else layer.geometries[rows].tolist()
    return Records(fields, geometries, layer.meta["crs"])


def _field(name: str, values: np.ndarray, declared: str) -> Field:
    if declared.startswith("datetime64") and values.dtype == object:
        return _times(values.tolist(), declared)
    if values.dtype == object:
        return text_field(values.tolist())
    # With an empty cell among them, whole numbers and booleans come as floats.
    empty = values != values
    filled = np.where(empty, np.zeros((), values.dtype), values)
    if values.dtype != declared and np.abs(filled).max(initial=0) >= EXACT_INTEGERS:
        raise InputError(
            f"the column {quoted(name)} has empty cells and numbers of over 15 digits, which "
            "cannot be copied exactly. Save it as text, or fill it in."
        )
    return Field(filled.astype(declared), empty)


def _times(texts: list[str | None], declared: str) -> Field:
    try:
        times = [datetime.fromisoformat((text or "1970-01-01").replace("/", "-")) for text in texts]
    except ValueError:
        return text_field(texts)
    offsets = (time.utcoffset() for time in times)
    zones = np.array([np.nan if east is None else east.total_seconds() / 60 for east in offsets])
    local = np.array([time.replace(tzinfo=None) for time in times], declared)
    empty = np.array([not text for text in texts], np.bool_)
    return Field(local, empty, None if np.isnan(zones).all() else zones)


def _pyogrio() -> Any:
    return optional_module("pyogrio", "geo", "writing a GeoPackage")


def _layer_name(path: PathLike) -> str:
    # The format keeps some beginnings of names for its own tables.
    stem = Path(path).stem
    return (
        stem if stem[:1].isalpha() and not stem.lower().startswith(("gpkg", "sqlite")) else "picks"
    )


def check_geopackage(path: PathLike) -> None:
    """The file is replaced whole, which must not cost a project its other layers."""
    pyogrio = _pyogrio()
    try:
        with warnings.catch_warnings(action="ignore"):
            layers = pyogrio.list_layers(os.path.abspath(path)) if os.path.isfile(path) else []
    except RuntimeError:
        return
    if others := [name for name, _ in layers if name != _layer_name(path)]:
        raise InputError(
            f"{path}: this GeoPackage holds {listing(others)}, which would be lost. "
            "Write to a new file."
        )


def write_geopackage(records: Records, path: PathLike) -> None:
    # SQLite tells no upper from lower case in a name.
    fields: dict[str, Field] = {}
    for name, field in records.fields.items():
        fields[unused_name(name or "column", fields)] = field
    shapes = records.geometries
    with tempfile.TemporaryDirectory() as folder, atomic_write(path) as stream:
        draft = os.path.join(folder, "draft.gpkg")
        try:
            with warnings.catch_warnings(action="ignore"):
                _pyogrio().raw.write(
                    draft,
                    None if shapes is None else np.fromiter(shapes, object, len(shapes)),
                    list(map(_storable, fields.values())),
                    list(fields),
                    field_mask=[field.empty for field in fields.values()],
                    layer=_layer_name(path),
                    driver="GPKG",
                    geometry_type=None if shapes is None else _geometry_type(records),
                    crs=records.crs,
                    layer_options={
                        "FID": unused_name("fid", fields),
                        "GEOMETRY_NAME": unused_name("geom", fields),
                    },
                    gdal_tz_offsets={
                        # GDAL counts quarters of an hour from 100, and has 0 for no zone.
                        name: np.nan_to_num(100 + field.zones // 15).astype(np.int64)
                        for name, field in fields.items()
                        if field.zones is not None
                    },
                )
        except (RuntimeError, ValueError) as error:
            raise InputError(
                f"{path}: cannot be written ({str(error)[:200]}). Write a .parquet or .csv file."
            ) from error
        with open(draft, "rb") as written:
            shutil.copyfileobj(written, stream)


def _storable(field: Field) -> np.ndarray:
    """pyogrio would write bytes as Python prints them."""
    if field.values.dtype != object:
        return field.values
    cells = (cell.hex() if isinstance(cell, bytes) else cell for cell in field.values)
    return np.fromiter(cells, object, len(field.values))


def _geometry_type(records: Records) -> str:
    shapes = filter(None, records.geometries or ())
    kinds = {_PLAIN_POINTS.get((shape[:5], len(shape)), "Unknown") for shape in shapes} or {"Point"}
    return kinds.pop() if len(kinds) == 1 else "Unknown"
