"""Points in well-known text (WKT) and binary (WKB), with PostGIS's extensions, and in GeoJSON."""

import json
import math
import re
import struct
from collections.abc import Callable, Iterable
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ammd_opt.core.arrays import Floats
from ammd_opt.core.errors import InputError
from ammd_opt.formats.names import NO_VALUE
from ammd_opt.spaces.texts import quoted

_KINDS = {
    2: "LineString",
    3: "Polygon",
    5: "MultiLineString",
    6: "MultiPolygon",
    7: "GeometryCollection",
}
_POINT, _MULTIPOINT, _COLLECTION = 1, 4, 7
_HAS_Z, _HAS_M, _HAS_SRID = 0x80000000, 0x40000000, 0x20000000
_NOWHERE = (math.nan, math.nan)
_TEXT = re.compile(
    r"(?:SRID=(-?\d{1,9});)?\s*((?:MULTI)?(?:POINT|LINESTRING|POLYGON|CURVE|SURFACE)"
    r"|GEOMETRYCOLLECTION|CIRCULARSTRING|COMPOUNDCURVE|CURVEPOLYGON)"
    r"\s*(?:ZM|Z|M)?\s*(EMPTY$|\((?=[\s(]*(?:[-+.\d]|nan|[a-z ]+\(|EMPTY)).*)",
    re.IGNORECASE | re.DOTALL,
)
_PLAIN_POINT = re.compile(r"POINT ?\(([-\d.]+) ([-\d.]+)\)")
R_POINT = re.compile(
    r"\bc\((-?[\d.]+(?:e[-+]\d+)?), (-?[\d.]+(?:e[-+]\d+)?)\)"
)  # as R prints one of sf
_GEOJSON_TYPE = re.compile(r"""type["']: ?["']((?:Multi)?(?:Point|LineString|Polygon))["']""")
_HEX = re.compile(r"(?:\\x|0x)?(0[01](?:[0-9A-Fa-f]{2}){20,})")


Shape = str | bytes | dict[str, Any] | None


class _Header(NamedTuple):
    order: str
    kind: int
    has_z: bool
    srid: int
    size: int


class _NoPoint(Exception):
    """Its text says what the geometry is instead."""


def is_geometry_text(cell: str) -> bool:
    """Whether the cell is WKT, GeoJSON's geometry, or WKB in hexadecimal as PostGIS prints it."""
    if (
        _TEXT.match(cell)
        or R_POINT.fullmatch(cell)
        or (cell[:1] == "{" and _GEOJSON_TYPE.search(cell))
    ):
        return True
    # A string of bits may start in the same way.
    if not (binary := _HEX.fullmatch(cell)) or not cell.strip("01"):
        return False
    return _header(bytes.fromhex(binary[1][:18])).kind in range(_POINT, _COLLECTION + 1)


def _header(content: bytes) -> _Header:
    """ISO adds thousands to the type for heights and measures, and PostGIS sets its high bits."""
    order = "><"[content[0]]
    (code,) = struct.unpack_from(f"{order}I", content, 1)
    extras, kind = divmod(code & ~(_HAS_Z | _HAS_M | _HAS_SRID), 1000)
    srid = struct.unpack_from(f"{order}i", content, 5)[0] if code & _HAS_SRID else 0
    has_z = extras in (1, 3) or bool(code & _HAS_Z)
    return _Header(order, kind if extras < 4 else 0, has_z, srid, 9 if code & _HAS_SRID else 5)


def _not_a_point(place: str, kind: str) -> InputError:
    return InputError(
        f"{place}: the geometry is {kind}, not a point. Give one point for each place, such as "
        "its centroid (GeoPandas: .centroid or .explode(); QGIS: Centroids)."
    )


