"""What every kind of distance offers: a matrix, points or a graph."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.budget import Budget
from ammd_opt.core.errors import Unsuitable
from ammd_opt.core.limits import matrix_refusal

_TERMS_PER_TASK = 2**21


def row_blocks(height: int, width: int, entries: int = 2**18) -> Iterator[slice]:
    """Runs of rows with about this many entries, to work through an array without a copy of it."""
    step = max(1, entries // max(width, 1))
    return (slice(top, min(top + step, height)) for top in range(0, height, step))


class Distances(ABC):
    """Distances between n points, from row to column. They are never negative or NaN."""

    n: int
    symmetric: bool
    # Known from how the distances arise, up to rounding in the last bits. False means unknown.
    triangle: bool
    _matrix: Floats | None = None

    @abstractmethod
    def block(self, sources: Ints, targets: Ints | None = None, limit: float = math.inf) -> Floats:
        """A new array of the distances from each source to each target (by default, all).

        Those above `limit` may read as inf.
        """

    @property
    def _terms(self) -> int:
        """The steps that one distance takes, by which `_fill` sizes its tasks."""
        return 1

    def _fill(self, matrix: Floats, budget: Budget) -> None:
        """Write all n x n distances."""
        height = max(8, _TERMS_PER_TASK // (self.n * self._terms))

        def fill_rows(top: int) -> None:
            matrix[top : top + height] = self.block(np.arange(top, min(top + height, self.n)))

        budget.share(fill_rows, range(0, self.n, height))

    def check_unchanged(self) -> None:  # noqa: B027
        """Refuse to go on if the distances follow from a caller's array that has changed."""

    def inward(self, point: int) -> Floats:
        """The distance from every point to this one."""
        return self.block(np.array([point]))[0]

    def closest(self, point: int) -> Floats:
        """dmin between this point and every point."""
        outward = self.block(np.array([point]))[0]
        return outward if self.symmetric else np.minimum(outward, self.inward(point))

    def among(self, points: Ints) -> Floats:
        """dmin between each two of these points."""
        block = self.block(points, points)
        return block if self.symmetric else np.minimum(block, block.T)

    @property
    def has_matrix(self) -> bool:
        return self._matrix is not None

    @property
    def costly_rows(self) -> bool:
        """Whether even one distance from a point takes a search."""
        return False

    def matrix(self, budget: Budget) -> Floats:
        """All distances, computed once. Callers must not write to it."""
        if self._matrix is None:
            if refusal := matrix_refusal(self.n):
                raise Unsuitable(
                    f"this needs all distances, but {refusal}. "
                    "Use exact, or the method tabu, greedy or random: they need no matrix."
                )
            matrix = np.empty((self.n, self.n))
            self._fill(matrix, budget)
            self._matrix = matrix
        return self._matrix
