"""Cells that only look empty, as openpyxl and XlsxWriter write them."""

import io
from datetime import time, timedelta

import openpyxl
import pytest
import xlsxwriter

from tests.formats.reading import SYMMETRIC, coordinates, distances, labelled, table, workbook

SITES = [["name", "x", "y", "note"], ["a", 0, 0, "old"], ["b", 3, 4, "new"], ["c", 9, 9, "new"]]


def changed(rows, merged=(), **cells):
    book = openpyxl.load_workbook(io.BytesIO(workbook(data=rows)))
    for name, value in cells.items():
        book["data"][name] = value
    for cell_range in merged:
        book["data"].merge_cells(cell_range)
    book.save(content := io.BytesIO())
    return content.getvalue()


def by_xlsxwriter(rows, formulas):
    with xlsxwriter.Workbook(content := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for at, row in enumerate(rows):
            sheet.write_row(at, 0, row)
        for name, stored in formulas.items():
            sheet.write_formula(name, "=1+2", None, *stored)
    return content.getvalue()


@pytest.mark.parametrize("missing", [None, "inf", "skip"])
@pytest.mark.parametrize(
    ("value", "words"),
    [("#REF!", "the error '#REF!'"), ("#N/A", "the error"), ("=1+2", "a formula")],
)
def test_a_cell_without_a_value_is_named(refusal, value, words, missing):
    edges = [["from", "to", "km"], ["a", "b", 1], ["b", "c", 2], ["c", "a", 3]]
    for rows in (labelled(SYMMETRIC), SITES, edges):
        assert f"cell C2 holds {words}" in refusal(changed(rows, C2=value), missing=missing)


def test_a_whole_column_or_row_of_formulas_is_not_dropped(refusal):
    features = [
        ["name", "mass", "age", "ratio"],
        *([n, 1.5, at, "=B2/C2"] for at, n in enumerate("abcde")),
    ]
    assert "cell D2" in refusal(workbook(data=features))
    assert "cell A5" in refusal(workbook(data=[*SITES, ["=A4", "=B4", "=C4"]]))
    assert "cell D3" in refusal(
        workbook(data=[[], *([None, *row] for row in [SITES[0], ["a", 0, "=1"], *SITES[2:]])])
    )


def test_an_error_in_a_column_that_is_not_used_does_no_harm(load, refusal):
    assert coordinates(load(changed(SITES, D3="#N/A"))) == [[0, 0], [3, 4], [9, 9]]
    assert "cell D3" in refusal(changed(SITES, D3="#N/A"), group="note")


def test_xlsxwriter_stores_zeros_unless_it_is_given_values(load, refusal):
    assert "cell B3 holds a formula" in refusal(by_xlsxwriter(SITES, {"B3": ()}))
    assert coordinates(load(by_xlsxwriter(SITES, {"B2": (0,), "B3": (3,)})))[1] == [3, 4]


def test_a_merged_cell_holds_for_all_its_rows(load):
    rows = [["Sites"], *SITES]
    space = load(changed(rows, ["A1:D1", "D3:D5", "B4:B5"]))
    assert (space.columns["note"], coordinates(space)[2]) == (["old"] * 3, [3, 9])


@pytest.mark.parametrize("form", ["timedelta", "time", "h:mm:ss", "text"])
def test_durations_are_minutes(load, form):
    minutes = [[0, 12.5, 80], [14, 0, 30], [75, 1439 if form == "time" else 1500, 0]]
    cell = {
        "time": lambda m: time(int(m // 60), int(m % 60), int(m % 1 * 60)),
        "text": lambda m: str(timedelta(minutes=m)),
    }.get(form, lambda m: timedelta(minutes=m))
    rows = labelled([[cell(m) for m in row] for row in minutes], "ABC")
    pairs = [
        ["from", "to", "trip"],
        *([r[0], b, r[at]] for r in rows[1:] for at, b in enumerate("ABC", 1)),
    ]
    for content in (rows, [row[1:] for row in rows[1:]], pairs):
        book = openpyxl.load_workbook(io.BytesIO(workbook(data=content)))
        for row in book["data"].iter_rows() if form == "h:mm:ss" else ():
            for found in row:
                found.number_format = form
        book.save(saved := io.BytesIO())
        space = load(table(content, ";") if form == "text" else saved.getvalue())
        assert (distances(space), space.unit) == (minutes, "min")


def test_a_time_of_day_is_no_coordinate_and_a_bare_number_no_duration(load, refusal):
    rows = [["name", "mass", "age", "opens"], *([n, 1.5, 2, time(8, 30)] for n in "abcde")]
    space = load(workbook(data=rows))
    assert (coordinates(space)[0], space.columns["opens"][0]) == ([1.5, 2], "08:30:00")
    assert "'45' has no unit" in refusal(",A,B\nA,0,45\nB,1:15:00,0\n")
