"""The branch-and-bound kernel. Its whole state is in arrays, so it can pause and be divided."""

from dataclasses import dataclass

import numpy as np

from ammd_opt.bitsets.operations import (
    add_common,
    assign,
    clear,
    count,
    count_common,
    first,
    first_common,
    intersect,
    last,
    remove,
    subtract,
    unite,
)
from ammd_opt.bitsets.rows import empty_rows
from ammd_opt.core.arrays import Bits, Ints
from ammd_opt.core.compiling import kernel, subroutine
from ammd_opt.solver.engines.colouring import SPARE_LISTS, SPARE_ROWS, leave_uncovered
from ammd_opt.solver.engines.guards import drop_by_guards
from ammd_opt.solver.log import CLOSE, TAKE, new_log, note
from ammd_opt.solver.question import Question
from ammd_opt.solver.reductions.dominance import drop_dominated

PAUSED, FOUND, EXHAUSTED = range(3)
_DEPTH, _FLOOR, _STALE = range(3)
_UNCHECKED, _SUBSET, _UNCOVERED = range(SPARE_ROWS, SPARE_ROWS + 3)
# How many points a colour may have left to be propagated, without and with reductions in the tree.
_WIDEST = (2, 8)


@dataclass(frozen=True)
class Subtree:
    """What is left to do after these picks: look among `alive`."""

    picks: Ints
    alive: Bits
    guards: Bits


class Walker:
    """One thread's stack. At depth d, `picks[:d]` are picked and the rest come from `alive[d]`.

    Every answer at that depth holds a point of `branches[d]`, and matters only if it conflicts with
    all of `guards[d]`. `roots` is shared by all walkers: a count, then the first picks in the order
    in which they were taken.
    """

    def __init__(
        self, question: Question, groups: Bits, roots: Ints, reducing: bool, logging: bool
    ) -> None:
        n, k = question.n, question.k
        self.picks = np.zeros(k + 1, np.int64)
        self.log = new_log(int(logging))
        self.busy = False
        self._alive, self._branches, self._guards, colours = empty_rows(n, 4, k + 1)
        self._spare = empty_rows(n, SPARE_ROWS + 3)
        self._state = np.zeros(3, np.int64)
        self._counts = np.zeros((2, len(groups)), np.int64)
        self._group_of = question.quotas.group_of
        links = min(2 * k, 1000) + 8
        self._arguments = (
            *(question.conflicts, groups, *question.quotas, roots, reducing),
            *(self.picks, self._alive, self._branches, self._guards, self._counts, self._state),
            *(colours, empty_rows(n, links), self._spare),
            np.zeros((SPARE_LISTS, k + links), np.int64),
        )

    @property
    def path(self) -> Ints:
        return self.picks[: self._state[_DEPTH]]

    def begin(self, subtree: Subtree) -> None:
        depth = len(subtree.picks)
        self.picks[:depth] = subtree.picks
        self._alive[depth] = self._spare[_UNCHECKED] = subtree.alive
        self._guards[depth] = subtree.guards
        self._counts[0] = np.bincount(self._group_of[subtree.picks], minlength=len(self._counts[0]))
        self._state[:] = depth, depth, True
        self.busy = True

    def walk(self, work: int) -> int:
        outcome = _walk(*self._arguments, self.log, work)
        self.busy = outcome != EXHAUSTED
        return outcome

    def give_away(self) -> Subtree | None:
        """Hand over the open branches nearest to the root."""
        for depth in range(self._state[_FLOOR], self._state[_DEPTH]):
            if self._branches[depth].any():
                subtree = Subtree(
                    self.picks[:depth].copy(), self._alive[depth].copy(), self._guards[depth].copy()
                )
                self._state[_FLOOR] = depth + 1
                return subtree
        return None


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


