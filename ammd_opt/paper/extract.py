"""Extract (Algorithm 5 of the paper): k points with no distance below a cutoff.

The comments number the lines of the pseudocode. Lines 2 to 12 run on each weak component of the
graph by itself. No arc joins two of them, so the union of their sets is independent.
"""

from ammd_opt.bitsets.rows import subgraph
from ammd_opt.core.arrays import Flags, Floats, Ints
from ammd_opt.paper import antichains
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

    def select(antichain: Flags) -> tuple[Pieces, list[int], float | None]:
        pieces = Pieces.of_antichain(dag, antichain)  # 9, 10
        if not only_antichains:  # Algorithm 2 looks for nothing else
            try_cycles_and_paths(graph, dag, pieces, run.k, budget)  # 2, 3, 6 to 8, 11, 12
        return pieces, *run.select_greedily(names[pieces.independent(dag)])  # the output

    # The exchanges only screen the graph. A set that the run would keep is left to the flow.
    pieces, points, value = select(antichains.antichain_by_exchanges(dag, budget))
    flow_is_due = run.would_keep(value) and antichains.has_arcs(dag)
    if by_flow := flow_is_due and antichains.flow_fits(dag, budget):
        pieces, points, value = select(antichains.antichain_by_flow(dag))  # 5
    if budget.tells_steps:
        told = told_arcs(graph, names), pieces.told(dag, names)
        budget.tell(Extracted(radius, cutoff, *told, points, value, by_flow))
    return run.offer(points, value, flow_skipped=flow_is_due and not by_flow)
