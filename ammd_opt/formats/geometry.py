"""From point geometries and their reference system to the parts of a space."""

import json
import re
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ammd_opt.core.arrays import Floats
from ammd_opt.core.errors import InputError
from ammd_opt.formats.wkt import Shape, point_coordinates
from ammd_opt.spaces.parts import DEGREE_DECIMALS, Guess, Parts
from ammd_opt.spaces.points.build import points_parts
from ammd_opt.spaces.skipping import remaining
from ammd_opt.spaces.texts import quoted

_WGS84 = re.compile(r"(urn:ogc:def:crs:)?(EPSG:[\d.]*:?4326|OGC:[\d.]*:?CRS84)", re.IGNORECASE)
_SRID = re.compile(r"(?:srid:|EPSG:)?(-?\d{1,9})", re.IGNORECASE)
_LAST_EPSG = 32767
UNDEFINED_SYSTEM = "Undefined geographic SRS"
_WORLD_MAP = re.compile(r"(Popular Visualisation.*|Mercator|Equidistant Cylindrical)\b")
_UNITS = {1.0: "m", 1000.0: "km", 0.3048: "ft", round(1200 / 3937, 9): "ftUS"}
_KEEP_THE_UNIT = ("euclidean", "manhattan", "chebyshev")
_EARTH_RADIUS = 6.371e6
_MOST_STRETCH = 1.1


class _Frame(NamedTuple):
    """Where the points are measured: `places` are x and y, or longitude and latitude."""

    places: Floats
    on_globe: bool
    unit: str | None = None
    name: str = ""
    notice: str | None = None
    unprojected: bool = False


def geometry_parts(
    geometries: Floats | Iterable[Shape],
    crs: object = None,
    labels: Sequence[str] | None = None,
    *,
    metric: str | None = None,
    missing: object = None,
    columns: Mapping[str, Sequence[str]] | None = None,
    place: Callable[[int], str] = lambda row: f"row {row}",
    **building: Any,
) -> Parts:
    """Points, measured as their reference system demands.

    `geometries` is an n x 2 array of x and y with NaN for none, or WKB or WKT with None for none.
    x is the easting or the longitude, whatever order the system defines. `crs` is anything that
    pyproj reads, or None if it is unknown. `labels` and `columns` have one entry for each
    geometry, and `place` names a row in messages. `building` goes to `points_parts`.
    """
    if isinstance(geometries, np.ndarray) and geometries.dtype.kind == "f":
        places = np.asarray(geometries, np.float64)
    else:
        places, named = point_coordinates(geometries, place)
        crs = named if crs is None else crs
    if not len(places):
        raise InputError("there are no geometries. Give one point for each place.")
    kept = remaining(
        np.isnan(places.min(axis=1)),
        labels,
        missing,
        lambda row: f"{place(row)}: the geometry is missing or empty",
    )
    system = known_system(crs)
    if system and UNDEFINED_SYSTEM in system and (np.abs(kept.of(places)) > (360, 90)).any():
        system = None  # older GDAL wrote this one for no system at all
    frame = _frame(kept.of(places), system, metric)
    if frame.on_globe:
        coordinates, axes = frame.places[:, ::-1].copy(), ("latitude", "longitude")
    else:
        coordinates, axes = frame.places.copy(), ("x", "y")
    metric = metric or ("haversine" if frame.on_globe else "euclidean")
    parts = points_parts(coordinates, metric, kept.labels, axes=axes, **building)
    parts.description += f", from the geometry{f' in {frame.name}' if frame.name else ''}"
    parts.notices += [frame.notice] if frame.notice else []
    parts.crs, parts.unprojected = system, frame.unprojected
    if frame.on_globe or (metric in _KEEP_THE_UNIT and not building.get("scale")):
        parts.unit = "km" if frame.on_globe else frame.unit
    return kept.attach(parts, columns)


def known_system(crs: Any) -> str | None:
    """The reference system in a form that pyproj reads, or None if it is unknown.

    A bare SRID is a code of EPSG or else of ESRI, as in PostGIS. 0 and -1 mean unknown.
    """
    if isinstance(crs, dict):
        return json.dumps(crs)
    system = "0" if crs is None else crs.to_wkt() if hasattr(crs, "to_wkt") else str(crs)
    if (srid := _SRID.fullmatch(system)) is None:
        return system or None
    if int(srid[1]) <= 0:
        return None
    if int(srid[1]) > _LAST_EPSG:
        import pyproj

        if srid[1] in pyproj.get_codes("ESRI", "CRS", allow_deprecated=True):
            return f"ESRI:{srid[1]}"
    return f"EPSG:{srid[1]}"


def is_geographic(system: str) -> bool:
    return bool(_WGS84.fullmatch(system) or parsed_system(system).is_geographic)


