"""GeoJSON's features as a table. The geometry gives the coordinates, and no property does."""

from typing import Any

from ammd_opt.core.errors import InputError
from ammd_opt.core.limits import check_memory
from ammd_opt.formats.geometry import is_geographic, known_system
from ammd_opt.formats.tables.stored import Geometry, Stored, Typed
from ammd_opt.formats.wkt import point_coordinates
from ammd_opt.spaces.texts import quoted


def properties(feature: dict[str, Any]) -> dict[str, Any]:
    given = feature.get("properties")
    own = {"id": feature["id"]} if "id" in feature else {}
    return own | given if isinstance(given, dict) else own


def features_grid(features: list[dict[str, Any]], crs: Any) -> Typed:
    """The properties, then the geometry as two more columns, so that it is written out too."""
    shapes = (feature.get("geometry") for feature in features)
    places, _ = point_coordinates(shapes, lambda row: f"feature {row + 1}")
    records = list(map(properties, features))
    names = list(dict.fromkeys(key for record in records for key in record))
    check_memory(8 * len(names) * len(records), "this table")
    columns = [Stored([record.get(name) for record in records]) for name in names]
    system = known_system(_system(crs)) or "OGC:CRS84"
    axes = ["longitude", "latitude"] if is_geographic(system) else ["x", "y"]
    while {name.casefold() for name in names} & set(axes):
        axes = [f"geometry_{axis}" for axis in axes]
    columns += [Stored(axis, lambda part: part.tolist(), axis) for axis in places.T]
    geometry = Geometry(places, system, [len(names), len(names) + 1])
    return Typed(names + axes, columns, geometry, unit="feature", only_points=True)


def _system(crs: Any) -> str:
    """GeoJSON is in degrees, unless it names another system in the manner of its first version."""
    match crs:
        case None:
            return "OGC:CRS84"
        case str(name) | {"properties": {"name": str(name)}}:
            return name
        case {"properties": {"code": code}}:
            return f"EPSG:{code}"
    raise InputError(
        f"the reference system {quoted(str(crs))} has no name. Save the points with an EPSG code."
    )
