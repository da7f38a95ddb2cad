"""Stray quotes, titles, rows of units and PHYLIP."""

import csv

import pandas as pd
import pytest

from tests.formats.reading import SYMMETRIC, coordinates, distances, labelled, table

PLACES = [[47.5, 8.5], [47.25, 8.75], [46.5, 7.5], [46, 9]]
NOTES = [
    ['"Old Mill pond', "meadow", 'depth 5"', "wood"],
    ['"Old Mill pond', "meadow", "field", "wood"],
    ["meadow", 'a 5" pipe', '"Eck" farm', '"open'],
    ['"', '"a', '"b', '"c'],
]


def frame(notes, order):
    found = pd.DataFrame(PLACES, columns=["decimalLatitude", "decimalLongitude"])
    return found.assign(gbifID=range(41, 45), locality=notes).iloc[:, order]


@pytest.mark.parametrize("order", [[2, 3, 0, 1], [2, 0, 1, 3], [3, 0, 1, 2]], ids=str)
@pytest.mark.parametrize("notes", NOTES, ids=range(len(NOTES)))
def test_between_tabs_a_stray_quote_is_text(load, notes, order):
    space = load(frame(notes, order).to_csv(sep="\t", index=False, quoting=csv.QUOTE_NONE))
    assert (coordinates(space), space.columns["locality"]) == (PLACES, notes)


@pytest.mark.parametrize("order", [[2, 3, 0, 1], [2, 0, 1, 3], [3, 0, 1, 2]], ids=str)
@pytest.mark.parametrize("delimiter", "\t,")
def test_real_quoting_still_holds(load, delimiter, order):
    notes = ["two\nlines", "a\ttab", 'say "hi"', "1 Main St\nSpringfield, IL, 62701, USA"]
    space = load(frame(notes, order).to_csv(sep=delimiter, index=False))
    assert (coordinates(space), space.columns["locality"]) == (PLACES, notes)


@pytest.mark.parametrize("delimiter", ",;|")
def test_a_quote_never_swallows_a_row(refusal, delimiter):
    text = frame(NOTES[0], [2, 3, 0, 1]).to_csv(sep=delimiter, index=False, quoting=csv.QUOTE_NONE)
    assert "line 2: a quoted cell does not end properly, and would swallow" in refusal(text)


SITES = "name,x,y\na,0,0\nb,3,4\nc,6,9\n"


@pytest.mark.parametrize(
    "title",
    [
        "Sites, north, south",
        "Survey, May 3, 2024",
        "Table 1, sites\nBy Ann, Bob",
        "A, B, C, D, E\n",
    ],
)
def test_a_title_may_hold_the_delimiter(load, title):
    assert coordinates(load(f"{title}\n{SITES}")) == [[0, 0], [3, 4], [6, 9]]
    assert distances(load(f"{title}\n{table(labelled(SYMMETRIC))}")) == SYMMETRIC


@pytest.mark.parametrize(
    ("units", "unit"),
    [(",m,m", "m"), ("-,[km],[km]", "km"), ("text,ft,ft", "ft"), (",mg/L,°C", None)],
)
def test_a_row_of_units(load, units, unit):
    space = load(SITES.replace("\n", f"\n{units}\n", 1))
    assert (coordinates(space), space.unit) == ([[0, 0], [3, 4], [6, 9]], unit)


def test_a_faulty_first_row_is_not_taken_for_units_or_a_header(refusal):
    assert "'soon' is not a number" in refusal(SITES.replace("0,0", "soon,later") + "d,1,1\n")


def test_units_in_titles_and_names(load):
    assert load(f"Drive times (min), 3 May\n{table(labelled(SYMMETRIC))}").unit == "min"
    assert load(SITES.replace("x,y", "x_km,y_km")).unit == "km"
    assert load(SITES.replace("x,y", "x_km,y_km"), scale=True).unit is None
    assert load("from,to,dist_min\na,b,1\nb,a,2\n").unit is None


def test_names_that_only_look_like_degrees(load):
    text = "long_name,stop_lat,stop_lon\nMill Road,50,7\nQuay,51,8\n"
    assert (coordinates(load(text)), load(text).labels[0]) == ([[50, 7], [51, 8]], "Mill Road")
    darwin = "verbatimLatitude,decimalLatitude,decimalLongitude,footprintWKT\n"
    darwin += "50N,50,7,\n51N,51,8,POLYGON EMPTY\n"
    for text in (darwin, darwin.lower()):
        assert coordinates(load(text)) == [[50, 7], [51, 8]]


SPANS = {
    "square": lambda at: slice(4),
    "lower": lambda at: slice(at),
    "lower with diagonal": lambda at: slice(at + 1),
    "upper": lambda at: slice(at + 1, 4),
    "upper with diagonal": lambda at: slice(at, 4),
}


@pytest.mark.parametrize("name", ["iso_{}", "Strain {}", "E. coli {}x", "10{}"])
@pytest.mark.parametrize("per_line", [2, 7])
@pytest.mark.parametrize("shape", SPANS)
def test_phylip(load, shape, per_line, name):
    lines = ["    4"]
    for at, row in enumerate(SYMMETRIC):
        cells = [f" {value:.6f}" for value in row[SPANS[shape](at)]]
        parts = ["".join(cells[top : top + per_line]) for top in range(0, len(cells), per_line)]
        lines.append(f"{name.format(at):10}" + "\n".join(parts))
    space = load("\n".join(lines))
    assert (distances(space), space.labels) == (SYMMETRIC, [name.format(at) for at in range(4)])


def test_phylip_that_is_cut_short(refusal):
    rows = "".join(f"s{at} {' '.join(['0.5'] * at)}\n" for at in range(14))
    assert "15 rows are declared, but 14" in refusal(f"15\n{rows}")
    assert "line 15: this row needs a name and 13" in refusal(f"14\n{rows[:-5]}")
