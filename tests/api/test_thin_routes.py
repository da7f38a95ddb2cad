"""`thin` on every kind of space and by every route, against an exact search for cliques."""

import networkx
import numpy as np
import pytest
from scipy.sparse import csr_array

from ammd_opt import Space, exact, thin, verify
from ammd_opt.conflicts.graphs import ConflictGraphs
from ammd_opt.solver.stages import FEW_KEPT
from ammd_opt.spaces.points.distances import PointDistances


def roads(rng, n, digits=None):
    """A ring with one-way chords. Without `digits`, a sum depends on its order."""
    tails = np.r_[np.arange(n), rng.integers(n, size=2 * n)]
    heads = np.r_[np.arange(1, n + 1) % n, rng.integers(n, size=2 * n)]
    lengths = rng.integers(1, 9, 3 * n) / 7
    lengths = lengths if digits is None else lengths.round(digits)
    return Space.from_graph(csr_array((lengths, (tails, heads)), shape=(n, n)))


def repeated(rng, rows):
    return rows[rng.integers(len(rows), size=len(rows))] if rng.random() < 0.3 else rows


def points(metric, dimension, kind=float):
    def make(rng, n):
        rows = repeated(rng, rng.normal(size=(n, dimension)).astype(kind))
        return Space.from_points(rows, metric=metric)

    return make


def globe(rng, n):
    """Round a pole, and across the date line."""
    return repeated(rng, rng.uniform([80, -180], [90, 180], (n, 2)).round())


KINDS = {
    "roads": roads,
    "decimal roads": lambda rng, n: roads(rng, n, 1),
    "matrix": lambda rng, n: Space.from_matrix(rng.integers(1, 200, (n, n))),
    "fingerprints": lambda rng, n: Space.from_points(
        repeated(rng, rng.random((n, 70)) < 0.2), metric="tanimoto"
    ),
    "haversine": lambda rng, n: Space.from_points(globe(rng, n), metric="haversine"),
    "GEO": lambda rng, n: Space(PointDistances(globe(rng, n), "GEO"), list(map(str, range(n)))),
    "plane": points("euclidean", 2),
    "chebyshev": points("chebyshev", 4),
    "cosine": points("cosine", 3),
    "embeddings": points("cosine", 40, np.float32),
}


def instance(kind, seed, n, shares=(0.1, 0.2, 0.4)):
    """A space, a spacing that some pair has exactly, and which pairs are closer."""
    rng = np.random.default_rng(seed)
    # From a twin, so that the space under test holds no matrix.
    space, twin = (KINDS[kind](np.random.default_rng(seed), n) for _ in range(2))
    matrix = twin.distances.block(np.arange(n), np.arange(n))
    dmin = np.minimum(matrix, matrix.T)
    spacing = float(np.quantile(dmin[dmin > 0], rng.choice(shares), method="lower"))
    return space, spacing, (dmin < spacing) & ~np.eye(n, dtype=bool)


def optimum(close):
    return networkx.max_weight_clique(networkx.complement(networkx.Graph(close)), None)[1]


def first_fit(close):
    kept = []
    for point in range(len(close)):
        if not close[point, kept].any():
            kept.append(point)
    return len(kept)


def check_set(result, close, values):
    kept = np.array(result.indices)
    assert not close[np.ix_(kept, kept)].any()
    assert result.first_fit == first_fit(close) <= result.count
    for point in np.setdiff1d(np.arange(len(close)), kept):
        blockers = kept[close[point, kept]]
        assert len(blockers) > 1 or values[blockers[0]] >= values[point]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_space(kind, seed):
    n = (40, 50, 60, 150)[seed]
    space, spacing, close = instance(kind, seed, n, (0.45,) if n > 60 else (0.15, 0.3))
    rng, engine = np.random.default_rng(seed), ("mip", "sat", "search", "auto")[seed]
    each, values = rng.integers(1 + (seed == 0), size=n), rng.integers(20, size=n)
    close &= each[:, None] == each
    result = thin(space, spacing, each=each, prefer=values, engine=engine, threads=1)
    assert result.count == result.upper_bound == optimum(close)
    check_set(result, close, values)


@pytest.mark.parametrize("kind", KINDS)
def test_thin_is_exact_turned_round(kind):
    space, _, _ = instance(kind, 7, 40)
    best = exact(space, 7, threads=1).value
    assert thin(space, best, threads=1).count >= 7
    assert thin(space, np.nextafter(best, np.inf), threads=1).upper_bound < 7


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", KINDS)
def test_where_the_close_pairs_do_not_fit(kind, seed, monkeypatch, plan, tmp_path):
    plan(most_entries=0, thin={"least_entries_per_point": 1 + seed})
    restricted, calls = ConflictGraphs.restricted, []
    spy = lambda *arguments: calls.append(1) or restricted(*arguments)  # noqa: E731
    monkeypatch.setattr(ConflictGraphs, "restricted", spy)
    space, spacing, close = instance(kind, seed, 140, (0.45,))
    values = np.random.default_rng(seed).random(space.n)
    result = thin(space, spacing, prefer=values, threads=1, certificate=tmp_path / "proof.json")
    assert calls and result.count <= optimum(close) <= result.upper_bound
    check_set(result, close, values)
    assert verify(space, tmp_path / "proof.json").holds


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", KINDS)
def test_few_picks_among_many_points(kind, seed, plan, tmp_path):
    plan(thin={"crowded_points": 10})
    space, spacing, close = instance(kind, seed, 80, (0.4, 0.6, 0.9))
    values, proof = np.random.default_rng(seed).random(space.n), tmp_path / "proof.json"
    result = thin(space, spacing, prefer=values, threads=1, certificate=proof if seed else None)
    assert result.first_fit <= FEW_KEPT
    assert result.count == result.upper_bound == optimum(close)
    check_set(result, close, values)
    assert not seed or verify(space, proof).holds


def test_one_thread_repeats_a_run_that_ends_unproved(plan):
    plan(mis={"effort": {"stall": 2e7}})
    space, spacing, _ = instance("matrix", 0, 500, (0.02,))
    one, other = (thin(space, spacing, threads=1, seed=5) for _ in range(2))
    assert one.status == "feasible"
    assert (one.indices, one.upper_bound) == (other.indices, other.upper_bound)


def test_a_swap_frees_the_next_all_along_a_track():
    hours = np.arange(3000)
    result = thin(Space.from_points(hours), 10, prefer=hours, threads=1)
    assert result.indices == list(range(9, 3000, 10))
