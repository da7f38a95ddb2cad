"""All that the verifier takes from the distances that were read: their plain numbers."""

import hashlib
from collections.abc import Iterable

import numpy as np

from ammd_opt.core.arrays import Ints
from ammd_opt.proofs.formulas import Points
from ammd_opt.proofs.measuring import Paths, Ruler, Table, Tanimoto
from ammd_opt.spaces.distances import Distances, row_blocks
from ammd_opt.spaces.fingerprints.distances import FingerprintDistances
from ammd_opt.spaces.graph.distances import GraphDistances
from ammd_opt.spaces.matrix.distances import MatrixDistances
from ammd_opt.spaces.points.distances import PointDistances


def ruler_of(distances: Distances) -> Ruler:
    if isinstance(distances, PointDistances):
        return Points(distances.coordinates, distances.metric_name)
    if isinstance(distances, FingerprintDistances):
        return Tanimoto(distances.words)
    if not isinstance(distances, GraphDistances):
        return Table(distances.block)
    from scipy.sparse import csr_array

    # Built from its three arrays, the matrix keeps arcs of 0.
    starts, heads, lengths = distances.forward
    arcs = csr_array((lengths, heads.astype(np.int32), starts.astype(np.int32)), (distances.n,) * 2)
    return Paths(arcs, distances.scale, distances.exact_sums)


def first_of_each_place(distances: Distances, points: Ints, group_of: Ints) -> Ints:
    """Of the points with the same group and the same coordinates or bits, the first."""
    if isinstance(distances, PointDistances):
        rows = distances.coordinates[points] + 0.0  # which turns -0 into 0
    elif isinstance(distances, FingerprintDistances):
        rows = distances.words[points]
    else:
        return points
    keys = np.hstack([rows.view(np.uint8), group_of[points, None].view(np.uint8)])
    return points[np.sort(np.unique(keys.view(f"V{keys.shape[1]}"), return_index=True)[1])]


def fingerprint(distances: Distances) -> str:
    """It tells a user of a mix-up of files, and proves nothing."""
    parts: Iterable[np.ndarray]
    if isinstance(distances, PointDistances):
        kind, coordinates = distances.metric_name, distances.coordinates
        parts = (coordinates[rows] for rows in row_blocks(*coordinates.shape))
    elif isinstance(distances, FingerprintDistances):
        kind, parts = "jaccard", map(distances.as_given, row_blocks(distances.n, distances.bits))
    elif isinstance(distances, GraphDistances):
        starts, heads, lengths = distances.forward
        kind, parts = "graph", [starts, heads, lengths / distances.scale]
    elif isinstance(distances, MatrixDistances):
        kind, parts = "matrix", [distances.values]
    else:
        kind, parts = "function", [distances.block(np.zeros(1, np.int64))]
    digest = hashlib.sha256(kind.encode())
    for part in parts:
        digest.update(np.ascontiguousarray(part, "<f8").reshape(-1).view(np.uint8).data)
    return f"sha256:{digest.hexdigest()}"
