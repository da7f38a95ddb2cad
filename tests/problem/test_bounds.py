import numpy as np
import pytest

from ammd_opt.core.budget import Budget
from ammd_opt.paper.greedy import greedy
from ammd_opt.paper.sampling import fill_at_random
from ammd_opt.problem.bounds import quick_bound
from ammd_opt.problem.problem import Problem
from ammd_opt.spaces.index import base
from ammd_opt.spaces.index.rows import Rows
from ammd_opt.spaces.indexes import index_of
from ammd_opt.spaces.points.distances import PointDistances
from tests.paper.cases import random_graph, random_points, solved_problems, space_of


@pytest.fixture(autouse=True)
def no_group_is_small_enough_to_measure(monkeypatch):
    monkeypatch.setattr(base, "_MEASURED_GROUP", 0)


@pytest.mark.parametrize("time_limit", [None, 0])
def test_no_set_beats_the_bound_whatever_the_centres(time_limit, monkeypatch):
    monkeypatch.setattr("ammd_opt.core.budget._GRACE_SECONDS", 0)
    rng = np.random.default_rng(0)
    for problem, _, optimum in solved_problems(1, 700):
        picks = fill_at_random(problem, np.empty(0, np.int64), rng)
        assert problem.allows(picks)
        # Sums that are not exact may differ by a bit between a search and its reverse.
        if problem.conditions and not getattr(problem.distances, "exact_sums", True):
            optimum *= 1 - 1e-15
        rows = Rows(problem.distances, Budget())
        traversal = problem.index.farthest_first(rows, problem.pool._replace(need=0))
        for centre in picks[1:]:
            traversal.add(centre)
        assert quick_bound(problem, traversal, Budget(time_limit))[0] >= optimum
        estimate = greedy(problem, Budget(time_limit))
        assert problem.allows(estimate.picks)
        assert estimate.value == problem.score(estimate.picks)
        assert estimate.upper_bound >= max(optimum, estimate.value)


def test_no_pair_of_a_group_is_wider_than_its_bound():
    rng = np.random.default_rng(2)
    for make in [random_points, random_points, random_graph] * 400:
        distances = make(rng, 12).distances
        group = rng.permutation(12)[: rng.integers(2, 12)]
        bound = index_of(distances).diameter_bound(
            Rows(distances, Budget()), int(rng.integers(12)), group
        )
        assert bound >= distances.among(group).max()


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_the_spread_bound_is_tight_on_a_simplex(metric):
    distances = PointDistances(np.eye(20) - 1 / 20, metric)
    side = distances.among(np.arange(20))[0, 1]
    assert (
        side <= index_of(distances).spread_bound(np.arange(20), 20, Budget())[0] < side * 1.000001
    )


def test_many_dimensions_get_a_far_better_bound_than_twice_the_score():
    points = np.random.default_rng(3).normal(size=(3000, 128))
    estimate = greedy(Problem(space_of(PointDistances(points, "euclidean")), 30), Budget())
    assert estimate.upper_bound < 1.2 * estimate.value
