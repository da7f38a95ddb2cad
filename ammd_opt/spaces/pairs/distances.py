"""Distances that are listed for some pairs only."""

import math

import numpy as np

from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.spaces.distances import Distances

_SEARCH_COST = 30  # of a binary search, in entries of a table
_EXPECTED_PAIRS = 20  # so many are not missing by chance


class PairDistances(Distances):
    """Takes checked pairs. Each counts both ways, with the least of its values.

    Point i's row runs from `starts[i]` to `starts[i + 1]` in `others` and `values`. It ascends,
    and holds the point itself, at 0.
    """

    symmetric = True
    triangle = False

    def __init__(self, n: int, ones: Ints, others: Ints, values: Floats) -> None:
        finite = np.isfinite(values)
        ones, others, values = ones[finite], others[finite], values[finite]
        keys = np.concatenate([np.arange(n) * (n + 1), ones * n + others, others * n + ones])
        order = np.argsort(keys, kind="stable")
        firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        values = np.concatenate([np.zeros(n), values, values])[order]
        self.n, self.values = n, np.minimum.reduceat(values, firsts)
        owners, self.others = np.divmod(keys[order[firsts]], n)
        self.starts = np.append(0, np.bincount(owners).cumsum())

    @property
    def pairs(self) -> int:
        return (len(self.others) - self.n) // 2

    def cutoff_below(self, limit: float) -> float | None:
        end = float(self.values.max())
        at_the_end = np.count_nonzero(self.values > max(end - (limit - end), 0)) // 2
        return end if at_the_end >= _EXPECTED_PAIRS else None

    def listed(self, sources: Ints, targets: Ints) -> tuple[Ints, Ints, Floats]:
        """The finite entries of a block, row by row: their rows, columns and values.

        The targets must ascend, and none may come twice.
        """
        sizes = self.starts[sources + 1] - self.starts[sources]
        rows = np.repeat(np.arange(len(sources)), sizes)
        entries = np.arange(len(rows)) + (self.starts[sources + 1] - sizes.cumsum())[rows]
        others = self.others[entries]
        if len(others) * _SEARCH_COST > self.n or not len(targets):
            column_of = np.full(self.n, -1)
            column_of[targets] = np.arange(len(targets))
            found = (columns := column_of[others]) >= 0
        else:
            columns = np.searchsorted(targets, others)
            found = targets.take(columns, mode="clip") == others
        return rows[found], columns[found], self.values[entries[found]]

    def block(self, sources: Ints, targets: Ints | None = None, limit: float = math.inf) -> Floats:
        if targets is None:
            distinct, places = np.arange(self.n), None
        else:
            distinct, places = np.unique(targets, return_inverse=True)
        block = np.full((len(sources), len(distinct)), math.inf)
        rows, columns, values = self.listed(sources, distinct)
        block[rows, columns] = values
        return block if places is None else block.take(places, axis=1)
