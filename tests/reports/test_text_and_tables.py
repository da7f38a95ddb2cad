import csv
import io
import math
from dataclasses import replace

import pytest

from ammd_opt import Result, Space
from ammd_opt.core.rows import Row
from ammd_opt.reports.tables.comparison import comparison_lines
from ammd_opt.reports.tables.picks import PicksFile
from ammd_opt.reports.tables.terminal import aligned, percent, result_lines
from ammd_opt.reports.text import csv_text, printable

SPACE = Space.from_matrix([[0, 4, 1], [5, 0, 1], [1, 1, 0]])
RESULT = Result(
    n=3,
    k=2,
    method="exact",
    value=4.0,
    upper_bound=4.0,
    selection=["0", "1"],
    indices=[0, 1],
    closest_pair=["0", "1"],
    seconds={"read": 0.0, "solve": 0.0},
    notices=[],
)


def through_csv(cell):
    return next(csv.reader(io.StringIO(csv_text([[cell]]), newline="")))


@pytest.mark.parametrize("cell", ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "\t1", "\r=1", "-"])
def test_a_formula_becomes_text(cell):
    assert through_csv(cell) == [f"'{cell}"]


@pytest.mark.parametrize("cell", ["-17.5", "-1e-3", "+3", "-0,5", "007", "", 'a,"b"\nc', "a=b"])
def test_numbers_and_other_text_stay_as_they_are(cell):
    assert through_csv(cell) == [cell]


def test_a_semicolon_cannot_start_a_cell():
    assert csv_text([["a;=1+1"]]) == '"a;=1+1"'


def test_only_control_characters_are_escaped():
    assert printable("Köln\u00a0東\n\x9b\u202e") == "Köln\u00a0東\\n\\x9b\\u202e"


def test_rounding_never_flatters():
    shares = [percent(0.99999), percent(1), percent(2 / 3), percent(2 / 3, at_least=True)]
    assert shares == ["99.9%", "100.0%", "66.7%", "66.6%"]


def test_wide_letters_keep_columns_straight():
    assert aligned([["東京", "1"], ["a", "20"]], left=1) == ["東京   1", "a     20"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"upper_bound": 6.0}, "not proven optimal, but at least 66.6% of the optimum (at most 6)"),
        ({"upper_bound": math.inf}, "no finite upper bound"),
        ({"certified_bound": 4.0}, "proves this set optimal"),
        ({"upper_bound": 1.7976931348623e308}, "at most 1.7976931348623e+308"),
        ({"certified_bound": 5.0, "upper_bound": 5.0}, "it proves that no set scores more than 5"),
        ({"guarantee": 1 / 600}, "1/600"),
        ({"selection": ["Cork, IE", ""]}, '"Cork, IE", ""'),
    ],
)
def test_the_plain_answer_says_what_is_proven(changes, words):
    assert words in "\n".join(result_lines(SPACE, replace(RESULT, **changes)))


@pytest.mark.parametrize(
    ("value", "bound", "words"),
    [
        (55.96439604784456, 55.96439604784456, "Score         55.9644 km\n"),
        (1.0, 1.23456123, "(at most 1.23457 km)"),
        (1.0, 1234567.2, "(at most 1234568 km)"),
        (0.05, 0.1, "(at most 0.1 km)"),
        (1.23456701, 1.23456702, "Score         1.23456701 km\n"),
        (1.23456701, 1.23456702, "(at most 1.23456702 km)"),
        (math.inf, math.inf, "Score         inf\n"),
    ],
)
def test_six_digits_with_the_unit_and_no_false_bound(value, bound, words):
    result = replace(RESULT, value=value, upper_bound=bound)
    assert words in "\n".join(result_lines(replace(SPACE, unit="km"), result))


def test_many_picks_print_as_a_count():
    result = replace(RESULT, selection=[f"p{at}" for at in range(2500)])
    first = result_lines(SPACE, result)[0]
    assert "2,500 points: p0, p1" in first and "-o FILE" in first and len(first) < 100
    assert "all go to picks.csv" in result_lines(SPACE, result, output="picks.csv")[0]


def test_the_table_marks_what_is_unproven_skipped_or_failed():
    rows = [
        Row.of(RESULT, "a", method="bac", value=2.0, upper_bound=9.0, ratio=0.4),
        Row.of(RESULT, "a", upper_bound=5.0, ratio=0.8),
        Row.failed("b", 3, 2, "bac", "too large", skipped=True),
        Row.of(RESULT, "b", ratio=1.0, ratio_is_exact=True),
        Row.failed("c", 0, 2, "exact", "unreadable"),
    ]
    *table, legend, partial = comparison_lines(rows)
    assert [line.split() for line in table[1:]] == [
        ["a", "2", ">=40.0%", "4", "to", "5"],
        ["b", "2", "skipped", "4"],
        ["c", "2", "-", "error"],
        ["average", ">=40.0%"],
    ]
    assert "unproven" in legend and partial == "Only 1 of the 2 runs of bac have a score."


def test_no_column_of_the_input_is_lost_to_the_labels(tmp_path):
    columns = {"label": ["cat", "dog", "cat"], "id": ["0", "1", "2"], "label_": ["x", "y", "z"]}
    PicksFile(replace(SPACE, columns=columns), tmp_path / "picks.csv").write([0, 1], {})
    assert (tmp_path / "picks.csv").read_text() == "label,label__,label_\n0,cat,x\n1,dog,y\n"


def test_points_without_columns_keep_their_coordinates(tmp_path):
    PicksFile(Space.from_points([[0, -1.5], [4, 0], [1, 0]]), tmp_path / "picks.csv").write(
        [0, 1], {}
    )
    assert (tmp_path / "picks.csv").read_text() == "label,x,y\n0,0,-1.5\n1,4,0\n"
