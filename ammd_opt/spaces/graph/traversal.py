"""Farthest-first traversal of a graph, by searches that end where an earlier centre is as near."""

import math
from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.sparse import row_count
from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.budget import Budget
from ammd_opt.core.compiling import kernel, subroutine
from ammd_opt.spaces.distances import MARGIN
from ammd_opt.spaces.graph.distances import GraphDistances
from ammd_opt.spaces.graph.searches import ROUND_TRIP, Search, lower_labels
from ammd_opt.spaces.index.cells import Pool
from ammd_opt.spaces.index.rows import Rows
from ammd_opt.spaces.index.traversal import (
    MARKED,
    NO_OWNER,
    Clusters,
    Picks,
    Traversal,
    is_open,
    take,
)

_WORK_PER_CALL = 20_000_000
_RUN = 16  # nodes
# The round trips to the centres are looked for up to these multiples of the last gap, in turn.
_DETOURS = (2.5, 4.0, 16.0)
_MOST_PASSES = 60  # over the graph, for those round trips


class _Walk(NamedTuple):
    """`widest` is a tournament tree: no gap in the runs of nodes below an entry is wider."""

    outward: Floats
    inward: Floats
    gaps: Floats
    owners: Ints
    widest: Floats
    scale: float


class SearchTraversal(Traversal):
    def __init__(self, graph: GraphDistances, rows: Rows, pool: Pool) -> None:
        super().__init__(rows, pool.points, pool.ceiling)
        self._graph, self._last_gap = graph, math.inf

    def fill(self, picks: Picks, first: int, budget: Budget) -> None:
        graph, need = self._graph, len(picks.points)
        runs = np.maximum.reduceat(self.gaps, np.arange(0, graph.n, _RUN))
        levels = [np.pad(runs, (0, (1 << len(runs).bit_length()) - len(runs)), constant_values=-2)]
        while len(levels[-1]) > 1:
            levels.append(levels[-1].reshape(-1, 2).max(axis=1))
        widest = np.concatenate([[0.0], *levels[::-1]])
        outward, inward = np.full((2, graph.n), math.inf)
        walk = _Walk(outward, inward, self.gaps, self.owners, widest, graph.scale)
        try:
            while picks.made[0] < need:
                budget.check()
                with graph.searches.room() as search:
                    _traverse(search, walk, picks, first)
        finally:
            made = int(picks.made[0])
            self.centres = picks.points[: min(made, need - 1)].tolist()
            self._last_gap = float(picks.gaps[made - 1]) if made else math.inf

    def clusters(self, budget: Budget) -> Clusters:
        """Only round trips to a centre bound the pairs, so here those decide the owners."""
        graph, ceilings = self._graph, self.ceiling[self.points]
        trips, owners = 2 * self.gaps.clip(0), self.owners
        if not graph.symmetric:
            trips, owners = self._round_trips(np.array(self.centres, np.int64), budget)
        widths = np.where(owners == NO_OWNER, math.inf, trips)[self.points] * MARGIN
        owners = np.where(widths < ceilings, owners[self.points], NO_OWNER)
        bound = float(np.minimum(widths, ceilings).max())
        return Clusters(bound, np.array(self.centres, np.int64), lambda: owners)

    def _round_trips(self, centres: Ints, budget: Budget) -> tuple[Floats, Ints]:
        graph, nodes = self._graph, np.arange(self._graph.n)
        trips, owners = np.full(graph.n, math.inf), np.full(graph.n, NO_OWNER)
        left = _WORK_PER_CALL + _MOST_PASSES * (50.0 * graph.n + 4 * len(graph.forward.heads))
        for detour in _DETOURS:
            done, limit = 0, min(detour * self._last_gap * graph.scale, 1e300)
            while done < len(centres) and left > 0:
                budget.check()
                balls, lengths, work = graph.searches.near(
                    centres[done:], limit, ROUND_TRIP, nodes, graph.n
                )
                np.minimum.at(trips, balls.members, lengths)
                best = np.flatnonzero(lengths == trips[balls.members])
                owners[balls.members[best]] = (
                    done + np.searchsorted(balls.starts, best, "right") - 1
                )
                done, left = done + row_count(balls), left - work
            if (
                np.minimum(trips / graph.scale, self.ceiling)[self.points] <= limit / graph.scale
            ).all():
                break
        return trips / graph.scale, owners


@subroutine
def _farthest(walk: _Walk) -> int:
    """Gaps only shrink, so an entry is put right only when it comes to the top."""
    gaps, widest, leaves = walk.gaps, walk.widest, len(walk.widest) // 2
    while True:
        entry = 1
        while entry < leaves:
            entry = 2 * entry + (widest[2 * entry] < widest[2 * entry + 1])
        first = (entry - leaves) * _RUN
        node = first
        for other in range(first, min(first + _RUN, len(gaps))):
            node = other if gaps[other] > gaps[node] else node
        if gaps[node] == widest[1]:
            return node
        widest[entry] = gaps[node]
        while entry > 1:
            entry >>= 1
            widest[entry] = max(widest[2 * entry], widest[2 * entry + 1])


@kernel
def _traverse(search: Search, walk: _Walk, picks: Picks, first: int) -> None:
    gaps = walk.gaps
    while picks.made[0] < len(picks.points) and search.work[0] < _WORK_PER_CALL:
        number = picks.made[0]
        centre = first if first >= 0 and number == 0 else _farthest(walk)
        gap, gaps[centre] = gaps[centre], MARKED
        search.work[0] += 200
        if not is_open(picks, centre):
            continue  # a group that has closed stays closed
        take(picks, centre, gap)
        if picks.made[0] == len(picks.points):
            gaps[centre] = gap
            return
        walk.owners[centre] = number
        # No open gap is wider, so longer paths change none.
        limit = gap * walk.scale * MARGIN if number or first < 0 else math.inf
        for side in range(2 - search.symmetric):
            arcs, labels = (
                (search.backward, walk.inward) if side else (search.forward, walk.outward)
            )
            for node in search.reached[
                : lower_labels(search, arcs, centre, limit, labels, labels, -1.0)
            ]:
                if labels[node] / walk.scale < gaps[node]:
                    gaps[node], walk.owners[node] = labels[node] / walk.scale, number