def point_coordinates(
    geometries: Iterable[Shape],
    place: Callable[[int], str] = lambda row: f"row {row}",
) -> tuple[Floats, str | None]:
    """x and y of each geometry, with NaN for an absent or empty one, and the system they name.

    A MultiPoint of one point is a point. Heights and measures are not used.
    """
    systems: set[int] = set()

    def point(row: int, geometry: Shape) -> tuple[float, float]:
        try:
            if geometry is None:
                return _NOWHERE
            if isinstance(geometry, str):
                return _from_text(geometry, systems)
            if isinstance(geometry, dict):
                return _from_geojson(geometry)
            return _from_binary(geometry, systems)
        except _NoPoint as kind:
            raise _not_a_point(place(row), str(kind)) from None
        except (ValueError, TypeError, IndexError, OverflowError, RecursionError, struct.error):
            shown = geometry if isinstance(geometry, str) else repr(geometry)
            raise InputError(
                f"{place(row)}: {quoted(shown)} is not a sound geometry. Give a point's x and y."
            ) from None

    pairs = (point(row, geometry) for row, geometry in enumerate(geometries))
    places = np.fromiter(chain.from_iterable(pairs), np.float64).reshape(-1, 2)
    systems -= {0, -1}  # which both mean unknown
    if len(systems) > 1:
        raise InputError(
            f"the geometries have different reference systems: SRID {min(systems)} and "
            f"{max(systems)}. Transform them all to one."
        )
    return places, f"EPSG:{systems.pop()}" if systems else None


def _from_geojson(geometry: dict[str, Any]) -> tuple[float, float]:
    match geometry:
        case {"coordinates": [] | None} | {"geometries": []}:
            return _NOWHERE
        case {"type": "Point", "coordinates": [x, y, *_]} | {
            "type": "MultiPoint",
            "coordinates": [[x, y, *_]],
        }:
            return _NOWHERE if None in (x, y) else (float(x), float(y))
        case {"type": "GeometryCollection", "geometries": [only]}:
            return _from_geojson(only)
        case {"type": "MultiPoint", "coordinates": [_, _, *more]}:
            raise _NoPoint(f"a MultiPoint of {len(more) + 2:,} points")
        case {"type": kind} if kind in _KINDS.values():
            raise _NoPoint(f"a {kind}")
    raise ValueError


def binary_as_text(content: bytes | None, with_system: bool = True) -> str:
    """A point as WKT. Any other shape, and one that names its system, in hexadecimal."""
    if not content:
        return ""
    try:
        (x, y), header = _from_binary(content, set()), _header(content)
        if header.has_z and header.kind == _POINT:
            (z,) = struct.unpack_from(f"{header.order}d", content, header.size + 16)
    except (_NoPoint, IndexError, TypeError, RecursionError, struct.error):
        return content.hex() if isinstance(content, bytes) else str(content)
    if header.srid and with_system:
        return content.hex()
    if math.isnan(x):
        return "POINT EMPTY"
    raised = header.has_z and header.kind == _POINT
    return f"POINT Z ({x!r} {y!r} {z!r})" if raised else f"POINT ({x!r} {y!r})"


def _from_text(text: str, systems: set[int]) -> tuple[float, float]:
    if plain := _PLAIN_POINT.fullmatch(text) or R_POINT.fullmatch(text):
        return float(plain[1]), float(plain[2])
    if text.strip().casefold() in NO_VALUE:
        return _NOWHERE
    if binary := _HEX.fullmatch(text):
        return _from_binary(bytes.fromhex(binary[1]), systems)
    if text[0] == "{":
        return _from_geojson(json.loads(text.replace("'", '"').replace("False", "false")))
    match = _TEXT.fullmatch(text.strip())
    if match is None:
        raise ValueError
    systems.add(int(match[1] or 0))
    kind, body = match[2].upper(), match[3]
    if body.upper() == "EMPTY":
        return _NOWHERE
    if body.count("(") != body.count(")"):
        raise ValueError
    if kind == "GEOMETRYCOLLECTION" and "," not in body:
        return _from_text(body[1:-1], systems)
    if kind not in ("POINT", "MULTIPOINT"):
        raise _NoPoint(f"a {kind}")
    if kind == "MULTIPOINT" and "," in body:
        raise _NoPoint(f"a MULTIPOINT of {body.count(',') + 1:,} points")
    x, y, *_ = map(float, body.strip("() \t\n").split())
    return x, y


def _from_binary(content: bytes, systems: set[int]) -> tuple[float, float]:
    if not content:
        return _NOWHERE
    order, kind, _, srid, at = _header(content)
    systems.add(srid)
    if kind == _POINT:
        return struct.unpack_from(f"{order}2d", content, at)
    (members,) = struct.unpack_from(f"{order}I", content, at)
    if not members:
        return _NOWHERE
    if kind in (_MULTIPOINT, _COLLECTION) and members == 1:
        return _from_binary(content[at + 4 :], systems)
    if kind == _MULTIPOINT:
        raise _NoPoint(f"a MultiPoint of {members:,} points")
    raise _NoPoint(f"a {_KINDS.get(kind, 'curve or surface')}")
