"""Extract (Algorithm 5 of the paper): k centres with no distance below a cutoff."""

from functools import cached_property

import numpy as np

from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.errors import Unsuitable
from ammd_opt.paper.approximation import Approximation
from ammd_opt.paper.clust import Clust
from ammd_opt.paper.digraph import Digraph, cutoff_graph, each, node_set
from ammd_opt.paper.events import MOST_ARCS_TOLD, Clustered, Extracted, Piece
from ammd_opt.paper.pieces import PieceFinder, largest_piece, pieces_of

# A listener is shown every centre of a space this small, needed or not.
_SHOWN_POINTS = 200
_CENTRES_WITHOUT_MATRIX = 3_000


class Extractor:
    """Extract on the centres of one radius, for any number of cutoffs."""

    def __init__(self, run: Approximation, radius: float) -> None:
        self.run = run
        self.clust: Clust = run.clust(radius)
        self.clust.choose(run.budget, run.k)
        self._leaders = list(self.clust.centres), self.clust.score
        self._clearance = self.clust.clearance()
        self._told = 0
        self._by_cutoff: dict[float, bool] = {}
        self._by_arcs: dict[int, bool] = {}

    @cached_property
    def centres(self) -> Ints:
        run = self.run
        most = np.inf if run.rows.matrix is not None else run.k + _CENTRES_WITHOUT_MATRIX
        self.clust.choose(run.budget, most)
        if not self.clust.complete:
            raise Unsuitable(
                f"{run.method} would need the distances among more than {most:,} centres, "
                "and there is no matrix. Use the method tabu or greedy."
            )
        return np.array(self.clust.centres)

    @cached_property
    def _distances(self) -> Floats:
        distances = np.empty((len(self.centres), len(self.centres)))
        for row, centre in zip(distances, self.clust.centres, strict=True):
            self.run.budget.check()
            self.run.rows.outward(centre).take(self.centres, out=row, mode="clip")
        return distances

    def extract(self, cutoff: float) -> bool:
        """Whether a set exists. It is entered in the run."""
        if cutoff not in self._by_cutoff:
            self._by_cutoff[cutoff] = self._extract(cutoff)
        return self._by_cutoff[cutoff]

    def _extract(self, cutoff: float) -> bool:
        run, budget = self.run, self.run.budget
        budget.check()
        shown = budget.listener is not None and run.problem.space.n <= _SHOWN_POINTS
        if not shown and len(self.clust.centres) < run.k:
            return self._conclude_plainly(cutoff, [], None)
        # No arc touches the first k centres, and the greedy selection would pick just those.
        if not shown and cutoff <= self._clearance:
            return self._conclude_plainly(cutoff, *self._leaders)
        # Of two cutoff graphs one holds the other, so the number of arcs tells them apart.
        arcs = int(np.count_nonzero(self._distances < cutoff))
        if arcs not in self._by_arcs:
            self._tell_centres()
            everyone = np.arange(len(self.centres))
            self._by_arcs[arcs] = search_cutoff_graph(
                run, self._distances, self.centres, everyone, self.clust.radius, cutoff
            )
        return self._by_arcs[arcs]

    def _conclude_plainly(self, cutoff: float, points: list[int], value: float | None) -> bool:
        budget = self.run.budget
        if budget.listener is not None and not self._told:
            self._tell_centres()
            pieces = [Piece("alone", points, points)] if points else []
            budget.tell(Extracted(self.clust.radius, cutoff, None, pieces, points, value))
        if value is not None:
            self.run.enter(points, value)
        return value is not None

    def _tell_centres(self) -> None:
        clust, budget = self.clust, self.run.budget
        if budget.listener is not None and self._told < len(clust.centres):
            self._told = len(clust.centres)
            budget.tell(Clustered(clust.radius, list(clust.centres), clust.complete))


def search_cutoff_graph(
    run: Approximation,
    distances: Floats,
    names: Ints,
    nodes: Ints,
    radius: float,
    cutoff: float,
    find: PieceFinder = largest_piece,
) -> bool:
    """Look for k independent `nodes`. Row i of `distances` is that of the point `names[i]`."""
    budget = run.budget
    graph, allowed = cutoff_graph(distances, cutoff, budget), node_set(nodes, len(names))
    pieces = pieces_of(graph, allowed, find, run.k, budget)
    independent = names[sorted(node for piece in pieces for node in piece.points)]
    points, value = run.select(independent) if len(independent) >= run.k else ([], None)
    if budget.listener is not None:
        named = [
            Piece(piece.shape, names[[*piece.witness]].tolist(), names[[*piece.points]].tolist())
            for piece in pieces
        ]
        budget.tell(Extracted(radius, cutoff, _arcs(graph, allowed, names), named, points, value))
    if value is not None:
        run.enter(points, value)
    return value is not None


def _arcs(graph: Digraph, nodes: int, names: Ints) -> Ints | None:
    arcs = []
    for tail in each(nodes):
        arcs += [(tail, head) for head in each(graph.successors[tail] & nodes)]
        if len(arcs) > MOST_ARCS_TOLD:
            return None
    return names[np.array(arcs, np.int64).reshape(-1, 2)]
