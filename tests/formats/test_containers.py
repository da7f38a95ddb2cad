"""JSON, npy and workbooks."""

import io
import json
import math
import zipfile

import numpy as np
import openpyxl
import pytest

from ammd_opt.core.errors import InputError
from tests.formats.reading import (
    MATRIX,
    POINTS,
    coordinates,
    distances,
    labelled,
    npy,
    stated,
    workbook,
)


def waypoints(*longitudes):
    return [{"name": "", "location": [longitude, 50]} for longitude in longitudes]


def test_a_routing_reply(load):
    reply = {"code": "Ok", "distances": [[0, 7], [8, 0]], "durations": [[0, 1.5], [2, 0]]}
    text = json.dumps(reply | {"sources": waypoints(6, 7), "destinations": waypoints(6, 7)})
    space = load(text)
    assert distances(space) == [[0, 1.5], [2, 0]]
    assert stated(space, "--weight")
    assert (space.geographic, space.positions.tolist()) == (True, [[6, 50], [7, 50]])
    assert distances(load(text, weight="distances")) == [[0, 7], [8, 0]]


def test_destinations_in_another_order_are_matched(load):
    reply = {
        "durations": [[1, 0], [0, 2]],
        "sources": waypoints(6, 7),
        "destinations": waypoints(7, 6),
    }
    assert distances(load(json.dumps(reply))) == [[0, 1], [2, 0]]


def test_null_is_missing(load):
    text = '{"durations": [[0, null, 1], [2, 0, 1], [1, 1, null]]}'
    with pytest.raises(InputError, match="row '0', column '1'"):
        load(text)
    assert distances(load(text, missing="inf"))[0] == [0, math.inf, 1]


def test_json_lists_records_and_features(load):
    assert distances(load(json.dumps(MATRIX))) == MATRIX
    assert coordinates(load(json.dumps(POINTS))) == POINTS
    records = [{"name": f"p{at}", "x": x, "y": y} for at, (x, y) in enumerate(POINTS)]
    for text in (json.dumps(records), "\n".join(map(json.dumps, records))):
        assert (load(text).labels[1], coordinates(load(text))) == ("p1", POINTS)
    features = [
        {"geometry": {"type": "Point", "coordinates": point}, "properties": {"rank": 3}}
        for point in POINTS
    ]
    space = load(json.dumps({"type": "FeatureCollection", "features": features}))
    assert (space.geographic, space.positions.tolist()) == (True, POINTS)


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ({"durations": [[0, 1, 2], [1, 0, 3]]}, "2 sources and 3 destinations"),
        (
            {
                "durations": [[0, 1], [1, 0]],
                "sources": waypoints(6, 7),
                "destinations": waypoints(8, 9),
            },
            "different places",
        ),
        ({"durations": [[0, 1], [1]]}, "row 1"),
        ({"durations": [[0, True], [1, 0]]}, "row 0.*column 1"),
        ({"durations": [[0, 2**53 + 1], [1, 0]]}, "more digits"),
        ({"code": "TooBig", "message": "Too many"}, "answered 'Too many'"),
        ('{"durations": [[0]], "durations": [[1]]}', "two values"),
        ("[" * 100 + "]" * 100, "nested"),
        ("[" * 5000, "nested"),
    ],
)
def test_faults_in_json(load, document, message):
    with pytest.raises(InputError, match=message):
        load(document if isinstance(document, str) else json.dumps(document))


@pytest.mark.parametrize("kind", ["<f8", ">f8", "f4"])
@pytest.mark.parametrize("order", "CF")
def test_npy(load, kind, order):
    assert distances(load(npy(np.array(MATRIX, kind, order=order)))) == MATRIX
    assert coordinates(load(npy(np.array(POINTS, kind, order=order)))) == POINTS


def test_options_settle_an_array(load):
    assert distances(load(npy([1, 2, 3]), format="matrix"))[2] == [2, 3, 0]
    assert coordinates(load(npy([1, 2, 3]), format="points")) == [[1], [2], [3]]
    assert coordinates(load(npy([[1, 2], [3, 4]]), columns="2")) == [[2], [4]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (npy(np.array([{}, 1], object)), "real numbers"),
        (npy([[1j, 2]]), "real numbers"),
        (npy(MATRIX)[:-8], "whole file"),
        (npy(MATRIX).replace(b"(4, 4), }        ", b"(40000, 40000), }"), "limit is 30,000"),
        (npy([[1, 2], [3, 4]]), "--format matrix.*--format points"),
        (npy([1, 2, 3]), "--format matrix.*--format points"),
        (npy([[0, 2**53 + 1], [1, 0]]), "more digits"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_faults_in_npy(load, content, message):
    with pytest.raises(InputError, match=message):
        load(content)


def test_a_sheet_with_a_title_and_a_margin(load):
    rows = [
        [None, "Minutes"],
        [],
        *([None, *row] for row in labelled(MATRIX, ["007", 12, "NA", "d"])),
    ]
    space = load(workbook(notes=[["About"], ["By car"]], times=rows))
    assert (space.labels, distances(space)) == (["007", "12", "NA", "d"], MATRIX)


def test_several_tables_need_a_choice(load):
    content = workbook(times=MATRIX, sites=[["x", "y"], *POINTS])
    with pytest.raises(InputError, match=r"'times', 'sites'.*--sheet"):
        load(content)
    assert distances(load(content, sheet="Times")) == MATRIX
    assert coordinates(load(content, sheet=3)) == POINTS


def test_a_stored_number_is_never_read_as_grouped_thousands(load):
    assert distances(load(workbook(one=[[0, 1.234], [850, 0]]))) == [[0, 1.234], [850, 0]]
    assert distances(load(workbook(one=[[0, "1,5"], [850, 0]]))) == [[0, 1.5], [850, 0]]
    with pytest.raises(InputError, match=r"row 2.*decimal mark"):
        load(workbook(one=[[0, 1.234], ["2,5", 0]]))


def test_a_far_cell_is_refused_before_the_sheet_is_laid_out(load):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(content)
    with pytest.raises(InputError, match="GiB"):
        load(content.getvalue())


def test_an_archive_of_two_tables_is_refused(load):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("a.csv", "0,1\n1,0\n")
        archive.writestr("b.csv", "0,2\n2,0\n")
    with pytest.raises(InputError, match="Unpack"):
        load(content.getvalue())
