"""Tabu search for k points without a conflict."""

from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.operations import (
    add_common,
    assign,
    clear,
    count,
    first,
    first_common,
    holds,
    insert,
    intersect,
    remove,
    subtract,
    unite,
    word_count,
    word_first,
)
from ammd_opt.bitsets.rows import empty_rows, group_rows, members
from ammd_opt.core.arrays import Bits, Ints, Matrix
from ammd_opt.core.compiling import kernel, subroutine
from ammd_opt.core.quotas import Quotas
from ammd_opt.core.random import random_below, random_state

# Rows of the search's sets. The last `_TENURES` rows hold the points whose ban ends at each step.
_CHOSEN, _BANNED, _ONCE, _TWICE, _OPTIONS, _OPEN, _EXPIRING = range(7)
_TENURES = 32


class _State(NamedTuple):
    conflicts: Matrix[Bits]
    usable: Bits
    k: int
    quotas: Quotas
    groups: Matrix[Bits]
    counts: Ints  # the chosen points of each group
    sets: Matrix[Bits]
    step: Ints
    random: Ints


class Swaps:
    """Keeps a set without conflicts that the quotas allow, and walks it towards size k."""

    def __init__(
        self, conflicts: Bits, usable: Bits, k: int, quotas: Quotas, start: Ints, seed: int
    ) -> None:
        sets = empty_rows(len(conflicts), _EXPIRING + _TENURES)
        step, random = np.zeros(1, np.int64), random_state(seed)
        counts = np.zeros(len(quotas.least), np.int64)
        self._state = _State(
            conflicts, usable, k, quotas, group_rows(quotas), counts, sets, step, random
        )
        self._start = np.ascontiguousarray(start, np.int64)
        self.step_cost = (k + 12) * (2 + conflicts.shape[1] // 8) + 4 * len(counts)

    def run(self, steps: int) -> Ints | None:
        """Go on for this many steps. Returns k points as soon as there are some."""
        found = _walk(self._state, self._start, steps)
        self._start = self._start[:0]
        return members(self._state.sets[_CHOSEN]) if found else None


@subroutine
def _random_member(row: Bits, random: Ints) -> int:
    skip = random_below(random, count(row))
    for place in range(len(row)):
        word = row[place]
        if skip < word_count(word):
            for _ in range(skip):
                word &= word - np.uint64(1)
            return 64 * place + word_first(word)
        skip -= word_count(word)
    return -1


@kernel
def _walk(state: _State, start: Ints, steps: int) -> bool:
    """Each step forces one point in, and throws out and bans what stands in its way.

    The chosen points never conflict, no group is over its maximum, and the places that groups are
    still owed fit within k. So any k chosen points are an answer.
    """
    conflicts, usable, k, (group_of, least, most), groups, counts, sets, step, random = state
    chosen, banned, options = sets[_CHOSEN], sets[_BANNED], sets[_OPTIONS]
    once, twice, open_points = sets[_ONCE], sets[_TWICE], sets[_OPEN]
    for turn in range(len(start) + steps):
        if count(chosen) == k:
            return True
        step[0] += 1
        expiring = sets[_EXPIRING + step[0] % _TENURES]
        subtract(banned, banned, expiring)
        clear(expiring)
        promised = 0
        for group in range(len(counts)):
            promised += max(counts[group], least[group])

        if turn < len(start):
            point = start[turn]
            if not holds(usable, point) or holds(chosen, point):
                continue
        else:
            clear(once)
            clear(twice)
            for place in range(len(chosen)):
                word = chosen[place]
                while word:
                    blocked = conflicts[64 * place + word_first(word)]
                    word &= word - np.uint64(1)
                    add_common(twice, once, blocked)
                    unite(once, once, blocked)
            clear(open_points)
            for group in range(len(counts)):
                if counts[group] < (least[group] if promised >= k else most[group]):
                    unite(open_points, open_points, groups[group])
            # Best is a point that just fits, then a swap, and now and then any point, as a jolt.
            subtract(options, usable, once)
            intersect(options, options, open_points)
            subtract(options, options, banned)
            if first(options) < 0:
                subtract(options, usable, chosen)
                subtract(options, options, banned)
                subtract(twice, options, twice)
                if first(twice) >= 0 and random_below(random, 40 * k) > 0:
                    assign(options, twice)
            point = _random_member(options, random)
            if point < 0:
                continue

        home = group_of[point]
        while most[home] > 0:
            leaving = first_common(chosen, conflicts[point])
            if leaving < 0:
                if counts[home] < (least[home] if promised >= k else most[home]):
                    insert(chosen, point)
                    counts[home] += 1
                    break
                clear(options)
                for group in range(len(counts)):
                    if group == home or (
                        counts[home] < most[home] and counts[group] > least[group]
                    ):
                        add_common(options, chosen, groups[group])
                leaving = _random_member(options, random)
                if leaving < 0:
                    break
            group = group_of[leaving]
            promised -= counts[group] > least[group]
            counts[group] -= 1
            remove(chosen, leaving)
            insert(banned, leaving)
            tenure = 3 + random_below(random, 10)
            insert(sets[_EXPIRING + (step[0] + tenure) % _TENURES], leaving)
    return count(chosen) == k
