import json
import math

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist, pdist

from ammd_opt.core.errors import InputError
from ammd_opt.formats.space import Space, open_space
from ammd_opt.spaces.graph import components
from ammd_opt.spaces.matrix.triangle import broken_triangle
from ammd_opt.spaces.survey import survey
from tests.formats.reading import MATRIX, POINTS, distances
from tests.support import closure, random_matrix


def test_the_callers_arrays_are_neither_changed_nor_shared():
    given = np.array([[7.0, np.nan, 1], [2, 7, 1], [1, 1, 7]])
    space = Space.from_matrix(given, missing="inf")
    assert given[0, 0] == 7 and np.isnan(given[0, 1])
    given[1, 0] = 5
    assert distances(space)[:2] == [[0, math.inf, 1], [2, 0, 1]]
    points = np.array(POINTS)
    assert not np.shares_memory(Space.from_points(points).distances.coordinates, points)


def test_the_condensed_form():
    assert distances(open_space(pdist(POINTS))) == cdist(POINTS, POINTS).tolist()


def test_a_frames_columns_are_matched_to_its_rows():
    frame = pd.DataFrame(MATRIX, list("abcd"), list("abcd"))
    for given in (frame[list("cadb")], frame.convert_dtypes(), frame.reset_index(drop=True)):
        space = open_space(given)
        assert (space.labels, distances(space)) == (list("abcd"), MATRIX)


@pytest.mark.parametrize("metric", ["euclidean", "chebyshev", "cosine", "jaccard", "hamming"])
def test_metrics_match_scipy(metric):
    points = np.random.default_rng(0).random((6, 30)) < 0.5
    space = Space.from_points(points, metric=metric, labels=["a", "b", "c", "d", "e", "f"])
    assert np.allclose(distances(space), cdist(points * 1.0, points * 1.0, metric))


def test_a_frame_of_places():
    frame = pd.DataFrame({"id": [7, 9], "name": ["a", "b"], "lon": [0, 1.0], "lat": [0, 0.0]})
    space = Space.from_points(frame)
    assert (space.labels, space.columns["id"]) == (["a", "b"], ["7", "9"])
    assert distances(space)[0][1] == pytest.approx(111.195, abs=1e-3)
    plane = pd.DataFrame(POINTS, list("pqrst"))
    assert Space.from_points(plane).labels == list("pqrst")
    assert distances(Space.from_points(plane)) == cdist(POINTS, POINTS).tolist()


def test_a_multigraph():
    graph = nx.MultiDiGraph()
    graph.add_weighted_edges_from([("a", "b", 5), ("a", "b", 2), ("b", "a", 0), ("b", "z", 1)])
    assert distances(open_space(graph)) == [[0, 2], [0, 0]]
    assert distances(Space.from_graph(graph, repeated="sum", all_nodes=True))[0] == [0, 7, 8]
    assert distances(open_space(nx.path_graph(3)))[0] == [0, 1, 2]


def test_a_stored_zero_is_an_arc_and_repeats_are_not_added():
    arcs = sparse.coo_array(([0, 4, 3, 1], ([0, 1, 1, 2], [1, 2, 2, 0])), shape=(3, 3))
    assert distances(Space.from_graph(arcs))[0] == [0, 0, 3]


def test_closure_and_the_triangle_check_match_brute_force():
    rng = np.random.default_rng(0)
    for _ in range(60):
        matrix = random_matrix(rng, int(rng.integers(2, 9)))
        assert distances(Space.from_matrix(matrix, closure=True)) == closure(matrix).tolist()
        triple = broken_triangle(matrix)
        assert (triple is None) == np.array_equal(matrix, closure(matrix))
        if triple:
            a, b, c = triple
            assert matrix[a, c] > matrix[a, b] + matrix[b, c]


