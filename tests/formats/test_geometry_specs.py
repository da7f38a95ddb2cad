"""Geometries as GeoPandas and Shapely write them, read and written back with their system."""

import sqlite3
from contextlib import closing

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely

from ammd_opt import read
from ammd_opt.reports.tables.picks import PicksFile
from tests.formats.reading import distances

PLACES = [[6.96, 50.94], [19.46, 51.76], [10.75, 59.91]]
SITES = gpd.GeoDataFrame(
    {"name": ["Köln", "Łódź", "Oslo"], "pop": [1080, 670, 709], "area": [405, 293, 454]},
    geometry=shapely.points(PLACES),
    crs=4326,
)
MAP = SITES.to_crs("ESRI:54004")


def binaries(**options):
    raised = shapely.set_srid(shapely.force_3d(MAP.geometry.to_numpy(), 7.5), 54004)
    return pd.DataFrame(SITES).assign(geometry=shapely.to_wkb(raised, **options))


TABLES = {
    "wkb": lambda: MAP.to_arrow(),
    "interleaved": lambda: MAP.to_arrow(geometry_encoding="geoarrow"),
    "separated": lambda: MAP.to_arrow(geometry_encoding="geoarrow", interleaved=False),
    "heights": lambda: MAP.force_3d(5).to_frame("shape").to_arrow(geometry_encoding="geoarrow"),
    "multipoints": lambda: MAP.set_geometry(
        shapely.multipoints(MAP.geometry.to_numpy()[:, None]), crs=MAP.crs
    ).to_arrow(geometry_encoding="geoarrow"),
    "big-endian EWKB": lambda: binaries(include_srid=True, byte_order=0),
    "hexadecimal EWKB": lambda: binaries(include_srid=True, hex=True),
}


@pytest.mark.parametrize("kind", TABLES)
def test_the_system_is_read_and_written_back(tmp_path, kind):
    pq.write_table(pa.table(TABLES[kind]()), tmp_path / "in.parquet")
    space = read(tmp_path / "in.parquet")
    assert space.unit == "km" and np.allclose(space.positions, PLACES)
    for name in ("out.parquet", "out.gpkg"):
        PicksFile(space, tmp_path / name).write([0, 2], {})
        assert np.allclose(read(tmp_path / name).positions, PLACES[::2])
    layer = gpd.read_file(tmp_path / "out.gpkg")
    assert layer.crs == MAP.crs
    assert np.allclose(layer.get_coordinates(), MAP.get_coordinates()[::2])


@pytest.mark.parametrize("flavor", ["iso", "extended"])
@pytest.mark.parametrize("byte_order", [0, 1])
def test_heights_without_a_system(load, flavor, byte_order):
    space = load(binaries(flavor=flavor, byte_order=byte_order, hex=True).to_csv())
    assert space.unit is None and space.positions.tolist() == MAP.get_coordinates().values.tolist()


def test_the_system_0_is_unknown(tmp_path):
    MAP.to_file(path := tmp_path / "old.gpkg", SPATIAL_INDEX="NO")
    with closing(sqlite3.connect(path)) as database, database:
        for table in ("gpkg_contents", "gpkg_geometry_columns"):
            database.execute(f"UPDATE {table} SET srs_id = 0")
    space = read(path)
    assert distances(space)[0][1] == pytest.approx(MAP.geometry[0].distance(MAP.geometry[1]))
    PicksFile(space, tmp_path / "out.parquet").write([0, 2], {})
    assert gpd.read_parquet(tmp_path / "out.parquet").crs is None


def test_a_primary_key_is_a_column_but_no_default(tmp_path):
    path = tmp_path / "sites.gpkg"
    SITES[["geometry"]].assign(site_id=[7, 30, 41]).to_file(path, FID="site_id")
    assert (read(path).labels, read(path, label="site_id").labels) == ([*"012"], ["7", "30", "41"])
    SITES.to_file(path := tmp_path / "counted.gpkg")
    assert read(path, label="fid").labels == [*"123"] and "fid" not in read(path).columns


@pytest.mark.parametrize("encoding", ["cp1250", "iso8859_2"])
def test_the_encoding_of_a_shapefile(tmp_path, encoding):
    SITES.to_file(tmp_path / "sites.shp", encoding=encoding.replace("iso8859_", "ISO-8859-"))
    (tmp_path / "sites.cpg").unlink()
    space = read(tmp_path / "sites.shp", encoding=encoding)
    PicksFile(space, tmp_path / "out.parquet").write([0, 1], {})
    assert space.labels[:2] == read(tmp_path / "out.parquet").labels == ["Köln", "Łódź"]
