"""Units, `each` and `prefer` in all their forms, and what a thinning says about itself."""

import math
from datetime import date

import numpy as np
import pytest

from ammd_opt import InputError, Space, approx, compare, exact, thin

pandas = pytest.importorskip("pandas")

# At a spacing of 2, a conflicts with b, and c with d.
PLOTS = {
    "name": ["a", "b", "c", "d"],
    "depth": [0.0, 1.0, 10.0, 11.0],
    "zone": [100, 100, 100, 900],
    "year": [1990, 2020, 2010, 1950],
}
LINE = Space.from_points(PLOTS["depth"], labels=PLOTS["name"])
EQUATOR = Space.from_points([[0, 0], [0, 1], [0, 3]], metric="haversine")


@pytest.mark.parametrize("maker", ["pandas.DataFrame", "polars.DataFrame", "pyarrow.table"])
def test_named_columns_of_a_table_are_no_coordinates(maker):
    library, name = maker.split(".")
    table = getattr(pytest.importorskip(library), name)(PLOTS)
    assert thin(table, 2, each="zone", prefer="year").selection == ["b", "c", "d"]
    assert thin(table, 2, each="zone", prefer="Year:low").selection == ["a", "c", "d"]


def test_a_geodataframe_with_gaps():
    geopandas = pytest.importorskip("geopandas")
    places = geopandas.GeoSeries.from_wkt(["POINT (0 0)", None, "POINT (9 0)", "POINT (99 0)"])
    seen = pandas.to_datetime(["2001-01-01", "2030-01-01", "2001-01-02", None], utc=True)
    kinds = pandas.Categorical(["toad", "toad", "toad", None])
    frame = geopandas.GeoDataFrame({"kind": kinds, "seen": seen}, geometry=places, crs=25832)
    for each, prefer in [("kind", "seen"), (frame["kind"], frame["seen"])]:
        result = thin(frame, "0.1km", each=each, prefer=prefer, missing="skip")
        assert (result.spacing, result.indices, result.rows) == (100, [1, 2], [2, 3])
        assert [group["name"] for group in result.groups] == ["toad", ""]


@pytest.mark.parametrize(
    "prefer",
    [
        [1, 2, 4, 3],
        np.ma.array([9, -2, 4, 9], mask=[1, 0, 0, 1]),
        [None, -5, math.inf, math.nan],
        [False, True, True, False],
        {"b": -1, "c": 0},
        pandas.Series([3, 4, 2, 1], index=list("dcba")),
        pandas.Series([None, 1, 1, None], dtype="Int64"),
        pandas.Series(pandas.Categorical([1, 2, 4, 3])),
        [date(2020, 1, 9), date(2020, 1, 10), date(1900, 1, 1), None],
        np.array(["2020-01", "2020-02", "1800-01", "NaT"], "datetime64[s]"),
        ["2020", "2020-02/03", "2020-01-01T00:30Z", "2020-01-01T01:00+01:00"],
    ],
)
def test_one_value_a_point(prefer):
    assert thin(LINE, 2, prefer=prefer).selection == ["b", "c"]


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"prefer": [1, 2]}, "2 values for 4 points"),
        ({"prefer": [None] * 4}, "no point has a value"),
        ({"prefer": ["2020-01-01", "31/12/2020", "", ""]}, "point 'b'"),
        ({"prefer": {"e": 1}}, "'e'"),
        ({"prefer": pandas.Series([1, 2, 3, 4], index=list("dcbe"))}, "but not 'a'"),
        ({"each": {1, 2, 3, 4}}, "is a set"),
        ({"each": "zone"}, "has no columns"),
        ({"quota": {"*": 1}}, "no --quota"),
    ],
)
def test_values_that_are_refused(keywords, words):
    with pytest.raises(InputError, match=words):
        thin(LINE, 2, **keywords)


