"""The same places in every file that GeoPandas, Polars and pyarrow write them to."""

import gzip
import io
import json
import sys
import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely

from ammd_opt.core.errors import InputError
from ammd_opt.formats import read
from ammd_opt.formats.typed import original_table
from tests.formats.reading import POINTS, SYMMETRIC, coordinates, distances, npy

LON, LAT = [6.96, 8.68, 9.99, 11.58], [50.94, 50.11, 53.55, 48.14]
COLUMNS = {
    "name": ["Köln", "007", "Hamburg", "Total"],
    "visitors": [59961, 3, 70000, 12],
    "X": [1.5, 2.5, 3.5, 4.5],
    "Y": [0.25, 0.5, 0.75, 1.25],
    "long_name": ["Aa", "Bb", None, "Dd"],
}
SITES = gpd.GeoDataFrame(COLUMNS, geometry=gpd.points_from_xy(LON, LAT), crs=4326)


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


def save(frame, folder, kind):
    path = folder / f"sites.{kind.split()[0]}"
    if kind == "zip":
        frame.to_file(folder / "a.shp")
        files = {f"data/{file.name}": file.read_bytes() for file in folder.glob("a.*")}
        path.write_bytes(zipped(files | {"README.txt": "x", "__MACOSX/data/._a.shp": "x"}))
    elif kind.startswith("parquet"):
        frame.to_parquet(path, geometry_encoding="geoarrow" if "arrow" in kind else "WKB")
    elif kind == "csv":
        frame.to_csv(path, index=False)
    else:
        frame.to_file(path)
    return path


KINDS = ["geojson", "gpkg", "shp", "zip", "parquet", "parquet geoarrow"]


@pytest.mark.parametrize(
    ("kind", "crs"),
    [*((kind, crs) for kind in KINDS for crs in (4326, 3857)), ("csv", 4326), ("geojsonl", 4326)],
)
def test_every_file_gives_the_same_distances(tmp_path, kind, crs):
    space = read(save(SITES.to_crs(crs), tmp_path, kind))
    np.testing.assert_allclose(coordinates(space), np.transpose([LAT, LON]), rtol=0, atol=1e-12)
    assert (space.distances.metric_name, space.unit) == ("haversine", "km")
    assert list(space.columns)[:5] == list(COLUMNS)
    assert space.labels == space.columns["name"] == COLUMNS["name"]
    assert space.columns["visitors"] == ["59961", "3", "70000", "12"]
    assert space.columns["long_name"] == ["Aa", "Bb", "", "Dd"]


@pytest.mark.parametrize("kind", KINDS)
def test_a_local_projection_is_a_plane(tmp_path, kind):
    local = SITES.to_crs(25832)
    space = read(save(local, tmp_path, kind))
    assert distances(space)[0] == pytest.approx(local.distance(local.geometry[0]).tolist())
    assert (space.unit, local.crs.equals(space.crs)) == ("m", True)


@pytest.mark.parametrize("kind", [*KINDS, "csv"])
def test_absent_and_other_geometries(tmp_path, kind):
    some = [shapely.MultiPoint([point]) for point in SITES.geometry]
    path = save(SITES.set_geometry([some[0], None, *some[2:]], crs=4326), tmp_path, kind)
    with pytest.raises(InputError, match="--missing skip"):
        read(path)
    space = read(path, missing="skip")
    assert (space.rows.tolist(), space.labels) == ([0, 2, 3], ["Köln", "Hamburg", "Total"])
    areas = SITES.set_geometry(
        shapely.buffer(SITES.geometry.to_numpy(), 0.1, quad_segs=1), crs=4326
    )
    with pytest.raises(InputError, match=r"(?i)is a polygon, not a point"):
        read(save(areas, tmp_path, kind))
    if kind != "geojson":
        assert coordinates(read(save(areas, tmp_path, kind), columns="X,Y"))[0] == [1.5, 0.25]


@pytest.mark.parametrize(
    "text",
    [
        "geometry\nPOINT (7 50)\nPOINT (8 51)\n",
        "POINT (7 50)\nPOINT (8 51)\n",
        '"","n","geometry"\n"1",5,c(7, 50)\n"2",9,c(8, 51)\n',
        'WKT,kind\n"Point (7 50)",big old tree\n"MultiPoint ((8 51))",mill\n',
        "site name;the place\nOld Mill;POINT Z (7 50 3)\nQuay;POINT(8 51)\n",
        "source,target,at\n1,2,SRID=4326;POINT(7 50)\n2,1,SRID=4326;POINT(8 51)\n",
        "n,geom\n" + "".join(f"5,{shapely.Point(p).wkb_hex}\n" for p in [(7, 50), (8, 51)]),
        json.dumps(
            [{"n": 5, "at": {"type": "Point", "coordinates": p}} for p in [(7, 50), (8, 51)]]
        ),
    ],
    ids=range(8),
)
def test_a_geometry_in_any_column(load, text):
    assert coordinates(load(text)) == [[50, 7], [51, 8]]


