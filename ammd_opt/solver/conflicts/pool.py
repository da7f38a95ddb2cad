"""Where the conflict graph does not fit and there are no cells: that of the loosest points.

In many dimensions most points lie in a crowd, and the picks are points with few conflicts. On a
road map the picks lie all over, and the pool is spread out as they are.
"""

import threading
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.lanes import TILE
from ammd_opt.bitsets.sparse import lists_of
from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.budget import Budget
from ammd_opt.core.quotas import Quotas
from ammd_opt.spaces.index.base import Index
from ammd_opt.spaces.index.cells import Pool
from ammd_opt.spaces.index.listing import ONE_THREAD, Lister, Listing
from ammd_opt.spaces.index.neighbours import Conflicts, Neighbours
from ammd_opt.spaces.index.rows import Rows
from ammd_opt.spaces.index.traversal import Picks

# A pool that is measured pair by pair costs the square of its size, and is drawn afresh each time.
_MOST_MEASURED = 9_000
_MOST_PAIRS = 9_000_000
_PROBES, _PROBES_PER_TASK = 768, 96  # points whose rows stand for all
_USES, _USES_ON_A_MAP = 24, 2  # of a first pool, before another is drawn
_LEAST_ON_A_MAP = 8  # picks, for which a pool is sized
_MOST_GROUPS = 32  # that are sampled one by one
_CLEAR_SHARE = 0.6
# That much of a map's pool lies where the second nearest pick is this share of the threshold away.
_CLEARANCES = (0.75, 0.85, 0.92, 0.96)


class Wish(NamedTuple):
    """Where pairs are listed quickly: the size of a pool, and the thresholds that it may serve."""

    points_per_pick: int = 40
    reach: float = 0.0


