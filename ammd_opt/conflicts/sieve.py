"""The conflict graph of a small world, reduced while it is listed.

It has up to billions of conflicts, and almost none matter. The rows come from the rim inwards, and
one is kept only if no point before it dominates its own.
"""

import threading
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.lanes import row_of
from ammd_opt.bitsets.sparse import (
    WHOLE_TILE,
    SparseRows,
    flags_of,
    flip,
    masks_of,
    point_at,
    renumbered,
    row_count,
    tile_count,
    tile_of,
)
from ammd_opt.core.arrays import Ints, Matrix
from ammd_opt.core.budget import UNLIMITED, Budget
from ammd_opt.core.compiling import kernel, subroutine
from ammd_opt.spaces.index.base import Index
from ammd_opt.spaces.index.listing import Lister, Strip
from ammd_opt.spaces.index.neighbours import Conflicts, Neighbours

_WORTH_ANOTHER_PASS = 0.8  # of the points are left, at most
_REMEMBERED_ENTRIES = 8_000_000
_DROPPED, _WORK = range(2)


class _Pass(NamedTuple):
    """It has the rows of the `kept` vertices. A row's objection is the entry that last failed."""

    alive: Ints
    kept: Ints
    rows: SparseRows
    objections: Ints
    group_of: Ints
    blank: Ints
    dropped: Matrix[Ints]
    state: Ints


class Sieve:
    """Several searches may ask at once, and share the graphs. Dominance stays within a group."""

    def __init__(
        self, index: Index, group_of: Ints | None, lister: Lister, budget: Budget = UNLIMITED
    ) -> None:
        self._index, self._group_of, self._lister, self._budget = index, group_of, lister, budget
        self._known: list[tuple[float, Conflicts]] = []
        self._refused: dict[float, tuple[int, float]] = {}
        self._busy = threading.Lock()

    def conflicts(
        self, points: Ints, threshold: float, entries: int, work: float
    ) -> Generator[float, None, Conflicts | None]:
        """None if it takes more entries or work. The points must follow from the threshold."""
        if (unit := self._index.denominator) is not None and threshold * unit < 2**50:
            # All thresholds up to the next distance give the same graph.
            steps = range(int(threshold * unit) - 1, int(threshold * unit) + 3)
            threshold = min(step / unit for step in steps if step / unit >= threshold)
        while not (known := [each for at, each in self._known if at == threshold]):
            if self._busy.acquire(blocking=False):
                break
            yield 0
        else:
            return known[0]
        try:
            tried = self._refused.get(threshold, (0, 0.0))
            if entries < 2 * tried[0] and work < 2 * tried[1]:
                return None
            conflicts = yield from self._sift(points, threshold, entries, work)
            if conflicts is None:
                self._refused[threshold] = entries, work
            else:
                small = [
                    each for each in self._known if len(each[1].graph.entries) < _REMEMBERED_ENTRIES
                ]
                self._known = [*small[-3:], (threshold, conflicts)]
            return conflicts
        finally:
            self._busy.release()

    def _sift(
        self, points: Ints, threshold: float, entries: int, work: float
    ) -> Generator[float, None, Conflicts | None]:
        dropped = [self._index.dominated(points, threshold, self._group_of)]
        points = points[~np.isin(points, dropped[0][:, 0], kind="table")]
        yield 1_000 + 200 * len(points)
        while len(points):
            near = self._index.neighbours(points, threshold, self._budget)
            if (outcome := (yield from self._pass(near, threshold, entries, work))) is None:
                return None
            sifted, longest = outcome
            dropped.append(near.points[sifted.dropped[: sifted.state[_DROPPED]]])
            left = np.flatnonzero(flags_of(sifted.alive, len(points)))
            if (sifted.alive == sifted.kept).all():
                graph = renumbered(sifted.rows, left, left, len(points))
                return Conflicts(graph, near.points[left], longest, None, np.concatenate(dropped))
            if len(left) > _WORTH_ANOTHER_PASS * len(points):
                return None
            points = near.points[left]
        return None

    def _pass(
        self, near: Neighbours, threshold: float, entries: int, work: float
    ) -> Generator[float, None, tuple[_Pass, float] | None]:
        n, height, longest = len(near.points), near.strip_rows, 0.0
        # Pages that are not written cost no memory.
        rows = SparseRows(
            np.zeros(n + 1, np.int64), np.empty(min(entries, n * tile_count(n)), np.int64)
        )
        alive, (kept, blank) = (
            masks_of(np.ones(n, np.bool_)),
            np.zeros((2, tile_count(n)), np.int64),
        )
        group_of = np.zeros(n, np.int64) if self._group_of is None else self._group_of[near.points]
        sifted = _Pass(
            alive,
            kept,
            rows,
            np.zeros(n, np.int64),
            group_of,
            blank,
            np.empty((n, 2), np.int64),
            np.zeros(2, np.int64),
        )
        probe = (
            near.close_pairs(np.arange(n // 2, min(n // 2 + height, n)), threshold, n)
            if n > 8 * height
            else None
        )
        if probe is not None and probe.work / row_count(probe.rows) * n > work:
            return None
        strips = [
            Strip(first, min(first + height, n), threshold, threshold)
            for first in range(0, n, height)
        ]
        done, width = 0, self._lister.width
        for first in range(0, len(strips), width):
            for strip in self._lister.run(near, strips[first : first + width]):
                for pairs in strip:
                    sifted.state[_WORK] = 0
                    _sift(sifted, pairs.rows, done)
                    done, longest = done + row_count(pairs.rows), max(longest, pairs.longest)
                    yield pairs.work + sifted.state[_WORK]
        return sifted, longest


@subroutine
def _dominates(sifted: _Pass, vertex: int) -> bool:
    """Whether its row lies within the one in `blank`."""
    row, first = row_of(sifted.rows, vertex), sifted.objections[vertex]
    for step in range(len(row)):
        at = first + step - len(row) * (first + step >= len(row))
        if row[at] & sifted.alive[tile_of(row[at])] & ~sifted.blank[tile_of(row[at])]:
            sifted.objections[vertex] = at
            sifted.state[_WORK] += 8 + step
            return False
    return True


@kernel
def _sift(sifted: _Pass, rows: SparseRows, first: int) -> None:
    (starts, entries), alive, blank = sifted.rows, sifted.alive, sifted.blank
    for vertex in range(first, first + len(rows.starts) - 1):
        row, rival, size = row_of(rows, vertex - first), -1, starts[vertex]
        for entry in row:
            blank[tile_of(entry)] = entry & WHOLE_TILE
        for entry in row:
            mask = entry & sifted.kept[tile_of(entry)]
            while mask and rival < 0:
                other, mask = point_at(entry, mask), mask & mask - 1
                if sifted.group_of[other] == sifted.group_of[vertex] and _dominates(sifted, other):
                    rival = other
            if rival >= 0:
                break
        for entry in row:
            blank[tile_of(entry)] = 0
        if rival >= 0:
            flip(alive, vertex)
            sifted.dropped[sifted.state[_DROPPED], 0] = vertex
            sifted.dropped[sifted.state[_DROPPED], 1] = rival
            sifted.state[_DROPPED] += 1
        elif size + len(row) <= len(entries):
            flip(sifted.kept, vertex)
            for entry in row:
                mask = entry & alive[tile_of(entry)]
                entries[size] = entry & ~WHOLE_TILE | mask
                size += mask != 0
        starts[vertex + 1] = size
        sifted.state[_WORK] += 4 * len(row)
