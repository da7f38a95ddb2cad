"""Rows of a table that repeat."""

import numpy as np

from ammd_opt.core.arrays import Ints
from ammd_opt.spaces.distances import row_blocks


def first_of_equal_rows(table: np.ndarray, points: Ints, group_of: Ints) -> Ints:
    """Of the points that share a group and their row of the table, only the first."""

    def rows_of(chosen: Ints) -> np.ndarray:
        # Adding 0 turns -0.0 into 0.0.
        rows = table[chosen] + table.dtype.type(0)
        return np.column_stack([rows.view(f"u{rows.itemsize}"), group_of[chosen].astype(np.uint64)])

    factors = np.random.default_rng(0).integers(2**63, size=table.shape[1] + 1, dtype=np.uint64)
    digests = np.zeros(len(points), np.uint64)
    for part in row_blocks(len(points), table.shape[1]):
        rows = rows_of(points[part])
        digests[part] = (rows ^ rows >> np.uint64(31)) @ (2 * factors + 1)
    if np.diff(np.sort(digests)).all():
        return points
    kept, waiting = np.zeros(len(points), np.bool_), np.arange(len(points))
    while len(waiting):
        _, firsts, inverse = np.unique(digests[waiting], return_index=True, return_inverse=True)
        kept[waiting[firsts]] = True
        # Equal digests do not prove equal rows.
        unlike, models = np.zeros(len(waiting), np.bool_), points[waiting[firsts[inverse]]]
        for part in row_blocks(len(waiting), table.shape[1]):
            unlike[part] = (rows_of(points[waiting[part]]) != rows_of(models[part])).any(axis=1)
        waiting = waiting[unlike]
    return points[kept]
