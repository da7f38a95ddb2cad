"""BAC, BCR and BCF against a transcript of the pseudocode that skips nothing."""

import numpy as np
import pytest

from ammd_opt import approx
from ammd_opt.core.budget import Budget
from ammd_opt.formats.space import Space
from ammd_opt.paper import radii
from ammd_opt.paper.approximation import Approximation
from ammd_opt.paper.centres import Centres
from ammd_opt.paper.events import Clustered, Extracted
from ammd_opt.paper.greedy import greedy
from ammd_opt.problem.problem import Problem
from ammd_opt.solver.dispersion import methods
from ammd_opt.solver.dispersion.starts import start
from ammd_opt.spaces.generators import generate
from ammd_opt.spaces.index.rows import Rows
from tests.paper.cases import all_distances, pieces_of, random_graph
from tests.support import brute_force, closure, random_matrix, score


def farthest_first(matrix, points, first, radius):
    dmin, dmax = np.minimum(matrix, matrix.T), np.maximum(matrix, matrix.T)
    centres, unmarked = [first], sorted(points)
    while unmarked := [p for p in unmarked if p != centres[-1] and dmax[centres[-1], p] >= radius]:
        centres.append(unmarked[dmin[centres][:, unmarked].min(axis=0).argmax()])
    return centres


def transcript(matrix, k, method):
    n, sets = len(matrix), []
    distances = sorted(set(matrix[matrix > 0].tolist()))
    first = int(np.triu(np.minimum(matrix, matrix.T)).argmax()) // n

    def clust(rank):
        return farthest_first(matrix, range(n), first, distances[rank])

    def extract(centres, cutoff):
        pieces = pieces_of(matrix[np.ix_(centres, centres)], cutoff, k)
        independent = [centres[i] for i in sorted(i for piece in pieces for i in piece.points)]
        if len(independent) >= k:
            sets.append(farthest_first(matrix, independent, independent[0], 0)[:k])
        return len(independent) >= k

    def raise_cutoff(centres, rank):
        low = sum(distance <= distances[rank] / (2 * k) for distance in distances)
        radii.bisect(low, rank, lambda middle: extract(centres, distances[middle]))

    if method == "bcf":
        last = len(distances) - 1
        rank = radii.bisect(0, last, lambda i: extract(clust(i), distances[i] / (2 * k)))
        if rank >= 0:
            raise_cutoff(clust(rank), rank)
    else:
        for rank, radius in enumerate(distances):
            if extract(centres := clust(rank), radius / (2 * k)) and method == "bcr":
                raise_cutoff(centres, rank)
    return sorted(max(sets, key=lambda picks: score(matrix, picks))) if sets else None


def skewed_matrix(rng, n):
    """Downhill is nearly free, so that the cutoff graphs have arcs."""
    matrix = rng.integers(1, 40, (n, n)).astype(float)
    downhill = np.triu(rng.random((n, n)) < 2 / n)
    matrix[downhill] = rng.integers(0, 3, downhill.sum())
    return closure(matrix)


@pytest.mark.parametrize("method", ["bac", "bcr", "bcf"])
def test_skipping_work_never_changes_the_set(method, monkeypatch):
    monkeypatch.setattr(methods, "_EVERY_RADIUS_POINTS", 0)
    rng = np.random.default_rng(5)
    for make in [random_matrix, skewed_matrix] * 50:
        n = int(rng.integers(3, 15))
        matrix, k = make(rng, n), int(rng.integers(2, n // 2 + 3))
        expected = transcript(matrix, k, method) or approx(matrix, k, method="greedy").indices
        assert approx(matrix, k, method=method).indices == expected
        listened = Budget(listener=lambda event: None)
        problem = Problem(Space.from_matrix(matrix), k)
        assert methods.approximate(problem, method, listened).indices == expected


def test_the_warm_start_is_the_better_of_bcf_and_greedy():
    rng = np.random.default_rng(6)
    for make in [random_matrix, skewed_matrix] * 100:
        matrix = make(rng, 12)
        name, estimate, *_ = start.warm_start(Problem(Space.from_matrix(matrix), 4), Budget())
        results = {method: approx(matrix, 4, method=method) for method in ("bcf", "greedy")}
        assert estimate.value == max(result.value for result in results.values())
        assert sorted(estimate.picks) == results[name].indices


def test_the_warm_start_builds_no_matrix_and_outlives_its_deadline():
    problem = Problem(generate("one-way-city", 100), 5)
    name, estimate, *_ = start.warm_start(problem, Budget(0))
    assert name == "greedy" and problem.allows(estimate.picks)
    assert not problem.distances.has_matrix


def one_way(n, arcs):
    matrix = np.full((n, n), 1000.0)
    matrix[tuple(zip(*arcs, strict=True))] = 1
    return closure(matrix)


@pytest.mark.parametrize(
    ("shape", "matrix", "radius"),
    [
        ("cycle", one_way(11, [(i, (i + 1) % 11) for i in range(11)]), 6),
        ("path", one_way(9, [(i, i + 1) for i in range(8)]), 1000),
        ("antichain", one_way(6, [(0, i) for i in range(1, 6)]), 1000),
    ],
)
def test_each_branch_of_extract_has_an_instance_that_needs_it(shape, matrix, radius):
    events = []
    problem, budget = Problem(Space.from_matrix(matrix), 5), Budget(listener=events.append)
    run = Approximation(
        "bac", problem, Rows(problem.distances, budget), greedy(problem, budget), budget
    )
    assert Centres(run, radius).extract(1.5)
    (clustered,) = (event for event in events if isinstance(event, Clustered))
    (extracted,) = (event for event in events if isinstance(event, Extracted))
    assert sorted(clustered.centres) == list(range(len(matrix)))
    assert [piece.shape for piece in extracted.pieces] == [shape]
    assert sorted(extracted.arcs.tolist()) == np.argwhere(matrix == 1).tolist()
    assert extracted.value == score(matrix, extracted.points) >= 2


def test_the_radii_are_the_unique_positive_distances(monkeypatch):
    monkeypatch.setattr(radii, "_VALUES_PER_PART", 1024)
    rng = np.random.default_rng(7)
    for n in [2, 3, 5, 90] * 20:
        matrix = random_matrix(rng, n) / rng.choice([1, 1, 7, 1e-9])
        points = np.sort(rng.permutation(n)[: max(2, n - 3)])
        among = matrix[np.ix_(points, points)]
        found = radii.unique_distances(matrix, points, Budget())
        assert found.tolist() == np.unique(among[among > 0]).tolist()


def test_bcf_works_on_rows_where_the_matrix_is_too_large(monkeypatch):
    monkeypatch.setattr(methods, "_BCF_MATRIX_POINTS", 0)
    rng = np.random.default_rng(8)
    for _ in range(60):
        space = random_graph(rng, 10)
        result = approx(space, 3, method="bcf")
        assert not space.distances.has_matrix
        optimum = brute_force(all_distances(space), 3)
        assert result.value <= optimum <= result.upper_bound
        assert result.guarantee is None or result.value >= result.guarantee * optimum
