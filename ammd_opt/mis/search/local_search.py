"""The local search that suits a conflict graph."""

from functools import partial
from typing import Any, Protocol

import numpy as np

from ammd_opt.bitsets.lanes import TILE
from ammd_opt.bitsets.sparse import WHOLE_TILE, SparseRows, row_count
from ammd_opt.core.arrays import Flags, Ints
from ammd_opt.core.quotas import Quotas
from ammd_opt.mis.parameters import Parameters
from ammd_opt.mis.search.annealing import Annealing
from ammd_opt.mis.search.breakout import Breakout
from ammd_opt.mis.search.plateau import PlateauSearch
from ammd_opt.mis.search.regions import RegionalSearch


class LocalSearch(Protocol):
    """A search whose `best` set, of `count` picks, never gets worse."""

    count: int

    @property
    def best(self) -> Flags: ...

    def run(self, work: float) -> float:
        """Search for about this much work, and return how much it was."""


class QuotaSearch:
    """The plateau search goes first, and shares each turn without a gain with the breakout."""

    def __init__(
        self, graph: SparseRows, start: Ints, seed: int, quotas: Quotas, need: int
    ) -> None:
        self._plateau = PlateauSearch(graph, start, seed, quotas, need)
        self._begin = partial(Breakout, graph, seed=seed, quotas=quotas, need=need)
        self._breakout: Breakout | None = None
        self.best, self.count = self._plateau.best, self._plateau.count

    def run(self, work: float) -> float:
        done = self._plateau.run(work / 2)
        if self._plateau.count > self.count:
            self.best, self.count, self._breakout = self._plateau.best, self._plateau.count, None
            return done
        if self._breakout is None:
            self._breakout, done = (
                self._begin(np.flatnonzero(self.best)),
                done + 100 * len(self.best),
            )
        done += self._breakout.run(work / 2)
        self.best, self.count = self._breakout.best, self._breakout.count
        return done


# A graph is scattered if its rows take so many entries, and those hold hardly more points than in a
# random numbering.
_LEAST_ENTRIES, _MOST_BUNCHING = 24, 1.8


def local_search(
    graph: SparseRows,
    start: Ints,
    seed: int,
    parameters: Parameters,
    quotas: Quotas | None = None,
    need: int = 0,
    threads: int = 1,
) -> LocalSearch:
    """In few dimensions neighbours share tiles, and regions can be improved one by one."""
    if quotas is not None:
        kind: Any = QuotaSearch if parameters.plateau_under_quotas else Breakout
        kind = kind if parameters.breakout_under_quotas else PlateauSearch
        return kind(graph, start, seed, quotas, need)
    if parameters.annealing and len(graph.entries) > _LEAST_ENTRIES * row_count(graph):
        sample = graph.entries[:: 1 + len(graph.entries) // 9_999] & WHOLE_TILE
        size = np.bitwise_count(sample).mean()
        density = min(size * len(graph.entries) / row_count(graph) ** 2, 1)
        if size < _MOST_BUNCHING * TILE * density / (1 - (1 - density) ** TILE):
            return Annealing(graph, start, seed)
    if (regions := min(threads, len(start) // parameters.region_picks)) > 1:
        return RegionalSearch(graph, start, seed, regions)
    return PlateauSearch(graph, start, seed)
