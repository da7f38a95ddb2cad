"""Two reductions for points that differ in worth (Lamm, Schulz, Strash, Williger and Zhang, 2019).

A point is *outweighed*, and goes, if a neighbour is worth as much as it and all else that the
neighbour would displace. If a point's neighbours all conflict with each other, its worth is
*transferred*: it joins the total, comes off each neighbour, and the point is decided last.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ammd_opt.bitsets.lanes import row_of
from ammd_opt.bitsets.sparse import (
    WHOLE_TILE,
    SparseRows,
    first_fit,
    flags_of,
    flip,
    has,
    masks_of,
    point_at,
    tile_of,
)
from ammd_opt.core.arrays import Flags, Ints
from ammd_opt.core.budget import Budget
from ammd_opt.core.compiling import kernel, subroutine
from ammd_opt.mis.question import Proof

_WORK_PER_CALL = 4_000_000
_RECORDS_PER_STEP = 20_000
_CURSOR, _GONE = range(2)


class Lightened(NamedTuple):
    """What is `alive` has this `worth` left. Each point that is `gone` has a rival, or -1."""

    alive: Flags
    worth: Ints
    gone: Ints
    rivals: Ints

    @property
    def deferred(self) -> Ints:
        """The transferred points, in the order in which they are kept if they fit."""
        return self.gone[self.rivals < 0][::-1]

    @property
    def gain(self) -> int:
        return int(self.worth[self.deferred].sum())

    def completed(self, graph: SparseRows, picks: Ints) -> Ints:
        return np.flatnonzero(first_fit(graph, np.concatenate([picks, self.deferred])))

    def proof(self) -> Proof:
        gone, rivals = self.gone, self.rivals

        def steps(names: Ints) -> Iterator[list[Any]]:
            for first in range(0, len(gone), _RECORDS_PER_STEP):
                some = slice(first, first + _RECORDS_PER_STEP)
                pairs = np.column_stack([names[gone[some]], names[rivals[some]]]).tolist()
                sizes = (1 + (rivals[some] >= 0)).tolist()
                yield ["reduce", [pair[:size] for pair, size in zip(pairs, sizes, strict=True)]]

        return steps


class _Work(NamedTuple):
    alive: Ints
    unchecked: Ints
    worth: Ints
    order: Ints
    gone: Ints
    rivals: Ints
    near: Ints
    counters: Ints


def reduce_weighted(graph: SparseRows, usable: Flags, worth: Ints, budget: Budget) -> Lightened:
    """All that is usable must be worth more than 0. The heaviest go first, as they drop most."""
    n, order = len(usable), np.argsort(-worth, kind="stable")
    gone, rivals, near = np.empty((3, n), np.int64)
    alive, counters = masks_of(usable), np.zeros(2, np.int64)
    work = _Work(alive, alive.copy(), worth.copy(), order, gone, rivals, near, counters)
    while not _sweep(graph, work):
        budget.check()
    count = counters[_GONE]
    return Lightened(flags_of(alive, n), work.worth, gone[:count].copy(), rivals[:count].copy())


@subroutine
def _recheck_around(graph: SparseRows, work: _Work, point: int) -> None:
    for entry in row_of(graph, point):
        work.unchecked[tile_of(entry)] |= entry & WHOLE_TILE


@subroutine
def _remove(graph: SparseRows, work: _Work, point: int, rival: int) -> None:
    work.gone[work.counters[_GONE]], work.rivals[work.counters[_GONE]] = point, rival
    work.counters[_GONE] += 1
    flip(work.alive, point)
    _recheck_around(graph, work, point)


@subroutine
def _worth_outside(work: _Work, near: Ints, row: Ints, limit: int) -> int:
    """Of the alive points of `near` that the row lacks. It stops once that is above the limit."""
    total = place = 0
    for entry in near:
        tile = tile_of(entry)
        while place < len(row) and tile_of(row[place]) < tile:
            place += 1
        mask = entry & work.alive[tile]
        if place < len(row) and tile_of(row[place]) == tile:
            mask &= ~row[place]
        while mask:
            total += work.worth[point_at(entry, mask)]
            if total > limit:
                return total
            mask &= mask - 1
    return total


@subroutine
def _check(graph: SparseRows, work: _Work, point: int) -> int:
    """Drop what the point outweighs, and transfer it if a clique is left. Gives the work."""
    size, done, is_clique = 0, 0, True
    for entry in row_of(graph, point):
        work.near[size] = entry & (work.alive[tile_of(entry)] | ~WHOLE_TILE)
        size += work.near[size] & WHOLE_TILE != 0
    near = work.near[:size]
    for entry in near:
        mask = entry & WHOLE_TILE
        while mask:
            other, mask = point_at(entry, mask), mask & mask - 1
            limit = work.worth[point] - work.worth[other]
            if other != point and (limit >= 0 or is_clique):
                outside, done = (
                    _worth_outside(work, near, row_of(graph, other), max(limit, 0)),
                    done + 4,
                )
                if outside <= limit:
                    _remove(graph, work, other, point)
                elif outside:
                    is_clique = False
    if is_clique:
        _remove(graph, work, point, -1)
        for entry in near:
            mask = entry & work.alive[tile_of(entry)]
            while mask:
                other, mask = point_at(entry, mask), mask & mask - 1
                work.worth[other] -= work.worth[point]
                _recheck_around(graph, work, other)
    return done + len(row_of(graph, point))


@kernel
def _sweep(graph: SparseRows, work: _Work) -> bool:
    """Go round the points until none is unchecked. False if it has paused."""
    done = idle = 0
    while idle < len(work.order):
        point = work.order[work.counters[_CURSOR]]
        work.counters[_CURSOR] = (work.counters[_CURSOR] + 1) % len(work.order)
        idle += 1
        if has(work.unchecked, point) and has(work.alive, point):
            flip(work.unchecked, point)
            done, idle = done + _check(graph, work, point), 0
            if done > _WORK_PER_CALL:
                return False
    return True
