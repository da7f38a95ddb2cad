"""DIMACS road networks, and Matrix Market files as SciPy writes them."""

import gzip
import io
import math

import numpy as np
import pytest
from scipy import sparse
from scipy.io import mmwrite
from scipy.spatial.distance import cdist

from tests.formats.reading import MATRIX, POINTS, SYMMETRIC, distances
from tests.support import closure

ROADS = "c one way round\nc\np sp 4 4\nc arcs\na 1 2 5\na 2 3 0\na 3 1 7\n\na 3 4 2\n"
ROUND = [[0, 5, 5], [7, 0, 0], [7, 12, 0]]


def market(matrix, **options):
    content = io.BytesIO()
    mmwrite(content, matrix, comment="made up", **options)
    return content.getvalue()


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_dimacs_arcs_run_one_way(load, pack):
    space = load(pack(ROADS.encode()))
    assert (space.origin.format, space.labels, distances(space)) == ("dimacs", [*"123"], ROUND)
    assert distances(load(ROADS, weight="none"))[0] == [0, 1, 2]


@pytest.mark.parametrize(
    ("graph", "beside", "x", "scale"),
    [
        ("roads.gr", "roads.co", 500_000, 1),
        ("roads.gr.gz", "roads.co.gz", -73_530_767, 1e6),
        ("USA-road-t.X.gr", "USA-road-d.X.co", -73_530_767, 1e6),
    ],
)
def test_a_file_beside_the_graph_places_its_nodes(load, tmp_path, graph, beside, x, scale):
    lines = "p aux sp co 4\n" + "".join(f"v {v} {x + v} {4_000_000 * v}\n" for v in (4, 2, 1, 3))
    pack = gzip.compress if beside.endswith("gz") else bytes
    (tmp_path / beside).write_bytes(pack(lines.encode()))
    space = load(ROADS, graph)
    assert space.positions.tolist() == [[(x + v) / scale, 4e6 * v / scale] for v in (1, 2, 3)]
    assert space.geographic == (scale > 1)


def test_the_coordinates_of_another_graph_are_refused(refusal, tmp_path):
    (tmp_path / "roads.co").write_text("p aux sp co 2\nv 1 0 0\nv 2 1 1\n")
    assert "roads.co: node 3 has no place" in refusal(ROADS, "roads.gr")


@pytest.mark.parametrize("matrix", [MATRIX, SYMMETRIC])
def test_matrix_market(load, matrix):
    matrix = np.array(matrix)
    symmetry = "symmetric" if (matrix == matrix.T).all() else "general"
    assert distances(load(market(matrix, symmetry=symmetry))) == matrix.tolist()
    matrix[0, 1] = matrix[1, 0] = 0
    content = market(sparse.coo_array(matrix), symmetry=symmetry)
    holed = np.where(matrix + np.eye(4) == 0, math.inf, matrix)
    assert distances(load(content)) == closure(holed).tolist()
    assert distances(load(content, format="matrix", missing="inf")) == holed.tolist()
    assert distances(load(content, format="points")) == cdist(matrix, matrix).tolist()
    pattern = market(sparse.coo_array(matrix), symmetry=symmetry, field="pattern")
    assert distances(load(pattern))[0] == distances(load(content, weight="none"))[0] == [0, 2, 1, 1]


def test_matrix_market_that_holds_no_lengths(load, advised):
    points = advised(market(sparse.coo_array(POINTS)), "--format points")
    assert distances(points) == distances(load(market(np.array(POINTS))))
    assert distances(points) == cdist(POINTS, POINTS).tolist()
    alike = sparse.coo_array([[1, 0.5, 0], [0.5, 1, 0.75], [0, 0.75, 1]])
    assert distances(advised(market(alike), "--similarity 1"))[0] == [0, 0.5, 0.75]


BANNER = "%%MatrixMarket matrix coordinate real general\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (ROADS[:-8], "4 arcs are declared, but 3 were found"),
        (ROADS.replace("3 4 2", "3 5 2"), "line 9: 5 is not a node from 1 to 4"),
        (ROADS.replace("1 7", "1 -7"), "line 7, from '3' to '1': the distance -7 is negative"),
        (ROADS.replace("a 2", "e 2"), "line 6: 'e 2 3 0' is no record"),
        ("p aux sp co 2\nv 1 0 0\nv 2 1 1\n", "other than a graph for shortest paths"),
        (BANNER.replace("real", "complex") + "2 2 1\n1 2 3 4\n", "of real numbers"),
        (BANNER + "2 2\n1 2 3\n", "line 2: '2 2' is not the size"),
        (BANNER + "2 2 2\n1 2 3\n", "2 entries are declared, but 1 were found"),
        (BANNER + "2 2 2\n1 2 3\n2 1 1,5\n", "line 4: '1,5' has a comma"),
    ],
)
def test_faults_are_named(refusal, content, message):
    assert message in refusal(content)