@pytest.mark.parametrize("density", [0.03, 0.12, 0.9])
def test_sparse_and_dense_graphs_have_the_same_paths_as_brute_force(density, monkeypatch):
    monkeypatch.setattr("ammd_opt.spaces.graph.paths._SUMS_PER_TASK", 20_000)
    rng = np.random.default_rng(1)
    for _ in range(15):
        n = int(rng.integers(30, 110))
        matrix = np.where(rng.random((n, n)) < density, rng.integers(200, size=(n, n)), np.inf)
        assert distances(Space.from_matrix(matrix, closure=True)) == closure(matrix).tolist()


@pytest.mark.parametrize("quick_arcs", [5_000, 10**6])
def test_the_largest_component_is_that_of_networkx(quick_arcs, monkeypatch):
    monkeypatch.setattr(components, "_QUICK_ARCS", quick_arcs)
    rng = np.random.default_rng(2)
    for _ in range(200):
        n = int(rng.integers(2, 30))
        arcs = rng.random((n, n)) < rng.uniform(0.5, 4) / n
        arcs[0, 1] = arcs[1, 0] = True
        parts = nx.strongly_connected_components(nx.DiGraph(arcs))
        largest = max(parts, key=lambda part: (len(part), -min(part)))
        assert set(np.flatnonzero(components.largest_component(n, *np.nonzero(arcs)))) == largest


def test_float_noise_breaks_no_triangle_and_a_sample_finds_a_real_fault():
    assert broken_triangle(np.array([[0, 0.1, 0.8], [0.1, 0, 0.7], [0.8, 0.7, 0]])) is None
    assert broken_triangle(np.random.default_rng(0).random((400, 400))) is not None


@pytest.mark.parametrize(
    ("build", "given", "message"),
    [
        (open_space, [[0, 1, 2], [1, 0, 3]], "from_points"),
        (open_space, [[0, 1], [1]], "equal length"),
        (open_space, [[0, -1], [1, 0]], "row '0', column '1'.*negative"),
        (open_space, [[0, 2**53 + 1], [1.5, 0]], "more digits"),
        (open_space, np.ma.masked_equal([[0, 1, 9], [1, 0, 1], [1, 1, 0]], 9), "missing"),
        (open_space, [1, 2], "condensed"),
        (open_space, None, "shape"),
        (open_space, sparse.eye_array(3), "from_graph"),
        (open_space, pd.DataFrame([[0, 1], [1, 0]], list("ab"), list("ac")), "Only a row: 'b'"),
        (open_space, nx.Graph([(0, 1, {"weight": 2}), (1, 2)]), "from '1' to '2'.*missing"),
        (open_space, nx.Graph(), "no nodes"),
        (Space.from_points, [[0, 1], [np.nan, 2]], "point '1', column 0"),
        (Space.from_points, np.zeros((2, 2, 2)), "shape"),
        (Space.from_graph, np.eye(2), "networkx"),
    ],
)
def test_bad_input(build, given, message):
    with pytest.raises(InputError, match=message):
        build(given)


def test_survey_of_a_matrix():
    facts = survey(open_space([[0, 1, 9], [2, 0, 1], [9, 1, 0]]))
    assert (facts["smallest"], facts["largest"], facts["unique_distances"]) == (1, 9, 3)
    assert (facts["asymmetry"], facts["symmetric"], facts["sample"]) == (1, False, None)
    assert (facts["triangle_inequality"], facts["broken_triple"]) == (False, ["0", "1", "2"])


@pytest.mark.parametrize("matrix", [[[0]], [[0, math.inf], [0, 0]]])
def test_survey_is_fit_for_json(matrix):
    assert json.loads(json.dumps(survey(open_space(matrix)), allow_nan=False))["n"] == len(matrix)


def test_survey_of_a_large_input_says_that_it_sampled():
    facts = survey(Space.from_points(np.arange(20_000)))
    assert (facts["n"], facts["sample"], facts["triangle_inequality"]) == (20_000, 1000, True)
