"""Files whose columns have types: Parquet, GeoPackage and shapefiles. Each needs an extra.

Internal. May import what `formats` may.
"""

import os
from typing import Any

from ammd_opt.formats.options import Options
from ammd_opt.formats.releases import V0_2, V0_3
from ammd_opt.formats.source import Source, named_errors
from ammd_opt.formats.tables.stored import Typed
from ammd_opt.formats.typed.layers import layer_grid, load_layer
from ammd_opt.formats.typed.parquet import load_parquet, parquet_grid
from ammd_opt.spaces.space import Origin

TYPED_FORMATS = ("parquet", "gpkg", "shapefile")


def typed_format(source: Source) -> str | None:
    start = source.start
    # A table of text may start with the same letters, but not with Thrift's first byte after them.
    if start.startswith((b"PAR1\x15", b"PAR1\x19", b"PARE\x1c")):
        return "parquet"
    if start.startswith(b"SQLite format 3\0") and start[68:70] == b"GP":
        return "gpkg"
    return "shapefile" if start.startswith(b"\0\0\x27\x0a") else None


def typed_grid(source: Source, form: str, options: Options) -> Typed:
    if form == "parquet":
        table, shapes = load_parquet(source, options.release >= V0_2, options.release >= V0_3)
        return parquet_grid(table, shapes, options.release)
    if form == "gpkg":
        return layer_grid(load_layer(source, form, options.use("layer")))
    encoding = None if options.release < V0_2 else options.use("encoding")
    return layer_grid(load_layer(source, form, None, encoding))


def original_table(origin: Origin) -> Any:
    """The file of a space, loaded again with all its rows and types, for writing some of them out.

    Parquet gives what `load_parquet` does, and a GeoPackage or a shapefile a `layers.Layer`. Any
    other input, and standard input, gives None. The point at position i is
    row `space.rows[i]`, or row i where `space.rows` is None.
    """
    if origin.format not in TYPED_FORMATS or not os.path.isfile(origin.name) or origin.name == "-":
        return None
    with named_errors(origin.name):
        source = Source(origin.name)
        if origin.format == "parquet":
            return load_parquet(source)
        if origin.format == "gpkg":
            return load_layer(source, "gpkg", origin.options.get("layer"))
        return load_layer(source, "shapefile", None, origin.options.get("encoding"))
