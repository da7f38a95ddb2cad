"""Cutoff graphs: an arc for each distance below a cutoff."""

from ammd_opt.bitsets.rows import write_flags
from ammd_opt.core.arrays import Bits, Floats, empty_rows
from ammd_opt.core.budget import Budget

_SLAB = 512


def cutoff_graph(distances: Floats, cutoff: float, budget: Budget) -> Bits:
    """A row of successors for each node: an arc for each distance below the cutoff."""
    graph = empty_rows(len(distances), len(distances))
    for top in range(0, len(distances), _SLAB):
        budget.check()
        arcs = distances[top : top + _SLAB] < cutoff
        arcs.flat[top :: len(distances) + 1] = False
        write_flags(graph[top : top + _SLAB], arcs)
    return graph
