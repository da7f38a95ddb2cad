"""Dijkstra's search from many sources at once."""

import math

import numpy as np

from ammd_opt.bitsets.sparse import flags_at
from ammd_opt.core.arrays import Flags, Floats, Ints, Matrix
from ammd_opt.core.budget import Budget
from ammd_opt.core.compiling import kernel, subroutine
from ammd_opt.spaces.graph.arcs import Arcs

_STEPS_PER_CALL = 2**16


def two_nearest(arcs: Arcs, sources: Ints, until: Ints, budget: Budget) -> tuple[Floats, Ints]:
    """For each node, the path lengths from its two nearest sources, and their numbers or -1.

    The search ends once a node of `until` is reached from another. Longer paths are then unsure.
    """
    n = len(arcs.starts) - 1
    lengths, owners = np.full((n, 2), math.inf), np.full((n, 2), -1)
    heap = _heap(2 * len(arcs.heads) + len(sources))
    ends, size = flags_at(until, n), -1
    while size := _search_from_all(arcs, sources, ends, lengths, owners, *heap, size):
        budget.check()
    return lengths, owners


def _heap(size: int) -> tuple[Ints, Floats]:
    return np.empty(size + 2, np.int64), np.empty(size + 2)


@kernel
def _search_from_all(
    arcs: Arcs,
    sources: Ints,
    ends: Flags,
    lengths: Matrix[Floats],
    owners: Matrix[Ints],
    items: Ints,
    keys: Floats,
    size: int,
) -> int:
    """Go on for a moment with a heap of this size, or begin at -1. Returns its size, 0 at the end.

    A source that is third at a node is no better beyond it. Items pair a source and a node.
    """
    beginning, size = size < 0, max(size, 0)
    for number in range(len(sources) * beginning):
        lengths[sources[number], 0], owners[sources[number], 0] = 0.0, number
        size = _push(items, keys, size, number << 32 | sources[number], 0.0)
    for _ in range(_STEPS_PER_CALL):
        if not size:
            break
        number, node, reached = items[1] >> 32, items[1] & 0xFFFFFFFF, keys[1]
        size = _pop(items, keys, size)
        rank = 0 if owners[node, 0] == number else 1
        if owners[node, rank] != number or lengths[node, rank] < reached:
            continue
        if ends[node] and sources[number] != node:
            return 0
        for arc in range(arcs.starts[node], arcs.starts[node + 1]):
            head, length = arcs.heads[arc], reached + arcs.lengths[arc]
            leads = owners[head, 0] == number
            rank = 0 if leads or length < lengths[head, 0] else 1
            if length < lengths[head, rank]:
                if rank == 0 and not leads:
                    lengths[head, 1], owners[head, 1] = lengths[head, 0], owners[head, 0]
                lengths[head, rank], owners[head, rank] = length, number
                size = _push(items, keys, size, number << 32 | head, length)
    return size


@subroutine
def _push(items: Ints, keys: Floats, size: int, item: int, key: float) -> int:
    """Add to a binary heap that begins at position 1. Returns its new size."""
    hole = size + 1
    while hole > 1 and keys[hole >> 1] > key:
        items[hole], keys[hole] = items[hole >> 1], keys[hole >> 1]
        hole >>= 1
    items[hole], keys[hole] = item, key
    return size + 1


@subroutine
def _pop(items: Ints, keys: Floats, size: int) -> int:
    """Take out the first entry, which has the least key. Returns the new size."""
    item, key, hole, child = items[size], keys[size], 1, 2
    while child < size:
        child += keys[child + 1] < keys[child]
        if keys[child] >= key:
            break
        items[hole], keys[hole] = items[child], keys[child]
        hole, child = child, 2 * child
    items[hole], keys[hole] = item, key
    return size - 1
