"""`-o` to Parquet and GeoPackage. Inputs are written, and outputs read, by the real libraries."""

import datetime
import os
import sys
import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow.parquet as pq
import pyogrio
import pytest
from geopandas.testing import assert_geodataframe_equal

import ammd_opt
from ammd_opt import InputError, Space, read
from ammd_opt.reports.tables.picks import PicksFile

LON, LAT = [9.5, 13.4, 11.6, 7.0, 8.7], [53.5, 52.5, 48.1, 50.9, 50.1]
POINTS = [3, 0, 4]


def stations():
    columns = {
        "name": ["=A1", "b", "c", "Köln", "e"],
        "zip": ["01067", "2", "3", "4", "5"],
        "visitors": pd.array([10, 20, 30, None, 50], "Int64"),
        "share": [0.1, 0.2, 0.3, 0.4, np.nan],
        "open": [True, False, True, False, True],
        "seen": pd.to_datetime(["2020-01-02 03:04:05"] * 4 + [None], utc=True).as_unit("ms"),
    }
    return gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(LON, LAT), crs=4326)


def save(frame, path):
    frame.to_parquet(path) if path.suffix == ".parquet" else frame.to_file(path)
    return path


def load(path):
    return gpd.read_parquet(path) if path.suffix == ".parquet" else gpd.read_file(path)


def picked(space, path, points=POINTS):
    PicksFile(space, path).write(points, {})
    return path


@pytest.mark.parametrize("crs", [3857, 25832])
@pytest.mark.parametrize("ending", [".parquet", ".gpkg"])
@pytest.mark.parametrize("source", [".parquet", ".gpkg"])
def test_columns_types_and_the_reference_system_are_kept(source, ending, crs, tmp_path):
    frame = stations().to_crs(crs)
    frame.loc[1, "geometry"] = None
    space = read(save(frame, tmp_path / f"in{source}"), missing="skip")
    written = load(picked(space, tmp_path / f"out{ending}", [0, 2, 3]))
    expected = frame.iloc[sorted(POINTS)].reset_index(drop=True)
    assert_geodataframe_equal(written, expected, check_dtype=False)
    assert [written[name].dtype.kind for name in ("share", "open", "seen")] == ["f", "b", "M"]
    if ending == ".gpkg":
        facts = pyogrio.read_info(tmp_path / "out.gpkg")
        assert (facts["dtypes"][2], facts["geometry_type"]) == ("int64", "Point")
    else:
        assert pq.read_schema(tmp_path / "out.parquet").field("visitors").type == "int64"


@pytest.mark.parametrize("ending", [".parquet", ".gpkg"])
def test_text_becomes_numbers_only_where_nothing_is_lost(ending, tmp_path):
    (tmp_path / "in.csv").write_text(
        "fid,zip,cell,n,lat,lon\na,01067,12345678901234567890,3,51,13.75\nb,80331,7,NA,48.1,11.5\n"
    )
    written = load(picked(read(tmp_path / "in.csv"), tmp_path / f"out{ending}", [1]))
    assert written.crs.to_epsg() == 4326 and written.geometry[0].coords[0] == (11.5, 48.1)
    assert written.iloc[0, :3].tolist() == ["b", "80331", "7"]
    assert (written.lat[0], written.n.isna()[0]) == (48.1, True)


@pytest.mark.parametrize("crs", [3857, 4269, 25832])
def test_geojson_keeps_its_reference_system(crs, tmp_path):
    frame = stations()[["name", "geometry"]].to_crs(crs)
    written = load(picked(read(save(frame, tmp_path / "in.geojson")), tmp_path / "out.gpkg"))
    expected = frame.iloc[POINTS].reset_index(drop=True)
    assert_geodataframe_equal(written[["name", "geometry"]], expected, check_less_precise=True)


def test_vectors_and_dates_from_polars_stay_as_they_are(tmp_path):
    vectors = np.random.default_rng(0).random((5, 20), np.float32)
    frame = pl.DataFrame({"day": [datetime.date(2020, 1, 2)] * 5, "kind": "a", "vector": vectors})
    frame.write_parquet(tmp_path / "in.parquet")
    written = pl.read_parquet(picked(read(tmp_path / "in.parquet"), tmp_path / "out.parquet"))
    assert written["label"].to_list() == ["3", "0", "4"]
    assert written.drop("label").equals(frame[POINTS]) and written.dtypes[1:] == frame.dtypes


@pytest.mark.parametrize("ending", [".parquet", ".gpkg"])
@pytest.mark.parametrize("source", [".parquet", ".gpkg", ".geojson"])
def test_no_picks_make_an_empty_file(source, ending, tmp_path):
    space = read(save(stations(), tmp_path / f"in{source}"))
    assert load(picked(space, tmp_path / f"out{ending}", [])).shape[0] == 0


def test_an_input_that_changed_during_the_run_is_not_read_again(tmp_path):
    path = save(stations(), tmp_path / "in.parquet")
    file = PicksFile(read(path), tmp_path / "out.parquet")
    save(stations().iloc[::-1], path)
    os.utime(path, (0, 0))
    file.write(POINTS, {})
    assert load(tmp_path / "out.parquet")["name"].tolist() == ["Köln", "=A1", "e"]


def test_what_cannot_be_written_is_refused_beforehand(tmp_path, monkeypatch):
    matrix, places = Space.from_matrix(1 - np.eye(5)), Space.from_points(stations())
    assert pq.read_table(picked(matrix, tmp_path / "m.parquet")).to_pydict() == {"label": [*"304"]}
    with pytest.raises(InputError, match="needs places"):
        PicksFile(matrix, tmp_path / "out.gpkg")
    picked(places, picked(places, tmp_path / "out.gpkg"))
    stations().to_file(tmp_path / "out.gpkg", layer="roads")
    with pytest.raises(InputError, match="'roads', which would be lost"):
        PicksFile(places, tmp_path / "out.gpkg")
    for module, name, extra in (
        ("pyogrio", "a.gpkg", "geo"),
        ("pyarrow.parquet", "a.parquet", "parquet"),
    ):
        monkeypatch.setitem(sys.modules, module, None)
        with pytest.raises(InputError, match=f"extra '{extra}'"):
            PicksFile(places, tmp_path / name)


def test_the_same_places_give_the_same_optimum_in_every_form(tmp_path):
    rng = np.random.default_rng(4)
    table = {"name": [f"t{at}" for at in range(60)], "population": rng.integers(9, 10**6, 60)}
    degrees = {"lon": rng.uniform(-9, 30, 60), "lat": rng.uniform(36, 68, 60)}
    frame = gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(*degrees.values()), crs=4326)
    pd.DataFrame(table | degrees).to_csv(tmp_path / "a.csv", index=False)
    save(frame, tmp_path / "a.shp")
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for ending in ("shp", "shx", "dbf", "prj"):
            archive.write(tmp_path / f"a.{ending}", f"a.{ending}")
    files = [save(frame, tmp_path / name) for name in ("a.parquet", "a.gpkg")]
    forms = [frame, frame.to_crs(3857), pl.DataFrame(table | degrees)]
    forms += [*files, tmp_path / "a.zip"]
    best = ammd_opt.exact(tmp_path / "a.csv", 5)
    for form in forms:
        result = ammd_opt.exact(form, 5)
        assert (result.status, result.value) == ("optimal", pytest.approx(best.value, rel=1e-10))
        assert frame.iloc[result.indices]["name"].tolist() == result.selection
