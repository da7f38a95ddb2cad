"""The cycle and the path of Algorithm 5. Every other point of either is independent."""

from ammd_opt.core.budget import Budget
from ammd_opt.paper.digraph import Condensation, Digraph, each, layers, lowest, path_to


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
