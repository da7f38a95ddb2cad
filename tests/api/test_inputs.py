import json

import pytest

import ammd_opt
from ammd_opt.api.inputs import input_space
from ammd_opt.reports.tables.comparison import comparison_lines

TABLE = "name,size,zone,year\na,0,100,1990\nb,1,900,2020\nc,,100,2000\nd,5,100,1950\ne,9,900,2010\n"


@pytest.fixture
def path(tmp_path):
    (tmp_path / "plots.csv").write_text(TABLE.replace(",,", ",2,"))
    return tmp_path / "plots.csv"


def test_reserved_columns_of_a_file_are_no_coordinates(path):
    space = input_space(path, group="zone", reserved=["year", None, [1, 2, 3, 4, 5]])
    assert space.distances.coordinates.tolist() == [[0], [1], [2], [5], [9]]
    assert list(space.columns["year"])[:2] == ["1990", "2020"]


@pytest.mark.parametrize("solve", [ammd_opt.exact, ammd_opt.approx])
def test_a_path_is_read_with_its_group(solve, path):
    result = solve(path, 2, group="zone", quota={"*": 1})
    assert result.selection == ["b", "d"] and result.value == pytest.approx((4**2 + 70**2) ** 0.5)
    assert result.rows is None and "rows" not in result.to_dict()


def test_a_certificate_for_a_path_verifies(path, tmp_path):
    ammd_opt.exact(str(path), 2, group="zone", quota={"*": 1}, certificate=tmp_path / "proof.json")
    assert ammd_opt.verify(path, tmp_path / "proof.json").status == "optimal"


def test_rows_lead_back_past_the_skipped_ones(path):
    path.write_text(TABLE)
    result = ammd_opt.exact(ammd_opt.read(path, columns="size", missing="skip"), 2)
    assert (result.indices, json.loads(json.dumps(result.to_dict()))["rows"]) == ([0, 3], [0, 4])


def test_a_comparison_names_the_unit():
    space = ammd_opt.Space.from_points([[0, 0], [0, 1], [0, 3]], metric="haversine")
    assert "score (km)" in comparison_lines(ammd_opt.compare(space, 2, method="greedy"))[0]
    assert comparison_lines(ammd_opt.compare(space, [2, 3], method="exact"))[1].endswith(
        "333.585 km"
    )
