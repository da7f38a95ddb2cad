"""The close pairs among some points: as lists, as a conflict graph, and for first fit."""

import math
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.sparse import (
    Lists,
    SparseRows,
    both_ways,
    keep_fitting,
    row_count,
    rows_of,
    starts_of,
    tile_count,
    united,
)
from ammd_opt.core.arrays import Flags, Floats, Ints
from ammd_opt.core.budget import Budget
from ammd_opt.spaces.distances import Distances
from ammd_opt.spaces.index.ordering import kd_order

PAIRS_PER_BLOCK = 2**20
_WORK_PER_BLOCK = 2**26
_KEPT_PAIRS = 8_000_000
_LANDMARKS = 4
# First fit lists neighbours ahead, in vain if a pick then blocks their point. A call costs as much.
_WORK_AHEAD = 200_000


class Conflicts(NamedTuple):
    """A conflict graph. Vertex i is `points[i]`, or the cell that this point begins.

    No two points that conflict are further apart than `longest`.
    """

    graph: SparseRows
    points: Ints
    longest: float
    cells: Lists | None = None


class ClosePairs(NamedTuple):
    """A row of close vertices for each of some. No pair is further apart than `longest`."""

    rows: SparseRows
    longest: float
    work: float
    measured: tuple[Lists, Floats] | None = None  # the same with their distances, if known

    @classmethod
    def below(cls, threshold: float, lists: Lists, values: Floats, work: float) -> "ClosePairs":
        close = (values < threshold) & (lists.members >= 0)
        lists, values = Lists(starts_of(close)[lists.starts], lists.members[close]), values[close]
        return cls(rows_of(lists), values.max(initial=0), work + 13 * len(close), (lists, values))


