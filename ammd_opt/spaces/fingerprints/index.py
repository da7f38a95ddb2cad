"""The index of fingerprints."""

import math

import numpy as np

from ammd_opt.core.arrays import Ints
from ammd_opt.spaces.distances import MARGIN
from ammd_opt.spaces.fingerprints.distances import FingerprintDistances
from ammd_opt.spaces.index.base import Index
from ammd_opt.spaces.index.cells import Pool
from ammd_opt.spaces.index.distinct import first_of_equal_rows
from ammd_opt.spaces.index.rows import Rows
from ammd_opt.spaces.index.traversal import Traversal


class FingerprintIndex(Index):
    distances: FingerprintDistances

    def distinct(self, points: Ints, group_of: Ints, threshold: float = math.inf) -> Ints:
        return first_of_equal_rows(self.distances.words, points, group_of)

    def farthest_first(self, rows: Rows, pool: Pool) -> Traversal:
        return Traversal(rows, pool.points, pool.ceiling, self.diameter_bound, looks_ahead=True)

    def _bound_around(self, rows: Rows, centre: int, group: Ints) -> float:
        radii = self.distances.block(np.array([centre]), group)[0]
        return min(float(np.partition(radii, -2)[-2:].sum()) * MARGIN, 1.0)
