from itertools import combinations

import numpy as np
import pytest

from ammd_opt import Space, exact, thin
from tests.support import meets, random_conditions, random_matrix, score


def random_space(rng, n):
    """Whole distances, so that there are repeats and pairs exactly a spacing apart."""
    if rng.random() < 0.5:
        matrix = random_matrix(rng, n)
        return Space.from_matrix(matrix), np.minimum(matrix, matrix.T)
    places = rng.integers(5, size=(n, 2))
    return Space.from_points(places, metric="manhattan"), abs(places[:, None] - places).sum(axis=2)


def swaps_that_gain(picks, values):
    others = set(range(len(values))) - set(picks)
    return [[*set(picks) - {a}, b] for a in picks for b in others if values[b] > values[a]]


@pytest.mark.parametrize("seed", range(60))
def test_thin_matches_brute_force_and_no_swap_gains(seed):
    rng, n = np.random.default_rng(seed), 9
    space, dmin = random_space(rng, n)
    spacing = float(rng.choice([1, *dmin[dmin > 0]]))
    each, values = rng.integers(rng.integers(1, 4), size=n), rng.integers(5, size=n)
    named = {key: v for key, v in random_conditions(rng, n).items() if key[0] in "ie"}

    def allowed(picks):
        pairs = [
            *combinations(picks, 2),
            *((a, b) for a in picks for b in named.get("existing", ())),
        ]
        apart = all(dmin[a, b] >= spacing or each[a] != each[b] for a, b in pairs)
        return apart and meets(picks, **named)

    sizes = [k for k in range(n + 1) if any(map(allowed, combinations(range(n), k)))]
    engine = ("auto", "search", "sat", "mip")[seed % 4]
    result = thin(space, spacing, each=each, prefer=values, engine=engine, threads=1, **named)
    assert result.count == result.upper_bound == max(sizes, default=None)
    if sizes:
        assert allowed(result.indices)
        assert not any(map(allowed, swaps_that_gain(result.indices, values)))


@pytest.mark.parametrize("seed", range(60))
def test_exact_keeps_its_score_under_prefer_and_is_thin_turned_round(seed):
    rng, n, k = np.random.default_rng(seed), 9, 2 + seed % 4
    (space, dmin), values = random_space(rng, n), rng.integers(5, size=n)
    named = random_conditions(rng, n)
    result = exact(space, k, prefer=values, threads=1, **named)
    assert result.value == exact(space, k, threads=1, **named).value
    for picks in swaps_that_gain(result.indices, values):
        assert (
            not meets(picks, **named)
            or score(dmin, picks, named.get("existing", ())) < result.value
        )
    best = exact(space, k, threads=1).value
    for spacing in {best, np.nextafter(best, np.inf), 1.0} - {0.0}:
        assert (thin(space, spacing, threads=1).count >= k) == (best >= spacing)
