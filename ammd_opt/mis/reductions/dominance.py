"""The rule that the reductions and the search share."""

from ammd_opt.bitsets.operations import (
    assign,
    clear,
    first_common,
    first_outside,
    intersect,
    last,
    remove,
    unite,
)
from ammd_opt.core.arrays import Bits, Ints
from ammd_opt.core.compiling import subroutine
from ammd_opt.mis.log import DOMINATED, note


@subroutine
def drop_dominated(
    conflicts: Bits,
    groups: Bits,
    group_of: Ints,
    alive: Bits,
    unchecked: Bits,
    spare: Bits,
    log: Ints,
) -> int:
    """Drop u if a point v of its group conflicts with u, and with nothing that u does not.

    Then v can replace u in any answer. `unchecked` holds the points v to look at. Returns the
    number of row operations, roughly.
    """
    near, suspects, batch = spare[0], spare[1], spare[2]
    work = 0
    clear(batch)
    while True:
        # A point whose neighbours drop one by one is looked at once a sweep, not once a drop.
        if first_common(batch, alive) < 0:
            assign(batch, unchecked)
        point = first_common(batch, alive)
        if point < 0:
            break
        remove(batch, point)
        remove(unchecked, point)
        intersect(near, conflicts[point], alive)
        intersect(suspects, near, groups[group_of[point]])
        remove(suspects, point)
        work += 6
        while True:
            suspect = last(suspects)
            if suspect < 0:
                break
            work += 4
            objector = first_outside(near, conflicts[suspect])
            if objector >= 0:
                # Whatever `point` dominates must conflict with this neighbour of it, too.
                intersect(suspects, suspects, conflicts[objector])
                continue
            remove(alive, suspect)
            remove(near, suspect)
            remove(suspects, suspect)
            unite(unchecked, unchecked, conflicts[suspect])
            if len(log) > 1:
                note(log, DOMINATED)
                note(log, suspect)
                note(log, point)
    return work
