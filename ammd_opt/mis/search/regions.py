"""The plateau search on several threads, each in a region of its own.

A region is a run of vertices, which lie together. Its inner points have no conflict outside it, so
the searches cannot clash. The picks on the borders stand still until the regions are cut anew.
"""

from itertools import pairwise

import numpy as np

from ammd_opt.bitsets.lanes import TILE
from ammd_opt.bitsets.sparse import SparseRows, first_fit, row_count, some_rows, subgraph
from ammd_opt.bitsets.weights import times_held
from ammd_opt.core.arrays import Ints
from ammd_opt.core.budget import Budget
from ammd_opt.mis.search.plateau import PlateauSearch

_SHIFT = 0.3  # of a region, by which its ends may move
_CUT_WORK, _LEAST_LIFE, _LIFE_SHARE = 15, 20, 0.4  # for each entry; in cuts; of all work before


class RegionalSearch:
    """A `LocalSearch`. The work that it counts is that of one thread."""

    def __init__(self, graph: SparseRows, start: Ints, seed: int, threads: int) -> None:
        self._graph, self._threads, self._rng = graph, threads, np.random.default_rng(seed)
        self.best = first_fit(graph, np.concatenate([start, np.arange(row_count(graph))]))
        self.count = int(self.best.sum())
        self._regions: list[tuple[Ints, PlateauSearch]] = []
        self._spent = self._next_cut = 0.0

    def run(self, work: float) -> float:
        cutting = self._cut() if self._spent >= self._next_cut else 0.0
        done = [0.0]
        searches = [search for _, search in self._regions]
        Budget(threads=self._threads).share(lambda one: done.append(one.run(work)), searches)
        best = self.best.copy()
        for points, search in self._regions:
            best[points] = search.best
        self.best, self.count, self._spent = best, int(best.sum()), self._spent + max(done)
        return cutting + max(*done, 1.0)

    def _cut(self) -> float:
        """Into regions with about as many picks each. Returns the work."""
        graph, n, picks = self._graph, len(self.best), np.flatnonzero(self.best)
        shares = np.arange(1, self._threads) + self._rng.uniform(-_SHIFT, _SHIFT, self._threads - 1)
        cuts = picks[(shares / self._threads * len(picks)).astype(np.int64)] // TILE
        first, last = (
            np.searchsorted(cuts, graph.entries[ends] >> TILE, "right")
            for ends in (graph.starts[:-1], graph.starts[1:] - 1)
        )
        still = picks[(first != last)[picks]]
        blocked = times_held(some_rows(graph, still), n) > 0
        free = np.flatnonzero((first == last) & ~blocked)
        self._regions = []
        for start, end in pairwise([0, *np.searchsorted(free, cuts * TILE), len(free)]):
            if len(points := free[start:end]):
                own, seed = np.flatnonzero(self.best[points]), int(self._rng.integers(2**31))
                self._regions.append((points, PlateauSearch(subgraph(graph, points), own, seed)))
        work = _CUT_WORK * len(graph.entries) + 200_000.0
        self._next_cut = self._spent + max(_LEAST_LIFE * work, _LIFE_SHARE * self._spent)
        return work
