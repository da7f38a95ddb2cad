"""The replies of routing services."""

import json
import math

import pytest

from tests.formats.reading import distances

TIMES = [[0, 300, 400], [310, 0, 500], [410, 520, 0]]
KM = [[time / 100 for time in row] for row in TIMES]
PLACES = [{"lat": 49.4 + at, "lon": 8.7} for at in range(3)]
WAYPOINTS = [{"location": [place["lon"], place["lat"]]} for place in PLACES]
CELLS = [
    [{"from_index": i, "to_index": j, "time": TIMES[i][j], "distance": KM[i][j]} for j in range(3)]
    for i in range(3)
]
VALHALLA = {
    "verbose": {"sources_to_targets": CELLS, "sources": PLACES, "targets": PLACES},
    "older": {"sources_to_targets": CELLS, "sources": [PLACES], "targets": [PLACES]},
    "flat": {"sources_to_targets": [cell for row in CELLS for cell in row][::-1]},
    "concise": {"sources_to_targets": {"durations": TIMES, "distances": KM}},
}


@pytest.mark.parametrize("form", VALHALLA)
def test_valhalla(load, form):
    text = json.dumps(VALHALLA[form] | {"units": "kilometers"})
    space = load(text)
    assert (distances(space), space.unit) == (TIMES, "s")
    assert space.geographic == ("sources" in VALHALLA[form])
    space = load(text, weight="distances")
    assert (distances(space), space.unit) == (KM, "km")


def test_units_are_only_those_that_a_service_is_known_to_use(load):
    assert load(json.dumps({"code": "Ok", "distances": KM})).unit == "m"
    assert load(json.dumps({"distances": KM, "metadata": {"query": {"units": "mi"}}})).unit == "mi"
    assert load(json.dumps({"durations": TIMES})).unit is None


def test_other_destinations_are_refused_however_they_show(refusal, advised):
    shifted = [[time + 60 for time in row] for row in TIMES]
    moved = [*PLACES[:2], {"lat": 1, "lon": 2}]
    for reply in (
        VALHALLA["verbose"] | {"targets": moved},
        VALHALLA["older"] | {"targets": [moved]},
        {"sources_to_targets": {"durations": shifted}},
        {"times": shifted},
        {"durations": shifted, "sources": WAYPOINTS},
        {
            "durations": TIMES,
            "sources": [None, *WAYPOINTS[1:]],
            "destinations": [None, *WAYPOINTS[:2]],
        },
    ):
        assert "different places" in refusal(json.dumps(reply))
    assert "2 sources and 3" in refusal(json.dumps({"sources_to_targets": CELLS[:2]}))
    assert "one cell for each" in refusal(
        json.dumps({"sources_to_targets": [CELLS[0], CELLS[1][1:]]})
    )
    assert distances(advised(json.dumps({"times": shifted}), "--format matrix"))[0] == [0, 360, 460]


@pytest.mark.parametrize(
    "sides", [{}, dict.fromkeys(["sources", "destinations"], (None, *WAYPOINTS))]
)
def test_a_place_that_was_not_located_is_not_far_away(advised, sides):
    text = json.dumps({"durations": [[None] * 4, *([None, *row] for row in TIMES)]} | sides)
    for space in (
        advised(text, "--missing skip"),
        advised(text, "--missing skip,inf", missing="inf"),
    ):
        assert (distances(space), space.labels) == (TIMES, ["1", "2", "3"])
        assert (space.rows.tolist(), space.geographic) == ([1, 2, 3], bool(sides))


def test_an_island_is_far_away(advised):
    text = json.dumps({"durations": [[0, None, None], [None, 0, 5], [None, 6, 0]]})
    assert distances(advised(text, "--missing inf"))[1] == [math.inf, 0, 5]
