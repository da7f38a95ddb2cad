"""Extract (Algorithm 5 of the paper): k points with no distance below a cutoff.

The comments number the lines of the pseudocode. Lines 2 to 12 run on each weak component of the
graph by itself. No arc joins two of them, so the union of their sets is independent.
"""

from collections.abc import Callable

from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.budget import Budget
from ammd_opt.paper.antichains import maximum_antichain
from ammd_opt.paper.approximation import Approximation
from ammd_opt.paper.digraph import Digraph, condensation, cutoff_graph, node_set, weak_components
from ammd_opt.paper.events import Extracted, Piece, told_arcs
from ammd_opt.paper.pieces import chordless_cycle, long_shortest_path

PieceFinder = Callable[[Digraph, int, int, Budget], Piece]


def largest_piece(graph: Digraph, component: int, k: int, budget: Budget) -> Piece:
    dag = condensation(graph, component)  # 4
    cycle = chordless_cycle(graph, dag)  # 2, 3
    antichain = maximum_antichain(dag, budget)  # 5
    # The last point of an odd cycle is next to the first, so it is left out.
    from_cycle = cycle[:-1:2]
    # A path is sought only at the lengths at which it would give the most points.
    to_beat = max(len(from_cycle), len(antichain))
    path = long_shortest_path(dag, 2 * to_beat + 1, 2 * k - 1, budget)  # 6
    if len(from_cycle) >= len(antichain) and not path:  # 7
        return Piece("cycle", cycle, from_cycle)  # 8
    if not path:  # 9
        return Piece("antichain", antichain, antichain)  # 10
    return Piece("path", path, path[::2])  # 11, 12


def antichain_piece(graph: Digraph, component: int, k: int, budget: Budget) -> Piece:
    """Algorithm 2 looks for nothing else."""
    antichain = maximum_antichain(condensation(graph, component), budget)
    return Piece("antichain", antichain, antichain)


def pieces_of(graph: Digraph, nodes: int, find: PieceFinder, k: int, budget: Budget) -> list[Piece]:
    alone, components = weak_components(graph, nodes, budget)
    pieces = [find(graph, component, k, budget) for component in components]
    return [Piece("alone", alone, alone), *pieces] if alone else pieces


def extract(
    run: Approximation,
    distances: Floats,
    names: Ints,
    nodes: Ints,
    radius: float,
    cutoff: float,
    find: PieceFinder = largest_piece,
) -> bool:
    """Whether the `nodes` give a set. Row i of `distances` is that of the point `names[i]`."""
    budget, allowed = run.budget, node_set(nodes, len(names))
    graph = cutoff_graph(distances, cutoff, budget)  # 1
    pieces = pieces_of(graph, allowed, find, run.k, budget)  # 2 to 12
    independent = names[sorted(node for piece in pieces for node in piece.points)]
    points, value = run.select_greedily(independent)  # the output
    if budget.listener is not None:
        arcs, named = told_arcs(graph, allowed, names), [piece.renamed(names) for piece in pieces]
        budget.tell(Extracted(radius, cutoff, arcs, named, points, value))
    return run.offer(points, value)