def test_geometries_that_need_a_choice(load, advised):
    two = "home,work\nPOINT (7 50),POINT (1 2)\nPOINT (8 51),POINT (3 4)\n"
    assert coordinates(advised(two, "--columns home")) == [[50, 7], [51, 8]]
    lines = 'lat,lon,shape\n50,7,"LINESTRING (0 0, 1 1)"\n51,8,"LINESTRING (0 0, 2 2)"\n'
    assert coordinates(advised(lines, "--columns lat,lon")) == [[50, 7], [51, 8]]
    roads = 'u,v,length,geometry\n1,2,5,"LINESTRING (0 0, 1 1)"\n2,1,6,"LINESTRING (1 1, 0 0)"\n'
    assert distances(load(roads)) == [[0, 5], [6, 0]]


def test_geojson_keeps_properties_that_are_named_like_coordinates(load):
    space = load(SITES.assign(latitude=1).to_json(drop_id=True))
    assert (coordinates(space)[0], space.columns["latitude"][0]) == ([50.94, 6.96], "1")
    assert space.columns["geometry_latitude"][0] == "50.94"


def test_layers(tmp_path, advised):
    path = tmp_path / "project.gpkg"
    SITES.set_geometry(shapely.buffer(SITES.geometry.to_numpy(), 1), crs=4326).to_file(
        path, layer="areas"
    )
    SITES.to_file(path, layer="wells")
    assert read(path).n == 4
    SITES[:3].to_file(path, layer="springs")
    space = advised(gzip.compress(path.read_bytes()), "--layer 'wells'")
    assert (space.n, original_table(space.origin).name) == (4, "wells")
    assert read(path, layer=3).n == 3


def test_the_typed_table_can_be_loaded_again(tmp_path):
    table, _ = original_table(read(save(SITES, tmp_path, "parquet")).origin)
    assert table.equals(pq.read_table(tmp_path / "sites.parquet"), check_metadata=True)
    layer = original_table(read(save(SITES, tmp_path, "zip")).origin)
    assert (layer.fields[1].tolist(), layer.meta["crs"]) == (COLUMNS["visitors"], "EPSG:4326")
    assert original_table(read(save(SITES, tmp_path, "csv")).origin) is None


def parquet(table):
    pq.write_table(pa.table(table), content := io.BytesIO())
    return content.getvalue()


def test_plain_parquet_is_read_as_a_table_is(load):
    pl.DataFrame({"lon": LON, "lat": LAT, "n": [1, None, 3, 4]}).write_parquet(out := io.BytesIO())
    space = load(out.getvalue())
    assert (coordinates(space)[0], space.columns["n"]) == ([50.94, 6.96], ["1", "", "3", "4"])
    shapes = parquet({"n": [1, 2, 3, 4], "shape": SITES.geometry.to_wkb().tolist()})
    assert coordinates(load(shapes)) == coordinates(space)
    space = load(pd.DataFrame(SYMMETRIC, list("abcd"), list("abcd")).to_parquet())
    assert (distances(space), space.labels) == (SYMMETRIC, list("abcd"))
    space = load(pd.DataFrame(POINTS, [9, 4, 7, 1, 2], ["mass", "age"]).to_parquet())
    assert (coordinates(space), space.labels) == (POINTS, list("94712"))
    trips = {"from": ["a", "b"], "to": ["b", "a"], "time": pd.to_timedelta([90, 120], "s")}
    assert distances(load(pd.DataFrame(trips).to_parquet())) == [[0, 1.5], [2, 0]]


VECTORS = np.random.default_rng(0).normal(size=(5, 40)).astype(np.float32)


FIXED_SIZE = pytest.param(
    lambda item: pa.list_(item, 40),
    marks=pytest.mark.skipif(
        int(pa.__version__.split(".")[0]) < 26,
        reason="before version 26, pyarrow cannot read fixed-size lists with an empty cell",
    ),
)


