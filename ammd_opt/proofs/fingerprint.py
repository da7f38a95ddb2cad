"""A digest of the distances. It tells a user of a mix-up of files, and proves nothing."""

import hashlib
from collections.abc import Iterable

import numpy as np

from ammd_opt.spaces.distances import Distances, row_blocks
from ammd_opt.spaces.fingerprints.distances import FingerprintDistances
from ammd_opt.spaces.graph.distances import GraphDistances
from ammd_opt.spaces.matrix.distances import MatrixDistances
from ammd_opt.spaces.points.distances import PointDistances


def fingerprint(distances: Distances) -> str:
    parts: Iterable[np.ndarray]
    if isinstance(distances, PointDistances):
        kind, coordinates = distances.metric_name, distances.coordinates
        parts = (coordinates[rows] for rows in row_blocks(*coordinates.shape))
    elif isinstance(distances, FingerprintDistances):
        kind, parts = "jaccard", map(distances.as_given, row_blocks(distances.n, distances.bits))
    elif isinstance(distances, GraphDistances):
        starts, heads, lengths = distances.forward
        kind, parts = "graph", [starts, heads, lengths / distances.scale]
    else:
        assert isinstance(distances, MatrixDistances)
        kind, parts = "matrix", [distances.values]
    digest = hashlib.sha256(kind.encode())
    for part in parts:
        digest.update(np.ascontiguousarray(part, "<f8").reshape(-1).view(np.uint8).data)
    return f"sha256:{digest.hexdigest()}"
