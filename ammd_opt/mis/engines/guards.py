"""Picks that could move are of no interest.

The search looks at the answers without v in any case. So where it picks v, it needs only those in
which no conflicting point u of v's group could replace v. Such a u is a *guard*: one of the other
picks must conflict with it.
"""

from ammd_opt.bitsets.operations import (
    assign,
    count_common,
    first,
    intersect,
    last,
    remove,
    subtract,
)
from ammd_opt.core.arrays import Bits, Ints
from ammd_opt.core.compiling import subroutine
from ammd_opt.mis.log import GUARD, note

# A guard that more points could satisfy seldom rules out any.
_MOST_OPTIONS = 20


@subroutine
def drop_by_guards(conflicts: Bits, guards: Bits, alive: Bits, spare: Bits, log: Ints) -> int:
    """Drop the points that conflict with all that could satisfy some guard, and cannot themselves.

    Returns the number of row operations, roughly.
    """
    waiting, options, lost = spare[0], spare[1], spare[2]
    assign(waiting, guards)
    work = 0
    while True:
        guard = first(waiting)
        if guard < 0:
            return work
        remove(waiting, guard)
        work += 2
        if count_common(alive, conflicts[guard]) > _MOST_OPTIONS:
            continue
        intersect(options, alive, conflicts[guard])
        subtract(lost, alive, options)
        unsatisfiable, from_top = first(options) < 0, False
        # The options from both ends of the order have the fewest conflicts in common.
        while first(lost) >= 0 and first(options) >= 0:
            option = last(options) if from_top else first(options)
            remove(options, option)
            intersect(lost, lost, conflicts[option])
            from_top = not from_top
            work += 4
        if first(lost) < 0:
            continue
        note(log, GUARD)
        note(log, guard)
        subtract(alive, alive, lost)
        if unsatisfiable:
            return work
