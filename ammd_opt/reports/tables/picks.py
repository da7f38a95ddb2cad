"""The file of `-o`: some points of a space with their columns, or the answer as JSON."""

import os
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

from ammd_opt.core.arrays import Ints
from ammd_opt.core.errors import InputError
from ammd_opt.core.files import PathLike, atomic_write
from ammd_opt.core.result import plain_number
from ammd_opt.formats.geometry import UNDEFINED_SYSTEM
from ammd_opt.formats.typed import TYPED_FORMATS, original_table
from ammd_opt.formats.typed.layers import Layer
from ammd_opt.reports.tables import layers, parquet
from ammd_opt.reports.tables.records import (
    Field,
    Records,
    cells_at,
    is_planar,
    joined_fields,
    placed,
    text_field,
    text_records,
    unused_name,
)
from ammd_opt.reports.tables.samples import sample_list
from ammd_opt.reports.text import delimited_lines, json_text, printable, write_text
from ammd_opt.spaces.fingerprints.distances import FingerprintDistances
from ammd_opt.spaces.parts import Dialect
from ammd_opt.spaces.points.distances import PointDistances
from ammd_opt.spaces.points.mixed import MixedDistances
from ammd_opt.spaces.sites.distances import SiteDistances
from ammd_opt.spaces.skipping import kept_columns
from ammd_opt.spaces.space import Space
from ammd_opt.spaces.texts import column_holding

_BLOCK_ROWS = 2**14


class PicksFile:
    """Making one refuses a format that cannot be written, so make it before the long work.

    `as_typed` keeps a table's header, delimiter and order of columns, and adds no label to it.
    """

    def __init__(self, space: Space, path: PathLike, *, as_typed: bool = False) -> None:
        self._space, self._path, self._suffix = space, path, Path(path).suffix.lower()
        self.is_json = self._suffix == ".json"
        self._dialect = space.dialect if as_typed else None
        self._added: dict[str, Field] = {}  # columns that follow the input's own
        self._version = self._input_version()
        name = space.origin.name
        if self._suffix == ".geojson" and not space.geographic:
            others = ".gpkg, .csv or .json" if is_planar(space) else ".csv or .json"
            raise InputError(
                f"{path}: GeoJSON needs longitudes and latitudes, and {name} is not measured in "
                f"them. Write a {others} file."
            )
        if self._suffix == ".fps" and not isinstance(space.distances, FingerprintDistances):
            raise InputError(
                f"{path}: an FPS file holds fingerprints, and {name} is not measured by them. "
                "Write a .csv or .json file."
            )
        verbatim = space.origin.verbatim
        if self._suffix in (".smi", ".sdf") and self._suffix != (verbatim and verbatim.suffix):
            raise InputError(
                f"{path}: the molecules are written as the input has them, and {name} is no "
                f"{self._suffix} file. Write a {verbatim.suffix if verbatim else '.csv'} file."
            )
        self._samples = sample_list(space) if self._suffix == ".id" else None
        if self._suffix == ".parquet":
            parquet.parquet_module()
        if self._suffix == ".gpkg":
            if not is_planar(space) and self._version is None:
                raise InputError(
                    f"{path}: a GeoPackage needs places on a map, and {name} has none. "
                    "Write a .parquet, .csv or .json file."
                )
            layers.check_geopackage(path)

    def write(self, points: Sequence[int], document: Mapping[str, Any]) -> None:
        """The points at these ascending positions. A .json file gets the document."""
        space, path = self._space, self._path
        if self._suffix in (".parquet", ".gpkg"):
            self._write_typed(np.array(points, np.int64))
        elif self._suffix in (".csv", ".tsv"):
            self._write_delimited(points)
        elif self._suffix == ".fps":
            write_text(_fps_text(space, points), path)
        elif self._suffix in (".smi", ".sdf") and (verbatim := space.origin.verbatim):
            records = cells_at(verbatim.records, self._rows(np.array(points, np.int64)).tolist())
            write_text(verbatim.head + "\n".join(records), path)
        elif self._samples is not None:
            self._write_lines(self._samples.head, cells_at(self._samples.records, points))
        elif self._suffix == ".txt":
            self._write_lines("", map(printable, cells_at(space.labels, points)))
        elif self.is_json:
            write_text(json_text(document), path)
        else:
            write_text(json_text(_features(space, points, self._columns(points))), path)

    def _write_lines(self, head: str, lines: Iterable[str]) -> None:
        with atomic_write(self._path) as file:
            file.write((head + "\n".join([*lines, ""])).encode(errors="backslashreplace"))

    def _columns(self, points: Sequence[int]) -> Mapping[str, Sequence[Any]]:
        if self._dialect is None:
            return text_columns(self._space, points)
        return kept_columns(self._space.columns, np.array(points, np.int64))

    def _layout(self, columns: Mapping[str, object]) -> Dialect:
        return self._dialect or Dialect(list(columns), ",")

    def _write_delimited(self, points: Sequence[int]) -> None:
        columns = self._columns(points)
        header, delimiter = self._layout(columns)
        delimiter = "\t" if self._suffix == ".tsv" else ";" if delimiter == ";" else ","
        streams = [iter(cells) for cells in columns.values()]
        blocks = (
            [list(islice(cells, _BLOCK_ROWS)) for cells in streams]
            for _ in range(0, len(points), _BLOCK_ROWS)
        )
        with atomic_write(self._path) as file:
            for block in chain([[[name] for name in header]] if header else [], blocks):
                file.write(delimited_lines(block, delimiter).encode(errors="backslashreplace"))

    def _input_version(self) -> tuple[int, int] | None:
        """None unless the input is a file with typed columns and a row for each point."""
        origin, distances = self._space.origin, self._space.distances
        by_rows = isinstance(
            distances, PointDistances | MixedDistances | FingerprintDistances | SiteDistances
        )
        by_rows &= not origin.options.get("transpose")
        if not by_rows or origin.format not in TYPED_FORMATS or not os.path.isfile(origin.name):
            return None
        facts = os.stat(origin.name)
        return facts.st_mtime_ns, facts.st_size

    def _original(self) -> Any:
        """The input with its types. Of a file that has changed, only the text read is trusted."""
        unchanged = self._version is not None and self._version == self._input_version()
        return original_table(self._space.origin) if unchanged else None

    def _rows(self, points: Ints) -> Ints:
        return points if self._space.rows is None else self._space.rows[points]

    def _write_typed(self, points: Ints) -> None:
        space, path, rows, source = self._space, self._path, self._rows(points), self._original()
        labels = {} if self._dialect else _label_field(space, points.tolist())
        added = ({} if source is None else joined_fields(space, points)) | self._added
        records: Records
        if source is None:
            records = text_records(space, points)
        elif isinstance(source, Layer):
            has_places = source.geometries is not None or not is_planar(space)
            if (
                (space.origin.format, self._suffix) == ("gpkg", ".gpkg")
                and has_places
                and not added
            ):
                return layers.copy_geopackage(space.origin.name, source, rows, labels, path)
            records = layers.layer_records(source, rows)
        elif self._suffix == ".gpkg":
            records = parquet.table_records(parquet.some_rows(source[0], rows), source[1])
        else:
            table = parquet.with_geometries(parquet.some_rows(source[0], rows), source[1])
            for name, field in labels.items():
                table = parquet.with_field(table, name, field)
            for name, field in added.items():
                table = parquet.with_field(table, name, field, table.num_columns)
            return parquet.write_parquet(table, path)
        if records.crs is None or (UNDEFINED_SYSTEM in records.crs and not space.geographic):
            records.crs = space.crs  # which each geometry may have named for itself
        records.fields = labels | records.fields | added
        if self._suffix == ".parquet":
            return parquet.write_parquet(parquet.arrow_table(records), path)
        if records.geometries is None:
            fields, records = records.fields, placed(space, points)
            records.fields = fields
        layers.write_geopackage(records, path)


