"""The pair of points with the largest dmin."""

import numpy as np

from ammd_opt.core.arrays import Floats, Ints, Matrix
from ammd_opt.core.budget import Budget
from ammd_opt.core.compiling import kernel
from ammd_opt.traversal.rows import Rows

_PAIRS_PER_CALL = 2**23
_SWEEPS = 2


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
