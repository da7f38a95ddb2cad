"""A maximum antichain of a condensation: the most nodes of which none reaches another.

By Dilworth's theorem it has as many nodes as the fewest chains that cover the graph. Each node
begins as a chain of its own, and a maximum flow joins as many of them as can be joined.

networkx's flow gives the antichain that a method returns. A method looks at thousands more, only
to learn whether they could beat its best set. Exchanges on bitsets answer that far sooner.
"""

import numpy as np

from ammd_opt.bitsets import operations as bits
from ammd_opt.bitsets.integers import each
from ammd_opt.bitsets.rows import as_integers
from ammd_opt.core.arrays import Bits, Flags, Ints, Matrix, empty_rows
from ammd_opt.core.budget import Budget, clock
from ammd_opt.core.compiling import kernel, loaded_module
from ammd_opt.paper.condensation import Condensation

_ROUNDS_PER_CALL = 4
# A flow on m arcs takes at most about this many seconds times m ** 1.5.
_FLOW_SECONDS = 6e-6


def has_arcs(dag: Condensation) -> bool:
    return bool(dag.needed.any())


def flow_fits(dag: Condensation, budget: Budget) -> bool:
    """networkx cannot be stopped at a deadline, so a flow must be expected to end before it."""
    arcs = int(np.bitwise_count(dag.needed).sum())
    return clock() + _FLOW_SECONDS * arcs**1.5 < budget.deadline


def antichain_by_flow(dag: Condensation) -> Flags:
    """A unit of flow from `~later` to `node` puts the chain of `later` behind that of `node`.

    networkx gives the minimum cut next to the sink. The antichain has the nodes that this cut
    leaves whole: `node` on the side of the sink, and `~node` on that of the source.
    """
    nx = loaded_module("networkx")
    arcs = [(tail, head) for tail, row in enumerate(as_integers(dag.needed)) for head in each(row)]
    # Only an end of an arc can carry flow, so the network has no other nodes.
    tails, heads = {tail for tail, _ in arcs}, {head for _, head in arcs}
    network = nx.DiGraph()
    network.add_nodes_from(["source", "sink"])
    network.add_edges_from((("source", ~head) for head in heads), capacity=1)
    network.add_edges_from(((tail, "sink") for tail in tails), capacity=1)
    # Arcs without a capacity are unbounded: any number of chains may pass over a node.
    network.add_edges_from((~head, tail) for tail, head in arcs)
    network.add_edges_from((node, ~node) for node in tails & heads)
    _, (near, far) = nx.minimum_cut(
        network, "source", "sink", flow_func=nx.flow.shortest_augmenting_path
    )
    antichain = np.zeros(len(dag.weak), np.bool_)
    antichain[[node for node in dag.order.tolist() if node not in near and ~node not in far]] = True
    return antichain


def antichain_by_exchanges(dag: Condensation, budget: Budget) -> Flags:
    """The same antichain as the flow's."""
    n = len(dag.weak)
    antichain, links, sets = np.zeros(n, np.bool_), np.full((3, n), -1), empty_rows(n, 2)
    while not _exchange(dag.order, dag.descendants, _ROUNDS_PER_CALL, links, sets, antichain):
        budget.check()
    return antichain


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
