"""Dijkstra's search up to a limit, and from many sources at once."""

import math
from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.sparse import Lists, flags_at
from ammd_opt.core.arrays import Flags, Floats, Ints, Matrix
from ammd_opt.core.compiling import kernel
from ammd_opt.spaces.graph.arcs import Arcs
from ammd_opt.spaces.graph.paths import pop, push, settle_nodes

_NODES_PER_CALL = 2**19


class _Found(NamedTuple):
    nodes: Lists
    lengths: Floats


class BoundedDijkstra:
    """Searches that cost only as much as they reach. Lengths are in the graph's stored units."""

    def __init__(self, arcs: Arcs) -> None:
        self._arcs, self._n = arcs, len(arcs.starts) - 1
        self._spare: list[tuple[Floats, Ints, Floats]] = []  # a row and a heap for each thread

    def within(self, sources: Ints, limit: float) -> tuple[Lists, Floats]:
        """The nodes up to the limit from each of the first sources, one at least, and how far."""
        most = self._n + min(_NODES_PER_CALL, self._n * (len(sources) - 1))
        nodes = Lists(np.zeros(min(len(sources), most) + 1, np.int64), np.empty(most, np.int64))
        found = _Found(nodes, np.empty(most))
        sources = np.ascontiguousarray(sources, np.int64)
        try:
            scratch = self._spare.pop()
        except IndexError:
            scratch = np.full(self._n, math.inf), *_heap(len(self._arcs.heads))
        done = _search(self._arcs, sources, limit, *scratch, found)
        self._spare.append(scratch)
        size = nodes.starts[done]
        return Lists(nodes.starts[: done + 1], nodes.members[:size]), found.lengths[:size]


def two_nearest(arcs: Arcs, sources: Ints, until: Ints) -> tuple[Floats, Ints]:
    """For each node, the path lengths from its two nearest sources, and their numbers or -1.

    The search ends once a node of `until` is reached from another. Longer paths are then unsure.
    """
    n = len(arcs.starts) - 1
    lengths, owners = np.full((n, 2), math.inf), np.full((n, 2), -1)
    heap = _heap(2 * len(arcs.heads) + len(sources))
    _search_from_all(arcs, sources, flags_at(until, n), lengths, owners, *heap)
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
) -> None:
    """A source that is third at a node is no better beyond it. Items pair a source and a node."""
    size = 0
    for number in range(len(sources)):
        lengths[sources[number], 0], owners[sources[number], 0] = 0.0, number
        size = push(items, keys, size, number << 32 | sources[number], 0.0)
    while size:
        number, node, reached = items[1] >> 32, items[1] & 0xFFFFFFFF, keys[1]
        size = pop(items, keys, size)
        rank = 0 if owners[node, 0] == number else 1
        if owners[node, rank] != number or lengths[node, rank] < reached:
            continue
        if ends[node] and sources[number] != node:
            return
        for arc in range(arcs.starts[node], arcs.starts[node + 1]):
            head, length = arcs.heads[arc], reached + arcs.lengths[arc]
            leads = owners[head, 0] == number
            rank = 0 if leads or length < lengths[head, 0] else 1
            if length < lengths[head, rank]:
                if rank == 0 and not leads:
                    lengths[head, 1], owners[head, 1] = lengths[head, 0], owners[head, 0]
                lengths[head, rank], owners[head, rank] = length, number
                size = push(items, keys, size, number << 32 | head, length)


@kernel
def _search(
    arcs: Arcs, sources: Ints, limit: float, row: Floats, heap: Ints, keys: Floats, found: _Found
) -> int:
    starts, members = found.nodes
    for index in range(len(sources)):
        first = starts[index]
        if first + len(row) > len(members):
            return index
        end = first + settle_nodes(arcs, sources[index], limit, row, heap, keys, members[first:])
        for at in range(first, end):
            found.lengths[at], row[members[at]] = row[members[at]], math.inf
        starts[index + 1] = end
    return len(sources)
