"""Listing all close pairs, a strip of rows at a time, on the threads or elsewhere."""

import math
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.sparse import SparseRows, both_ways, first_fit, row_count, tile_count
from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.budget import Budget, clock
from ammd_opt.spaces.index.neighbours import Candidates, ClosePairs, Conflicts, Neighbours

Pair = tuple[float, int, int]  # a distance, its source and its target

_FIRST_ROWS = 32
_PAIRS_PER_STRIP, _WORK_PER_STRIP = 2**20, 2e8
# A listing's pace tells after this share of the time that it may take, and after so many seconds.
_TELLING_SHARE, _TELLING_SECONDS = 0.03, 0.05
_KEPT_PAIRS = 14_000_000
# Of so many near misses, one is all but sure to join two picks if a tenth of the points are picked.
_NEAR_MISSES = 2_000


class Strip(NamedTuple):
    """The vertices from `first` up to `end`. Candidates are wanted as far as `reach`."""

    first: int
    end: int
    threshold: float
    reach: float


def list_strip(near: Neighbours, strip: Strip) -> list[ClosePairs]:
    """Symmetric distances are measured only to earlier vertices, so every prefix is whole."""
    vertices, found = np.arange(strip.first, strip.end), []
    end = strip.end if near.distances.symmetric else len(near.points)
    while len(vertices):
        near.budget.check()
        found.append(near.close_pairs(vertices, strip.threshold, end, strip.reach))
        vertices = vertices[row_count(found[-1].rows) :]
    return found


class Lister(NamedTuple):
    """Lists up to `width` strips at once, and returns them in their order."""

    threads: int  # that this machine may use
    width: int
    run: Callable[[Neighbours, Sequence[Strip]], list[list[ClosePairs]]]

    @property
    def is_remote(self) -> bool:
        return self.width > self.threads

    @classmethod
    def on_threads(cls, threads: int) -> "Lister":
        def run(near: Neighbours, strips: Sequence[Strip]) -> list[list[ClosePairs]]:
            done: dict[Strip, list[ClosePairs]] = {}
            Budget(threads=threads).share(lambda s: done.update({s: list_strip(near, s)}), strips)
            return [done[strip] for strip in strips]

        return cls(threads, threads, run)


ONE_THREAD = Lister.on_threads(1)


class NearMisses:
    """The closest pairs that are not below a threshold: all below `reach`, and some at it.

    They tell the closest pair of a large set without a second pass over its pairs.
    """

    def __init__(self, near: Neighbours, threshold: float) -> None:
        self._near, self._threshold, self.reach = near, threshold, math.inf
        self._ends, self._distances = np.empty((2, 0), np.int64), np.empty(0)

    def add(self, found: Candidates) -> None:
        near, ends = self._near, np.array([found.sources(), found.lists.members])
        missed = ~near.are_close(found, self._threshold) & (ends[0] != ends[1])
        wanted = np.flatnonzero(missed & near.are_close(found, self.reach))
        if len(wanted) > _NEAR_MISSES:
            # The likeliest bring the reach down first.
            likely = wanted[np.argpartition(found.values[wanted], _NEAR_MISSES)[:_NEAR_MISSES]]
            self._keep(ends[:, likely], found.values[likely])
            missed[likely] = False
            wanted = np.flatnonzero(missed & near.are_close(found, self.reach))
        self._keep(ends[:, wanted], found.values[wanted])

    def _keep(self, ends: Ints, values: Floats) -> None:
        distances = np.append(self._distances, self._near.exactly(ends[0], ends[1], values))
        order = np.argsort(distances, kind="stable")[:_NEAR_MISSES]
        self._ends, self._distances = np.hstack([self._ends, ends])[:, order], distances[order]
        if len(order) == _NEAR_MISSES:
            self.reach = float(self._distances[-1])

    def closest_among(self, picks: Ints, side: Ints | None = None) -> Pair | None:
        """For picks that were all listed and have no conflict. None if no near miss joins two.

        With a `side` for each point, only the pairs across two sides count.
        """
        ends = self._near.points[self._ends]
        across = True if side is None else side[ends[0]] != side[ends[1]]
        for at in np.flatnonzero(np.isin(ends, picks).all(axis=0) & across)[:1]:
            one, other = sorted(ends[:, at]) if self._near.distances.symmetric else ends[:, at]
            return float(self._distances[at]), int(one), int(other)
        return None


