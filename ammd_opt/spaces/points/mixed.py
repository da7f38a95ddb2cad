"""Distances over the columns that both points have, which may hold numbers or classes.

Gower's distance ("A general coefficient of similarity and some of its properties", Biometrics,
1971) is the mean of one term a column: the gap between two numbers over their column's range, or 0
or 1 as two classes agree or differ. The other metrics scale their sum up to all columns.

Two pairs may be measured on different columns, so the triangle inequality does not hold. That is
why these are no `PointDistances`, whose boxes, balls and trees would be wrong here.
"""

import math

import numpy as np

from ammd_opt.core.arrays import Flags, Floats, Ints
from ammd_opt.core.errors import InputError
from ammd_opt.spaces.distances import Distances, row_blocks
from ammd_opt.spaces.points.fitness import Table

PAIRWISE_METRICS = ("gower", "hamming", "manhattan", "euclidean")


class MixedDistances(Distances):
    """`columns` has a row for each column of the table, with NaN for a missing cell.

    A class is any number that stands for it. Every two points have a column in common.
    """

    symmetric, triangle = True, False

    def __init__(self, columns: Floats, classes: Flags, metric_name: str) -> None:
        self.columns = np.require(columns, np.float64, ["C", "W", "A"])
        self.classes, self.metric_name = classes, metric_name
        self.pair_cost, self.n = self.columns.shape
        spans = np.fmax.reduce(self.columns, axis=1) - np.fmin.reduce(self.columns, axis=1)
        divisors = np.where(spans > 0, spans, 1.0) if metric_name == "gower" else 1.0
        self._divisors = np.where(classes | (metric_name == "hamming"), 0.0, divisors)

    def block(self, sources: Ints, targets: Ints | None = None, limit: float = math.inf) -> Floats:
        # Readers and the verifier use this class too, and must not load Numba.
        from ammd_opt.spaces.points.shared import mean_terms

        squared = self.metric_name == "euclidean"
        there = self.columns if targets is None else self.columns.take(targets, axis=1)
        block = np.empty((len(sources), there.shape[1]))
        factor = 1 if self.metric_name in ("gower", "hamming") else len(there)
        for rows in row_blocks(len(sources), there.size, 2**23):
            here = self.columns.take(sources[rows], axis=1)
            mean_terms(here, there, self._divisors, squared, factor, block[rows])
        return np.sqrt(block, out=block) if squared else block


def check_overlap(table: Table) -> None:
    """Refuse a point with no value at all, and two points with no column in common."""
    present = ~np.isnan(table.coordinates)
    counts, width = present.sum(axis=1), present.shape[1]
    if not counts.all():
        raise InputError(
            f"{table.point(int(counts.argmin()))}: all its values are missing. Remove the point."
        )
    if present.all(axis=0).any():
        return
    # Two points share a column if their counts add up to more than all columns.
    sparse = np.flatnonzero(counts + counts.min() <= width)
    patterns = np.packbits(present[sparse], axis=1)
    sparse = sparse[np.unique(patterns, axis=0, return_index=True)[1]]
    marks = present[sparse].astype(np.float32)
    for rows in row_blocks(len(sparse), len(sparse), 2**22):
        for one, other in np.argwhere(marks[rows] @ marks.T == 0)[:1].tolist():
            raise InputError(
                f"{table.point(sparse[rows][one])} and {table.point(sparse[other])} have no column "
                "in common, so their distance is unknown. Fill in a value, or remove one of them."
            )
