"""Every source of sparse graphs against the full matrix."""

import copy
import math

import numpy as np
import pytest

from ammd_opt import Space
from ammd_opt.core.budget import Budget
from ammd_opt.solver.conflicts.neighbours.graphs import ConflictGraphs
from ammd_opt.spaces import close_pairs
from ammd_opt.spaces.matrix.distances import MatrixDistances
from ammd_opt.spaces.points.distances import PointDistances
from tests.packing import square
from tests.solving import BOX_METRICS, awkward_graph, awkward_points, finish
from tests.support import random_matrix


def dmin(distances):
    matrix = copy.copy(distances).matrix(Budget())
    return np.minimum(matrix, matrix.T)


def thresholds(rng, matrix):
    """Descending, so that kept pairs serve; at distances and one float above them."""
    values = rng.choice(matrix[matrix > 0], 3) if matrix.any() else []
    return sorted({math.inf, 5e-324, *values, *np.nextafter(values, math.inf)}, reverse=True)


def embeddings(rng, n, metric):
    places = rng.integers(1, 3, (n, 40)) + rng.choice([0, 1e-4]) * rng.random((n, 40))
    places = places * rng.choice([1e-20, 1, 1e15]) + rng.choice([0, 1e3])
    return PointDistances(places.astype(rng.choice([np.float32, np.float64])), metric)


def check(rng, distances):
    points = np.flatnonzero(rng.random(distances.n) < 0.9)
    graphs, matrix = ConflictGraphs(distances, points), dmin(distances)
    for threshold in thresholds(rng, matrix):
        graph, order, longest, _ = finish(graphs.whole(threshold, 10**6))
        among, itself = matrix[np.ix_(order, order)], np.eye(len(order), dtype=bool)
        assert (square(graph) == (among < threshold) | itself).all()
        assert among[square(graph) & ~itself].max(initial=0) <= longest < threshold


@pytest.mark.parametrize("metric", [name for name in BOX_METRICS if name != "mahalanobis"])
def test_a_tree_lists_just_the_close_pairs(metric):
    rng = np.random.default_rng(0)
    for _ in range(4):
        places = awkward_points(rng, int(rng.integers(20, 150)), metric).coordinates
        check(rng, PointDistances(places + [0, 0.1, 0.2][: places.shape[1]], metric))


@pytest.mark.parametrize("measured", [0, 1000])
def test_other_inputs_list_just_the_close_pairs(measured, monkeypatch):
    monkeypatch.setattr(close_pairs, "_MEASURED_PER_ROW", measured)
    monkeypatch.setattr(close_pairs, "_PRODUCT_SOURCES", 0)
    rng = np.random.default_rng(1)
    for _ in range(10):
        n = int(rng.integers(20, 100))
        check(rng, awkward_graph(rng, n))
        check(rng, MatrixDistances(random_matrix(rng, n)))
        check(rng, Space.from_points(rng.random((n, 12)) < 0.3, metric="tanimoto").distances)
        for metric in ("euclidean", "cosine", "manhattan"):
            check(rng, embeddings(rng, n, metric))


@pytest.mark.parametrize("metric", ["euclidean", "chebyshev", "haversine", "EUC_2D", "GEO"])
def test_cells_conflict_only_if_all_their_points_do_and_samples_are_true(metric):
    rng, merged = np.random.default_rng(2), 0
    for _ in range(6):
        centres = rng.uniform(-60, 60, (3, 2))
        places = centres[rng.integers(3, size=700)] + rng.normal(0, 6, (700, 2))
        distances, group_of = PointDistances(places, metric), rng.integers(2, size=700)
        graphs, matrix = ConflictGraphs(distances, np.arange(700), group_of), dmin(distances)
        threshold = np.quantile(matrix, 0.25)
        graph, _, longest, (starts, members) = finish(graphs.relaxed(threshold, 3_000))
        cell_of = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
        claimed = square(graph)[np.ix_(cell_of, cell_of)]
        assert matrix[np.ix_(members, members)][claimed].max() <= longest < threshold
        assert sorted(members) == list(range(700))
        assert (group_of[members] == group_of[members[starts[cell_of]]]).all()
        merged += len(starts) <= 700
        graph, sample, *_ = finish(graphs.restricted(threshold, 2_000, np.arange(5), rng))
        assert (square(graph) == (matrix[np.ix_(sample, sample)] < threshold)).all()
        assert set(range(5)) <= set(sample) and len(sample) < 700
    assert merged == 6
