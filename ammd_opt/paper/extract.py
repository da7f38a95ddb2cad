"""Extract (Algorithm 5 of the paper): k points with no distance below a cutoff.

The comments number the lines of the pseudocode. Lines 2 to 12 run on each weak component of the
graph by itself. No arc joins two of them, so the union of their sets is independent.
"""

from ammd_opt.bitsets.rows import subgraph
from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.paper.antichains import maximum_antichain
from ammd_opt.paper.approximation import Approximation
from ammd_opt.paper.condensation import condensation
from ammd_opt.paper.digraph import cutoff_graph
from ammd_opt.paper.events import Extracted, told_arcs
from ammd_opt.paper.pieces import Pieces, try_cycles_and_paths


def extract(
    run: Approximation,
    distances: Floats,
    names: Ints,
    radius: float,
    cutoff: float,
    only_antichains: bool = False,
) -> bool:
    """Whether the points `names` give a set. The `distances` are among them, or among all."""
    budget = run.budget
    graph = cutoff_graph(distances, cutoff, budget)  # 1
    if len(names) < len(graph):
        graph = subgraph(graph, names, budget)
    dag = condensation(graph, budget)  # 4
    pieces = Pieces.of_antichain(dag, maximum_antichain(dag, budget))  # 5, 9, 10
    if not only_antichains:  # Algorithm 2 looks for nothing else
        try_cycles_and_paths(graph, dag, pieces, run.k, budget)  # 2, 3, 6 to 8, 11, 12
    points, value = run.select_greedily(names[pieces.independent(dag)])  # the output
    if budget.listener is not None:
        told = told_arcs(graph, names), pieces.told(dag, names)
        budget.tell(Extracted(radius, cutoff, *told, points, value))
    return run.offer(points, value)
