"""The conflict graph of a distance matrix at a threshold."""

import numpy as np

from ammd_opt.bitsets.rows import empty_rows
from ammd_opt.core.arrays import Bits, Floats, Matrix
from ammd_opt.core.budget import Budget
from ammd_opt.core.compiling import kernel

_CELLS_PER_TASK = 2**21


def conflict_graph(matrix: Floats, threshold: float, symmetric: bool, budget: Budget) -> Bits:
    """Two points conflict if either direction is shorter than the threshold."""
    n = len(matrix)
    conflicts = empty_rows(n, -(-n // 64) * 64)
    height = max(1, _CELLS_PER_TASK // max(n, 1))
    budget.share(
        lambda top: _mark_shorter(matrix, threshold, top, min(top + height, n), conflicts),
        range(0, n, height),
    )
    if not symmetric:
        _mirror(conflicts, np.empty(64, np.uint64))
    return conflicts[:n]


@kernel
def _mark_shorter(
    matrix: Matrix[Floats], threshold: float, top: int, bottom: int, rows: Matrix[Bits]
) -> None:
    n = len(matrix)
    for point in range(top, bottom):
        for left in range(0, n, 64):
            part = matrix[point, left : left + 64]
            word = np.uint64(0)
            for bit in range(len(part)):
                word |= np.uint64(part[bit] < threshold) << np.uint64(bit)
            rows[point, left >> 6] = word
        rows[point, point >> 6] |= np.uint64(1) << np.uint64(point & 63)


@kernel
def _mirror(rows: Matrix[Bits], square: Bits) -> None:
    """Unite the rows with their transpose, a square of 64 x 64 bits at a time."""
    squares = len(rows) >> 6
    for down in range(squares):
        for across in range(squares):
            for line in range(64):
                square[line] = rows[64 * down + line, across]
            # Swap the off-diagonal quarters, then the quarters of each quarter, and so on.
            size, mask = 32, np.uint64(0xFFFFFFFF)
            while size:
                shift = np.uint64(size)
                for corner in range(0, 64, 2 * size):
                    for line in range(corner, corner + size):
                        moved = ((square[line] >> shift) ^ square[line + size]) & mask
                        square[line] ^= moved << shift
                        square[line + size] ^= moved
                size >>= 1
                mask ^= mask << np.uint64(size)
            for line in range(64):
                rows[64 * across + line, down] |= square[line]
