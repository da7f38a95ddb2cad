"""All independent sets of a small graph, as the paths of a decision diagram (Bergman and others).

The points are decided in order. A node is a set of points that are still free, and decides the
first of them. Where the order sweeps across the graph, few such sets arise.
"""

from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.operations import word_first
from ammd_opt.core.arrays import Flags, Floats, Int32s, Ints, Matrix
from ammd_opt.core.compiling import kernel


class Diagram(NamedTuple):
    """The nodes from `starts[i]` up to `starts[i + 1]` decide point i.

    Each has the node that follows without the point, and the one that follows with it. Paths begin
    at node 0, and end one past the last node.
    """

    starts: Ints
    children: Matrix[Int32s]


class _Building(NamedTuple):
    """Nodes in the order in which they were met. Those of one point form a linked list."""

    free: Matrix[Ints]
    table: Int32s
    heads: Int32s
    links: Int32s
    children: Matrix[Int32s]
    numbers: Int32s


def diagram_of(conflicts: Flags, most_nodes: int) -> Diagram | None:
    """None if it takes more nodes. In the square of conflicts, each point has one with itself."""
    size, room = len(conflicts), most_nodes + 3
    bits = np.zeros((size + 1, size + -size % 64), np.bool_)
    bits[:size, :size], bits[size, :size] = conflicts, True
    rows = np.packbits(bits, axis=1, bitorder="little").view("<i8")
    building = _Building(
        np.empty((room, rows.shape[1]), np.int64),
        np.full(2 << room.bit_length(), -1, np.int32),
        np.full(size + 1, -1, np.int32),
        np.empty(room, np.int32),
        np.empty((room, 2), np.int32),
        np.empty(room, np.int32),
    )
    building.free[0] = rows[size]
    diagram = Diagram(np.zeros(size + 1, np.int64), np.empty((room, 2), np.int32))
    nodes = _build(rows, building, diagram, most_nodes)
    return Diagram(diagram.starts, diagram.children[:nodes].copy()) if nodes else None


@kernel
def heaviest(diagram: Diagram, weights: Floats, values: Floats) -> float:
    """The weight of the heaviest set. `values` gets that of the heaviest path from each node."""
    starts, children = diagram
    values[len(children)] = 0.0
    for point in range(len(weights) - 1, -1, -1):
        weight = weights[point]
        for node in range(np.uint64(starts[point]), np.uint64(starts[point + 1])):
            skipped, taken = np.uint32(children[node, 0]), np.uint32(children[node, 1])
            values[node] = max(values[skipped], values[taken] + weight)
    return values[0]


@kernel
def _build(conflicts: Matrix[Ints], work: _Building, out: Diagram, most_nodes: int) -> int:
    """Returns the number of nodes, or 0 if they are too many."""
    free, table, heads, links, children, numbers = work
    size, words, met, placed = len(heads) - 1, free.shape[1], 1, 0
    heads[0], links[0] = 0, -1
    for point in range(size):
        node = heads[point]
        while node >= 0:
            numbers[node], placed = placed, placed + 1
            for taken in range(2):
                digest, first = 0, size
                for word in range(words - 1, -1, -1):
                    gone = conflicts[point, word] if taken else (word == point >> 6) << (point & 63)
                    free[met, word] = left = free[node, word] & ~gone
                    digest = (digest ^ left ^ digest >> 31) * -7046029254386353131
                    first = 64 * word + word_first(left) if left else first
                slot = (digest ^ digest >> 29) * 6364136223846793005 >> 33 & len(table) - 1
                while table[slot] >= 0:
                    other, differences = table[slot], 0
                    for word in range(words):
                        differences |= free[other, word] ^ free[met, word]
                    if not differences:
                        break
                    slot = slot + 1 & len(table) - 1
                if table[slot] < 0:
                    if met > most_nodes:
                        return 0
                    table[slot], links[met], heads[first] = met, heads[first], met
                    met += 1
                children[node, taken] = table[slot]
            node = links[node]
        out.starts[point + 1] = placed
    numbers[heads[size]] = placed
    for node in range(met):
        for taken in range(2 * (numbers[node] < placed)):
            out.children[numbers[node], taken] = numbers[children[node, taken]]
    return placed
