"""The proof kernel: it checks the steps which show that a graph has no independent set of a size.

Its entry points are `refute`, and `refute_total` for weights. docs/certificates.md specifies the
steps. On a path of 4 vertices, two cliques show that any 3 of them have a conflict:

    graph = SparseGraph.from_pairs(4, [(0, 1), (1, 2), (2, 3)])
    refute(graph, 3, [["rows", [[1, 1, 0, 1], [1, 1, 2, 3]]], ["cover", 1]])

Internal. May import what `proofs` may from other projects, and nothing else of ours.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ammd_opt.proofs.kernel.checks import OpenGoal, Rejected
from ammd_opt.proofs.kernel.dense import refute_dense
from ammd_opt.proofs.kernel.graphs import DenseGraph, Groups, Ints, SparseGraph
from ammd_opt.proofs.kernel.sparse import refute_sparse
from ammd_opt.proofs.kernel.weighted import refute_total

__all__ = ["DenseGraph", "Groups", "OpenGoal", "Rejected", "SparseGraph", "refute", "refute_total"]


def refute(
    graph: SparseGraph | DenseGraph,
    need: int,
    steps: Iterable[Any],
    *,
    alive: Ints | None = None,
    groups: Groups | None = None,
) -> None:
    """Raise Rejected unless the steps show that no `need` vertices are free of conflicts.

    The claim is about the `alive` vertices, by default all, and about the sets that meet the ranges
    of the `groups`. A sparse graph takes sparse steps, among which `["dense"]` begins dense ones.
    A dense graph takes only dense steps. Steps after the end of the proof stay in their iterator.
    """
    alive = np.arange(graph.size) if alive is None else alive
    try:
        if isinstance(graph, DenseGraph):
            refute_dense(graph, need, iter(steps), alive, groups)
        else:
            refute_sparse(graph, need, iter(steps), alive, groups)
    except StopIteration:
        raise OpenGoal from None
