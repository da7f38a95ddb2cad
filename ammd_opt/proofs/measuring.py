"""The verifier's own distances, by NumPy and SciPy alone."""

import math
from collections.abc import Iterator

import numpy as np

from ammd_opt.core.arrays import Flags, Floats, Ints
from ammd_opt.proofs.checks import require
from ammd_opt.spaces.distances import Distances
from ammd_opt.spaces.fingerprints.distances import FingerprintDistances
from ammd_opt.spaces.graph.distances import GraphDistances
from ammd_opt.spaces.matrix.distances import MatrixDistances
from ammd_opt.spaces.points.distances import PointDistances
from ammd_opt.spaces.points.metrics import DIFFERING, LARGEST, SQUARES, SUM

# Covers any order of adding up a path whose lengths are not whole.
_PATH_MARGIN = 1 + 4e-9


def measure(
    distances: Distances, sources: Ints, targets: Ints, limit: float = math.inf, back: bool = False
) -> Floats:
    """From each source to each target, or `back`. What lies above the limit may read as inf."""
    if isinstance(distances, MatrixDistances):
        return (distances.values.T if back else distances.values)[sources[:, None], targets]
    if isinstance(distances, GraphDistances):
        return _paths(distances, sources, limit, back)[:, targets] / distances.scale
    if isinstance(distances, FingerprintDistances):
        return _tanimoto(distances, sources, targets)
    assert isinstance(distances, PointDistances)
    metric = distances.metric
    if metric.formula is not None:
        return metric.formula(distances.coordinates[sources], distances.coordinates[targets])
    here, there = distances.places(sources), distances.places(targets)
    gaps = (np.abs(a[:, None] - b) for a, b in zip(here.T, there.T, strict=True))
    norms = _norms(metric.norm, gaps)
    if metric.norm == DIFFERING:
        norms /= here.shape[1]
    return metric.finish(norms)


def in_slices(points: Ints, row_length: int) -> Iterator[slice]:
    height = max(1, 2**21 // max(row_length, 1))
    return (slice(top, top + height) for top in range(0, len(points), height))


def close_pairs(distances: Distances, points: Ints, bound: float) -> Flags:
    """Which pairs of these points are at most `bound` apart in some direction."""
    close = np.zeros((len(points), len(points)), np.bool_)
    for rows in in_slices(points, distances.n):
        close[rows] = measure(distances, points[rows], points, bound) <= bound
    return close | close.T


def close_cells(distances: Distances, cells: list[Ints], bound: float) -> Flags:
    """Which pairs of cells surely have all their members at most `bound` apart in some direction.

    The diagonal says the same of each cell's own members.
    """
    close = np.zeros((len(cells), len(cells)), np.bool_)
    if not cells:
        return close
    members, starts = np.concatenate(cells), np.cumsum([0, *map(len, cells[:-1])])
    if isinstance(distances, GraphDistances):
        margin = 1.0 if distances.exact_sums else _PATH_MARGIN
        for rows in in_slices(starts, max(distances.n, len(members))):
            outward, inward = (
                np.maximum.reduceat(
                    _paths(distances, members[starts[rows]], bound, back)[:, members],
                    starts,
                    axis=1,
                )
                for back in (False, True)
            )
            # Go to the cell's centre and on from there, or come to the centre and on from there.
            way_in, way_out = (side[:, rows].diagonal()[:, None] for side in (inward, outward))
            longest = np.minimum(way_in + outward, inward + way_out)
            close[rows] = longest * margin / distances.scale <= bound
        return close | close.T
    require(isinstance(distances, PointDistances), "a matrix has no cells, nor have fingerprints")
    assert isinstance(distances, PointDistances)
    metric, places = distances.metric, distances.places(members)
    require(metric.has_boxes, "this metric has no cells")
    lows, highs = np.minimum.reduceat(places, starts).T, np.maximum.reduceat(places, starts).T
    for rows in in_slices(starts, len(cells)):
        spans = (
            np.maximum(high - low[rows, None], high[rows, None] - low)
            for low, high in zip(lows, highs, strict=True)
        )
        close[rows] = metric.bound(_norms(metric.norm, spans)) <= bound
    return close


def _tanimoto(fingerprints: FingerprintDistances, sources: Ints, targets: Ints) -> Floats:
    differing, union = np.zeros((2, len(sources), len(targets)), np.int64)
    for a, b in zip(fingerprints.words[sources].T, fingerprints.words[targets].T, strict=True):
        differing += np.bitwise_count(a[:, None] ^ b)
        union += np.bitwise_count(a[:, None] | b)
    return differing / np.maximum(union, 1)


def _norms(norm: int, gaps: Iterator[Floats]) -> Floats:
    """Combine the gaps along each coordinate, in order."""
    total = np.zeros(())
    for gap in gaps:
        if norm == LARGEST:
            total = np.maximum(total, gap)
        else:
            total = total + (gap * gap if norm == SQUARES else gap if norm == SUM else gap != 0)
    return total


def _paths(graph: GraphDistances, sources: Ints, limit: float, back: bool) -> Floats:
    """In the graph's stored units. Built from its three arrays, the matrix keeps arcs of 0."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    starts, heads, lengths = graph.backward if back else graph.forward
    arcs = csr_array((lengths, heads.astype(np.int32), starts.astype(np.int32)), (graph.n, graph.n))
    return dijkstra(arcs, indices=sources, limit=limit * graph.scale * _PATH_MARGIN)
