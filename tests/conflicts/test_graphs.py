"""What stands in for a conflict graph that is too large, against the full matrix."""

import copy

import numpy as np
import pytest

from ammd_opt.conflicts import pool, samples
from ammd_opt.conflicts.graphs import ConflictGraphs
from ammd_opt.conflicts.pool import Wish
from ammd_opt.core.budget import Budget
from ammd_opt.spaces.index.listing import Lister
from ammd_opt.spaces.indexes import index_of
from ammd_opt.spaces.points.distances import PointDistances
from tests.libraries import library
from tests.packing import square
from tests.solving import finish


def dmin(distances):
    matrix = copy.copy(distances).matrix(Budget())
    return np.minimum(matrix, matrix.T)


@pytest.mark.parametrize("metric", ["euclidean", "chebyshev", "haversine", "EUC_2D", "GEO"])
def test_cells_conflict_only_if_all_their_points_do_and_samples_are_true(metric):
    rng, merged = np.random.default_rng(2), 0
    for _ in range(6):
        centres = rng.uniform(-60, 60, (3, 2))
        places = centres[rng.integers(3, size=700)] + rng.normal(0, 6, (700, 2))
        distances, group_of = PointDistances(places, metric), rng.integers(2, size=700)
        graphs, matrix = (
            ConflictGraphs(index_of(distances), np.arange(700), 0.0, group_of),
            dmin(distances),
        )
        threshold = np.quantile(matrix, 0.25)
        graph, _, longest, (starts, members), _ = finish(graphs.relaxed(threshold, 3_000))
        cell_of = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
        claimed = square(graph)[np.ix_(cell_of, cell_of)]
        assert matrix[np.ix_(members, members)][claimed].max() <= longest < threshold
        assert sorted(members) == list(range(700))
        assert (group_of[members] == group_of[members[starts[cell_of]]]).all()
        merged += len(starts) <= 700
        graph, sample, *_ = finish(graphs.restricted(threshold, 2_000, np.arange(5), rng, Wish()))
        assert (square(graph) == (matrix[np.ix_(sample, sample)] < threshold)).all()
        assert set(range(5)) <= set(sample) and len(sample) < 700
    assert merged == 6


@pytest.mark.parametrize("kind", ["fingerprints", "embeddings"])
def test_a_pool_is_loose_and_serves_thresholds_within_its_reach(kind, monkeypatch):
    for module in (pool, samples):
        monkeypatch.setattr(module, "MOST_PAIRS", 20_000)
    distances, rng = library(kind, 1_200).distances, np.random.default_rng(0)
    matrix, picks = dmin(distances), np.arange(30)
    low, high, beyond = np.quantile(matrix, [0.2, 0.3, 0.4])
    graphs = ConflictGraphs(index_of(distances), np.arange(1_200), low, None, Lister.on_threads(2))
    pools = []
    for threshold in (low, high, low, beyond):
        graph, points, *_ = finish(graphs.restricted(threshold, 100, picks, rng, Wish(40, high)))
        assert (square(graph) == (matrix[np.ix_(points, points)] < threshold)).all()
        pools.append(points)
    assert pools[0] is pools[1] is pools[2] is not pools[3] and 100 < len(pools[0]) < 1_000
    degrees = (matrix < low).sum(axis=1)
    assert degrees[pools[0]].mean() < 0.9 * degrees.mean()
