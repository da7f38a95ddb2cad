"""Every operation of every index, against the base class and against the full matrix."""

import ast
import copy
import math
from unittest import mock

import numpy as np
import pytest

from ammd_opt import Space
from ammd_opt.bitsets.sparse import joined
from ammd_opt.core.budget import Budget
from ammd_opt.core.quotas import Quotas
from ammd_opt.spaces.index.base import Index
from ammd_opt.spaces.index.cells import Pool
from ammd_opt.spaces.index.first_fit import FirstFit
from ammd_opt.spaces.index.listing import Listing
from ammd_opt.spaces.index.rows import Rows
from ammd_opt.spaces.index.traversal import NO_OWNER, Picks
from ammd_opt.spaces.indexes import index_of
from ammd_opt.spaces.matrix.distances import MatrixDistances
from ammd_opt.spaces.pairs.distances import PairDistances
from ammd_opt.spaces.points.distances import PointDistances
from ammd_opt.spaces.sites.distances import SiteDistances
from tests.packing import square
from tests.solving import BOX_METRICS, awkward_graph, awkward_points, finish
from tests.spaces.test_mixed import gappy_points
from tests.support import ROOT, random_matrix


def embeddings(metric):
    def make(rng, n):
        places = rng.integers(1, 3, (n, 40)) + rng.choice([0, 1e-4]) * rng.random((n, 40))
        places = places[rng.integers(n, size=n)] * rng.choice([1e-20, 1, 1e15]) + rng.choice(
            [0, 1e3]
        )
        return PointDistances(places.astype(rng.choice([np.float32, np.float64])), metric)

    return make


def fingerprints(rng, n):
    bits = rng.random((n, rng.choice([12, 70, 600]))) < rng.choice([0.03, 0.3])
    return Space.from_points(bits[rng.integers(n, size=n)], metric="tanimoto").distances


def gaps(rng, n):
    points, metric = gappy_points(rng, n), str(rng.choice(["gower", "euclidean"]))
    return Space.from_points(points, metric=metric, missing="pairwise").distances


def function(rng, n):
    matrix, symmetric = random_matrix(rng, n), rng.random() < 0.5
    return Space.from_function(range(n), lambda *pair: matrix[pair], symmetric=symmetric).distances


def filled_graph(rng, n):
    graph = awkward_graph(rng, n)
    graph.matrix(Budget())
    return graph


def sites(rng, n):
    streets = awkward_graph(rng, int(rng.integers(2, 2 * n)))
    distances = SiteDistances(streets, rng.integers(streets.n, size=n))
    if rng.random() < 0.5:
        assert (distances.matrix(Budget()) == distances.graph.block(np.arange(n))[:, :n]).all()
    return distances


