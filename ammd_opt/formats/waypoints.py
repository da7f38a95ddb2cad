"""GPX and KML, as GeoJSON's features. Both are always in degrees of WGS 84."""

import re
from collections.abc import Iterator
from typing import Any

from ammd_opt.core.errors import InputError
from ammd_opt.formats.geojson import features_grid
from ammd_opt.formats.options import Options
from ammd_opt.formats.releases import V0_3
from ammd_opt.formats.tables.meaning import read_grid
from ammd_opt.formats.text import Text
from ammd_opt.formats.xml import ROOT, elements, tag_of
from ammd_opt.spaces.parts import Guess, Parts

Feature = dict[str, Any]

_GPX_POINTS = {"wpt": "waypoints", "rtept": "points of routes", "trkpt": "points of tracks"}
_KML_FIELDS = ("name", "description", "address", "when")
_KML_SHAPES = {"LineString", "LinearRing", "Polygon", "Track", "Model"}


def is_gpx(text: Text) -> bool:
    return (root := ROOT.match(text.start)) is not None and root[1] == "gpx"


def is_kml(text: Text) -> bool:
    return (root := ROOT.match(text.start)) is not None and root[1] == "kml"


def read_gpx(text: Text, options: Options) -> Parts:
    """The waypoints, or else the points of the routes, or else those of the tracks."""
    found: dict[str, list[Feature]] = {tag: [] for tag in _GPX_POINTS}
    for tag, element, _ in elements(text):
        if tag in found:
            fields = {
                tag_of(part): _content(part) for part in _parts(element, options) if _content(part)
            }
            point = {"type": "Point", "coordinates": [element.get("lon"), element.get("lat")]}
            found[tag].append({"geometry": point, "properties": _named_first(fields)})
            element.clear()
    tags = [tag for tag in found if found[tag]]
    if not tags:
        raise InputError("the GPX file has no waypoint, route or track. Save some points in it.")
    parts = read_grid(features_grid(found[tags[0]], None), options)[1]
    parts.notices.insert(0, Guess(f"these are the {_GPX_POINTS[tags[0]]}"))
    parts.notices += [f"left out {len(found[tag]):,} {_GPX_POINTS[tag]}" for tag in tags[1:]]
    return parts


def read_kml(text: Text, options: Options) -> Parts:
    features = list(_placemarks(text, options))
    points = [one for one in features if (one["geometry"] or {}).get("type") != "LineString"]
    if not points:
        raise InputError(
            "the KML file has no Placemark with a Point. Give one point for each place, such as "
            "the centroid of its line or polygon."
        )
    parts = read_grid(features_grid(points, None), options)[1]
    if others := len(features) - len(points):
        parts.notices.append(f"left out the placemarks that are lines or polygons: {others:,}")
    return parts


def _placemarks(text: Text, options: Options) -> Iterator[Feature]:
    for tag, placemark, outer in elements(text):
        if tag != "Placemark":
            continue
        fields, places, shaped = {}, [], False
        for part in _parts(placemark, options):
            kind = tag_of(part)
            if kind in _KML_FIELDS:
                fields[kind] = _content(part)
            elif kind in ("Data", "SimpleData"):
                fields[part.get("name", kind)] = _child(part, "value") or _content(part)
            elif kind == "Point":
                places += re.sub(r"\s*,\s*", ",", _child(part, "coordinates")).split()
            shaped |= kind in _KML_SHAPES
        if outer and tag_of(outer[-1]) == "Folder":
            fields.setdefault("folder", _child(outer[-1], "name"))
        points = {"type": "MultiPoint", "coordinates": [place.split(",") for place in places]}
        geometry = {"type": "LineString"} if shaped and not places else points
        yield {"geometry": geometry, "properties": _named_first(fields)}
        placemark.clear()


def _parts(element: Any, options: Options) -> Iterator[Any]:
    """All that is inside a point. The name of its author or of a link is not its own."""
    own = list(element)
    for part in element.iter():
        if tag_of(part) != "name" or part in own or options.release < V0_3:
            yield part


def _content(element: Any) -> str:
    return (element.text or "").strip()


def _child(element: Any, tag: str) -> str:
    return next((_content(part) for part in element if tag_of(part) == tag), "")


def _named_first(fields: dict[str, str]) -> dict[str, str]:
    """The name is the best label, though the time may come before it."""
    return {"name": fields["name"]} | fields if "name" in fields else fields
