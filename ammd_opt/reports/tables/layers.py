"""Records from a layer of a GeoPackage or a shapefile, and to a GeoPackage."""

import os
import shutil
import sqlite3
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ammd_opt.core.arrays import Ints
from ammd_opt.core.errors import InputError
from ammd_opt.core.files import PathLike, atomic_write
from ammd_opt.formats.extras import optional_module
from ammd_opt.formats.source import Source
from ammd_opt.formats.typed.layers import Layer
from ammd_opt.reports.tables.geopackage import check_replaceable, copy_features
from ammd_opt.reports.tables.records import Field, Records, text_field, unused_name
from ammd_opt.spaces.checks import EXACT_INTEGERS
from ammd_opt.spaces.texts import quoted

_PLAIN_POINTS = {(b"\1\1\0\0\0", 21): "Point", (b"\1\1\0\0\x80", 29): "Point Z"}


def named_key(layer: Layer, rows: Ints) -> dict[str, np.ndarray]:
    """The primary key as a column, if it has a name of its own. GDAL calls its counter `fid`."""
    if layer.key_column in ("", "fid"):
        return {}
    return {unused_name(layer.key_column, ["label"]): layer.keys[rows]}


def layer_records(layer: Layer, rows: Ints) -> Records:
    columns = zip(layer.meta["fields"].tolist(), layer.fields, layer.meta["dtypes"], strict=True)
    fields = {name: _field(name, values[rows], str(kind)) for name, values, kind in columns}
    filled = np.zeros(len(rows), np.bool_)
    keys = {name: Field(values, filled) for name, values in named_key(layer, rows).items()}
    geometries = None if layer.geometries is None else layer.geometries[rows].tolist()
    return Records(keys | fields, geometries, layer.meta["crs"])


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
    """The file is replaced whole, which must not cost a project anything else that it holds."""
    _pyogrio()
    check_replaceable(path, _layer_name(path))


@contextmanager
def _drafting(path: PathLike) -> Iterator[str]:
    """A place for a library to write the GeoPackage, which then takes the place of `path`."""
    with tempfile.TemporaryDirectory() as folder:
        draft = os.path.join(folder, "draft.gpkg")
        try:
            yield draft
        except InputError:
            raise
        except (RuntimeError, ValueError) as error:
            raise InputError(
                f"{path}: cannot be written ({str(error)[:200]}). Write a .parquet or .csv file."
            ) from error
        # The file may have gained a layer during the run.
        check_geopackage(path)
        with atomic_write(path) as stream, open(draft, "rb") as written:
            shutil.copyfileobj(written, stream)


def copy_geopackage(
    source: str, layer: Layer, rows: Ints, added: Mapping[str, Field], path: PathLike
) -> None:
    """Some rows of a GeoPackage's table, with the `added` columns of text before its own."""
    texts = {name: field.values.tolist() for name, field in added.items()}
    with _drafting(path) as draft, Source(source).on_disk(".gpkg") as unpacked:
        keys = layer.keys[rows].tolist()
        try:
            copy_features(unpacked, layer.name, keys, draft, _layer_name(path), texts)
        except (sqlite3.Error, KeyError):
            # A view, or a table that only GDAL can fill, is copied by its values.
            Path(draft).unlink(missing_ok=True)
            records = layer_records(layer, rows)
            records.fields = dict(added) | records.fields
            _write_records(records, draft, _layer_name(path))


def write_geopackage(records: Records, path: PathLike) -> None:
    with _drafting(path) as draft:
        _write_records(records, draft, _layer_name(path))


def _write_records(records: Records, path: str, layer: str) -> None:
    # SQLite tells no upper from lower case in a name.
    fields: dict[str, Field] = {}
    for name, field in records.fields.items():
        fields[unused_name(name or "column", fields)] = field
    shapes = records.geometries
    with warnings.catch_warnings(action="ignore"):
        _pyogrio().raw.write(
            path,
            None if shapes is None else np.fromiter(shapes, object, len(shapes)),
            list(map(_storable, fields.values())),
            list(fields),
            field_mask=[field.empty for field in fields.values()],
            layer=layer,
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
