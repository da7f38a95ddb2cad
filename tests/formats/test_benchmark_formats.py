from itertools import combinations

import numpy as np
import pytest

from ammd_opt.core.errors import InputError
from ammd_opt.formats import read
from tests.formats.reading import SYMMETRIC, coordinates, distances, table
from tests.support import DATA, closure, needs_data


def explicit(layout, numbers, n=4):
    return (
        f"NAME: t\nTYPE: TSP\nDIMENSION : {n}\nEDGE_WEIGHT_TYPE: EXPLICIT\n"
        f"EDGE_WEIGHT_FORMAT: {layout}\nEDGE_WEIGHT_SECTION\n{numbers}\n"
    )


def located(kind, *points):
    rows = table([(at, *point) for at, point in enumerate(points, 1)], " ")
    return f"DIMENSION: {len(points)}\nEDGE_WEIGHT_TYPE: {kind}\nNODE_COORD_SECTION\n{rows}EOF\n"


@pytest.mark.parametrize(
    ("layout", "numbers"),
    [
        ("FULL_MATRIX", "99 3 4 5 3 99\n6 7 4 6 99 8 5 7 8 9223372036854775807"),
        ("UPPER_ROW", "3 4 5 6 7 8"),
        ("LOWER_ROW", "3 4\n6 5 7 8"),
        ("UPPER_COL", "3 4 6 5 7 8"),
        ("LOWER_COL", "3 4 5 6 7 8"),
        ("UPPER_DIAG_ROW", "0 3 4 5 0 6 7 0 8 0"),
        ("LOWER_DIAG_ROW", "0 3 0 4 6 0 5 7 8 0"),
        ("UPPER_DIAG_COL", "0 3 0 4 6 0 5 7 8 0"),
        ("LOWER_DIAG_COL", "0 3 4 5 0 6 7 0 8 0"),
    ],
)
def test_explicit_layouts(load, layout, numbers):
    extras = "FIXED_EDGES_SECTION\n1 2\n-1\nDISPLAY_DATA_SECTION\n1 0 0\n2 1 0\n3 1 1\n4 0 1\n"
    space = load(explicit(layout, numbers) + extras)
    assert (space.labels, distances(space)) == (list("1234"), SYMMETRIC)
    assert space.positions[2].tolist() == [1, 1]


@pytest.mark.parametrize(
    ("kind", "length"),
    [
        ("EUC_2D", 5),
        ("CEIL_2D", 6),
        ("MAN_2D", 7),
        ("MAX_2D", 4),
        ("ATT", 2),
        ("EUC_3D", 13),
        ("MAN_3D", 19),
        ("MAX_3D", 12),
    ],
)
def test_formulas(load, kind, length):
    size = 3 if "3D" in kind else 2
    assert distances(load(located(kind, [0] * size, [3, 4.2, 12][:size])))[0][1] == length


def test_geo_positions_are_real_degrees(load):
    space = load(located("GEO", (10.30, -20.45), (0, 0)))
    assert space.geographic
    assert space.positions[0].tolist() == pytest.approx([-20.75, 10.5])


@pytest.mark.parametrize("kind", ["EUC_2D", "MAN_2D", "MAX_2D", "GEO"])
def test_closure_of_rounded_distances(load, kind):
    text = located(kind, *(np.random.default_rng(1).random((25, 2)) * 5).round(2).tolist())
    assert distances(load(text, closure=True)) == closure(distances(load(text))).tolist()


@pytest.mark.parametrize("first_line", ["4", "4 2"])
def test_mdplib_pairs(load, first_line):
    pairs = [(u, v, SYMMETRIC[u][v]) for u, v in combinations(range(4), 2)]
    space = load(f"{first_line}\n" + table(pairs, " "))
    assert (space.origin.format, distances(space)) == ("mdplib", SYMMETRIC)


def test_mdplib_points(load):
    space = load("3\n2\n0 1.5 2\n1 3 4\n2 5 6\n")
    assert (space.labels, coordinates(space)) == (list("012"), [[1.5, 2], [3, 4], [5, 6]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (explicit("UPPER_ROW", "3 4 5 6 7"), "6 weights.*5 were found"),
        (explicit("UPPER_ROW", "3 4 5 6 7 8 9"), "7 were found"),
        (explicit("UPPER_ROW", "3 4 5\n6 1,200 8"), "line 8.*comma"),
        (explicit("SPIRAL", "1"), "EDGE_WEIGHT_FORMAT"),
        (explicit("FULL_MATRIX", "0 1", n=10**9), "limit is 30,000"),
        (located("XRAY1", (0, 0)), "XRAY1"),
        (located("EUC_2D", (0, 0), (1, 1)).replace("N: 2", "N: 3"), "3 points.*2 were found"),
        (located("EUC_2D", (0, 0), (1, 1)).replace("\n2 ", "\n1 "), "line 5.*twice"),
        (located("EUC_2D", (0, 0)).replace("N: 1", "N: 10000001"), "limit of 10,000,000"),
        ("TYPE: TOUR\nDIMENSION: 2\nTOUR_SECTION\n1\n2\n-1\n", "TOUR"),
        ("4\n0 1 3\n0 2 4\n0 3 5\n1 2 6\n", "6 pairs.*4 were found"),
        ("3\n2\n0 1 2\n1 3 4\n", "3 points.*2 were found"),
    ],
)
def test_a_fault_is_named(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


@needs_data
def test_every_tsplib_file_loads_and_its_best_tour_has_the_published_length():
    lines = (DATA / "tsp" / "bestSolutions.txt").read_text().splitlines()
    best = {name.strip(): rest for name, _, rest in (line.partition(":") for line in lines)}
    checked = 0
    for path in [*DATA.glob("tsp/*.tsp"), *DATA.glob("atsp/*.atsp")]:
        space = read(path)
        if (tour_path := path.with_suffix(".opt.tour")).exists():
            words = tour_path.read_text().partition("TOUR_SECTION")[2].split()
            tour = np.array(words[: space.n], int) - 1
            legs = zip(
                *(np.array_split(ends, 200) for ends in (tour, np.roll(tour, -1))), strict=True
            )
            length = sum(space.distances.block(*ends).trace() for ends in legs if len(ends[0]))
            assert length == int(best[path.stem].split()[0]), path.name
            checked += 1
    assert checked == len(list(DATA.glob("tsp/*.opt.tour")))


@needs_data
def test_mdplib_files_load():
    for path in DATA.glob("mdplib/*_1.txt*"):
        space = read(path)
        assert (space.origin.format, space.n) == ("mdplib", int(path.name.split("_")[1]))
