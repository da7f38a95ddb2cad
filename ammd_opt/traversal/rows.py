"""The distances from and to single points, kept for reuse."""

import numpy as np

from ammd_opt.core.arrays import Floats
from ammd_opt.core.budget import Budget
from ammd_opt.spaces.distances import Distances

_KEPT_BYTES = 2**27


class Rows:
    """Never builds a matrix, but reads one that is there."""

    def __init__(self, distances: Distances, budget: Budget) -> None:
        self.distances = distances
        self.matrix = distances.matrix(budget) if distances.has_matrix else None
        # Otherwise a path that is added up from its far end may differ in the last bit.
        self.exact = self.matrix is not None or getattr(distances, "exact_sums", True)
        self._kept: dict[int, tuple[Floats, Floats]] = {}
        new_rows = (self.matrix is None) + (not distances.symmetric)
        self._room = _KEPT_BYTES // (8 * distances.n * max(new_rows, 1))

    def of(self, point: int) -> tuple[Floats, Floats]:
        """The distances out of this point and into it. Callers must not write to them."""
        rows = self._kept.get(point)
        if rows is None:
            rows = self._measure(point)
            if len(self._kept) < self._room:
                self._kept[point] = rows
        return rows

    def outward(self, point: int) -> Floats:
        return self.of(point)[0] if self.matrix is None else self.matrix[point]

    def _measure(self, point: int) -> tuple[Floats, Floats]:
        symmetric = self.distances.symmetric
        if self.matrix is not None:
            outward = self.matrix[point]
            return outward, outward if symmetric else self.matrix[:, point].copy()
        outward = self.distances.block(np.array([point]))[0]
        return outward, outward if symmetric else self.distances.inward(point)