class Neighbours:
    """Vertex i is `points[i]`. Near points have near numbers, so that sparse rows are short."""

    cells: Lists | None = None  # each vertex's points, where it stands for several
    lists_whole_rows = False  # whether `close_pairs` ignores `first`
    sampled_rows = 32  # from which the size of a graph is estimated

    def __init__(self, distances: Distances, points: Ints) -> None:
        self.distances, self.points = distances, points
        # The pairs of the highest threshold so far, if they are few. They serve lower ones.
        self._kept: tuple[float, list[tuple[Lists, Floats]]] = (0.0, [])
        self._estimate = (math.inf, 0.0)

    def close_pairs(
        self, vertices: Ints, threshold: float, first: int = 0, inward: bool = False
    ) -> ClosePairs:
        """The vertices from `first` on that are below the threshold, from or to each of these.

        It answers for as many of the first of them as take a few milliseconds, and one at least.
        """
        pairs = min(PAIRS_PER_BLOCK, _WORK_PER_BLOCK // self.distances.pair_cost)
        here, there = self.points[vertices[: 1 + pairs // len(self.points)]], self.points[first:]
        measure = self.distances.block
        block = measure(there, here).T.copy() if inward else measure(here, there)
        lists, hits = lists_where(block < threshold, first)
        return ClosePairs.below(threshold, lists, block.reshape(-1)[hits], 5 * block.size)

    def within(self, vertices: Ints, threshold: float) -> Iterator[tuple[SparseRows, float]]:
        """The rows of the conflict graph for these vertices, some at a time, and their work."""
        while len(vertices):
            rows, _, work, _ = self.close_pairs(vertices, threshold)
            if not self.distances.symmetric:
                back = self.close_pairs(vertices[: row_count(rows)], threshold, inward=True)
                rows, work = united(back.rows, rows), work + back.work
            vertices = vertices[row_count(rows) :]
            yield rows, work

    def first_fit(self, order: Ints, threshold: float, kept: Flags, budget: Budget) -> None:
        """Keep each of these vertices that has no conflict with one that was kept before it."""
        blocked, size = np.zeros(tile_count(len(self.points)), np.int64), 1
        while len(order):
            budget.check()
            ahead = order[: 16 * size + 4096]
            free = np.flatnonzero(blocked[ahead >> 5] >> (ahead & 31) & 1 == 0)[:size]
            if not len(free):
                order = order[len(ahead) :]
                continue
            rows, work = next(self.within(ahead[free], threshold))
            taken = keep_fitting(rows, ahead[free], blocked, kept)
            order = order[free[row_count(rows) - 1] + 1 :]
            size = max(2 * taken, int(row_count(rows) * _WORK_AHEAD / work))

    def conflict_graph(
        self, threshold: float, most_entries: int
    ) -> Generator[float, None, Conflicts | None]:
        """The pairs below the threshold, or None if they take more entries than allowed."""
        n, (reach, known), half = len(self.points), self._kept, self.distances.symmetric
        if threshold > reach and self._exceeds(threshold, most_entries):
            return None
        # Pages that are not written cost no memory.
        starts = np.zeros(n + 1, np.int64)
        entries = np.empty(min(most_entries, n * tile_count(n)), np.int64)
        vertices, blocks, done, listed, longest, kept = np.arange(n), iter(known), 0, 0, 0.0, []
        while done < n:
            if threshold <= reach:
                pairs = ClosePairs.below(threshold, *next(blocks), 0)
            else:
                pairs = self.close_pairs(vertices[done:], threshold, done * half)
            rows, first, longest = pairs.rows, starts[done], max(longest, pairs.longest)
            if first + len(rows.entries) > len(entries):
                return None
            entries[first : first + len(rows.entries)] = rows.entries
            starts[done : done + len(rows.starts)] = first + rows.starts
            done += row_count(rows)
            listed += len(pairs.measured[1]) if pairs.measured else _KEPT_PAIRS
            if pairs.measured and listed < _KEPT_PAIRS and threshold > reach:
                kept.append(pairs.measured)
            yield pairs.work
        if listed < _KEPT_PAIRS and threshold > self._kept[0]:
            self._kept = (threshold, kept)
        graph = SparseRows(starts, entries[: starts[-1]])
        graph = graph if self.lists_whole_rows else both_ways(graph)
        return Conflicts(graph, self.points, min(longest, math.nextafter(threshold, 0)), self.cells)

    def coarsened(
        self, threshold: float, most_entries: int, group_of: Ints | None
    ) -> Generator[float, None, "Neighbours | None"]:
        """The neighbours of cells whose graph fits, if the points have any.

        Two cells conflict only if all their points do. None mixes the groups of `group_of`.
        """
        yield from ()
        return None

    def estimated_entries(self, threshold: float) -> float:
        sample = np.arange(0, len(self.points), 1 + len(self.points) // self.sampled_rows)
        entries = sum(len(rows.entries) for rows, _ in self.within(sample, threshold))
        return entries * len(self.points) / len(sample)

    def _exceeds(self, threshold: float, most_entries: int) -> bool:
        """Whether a sample says that the graph is too large, as it is then at higher thresholds."""
        if len(self.points) * tile_count(len(self.points)) <= most_entries:
            return False
        if threshold < self._estimate[0] or self._estimate[1] <= most_entries:
            self._estimate = threshold, self.estimated_entries(threshold)
        return self._estimate[1] > most_entries


def lists_where(close: Flags, first: int) -> tuple[Lists, Ints]:
    """Each row's columns that are set, counted from `first`, and their positions in the block."""
    hits = np.flatnonzero(close)
    starts = np.searchsorted(hits, np.arange(len(close) + 1) * close.shape[1])
    return Lists(starts, first + hits % max(close.shape[1], 1)), hits


def landmark_order(distances: Distances, points: Ints) -> Ints:
    """The points in k-d order of their distances from a few of them that lie far apart."""
    rows = [distances.block(points[:1], points)[0]]
    for turn in range(_LANDMARKS):
        farthest = np.min(rows[-turn or -1 :], axis=0).argmax()
        rows.append(distances.block(points[farthest, None], points)[0])
    places = np.column_stack(rows[1:])
    finite = np.isfinite(places)
    return points[kd_order(np.where(finite, places, places.max(initial=0, where=finite)))]
