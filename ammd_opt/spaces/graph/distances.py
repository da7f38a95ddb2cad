"""Distances that are shortest paths in a directed graph."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.budget import Budget
from ammd_opt.spaces.distances import MARGIN, Distances
from ammd_opt.spaces.graph.arcs import Arcs, decimal_scale, sorted_arcs


class GraphDistances(Distances):
    """Takes checked arcs between nodes 0..n-1: no pair twice, no length negative or NaN.

    Decimal lengths are stored as whole multiples of 1 / `scale` where they fit (`exact_sums`), so
    that 0.1 + 0.2 is 0.3 in any order. Otherwise a path is added up from where the search starts.
    """

    triangle = True

    def __init__(self, n: int, tails: Ints, heads: Ints, lengths: Floats) -> None:
        self.n = n
        lengths = np.asarray(lengths, np.float64)
        useful = (tails != heads) & np.isfinite(lengths)
        tails, heads = tails[useful].astype(np.int64), heads[useful].astype(np.int64)
        lengths = lengths[useful] + 0.0
        scale = decimal_scale(n, lengths)
        self.exact_sums = scale is not None
        self.scale = scale or 1.0
        if scale is not None:
            lengths = np.round(lengths * scale)
        self.forward = sorted_arcs(n, tails, heads, lengths)
        self.backward = sorted_arcs(n, heads, tails, lengths)
        self.symmetric = self.exact_sums and all(map(np.array_equal, self.forward, self.backward))

    @property
    def sides(self) -> list[Arcs]:
        """The arcs, and their reverse unless that is the same."""
        return [self.forward] if self.symmetric else [self.forward, self.backward]

    @property
    def costly_rows(self) -> bool:
        return not self.has_matrix

    @cached_property
    def searches(self) -> Any:
        from ammd_opt.spaces.graph.searches import Searches

        return Searches(self.forward, self.backward, self.symmetric, self.exact_sums)

    def units_below(self, threshold: float) -> float:
        """The longest that a path below the threshold can be, in stored units."""
        if not self.exact_sums:
            return math.nextafter(threshold, 0)
        if not (units := threshold * self.scale) < 2**52:
            return units * MARGIN
        return float(
            max(u for u in range(int(units) - 2, int(units) + 2) if u / self.scale < threshold)
        )

    def search(self, arcs: Arcs, sources: Ints, limit: float = math.inf) -> Floats:
        """Path lengths in stored units, a row a source. Those above `limit` may read as inf."""
        # Readers and the verifier use this class too, and must not load Numba.
        from ammd_opt.spaces.graph.paths import search_rows

        rows = np.empty((len(sources), self.n))
        search_rows(self.searches, arcs, sources, limit, rows, np.arange(len(sources)))
        return rows

    def block(self, sources: Ints, targets: Ints | None = None, limit: float = math.inf) -> Floats:
        columns = slice(None) if targets is None else targets
        block = np.empty((len(sources), self.n if targets is None else len(targets)))
        for row, source in enumerate(sources):
            if self._matrix is not None:
                block[row] = self._matrix[source, columns]
            else:
                paths = self.search(self.forward, np.array([source]), limit * self.scale + 1)
                block[row] = paths[0, columns] / self.scale
        return block

    def inward(self, point: int) -> Floats:
        if self._matrix is not None and self.exact_sums:
            return self._matrix[:, point].copy()
        return self.search(self.backward, np.array([point]))[0] / self.scale

    def _all_pairs(self, budget: Budget) -> Floats:
        from ammd_opt.spaces.graph.paths import all_pairs

        matrix = np.empty((self.n, self.n))
        all_pairs(self.searches, self.forward, self.exact_sums, matrix, budget)
        if self.scale != 1.0:
            matrix /= self.scale
        return matrix
