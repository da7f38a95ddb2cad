"""Geometries as Shapely writes them, in reference systems as pyproj knows them."""

import numpy as np
import pyproj
import pytest
import shapely

from ammd_opt.core.errors import InputError
from ammd_opt.formats.geometry import geometry_parts
from ammd_opt.formats.wkt import is_geometry_text, point_coordinates

PLACES = np.array([[6.96, 50.94], [8.68, 50.11], [9.99, 53.55]])
WRITERS = {
    "wkt": shapely.to_wkt,
    "wkb": shapely.to_wkb,
    "big-endian": lambda shapes: shapely.to_wkb(shapes, byte_order=0),
    "iso": lambda shapes: shapely.to_wkb(shapes, flavor="iso"),
    "hex": lambda shapes: shapely.to_wkb(shapes, hex=True),
    "iso hex": lambda shapes: shapely.to_wkb(shapes, hex=True, flavor="iso"),
}


def projected(crs, places=PLACES):
    crs = pyproj.CRS(crs)
    way = pyproj.Transformer.from_crs(4326, crs, always_xy=True)
    return np.column_stack(way.transform(*places.T))


def distances(parts):
    return parts.distances.block(np.arange(parts.distances.n))


@pytest.mark.parametrize("writer", WRITERS)
def test_every_spelling_of_a_point(writer):
    texts = ["POINT (1 -2.5)", "POINT Z (1 -2.5 9)", "MULTIPOINT ((1 -2.5))", "POINT EMPTY", None]
    cells = WRITERS[writer](shapely.from_wkt(texts))
    np.testing.assert_array_equal(point_coordinates(cells)[0], [[1, -2.5]] * 3 + [[np.nan] * 2] * 2)
    assert all(is_geometry_text(cell) for cell in cells if isinstance(cell, str))


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize(
    "text", ["LINESTRING (0 0, 1 1)", "POLYGON ((0 0, 1 0, 1 1, 0 0))", "MULTIPOINT (0 0, 1 1)"]
)
def test_other_shapes_are_refused(writer, text):
    with pytest.raises(InputError, match=f"(?i)row 1: the geometry is a {text.split()[0]}"):
        geometry_parts(WRITERS[writer](shapely.from_wkt(["POINT (0 0)", text])))


def test_postgis_names_the_system_in_each_cell():
    points = shapely.set_srid(shapely.points([[0, 0], [3, 4]]), 25832)
    texts = [f"SRID=25832;{point.wkt}" for point in points]
    for cells in (texts, shapely.to_wkb(points, hex=True, include_srid=True)):
        parts = geometry_parts(cells)
        assert (parts.crs, parts.unit, distances(parts)[0, 1]) == ("EPSG:25832", "m", 5)


@pytest.mark.parametrize(
    "crs",
    ["EPSG:4258", "EPSG:4807", "EPSG:3857", "ESRI:102100", "EPSG:3395", "EPSG:4087", "ESRI:54030"],
)
def test_degrees_and_world_maps_give_great_circles(crs):
    parts = geometry_parts(projected(crs), crs)
    assert (parts.unit, parts.geographic) == ("km", True)
    np.testing.assert_allclose(distances(parts), distances(geometry_parts(PLACES)), rtol=1e-4)
    np.testing.assert_allclose(parts.positions, PLACES, atol=0.01)


@pytest.mark.parametrize(
    ("crs", "unit"), [("EPSG:25832", "m"), ("EPSG:3035", "m"), ("EPSG:25832+5783", "m")]
)
def test_local_projections_are_planes(crs, unit):
    places = projected(crs)
    parts = geometry_parts(places, pyproj.CRS(crs))
    assert parts.unit == unit
    assert distances(parts)[0, 1] == pytest.approx(np.hypot(*(places[0] - places[1])))


def test_feet_stay_feet():
    parts = geometry_parts(np.array([[1e6, 2e5], [1e6 + 3, 2e5 + 4]]), "EPSG:2263")
    assert (parts.unit, distances(parts)[0, 1]) == ("ftUS", 5)


def test_a_metric_overrides_the_system():
    places = projected("EPSG:3857")
    flat = geometry_parts(places, "EPSG:3857", metric="euclidean")
    assert flat.unit is None
    assert distances(flat)[0, 1] == pytest.approx(np.hypot(*(places[0] - places[1])))
    round_earth = geometry_parts(projected("EPSG:32632"), "EPSG:32632", metric="haversine")
    np.testing.assert_allclose(distances(round_earth), distances(geometry_parts(PLACES)))


def test_without_a_system_the_range_tells():
    assert geometry_parts(PLACES).geographic
    assert not geometry_parts(PLACES * 100).geographic
    with pytest.raises(InputError, match=r"--metric haversine.*--metric euclidean"):
        geometry_parts(np.array([[359.0, 0], [1, 0]]))
    across = geometry_parts(np.array([[359.0, 0], [1, 0]]), metric="haversine")
    assert distances(across)[0, 1] == pytest.approx(222.39, abs=0.01)


def test_absent_geometries_are_refused_or_skipped():
    cells, columns = ["POINT (1 2)", None, "POINT (3 4)"], {"name": ["a", "b", "c"]}
    with pytest.raises(InputError, match=r"row 1.*--missing skip"):
        geometry_parts(cells, "EPSG:4326")
    parts = geometry_parts(cells, "EPSG:4326", missing="skip", columns=columns)
    assert (parts.rows.tolist(), parts.labels) == ([0, 2], ["0", "2"])
    assert parts.columns == {"name": ["a", "c"]}


@pytest.mark.parametrize("crs", ["EPSG:4978", "IAU_2015:49900", "EPSG:99", "nonsense"])
def test_systems_that_give_no_distance(crs):
    with pytest.raises(InputError, match="reference system"):
        geometry_parts(PLACES, crs)
