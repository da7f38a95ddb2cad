"""The branch-and-bound kernel. Its whole state is in arrays, so it can pause and be divided."""

from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.operations import (
    add_common,
    assign,
    clear,
    count,
    count_common,
    first,
    intersect,
    last,
    narrow,
    remove,
    subtract,
)
from ammd_opt.bitsets.rows import empty_rows
from ammd_opt.core.arrays import BLOCK_WORDS, Bits, Floats, Ints, Matrix
from ammd_opt.core.compiling import kernel, subroutine
from ammd_opt.core.quotas import Quotas
from ammd_opt.mis.engines.colouring import SPARE_ROWS, Colouring, leave_uncovered
from ammd_opt.mis.engines.frontier import Subtree
from ammd_opt.mis.engines.guards import drop_by_guards
from ammd_opt.mis.log import CLOSE, TAKE, new_log, note
from ammd_opt.mis.reductions.dominance import drop_dominated
from ammd_opt.mis.spool import LOG_ROOM, ROOT, Spool, new_section

PAUSED, FOUND, EXHAUSTED = range(3)
_DEPTH, _FLOOR, _STALE, _WORK, _ROOTS = range(5)
_SUBSET, _UNCOVERED = SPARE_ROWS, SPARE_ROWS + 1
# How many points a colour may have left to be propagated, without and with reductions in the tree.
_WIDEST = (2, 8)


class Tree(NamedTuple):
    """What all the walkers of one search share."""

    conflicts: Matrix[Bits]
    groups: Matrix[Bits]
    quotas: Quotas
    k: int
    reduced_from: int  # a node with so many branches is reduced; 0 for none


class Stack(NamedTuple):
    """At depth d, `picks[:d]` are picked and the rest come from `alive[d]`."""

    picks: Ints
    alive: Matrix[Bits]
    branches: Matrix[Bits]  # every answer at a depth holds one of these
    guards: Matrix[Bits]  # an answer matters only if it conflicts with all of these
    counts: Matrix[Ints]  # what each group has given, and what it still owes
    shares: Floats  # of the whole tree that is left at each depth, and last the share that is done
    roots: Ints  # the first picks of this walk
    state: Ints


class Walk(NamedTuple):
    """What a moment's search has done."""

    status: int
    work: int
    share: float
    first_picks: list[int]


