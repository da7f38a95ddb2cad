"""Shortest paths between sites."""

import math

import numpy as np

from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.budget import Budget
from ammd_opt.spaces.distances import Distances
from ammd_opt.spaces.graph.distances import GraphDistances


class SiteDistances(Distances):
    """Site i stands at `nodes[i]` of the streets. Sites may share a node.

    `graph` has the streets and, before them, one more node for each site, with arcs of length 0 to
    and from its street node. So site i is node i there, and the graph's own searches serve.
    """

    triangle = True

    def __init__(self, streets: GraphDistances, nodes: Ints) -> None:
        self.nodes, self.n = nodes, len(nodes)
        (starts, heads, lengths), n = streets.forward, self.n
        tails, sites = np.repeat(np.arange(streets.n), np.diff(starts)), np.arange(n)
        self.graph = GraphDistances(
            n + streets.n,
            np.concatenate([sites, n + nodes, n + tails]),
            np.concatenate([n + nodes, sites, n + heads]),
            np.concatenate([np.zeros(2 * n), lengths / streets.scale]),
        )
        self.symmetric, self.exact_sums = self.graph.symmetric, self.graph.exact_sums

    @property
    def costly_rows(self) -> bool:
        return not self.has_matrix

    def block(self, sources: Ints, targets: Ints | None = None, limit: float = math.inf) -> Floats:
        targets = np.arange(self.n) if targets is None else targets
        if self._matrix is not None:
            return self._matrix[np.ix_(sources, targets)]
        return self.graph.block(sources, targets, limit)

    def _all_pairs(self, budget: Budget) -> Floats:
        # Readers and the verifier use this class too, and must not load Numba.
        from ammd_opt.spaces.sites.lanes import site_matrix

        return site_matrix(self.graph, self.n, budget)

    def inward(self, point: int) -> Floats:
        if self._matrix is not None and self.exact_sums:
            return self._matrix[:, point].copy()
        return self.graph.inward(point)[: self.n].copy()
