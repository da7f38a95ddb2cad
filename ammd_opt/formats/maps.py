"""The places of one space on the map of another."""

import warnings
from typing import Any

import numpy as np

from ammd_opt.core.arrays import Floats
from ammd_opt.core.errors import InputError
from ammd_opt.formats.geometry import parsed_system
from ammd_opt.formats.names import LATITUDES, LONGITUDES, named
from ammd_opt.spaces.fingerprints.distances import FingerprintDistances
from ammd_opt.spaces.points.distances import PointDistances
from ammd_opt.spaces.space import Space
from ammd_opt.spaces.texts import axis_letter, folded

_DEGREES = "EPSG:4326"


def axis_names(space: Space) -> list[str] | None:
    """What each coordinate is, alike however a file spells it. None if they have no names."""
    axes, distances = space.origin.axes, space.distances
    assert isinstance(distances, PointDistances | FingerprintDistances)
    width = (
        distances.coordinates.shape[1] if isinstance(distances, PointDistances) else distances.bits
    )
    if space.geographic:
        return ["y", "x"]
    if len(axes) != width:
        return ["x", "y"] if axes and width == 2 else None
    if space.dialect is not None and space.dialect.header is None:
        return None
    letters = list(map(_letter, axes))
    return letters if all(letters) and len(set(letters)) == width else list(map(folded, axes))


def _letter(name: str) -> str:
    degrees = "y" if named([name], LATITUDES) else "x" if named([name], LONGITUDES) else ""
    return axis_letter(name) or degrees


def map_places(space: Space) -> Floats | None:
    """Each point's x and y, or its longitude and latitude. None unless the points are places."""
    if space.geographic or space.network is not None:
        return space.positions
    if not isinstance(space.distances, PointDistances):
        return None
    coordinates = space.distances.coordinates if space.unscaled is None else space.unscaled
    names = axis_names(space) or []
    if set(names) in ({"x", "y"}, {"x", "y", "z"}):
        return coordinates[:, [names.index("x"), names.index("y")]]
    return coordinates if coordinates.shape[1] == 2 else None


def system_of(space: Space) -> Any:
    """The reference system of a space's positions, as pyproj has it, or None if it is unknown."""
    if not space.geographic:
        return None if space.crs is None else parsed_system(space.crs)
    globe = parsed_system(space.crs or _DEGREES).geodetic_crs
    usual = (
        globe and globe.axis_info[0].unit_name == "degree" and not globe.prime_meridian.longitude
    )
    return globe if usual else parsed_system(_DEGREES)


def transformed(places: Floats, source: Any, target: Any) -> Floats:
    """The last digits depend on the machine, so the places are rounded to about 0.1 mm."""
    import pyproj

    if source.equals(target, ignore_axis_order=True):
        return places
    x, y = places.T.tolist()
    try:
        with warnings.catch_warnings(action="ignore"):
            way = pyproj.Transformer.from_crs(source, target, always_xy=True)
            moved = np.column_stack(way.transform(x, y, errcheck=True))
    except pyproj.exceptions.ProjError:
        raise InputError(
            f"the places cannot be taken from {source.name!r} to {target.name!r}. "
            "Save both files in one reference system."
        ) from None
    return moved.round(9 if target.is_geographic else 4)
