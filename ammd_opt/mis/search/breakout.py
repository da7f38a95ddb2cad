"""Local search under quotas: add a pick where it does least harm, and chase the conflicts away.

A pick in conflict moves to the point of an open group whose conflicts weigh least. Each time that a
point is driven out it gains weight, so that others give way to it later (Morris's breakout method,
1993). The work thus goes to the scarce groups, where the plateau search spreads it over all picks.
"""

from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.lanes import add_to, least_over, row_of
from ammd_opt.bitsets.rows import has_room
from ammd_opt.bitsets.sparse import (
    SparseRows,
    flags_of,
    flip,
    has,
    per_point,
    point_at,
    row_count,
    rows_of,
    tile_count,
    tile_of,
)
from ammd_opt.core.arrays import Flags, Int32s, Ints
from ammd_opt.core.compiling import kernel, subroutine
from ammd_opt.core.quotas import Quotas
from ammd_opt.core.random import random_below, random_state
from ammd_opt.mis.search.plateau import group_members, random_equal

_PERIOD, _TENURE = 500, 3  # moves, until all weights are 1 again, and until a point may return
_BANNED, _PICKED = 2**28, 2**29
# `_CLEAN` is the size that the picks last had without a conflict.
_SIZE, _PROMISED, _NEED, _CLEAN, _SUSPECTS, _MOVES, _WORK = range(7)


class _Chase(NamedTuple):
    """`costs` sums the weights of the picks that conflict with a point, and marks its state."""

    chosen: Ints
    costs: Int32s
    weights: Int32s
    quotas: Quotas
    members: SparseRows  # of each group
    given: Ints
    suspects: Ints  # every pick in conflict is among them
    suspected: Flags
    evicted: Ints  # in this period
    state: Ints
    masks: Ints
    random: Ints


class Breakout:
    """Starts from as many of `start` as fit, and stops at `need` picks."""

    def __init__(
        self, graph: SparseRows, start: Ints, seed: int, quotas: Quotas, need: int
    ) -> None:
        n = row_count(graph)
        chosen, masks = np.zeros((2, tile_count(n)), np.int64)
        self._chase = chase = _Chase(
            chosen,
            per_point(n, np.int32),
            np.ones(n, np.int32),
            quotas,
            rows_of(group_members(quotas)),
            0 * quotas.least,
            np.empty(n, np.int64),
            np.zeros(n, np.bool_),
            np.empty(_PERIOD, np.int64),
            np.array([0, quotas.least.sum(), need, 0, 0, 0, 0], np.int64),
            masks,
            random_state(seed),
        )
        _begin(graph, chase, np.ascontiguousarray(start, np.int64))
        self._graph, self._need = graph, need
        self.best, self.count = flags_of(chosen, n), int(chase.state[_SIZE])

    def run(self, work: float) -> float:
        """Search for about this much work, and return how much it was."""
        chase, n = self._chase, len(self.best)
        chase.state[_WORK] = 0
        while self.count < self._need and _add_one(self._graph, chase, work):
            self.best, self.count = flags_of(chase.chosen, n), self.count + 1
            chase.state[_WORK] += 5_000 + n
        return float(chase.state[_WORK])


@subroutine
def _change(graph: SparseRows, chase: _Chase, point: int, step: int) -> None:
    row, group = row_of(graph, point), chase.quotas.group_of[point]
    flip(chase.chosen, point)
    add_to(chase.costs, row, step * chase.weights[point])
    chase.costs[point] += step * _PICKED
    chase.state[_SIZE] += step
    chase.state[_PROMISED] += step * (chase.given[group] + (step > 0) > chase.quotas.least[group])
    chase.given[group] += step
    chase.state[_WORK] += 30 + 2 * len(row)


@subroutine
def _has_room(chase: _Chase, group: int) -> bool:
    all_owed = chase.state[_PROMISED] >= chase.state[_NEED]
    return has_room(chase.quotas, chase.given, group, all_owed)


@subroutine
def _cheapest(chase: _Chase, group: int) -> int:
    """A point of the group that is no pick, or -1 if there is none or the quotas allow none."""
    chase.state[_WORK] += 20
    if not _has_room(chase, group):
        return -1
    row = row_of(chase.members, group)
    chase.state[_WORK] += 4 * len(row)
    least = least_over(chase.costs, row, _PICKED)
    return (
        random_equal(chase.costs, row, least, chase.masks, chase.random) if least < _PICKED else -1
    )


@subroutine
def _enter(graph: SparseRows, chase: _Chase, point: int) -> None:
    _change(graph, chase, point, 1)
    for entry in row_of(graph, point):
        mask = entry & chase.chosen[tile_of(entry)]
        while mask:
            pick, mask = point_at(entry, mask), mask & mask - 1
            if not chase.suspected[pick]:
                chase.suspected[pick], chase.suspects[chase.state[_SUSPECTS]] = True, pick
                chase.state[_SUSPECTS] += 1


@subroutine
def _pick_in_conflict(chase: _Chase) -> int:
    """A random one, or -1."""
    while chase.state[_SUSPECTS]:
        at = random_below(chase.random, chase.state[_SUSPECTS])
        chase.state[_SUSPECTS] -= 1
        pick, chase.suspects[at] = chase.suspects[at], chase.suspects[chase.state[_SUSPECTS]]
        chase.suspected[pick] = False
        if chase.costs[pick] % _BANNED > chase.weights[pick]:
            return pick
    return -1


@subroutine
def _evict(graph: SparseRows, chase: _Chase, pick: int) -> None:
    moves, evicted = chase.state[_MOVES], chase.evicted
    _change(graph, chase, pick, -1)
    if moves >= _TENURE:
        chase.costs[evicted[(moves - _TENURE) % _PERIOD]] &= ~_BANNED
    chase.costs[pick] |= _BANNED
    chase.weights[pick] += 1
    evicted[moves % _PERIOD], chase.state[_MOVES] = pick, moves + 1
    for point in evicted[: _PERIOD * ((moves + 1) % _PERIOD == 0)]:
        if has(chase.chosen, point) and chase.weights[point] > 1:
            add_to(chase.costs, row_of(graph, point), 1 - chase.weights[point])
        chase.weights[point] = 1


@kernel
def _begin(graph: SparseRows, chase: _Chase, points: Ints) -> None:
    for point in points:
        if chase.costs[point] == 0 and _has_room(chase, chase.quotas.group_of[point]):
            _change(graph, chase, point, 1)
    chase.state[_CLEAN] = chase.state[_SIZE]


@kernel
def _add_one(graph: SparseRows, chase: _Chase, work: float) -> bool:
    """True once the picks have no conflict, and are one more than when they last had none."""
    while chase.state[_WORK] < work:
        pick = _pick_in_conflict(chase)
        if pick >= 0:
            _evict(graph, chase, pick)
        elif chase.state[_SIZE] > chase.state[_CLEAN]:
            chase.state[_CLEAN] = chase.state[_SIZE]
            return True
        group = random_below(chase.random, len(chase.given))
        point = _cheapest(chase, group)
        if pick >= 0 and group != chase.quotas.group_of[pick]:
            own = _cheapest(chase, chase.quotas.group_of[pick])
            point = own if point < 0 or chase.costs[own] <= chase.costs[point] else point
        if point >= 0:
            _enter(graph, chase, point)
    return False
