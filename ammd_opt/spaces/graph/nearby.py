"""Path searches that stop at a limit, and cost only as much as they reach."""

import math
from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.sparse import Lists
from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.compiling import kernel
from ammd_opt.spaces.graph.arcs import Arcs
from ammd_opt.spaces.graph.paths import settle_nodes

_ROOM = 2**19


class _Found(NamedTuple):
    nodes: Lists
    lengths: Floats


class Nearby:
    """For one thread at a time. Lengths are in the graph's stored units."""

    def __init__(self, arcs: Arcs) -> None:
        self._arcs, self._n = arcs, len(arcs.starts) - 1
        self._row = np.full(self._n, math.inf)
        self._heap = np.empty(len(arcs.heads) + 2, np.int64), np.empty(len(arcs.heads) + 2)

    def within(self, sources: Ints, limit: float) -> tuple[Lists, Floats]:
        """The nodes up to the limit from each of the first sources, one at least, and how far."""
        room = self._n + min(_ROOM, self._n * (len(sources) - 1))
        nodes = Lists(np.zeros(min(len(sources), room) + 1, np.int64), np.empty(room, np.int64))
        found = _Found(nodes, np.empty(room))
        sources = np.ascontiguousarray(sources, np.int64)
        done = _search(self._arcs, sources, limit, self._row, *self._heap, found)
        size = nodes.starts[done]
        return Lists(nodes.starts[: done + 1], nodes.members[:size]), found.lengths[:size]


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
        for place in range(first, end):
            found.lengths[place], row[members[place]] = row[members[place]], math.inf
        starts[index + 1] = end
    return len(sources)
