"""Points of a space as records with typed fields and a geometry, for Parquet and GeoPackage."""

import math
import re
import struct
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import filterfalse
from typing import NamedTuple

import numpy as np

from ammd_opt.core.arrays import Flags, Floats, Ints
from ammd_opt.core.errors import InputError
from ammd_opt.formats.names import NO_VALUE
from ammd_opt.formats.wkt import is_geometry_text, point_coordinates
from ammd_opt.spaces.points.distances import PointDistances
from ammd_opt.spaces.points.mixed import MixedDistances
from ammd_opt.spaces.space import Space
from ammd_opt.spaces.texts import Kept

_DEGREES = "EPSG:4326"
# A leading zero, or more digits than the type keeps, makes a code of a number.
_WHOLE = re.compile(r"-?(0|[1-9][0-9]{0,17})")
_REAL = re.compile(
    r"(?!-?[0-9]{16,}$)-?((0|[1-9][0-9]*)(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]{1,2})?"
)
_FEW_POINTS = 64


class Field(NamedTuple):
    values: np.ndarray
    empty: Flags
    # Of local times: each one's minutes east of Greenwich, or NaN where it has no zone.
    zones: Floats | None = None


@dataclass
class Records:
    fields: dict[str, Field]
    geometries: Sequence[bytes | None] | None = None  # WKB
    crs: str | None = None


def cells_at(cells: Sequence[str], points: Sequence[int]) -> list[str]:
    """Packed cells are quicker to walk through once than to look up many times."""
    if len(points) <= _FEW_POINTS:
        return [cells[point] for point in points]
    rising = sorted(set(points))
    found = dict(zip(rising, Kept(cells, np.array(rising)), strict=True))
    return [found[point] for point in points]


def unused_name(name: str, taken: Collection[str]) -> str:
    folded = {other.casefold() for other in taken}
    while name.casefold() in folded:
        name += "_"
    return name


def text_field(texts: Sequence[str | None]) -> Field:
    values = np.fromiter(texts, object, len(texts))
    return Field(values, np.array([text is None for text in texts], np.bool_))


def is_planar(space: Space) -> bool:
    """In other dimensions than two, the positions are only a picture of the coordinates."""
    distances = space.distances
    if isinstance(distances, MixedDistances):
        return False
    flat = not isinstance(distances, PointDistances) or distances.coordinates.shape[1] == 2
    return flat and space.positions is not None


def point_binaries(places: Floats) -> list[bytes | None]:
    """Points in WKB, with None for one that has no place."""
    return [
        struct.pack("<BIdd", 1, 1, x, y) if math.isfinite(x + y) else None
        for x, y in places.tolist()
    ]


def placed(space: Space, points: Ints) -> Records:
    """The points' positions alone."""
    if space.positions is None or not is_planar(space):
        return Records({})
    places, crs = space.positions[points], space.crs
    if space.geographic:
        places, crs = (places, _DEGREES) if crs is None else _from_degrees(places, crs)
    return Records({}, point_binaries(places), crs)


def _from_degrees(degrees: Floats, crs: str) -> tuple[Floats, str]:
    """Back in the input's reference system, whose datum the degrees have."""
    import pyproj

    system = pyproj.CRS.from_user_input(crs)
    globe = system.geodetic_crs
    if globe is None or globe.prime_meridian is None:
        return degrees, _DEGREES
    if globe.axis_info[0].unit_name != "degree" or globe.prime_meridian.longitude:
        return degrees, _DEGREES
    way = pyproj.Transformer.from_crs(globe, system, always_xy=True)
    return np.column_stack(way.transform(*degrees.T.tolist())), crs


def text_records(space: Space, points: Ints) -> Records:
    """For an input without types. A column is numeric if all its cells are plain numbers."""
    records, shaped = placed(space, points), False
    for name, cells in space.columns.items():
        picked = cells_at(cells, points.tolist())
        if not shaped and (places := _own_geometry(space, points, picked)) is not None:
            records.geometries, records.crs = point_binaries(places), space.crs or records.crs
            shaped = True
        else:
            records.fields[name] = _typed(cells, picked)
    return records


def joined_fields(space: Space, points: Ints) -> dict[str, Field]:
    """The columns of `--metadata`, typed as by `text_records`."""
    columns = {name: space.columns[name] for name in space.origin.joined_columns}
    return {name: _typed(one, cells_at(one, points.tolist())) for name, one in columns.items()}


def _own_geometry(space: Space, points: Ints, cells: list[str]) -> Floats | None:
    """The places in this column, if it is the one that they were read from."""
    if (
        space.positions is not None
        and (filled := [*filterfalse(_is_gap, cells)])
        and all(map(is_geometry_text, filled))
    ):
        with suppress(InputError):
            places = point_coordinates([None if _is_gap(cell) else cell for cell in cells])[0]
            if space.crs is not None or np.array_equal(
                places, space.positions[points], equal_nan=True
            ):
                return places
    return None


def _typed(cells: Sequence[str], picked: list[str]) -> Field:
    for pattern, kind in ((_WHOLE, int), (_REAL, float)):
        if all(pattern.fullmatch(cell) or _is_gap(cell) for cell in cells):
            if all(map(_is_gap, cells)):
                break
            numbers = np.array([0 if _is_gap(cell) else kind(cell) for cell in picked], kind)
            return Field(numbers, np.array(list(map(_is_gap, picked)), np.bool_))
    return text_field([cell or None for cell in picked])


def _is_gap(cell: str) -> bool:
    return cell.casefold() in NO_VALUE
