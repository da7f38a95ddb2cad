"""Independent sets in a cutoff graph: the cycle, the antichain and the path of Algorithm 5."""

from collections.abc import Callable

from ammd_opt.core.budget import Budget
from ammd_opt.paper.antichains import maximum_antichain
from ammd_opt.paper.digraph import (
    Condensation,
    Digraph,
    condensation,
    each,
    either_way,
    layers,
    lowest,
    path_to,
)
from ammd_opt.paper.events import Piece

PieceFinder = Callable[[Digraph, Condensation, int, Budget], Piece]


def pieces_of(graph: Digraph, nodes: int, find: PieceFinder, k: int, budget: Budget) -> list[Piece]:
    """One piece for each weak component. No arc joins two, so their union is independent."""
    neighbours = either_way(graph)
    alone, pieces = [], []
    while nodes:
        node = lowest(nodes)
        if neighbours[node] & nodes:
            budget.check()
            component = sum(layers(neighbours, node, nodes))
            pieces.append(find(graph, condensation(graph, component), k, budget))
            nodes ^= component
        else:
            alone.append(node)
            nodes ^= 1 << node
    return [Piece("alone", alone, alone), *pieces] if alone else pieces


def antichain_piece(graph: Digraph, dag: Condensation, k: int, budget: Budget) -> Piece:
    antichain = maximum_antichain(dag, budget)
    return Piece("antichain", antichain, antichain)


def largest_piece(graph: Digraph, dag: Condensation, k: int, budget: Budget) -> Piece:
    """The largest of the three sets. Ties go to the cycle, then the antichain, as in the paper."""
    best = antichain_piece(graph, dag, k, budget)
    cycle = chordless_cycle(graph, dag)
    # The last point of an odd cycle is next to the first, so it is left out.
    if len(cycle) // 2 >= len(best.points):
        best = Piece("cycle", cycle, cycle[:-1:2])
    path = long_shortest_path(dag, 2 * len(best.points) + 1, 2 * k - 1, budget)
    return Piece("path", path, path[::2]) if path else best


def chordless_cycle(graph: Digraph, dag: Condensation) -> list[int]:
    """Empty where the graph has no cycle."""
    start, component = max(dag.members.items(), key=lambda item: item[1].bit_count())
    if component == 1 << start:
        return []
    search = layers(graph.successors, start, component)
    # A shortest cycle through `start` has no chord that leads forward.
    depth = next(i for i, layer in enumerate(search) if layer & graph.predecessors[start])
    end = lowest(search[depth] & graph.predecessors[start])
    path = path_to(graph.successors, search[: depth + 1], end)
    # The first arc that leads back, taken as short as possible, closes a cycle with no chord.
    passed = last = 0
    while not graph.successors[path[last]] & passed:
        passed |= 1 << path[last]
        last += 1
    first = max(i for i in range(last) if graph.successors[path[last]] >> path[i] & 1)
    return path[first : last + 1]


def long_shortest_path(dag: Condensation, least: int, most: int, budget: Budget) -> list[int]:
    """A shortest path of `most` nodes, or the longest there is; empty if it has under `least`."""
    path: list[int] = []
    if least > min(most, len(dag.order)):
        return path
    # `tall` holds the nodes from which some path of `least` nodes starts, shortest or not.
    tall = everything = sum(1 << node for node in dag.order)
    for _ in range(least - 1):
        budget.check()
        tall = sum(1 << node for node in each(tall) if dag.successors[node] & tall)
    for start in each(tall):
        budget.check()
        search = layers(dag.successors, start, everything)[:most]
        if len(search) >= max(least, len(path) + 1):
            path = path_to(dag.successors, search, lowest(search[-1]))
        if len(path) == most:
            break
    return path
