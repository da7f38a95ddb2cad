"""Lifted odd-hole inequalities (Padberg, 1973) that an LP solution violates.

A cycle of 2r + 1 conflicts holds r picks, though its cliques allow r + 1/2. A further point joins
it if the points that it does not conflict with hold no r picks, so the whole still holds only r.
"""

from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.lanes import row_of, where_above
from ammd_opt.bitsets.operations import word_count, word_first
from ammd_opt.bitsets.sparse import (
    WHOLE_TILE,
    Lists,
    SparseRows,
    flip,
    point_at,
    row_count,
    rows_of,
    tile_count,
    tile_of,
)
from ammd_opt.core.arrays import Float32s, Ints
from ammd_opt.core.compiling import kernel, subroutine
from ammd_opt.core.random import random_below

_WIDTH = 63  # points in a window or a hole, so that a set of them is one number
_TRIALS = 40
_LEAST_WEIGHT = 0.04
_LEAST_EXCESS = 0.03
_MOST_PICKS = 4


class _Work(NamedTuple):
    weights: Float32s
    inside: Ints  # a mask for each tile
    seen: Ints
    places: Ints  # of the points that are inside
    points: Ints
    conflicts: Ints  # between the places
    stack: Ints
    random: Ints


def violated_holes(
    graph: SparseRows, weights: Float32s, seeds: Ints, random: Ints
) -> tuple[SparseRows, Ints]:
    """At most one lifted hole through each seed, and how many picks each can hold."""
    n = row_count(graph)
    inside, seen = np.zeros((2, tile_count(n)), np.int64)
    points, conflicts, stack = np.zeros((3, _WIDTH + 1), np.int64)
    work = _Work(weights, inside, seen, np.empty(n, np.int64), points, conflicts, stack, random)
    holes = Lists(np.zeros(len(seeds) + 1, np.int64), np.empty(len(seeds) * _WIDTH, np.int64))
    capacities = np.empty(len(seeds), np.int64)
    found = _find(graph, seeds, work, holes, capacities)
    lists = Lists(holes.starts[: found + 1], holes.members[: holes.starts[found]])
    return rows_of(lists), capacities[:found]


@subroutine
def _holds(work: _Work, places: int, picks: int) -> bool:
    """Whether that many of these places are free of conflict."""
    rests, branches, depth = work.stack, work.stack[_MOST_PICKS:], 0
    rests[0], fresh = places, True
    while depth >= 0:
        rest = waiting = rests[depth]
        if fresh:
            if rest and depth + 1 == picks:
                return True
            # A largest set holds a point or one of its neighbours, so take one that has few.
            branches[depth] = rest
            while waiting:
                near = rest & work.conflicts[word_first(waiting)]
                waiting &= waiting - 1
                if word_count(near) < word_count(branches[depth]):
                    branches[depth] = near
        fresh = branches[depth] != 0
        if fresh:
            place = word_first(branches[depth])
            branches[depth] ^= 1 << place
            rests[depth] ^= 1 << place
            rests[depth + 1] = rest & ~work.conflicts[place]
        depth += 1 if fresh else -1
    return False


@subroutine
def _conflicts_inside(graph: SparseRows, work: _Work, point: int) -> int:
    places = 0
    for entry in row_of(graph, point):
        mask = entry & work.inside[tile_of(entry)]
        while mask:
            places |= 1 << work.places[point_at(entry, mask)]
            mask &= mask - 1
    return places


@subroutine
def _enter(work: _Work, point: int, place: int, conflicts: int) -> None:
    flip(work.inside, point)
    work.places[point], work.points[place] = place, point
    work.conflicts[place] = conflicts | 1 << place
    while conflicts:
        work.conflicts[word_first(conflicts)] |= 1 << place
        conflicts &= conflicts - 1


@subroutine
def _open_window(graph: SparseRows, work: _Work, seed: int) -> int:
    """The weighty points nearest to the seed, heaviest first. Returns their number."""
    points, size, done = work.points, 1, 0
    points[0] = seed
    flip(work.seen, seed)
    while done < size < _WIDTH:
        for entry in row_of(graph, points[done]):
            mask = where_above(work.weights, entry, _LEAST_WEIGHT) & ~work.seen[tile_of(entry)]
            while mask and size < _WIDTH:
                points[size] = point_at(entry, mask)
                flip(work.seen, points[size])
                size, mask = size + 1, mask & mask - 1
        done += 1
    for place in range(size):
        point = points[place]
        while place and work.weights[points[place - 1]] < work.weights[point]:
            points[place] = points[place - 1]
            place -= 1
        points[place] = point
    for place in range(size):
        flip(work.seen, points[place])
        _enter(work, points[place], place, _conflicts_inside(graph, work, points[place]))
    return size


@subroutine
def _random_hole(work: _Work, first: int) -> int:
    """Walk on without chords, by heavy points mostly, until an odd cycle closes. 0 if none does."""
    hole, last, barred = 1 << first, first, 0
    for length in range(1, 2 * _MOST_PICKS + 1):
        options = work.conflicts[last] & ~barred & ~hole
        if length >= 4 and length % 2 == 0 and options & work.conflicts[first]:
            return hole | 1 << word_first(options & work.conflicts[first])
        if length > 1:
            options &= ~work.conflicts[first]
            barred |= work.conflicts[last]
        if options == 0:
            break
        while options & options - 1 and random_below(work.random, 3):
            options &= options - 1
        last = word_first(options)
        hole |= 1 << last
    return 0


@subroutine
def _lift_fully(graph: SparseRows, work: _Work, size: int, picks: int) -> int:
    """Try every neighbour of the points inside, which are the first `size`."""
    core = size
    for member in work.points[:core]:
        for entry in row_of(graph, member):
            mask = entry & WHOLE_TILE & ~work.seen[tile_of(entry)] & ~work.inside[tile_of(entry)]
            work.seen[tile_of(entry)] |= mask
            while mask and size < _WIDTH:
                point = point_at(entry, mask)
                mask &= mask - 1
                conflicts = _conflicts_inside(graph, work, point)
                if not _holds(work, (1 << size) - 1 & ~conflicts, picks):
                    _enter(work, point, size, conflicts)
                    size += 1
    for member in work.points[:core]:
        for entry in row_of(graph, member):
            work.seen[tile_of(entry)] = 0
    return size


@kernel
def _find(graph: SparseRows, seeds: Ints, work: _Work, holes: Lists, capacities: Ints) -> int:
    found = 0
    for seed in seeds:
        size = _open_window(graph, work, seed)
        best, best_picks, excess = 0, 0, _LEAST_EXCESS
        for _ in range(_TRIALS):
            hole = _random_hole(work, work.places[seed])
            picks, weight = word_count(hole) // 2, 0.0
            for place in range(size if hole else 0):
                apart = hole & ~work.conflicts[place]
                if hole >> place & 1 or not _holds(work, apart, picks):
                    hole |= 1 << place
                    weight += work.weights[work.points[place]]
            if weight - picks > excess:
                best, best_picks, excess = hole, picks, weight - picks
        members, kept = holes.members[holes.starts[found] :], 0
        for place in range(size):
            flip(work.inside, work.points[place])
            members[kept] = work.points[place]
            kept += best >> place & 1
        if not best:
            continue
        for place in range(kept):
            _enter(work, members[place], place, _conflicts_inside(graph, work, members[place]))
        size = _lift_fully(graph, work, kept, best_picks)
        for place in range(size):
            members[place] = work.points[place]
            flip(work.inside, members[place])
        holes.starts[found + 1], capacities[found] = holes.starts[found] + size, best_picks
        found += 1
    return found