@kernel(
    "i8(u8[:, ::1], u8[:, ::1], i8[::1], i8[::1], i8[::1], i8[::1], b1,"
    " i8[::1], u8[:, ::1], u8[:, ::1], u8[:, ::1], i8[:, ::1], i8[::1],"
    " u8[:, ::1], u8[:, ::1], u8[:, ::1], i8[:, ::1], i8[::1], i8)"
)
def _walk(
    conflicts: Bits,
    groups: Bits,
    group_of: Ints,
    least: Ints,
    most: Ints,
    roots: Ints,
    reducing: bool,
    picks: Ints,
    alive_at: Bits,
    branches_at: Bits,
    guards_at: Bits,
    counts: Ints,
    state: Ints,
    colours: Bits,
    masks: Bits,
    spare: Bits,
    lists: Ints,
    log: Ints,
    work: int,
) -> int:
    k, depth, stale = len(picks) - 1, state[_DEPTH], state[_STALE] != 0
    unchecked, subset, uncovered = spare[_UNCHECKED], spare[_SUBSET], spare[_UNCOVERED]
    quota_groups = len(groups) if len(groups) > 1 else 0
    widest = _WIDEST[1] if reducing else _WIDEST[0]
    while work > 0:
        if depth == k:
            state[_DEPTH] = depth
            return FOUND
        alive, branches, guards = alive_at[depth], branches_at[depth], guards_at[depth]
        work -= 8 + 3 * quota_groups
        if stale:
            possible = not quota_groups or _apply_quotas(
                groups, least, most, counts, k - depth, alive
            )
            if reducing and possible:
                work -= drop_by_guards(conflicts, guards, alive, unchecked, spare, log)
                while first_common(unchecked, alive) >= 0:
                    work -= drop_dominated(
                        conflicts, groups, group_of, alive, unchecked, spare, log
                    )
                    work -= drop_by_guards(conflicts, guards, alive, unchecked, spare, log)
            # Branch on all points or on one group that owes picks, whichever leaves the fewest.
            clear(branches)
            member = -1
            for group in range(-1, quota_groups if possible else -1):
                if group < 0:
                    assign(subset, alive)
                    need = k - depth
                else:
                    intersect(subset, alive, groups[group])
                    need = counts[1, group]
                if need > 0:
                    work -= leave_uncovered(
                        conflicts, subset, need - 1, widest, uncovered, colours, masks, spare,
                        lists, log,
                    )  # fmt: skip
                    if group < 0 or count(uncovered) < count(branches):
                        assign(branches, uncovered)
                        member = first(subset) if group >= 0 else -1
                    if first(branches) < 0:
                        break
            if first(branches) < 0:
                note(log, CLOSE)
                if member >= 0:
                    note(log, member)

        point = last(branches)
        if point < 0:
            depth -= 1
            if depth < state[_FLOOR]:
                return EXHAUSTED
            counts[0, group_of[picks[depth]]] -= 1
            assign(unchecked, conflicts[picks[depth]])
            # Losing the refuted point may let others go. A proof needs the closing colouring.
            stale = reducing if first(branches_at[depth]) >= 0 else len(log) > 1
            continue

        if reducing:
            # The point with the most conflicts is the quickest to refute.
            assign(subset, branches)
            crowd = 0
            while True:
                other = first(subset)
                if other < 0:
                    break
                remove(subset, other)
                degree = count_common(alive, conflicts[other])
                if degree >= crowd:
                    point, crowd = other, degree
            clear(unchecked)
            intersect(subset, alive, conflicts[point])
            while True:
                other = first(subset)
                if other < 0:
                    break
                remove(subset, other)
                unite(unchecked, unchecked, conflicts[other])
            work -= 3 * (crowd + count(branches))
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
            roots[0] += 1
            roots[roots[0]] = point
        counts[0, group_of[point]] += 1
        subtract(alive_at[depth + 1], alive, conflicts[point])
        remove(alive, point)
        remove(branches, point)
        depth, stale = depth + 1, True
    state[_DEPTH], state[_STALE] = depth, stale
    return PAUSED
