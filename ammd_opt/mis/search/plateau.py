"""Local search for many points without a conflict, on a sparse graph.

Each pick in turn moves to a random point that only it conflicts with, and whatever that frees is
added. So the picks jostle like hard discs, and the set never shrinks. Once that stalls, a rare
perturbation puts one point in the place of two, less and less often, as in annealing. The best set
takes over each region in which the moving one is as good. The words are those of Andrade, Resende
and Werneck (2012).
"""

from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.lanes import add_to, row_of, where_equal
from ammd_opt.bitsets.operations import word_count
from ammd_opt.bitsets.rows import has_room
from ammd_opt.bitsets.sparse import (
    Lists,
    SparseRows,
    first_in,
    flags_of,
    flip,
    has,
    per_point,
    point_at,
    row_count,
    starts_of,
    tile_count,
    tile_of,
)
from ammd_opt.core.arrays import Flags, Int32s, Ints
from ammd_opt.core.compiling import kernel, subroutine
from ammd_opt.core.quotas import Quotas
from ammd_opt.core.random import random_below, random_state

_FIRST_STALL = 1_500  # sweeps
_HOTTEST, _COLDEST = 1e-3, 2e-6  # perturbations for each move
_MOST_SWEEPS = 100  # between two looks at the best set
_ODDS = 2**30
_NO_QUOTAS = Quotas(*np.zeros((3, 0), np.int64))
_SIZE, _PROMISED, _NEED = range(3)


class _Walk(NamedTuple):
    """`tightness` counts the picks that conflict with each point. A pick blocks itself.

    No group is over its maximum, and the picks and the places owed to groups fit within the need.
    """

    chosen: Ints
    tightness: Int32s
    quotas: Quotas
    members: Lists  # of each group
    given: Ints
    state: Ints
    masks: Ints
    random: Ints


def group_members(quotas: Quotas) -> Lists:
    sizes = np.bincount(quotas.group_of, minlength=len(quotas.least))
    return Lists(starts_of(sizes), np.argsort(quotas.group_of, kind="stable"))


