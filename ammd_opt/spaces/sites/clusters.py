"""Cells whose bounds are read off the matrix, and so are as tight as bounds can be."""

import numpy as np

from ammd_opt.core.arrays import Flags, Floats, Ints
from ammd_opt.core.budget import Budget
from ammd_opt.spaces.distances import row_blocks
from ammd_opt.spaces.index.cells import Cells, Pool

_CAPACITY = 7_000


class MatrixClusters(Cells):
    """The bound between two cells is the largest dmin between their members."""

    def __init__(self, matrix: Floats, pool: Pool, budget: Budget) -> None:
        super().__init__(pool, _CAPACITY, budget)
        self._matrix, self._pool, self._bounds = matrix, pool, np.zeros((0, 0))

    def bounds(self, cells: Ints) -> Floats:
        return self._bounds[cells, : self.count]

    def unsplit(self) -> Cells:
        return MatrixClusters(self._matrix, self._pool, self.budget)

    def _longer_ways(self, point: int, points: Ints) -> Floats:
        """On one-way streets a site can be near in one direction and far in the other."""
        return np.maximum(self._matrix[point, points], self._matrix[points, point])

    def _far_side(self, cell: int, points: Ints) -> Flags:
        rim = points[self._longer_ways(self.centres[cell], points).argmax()]
        one_end = self._longer_ways(rim, points)
        return one_end > self._longer_ways(points[one_end.argmax()], points)

    def _measure(self, cell: int, points: Ints) -> None:
        matrix, farthest = self._matrix, np.zeros(len(self._matrix))
        for rows in row_blocks(len(points), len(matrix)):
            dmin = np.minimum(matrix[points[rows]], matrix[:, points[rows]].T)
            np.maximum(farthest, dmin.max(axis=0), out=farthest)
        self.centres[cell] = points[farthest[points].argmin()]
        by_start = np.argsort(self.starts[: self.count])
        if self.count > len(self._bounds):
            self._bounds = np.pad(self._bounds, (0, max(64, self.count // 4)))
        row = np.maximum.reduceat(farthest[self.order], self.starts[by_start])
        self._bounds[cell, by_start] = self._bounds[by_start, cell] = row
        self.widths[cell] = farthest[points].max()
