import math

import numpy as np
import pandas as pd
import pytest

from ammd_opt.core.errors import InputError
from tests.formats.reading import MATRIX, SYMMETRIC, distances, labelled, noticed, stated, table

PLAIN = table(labelled(MATRIX))
GERMAN = table(labelled(MATRIX), ";").replace(".", ",")
ROWS = labelled(MATRIX)[1:]


def with_diagonal(mark, matrix=MATRIX):
    return [[*row[:at], mark, *row[at + 1 :]] for at, row in enumerate(matrix)]


LETTERED = {
    "plain": PLAIN,
    "named corner": table(labelled(MATRIX, corner="From \\ To")),
    "tabs": table(labelled(MATRIX), "\t"),
    "bars": table(labelled(MATRIX), "|"),
    "spaces after commas": table(labelled(MATRIX), ", "),
    "aligned": pd.DataFrame(MATRIX, list("ABCD"), list("ABCD")).to_string(),
    "decimal commas": GERMAN,
    "decimal commas between spaces": GERMAN.replace(";", " "),
    "quoted decimal commas": table(
        [f'"{cell}"' for cell in row] for row in labelled(MATRIX)
    ).replace(".", ","),
    "thousands by points": GERMAN.replace("1200", "1.200"),
    "thousands by commas": PLAIN.replace("1200", '"1,200"'),
    "thousands by spaces": GERMAN.replace("1200", "1\u202f200"),
    "declared delimiter": "sep=;\n" + GERMAN,
    "titles": "Travel times, in minutes\nExported,2024\n\n" + PLAIN,
    "padded title": "Times;;;;\n;;;;\n" + GERMAN + ";;;;\n",
    "title between spaces": "Travel times in minutes\n" + PLAIN.replace(",", " "),
    "footer": PLAIN + "\nSource: a survey\n",
    "margin": "".join(f",,{line}\n" for line in PLAIN.splitlines()),
    "trailing delimiters": PLAIN.replace("\n", ",\n"),
    "comments": "# by car\n" + PLAIN.replace("\nB", "\n# checked\nB"),
    "R write.table": '"A" "B" "C" "D"\n' + table([[f'"{row[0]}"', *row[1:]] for row in ROWS], " "),
    "R with commas": "A,B,C,D\n" + table(ROWS),
    "R write.csv": '"","A","B","C","D"\n' + table([f'"{row[0]}"', *row[1:]] for row in ROWS),
    "header only": "A,B,C,D\n" + table(MATRIX),
    "row labels only": table(ROWS),
    "PHYLIP": "4\n" + table(ROWS, "  "),
    "columns shuffled": table(
        [row[at] for at in (0, 3, 1, 4, 2)] for row in labelled(with_diagonal("x"))
    ),
    "labels last": table(row[1:] + row[:1] for row in labelled(MATRIX, corner="from")),
    "remarks": table(
        [*row, text]
        for row, text in zip(labelled(MATRIX), ["Note", "a", "b", "c", "d"], strict=True)
    ),
    "columns with a prefix": PLAIN.replace(",A,B,C,D", ",to_A,to_B,to_C,to_D"),
    "columns numbered by R": PLAIN.replace(",A,B,C,D", ",V1,V2,V3,V4"),
    "rows numbered by pandas": pd.DataFrame(MATRIX, columns=list("ABCD")).to_csv(),
    "header in lower case": PLAIN.replace(",A,B,C,D", ",a,b,c,d"),
    **{
        f"diagonal {mark}": table(labelled(with_diagonal(mark)))
        for mark in ("", "-", "x", "NA", -1, 2**63 - 1)
    },
}
NUMBERED = {
    "plain": table(MATRIX),
    "spaces": table(MATRIX, " "),
    "scientific": table([f"{cell:.18e}" for cell in row] for row in MATRIX),
    "empty lines": table(MATRIX).replace("\n", "\n \n"),
    "count first": "4\n" + table(MATRIX, " "),
    "pandas": pd.DataFrame(MATRIX).to_csv(),
    "pandas without index": pd.DataFrame(MATRIX).to_csv(index=False),
    "odd spellings": table(MATRIX).replace(",4\n", ",+4.\n").replace(",6\n", ",06\n"),
    **{
        f"diagonal {mark}": table(with_diagonal(mark))
        for mark in ("", "-", "x", "inf", 9999, 2e-16)
    },
}
TRIANGLES = {
    "lower": "0\n3,0\n4,6,0\n5,7,8,0\n",
    "lower, no diagonal": "3\n4 6\n5 7 8\n",
    "lower, padded": "0,,,\n3,0,,\n4,6,0,\n5,7,8,0\n",
    "lower, padded, no diagonal": ",,,\n3,,,\n4,6,,\n5,7,8,\n",
    "upper": "0 3 4 5\n0 6 7\n0 8\n0\n",
    "upper, no diagonal": "3 4 5\n6 7\n8\n",
    "upper, padded": "0,3,4,5\n,0,6,7\n,,0,8\n,,,0\n",
    "upper, padded, no diagonal": ",3,4,5\n,,6,7\n,,,8\n,,,\n",
    "labelled lower": ",A,B,C,D\nA,0\nB,3,0\nC,4,6,0\nD,5,7,8,0\n",
    "labelled lower, no diagonal": ",A,B,C,D\nA,,,,\nB,3,,,\nC,4,6,,\nD,5,7,8,\n",
    "labelled upper with NA": ",A,B,C,D\nA,0,3,4,5\nB,NA,0,6,7\nC,NA,NA,0,8\nD,NA,NA,NA,0\n",
    "PHYLIP lower": "4\nA\nB 3\nC 4 6\nD 5 7 8\n",
}