def _label_field(space: Space, points: Sequence[int]) -> dict[str, Field]:
    """Nothing where a column holds the labels already."""
    if column_holding(space.labels, space.columns) is not None:
        return {}
    return {unused_name("label", space.columns): text_field(cells_at(space.labels, points))}


def text_columns(space: Space, points: Sequence[int]) -> dict[str, list[Any]]:
    """The labels, then what else the input says about each point."""
    columns: dict[str, list[Any]] = {"label": cells_at(space.labels, points)}
    labelling = column_holding(space.labels, space.columns)
    others = {name: cells for name, cells in space.columns.items() if name != labelling}
    for name, cells in others.items():
        unique = name
        while unique in columns or (unique != name and unique in others):
            unique += "_"
        columns[unique] = cells_at(cells, points)
    bare = others.keys() <= {*space.origin.joined_columns}
    if bare and is_planar(space) and space.positions is not None:
        names = ("longitude", "latitude") if space.geographic else ("x", "y")
        for name, values in zip(names, space.positions[list(points)].T.tolist(), strict=True):
            axis = [plain_number(value) if value == value else "" for value in values]
            columns[unused_name(name, others)] = axis
    return columns


def _fps_text(space: Space, points: Sequence[int]) -> str:
    distances = space.distances
    assert isinstance(distances, FingerprintDistances)
    packed = distances.words[list(points)].view(np.uint8)[:, : -(-distances.bits // 8)]
    own = [one for name, one in space.columns.items() if name not in space.origin.joined_columns]
    fields = own if space.origin.format == "fps" else [space.labels]
    lines = (
        "\t".join([octets.tobytes().hex(), *map(printable, cells)]).rstrip("\t")
        for octets, *cells in zip(packed, *(cells_at(one, points) for one in fields), strict=True)
    )
    return "\n".join(["#FPS1", f"#num_bits={distances.bits}", *lines])


def _features(
    space: Space, points: Sequence[int], columns: Mapping[str, Sequence[Any]]
) -> dict[str, Any]:
    assert space.positions is not None
    key = space.origin.key if space.origin.key != "label" else None
    columns = {name: list(map(int, one) if name == key else one) for name, one in columns.items()}
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": place} if place[0] == place[0] else None,
            "properties": {name: cells[pick] for name, cells in columns.items()},
        }
        for pick, place in enumerate(space.positions[list(points)].tolist())
    ]
    return {"type": "FeatureCollection", "features": features}
