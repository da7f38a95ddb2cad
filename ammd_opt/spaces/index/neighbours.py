"""The close pairs among some points: as lists, as rows of the conflict graph, and for first fit."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Generator, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.sparse import (
    Lists,
    SparseRows,
    keep_fitting,
    row_count,
    rows_of,
    tile_count,
    united,
)
from ammd_opt.core.arrays import Flags, Floats, Ints
from ammd_opt.core.budget import UNLIMITED, Budget
from ammd_opt.spaces.distances import Distances
from ammd_opt.spaces.index.ordering import kd_order

PAIRS_PER_BLOCK = 2**20
_WORK_PER_BLOCK = 2**26
_LANDMARKS = 4
_SORTING_COST = 50  # for each point, in entries of a table
# First fit lists neighbours ahead, in vain if a pick then blocks their point. A call costs as much.
_WORK_AHEAD = 200_000


class Conflicts(NamedTuple):
    """A conflict graph. Vertex i is `points[i]`, or the cell that this point begins.

    No two points that conflict are further apart than `longest`. Each row of `dropped` is a point
    that was left out, and one that dominates it.
    """

    graph: SparseRows
    points: Ints
    longest: float
    cells: Lists | None = None
    dropped: Ints | None = None


class Candidates(NamedTuple):
    """For each of some vertices, a list with all its close ones, and a value for each pair."""

    vertices: Ints
    lists: Lists
    values: Floats
    work: float

    def sources(self) -> Ints:
        return np.repeat(self.vertices, np.diff(self.lists.starts))


class ClosePairs(NamedTuple):
    """A row of close vertices for each of some. No pair is further apart than `longest`."""

    rows: SparseRows
    longest: float
    work: float
    candidates: Candidates | None = None  # that they were taken from


class Neighbours:
    """Vertex i is `points[i]`. Near points have near numbers, so that sparse rows are short.

    Whatever lists many rows raises OutOfTime once `budget` has run out.
    """

    cells: Lists | None = None  # each vertex's points, where it stands for several
    exact_values = True  # whether the values of its candidates are their distances
    lists_whole_rows = False  # whether `close_pairs` ignores `end`
    sampled_rows = 32  # from which the size of a graph is estimated
    strip_rows = 0  # that are best listed together

    def __init__(self, distances: Distances, points: Ints, budget: Budget) -> None:
        self.distances, self.points, self.budget = distances, points, budget
        pairs = min(PAIRS_PER_BLOCK, _WORK_PER_BLOCK // distances.pair_cost)
        self.strip_rows = self.strip_rows or 1 + pairs // len(points)
        # A threshold and all its candidates, if they are few. They serve lower ones.
        self.kept: tuple[float, list[Candidates]] = (0.0, [])
        self.estimates: list[tuple[float, float]] = []  # thresholds, and their graphs' entries

    def __getstate__(self) -> dict[str, object]:
        """Another machine has another clock."""
        return vars(self) | {"budget": UNLIMITED}

    def under(self, budget: Budget) -> "Neighbours":
        """The same neighbours, with another time."""
        same = copy.copy(self)
        same.budget = budget
        return same

    def vertex_of(self) -> Ints:
        """For each point of the space, or -1."""
        vertices = np.full(self.distances.n, -1)
        vertices[self.points] = np.arange(len(self.points))
        return vertices

    def vertices_of(self, points: Ints) -> Ints:
        """The same for some of its own points, at a cost that does not grow with the space."""
        if len(points) * _SORTING_COST > self.distances.n:
            return self.vertex_of()[points]
        order = np.argsort(self.points)
        return order[np.searchsorted(self.points[order], points)]

    def candidates(
        self, vertices: Ints, threshold: float, end: int, inward: bool = False
    ) -> Candidates:
        """The vertices before `end` that may be below the threshold, from or to each of these.

        It answers for as many of the first of them as take a moment, and for one at least.
        """
        vertices, measure = (
            vertices[: self.strip_rows],
            partial(self.distances.block_in_time, budget=self.budget),
        )
        here, there = self.points[vertices], self.points[:end]
        block = measure(there, here).T.copy() if inward else measure(here, there)
        hits = np.flatnonzero(block < threshold)
        lists = Lists(np.searchsorted(hits, np.arange(len(block) + 1) * end), hits % end)
        return Candidates(vertices, lists, block.reshape(-1)[hits], 5.0 * block.size)

    def are_close(self, found: Candidates, threshold: float) -> Flags:
        return found.values < threshold

    def exactly(self, ones: Ints, others: Ints, values: Floats) -> Floats:
        """The distances of some candidates, from their ends and their values."""
        return values

    def below(self, found: Candidates, threshold: float) -> ClosePairs:
        close, (starts, members) = self.are_close(found, threshold), found.lists
        longest = found.values.max(initial=0, where=close) if self.exact_values else math.inf
        rows = rows_of(Lists(starts, members if close.all() else np.where(close, members, -1)))
        return ClosePairs(rows, float(longest), found.work + 13 * len(close), found)

    def close_pairs(
        self, vertices: Ints, threshold: float, end: int, reach: float = 0.0
    ) -> ClosePairs:
        """From the first of these vertices. The candidates go on to `reach`, if that is more."""
        return self.below(self.candidates(vertices, max(threshold, reach), end), threshold)

    def within(self, vertices: Ints, threshold: float) -> Iterator[tuple[SparseRows, float]]:
        """The rows of the conflict graph for these vertices, some at a time, and their work."""
        while len(vertices):
            self.budget.check()
            rows, _, work, _ = self.close_pairs(vertices, threshold, n := len(self.points))
            if not self.distances.symmetric and not self.lists_whole_rows:
                back = self.below(
                    self.candidates(vertices[: row_count(rows)], threshold, n, True), threshold
                )
                rows, work = united(back.rows, rows), work + back.work
            vertices = vertices[row_count(rows) :]
            yield rows, work

    def first_fit(self, order: Ints, threshold: float, kept: Flags) -> None:
        """Keep each of these vertices that has no conflict with one that was kept before it."""
        blocked, size = np.zeros(tile_count(len(self.points)), np.int64), 1
        while len(order):
            ahead = order[: 16 * size + 4096]
            free = np.flatnonzero(blocked[ahead >> 5] >> (ahead & 31) & 1 == 0)[:size]
            if not len(free):
                order = order[len(ahead) :]
                continue
            rows, work = next(self.within(ahead[free], threshold))
            taken = keep_fitting(rows, np.arange(row_count(rows)), ahead[free], blocked, kept)
            order = order[free[row_count(rows) - 1] + 1 :]
            size = max(2 * taken, int(row_count(rows) * _WORK_AHEAD / work))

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

    def exceeds(self, threshold: float, most_entries: int) -> bool:
        """Whether a sample says that the graph is too large. It grows with the threshold."""
        if len(self.points) * tile_count(len(self.points)) <= most_entries:
            return False
        for sampled, entries in self.estimates[::-1]:
            if sampled <= threshold if entries > most_entries else sampled >= threshold:
                return entries > most_entries
        entries = self.estimated_entries(threshold)
        self.estimates.append((threshold, entries))
        return entries > most_entries


class Cliques(ABC):
    """A ball round every point of the space, whose members all conflict. Vertex i is `points[i]`.

    One point is in another's ball exactly if that one is in its own.
    """

    points: Ints

    @abstractmethod
    def around(self, centres: Ints, threshold: float) -> tuple[SparseRows, float]:
        """The balls of as many of the first centres as take a moment, and the work."""

    @abstractmethod
    def longest(self, threshold: float) -> float:
        """No two members of a ball are further apart."""


def landmark_order(distances: Distances, points: Ints, budget: Budget = UNLIMITED) -> Ints:
    """The points in k-d order of their distances from a few of them that lie far apart."""
    rows = [distances.block_in_time(points[:1], points, budget)[0]]
    for turn in range(_LANDMARKS):
        farthest = np.min(rows[-turn or -1 :], axis=0).argmax()
        rows.append(distances.block_in_time(points[farthest, None], points, budget)[0])
    places = np.column_stack(rows[1:])
    finite = np.isfinite(places)
    return points[kd_order(np.where(finite, places, places.max(initial=0, where=finite)))]
