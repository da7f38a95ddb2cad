import copy
from itertools import product

import numpy as np
import pytest

from ammd_opt import Space
from ammd_opt.api.conditions import resolve_conditions
from ammd_opt.core.budget import Budget
from ammd_opt.paper.greedy import greedy
from ammd_opt.problem.problem import Problem
from tests.solving import awkward_graph, awkward_points, labelled
from tests.support import brute_force, random_conditions

KINDS = {
    "graph": awkward_graph,
    "points": lambda rng, n: awkward_points(
        rng, n, rng.choice(["euclidean", "MAN_2D", "haversine"])
    ),
    "bits": lambda rng, n: Space.from_points(rng.random((n, 9)) < 0.4, metric="jaccard").distances,
}


@pytest.mark.parametrize("kind", KINDS)
def test_each_pick_is_the_farthest_and_the_bound_holds(kind, monkeypatch):
    for folder in ("graph", "points"):
        monkeypatch.setattr(f"ammd_opt.spaces.{folder}.index.MANY_CENTRES", 1)
    rng = np.random.default_rng(0)
    for turn in range(80):
        n = int(rng.integers(5, 12) if turn % 2 else rng.integers(30, 200))
        space, k = labelled(KINDS[kind](rng, n)), int(rng.integers(2, n))
        options = random_conditions(rng, n) if turn % 3 else {}
        problem = Problem(space, k, resolve_conditions(space, **options))
        if problem.reason or not problem.need:
            continue
        found = greedy(problem, Budget())
        matrix = copy.copy(space.distances).matrix(Budget())
        assert problem.allows(found.picks) and found.value == problem.score(found.picks)
        gaps = problem.ceiling.copy()
        for made, pick in enumerate(found.picks):
            is_open = problem.quotas.open_groups(found.picks[:made], problem.need)
            rest = np.setdiff1d(problem.candidates, found.picks[:made])
            assert gaps[pick] == pytest.approx(
                gaps[rest[is_open[problem.quotas.group_of[rest]]]].max()
            )
            gaps = np.minimum(gaps, np.minimum(matrix[pick], matrix[:, pick]))
        if turn % 2:
            assert found.upper_bound >= brute_force(matrix, k, **options) * (1 - 1e-14)


@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "chebyshev"])
def test_each_pick_is_the_farthest_in_a_tree_of_many_buckets(metric):
    rng, n, k = np.random.default_rng(1), 3_000, 250
    shapes = [
        rng.normal(size=(n, 3)),
        rng.integers(-6, 7, (n, 2)),  # ties, and fewer places than picks
        rng.standard_cauchy((n, 5)) ** 3,
        np.where(rng.random((n, 1)) < 0.8, 0.0, rng.random((n, 1))),
    ]
    quotas = {"groups": rng.integers(3, size=n), "quota": {"0": (0, 5), "1": (200, 240)}}
    for points, options in product(shapes, [{}, quotas, {"existing": ["1", "2", "3"]}]):
        space = Space.from_points(points, metric=metric)
        problem = Problem(space, k, resolve_conditions(space, **options))
        found = greedy(problem, Budget())
        assert problem.allows(found.picks)
        gaps, rows = problem.ceiling.copy(), space.distances.block(found.picks)
        gaps[problem.fixed] = -1
        for made, pick in enumerate(found.picks):
            is_open = problem.quotas.open_groups(found.picks[:made], k)[problem.quotas.group_of]
            assert gaps[pick] == gaps[is_open].max()
            gaps = np.minimum(gaps, rows[made])
            gaps[pick] = -1