class Cooling:
    """The heat rises whenever the search has stalled, and falls more slowly each time.

    Searches of like graphs can hand it on, so that it is not always begun anew.
    """

    def __init__(self) -> None:
        self.sweeps = self.last_gain = self._heated = self._length = 0

    def heat(self) -> float:
        """The perturbations for each move."""
        patience = max(_FIRST_STALL, (self._length or self.sweeps) // 2)
        if self.sweeps - max(self.last_gain, self._heated + self._length) > patience:
            self._heated, self._length = self.sweeps, self.sweeps // 2 + _FIRST_STALL
        age = self.sweeps - self._heated
        return _HOTTEST * (_COLDEST / _HOTTEST) ** (age / self._length) if age < self._length else 0


class PlateauSearch:
    """Starts from as many of `start` as fit. Under quotas it stops at `need` picks."""

    def __init__(
        self, graph: SparseRows, start: Ints, seed: int, quotas: Quotas | None = None, need: int = 0
    ) -> None:
        self._graph, self._n = graph, row_count(graph)
        quotas = quotas or _NO_QUOTAS
        chosen, masks = np.zeros((2, tile_count(self._n)), np.int64)
        state = np.array([0, quotas.least.sum(), need], np.int64)
        tightness, given = per_point(self._n, np.int32), np.zeros_like(quotas.least)
        self._walk = _Walk(
            chosen,
            tightness,
            quotas,
            group_members(quotas),
            given,
            state,
            masks,
            random_state(seed),
        )
        _begin(graph, self._walk, np.concatenate([start, np.arange(self._n)]))
        self._best, self.count = chosen.copy(), int(state[_SIZE])
        self._stack = np.empty(self._n, np.int64)
        self._move_work = (20 + 3 * len(graph.entries) / max(self._n, 1)) * (
            1 + 2 * bool(len(given))
        )
        self.cooling = Cooling()

    @property
    def best(self) -> Flags:
        return flags_of(self._best, self._n)

    def run(self, work: float) -> float:
        """Search for about this much work, and return how much it was."""
        walk, cooling, done = self._walk, self.cooling, 0.0
        while done < work:
            sweep_work = self._move_work * (self.count + 1) + len(self._best)
            sweeps = int(min(max((work - done) / sweep_work, 2), _MOST_SWEEPS))
            _sweep(self._graph, walk, sweeps, int(cooling.heat() * _ODDS))
            cooling.sweeps += sweeps
            done += sweeps * sweep_work + 5_000
            if len(walk.given):
                gain = max(int(walk.state[_SIZE]) - self.count, 0)
                self._best = walk.chosen.copy() if gain else self._best
            else:
                gain = _merge(self._graph, self._best, walk.chosen, walk.masks, self._stack)
            if gain:
                self.count, cooling.last_gain = self.count + gain, cooling.sweeps
        return done


@subroutine
def _quota_allows(walk: _Walk, point: int) -> bool:
    if not len(walk.given):
        return True
    all_owed = walk.state[_PROMISED] >= walk.state[_NEED]
    return has_room(walk.quotas, walk.given, walk.quotas.group_of[point], all_owed)


@subroutine
def _change(graph: SparseRows, walk: _Walk, point: int, step: int) -> None:
    flip(walk.chosen, point)
    add_to(walk.tightness, row_of(graph, point), step)
    walk.state[_SIZE] += step
    if len(walk.given):
        group = walk.quotas.group_of[point]
        walk.state[_PROMISED] += step * (walk.given[group] + (step > 0) > walk.quotas.least[group])
        walk.given[group] += step


@subroutine
def random_equal(values: Int32s, row: Ints, value: int, masks: Ints, random: Ints) -> int:
    """A random point of the row that has this value, or -1. `masks` is scratch."""
    total = 0
    for place in range(len(row)):
        masks[place] = where_equal(values, row[place], value)
        total += word_count(masks[place])
    if total == 0:
        return -1
    skip, place = random_below(random, total), 0
    while skip >= word_count(masks[place]):
        skip -= word_count(masks[place])
        place += 1
    mask = masks[place]
    for _ in range(skip):
        mask &= mask - 1
    return point_at(row[place], mask)


@subroutine
def _fill(graph: SparseRows, walk: _Walk, row: Ints) -> None:
    for entry in row:
        mask = where_equal(walk.tightness, entry, 0)
        while mask:
            # A full group leaves many points free, so one refusal ends a tile's turn.
            if not _quota_allows(walk, point_at(entry, mask)):
                break
            _change(graph, walk, point_at(entry, mask), 1)
            mask = where_equal(walk.tightness, entry, 0)


@subroutine
def _move(graph: SparseRows, walk: _Walk, pick: int, point: int) -> None:
    _change(graph, walk, pick, -1)
    _change(graph, walk, point if _quota_allows(walk, point) else pick, 1)
    _fill(graph, walk, row_of(graph, pick))


@subroutine
def _jump(graph: SparseRows, walk: _Walk, pick: int) -> None:
    """Quotas tie picks that are far apart, so try a point of the pick's group, or of any."""
    group = random_below(walk.random, 2 * len(walk.given))
    members = row_of(walk.members, group if group < len(walk.given) else walk.quotas.group_of[pick])
    if not len(members):
        return
    point = members[random_below(walk.random, len(members))]
    if walk.tightness[point] == 0 and _quota_allows(walk, point):
        _change(graph, walk, point, 1)
    elif walk.tightness[point] <= 1:
        leaving = first_in(row_of(graph, point), walk.chosen) if walk.tightness[point] else pick
        _move(graph, walk, leaving, point)


@kernel
def _begin(graph: SparseRows, walk: _Walk, points: Ints) -> None:
    for point in points:
        if walk.tightness[point] == 0 and _quota_allows(walk, point):
            _change(graph, walk, point, 1)


@kernel
def _sweep(graph: SparseRows, walk: _Walk, sweeps: int, perturbations: int) -> None:
    for turn in range(sweeps * len(walk.chosen)):
        tile = turn % len(walk.chosen)
        mask = walk.chosen[tile]
        while mask:
            pick = point_at(tile << 32, mask)
            mask &= mask - 1
            if not has(walk.chosen, pick):
                continue
            if len(walk.given) and random_below(walk.random, 2):
                _jump(graph, walk, pick)
                continue
            row, other = row_of(graph, pick), -1
            perturbation = perturbations > 0 and random_below(walk.random, _ODDS) < perturbations
            point = random_equal(walk.tightness, row, 1 + perturbation, walk.masks, walk.random)
            if point < 0 or point == pick:
                continue
            if perturbation:
                flip(walk.chosen, pick)
                other = first_in(row_of(graph, point), walk.chosen)
                flip(walk.chosen, pick)
                _change(graph, walk, other, -1)
            _move(graph, walk, pick, point)
            if perturbation:
                _fill(graph, walk, row_of(graph, other))


@kernel
def _merge(graph: SparseRows, best: Ints, chosen: Ints, differing: Ints, stack: Ints) -> int:
    """Where the two sets differ, they fall into components that can be exchanged one by one."""
    for tile in range(len(best)):
        differing[tile] = best[tile] ^ chosen[tile]
    gain = 0
    for tile in range(len(best)):
        while differing[tile]:
            stack[0] = point_at(tile << 32, differing[tile])
            flip(differing, stack[0])
            size, done, balance = 1, 0, 0
            while done < size:
                balance += 1 if has(chosen, stack[done]) else -1
                for entry in row_of(graph, stack[done]):
                    mask = entry & differing[tile_of(entry)]
                    differing[tile_of(entry)] ^= mask
                    while mask:
                        stack[size] = point_at(entry, mask)
                        size, mask = size + 1, mask & mask - 1
                done += 1
            if balance >= 0:
                gain += balance
                for point in stack[:size]:
                    flip(best, point)
    return gain