@pytest.mark.parametrize("kind", LETTERED)
def test_a_labelled_matrix_reads_the_same_however_it_was_saved(load, kind):
    space = load(LETTERED[kind])
    assert (space.labels, distances(space)) == (list("ABCD"), MATRIX)


@pytest.mark.parametrize("kind", NUMBERED)
def test_a_bare_matrix_reads_the_same_however_it_was_saved(load, kind):
    space = load(NUMBERED[kind])
    assert (space.labels, distances(space)) == (list("0123"), MATRIX)


@pytest.mark.parametrize("kind", TRIANGLES)
def test_one_triangle_is_symmetric_and_says_so(load, kind):
    space = load(TRIANGLES[kind])
    assert distances(space) == SYMMETRIC
    assert stated(space, "symmetric")


@pytest.mark.parametrize("corner", ["", "id", "Minutes"])
@pytest.mark.parametrize("labels", ["1 2 3 4", "10 7 300 4", "007 NA 1E5 1.10", "#1 %2 =3 x"])
def test_labels_stay_text(load, corner, labels):
    space = load(table(labelled(MATRIX, labels.split(), corner)))
    assert (space.labels, distances(space)) == (labels.split(), MATRIX)


def test_numeric_labels_under_a_short_header(load):
    space = load(table(labelled(MATRIX, "1234")).removeprefix(","))
    assert (space.labels, distances(space)) == (list("1234"), MATRIX)


def test_numeric_labels_with_a_zero_in_the_corner(load):
    text = table(labelled(MATRIX, "1234", corner=0))
    with pytest.raises(InputError, match=r"--header yes.*--header no"):
        load(text)
    assert load(table(abs(np.arange(5) - at) for at in range(5))).n == 5
    assert distances(load(text, header=True)) == MATRIX


def test_quoted_labels_hold_delimiters_and_line_breaks(load):
    labels = ["Paris, TX", 'The "Hub"', "two\nlines", "a;b"]
    space = load(pd.DataFrame(MATRIX, labels, labels).to_csv())
    assert (space.labels, distances(space)) == (labels, MATRIX)