def test_a_column_of_a_shuffled_frame_goes_with_its_rows():
    frame = pandas.DataFrame({"x": PLOTS["depth"], "y": 0, "year": PLOTS["year"]}).iloc[::-1]
    assert frame.iloc[thin(frame, 2, prefer=frame["year"]).indices].index.tolist() == [2, 1]
    with pytest.raises(InputError, match="two readings"):
        thin(Space.from_points(frame["x"].to_numpy()), 2, prefer=frame["year"])


@pytest.mark.parametrize("prefer", [[1, 9, 2, 4, 3], [1, 2, 4, 3], {2: 1, 3: 1}])
def test_values_for_all_rows_or_for_those_that_remain(prefer):
    space = Space.from_points([0, math.nan, 1, 10, 11], missing="skip")
    assert thin(space, 2, prefer=prefer).rows == [2, 3]


@pytest.mark.parametrize("kind", [float, object, "Float64", str])
@pytest.mark.parametrize("names", [["x", "y", "z"], ["lat", "lon", "year"]])
@pytest.mark.parametrize("indexed", [True, False])
def test_a_square_frame_is_a_matrix_whatever_its_names(kind, names, indexed):
    cells = [[0, 9, 5], [1, 0, 4], [5, 4, 0]]
    frame = pandas.DataFrame(cells, names if indexed else None, names).astype(kind)
    for result in (exact(frame, 2), approx(frame, 2), compare(frame, 2, method="exact")[0]):
        assert (result.value, result.selection) == (5, names[::2])
    assert thin(frame, 5).selection == names[::2]


def test_a_matrix_with_a_column_of_preferences():
    frame = pandas.DataFrame([[0, 1, 5], [1, 0, 5], [5, 5, 0]], list("abc"), list("abc"))
    assert thin(frame.assign(year=[1, 2, 0]), 2, prefer="year").selection == ["b", "c"]
    assert exact(frame.assign(year=[1, 2, 0]), 2, prefer="year:low").selection == ["a", "c"]


@pytest.mark.parametrize(
    ("written", "kilometres"),
    [("500m", 0.5), ("10 km", 10), ("5mi", 8.04672), (" 1E3 Metres", 1), ("7", 7), (np.int8(7), 7)],
)
def test_lengths(written, kilometres):
    assert thin(EQUATOR, written).spacing == kilometres


def test_times(tmp_path):
    reply = {"code": "Ok", "durations": [[0, 90, 200], [95, 0, 89], [200, 120, 0]]}
    (tmp_path / "table.json").write_text(str(reply).replace("'", '"'))
    result = thin(tmp_path / "table.json", "1.5min", include=["1"])
    assert (result.spacing, result.indices) == (90, [0, 1])
    with pytest.raises(InputError, match="are times, in s"):
        thin(tmp_path / "table.json", "1km")
    with pytest.raises(InputError, match="are lengths, in km"):
        thin(EQUATOR, "1h")


@pytest.mark.parametrize("spacing", [0, -1, math.nan, True, None, "", "3 parsecs", "10km"])
def test_a_bad_spacing_is_refused(spacing):
    with pytest.raises(InputError, match="--spacing"):
        thin(LINE, spacing)


def test_a_spacing_that_keeps_all_or_one_gets_the_range():
    span = "the distances run from 111.195 to 333.585 km"
    assert thin(EQUATOR, "10m").notices == [f"a spacing of 0.01 km keeps every point: {span}"]
    assert thin(EQUATOR, 5000).notices == [f"a spacing of 5000 km keeps only one point: {span}"]
    assert thin(EQUATOR, math.inf).count == 1
    assert thin(EQUATOR, 200).notices == []


def test_a_notebook_shows_text_as_text():
    page = thin(EQUATOR, 200, each=["<b>", "<b>", "c"])._repr_html_()
    assert "thin: 2 of 3 points" in page and "200 km" in page and "&lt;b&gt;: 1 of 2" in page
    assert "infeasible" in thin(EQUATOR, 200, include=["0", "1"])._repr_html_()


def test_preferred_ids_still_name_the_points():
    frame = pandas.DataFrame({"id": [2, 3, 1, 0], "depth": PLOTS["depth"]})
    assert thin(frame, 2, prefer="id", include=["0"]).indices == [1, 3]
