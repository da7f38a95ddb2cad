"""The search's bound: colours, strengthened by propagation as in MaxSAT-based clique solvers.

A colour is a set of points that all conflict, so it gives at most one pick.
"""

from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.operations import (
    NONE_SCARCE,
    assign,
    clear,
    first,
    first_common,
    insert,
    intersect,
    last,
    narrow,
    remove,
    scarcest,
    subtract,
    unite,
)
from ammd_opt.bitsets.rows import empty_rows
from ammd_opt.core.arrays import BLOCK_WORDS, Bits, Ints, Matrix
from ammd_opt.core.compiling import subroutine
from ammd_opt.mis.log import CHAIN, CLIQUE, COLOUR, note

SPARE_ROWS = 5
# Past this much work on one node, branching is the better use of time.
_MOST_WORK = 300_000
# A colour's rank is its number, plus _UNSPENT unless the current clique has spent it.
_STEP = 22
_NUMBER = 2**20 - 1
_UNSPENT = 1 << 21


class Colouring(NamedTuple):
    """The room in which one node is coloured."""

    colours: Matrix[Bits]
    table: Bits  # the colours again, as `scarcest` reads them
    masks: Matrix[Bits]  # what remains possible after each link of a chain
    spare: Matrix[Bits]
    limits: Ints  # a link has fewer points left than this; 0 once an earlier clique has spent it
    seen: Ints  # the same, or how many it had left when it last was a link of this chain
    ranks: Ints
    chain: Ints

    @classmethod
    def of(cls, n: int, k: int, spare_rows: int) -> "Colouring":
        size, links = _whole_blocks(k + 1), min(2 * k, 1000) + 8
        colours, table = empty_rows(n, 2, size)
        lists = empty_rows(64 * (size + links), 4).view(np.int64)
        return cls(colours, table.ravel(), empty_rows(n, links), empty_rows(n, spare_rows), *lists)


@subroutine
def _whole_blocks(size: int) -> int:
    return (size + BLOCK_WORDS - 1) & -BLOCK_WORDS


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
    colours, _, masks, spare, limits, _, ranks, _ = room
    waiting, mates = spare[1], spare[2]
    mark, words = log[0], 4 * (1 + (last(points) >> 8))
    assign(uncovered, points)
    size, work = _colour_greedily(conflicts, uncovered, allowed, words, room)
    for index in range(_whole_blocks(size)):
        limits[index], ranks[index] = (widest + 1) * (index < size), index + _UNSPENT

    assign(waiting, uncovered)
    clear(mates)
    while work < _MOST_WORK and first(waiting) >= 0:
        if first_common(waiting, mates) < 0:
            note(log, CLIQUE)
            assign(mates, waiting)
            unspent = 0
            for index in range(size):
                limits[index] *= ranks[index] != index
                unspent += limits[index] > 0
            if not unspent:
                break
        point = first_common(waiting, mates)
        remove(waiting, point)
        subtract(masks[0], points, conflicts[point])
        effort = _refute(conflicts, point, room, _whole_blocks(size), words, log)
        work += abs(effort)
        if effort > 0:
            remove(uncovered, point)
            intersect(mates, mates, conflicts[point])

    if first(uncovered) >= 0:
        log[0] = mark
    elif len(log) > 1:
        for index in range(size):
            note(log, COLOUR)
            point = first(colours[index])
            while point >= 0:
                note(log, point)
                point = narrow(colours[index], points, point)
    return work


@subroutine
def _colour_greedily(
    conflicts: Bits, uncovered: Bits, allowed: int, words: int, room: Colouring
) -> tuple[int, int]:
    """Take so many colours out of `uncovered`, if it lasts. Returns their number, and the work."""
    options, size, work = room.spare[0], 0, 0
    point = first(uncovered)
    while size < allowed and point >= 0:
        colour, lane = room.colours[size], size % BLOCK_WORDS
        eight = room.table[(size - lane) * words : (size - lane + BLOCK_WORDS) * words]
        if lane == 0:
            clear(eight)
        clear(colour)
        assign(options, uncovered)
        while point >= 0:
            insert(colour, point)
            remove(uncovered, point)
            eight[(point >> 6) * BLOCK_WORDS + lane] |= np.uint64(1) << np.uint64(point & 63)
            point = narrow(options, conflicts[point], point)
            work += 2
        point, size = first(uncovered), size + 1
    return size, work


@subroutine
def _refute(conflicts: Bits, point: int, room: Colouring, size: int, words: int, log: Ints) -> int:
    """Suppose that the point is picked, and one from every colour, until a colour runs empty.

    A link of the chain is the colour with the fewest points left: what conflicts with all of them
    goes. The colours that this clique has already spent cost nothing, so they win a tie. Returns
    the work, negated if no colour ran empty.
    """
    colours, table, masks, spare, limits, seen, ranks, chain = room
    lost, rest, needed, seen = spare[0], spare[3], spare[4], seen[:size]
    assign(seen, limits)
    length, work = 0, 0
    while True:
        possible = masks[length]
        key = scarcest(seen, ranks, table, possible, words, _STEP)
        index, left = key & _NUMBER, key >> _STEP
        work += 6 + size // 4
        if left == 0:
            break
        if key == NONE_SCARCE or length + 1 == len(masks):
            return -work
        seen[index] = left
        other = first_common(colours[index], possible)
        subtract(lost, conflicts[other], colours[index])
        assign(rest, colours[index])
        # There may be more points than were counted.
        while True:
            other = narrow(rest, possible, other)
            if other < 0:
                break
            intersect(lost, lost, conflicts[other])
            work += 2
        if first_common(lost, possible) >= 0:
            subtract(masks[length + 1], possible, lost)
            chain[length] = index
            length += 1

    # Spend only the links that took a point from a colour that matters.
    assign(needed, colours[index])
    ranks[index] = index
    note(log, CHAIN)
    note(log, point)
    note(log, index)
    for link in range(length - 1, -1, -1):
        subtract(lost, masks[link], masks[link + 1])
        if first_common(lost, needed) >= 0:
            unite(needed, needed, colours[chain[link]])
            ranks[chain[link]] = chain[link]
            note(log, chain[link])
    return work
