"""Sums of weights over sparse rows, and over the rows that hold each point."""

import numpy as np

from ammd_opt.bitsets.lanes import add_to, row_of, sum_over
from ammd_opt.bitsets.sparse import SparseRows, per_point, row_count
from ammd_opt.core.arrays import Float32s
from ammd_opt.core.compiling import kernel


def spread(rows: SparseRows, weights: Float32s, n: int) -> Float32s:
    """For each point, the weight of the rows that hold it."""
    covered = per_point(n, np.float32)
    _spread(rows, weights, covered)
    return covered


def times_held(rows: SparseRows, n: int) -> Float32s:
    """For each of the n points, the number of rows that hold it."""
    return spread(rows, np.ones(row_count(rows), np.float32), n)[:n]


def loads(rows: SparseRows, values: Float32s) -> Float32s:
    """For each row, the sum of its points' values."""
    loads = np.empty(row_count(rows), np.float32)
    _gather(rows, values, loads)
    return loads


@kernel
def _gather(rows: SparseRows, values: Float32s, loads: Float32s) -> None:
    for index in range(len(loads)):
        loads[index] = sum_over(values, row_of(rows, index), 0.0)


@kernel
def _spread(rows: SparseRows, weights: Float32s, covered: Float32s) -> None:
    for index in range(len(weights)):
        add_to(covered, row_of(rows, index), weights[index])
