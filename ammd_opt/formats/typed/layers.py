"""A layer of a GeoPackage, or a shapefile, through pyogrio."""

import codecs
import warnings
from typing import Any, NamedTuple

import numpy as np

from ammd_opt.core.errors import InputError
from ammd_opt.formats.extras import optional_module
from ammd_opt.formats.source import Source
from ammd_opt.formats.tables.stored import Geometry, Stored, Typed
from ammd_opt.formats.tables.workbooks import chosen_part
from ammd_opt.formats.wkt import binary_as_text
from ammd_opt.spaces.texts import listing, quoted


class Layer(NamedTuple):
    """As `pyogrio.raw.read` gives it. Dates and times are text, so that they keep their zones."""

    name: str
    meta: dict[str, Any]  # with crs, fields, dtypes and geometry_type
    geometries: np.ndarray | None  # WKB
    fields: list[np.ndarray]
    keys: np.ndarray  # of the features
    key_column: str  # a GeoPackage's primary key, which is not among the fields


def load_layer(source: Source, form: str, wanted: str | None, encoding: str | None = None) -> Layer:
    what = "a GeoPackage" if form == "gpkg" else "a shapefile"
    pyogrio = optional_module("pyogrio", "geo", f"reading {what}")
    if source.name.lower().endswith(".shx"):
        raise InputError("this is the index of a shapefile. Give the .shp beside it.")
    source.check_room(growth=4)
    with source.on_disk(".gpkg" if form == "gpkg" else ".shp") as path:
        try:
            with warnings.catch_warnings(action="ignore"):
                name = _layer_name(pyogrio.list_layers(path).tolist(), wanted)
                meta, keys, geometries, fields = pyogrio.raw.read(
                    path,
                    layer=name,
                    datetime_as_string=True,
                    return_fids=True,
                    encoding=encoding and _iconv_name(encoding),
                )
                key_column = pyogrio.read_info(path, layer=name)["fid_column"]
        except InputError:
            raise
        except (RuntimeError, ValueError, OSError) as error:
            remedy = "Save it again" if form == "gpkg" else "Keep its .shx, .dbf and .prj beside it"
            cause = str(error).replace(path[:-4], source.name[:-4])[:200]
            raise InputError(f"this cannot be read as {what} ({cause}). {remedy}.") from error
    return Layer(name, meta, geometries, list(fields), keys, key_column)


def _iconv_name(encoding: str) -> str:
    """GDAL does not know all of Python's spellings, such as latin_1."""
    return (
        codecs.lookup(encoding)
        .name.upper()
        .replace("_", "-")
        .removesuffix("-SIG")
        .replace("ISO8859", "ISO-8859")
    )


def _layer_name(layers: list[list[Any]], wanted: str | None) -> str:
    names = [name for name, _ in layers]
    if wanted is not None:
        return chosen_part("layer", wanted, names)
    # QGIS keeps its styles in a table, and a project its outlines beside its points.
    points = [name for name, kind in layers if kind and ("Point" in kind or kind == "Unknown")]
    fit = points or [name for name in names if name != "layer_styles"]
    if not fit:
        raise InputError("there is no layer. Save the points again.")
    if len(fit) > 1:
        raise InputError(
            f"there are several layers: {listing(fit)}. Choose one, as in --layer {quoted(fit[0])}."
        )
    return str(fit[0])


def layer_grid(layer: Layer) -> Typed:
    names, geometry = layer.meta["fields"].tolist(), None
    columns = [_column(*pair) for pair in zip(layer.fields, layer.meta["dtypes"], strict=True)]
    if layer.geometries is not None:
        geometry = Geometry(layer.geometries, layer.meta["crs"], [len(names)])
        names.append("geometry")
        columns.append(Stored(layer.geometries, text=binary_as_text))
    grid = Typed(names, columns, geometry, unit="feature")
    grid.key = (layer.key_column, _column(layer.keys, "int64")) if layer.key_column else None
    return grid


def _column(values: np.ndarray, declared: str) -> Stored:
    if declared == "bool":
        # With an empty cell among them, booleans come as floats.
        return Stored(values, lambda part: [None if v != v else bool(v) for v in part.tolist()])
    if values.dtype == np.float32:
        return Stored(values, lambda part: map(float, map(str, part)), values)
    if declared == "object":
        return Stored(values, np.ndarray.tolist, kind="text")
    return Stored(values, np.ndarray.tolist, values if values.dtype.kind in "iuf" else None)
