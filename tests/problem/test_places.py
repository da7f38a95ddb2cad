import numpy as np
import pytest

import ammd_opt
from ammd_opt import Space


@pytest.mark.parametrize(("k", "positive"), [(3, True), (5, True), (6, False), (400, False)])
def test_repeated_places_are_solved_at_once(k, positive):
    places = np.random.default_rng(2).uniform(-60, 60, (5, 2))
    result = ammd_opt.exact(Space.from_points(np.tile(places, (900, 1)), metric="haversine"), k)
    assert result.status == "optimal" and len(result.indices) == k
    few = Space.from_points(places, metric="haversine")
    assert result.value == (ammd_opt.exact(few, k).value if positive else 0)