def _frame(places: Floats, system: str | None, metric: str | None) -> _Frame:
    if system is None:
        return _unknown_frame(places, metric)
    flat = metric not in (None, "haversine")
    if _WGS84.fullmatch(system):
        return _Frame(places, not flat, name="WGS 84")
    crs = parsed_system(system)
    if crs.is_geocentric:
        raise InputError(
            f"the reference system {quoted(crs.name)} is geocentric, so x and y alone are no "
            "place. Transform the points to longitude and latitude."
        )
    if crs.is_geographic:
        return _Frame(places if flat else _degrees(places, crs), not flat, name=crs.name)
    if not crs.is_projected:
        # GeoPackage's "undefined" systems and local grids have no link to the globe.
        return _Frame(places, metric == "haversine", name=crs.name)
    stretched = _stretches(places, crs)
    if flat or (metric is None and not stretched):
        return _Frame(places, False, None if stretched else unit_of_system(crs), crs.name)
    notice = Guess("that map stretches distances (--metric euclidean measures on it)")
    return _Frame(_unprojected(places, crs), True, None, crs.name, None if metric else notice, True)


def _unknown_frame(places: Floats, metric: str | None) -> _Frame:
    if metric is not None:
        return _Frame(places, metric == "haversine")
    (west, south), (east, north) = places.min(axis=0), places.max(axis=0)
    start = "it has no reference system, and"
    if south < -90 or north > 90 or west < -180 or east > 360:
        return _Frame(places, False, notice=Guess(f"{start} is taken for a plane"))
    if east > 180:
        raise InputError(
            f"the geometry has no reference system, and x runs to {east:.6g}. Add --metric "
            "haversine for longitudes up to 360, or --metric euclidean for a plane."
        )
    notice = Guess(f"{start} is taken for degrees (--metric euclidean reads a plane)")
    return _Frame(places, True, notice=notice)


def parsed_system(system: str) -> Any:
    import pyproj

    try:
        with warnings.catch_warnings(action="ignore"):
            crs: Any = pyproj.CRS.from_user_input(system)
    except (pyproj.exceptions.CRSError, ValueError, RecursionError):
        raise InputError(
            f"the reference system {quoted(system)} is unknown. "
            "Save the points with an EPSG code, such as 4326 for longitude and latitude."
        ) from None
    while crs.is_compound or crs.is_bound:
        crs = crs.sub_crs_list[0] if crs.is_compound else crs.source_crs
    return crs


def unit_of_system(crs: Any) -> str | None:
    return _UNITS.get(round(crs.axis_info[0].unit_conversion_factor, 9))


def _degrees(places: Floats, crs: Any) -> Floats:
    """Longitudes from Greenwich, and latitudes. The datum stays, since distances do not need it."""
    if abs(crs.ellipsoid.semi_major_metre / _EARTH_RADIUS - 1) > 0.01:
        raise InputError(
            f"the reference system {quoted(crs.name)} is not of the Earth, whose radius great "
            "circles use. Project the points, and add --metric euclidean."
        )
    step = round(float(np.degrees(crs.axis_info[0].unit_conversion_factor)), 12)
    meridian = crs.prime_meridian
    return places * step + (np.degrees(meridian.longitude * meridian.unit_conversion_factor), 0)


def _unprojected(places: Floats, crs: Any) -> Floats:
    import pyproj

    way = pyproj.Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True)
    angles = np.column_stack(way.transform(*places.T.tolist()))
    if not (inside := np.isfinite(angles).all(axis=1)).all():
        x, y = places[inside.argmin()]
        raise InputError(
            f"the point ({x:.15g}, {y:.15g}) is off the map of {quoted(crs.name)}. "
            "Correct the reference system, or add --metric euclidean."
        )
    # The last bits differ between machines. A certificate states the last decimal that is left.
    return np.round(_degrees(angles, crs.geodetic_crs), DEGREE_DECIMALS)


def _stretches(places: Floats, crs: Any) -> bool:
    """Whether the projection is a map of the world, or its scale is far off at the points."""
    import pyproj

    if _WORLD_MAP.match(crs.coordinate_operation.method_name):
        return True
    outermost = places[np.concatenate([places.argmin(axis=0), places.argmax(axis=0)])]
    try:
        with warnings.catch_warnings(action="ignore"):
            projection = pyproj.Proj(crs)
            angles = projection(outermost[:, 0], outermost[:, 1], inverse=True)
            factors = projection.get_factors(*angles)
    except pyproj.exceptions.ProjError:
        return False
    scales = np.concatenate([factors.tissot_semimajor, factors.tissot_semiminor])
    scales = scales[np.isfinite(scales)]
    return bool(((scales > _MOST_STRETCH) | (scales < 1 / _MOST_STRETCH)).any())
