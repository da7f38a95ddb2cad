"""A maximum antichain of a condensation: the most nodes of which none reaches another.

By Dilworth's theorem it has as many nodes as the fewest chains that cover the graph. Each node
begins as a chain of its own, and a maximum flow joins as many of them as can be joined.
"""

from ammd_opt.approximations.digraph import Condensation, each, lowest
from ammd_opt.budget import Budget


def maximum_antichain(dag: Condensation, budget: Budget) -> list[int]:
    descendants, arcs = _closure(dag, budget)
    plain = _without_flow(descendants)
    return _by_flow(dag.order, arcs, budget) if plain is None else plain


def _closure(dag: Condensation, budget: Budget) -> tuple[dict[int, int], list[tuple[int, int]]]:
    """What each node reaches, and enough of the arcs to reach it."""
    descendants: dict[int, int] = {}
    arcs = []
    for node in reversed(dag.order):
        budget.check()
        reached = 0
        while onward := dag.successors[node] & ~reached:
            head = lowest(onward)
            arcs.append((node, head))
            reached |= descendants[head] | 1 << head
        descendants[node] = reached
    return descendants, arcs


def _without_flow(descendants: dict[int, int]) -> list[int] | None:
    """Join chains greedily. Mostly no flow can join more, and the antichain can be read off."""
    before: dict[int, int] = {}
    joined, chain_ends = 0, []
    for node in sorted(descendants, key=lambda node: descendants[node].bit_count()):
        if free := descendants[node] & ~joined:
            head = free.bit_length() - 1
            before[head] = node
            joined |= 1 << head
        else:
            chain_ends.append(node)
    # König's theorem: follow every way in which a chain's end could take over another's next node.
    tails, reached = chain_ends, 0
    for node in tails:
        fresh = descendants[node] & ~reached
        if fresh & ~joined:
            return None
        reached |= fresh
        tails.extend(before[head] for head in each(fresh))
    return sorted(node for node in tails if not reached >> node & 1)


def _by_flow(nodes: list[int], arcs: list[tuple[int, int]], budget: Budget) -> list[int]:
    """A unit of flow from `node` to `~later` puts the chain of `later` behind that of `node`."""
    import networkx as nx

    budget.check()
    network = nx.DiGraph()
    network.add_edges_from((("source", node) for node in nodes), capacity=1)
    network.add_edges_from(((~node, "sink") for node in nodes), capacity=1)
    # Arcs without a capacity are unbounded: any number of chains may pass over a node.
    network.add_edges_from((tail, ~head) for tail, head in arcs)
    network.add_edges_from((~node, node) for node in nodes)
    _, (near, _) = nx.minimum_cut(network, "source", "sink")
    return sorted(node for node in nodes if node in near and ~node not in near)
