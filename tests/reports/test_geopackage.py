"""`-o` destroys nothing in a GeoPackage, and gives rows back as they went in."""

import sqlite3
import struct
from contextlib import closing

import geopandas as gpd
import pandas as pd
import pyogrio
import pytest

from ammd_opt import InputError, read
from ammd_opt.reports.tables.picks import PicksFile
from tests.support import DATA

KEYS = [101, 205, 309, 2**40, 2**40 + 7]
BASEMAP = DATA.resolve().parent / "cases" / "basemap.gpkg"


def execute(path, script):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(script)


def query(path, statement):
    with closing(sqlite3.connect(path)) as database:
        return database.execute(statement).fetchall()


@pytest.fixture
def sites(tmp_path):
    """GDAL writes it, and columns of the format's other types are added."""
    points = gpd.points_from_xy(*[[5e5 + 1e3 * at for at in range(5)]] * 3, crs=25832)
    frame = gpd.GeoDataFrame({"site_id": KEYS, "kind": "a"}, geometry=points)
    path = tmp_path / "sites (1).gpkg"
    frame.to_file(path, FID="site_id", GEOMETRY_NAME="shape", SPATIAL_INDEX="NO")
    added = ["code TEXT(4) DEFAULT 'x'", "few TINYINT", "share FLOAT", "photo BLOB", "big INTEGER"]
    execute(
        path,
        "".join(f'ALTER TABLE "sites (1)" ADD {column};' for column in added)
        + f"""UPDATE "sites (1)" SET few = 3, share = 0.5, photo = x'00ff', big = {2**60 + 1}
        WHERE site_id > 101""",
    )
    return path


def write(source, target, as_typed=True):
    PicksFile(read(source), target, as_typed=as_typed).write([0, 2, 4], {})
    return target


def test_keys_types_and_the_reference_system_come_back(sites, tmp_path):
    kept = write(sites, write(sites, tmp_path / "kept.gpkg"))
    assert query(kept, "SELECT * FROM kept") == query(sites, 'SELECT * FROM "sites (1)"')[::2]
    assert query(kept, "PRAGMA table_info(kept)") == query(sites, 'PRAGMA table_info("sites (1)")')
    before, after = pyogrio.read_info(sites), pyogrio.read_info(kept)
    for fact in ("crs", "fid_column", "geometry_name", "geometry_type"):
        assert after[fact] == before[fact]
    assert gpd.read_file(kept, fid_as_index=True).index.tolist() == KEYS[::2]


def test_exact_adds_its_labels_beside_the_key(sites, tmp_path):
    picks = write(sites, tmp_path / "picks.gpkg", as_typed=False)
    assert query(picks, "SELECT label, site_id FROM picks") == [*zip("024", KEYS[::2], strict=True)]


@pytest.mark.parametrize("as_typed", [True, False])
@pytest.mark.parametrize("ending", ["csv", "parquet", "geojson"])
def test_other_formats_get_the_key_as_a_column(sites, tmp_path, ending, as_typed):
    frame = gpd.read_file(sites, fid_as_index=True)[["geometry"]].to_crs(4326)
    frame.assign(site_id=KEYS).to_file(tmp_path / "in.gpkg", FID="site_id", index=False)
    kept = write(tmp_path / "in.gpkg", tmp_path / f"kept.{ending}", as_typed)
    load = {"csv": pd.read_csv, "parquet": pd.read_parquet, "geojson": gpd.read_file}[ending]
    assert load(kept)["site_id"].tolist() == KEYS[::2]


def test_a_view_is_copied_by_its_values(sites, tmp_path):
    execute(
        sites,
        """CREATE VIEW some AS SELECT site_id, shape, kind FROM "sites (1)";
        PRAGMA ignore_check_constraints = 1;
        UPDATE gpkg_contents SET table_name = 'some';
        UPDATE gpkg_geometry_columns SET table_name = 'some';""",
    )
    PicksFile(read(sites, layer="some"), tmp_path / "kept.gpkg").write([0, 2, 4], {})
    assert gpd.read_file(tmp_path / "kept.gpkg")["site_id"].tolist() == KEYS[::2]


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ("UPDATE gpkg_contents SET data_type = 'tiles'", "'map'"),
        ("INSERT INTO gpkg_contents (table_name, data_type) VALUES ('relief', 'tiles')", "relief"),
        ("CREATE TABLE qgis_projects (name TEXT)", "qgis_projects"),
        ("CREATE VIEW near AS SELECT * FROM map", "near"),
        ("CREATE TABLE gpkg_notes (text); INSERT INTO gpkg_notes VALUES ('mine')", "gpkg_notes"),
        ("DROP TABLE gpkg_contents", "cannot be told"),
    ],
)
def test_a_file_that_may_hold_more_is_not_replaced(sites, tmp_path, change, named):
    target = tmp_path / "map.gpkg"
    gpd.read_file(sites).to_file(target, layer_metadata={"about": "the layer"})
    file = PicksFile(read(sites), target)
    execute(target, change)
    content = target.read_bytes()
    for attempt in (lambda: file.write([0], {}), lambda: PicksFile(read(sites), target)):
        with pytest.raises(InputError, match=named):
            attempt()
    assert target.read_bytes() == content


def test_nor_is_a_damaged_file_or_one_that_is_being_edited(sites, tmp_path):
    target = write(sites, tmp_path / "map.gpkg")
    with closing(sqlite3.connect(target)) as editor:
        editor.executescript("PRAGMA journal_mode = WAL; CREATE TABLE new (id)")
        with pytest.raises(InputError, match="another program"):
            write(sites, target)
    target.write_bytes(target.read_bytes()[:16] + struct.pack("100x"))
    with pytest.raises(InputError, match="cannot be told"):
        write(sites, target)
    target.write_bytes(b"")  # as mktemp leaves it
    assert len(gpd.read_file(write(sites, target))) == 3


@pytest.mark.skipif(not BASEMAP.exists(), reason="no folder `cases` beside AMMD_DATA")
@pytest.mark.parametrize("name", ["map.gpkg", "basemap.gpkg"])
def test_raster_tiles_are_not_replaced(sites, tmp_path, name):
    (tmp_path / name).write_bytes(BASEMAP.read_bytes())
    with pytest.raises(InputError, match="'basemap', which would be lost"):
        write(sites, tmp_path / name)
