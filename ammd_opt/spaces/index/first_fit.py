"""First fit against the kept points alone, whose cost grows with what it keeps."""

import math

import numpy as np

from ammd_opt.bitsets.sparse import flags_at
from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.budget import Budget, clock
from ammd_opt.spaces.index.base import Index
from ammd_opt.spaces.index.listing import Pair
from ammd_opt.spaces.index.neighbours import Neighbours

_FIRST_BATCH_WORK = 1e7  # nanoseconds
# A batch is this share of the points that are done, so the deadline wastes little. An index is
# built again for each batch, and wants larger ones.
_BATCH_SHARE, _INDEXED_BATCH_SHARE = 1 / 48, 1 / 4
# Without an index a batch meets the kept points in so many turns, and loses points after each.
_TURNS, _LEAST_TURN_WORK, _LEAST_SOURCES = 64, 3e4, 48


class FirstFit:
    """Goes down an order, and keeps each point that conflicts with none that it has kept.

    It can be stopped at any moment, and go on later. `done` points of the order are settled.
    """

    def __init__(
        self,
        index: Index,
        order: Ints,
        threshold: float,
        kept: Ints | None = None,
        near: Neighbours | None = None,
    ) -> None:
        """Points that are `kept` already must have no conflict, and not be in the order.

        With the neighbours of all the points, `near`, each kept one lists those that it rules out.
        Path searches always work in that way.
        """
        self._index, self._order, self._threshold = index, order, threshold
        self.kept = order[:1] if kept is None else kept
        self.done = len(self.kept) if kept is None else 0
        self.seconds = self._pairs = 0.0
        self._missed_by = np.full(len(order), math.inf, np.float32)
        self._closest: Pair | None = None
        self._near, self._by_rows = near, near is not None or index.fits_by_rows
        self._knows_closest = kept is None and not self._by_rows

    @property
    def left(self) -> int:
        return len(self._order) - self.done

    def extend(self, order: Ints) -> None:
        """Let it go on with these further points."""
        self._order = np.append(self._order, order)
        self._missed_by = np.append(self._missed_by, np.full(len(order), math.inf, np.float32))

    def run(self, budget: Budget, most_pairs: float = math.inf) -> None:
        """To the end of the order, or until about so many pairs have been looked at."""
        began, index, distances = clock(), self._index, self._index.distances
        share = _INDEXED_BATCH_SHARE if index.lists_quickly or index.has_tree else _BATCH_SHARE
        least = 1 if distances.called else int(math.sqrt(_FIRST_BATCH_WORK / distances.pair_cost))
        try:
            if self._by_rows and self.left:
                self._fit_by_rows(budget)
            while self.left and self._pairs < most_pairs:
                size = max(int(share * (self.done + len(self.kept))), min(least, 512), 1)
                batch = self._order[self.done : self.done + size]
                self._pairs += len(batch) * len(self.kept)
                self._fit(batch, budget)
                self.done += len(batch)
        finally:
            self.seconds += clock() - began

    def closest(self) -> Pair | None:
        """The closest pair of the kept points, if it was met on the way."""
        return self._closest if self._knows_closest else None

    def near_misses(self, count: int) -> Ints:
        """Settled points: half of them those that most nearly fitted, and half the first ones."""
        half = min(count // 2, self.done - 1)
        nearly = np.argpartition(self._missed_by[: self.done], half)[:half]
        return self._order[np.union1d(nearly, np.arange(half))]

    def _fit(self, batch: Ints, budget: Budget) -> None:
        free, gaps, nearest = self._clear_of_kept(batch, budget)
        new = np.ones(len(free), np.bool_)
        if len(free) > 1:
            near = self._index.neighbours(free, self._threshold, budget)
            vertices, fitting = near.vertices_of(free), np.zeros(len(free), np.bool_)
            near.first_fit(vertices, self._threshold, fitting)
            new = fitting[vertices]
        free, gaps, nearest = free[new], gaps[new], nearest[new]
        pairs = [self._closest] if self._closest else []
        if self._knows_closest and len(free):
            at = gaps.argmin()
            pairs.append((float(gaps[at]), int(nearest[at]), int(free[at])))
            pairs += [self._index.closest_pair(free, budget)] if len(free) > 1 else []
        self.kept, self._closest = np.append(self.kept, free), min(pairs, default=None)

    def _fit_by_rows(self, budget: Budget) -> None:
        points = np.append(self.kept, self._order[self.done :])
        near = self._near or self._index.unordered_neighbours(points, self._threshold, budget)
        vertices = near.vertices_of(points)
        fitting = flags_at(vertices[: len(self.kept)], len(near.points))
        try:
            near.under(budget).first_fit(vertices, self._threshold, fitting)
        finally:
            self.kept = near.points[fitting]
        self.done = len(self._order)

    def _clear_of_kept(self, batch: Ints, budget: Budget) -> tuple[Ints, Floats, Ints]:
        """The points with no conflict, each with its dmin to the nearest kept point, and that.

        A dmin may read as infinite where it cannot make the closest pair.
        """
        index, distances, kept = self._index, self._index.distances, self.kept
        limit = self._threshold
        if self._knows_closest:
            limit = self._closest[0] if self._closest else math.inf
        gaps, nearest = np.full(len(batch), math.inf), np.full(len(batch), kept[0])
        places = self.done + np.arange(len(batch))
        while len(kept) and len(batch):
            size = len(kept)
            if not index.lists_quickly and not index.has_tree:
                size = 1 + int(_LEAST_TURN_WORK / distances.pair_cost / len(batch))
                size = max(size, len(self.kept) // _TURNS, _LEAST_SOURCES * (not distances.called))
            sources, kept = kept[:size], kept[size:]
            found, numbers = self._nearest(sources, batch, limit, budget)
            nearest = np.where(found < gaps, sources[numbers], nearest)
            clear = (gaps := np.minimum(gaps, found)) >= self._threshold
            self._missed_by[places[~clear]] = 1 - gaps[~clear] / self._threshold
            batch, gaps, nearest, places = (each[clear] for each in (batch, gaps, nearest, places))
        return batch, gaps, nearest

    def _nearest(
        self, sources: Ints, points: Ints, limit: float, budget: Budget
    ) -> tuple[Floats, Ints]:
        distances = self._index.distances
        if distances.symmetric:
            return self._index.nearest_below(sources, points, limit, budget)[:2]
        budget.check()
        there = distances.block_in_time(sources, points, budget)
        both = np.minimum(there, distances.block_in_time(points, sources, budget).T)
        return both.min(axis=0), both.argmin(axis=0)