@pytest.mark.parametrize("kind", [pa.list_, pa.large_list, FIXED_SIZE])
def test_a_parquet_column_of_vectors(load, advised, kind):
    cells = [*VECTORS.tolist(), None]
    content = parquet(
        {"text": list("abcdef"), "votes": range(6), "e": pa.array(cells, kind(pa.float32()))}
    )
    space = advised(content, "--missing skip", metric="cosine")
    assert space.distances.coordinates.dtype == np.float32
    assert (coordinates(space), space.labels) == (VECTORS.tolist(), list("abcde"))


def test_vectors_as_text(load, refusal, advised):
    frame = pd.DataFrame({"text": list("abcde"), "votes": range(5), "e": VECTORS.tolist()})
    assert coordinates(load(frame.to_csv(index=False))) == VECTORS.tolist()
    records = "\n".join(json.dumps(row) for row in frame.to_dict("records"))
    assert coordinates(load(records)) == VECTORS.tolist()
    assert "not a whole list of 3" in refusal(parquet({"e": [[1.0, 2, 3], [1.0, 2, 3, 4]]}))
    assert "not a whole list" in refusal(pd.DataFrame({"e": list(np.ones((2, 2000)))}).to_csv())
    assert distances(advised(parquet({"at": [[0, 0], [3, 4]]}), "--metric euclidean"))[0] == [0, 5]


def test_a_column_of_bit_strings(load, refusal, advised):
    bits = ["0011" * 5, "0110" * 5, "0111" * 5]
    frame = pd.DataFrame({"name": list("abc"), "weight": [1.5, 2, 3], "fp": bits})
    for content in (frame.to_csv(index=False), frame.to_parquet(), "\n".join(bits)):
        assert distances(load(content))[0] == pytest.approx([0, 2 / 3, 1 / 3])
    assert distances(load("fp\n0011\n0110\n", metric="tanimoto"))[0] == pytest.approx([0, 2 / 3])
    assert advised(frame.to_csv(index=False) + "d,4,\n", "--missing skip").n == 3
    assert "leading zeros" in refusal(frame.to_csv(index=False).replace(",0110", ",110"))


def test_columns_of_booleans_are_bits(load):
    frame = pl.DataFrame({"n": ["a", "b"], "fur": [True, True], "wings": [False, True]})
    frame.write_parquet(out := io.BytesIO())
    for content in (out.getvalue(), frame.write_csv()):
        assert distances(load(content, metric="tanimoto"))[0] == [0, 0.5]


def test_a_long_outline_is_refused_as_a_polygon(refusal):
    outline = shapely.Point(0, 0).buffer(1, quad_segs=2000).wkt
    assert "not a point" in refusal(f'n,geometry\n1,"{outline}"\n2,POINT (1 2)\n')


def test_archives_of_one_table_or_array(load, refusal, monkeypatch):
    text = "x,y\n" + "".join(f"{x},{y}\n" for x, y in POINTS)
    for files in (
        {"a/b.csv": text, "LICENSE": "", "a/": ""},
        {"b.gz": gzip.compress(text.encode())},
        {"b.npy": npy(POINTS)},
    ):
        assert coordinates(load(zipped(files))) == POINTS
    np.savez_compressed(one := io.BytesIO(), points=POINTS)
    assert coordinates(load(one.getvalue())) == POINTS
    np.savez(two := io.BytesIO(), points=POINTS, more=POINTS)
    assert "'points.npy', 'more.npy'" in refusal(two.getvalue())
    assert "damaged" in refusal(zipped({"b.csv": text})[:-30])
    monkeypatch.setattr("ammd_opt.core.limits.UNPACKED_BYTES", 1000)
    assert "above the limit" in refusal(zipped({"b.csv": text * 100}))


@pytest.mark.parametrize(
    ("kind", "module", "extra"),
    [
        ("parquet", "pyarrow.parquet", "parquet"),
        ("gpkg", "pyogrio", "geo"),
        ("zip", "pyogrio", "geo"),
    ],
)
def test_a_missing_extra_is_named(tmp_path, monkeypatch, kind, module, extra):
    path = save(SITES, tmp_path, kind)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=rf"ammd-opt\[{extra}\]"):
        read(path)


@pytest.mark.parametrize("kind", ["parquet", "gpkg", "shp"])
def test_a_damaged_file_is_an_input_error(tmp_path, refusal, kind):
    content = save(SITES, tmp_path, kind).read_bytes()
    assert "Parquet" in (message := refusal(content[:150])) or "cannot be read as" in message
