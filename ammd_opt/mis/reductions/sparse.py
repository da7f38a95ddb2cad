"""Dropping points of a sparse graph that some largest set does without.

Suppose that every largest set holds v, and with it a set S that begins as v alone. Take a point u
that conflicts with just one point of S. If all its other neighbours conflict with S too, u could
replace that point, so the supposition is wrong: v is *unconfined* (Xiao and Nagamochi), and goes.
If u has exactly one neighbour w that does not, w must be in every such set, and joins S.
A point that is *dominated* goes at the first u.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ammd_opt.bitsets.lanes import add_to, row_of
from ammd_opt.bitsets.operations import word_count
from ammd_opt.bitsets.sparse import (
    WHOLE_TILE,
    Lists,
    SparseRows,
    first_in,
    flags_of,
    flip,
    has,
    masks_of,
    narrow,
    per_point,
    point_at,
    tile_count,
    tile_of,
)
from ammd_opt.core.arrays import Flags, Int32s, Ints
from ammd_opt.core.compiling import kernel, subroutine
from ammd_opt.mis.question import Proof, part_step
from ammd_opt.mis.setting import Setting

_WORK_PER_CALL = 4_000_000
_CHAINS_PER_STEP = 20_000
_LONGEST_CHAIN = 12
# Among more neighbours than this, a chain is dear to look for and seldom there.
_MOST_NEIGHBOURS = 60
_CURSOR, _DROPPED = range(2)


class Reduced(NamedTuple):
    """Each of the `chains` is a dropped point v, then its points u, in the order of dropping.

    What is left without conflicts is `taken`, and all else that is left is `alive`.
    """

    alive: Flags
    taken: Ints
    chains: Lists

    def proof(self) -> Proof:
        chains, taken = self.chains, self.taken

        def steps(names: Ints) -> Iterator[list[Any]]:
            for first in range(0, len(chains.starts) - 1, _CHAINS_PER_STEP):
                starts = chains.starts[first : first + _CHAINS_PER_STEP + 1]
                points = names[chains.members[starts[0] : starts[-1]]].tolist()
                yield ["unconfined", [points[a:b] for a, b in pairwise(starts - starts[0])]]
            if len(taken):
                yield from part_step(taken, len(taken))(names)

        return steps


class _Work(NamedTuple):
    alive: Ints
    unchecked: Ints
    group_of: Ints  # empty without quotas
    blank: Ints
    twice: Ints
    suspects: Ints
    members: Ints
    chains: Lists
    state: Ints


def reduce_sparse(
    graph: SparseRows, usable: Flags, setting: Setting, group_of: Ints | None = None
) -> Reduced:
    """Under quotas only a point of the same group may replace another, and none is taken."""
    n, tiles = len(usable), tile_count(len(usable))
    blank, twice, suspects = np.zeros((3, tiles), np.int64)
    work = _Work(
        masks_of(usable),
        masks_of(usable),
        np.empty(0, np.int64) if group_of is None else group_of,
        blank,
        twice,
        suspects,
        np.empty(_LONGEST_CHAIN + 1, np.int64),
        Lists(np.zeros(n + 1, np.int64), np.empty((n + 1) * (_LONGEST_CHAIN + 1), np.int64)),
        np.zeros(2, np.int64),
    )
    deep, settled, with_chains = False, -1, group_of is None and setting.parameters.unconfined
    while True:
        while not _sweep(graph, work, deep):
            setting.budget.check()
        if not with_chains or work.state[_DROPPED] <= settled + n // 1000:
            break
        # A chain reaches further than the neighbours that a drop marks, so all are tried again.
        deep, settled = True, work.state[_DROPPED]
        work.unchecked[:] = work.alive
    alive, lone = flags_of(work.alive, n), np.zeros(n, np.bool_)
    if group_of is None:
        _mark_lone(graph, work.alive, lone)
    starts = work.chains.starts[: work.state[_DROPPED] + 1].copy()
    chains = Lists(starts, work.chains.members[: starts[-1]].copy())
    return Reduced(alive & ~lone, np.flatnonzero(lone), chains)


def moved_off_dropped(graph: SparseRows, chains: Lists, picks: Flags) -> Flags:
    """The same number of picks, with the exchanges that justify each drop carried out."""
    chosen = masks_of(picks)
    _exchange(graph, chains, chosen, per_point(len(picks), np.int32))
    return flags_of(chosen, len(picks))


@subroutine
def _drop(graph: SparseRows, work: _Work, point: int, length: int) -> None:
    """Its chain is already written, behind the last one."""
    count = work.state[_DROPPED]
    work.chains.members[work.chains.starts[count]] = point
    work.chains.starts[count + 1] = work.chains.starts[count] + 1 + length
    work.state[_DROPPED] += 1
    flip(work.alive, point)
    for entry in row_of(graph, point):
        work.unchecked[tile_of(entry)] |= entry & WHOLE_TILE


@subroutine
def _drop_dominated(graph: SparseRows, work: _Work, point: int) -> int:
    """Drop the neighbours that conflict with all that this point does. Returns the work."""
    row, alive, blank = row_of(graph, point), work.alive, work.blank
    size = effort = 0
    for entry in row:
        mask = entry & alive[tile_of(entry)] & ~((tile_of(entry) == point >> 5) << (point & 31))
        work.suspects[size] = entry & ~WHOLE_TILE | mask
        size += mask != 0
    suspects = work.suspects[:size]
    while len(suspects):
        effort += 4 * len(row)
        suspect, objector = point_at(suspects[-1], suspects[-1]), -1
        for entry in row_of(graph, suspect):
            blank[tile_of(entry)] = entry & WHOLE_TILE
        for entry in row:
            outside = entry & alive[tile_of(entry)] & ~blank[tile_of(entry)]
            if outside:
                objector = point_at(entry, outside)
                break
        for entry in row_of(graph, suspect):
            blank[tile_of(entry)] = 0
        if objector >= 0:
            # Whatever the point dominates must conflict with this neighbour of it, too.
            suspects = suspects[: narrow(suspects, row_of(graph, objector), blank)]
            continue
        if not len(work.group_of) or work.group_of[suspect] == work.group_of[point]:
            work.chains.members[work.chains.starts[work.state[_DROPPED]] + 1] = point
            _drop(graph, work, suspect, 1)
        suspects[-1] &= suspects[-1] - 1
        suspects = suspects[: len(suspects) - (suspects[-1] & WHOLE_TILE == 0)]
    return effort + len(row)


@subroutine
def _drop_if_unconfined(graph: SparseRows, work: _Work, point: int) -> int:
    """`once` and `twice` are what conflicts with one point of S, and with more."""
    alive, once, twice, members = work.alive, work.blank, work.twice, work.members
    degree = effort = 0
    for entry in row_of(graph, point):
        degree += word_count(entry & alive[tile_of(entry)])
    if degree > _MOST_NEIGHBOURS:
        return 0
    chain = work.chains.members[work.chains.starts[work.state[_DROPPED]] + 1 :]
    size, joining, unconfined = 0, point, False
    while joining >= 0 and size < _LONGEST_CHAIN and not unconfined:
        members[size] = joining
        size += 1
        for entry in row_of(graph, joining):
            twice[tile_of(entry)] |= entry & once[tile_of(entry)]
            once[tile_of(entry)] |= entry & WHOLE_TILE
        twice[joining >> 5] |= 1 << (joining & 31)
        joining = -1
        for member in members[:size]:
            for entry in row_of(graph, member):
                mask = entry & alive[tile_of(entry)] & ~twice[tile_of(entry)]
                while mask and not unconfined:
                    rival, outside, found = point_at(entry, mask), 0, -1
                    mask &= mask - 1
                    for other in row_of(graph, rival):
                        free = other & alive[tile_of(other)] & ~once[tile_of(other)]
                        outside += word_count(free)
                        found = point_at(other, free) if free else found
                        effort += 1
                    if outside == 0 or (outside == 1 and joining < 0):
                        chain[size - 1], joining, unconfined = rival, found, outside == 0
    for member in members[:size]:
        for entry in row_of(graph, member):
            once[tile_of(entry)] = twice[tile_of(entry)] = 0
    if unconfined:
        _drop(graph, work, point, size)
    return effort


@kernel
def _sweep(graph: SparseRows, work: _Work, deep: bool) -> bool:
    """Look at the unchecked points, round and round. True once there are none."""
    tiles, idle, effort = len(work.alive), 0, 0
    while idle < tiles:
        if effort > _WORK_PER_CALL:
            return False
        tile = work.state[_CURSOR] = (work.state[_CURSOR] + 1) % tiles
        mask = work.unchecked[tile] & work.alive[tile]
        idle = 0 if mask else idle + 1
        while mask:
            point = point_at(tile << 32, mask)
            mask &= mask - 1
            if has(work.alive, point):
                effort += _drop_dominated(graph, work, point)
                flip(work.unchecked, point)
                if deep:
                    effort += _drop_if_unconfined(graph, work, point)
    return True


@kernel
def _mark_lone(graph: SparseRows, alive: Ints, lone: Flags) -> None:
    for point in range(len(lone)):
        if has(alive, point):
            flip(alive, point)
            lone[point] = first_in(row_of(graph, point), alive) < 0
            flip(alive, point)


@kernel
def _exchange(graph: SparseRows, chains: Lists, chosen: Ints, blockers: Int32s) -> None:
    """The first u of a chain that has one pick in its way replaces that pick."""
    for point in range(len(graph.starts) - 1):
        if has(chosen, point):
            add_to(blockers, row_of(graph, point), 1)
    for index in range(len(chains.starts) - 1):
        chain = row_of(chains, index)
        place = 1
        while has(chosen, chain[0]):
            # Only picks that conflict leave a chain without such a point.
            stuck = place == len(chain)
            if stuck or blockers[chain[place]] == 1:
                leaving = chain[0] if stuck else first_in(row_of(graph, chain[place]), chosen)
                flip(chosen, leaving)
                add_to(blockers, row_of(graph, leaving), -1)
                if not stuck:
                    flip(chosen, chain[place])
                    add_to(blockers, row_of(graph, chain[place]), 1)
                chain, place = chain[:place], 0
            place += 1