class Listing:
    """A conflict graph in the making. `done` vertices have their rows."""

    def __init__(self, near: Neighbours, threshold: float, lister: Lister = ONE_THREAD) -> None:
        self.near, self.threshold, self._lister = near, threshold, lister
        self.done, self.misses = 0, NearMisses(near, threshold)
        self._rows = SparseRows(np.zeros(len(near.points) + 1, np.int64), np.empty(0, np.int64))
        self._longest = self.seconds = 0.0
        self.too_slow = False

    @property
    def share_done(self) -> float:
        return float((self.done / len(self.near.points)) ** (1 + self.near.distances.symmetric))

    def graph(self) -> SparseRows:
        rows = self._listed()
        return rows if self.near.lists_whole_rows else both_ways(rows)

    def first_fit(self, points: Ints | None = None) -> Ints:
        """Of the points that are done, or of some, those that fit, from the last one back.

        In that order the rows that were listed are enough, if the distances are symmetric.
        """
        order = np.arange(self.done) if points is None else np.sort(self.near.vertex_of()[points])
        return np.sort(self.near.points[first_fit(self._listed(), order[::-1].copy())])

    def holds_apart(self, points: Ints) -> bool:
        """Whether these points are all done, and have no conflict."""
        vertices = self.near.vertex_of()[points]
        listed = bool(((vertices >= 0) & (vertices < self.done)).all())
        return listed and len(self.first_fit(points)) == len(points)

    def _listed(self) -> SparseRows:
        starts = np.maximum.accumulate(self._rows.starts)
        return SparseRows(starts, self._rows.entries[: starts[-1]])

    def run(
        self,
        most_entries: int,
        reach: float = 0.0,
        with_misses: bool = False,
        most_seconds: float = math.inf,
    ) -> Generator[float, None, Conflicts | None]:
        """None if the graph takes more entries than allowed, or at its pace more seconds.

        If the pairs up to `reach` are few enough, they are kept, and serve later thresholds.
        """
        near, threshold, n = self.near, self.threshold, len(self.near.points)
        known_reach, known = near.kept
        if threshold > known_reach and near.exceeds(threshold, most_entries):
            return None
        # Pages that are not written cost no memory.
        entries = np.empty(min(most_entries, n * tile_count(n)), np.int64)
        self._rows, reach = self._rows._replace(entries=entries), max(reach, threshold)
        kept, listed, remembered = [], 0, 0 < threshold <= known_reach
        again = (near.below(found._replace(work=0.0), threshold) for found in known)
        for pairs in again if remembered else self.strips(reach, with_misses):
            if not self._append(pairs):
                return None
            telling = self.seconds > max(_TELLING_SHARE * most_seconds, _TELLING_SECONDS)
            if telling and self.share_done < min(self.seconds / most_seconds, 0.5):
                self.too_slow = True
                return None
            listed += len(pairs.candidates.values) if pairs.candidates else _KEPT_PAIRS
            if pairs.candidates and listed < _KEPT_PAIRS and not with_misses:
                kept.append(pairs.candidates)
            yield pairs.work
        if listed < _KEPT_PAIRS and not with_misses and not remembered:
            near.kept = (reach, kept)
        longest = min(self._longest, math.nextafter(threshold, 0))
        return Conflicts(self.graph(), near.points, longest, near.cells)

    def strips(self, reach: float = 0.0, with_misses: bool = False) -> Iterator[ClosePairs]:
        """The rows that are not done. Strips grow unless they hold many pairs or take long."""
        n, height = len(self.near.points), min(_FIRST_ROWS, self.near.strip_rows)
        began, done = clock(), self.done
        while done < n:
            firsts = range(done, n, height)[: min(self._lister.width, 1 + done // height)]
            far = max(reach, self.misses.reach) if with_misses else reach
            strips = [Strip(first, min(first + height, n), self.threshold, far) for first in firsts]
            for strip in self._lister.run(self.near, strips):
                size, work = 1, 1.0
                for pairs in strip:
                    size += len(pairs.candidates.values if pairs.candidates else pairs.rows.entries)
                    work += pairs.work
                    if with_misses and pairs.candidates:
                        self.misses.add(pairs.candidates)
                    self.seconds = clock() - began
                    yield pairs
            done = strips[-1].end
            growth = min(2, _PAIRS_PER_STRIP / size, _WORK_PER_STRIP / work)
            height = min(1 + int(height * growth), self.near.strip_rows)

    def _append(self, pairs: ClosePairs) -> bool:
        (starts, entries), rows = self._rows, pairs.rows
        first = starts[self.done]
        if first + len(rows.entries) > len(entries):
            return False
        entries[first : first + len(rows.entries)] = rows.entries
        starts[self.done : self.done + len(rows.starts)] = first + rows.starts
        self.done, self._longest = self.done + row_count(rows), max(self._longest, pairs.longest)
        return True


def closest_by_listing(near: Neighbours) -> Pair | None:
    """Where listing is far quicker than measuring. None if all points are infinitely far apart."""
    listing = Listing(near, 0.0, Lister.on_threads(near.budget.threads))
    for _ in listing.run(0, with_misses=True):
        pass
    return listing.misses.closest_among(near.points)