class Walker:
    """One thread's depth-first search of the subtrees that it is given."""

    def __init__(self, tree: Tree, logging: bool) -> None:
        n, k = len(tree.conflicts), tree.k
        alive, branches, guards = empty_rows(n, 3, k + 1)
        self.log = new_log(LOG_ROOM if logging else 0)
        self.section = ROOT
        self.busy = False
        self._tree = tree
        picks, roots, state = (np.zeros(size, np.int64) for size in (k + 1, n, 5))
        counts, shares = np.zeros((2, len(tree.groups)), np.int64), np.zeros(k + 2)
        self._stack = Stack(picks, alive, branches, guards, counts, shares, roots, state)
        self._room = Colouring.of(n, k, SPARE_ROWS + 2)

    @property
    def path(self) -> Ints:
        return self._stack.picks[: self._stack.state[_DEPTH]]

    def begin(self, subtree: Subtree) -> None:
        stack, depth = self._stack, len(subtree.picks)
        stack.picks[:depth] = subtree.picks
        stack.alive[depth] = subtree.alive
        stack.guards[depth], stack.shares[depth] = subtree.guards, subtree.share
        stack.counts[0] = self._tree.quotas.counts(subtree.picks)
        stack.state[:_WORK] = depth, depth, True
        self.busy, self.section = True, subtree.section

    def walk(self, work: int) -> Walk:
        """Work is counted in about nanoseconds. The kernel counts operations on rows."""
        stack = self._stack
        cost = 2.5 * (1 + stack.alive.shape[1] // BLOCK_WORDS)
        stack.state[_WORK], stack.state[_ROOTS], stack.shares[-1] = 1 + work // cost, 0, 0
        status = _walk(self._tree, stack, self._room, self.log)
        self.busy = status != EXHAUSTED
        done = int((1 + work // cost - stack.state[_WORK]) * cost)
        first_picks = stack.roots[: stack.state[_ROOTS]].tolist()
        return Walk(status, done, float(stack.shares[-1]), first_picks)

    def give_away(self, spool: Spool | None) -> list[Subtree]:
        """Hand over the open branches nearest to the root."""
        state = self._stack.state
        for depth in range(state[_FLOOR], state[_DEPTH]):
            if self._stack.branches[depth].any():
                spare = self._subtrees(depth, spool)
                state[_FLOOR] = depth + 1
                return spare
        return []

    def remainder(self, spool: Spool | None) -> list[Subtree]:
        """All that is left to do. The spool gets the log so far, and the walker stays as it is."""
        if spool is not None:
            spool.add_log(self.log, self.section)
        return self._subtrees(self._stack.state[_DEPTH], spool)

    def _subtrees(self, deepest: int, spool: Spool | None) -> list[Subtree]:
        """In a proof, even a node with no branches left still needs its closing colouring."""
        picks, alive, branches, guards, _, shares, _, state = self._stack
        subtrees = [
            Subtree(picks[:d].copy(), alive[d].copy(), guards[d].copy(), shares[d], new_section())
            for d in range(state[_FLOOR], deepest + 1)
            if spool is not None or branches[d].any() or (d == state[_DEPTH] and state[_STALE])
        ]
        if spool is not None:
            spool.add_sequels(self.section, [subtree.section for subtree in subtrees])
        return subtrees


@subroutine
def _apply_quotas(
    groups: Bits, least: Ints, most: Ints, counts: Ints, need: int, alive: Bits
) -> bool:
    """Drop the groups that may give no more, and set `counts[1]` to what each must still give.

    `counts[0]` is what each has given. Returns False if the groups cannot make up the need.
    """
    given, owed = counts[0], counts[1]
    promised = 0
    for group in range(len(least)):
        promised += max(least[group] - given[group], 0)
    supply = 0
    for group in range(len(least)):
        if given[group] >= (least[group] if promised >= need else most[group]):
            subtract(alive, alive, groups[group])
        owed[group] = min(most[group] - given[group], count_common(alive, groups[group]))
        supply += owed[group]
    possible = supply >= need
    for group in range(len(least)):
        possible &= owed[group] >= least[group] - given[group]
        owed[group] = max(least[group] - given[group], need - (supply - owed[group]))
    return possible


@subroutine
def _choose_branches(
    tree: Tree, counts: Ints, need: int, alive: Bits, branches: Bits, room: Colouring, log: Ints
) -> int:
    """Branch on all points or on one group that owes picks, whichever leaves the fewest.

    Where that leaves none, the node is closed in the log. Returns the work.
    """
    conflicts, groups, (_, least, most), _, reduced_from = tree
    subset, uncovered = room.spare[_SUBSET], room.spare[_UNCOVERED]
    quota_groups = len(groups) if len(groups) > 1 else 0
    possible = not quota_groups or _apply_quotas(groups, least, most, counts, need, alive)
    widest = _WIDEST[1] if reduced_from else _WIDEST[0]
    work, member = 3 * quota_groups, -1
    clear(branches)
    for group in range(-1, quota_groups if possible else -1):
        if group < 0:
            assign(subset, alive)
        else:
            intersect(subset, alive, groups[group])
            need = counts[1, group]
        if need > 0:
            work += leave_uncovered(conflicts, subset, need - 1, widest, uncovered, room, log)
            if group < 0 or count(uncovered) < count(branches):
                assign(branches, uncovered)
                member = first(subset) if group >= 0 else -1
            if first(branches) < 0:
                break
    if first(branches) < 0:
        note(log, CLOSE)
        if member >= 0:
            note(log, member)
    return work


@subroutine
def _most_crowded(conflicts: Bits, branches: Bits, alive: Bits, rest: Bits) -> int:
    """The branch with the most conflicts is the quickest to refute."""
    assign(rest, branches)
    point, crowd, other = -1, 0, first(rest)
    while other >= 0:
        degree = count_common(alive, conflicts[other])
        if degree >= crowd:
            point, crowd = other, degree
        other = narrow(rest, branches, other)
    return point


@kernel
def _walk(tree: Tree, stack: Stack, room: Colouring, log: Ints) -> int:
    """Search until the work is used up. A node is `stale` until its branches are chosen."""
    conflicts, groups, (group_of, _, _), k, reduced_from = tree
    picks, alive_at, branches_at, guards_at, counts, shares, roots, state = stack
    spare = room.spare
    depth, stale, work = state[_DEPTH], state[_STALE] != 0, state[_WORK]
    subset = spare[_SUBSET]
    while work > 0 and state[_FLOOR] <= depth < k:
        alive, branches, guards = alive_at[depth], branches_at[depth], guards_at[depth]
        work -= 8
        may_reduce = reduced_from > 0
        while stale:
            work -= _choose_branches(tree, counts, k - depth, alive, branches, room, log)
            before = count(alive)
            if may_reduce and count(branches) >= reduced_from:
                work -= drop_by_guards(conflicts, guards, alive, spare, log)
                assign(subset, alive)
                work -= drop_dominated(conflicts, groups, group_of, alive, subset, spare, log)
            stale, may_reduce = count(alive) < before, False

        if first(branches) < 0:
            shares[-1] += shares[depth]
            depth -= 1
            if depth < state[_FLOOR]:
                break
            counts[0, group_of[picks[depth]]] -= 1
            # A proof needs the closing colouring.
            stale = len(log) > 1 and first(branches_at[depth]) < 0
            continue

        point = last(branches)
        if reduced_from:
            point = _most_crowded(conflicts, branches, alive, subset)
            work -= 3 * count(branches)
            subtract(guards_at[depth + 1], guards, conflicts[point])
            # A first pick has no guards, so that refuting it shows that it is in no answer.
            if depth > 0:
                intersect(subset, alive, groups[group_of[point]])
                remove(subset, point)
                add_common(guards_at[depth + 1], subset, conflicts[point])
        note(log, TAKE)
        note(log, point)
        picks[depth] = point
        if depth == 0:
            roots[state[_ROOTS]] = point
            state[_ROOTS] += 1
        shares[depth + 1] = shares[depth] / count(branches)
        shares[depth] -= shares[depth + 1]
        counts[0, group_of[point]] += 1
        subtract(alive_at[depth + 1], alive, conflicts[point])
        remove(alive, point)
        remove(branches, point)
        depth, stale = depth + 1, True
    state[_DEPTH], state[_STALE], state[_WORK] = depth, stale, work
    return FOUND if depth == k else EXHAUSTED if depth < state[_FLOOR] else PAUSED
