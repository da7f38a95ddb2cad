"""Close pairs in many dimensions, from matrix products."""

import math

import numpy as np

from ammd_opt.core.arrays import Ints
from ammd_opt.spaces.distances import row_blocks
from ammd_opt.spaces.index.neighbours import PAIRS_PER_BLOCK, ClosePairs, Neighbours, lists_where
from ammd_opt.spaces.points.bands import norm_band
from ammd_opt.spaces.points.distances import PointDistances

# With up to so many pairs a row, each is measured, and not only those near the threshold.
_MEASURED_PER_ROW = 20


class ProductNeighbours(Neighbours):
    """|a - b|^2 = |a|^2 + |b|^2 - 2ab in 32 bits, with the pairs that this cannot tell measured.

    In any order of adding, the error is below (d + 8) 2^-23 (|a|^2 + |b|^2). Twice that is allowed.
    """

    distances: PointDistances

    def __init__(self, distances: PointDistances, points: Ints) -> None:
        super().__init__(distances, points)
        parts = list(row_blocks(len(points), distances.dimension))
        centre = distances.places(points[:: 1 + len(points) // 256]).mean(axis=0)
        largest = max(float(np.abs(distances.places(points[p]) - centre).max()) for p in parts)
        self._unit = 2.0 ** math.frexp(largest)[1] if 1e-100 < largest < 1e100 else 0.0
        self._narrow = np.zeros((len(points), distances.dimension), np.float32)
        for part in parts if self._unit else ():
            self._narrow[part] = (distances.places(points[part]) - centre) / self._unit
        self._squares = np.einsum("ij,ij->i", self._narrow, self._narrow)

    def close_pairs(
        self, vertices: Ints, threshold: float, first: int = 0, inward: bool = False
    ) -> ClosePairs:
        if not self._unit:
            return super().close_pairs(vertices, threshold, first)
        distances, points, dimension = self.distances, self.points, self.distances.dimension
        vertices = vertices[: 1 + PAIRS_PER_BLOCK // max(len(points), dimension)]
        sure, squares = norm_band(distances.metric, threshold)[0], self._squares[vertices]
        error, limit = (dimension + 8) * 2.0**-22, min(sure / self._unit**2, 8.0 * dimension)
        norms = (-2 * self._narrow[vertices]) @ self._narrow[first:].T
        norms += self._squares[first:] * np.float32(1 - error)
        slack = error * (squares.astype(float) + limit) + 1e-30
        lists, hits = lists_where(norms < (limit - squares + slack).astype("f4")[:, None], first)
        owners = hits // norms.shape[1]
        highest = norms.reshape(-1)[hits] + (squares + slack)[owners]
        doubtful = highest + 2 * error * self._squares[lists.members] >= limit
        doubtful |= (measured := len(hits) <= _MEASURED_PER_ROW * len(vertices))
        values, unsettled = np.zeros(len(hits)), np.flatnonzero(doubtful)
        for run in np.split(unsettled, np.flatnonzero(np.diff(owners[unsettled])) + 1):
            source = points[vertices[owners[run[:1]]]]
            values[run] = distances.block(source, points[lists.members[run]]).reshape(-1)
        pairs = ClosePairs.below(threshold, lists, values, norms.size * (2 + dimension / 40))
        return pairs if measured else ClosePairs(pairs.rows, math.inf, pairs.work)
