"""The search's bound: colours, strengthened by propagation as in MaxSAT-based clique solvers.

A colour is a set of points that all conflict, so it gives at most one pick.
"""

from typing import NamedTuple

from ammd_opt.bitsets.operations import (
    assign,
    clear,
    count_common,
    count_outside,
    first,
    first_common,
    first_outside,
    insert,
    intersect,
    remove,
    subtract,
    unite,
)
from ammd_opt.core.arrays import Bits, Ints, Matrix
from ammd_opt.core.compiling import subroutine
from ammd_opt.mis.log import CHAIN, CLIQUE, COLOUR, note

SPARE_ROWS = 5
# Past this much work on one node, branching is the better use of time.
_MOST_WORK = 300_000


class Colouring(NamedTuple):
    """The room in which one node is coloured."""

    colours: Matrix[Bits]
    masks: Matrix[Bits]  # what remains possible after each link of a chain
    spare: Matrix[Bits]
    free: Ints  # the colours that no earlier clique has spent
    spent: Ints
    seen: Ints  # how many points each colour had left when it last was a link
    chain: Ints


@subroutine
def leave_uncovered(
    conflicts: Bits,
    points: Bits,
    allowed: int,
    widest: int,
    uncovered: Bits,
    room: Colouring,
    log: Ints,
) -> int:
    """Set `uncovered` so that the other points give at most `allowed` picks. Returns the work.

    After `allowed` greedy colours, a further clique of points is covered too if picking any of its
    points would leave some of the colours without a pick. Those colours are then spent: together
    with the clique they give no more picks than alone. The log is written only if all is covered.
    """
    colours, masks, spare, free, spent, _, _ = room
    options, waiting, mates = spare[0], spare[1], spare[2]
    mark, work, size = log[0], 0, 0
    assign(uncovered, points)
    while size < allowed and first(uncovered) >= 0:
        colour, point = colours[size], first(uncovered)
        clear(colour)
        assign(options, uncovered)
        while point >= 0:
            insert(colour, point)
            intersect(options, options, conflicts[point])
            remove(options, point)
            point = first(options)
            work += 4
        subtract(uncovered, uncovered, colour)
        free[size], spent[size] = size, 0
        size += 1

    unspent = size
    assign(waiting, uncovered)
    clear(mates)
    while unspent > 0 and work < _MOST_WORK and first(waiting) >= 0:
        if first_common(waiting, mates) < 0:
            note(log, CLIQUE)
            assign(mates, waiting)
            kept = 0
            for place in range(unspent):
                free[kept] = free[place]
                kept += 1 - spent[free[place]]
            unspent = kept
        point = first_common(waiting, mates)
        remove(waiting, point)
        if _recolour(conflicts, point, room, unspent):
            remove(uncovered, point)
            work += 2 * unspent
            continue
        subtract(masks[0], points, conflicts[point])
        effort = _refute(conflicts, point, widest, room, unspent, log)
        work += 2 * unspent + abs(effort)
        if effort > 0:
            remove(uncovered, point)
            intersect(mates, mates, conflicts[point])

    if first(uncovered) >= 0:
        log[0] = mark
    elif len(log) > 1:
        for index in range(size):
            note(log, COLOUR)
            while True:
                point = first(colours[index])
                if point < 0:
                    break
                note(log, point)
                remove(colours[index], point)
    return work


@subroutine
def _recolour(conflicts: Bits, point: int, room: Colouring, unspent: int) -> bool:
    """Give the point a colour, moving at most one other point. Spent colours must not change."""
    colours, free, spent = room.colours, room.free, room.spent
    for place in range(unspent):
        colour = colours[free[place]]
        in_the_way = count_outside(colour, conflicts[point]) + 2 * spent[free[place]]
        if in_the_way == 1:
            other = first_outside(colour, conflicts[point])
            for elsewhere in range(unspent):
                target = colours[free[elsewhere]]
                usable = elsewhere != place and not spent[free[elsewhere]]
                if usable and first_outside(target, conflicts[other]) < 0:
                    insert(target, other)
                    remove(colour, other)
                    in_the_way = 0
                    break
        if in_the_way == 0:
            insert(colour, point)
            return True
    return False


@subroutine
def _refute(
    conflicts: Bits, point: int, widest: int, room: Colouring, unspent: int, log: Ints
) -> int:
    """Suppose that the point is picked, and one from every colour, until a colour runs empty.

    A link of the chain is a colour with at most `widest` points left: what conflicts with all of
    them goes. Returns the work, negated if no colour ran empty.
    """
    colours, masks, spare, free, spent, seen, chain = room
    lost, rest, needed = spare[0], spare[3], spare[4]
    for place in range(unspent):
        seen[free[place]] = widest + 1
    length, empty, work = 0, -1, 1
    # The colours that this clique has already spent cost nothing, so they are tried first.
    any_colour = False
    while empty < 0:
        before = length
        work += unspent
        for place in range(unspent - 1, -1, -1):
            index = free[place]
            if seen[index] == 1 or not (any_colour or spent[index]):
                continue
            left = count_common(colours[index], masks[length])
            if left == 0:
                empty = index
                break
            if left < seen[index] and length + 1 < len(masks):
                seen[index] = left
                work += 4 + 3 * left
                intersect(rest, colours[index], masks[length])
                subtract(lost, masks[length], rest)
                for _ in range(left):
                    other = first(rest)
                    intersect(lost, lost, conflicts[other])
                    remove(rest, other)
                if first(lost) >= 0:
                    subtract(masks[length + 1], masks[length], lost)
                    chain[length] = index
                    length += 1
        if empty < 0 and length == before:
            if any_colour:
                return -work
            any_colour = True

    # Spend only the links that took a point from a colour that matters.
    assign(needed, colours[empty])
    spent[empty] = 1
    note(log, CHAIN)
    note(log, point)
    note(log, empty)
    for link in range(length - 1, -1, -1):
        subtract(lost, masks[link], masks[link + 1])
        if first_common(lost, needed) >= 0:
            unite(needed, needed, colours[chain[link]])
            spent[chain[link]] = 1
            note(log, chain[link])
    return work
