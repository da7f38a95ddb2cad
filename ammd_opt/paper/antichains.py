"""A maximum antichain of a condensation: the most nodes of which none reaches another.

By Dilworth's theorem it has as many nodes as the fewest chains that cover the graph. Each node
begins as a chain of its own, and a maximum flow joins as many of them as can be joined.
"""

import math

from ammd_opt.core.budget import Budget
from ammd_opt.paper.digraph import Condensation, each, lowest

_EXCHANGES = 4
_QUICK_FLOW_ARCS = 1_000


def maximum_antichain(dag: Condensation, budget: Budget) -> list[int]:
    descendants, arcs = _closure(dag, budget)
    # networkx cannot be stopped at a deadline, so a long flow is then left to the exchanges.
    stoppable = budget.deadline < math.inf and len(arcs) > _QUICK_FLOW_ARCS
    plain = _without_flow(descendants, len(descendants) if stoppable else _EXCHANGES, budget)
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


def _without_flow(descendants: dict[int, int], exchanges: int, budget: Budget) -> list[int] | None:
    """Join chains greedily. Mostly that is the maximum, or a few exchanges short of it."""
    before: dict[int, int] = {}
    joined = 0
    for node in sorted(descendants, key=lambda node: descendants[node].bit_count()):
        if free := descendants[node] & ~joined:
            head = free.bit_length() - 1
            before[head] = node
            joined |= 1 << head
    for _ in range(exchanges + 1):
        budget.check()
        # König's theorem: follow each way for a chain's end to take over another node's next.
        after = {node: head for head, node in before.items()}
        tails, reached = [node for node in descendants if node not in after], 0
        taker: dict[int, int] = {}
        for node in tails:
            fresh = descendants[node] & ~reached
            if fresh & ~joined:
                break
            reached |= fresh
            for head in each(fresh):
                taker[head] = node
                tails.append(before[head])
        else:
            return sorted(node for node in tails if not reached >> node & 1)
        head = lowest(fresh & ~joined)
        joined |= 1 << head
        before[head] = node
        while node in after:
            head = after[node]
            before[head] = node = taker[head]
    return None


def _by_flow(nodes: list[int], arcs: list[tuple[int, int]], budget: Budget) -> list[int]:
    """A unit of flow from `~later` to `node` puts the chain of `later` behind that of `node`.

    networkx gives the minimum cut next to the sink, which is the antichain of `_without_flow`.
    """
    import networkx as nx

    budget.check()
    network = nx.DiGraph()
    network.add_edges_from((("source", ~node) for node in nodes), capacity=1)
    network.add_edges_from(((node, "sink") for node in nodes), capacity=1)
    # Arcs without a capacity are unbounded: any number of chains may pass over a node.
    network.add_edges_from((~head, tail) for tail, head in arcs)
    network.add_edges_from((node, ~node) for node in nodes)
    _, (_, far) = nx.minimum_cut(network, "source", "sink")
    return sorted(node for node in nodes if node in far and ~node not in far)
