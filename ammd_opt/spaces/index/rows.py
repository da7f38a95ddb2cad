"""The distances from and to single points, kept for reuse, and the widest pair among them."""

from functools import partial

import numpy as np

from ammd_opt.core.arrays import Floats, Ints, Matrix
from ammd_opt.core.budget import Budget
from ammd_opt.core.compiling import kernel
from ammd_opt.spaces.distances import Distances

_KEPT_BYTES = 2**27
_PAIRS_PER_CALL = 2**23
_SWEEPS = 2


class Rows:
    """Never builds a matrix, but reads one that is there.

    If only the distances to the points `among` matter, all others may read as infinite.
    """

    def __init__(self, distances: Distances, budget: Budget, among: Ints | None = None) -> None:
        self.distances, self.budget, self._among = distances, budget.with_grace(), among
        self.matrix = distances.matrix(budget) if distances.has_matrix else None
        # Otherwise a path that is added up from its far end may differ in the last bit.
        self.exact = self.matrix is not None or getattr(distances, "exact_sums", True)
        self._kept: dict[int, tuple[Floats, Floats]] = {}
        new_rows = (self.matrix is None) + (not distances.symmetric)
        self._capacity = _KEPT_BYTES // (8 * distances.n * max(new_rows, 1))

    def of(self, point: int) -> tuple[Floats, Floats]:
        """The distances out of this point and into it. Callers must not write to them."""
        rows = self._kept.get(point)
        if rows is None:
            rows = self._measure(point)
            if len(self._kept) < self._capacity:
                self._kept[point] = rows
        return rows

    def outward(self, point: int) -> Floats:
        return self.of(point)[0] if self.matrix is None else self.matrix[point]

    def _measure(self, point: int) -> tuple[Floats, Floats]:
        matrix, distances, among = self.matrix, self.distances, self._among
        if matrix is not None:
            return matrix[point], matrix[point] if distances.symmetric else matrix[:, point].copy()
        here, measure = np.array([point]), partial(distances.block_in_time, budget=self.budget)
        outward = measure(here, among)[0]
        if distances.symmetric:
            inward = outward
        elif distances.costly_rows:
            inward = distances.inward(point)[slice(None) if among is None else among]
        else:
            inward = measure(np.arange(distances.n) if among is None else among, here)[:, 0]
        if among is None:
            return outward, inward
        rows = np.full((2, distances.n), np.inf)
        rows[:, among] = outward, inward
        return rows[0], rows[1]


def widest_pair(matrix: Floats, points: Ints, ends: Ints, budget: Budget) -> tuple[float, int]:
    """The largest dmin inside a group, and one end of that pair; 0 if there is no pair.

    `points` lists one group after another, and the group of `points[i]` stops before `ends[i]`.
    """
    widest, end = np.zeros(1), int(points[0])
    height = max(1, _PAIRS_PER_CALL // len(points))
    for top in range(0, len(points), height):
        budget.check()
        end = _widen(matrix, points, ends, top, min(top + height, len(points)), widest, end)
    return float(widest[0]), end


def outermost(rows: Rows, points: Ints, budget: Budget) -> int:
    """An end of the widest pair. Without a matrix, the end of a few jumps to the farthest point."""
    if rows.matrix is not None:
        return widest_pair(rows.matrix, points, np.full(len(points), len(points)), budget)[1]
    point = int(points[0])
    for _ in range(_SWEEPS):
        budget.check()
        point = int(points[np.minimum(*rows.of(point))[points].argmax()])
    return point


@kernel
def _widen(
    matrix: Matrix[Floats],
    points: Ints,
    ends: Ints,
    top: int,
    bottom: int,
    widest: Floats,
    end: int,
) -> int:
    """The way back lies in a column, which is slow to read, so only a long way out asks for it."""
    record = widest[0]
    for index in range(top, bottom):
        point = points[index]
        row = matrix[point]
        for later in range(index + 1, ends[index]):
            # Unsigned, so that Numba does not test for an index from the end.
            other = np.uint64(points[np.uint64(later)])
            if row[other] > record and matrix[other, point] > record:
                record, end = min(row[other], matrix[other, point]), point
    widest[0] = record
    return end