def pairs(rng, n):
    ends = rng.integers(n, size=(2, rng.choice([0, n // 3, n, 10 * n])))
    return PairDistances(n, *ends, rng.choice([0, 1, 2, 3.5, math.inf], ends.shape[1]))


KINDS = {
    **{name: lambda rng, n, name=name: awkward_points(rng, n, name) for name in BOX_METRICS},
    **{
        f"wide {name}": embeddings(name) for name in ("euclidean", "cosine", "manhattan", "hamming")
    },
    "fingerprints": fingerprints,
    "function": function,
    "gaps": gaps,
    "matrix": lambda rng, n: MatrixDistances(random_matrix(rng, n)),
    "graph": awkward_graph,
    "filled graph": filled_graph,
    "sites": sites,
    "pairs": pairs,
}


@pytest.fixture(autouse=True)
def small_inputs_take_the_fast_paths(monkeypatch):
    for name, value in {
        "points.index._FEW_SOURCES": 0,
        "points.index._FEW_POINTS": 0,
        "points.index.MANY_CENTRES": 0,
        "graph.index.MANY_CENTRES": 0,
        "fingerprints.index.MANY_CENTRES": 0,
        "fingerprints.index._FEW_POINTS": 0,
        "points.index._MANY_SOURCES": 0,
        "points.products._POINTS_PER_AXIS": 1,
        "sites.index._CLUSTERED_SITES": 0,
        "index.base._MEASURED_WORK": 0,
        "index.listing._NEAR_MISSES": 20,
        "index.base._MEASURED_GROUP": 0,
        "index.traversal._SHORTLISTS": (24, 5),
        "index.neighbours.PAIRS_PER_BLOCK": 1_000,
    }.items():
        monkeypatch.setattr(f"ammd_opt.spaces.{name}", value)


@pytest.mark.parametrize("kind", KINDS)
def test_every_operation_agrees_with_brute_force(kind):
    rng = np.random.default_rng(list(kind.encode()))
    for n in [
        3,
        33,
        *rng.integers(10, 150, 3 + 10 * ("graph" in kind or kind == "sites")).tolist(),
    ]:
        distances = KINDS[kind](rng, n)
        matrix = copy.copy(distances).matrix(Budget())
        dmin = np.minimum(matrix, matrix.T)
        points = np.sort(rng.permutation(n)[: n - n // 10])
        for index in (index_of(distances), Index(distances)):
            for check in (neighbours, fitting, nearest, distinct, traversal, cells):
                check(index, rng, points, dmin)


def alike(index):
    """A path's last bit may depend on the end that it is added up from."""
    exact = getattr(index.distances, "exact_sums", True)
    return lambda value: pytest.approx(value, rel=0 if exact else 1e-14, abs=0)


def neighbours(index, rng, points, dmin):
    near, values = index.neighbours(points), rng.choice(dmin[dmin > 0], 2) if dmin.any() else []
    assert sorted(near.points) == points.tolist()
    among, itself = dmin[np.ix_(near.points, near.points)], np.eye(len(points), dtype=bool)
    # Descending, so that kept pairs serve; at distances and one float above them.
    for threshold in sorted({math.inf, 5e-324, *values, *np.nextafter(values, math.inf)})[::-1]:
        close = (among < threshold) | itself
        graph, _, longest, *_ = finish(Listing(near, threshold).run(10**6))
        assert (square(graph) == close).all()
        assert among[close & ~itself].max(initial=0) <= longest < threshold
        order = rng.permutation(len(points))
        rows = joined([rows for rows, _ in near.within(order, threshold)])
        assert (square(rows) == close[order]).all()
        kept, expected = np.zeros((2, len(points)), bool)
        near.first_fit(order, threshold, kept)
        for vertex in order:
            expected[vertex] = not close[vertex, expected].any()
        assert (kept == expected).all()


def fitting(index, rng, points, dmin):
    """In a few batches, and with a stop between them."""
    order, expected = [*index.fitting_orders(points, 0)][-1], []
    assert sorted(order) == points.tolist()
    threshold = max(rng.choice(dmin.ravel()), 5e-324)
    for point in order:
        expected += [point] * bool(dmin[point, expected].min(initial=math.inf) >= threshold)
    first_fit = FirstFit(index, order, threshold)
    with mock.patch("ammd_opt.spaces.index.first_fit._FIRST_BATCH_WORK", 2_000):
        first_fit.run(Budget(), most_pairs=len(points))
        first_fit.run(Budget())
    assert sorted(first_fit.kept) == sorted(expected) and not first_fit.left
    if len(expected) > 1 and not index.distances.costly_rows:
        value, one, other = first_fit.closest()
        among = dmin[np.ix_(expected, expected)][np.triu_indices(len(expected), 1)]
        assert value == among.min() == dmin[one, other] and one != other


def nearest(index, rng, points, dmin):
    apart, same = dmin + np.diag(np.full(len(dmin), math.inf)), alike(index)
    for size in (1, 2, len(points)):
        sources = rng.permutation(len(dmin))[:size]
        distance, source, runner_up = index.nearest(sources, points, Budget())
        assert distance == same(apart[np.ix_(sources, points)].min(axis=0))
        assert distance == same(apart[sources[source], points])
        assert size == 1 or (sources[source] != points).all()
        assert (runner_up >= distance).all()
        limit = np.sort(distance)[len(points) // 2]
        below, closer = index.nearest_below(sources, points, limit, Budget()), distance < limit
        assert below.distance[closer] == same(apart[sources[below.source], points][closer])
        assert (below.distance == distance)[closer].all() and (below.distance >= distance).all()
        if size > 1:
            value, one, other = index.closest_pair(sources)
            assert value == apart[np.ix_(sources, sources)].min() == apart[one, other]
            assert one != other and {one, other} <= set(sources)


def distinct(index, rng, points, dmin):
    group_of, threshold = rng.integers(2, size=len(dmin)), rng.choice([1, math.inf])
    kept = index.distinct(points, group_of, threshold)
    for point in np.setdiff1d(points, kept):
        twins = kept[(kept < point) & (group_of[kept] == group_of[point])]
        others = np.setdiff1d(np.arange(len(dmin)), [point, *twins[dmin[point, twins] <= 1]])
        assert any(
            dmin[point, twin] < threshold and (dmin[point, others] == dmin[twin, others]).all()
            for twin in twins
        )
    table = getattr(index.distances, "coordinates", None)
    if table is not None and type(index) is not Index and threshold > 1:
        keys = np.column_stack([table, group_of])[points]
        assert len(kept) == len(np.unique(keys, axis=0))


def traversal(index, rng, points, dmin):
    n, same, rows = len(dmin), alike(index), Rows(index.distances, Budget())
    fixed, need = (
        np.setdiff1d(np.arange(n), points)[: rng.integers(4)],
        rng.integers(2, len(points)),
    )
    gaps = dmin[fixed].min(axis=0, initial=math.inf)
    walk = index.farthest_first(rows, Pool(points, need, fixed, ceiling := gaps.copy(), gaps))
    walk.fill(picks := Picks.empty(need, Quotas.none(n, need)), -1, Budget())
    for made, pick in enumerate(picks.points):
        # TSPLIB's GEO is walked by a bound that may be 1 too high.
        farthest = gaps[np.setdiff1d(points, picks.points[:made])].max()
        assert gaps[pick] == same(farthest) or (not walk.exact and gaps[pick] >= farthest - 1)
        assert not walk.exact or picks.gaps[made] == farthest
        gaps = np.minimum(gaps, dmin[pick])
    bound, centres, owners = walk.clusters(Budget())
    owners = owners()
    assert len(centres) < need and (ceiling[points[owners == NO_OWNER]] <= bound).all()
    for number, centre in enumerate(centres):
        group = points[owners == number]
        widest = dmin[np.ix_(group, group)].max(initial=0)
        assert widest <= bound and widest <= index.diameter_bound(rows, centre, group)
    score = dmin[np.ix_(picks.points, picks.points)][np.triu_indices(need, 1)].min()
    assert score <= index.spread_bound(points, need, Budget())[0]


def cells(index, rng, points, dmin):
    if index.cells_from is None and not index.partitions_matrix:
        return
    pool = Pool(points, 2, points[:0], dmin[0] + math.inf, rng.integers(2, size=len(dmin)))
    parts = index.partition(pool, lambda: math.inf, Budget())
    parts.start()
    for _ in range(12):
        parts.split(rng.integers(parts.count))
    members = [parts.order[a:b] for a, b in zip(parts.starts, parts.ends[: parts.count])]  # noqa: B905
    assert sorted(np.concatenate(members)) == points.tolist()
    for one, bounds in zip(members, parts.bounds(np.arange(parts.count)), strict=True):
        assert len(set(pool.group_of[one])) == 1
        assert all(
            dmin[np.ix_(one, other)].max() <= b for other, b in zip(members, bounds, strict=True)
        )


def test_the_solver_does_not_ask_for_the_kind_of_space():
    """Whatever imports a kind's folder, or looks for one of its attributes, counts."""
    kinds = tuple(
        f"ammd_opt.spaces.{name}"
        for name in ("points", "graph", "sites", "fingerprints", "function", "matrix.d", "pairs")
    )
    askers = {
        path.relative_to(ROOT / "ammd_opt").as_posix()
        for path in (ROOT / "ammd_opt").glob("*/**/*.py")
        if path.relative_to(ROOT / "ammd_opt").parts[0]
        not in ("spaces", "formats", "reports", "proofs")
        for node in ast.walk(ast.parse(path.read_bytes()))
        if (isinstance(node, ast.ImportFrom) and node.module.startswith(kinds))
        or (
            isinstance(node, ast.Call)
            and ast.unparse(node.func) in ("isinstance", "hasattr", "getattr", "type")
            and ast.unparse(node.args[0]).endswith(("distances", ".index", "_index"))
        )
    }
    assert askers == {"solver/dispersion/starts/lattice.py"}


def test_turned_embeddings_give_the_nearest_source_below_a_limit():
    rng = np.random.default_rng(0)
    distances = Space.from_points(rng.random((900, 3)) @ rng.random((3, 20))).distances
    sources, points = rng.permutation(900)[:300], np.arange(100, 700)
    block = np.where(sources[:, None] == points, math.inf, distances.block(sources, points))
    limit = np.median(least := block.min(axis=0))
    found = index_of(distances).nearest_below(sources, points, limit, Budget())
    assert (found.distance == np.where(least < limit, least, math.inf)).all()
    assert (found.source == block.argmin(axis=0))[least < limit].all()