def test_every_float_comes_back_bit_for_bit(load):
    rng = np.random.default_rng(0)
    matrix = rng.random((150, 150)) * 10.0 ** rng.integers(-30, 30, (150, 150))
    np.fill_diagonal(matrix, 0)
    assert distances(load(table(matrix.tolist()))) == matrix.tolist()
    halfway = "1.00000000000000011102230246251565404236316680908203125"
    assert distances(load(f"0,{halfway}\n{halfway}1,0\n")) == [[0, 1], [1 + 2**-52, 0]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN.replace("5.25", ""), "row 'B', column 'C'.*--missing inf"),
        (PLAIN.replace("5.25", "NaN"), "row 'B', column 'C'"),
        (PLAIN.replace("5.25", "-2"), "row 'B', column 'C'.*negative"),
        (PLAIN.replace("5.25", "-inf"), "negative"),
        (PLAIN.replace("5.25", "5 km"), "line 3, column 'C': '5 km'"),
        (PLAIN.replace("5.25", "1_0"), "not a number"),
        (PLAIN.replace("5.25", "1e999"), "too large"),
        (PLAIN.replace("5.25", str(2**53 + 1)), "more digits"),
        (PLAIN.replace("5.25", "5,25"), "line 3.*5 distances"),
        (PLAIN.replace(",5.25", ""), "line 3.*3 distances"),
        (PLAIN.replace("\nD", "\nE"), "Only a row: 'E'. Only a column: 'D'"),
        (table(labelled(MATRIX)[:-1]), "Only a column: 'D'"),
        (table(MATRIX).replace("2.5", "#DIV/0!"), "line 1.*--header yes"),
        (table(MATRIX[:-1]), "3 rows and 4 columns"),
        (GERMAN.replace("5,25", "5.25"), "decimal mark"),
        ("0;1,200\n850;0\n", "--decimal point.*--decimal comma"),
        ("0;1.200\n850;0\n", "--decimal point.*--decimal comma"),
        ("1.5,2,3\n4,5,6\n7,8,9.5\n", "--format matrix.*--format points"),
        (",5,3\n5,,2\n3,2,\n", "--header yes.*--header no"),
        (',A,B\nA,0,"1\nB,1,0\n', "line 2.*quote"),
        (",A,B\n", "no data"),
    ],
)
def test_a_fault_names_its_place_or_both_readings(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


def test_options_settle_two_readings(load):
    assert distances(load("0;1,200\n850;0\n", decimal="comma")) == [[0, 1.2], [850, 0]]
    assert distances(load("0;1,200\n850;0\n", decimal="point")) == [[0, 1200], [850, 0]]
    assert distances(load("1,2\n4,5\n", format="matrix")) == [[0, 2], [4, 0]]
    assert load(",5,3\n5,,2\n3,2,\n", header=False).n == 3
    assert load(",5,3\n5,,2\n3,2,\n", header=True).labels == ["5", "3"]


def test_missing_and_infinite_distances(load):
    space = load("0,,Inf\n1,0,\u221e\nnull,2,0\n", missing="inf")
    assert distances(space) == [[0, math.inf, math.inf], [1, 0, math.inf], [math.inf, 2, 0]]


def test_closure_takes_shortest_paths_and_keeps_every_point(load):
    text = "0,1,9,inf\n1,0,0.2,inf\n9,0.1,0,inf\ninf,inf,inf,0\n"
    assert noticed(load(text), "'0' to '2' is 9, but by way of '1'")
    assert distances(load(text, closure=True))[2] == [1.1, 0.1, 0, math.inf]


def test_a_group_column_is_not_a_point(load):
    rows = [
        [*row, group] for row, group in zip(labelled(MATRIX), ["zone", 1, 1, 2, 2], strict=True)
    ]
    space = load(table(rows), group="Zone")
    assert (distances(space), space.columns) == (MATRIX, {"zone": list("1122")})
