"""What every kind of distance offers: a matrix, points or a graph."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.budget import Budget
from ammd_opt.core.errors import Unsuitable
from ammd_opt.core.limits import matrix_refusal

# Rounding moves a sum of ten million terms by about 1e-9 of its size.
MARGIN = 1 + 1e-8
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
    pair_cost = 1  # about the nanoseconds that one distance takes
    called = False  # whether each distance is a call of its own, which may take any time
    _matrix: Floats | None = None

    @abstractmethod
    def block(self, sources: Ints, targets: Ints | None = None, limit: float = math.inf) -> Floats:
        """A new array of the distances from each source to each target (by default, all).

        Those above `limit` may read as inf.
        """

    def block_in_time(
        self, sources: Ints, targets: Ints | None, budget: Budget, limit: float = math.inf
    ) -> Floats:
        """The block, unless `called` distances take past the deadline, which is OutOfTime."""
        return self.block(sources, targets, limit)

    def square(self, points: Ints, budget: Budget, limit: float = math.inf) -> Floats:
        """The block among these ascending points, on all threads. Callers must not write to it."""
        if self._matrix is not None and len(points) == self.n:
            return self._matrix
        matrix, cost = np.empty((len(points), len(points))), len(points) * self.pair_cost
        height = 4 if self.costly_rows else max(8, _TERMS_PER_TASK // cost)

        def fill(top: int) -> None:
            rows = slice(top, top + height)
            matrix[rows] = self.block_in_time(points[rows], points, budget, limit)

        budget.share(fill, range(0, len(points), height))
        return matrix

    def _all_pairs(self, budget: Budget) -> Floats:
        return self.square(np.arange(self.n), budget)

    def check_unchanged(self) -> None:  # noqa: B027
        """Refuse to go on if the distances follow from a caller's array that has changed."""

    def inward(self, point: int) -> Floats:
        """The distance from every point to this one."""
        return self.block(np.arange(self.n), np.array([point]))[:, 0]

    def cutoff_below(self, limit: float) -> float | None:
        """The end of a list of pairs that is dense up to there, and has none on to the limit."""
        return None

    def closest(self, point: int) -> Floats:
        """dmin between this point and every point."""
        outward = self.block(np.array([point]))[0]
        return outward if self.symmetric else np.minimum(outward, self.inward(point))

    def among(self, points: Ints) -> Floats:
        """dmin between each two of these points."""
        block = self.block(points, points)
        return block if self.symmetric else np.minimum(block, block.T)

    def twins(self, group_of: Ints) -> tuple["Distances", Ints]:
        """Points that are 0 apart in these distances, and share one of these groups, are alike."""
        return self, group_of

    def shorter_way(self, one: int, other: int, distance: float) -> list[int]:
        """The two points, in the direction of their shorter `distance`."""
        if self.symmetric:
            return [one, other]
        both = self.block(np.array([one, other]), np.array([one, other]), distance * MARGIN)
        return [one, other] if both[0, 1] <= both[1, 0] else [other, one]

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
            self._matrix = self._all_pairs(budget)
        return self._matrix
