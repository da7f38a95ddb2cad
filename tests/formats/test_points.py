import numpy as np
import pandas as pd
import pytest

from ammd_opt.core.errors import InputError
from tests.formats.reading import POINTS, coordinates, distances, noticed, stated, table


def led_by(header, firsts, delimiter=","):
    rows = [[first, *point] for first, point in zip(firsts, POINTS, strict=True)]
    return table([header.split(","), *rows] if header else rows, delimiter)


NAMED = led_by("name,a,b", "pqrst")
TABLES = {
    "bare": (table(POINTS), "01234"),
    "header": ("a,b\n" + table(POINTS), "01234"),
    "numpy header": ("# x y\n" + table(POINTS, " "), "01234"),
    "names": (NAMED, "pqrst"),
    "names, no header": (led_by("", "pqrst"), "pqrst"),
    "names between spaces": (led_by("name,a,b", "pqrst", " "), "pqrst"),
    "years in the header": (led_by("name,2019,2020", "pqrst"), "pqrst"),
    "pandas": (pd.DataFrame(POINTS).to_csv(), "01234"),
    "pandas, no index": (pd.DataFrame(POINTS).to_csv(index=False), "01234"),
    "pandas, filtered": (pd.DataFrame(POINTS, list("93571"), list("ab")).to_csv(), "93571"),
    "R write.table": (led_by("a,b", [f'"{at}"' for at in "93571"], " "), "93571"),
    "counter, no header": (led_by("", "12345", " "), "12345"),
    "leading zeros": (
        led_by("shop,a,b", ["07", "01", "12", "33", "05"]),
        ["07", "01", "12", "33", "05"],
    ),
    "total": (NAMED + "Total,21.5,24.25\n", "pqrst"),
    "semicolons": (NAMED.replace(",", ";").replace(".", ","), "pqrst"),
    "title": ("Sites of 2024\n\n" + NAMED, "pqrst"),
    "x and y among others": ("Demand,X,Y\n" + led_by("", "93571"), "01234"),
    **{
        name: (led_by(f"{name},a,b", "93571"), "93571")
        for name in ("ID", "store_id", "SiteID", "No.", "#", "ZIP")
    },
}


@pytest.mark.parametrize("kind", TABLES)
def test_coordinates_and_labels_are_told_apart(load, kind):
    text, labels = TABLES[kind]
    space = load(text)
    assert (space.labels, coordinates(space)) == (list(labels), POINTS)


@pytest.mark.parametrize(
    "header", ["lon,lat", "LNG,Lat", "stop_lon,stop_lat", "Longitude (deg),Latitude (deg)"]
)
def test_degrees_give_great_circles_across_the_date_line(load, header):
    space = load(f"{header},height\n179.5,0,1\n-179.5,0,900\n")
    assert distances(space)[0][1] == pytest.approx(6371.0088 * np.pi / 180)
    assert space.geographic
    assert space.positions.tolist() == [[179.5, 0], [-179.5, 0]]
    assert stated(space, "not used: 'height'")


def test_the_label_is_the_first_text_column_without_repeats(load):
    text = "id,side,name,km\n7,n,NA,0\n8,n,b,1\n9,s,c,5\n"
    space = load(text)
    assert (space.labels, coordinates(space)) == (["NA", "b", "c"], [[0], [1], [5]])
    assert list(space.columns) == ["id", "side", "name", "km"]
    assert space.columns["side"] == ["n", "n", "s"]
    assert load(text, label="ID").labels == ["7", "8", "9"]
    assert noticed(load(text, label="side"), "more than one point")


def test_a_group_is_neither_a_coordinate_nor_a_label(load):
    assert coordinates(load("a,district\n0.5,1\n2,1\n4,2\n", group="district")) == [[0.5], [2], [4]]
    assert load("kind,a\np,0\nq,2\nr,4\n", group="kind").labels == ["0", "1", "2"]


@pytest.mark.parametrize("mark", ".,")
def test_degrees_are_never_thousands(load, mark):
    space = load("lat;lon;people\n48.137;11.575;850\n52.520;13.405;12\n".replace(".", mark))
    assert coordinates(space) == [[48.137, 11.575], [52.52, 13.405]]


def test_columns_and_metric(load):
    text = "a,b,c\n0,0,1\n3,4,9\n"
    assert distances(load(text, columns="A,b"))[0][1] == 5
    assert distances(load(text, columns=["a", "c"], metric="manhattan"))[0][1] == 11
    assert load("x,y\n170,10\n20,30\n", metric="haversine").positions[0].tolist() == [170, 10]