class LoosePool:
    """Several searches may ask at once. They share a pool that is listed quickly, and its pairs."""

    def __init__(
        self,
        index: Index,
        everything: Neighbours,
        group_of: Ints | None,
        lister: Lister,
        budget: Budget,
    ) -> None:
        self._index, self._everything, self._lister, self._budget = (
            index,
            everything,
            lister,
            budget,
        )
        self._spreads = index.is_map or (index.may_have_a_core and index.fits_at_once)
        self._group_of = group_of
        self._order: Ints | None = None  # the points, from the fewest conflicts to the most
        self._near: Neighbours | None = None
        self._points_per_pick = self._uses = 0
        self._most_uses, self._drawing = (
            _USES_ON_A_MAP if self._spreads else _USES,
            threading.Lock(),
        )

    @property
    def reach(self) -> float:
        return near.kept[0] if (near := self._near) is not None else 0.0

    def holds(self, points: Ints) -> bool:
        return (near := self._near) is not None and near.points is points

    def conflicts(
        self, threshold: float, entries: int, picks: Ints, rng: np.random.Generator, wish: Wish
    ) -> Generator[float, None, Conflicts]:
        """The graph of a pool. A new one holds the picks."""
        size, index = min(int((TILE * entries) ** 0.5), _MOST_MEASURED) + len(picks), self._index
        quick = index.lists_quickly and Wish().points_per_pick * len(picks) >= size
        if not quick and not self._spreads:
            order = yield from self._loosest(picks, threshold, rng)
            return (yield from graph_that_fits(index, order[:size], picks, threshold, entries))[0]
        while not self._drawing.acquire(blocking=False):
            yield 0
        try:
            near, self._uses = self._near, self._uses + 1
            stale = self._uses > self._most_uses or wish.points_per_pick > self._points_per_pick
            if near is None or stale or threshold > near.kept[0]:
                return (yield from self._draw(threshold, picks, rng, wish))
        finally:
            self._drawing.release()
        conflicts = yield from Listing(near, threshold).run(2 * _MOST_PAIRS)
        assert conflicts is not None
        return conflicts

    def _draw(
        self, threshold: float, picks: Ints, rng: np.random.Generator, wish: Wish
    ) -> Generator[float, None, Conflicts]:
        self._most_uses *= 1 + (self._uses > self._most_uses and not self._spreads)
        self._points_per_pick = max(self._points_per_pick, wish.points_per_pick)
        self._near, self._uses, reach = None, 0, max(threshold, wish.reach)
        size = self._points_per_pick * len(picks)
        if self._spreads:
            sample = self._spread(
                max(size, self._points_per_pick * _LEAST_ON_A_MAP), picks, threshold, rng
            )
            yield 30 * self._index.cost_per_row
        else:
            if self._order is None:
                self._order = yield from self._loosest(
                    rng.permutation(picks)[:_PROBES], threshold, rng
                )
            if size * size > 8 * _MOST_PAIRS:
                self._order, size = yield from self._refined(self._order, size, reach, rng)
            sample = self._order[:size]
        conflicts, self._near = yield from graph_that_fits(
            self._index, sample, picks, threshold, _MOST_PAIRS, self._lister, reach
        )
        return conflicts

    def _spread(self, size: int, picks: Ints, threshold: float, rng: np.random.Generator) -> Ints:
        """Points far apart, and so dead ends first: all over, and where a pick could move."""
        index, points = self._index, np.sort(self._everything.points)
        nearest = index.nearest(picks, points, self._budget)
        ceiling, rows = np.zeros(index.distances.n), Rows(index.distances, self._budget)
        ceiling[points], sample = nearest.distance, [picks[:0]]
        clear = points[nearest.runner_up >= rng.choice(_CLEARANCES) * threshold]
        parts = [(clear, _CLEAR_SHARE), (points, 1 - _CLEAR_SHARE)]
        if (group_of := self._group_of) is not None:
            # Each group gets as much of the pool as it has of the picks.
            groups, counts = np.unique(group_of[picks], return_counts=True)
            if len(groups) <= _MOST_GROUPS:
                shares = list(zip(groups, counts / len(picks), strict=True))
                parts = [(some[group_of[some] == g], a * b) for some, a in parts for g, b in shares]
        for some, share in parts:
            if need := min(int(share * size), len(some)):
                pool, found = (
                    Pool(some, need, picks, ceiling, np.zeros(len(ceiling), np.int64)),
                    Picks.empty(need, Quotas.none(len(ceiling), need)),
                )
                index.farthest_first(rows, pool).fill(found, int(rng.choice(some)), self._budget)
                sample.append(found.points)
        return rng.permutation(np.concatenate(sample))

    def _loosest(
        self, picks: Ints, threshold: float, rng: np.random.Generator
    ) -> Generator[float, None, Ints]:
        """The points, from those that the fewest picks conflict with. They are the next to fit."""
        rows = yield from self._rows(picks, threshold)
        return self._everything.points[np.argsort(self._degrees(rows, rng))]

    def _refined(
        self, order: Ints, size: int, threshold: float, rng: np.random.Generator
    ) -> Generator[float, None, tuple[Ints, int]]:
        """The points by their conflicts with loose ones, and how many of them a graph can hold."""
        points, vertex_of = self._everything.points, self._everything.vertex_of()
        probes = np.sort(rng.permutation(order[: 2 * size])[:_PROBES])
        rows = yield from self._rows(probes, threshold)
        degrees = self._degrees(rows, rng)
        # What was known before still counts for something.
        degrees[vertex_of[order]] += np.linspace(0, degrees.mean(), len(points))
        ranks, size = np.argsort(np.argsort(degrees)), min(size, len(points))
        while True:
            members = np.flatnonzero(ranks[vertex_of[probes]] < size)
            within = [np.count_nonzero(ranks[rows[at]] < size) for at in members]
            if not within or np.mean(within) * size / 2 < _MOST_PAIRS:
                return points[np.argsort(degrees)], size
            size = int(0.95 * size)

    def _degrees(self, rows: list[Ints], rng: np.random.Generator) -> Floats:
        """Ties are broken at random."""
        degrees = rng.random(len(self._everything.points))
        for row in rows:
            degrees[row] += 1
        return degrees

    def _rows(self, points: Ints, threshold: float) -> Generator[float, None, list[Ints]]:
        """The vertices that conflict with each of these points, in ascending order of those."""
        vertices = self._everything.vertex_of()[np.sort(points)]
        parts = np.array_split(vertices, 1 + len(vertices) // _PROBES_PER_TASK)
        rows: list[list[Ints]] = [[] for _ in parts]
        spent: list[float] = []

        def measure(number: int) -> None:
            for found, work in self._everything.within(parts[number], threshold):
                starts, members = lists_of(found)
                rows[number] += np.split(members.astype(np.int32), starts[1:-1])
                spent.append(work)

        threads = self._lister.threads
        for first in range(0, len(parts), threads):
            Budget(threads=threads).share(measure, range(len(parts))[first : first + threads])
            yield sum(spent)
            spent.clear()
        return [row for some in rows for row in some]


def graph_that_fits(
    index: Index,
    sample: Ints,
    picks: Ints,
    threshold: float,
    entries: int,
    lister: Lister = ONE_THREAD,
    reach: float = 0.0,
) -> Generator[float, None, tuple[Conflicts, Neighbours]]:
    """The graph of the picks and a sample, whose end is cut off until the graph fits."""
    while True:
        near = index.neighbours(np.union1d(sample, picks), threshold)
        listing = Listing(near, threshold, lister)
        if (conflicts := (yield from listing.run(2 * entries + 8 * len(picks), reach))) is not None:
            return conflicts, near
        entries *= 1 + (not len(sample))
        sample = sample[: len(sample) // 2]
