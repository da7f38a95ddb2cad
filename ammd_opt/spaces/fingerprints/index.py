"""The index of fingerprints. Dense ones, and few, are measured pair by pair."""

import math

import numpy as np

from ammd_opt.core.arrays import Ints
from ammd_opt.core.budget import UNLIMITED, Budget
from ammd_opt.spaces.distances import MARGIN
from ammd_opt.spaces.fingerprints.distances import FingerprintDistances
from ammd_opt.spaces.fingerprints.slices import SliceNeighbours
from ammd_opt.spaces.fingerprints.traversal import LazyTraversal
from ammd_opt.spaces.index.base import MANY_CENTRES, Index
from ammd_opt.spaces.index.cells import Pool
from ammd_opt.spaces.index.distinct import first_of_equal_rows
from ammd_opt.spaces.index.nearest import Nearest
from ammd_opt.spaces.index.neighbours import Neighbours
from ammd_opt.spaces.index.rows import Rows
from ammd_opt.spaces.index.traversal import Traversal

_FEW_POINTS = 256
_SPARSE_COUNT = 255  # bits that are set, which a byte can count
_MOST_WORDS = 1_000  # so that 16 bits can name a feature


class FingerprintIndex(Index):
    distances: FingerprintDistances
    falloff = 16.0
    lists_quickly = True

    def _are_sparse(self, points: Ints) -> bool:
        if len(points) < _FEW_POINTS or self.distances.words.shape[1] > _MOST_WORDS:
            return False
        return bool(
            self.distances.counts[points[:: 1 + len(points) // 999]].mean() <= _SPARSE_COUNT
        )

    def neighbours(
        self, points: Ints, around: float = 0.0, budget: Budget = UNLIMITED
    ) -> Neighbours:
        if self._are_sparse(points):
            return SliceNeighbours(self.distances, points, budget)
        return super().neighbours(points, around, budget)

    def nearest(self, sources: Ints, points: Ints, budget: Budget) -> Nearest:
        return self.nearest_below(sources, points, math.inf, budget)

    def nearest_below(self, sources: Ints, points: Ints, limit: float, budget: Budget) -> Nearest:
        if len(sources) < 2 or not self._are_sparse(sources) or not self._are_sparse(points):
            return super().nearest(sources, points, budget)
        near = SliceNeighbours(self.distances, sources, budget)
        distances, owners = near.nearest_to(points, limit)
        order = np.argsort(sources)
        return Nearest(distances, order[np.searchsorted(sources[order], owners)], distances)

    def distinct(self, points: Ints, group_of: Ints, threshold: float = math.inf) -> Ints:
        return first_of_equal_rows(self.distances.words, points, group_of)

    def farthest_first(self, rows: Rows, pool: Pool) -> Traversal:
        many = pool.need >= MANY_CENTRES and rows.matrix is None and self._are_sparse(pool.points)
        if many and self.distances.counts.max() <= _SPARSE_COUNT:
            return LazyTraversal(self.distances, rows, pool)
        return Traversal(rows, pool.points, pool.ceiling, self.diameter_bound, looks_ahead=True)

    def _bound_around(self, rows: Rows, centre: int, group: Ints) -> float:
        radii = self.distances.block(np.array([centre]), group)[0]
        return min(float(np.partition(radii, -2)[-2:].sum()) * MARGIN, 1.0)
