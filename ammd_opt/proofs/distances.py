"""All that the verifier takes from the distances that were read: their plain numbers."""

import hashlib
from collections.abc import Iterable
from typing import Any

import numpy as np

from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.proofs.formulas import Points, SharedColumns
from ammd_opt.proofs.measuring import Listed, Paths, Ruler, Table, Tanimoto
from ammd_opt.proofs.sites import SitePaths
from ammd_opt.spaces.distances import Distances, row_blocks
from ammd_opt.spaces.fingerprints.distances import FingerprintDistances
from ammd_opt.spaces.graph.distances import GraphDistances
from ammd_opt.spaces.matrix.distances import MatrixDistances
from ammd_opt.spaces.pairs.distances import PairDistances
from ammd_opt.spaces.points.distances import PointDistances
from ammd_opt.spaces.points.mixed import MixedDistances
from ammd_opt.spaces.sites.distances import SiteDistances
from ammd_opt.spaces.space import Space


def ruler_of(distances: Distances) -> Ruler:
    if isinstance(distances, PointDistances):
        return Points(distances.coordinates, distances.metric_name)
    if isinstance(distances, MixedDistances):
        return SharedColumns(distances.columns, distances.classes, distances.metric_name)
    if isinstance(distances, FingerprintDistances):
        return Tanimoto(distances.words)
    kind = SitePaths if isinstance(distances, SiteDistances) else Paths
    distances = distances.graph if isinstance(distances, SiteDistances) else distances
    if isinstance(distances, GraphDistances):
        return kind(_sparse(*distances.forward), distances.scale, distances.exact_sums)
    if isinstance(distances, PairDistances):
        return Listed(_sparse(distances.starts, distances.others, distances.values))
    return Table(distances.block)


def _sparse(starts: Ints, heads: Ints, lengths: Floats) -> Any:
    """Built from its three arrays, a SciPy array keeps its entries of 0."""
    from scipy.sparse import csr_array

    shape = (len(starts) - 1,) * 2
    return csr_array((lengths, heads.astype(np.int32), starts.astype(np.int32)), shape)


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
    distances = distances.graph if isinstance(distances, SiteDistances) else distances
    if isinstance(distances, PointDistances):
        kind, coordinates = distances.metric_name, distances.coordinates
        parts = (coordinates[rows] for rows in row_blocks(*coordinates.shape))
    elif isinstance(distances, MixedDistances):
        kind, columns = f"pairwise {distances.metric_name}", distances.columns
        parts = [distances.classes, np.where(np.isnan(columns), np.inf, columns)]
    elif isinstance(distances, FingerprintDistances):
        kind, parts = "jaccard", map(distances.as_given, row_blocks(distances.n, distances.bits))
    elif isinstance(distances, GraphDistances):
        starts, heads, lengths = distances.forward
        kind, parts = "graph", [starts, heads, lengths / distances.scale]
    elif isinstance(distances, PairDistances):
        kind, parts = "pairs", [distances.starts, distances.others, distances.values]
    elif isinstance(distances, MatrixDistances):
        kind, parts = "matrix", [distances.values]
    else:
        kind, parts = "function", [distances.block(np.zeros(1, np.int64))]
    return _digest(kind, parts)


def other_files(space: Space, existing: tuple[Space, Distances] | None) -> dict[str, Any]:
    """How a certificate's conditions name the sites, and the existing points of another file."""
    named = {} if space.network is None else {"sites": _places(space)}
    if existing is not None:
        other, joined = existing
        own = {"n": other.n} if space.network is None else _places(other)
        named["existing_from"] = own | {"fingerprint": fingerprint(joined)}
    return named


def _places(sites: Space) -> dict[str, Any]:
    # PROJ may have computed the degrees, and then their last digits depend on the machine.
    assert sites.positions is not None
    return {"n": sites.n, "places": _digest("places", [sites.positions.round(7) + 0.0])}


def _digest(kind: str, parts: Iterable[np.ndarray]) -> str:
    digest = hashlib.sha256(kind.encode())
    for part in parts:
        digest.update(np.ascontiguousarray(part, "<f8").reshape(-1).view(np.uint8).data)
    return f"sha256:{digest.hexdigest()}"
