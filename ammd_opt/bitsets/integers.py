"""Sets of nodes as Python integers with one bit a node, for graphs too small to need a kernel."""

from collections.abc import Iterator, Mapping, Sequence

from ammd_opt.bitsets.rows import as_integers, set_of
from ammd_opt.core.arrays import Ints

Neighbours = Sequence[int] | Mapping[int, int]


def lowest(nodes: int) -> int:
    return (nodes & -nodes).bit_length() - 1


def each(nodes: int) -> Iterator[int]:
    while nodes:
        bit = nodes & -nodes
        yield bit.bit_length() - 1
        nodes ^= bit


def node_set(nodes: Ints, n: int) -> int:
    return as_integers(set_of(nodes, n)[None])[0]


def layers(neighbours: Neighbours, start: int, within: int) -> list[int]:
    """Breadth-first search: the nodes at 0, 1, 2, ... arcs from `start`."""
    found, layer = [], 1 << start
    while layer:
        found.append(layer)
        within &= ~layer
        onward = 0
        for node in each(layer):
            onward |= neighbours[node]
        layer = onward & within
    return found


def outside_cliques(neighbours: Neighbours, nodes: int, cliques: int) -> int:
    """The nodes that are left when this many cliques are taken out greedily."""
    for _ in range(cliques):
        joinable = nodes
        while joinable:
            node = lowest(joinable)
            nodes ^= 1 << node
            joinable &= neighbours[node] & nodes
    return nodes
