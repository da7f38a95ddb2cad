"""Cutoff graphs. A set of nodes is a Python integer with one bit a node, as they can be dense."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.rows import as_integers, set_of
from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.budget import Budget

Neighbours = Sequence[int] | Mapping[int, int]

_SLAB = 256


class Digraph(NamedTuple):
    successors: list[int]
    predecessors: list[int]


class Condensation(NamedTuple):
    """The lowest node of a strong component stands for it. Arcs lead forward in `order`."""

    order: list[int]
    successors: dict[int, int]
    members: dict[int, int]


def lowest(nodes: int) -> int:
    return (nodes & -nodes).bit_length() - 1


def each(nodes: int) -> Iterator[int]:
    while nodes:
        bit = nodes & -nodes
        yield bit.bit_length() - 1
        nodes ^= bit


def node_set(nodes: Ints, n: int) -> int:
    return as_integers(set_of(nodes, n)[None])[0]


def cutoff_graph(distances: Floats, cutoff: float, budget: Budget) -> Digraph:
    """An arc for each distance below the cutoff."""
    n = len(distances)
    forward, backward = np.empty((2, n, (n + 7) // 8), np.uint8)
    for top in range(0, n, _SLAB):
        budget.check()
        arcs = distances[top : top + _SLAB] < cutoff
        np.fill_diagonal(arcs[:, top:], False)
        forward[top : top + _SLAB] = np.packbits(arcs, axis=1, bitorder="little")
        backward[:, top // 8 : (top + _SLAB) // 8] = np.packbits(arcs.T, axis=1, bitorder="little")
    return Digraph(as_integers(forward), as_integers(backward))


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


def path_to(neighbours: Neighbours, search: list[int], end: int) -> list[int]:
    """A shortest path through these layers to `end`, which lies in the last."""
    path = [end]
    for layer in reversed(search[:-1]):
        path.append(next(node for node in each(layer) if neighbours[node] >> path[-1] & 1))
    return path[::-1]


def either_way(graph: Digraph) -> list[int]:
    return [forward | backward for forward, backward in zip(*graph, strict=True)]


def outside_cliques(neighbours: Neighbours, nodes: int, cliques: int) -> int:
    """The nodes that are left when this many cliques are taken out greedily."""
    for _ in range(cliques):
        joinable = nodes
        while joinable:
            node = lowest(joinable)
            nodes ^= 1 << node
            joinable &= neighbours[node] & nodes
    return nodes


def weak_components(graph: Digraph, nodes: int, budget: Budget) -> tuple[list[int], list[int]]:
    """The nodes without an arc, and the components of the others."""
    neighbours = either_way(graph)
    alone, components = [], []
    while nodes:
        node = lowest(nodes)
        if neighbours[node] & nodes:
            budget.check()
            components.append(sum(layers(neighbours, node, nodes)))
            nodes ^= components[-1]
        else:
            alone.append(node)
            nodes ^= 1 << node
    return alone, components


def condensation(graph: Digraph, nodes: int) -> Condensation:
    """Kosaraju's two searches, on these nodes."""
    finished, unseen = [], nodes
    while unseen:
        stack = [lowest(unseen)]
        unseen ^= 1 << stack[0]
        while stack:
            if onward := graph.successors[stack[-1]] & unseen:
                stack.append(lowest(onward))
                unseen ^= 1 << stack[-1]
            else:
                finished.append(stack.pop())
    members, unseen = {}, nodes
    for node in reversed(finished):
        if unseen >> node & 1:
            component = sum(layers(graph.predecessors, node, unseen))
            members[lowest(component)] = component
            unseen ^= component
    merged = {node: group for node, group in members.items() if group != 1 << node}
    successors = {}
    for node, component in members.items():
        onward = 0
        for member in each(component):
            onward |= graph.successors[member]
        onward &= nodes ^ component
        for head, group in merged.items():
            if onward & group:
                onward = onward & ~group | 1 << head
        successors[node] = onward
    return Condensation(list(members), successors, members)
