"""A maximum antichain of a condensation: the most nodes of which none reaches another.

By Dilworth's theorem it has as many nodes as the fewest chains that cover the graph. Each node
begins as a chain of its own, and a maximum flow joins as many of them as can be joined.
"""

import math

import numpy as np

from ammd_opt.bitsets import operations as bits
from ammd_opt.bitsets.rows import as_integers
from ammd_opt.core.arrays import Bits, Flags, Ints, Matrix, empty_rows
from ammd_opt.core.budget import Budget
from ammd_opt.core.compiling import kernel
from ammd_opt.paper.condensation import Condensation
from ammd_opt.paper.digraph import each

_QUICK_FLOW_ARCS = 1_000


def maximum_antichain(dag: Condensation, budget: Budget) -> Flags:
    n = len(dag.weak)
    antichain, links, sets = np.zeros(n, np.bool_), np.full((3, n), -1), empty_rows(n, 2)
    while not _exchange(dag.order, dag.descendants, _rounds(n), links, sets, antichain):
        budget.check()
        rows = as_integers(dag.needed)
        # networkx cannot be stopped at a deadline, so a long flow is then left to the exchanges.
        if budget.deadline == math.inf or sum(map(int.bit_count, rows)) <= _QUICK_FLOW_ARCS:
            arcs = [(tail, head) for tail, row in enumerate(rows) for head in each(row)]
            antichain[_by_flow(dag.order.tolist(), arcs)] = True
            break
    return antichain


def _rounds(n: int) -> int:
    """Enough for nearly every graph of n nodes."""
    return math.isqrt(n) // 4 + 2


@kernel
def _exchange(
    nodes: Ints,
    descendants: Matrix[Bits],
    rounds: int,
    links: Matrix[Ints],
    sets: Matrix[Bits],
    antichain: Flags,
) -> bool:
    """Join chains by rounds of disjoint exchanges (Pothen and Fan, 1990).

    Each chain's end looks for a descendant that starts a chain, or takes over another node's next
    and lets that node look. A round that joins none shows the antichain, by König's theorem.
    """
    before, after, taker, joined, reached = links[0], links[1], links[2], sets[0], sets[1]
    for _ in range(rounds):
        bits.clear(reached)
        settled = True
        for end in nodes:
            node = end
            while after[end] < 0:
                head = bits.first_outside(descendants[node], joined)
                if head >= 0:
                    bits.insert(joined, head)
                    settled, taker[head] = False, node
                    while head >= 0:
                        node = before[head] = taker[head]
                        after[node], head = head, after[node]
                    break
                head = bits.first_outside(descendants[node], reached)
                if head >= 0:
                    bits.insert(reached, head)
                    taker[head], node = node, before[head]
                elif node == end:
                    break
                else:
                    node = taker[after[node]]
        if settled:
            for node in nodes:
                looked = after[node] < 0 or bits.holds(reached, after[node])
                antichain[node] = looked and not bits.holds(reached, node)
            return True
    return False


def _by_flow(nodes: list[int], arcs: list[tuple[int, int]]) -> list[int]:
    """A unit of flow from `~later` to `node` puts the chain of `later` behind that of `node`.

    networkx gives the minimum cut next to the sink, which is the antichain of `_exchange`.
    """
    import networkx as nx

    network = nx.DiGraph()
    network.add_edges_from((("source", ~node) for node in nodes), capacity=1)
    network.add_edges_from(((node, "sink") for node in nodes), capacity=1)
    # Arcs without a capacity are unbounded: any number of chains may pass over a node.
    network.add_edges_from((~head, tail) for tail, head in arcs)
    network.add_edges_from((node, ~node) for node in nodes)
    _, (_, far) = nx.minimum_cut(network, "source", "sink")
    return sorted(node for node in nodes if node in far and ~node not in far)
