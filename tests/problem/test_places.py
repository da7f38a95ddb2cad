import numpy as np
import pytest

import ammd_opt
from ammd_opt import Space
from ammd_opt.problem import closest
from ammd_opt.problem.repeats import without_repeats
from ammd_opt.spaces.points.distances import PointDistances


@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "haversine", "EUC_2D", "GEO"])
def test_the_closest_pair_of_many_is_found_among_near_boxes(metric, monkeypatch):
    monkeypatch.setattr(closest, "_FEW_POINTS", 0)
    rng = np.random.default_rng(0)
    for n in (2, 65, 129, 700):
        distances, points = PointDistances(rng.uniform(-80, 80, (n, 2)), metric), np.arange(n)
        matrix = distances.block(points, points) + np.diag(np.full(n, np.inf))
        value, one, other = closest.closest_pair(distances, points)
        assert value == matrix.min() == matrix[one, other]


def test_the_first_point_of_each_place_and_group_stays():
    rng = np.random.default_rng(1)
    places, groups = rng.choice([0.0, -0.0, 1.0, 2.5], (300, 2)), rng.integers(3, size=300)
    points, seen = np.arange(7, 300), {}
    for point in points:
        seen.setdefault((*places[point], groups[point]), point)
    kept = without_repeats(PointDistances(places, "euclidean"), points, groups)
    assert kept.tolist() == sorted(seen.values())


@pytest.mark.parametrize(("k", "positive"), [(3, True), (5, True), (6, False), (400, False)])
def test_repeated_places_are_solved_at_once(k, positive):
    places = np.random.default_rng(2).uniform(-60, 60, (5, 2))
    result = ammd_opt.exact(Space.from_points(np.tile(places, (900, 1)), metric="haversine"), k)
    assert result.status == "optimal" and len(result.indices) == k
    few = Space.from_points(places, metric="haversine")
    assert result.value == (ammd_opt.exact(few, k).value if positive else 0)
