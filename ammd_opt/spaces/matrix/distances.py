"""Distances that are given one by one."""

import math

import numpy as np

from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.spaces.distances import Distances


class MatrixDistances(Distances):
    """Takes over a checked square array: no NaN, nothing negative. The diagonal is set to 0."""

    triangle = False
    _matrix: Floats

    def __init__(self, values: Floats) -> None:
        self._matrix = np.require(values, np.float64, ["C", "W", "A"])
        np.fill_diagonal(self._matrix, 0.0)
        self.n = len(values)
        self.symmetric = all(
            np.array_equal(self._matrix[row : row + 64, row:], self._matrix[row:, row : row + 64].T)
            for row in range(0, self.n, 64)
        )

    @property
    def values(self) -> Floats:
        return self._matrix

    def block(self, sources: Ints, targets: Ints | None = None, limit: float = math.inf) -> Floats:
        if targets is None:
            return self._matrix[sources]
        return self._matrix[sources[:, None], targets]