def test_a_square_table_of_named_features_is_points(load):
    assert coordinates(load("name,a,b\np,1,2\nq,3,4\n")) == [[1, 2], [3, 4]]
    assert load("x,y,z\n0,0,0\n1,0,3\n2,3,0\n").origin.format == "points"
    assert load("p,1,2.5\nq,3,4\nr,5,6\ns,2,2\n").origin.format == "points"


def test_whole_coordinates_that_cannot_be_edges_are_points(load):
    assert coordinates(load("0,0\n3,4\n6,8\n10,2\n")) == [[0, 0], [3, 4], [6, 8], [10, 2]]


def test_long_tables_keep_their_rows_in_order(load):
    space = load("name,x,y\n" + table([f"p{at}", at, at / 4] for at in range(20_000)))
    assert (space.labels[12_345], space.labels[-1], space.columns["y"][6000]) == (
        "p12345",
        "p19999",
        "1500.0",
    )
    assert coordinates(space)[19_999] == [19_999, 4999.75]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (NAMED.replace("4.25", ""), {}, "line 3, column 'b'.*missing"),
        (NAMED.replace("4.25", "4.2.5"), {}, "line 3, column 'b'.*not a number"),
        (NAMED.replace("4.25", "4,25"), {}, "line 3.*4 cells"),
        (NAMED.replace("4.25", "inf"), {}, "point 'q', column 'b'.*infinite"),
        (NAMED, {"columns": "a,bb"}, "Did you mean 'b'"),
        (NAMED, {"weight": "a", "format": "points"}, "--weight does not apply"),
        ("name,a,b\np,1,2 km\nq,2,3 km\nr,5,1 km\n", {}, "unit"),
        ("lat,lon\n95,10\n1,2\n", {}, "latitude 95"),
        ("a_lat,a_lon,b_lat,b_lon\n1,2,3,4\n5,6,7,8\n", {}, "--columns a_lat,a_lon"),
        ("x,y\n0,0\n1,2\n", {"metric": "cosine"}, "point '0'.*cosine"),
        ("x,y\n1e200,0\n1,2\n", {}, "64-bit"),
        ("101,1.5,2.5\n205,3.5,1.5\n150,0.5,7.5\n99,1.5,1.5\n", {}, "--label 1.*--columns 1,2,3"),
        ("t,v\n0,1.5\n1,2.5\n2,0.5\n", {}, "--label t.*--columns t,v"),
        (led_by("shop,a,b", [11, 12, 17, 20, 31]), {}, "--label shop"),
        ("X,Y,Z\n0,1,2\n1,0,3\n2,3,0\n", {}, "--format points.*--format matrix"),
        ("1,2\n2,3\n3,1\n", {}, "--format edges.*--format points"),
        ("km\n1,5\n2,25\n4,75\n", {}, "--delimiter semicolon.*--delimiter comma"),
        ("name,x\na,1,5\nb,2,5\nc,7,5\n", {}, "line 2"),
    ],
)
def test_a_fault_names_its_place_or_both_readings(load, text, options, message):
    with pytest.raises(InputError, match=message):
        load(text, **options)


def test_rows_with_no_place_are_refused_or_skipped(load):
    text = "name,lat,lon,kind\na,50,7,x\nb,NA,NA,y\nc,51,,x\nd,52,8,z\n"
    with pytest.raises(InputError, match=r"line 3, column 'lat'.*2 such points.*--missing skip"):
        load(text)
    space = load(text, missing="skip")
    assert (space.rows.tolist(), space.labels) == ([0, 3], ["a", "d"])
    assert (coordinates(space), space.columns["kind"]) == ([[50, 7], [52, 8]], ["x", "z"])
    assert noticed(space, "left out 2 of 4 points")


def test_ignored_columns_are_neither_coordinates_nor_labels(load):
    text = "plot,name,height,mass,year\np,a,1.5,2,1990\nq,b,2.5,4,2001\nr,c,3.5,1,2020\n"
    space = load(text, ignore=["Plot", "year"])
    assert (coordinates(space), space.labels) == ([[1.5, 2], [2.5, 4], [3.5, 1]], ["a", "b", "c"])
    assert space.origin.options == {"ignore": ["Plot", "year"]}
    assert load("lat,lon\n50,7\n51,8\n", ignore="lat").geographic
