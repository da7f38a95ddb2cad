"""The close pairs of a graph, and its round-trip balls."""

import math

import numpy as np

from ammd_opt.bitsets.sparse import SparseRows, row_count, rows_of, united
from ammd_opt.core.arrays import Flags, Floats, Ints
from ammd_opt.core.budget import Budget
from ammd_opt.core.compiling import kernel
from ammd_opt.spaces.distances import MARGIN
from ammd_opt.spaces.graph.distances import GraphDistances
from ammd_opt.spaces.graph.hops import SOURCES, Hops
from ammd_opt.spaces.graph.searches import (
    INWARD,
    OUTWARD,
    ROUND_TRIP,
    Search,
    lower_labels,
    lower_labels_inward,
)
from ammd_opt.spaces.index.neighbours import Candidates, Cliques, ClosePairs, Neighbours

_WORK_PER_CALL = 20_000_000
_PROBES = 5


class SearchNeighbours(Neighbours):
    """Close pairs from path searches that stop at the threshold."""

    distances: GraphDistances
    strip_rows = SOURCES

    def __init__(self, graph: GraphDistances, points: Ints, budget: Budget) -> None:
        super().__init__(graph, points, budget)
        self._vertex_of = self.vertex_of()

    def candidates(
        self, vertices: Ints, threshold: float, end: int, inward: bool = False
    ) -> Candidates:
        graph, limit = self.distances, self.distances.units_below(threshold)
        here, way = self.points[vertices], INWARD if inward else OUTWARD
        lists, values, work = graph.searches.near(here, limit, way, self._vertex_of, end)
        values = values / graph.scale
        lists = lists._replace(members=lists.members.copy())
        return Candidates(vertices[: row_count(lists)], lists, values, work)

    def first_fit(self, order: Ints, threshold: float, kept: Flags) -> None:
        """A kept node's searches end where an earlier one is as near, so each arc is seldom met."""
        graph = self.distances
        labels, nodes, fits = np.full((2, graph.n), math.inf), self.points[order], kept[order]
        done, limit = 0, graph.units_below(threshold)
        try:
            while done < len(nodes):
                self.budget.check()
                with graph.searches.room() as search:
                    done += _fit(search, nodes[done:], limit, labels[0], labels[1], fits[done:])
        finally:
            kept[order] = fits


class SmallWorldNeighbours(SearchNeighbours):
    """Most nodes may be close. The `hops`, if there are any, take over where they are quicker."""

    lists_whole_rows = True

    def __init__(
        self, graph: GraphDistances, points: Ints, hops: Hops | None, budget: Budget
    ) -> None:
        super().__init__(graph, points, budget)
        self._hops, self._row_work = hops, dict[float, float]()

    def close_pairs(
        self, vertices: Ints, threshold: float, end: int, reach: float = 0.0
    ) -> ClosePairs:
        graph, hops, n = self.distances, self._hops, len(self.points)
        limit, vertices = graph.units_below(threshold), vertices[:SOURCES]
        longest = min(limit / graph.scale, math.nextafter(threshold, 0))
        if hops is not None and (within := hops.units.within(limit)) is not None:
            last, longest = within[0], min(longest, within[1] / graph.scale)
            if hops.work(last) < len(vertices) * self._work_per_row(limit):
                rows = hops.rows(self.points[vertices], self.points, last)
                return ClosePairs(rows, longest, hops.work(last) + 2 * len(rows.entries))
        rows, _, work, _ = super().close_pairs(vertices, threshold, n)
        if not graph.symmetric:
            back = self.below(
                self.candidates(vertices[: row_count(rows)], threshold, n, True), threshold
            )
            rows, work = united(back.rows, rows), work + back.work
        return ClosePairs(rows, longest, work)

    def _work_per_row(self, limit: float) -> float:
        if limit not in self._row_work:
            probes = self.points[
                len(self.points) // (2 * _PROBES) :: 1 + len(self.points) // _PROBES
            ]
            graph, n = self.distances, len(self.points)
            lists, _, work = graph.searches.near(probes, limit, OUTWARD, self._vertex_of, n)
            self._row_work[limit] = (
                len(graph.sides) * (work + 20 * len(lists.members)) / row_count(lists)
            )
        return self._row_work[limit]


class RoundTripBalls(Cliques):
    """The nodes u with d(u, h) + d(h, u) below the threshold, for a centre h.

    Two of them have d(u, v) + d(v, u) below twice the threshold, so one way is below it.
    """

    def __init__(self, graph: GraphDistances, points: Ints) -> None:
        self.points, self._graph = points, graph
        self._vertex_of = np.argsort(points)

    def longest(self, threshold: float) -> float:
        return min(
            self._graph.units_below(threshold) / self._graph.scale, math.nextafter(threshold, 0)
        )

    def around(self, centres: Ints, threshold: float) -> tuple[SparseRows, float]:
        graph = self._graph
        limit = graph.units_below(threshold) if graph.exact_sums else threshold / MARGIN**2
        balls, _, work = graph.searches.near(
            self.points[centres], min(limit, 1e300), ROUND_TRIP, self._vertex_of, graph.n
        )
        return rows_of(balls), work + 4 * len(balls.members)


@kernel
def _fit(
    search: Search, nodes: Ints, limit: float, outward: Floats, inward: Floats, fits: Flags
) -> int:
    """Returns how many of the nodes it got to."""
    for at in range(len(nodes)):
        if search.work[0] > _WORK_PER_CALL:
            return at
        if outward[nodes[at]] == math.inf and inward[nodes[at]] == math.inf:
            fits[at] = True
            lower_labels(search, search.forward, nodes[at], limit, outward, outward, -1.0)
            if not search.symmetric:
                lower_labels_inward(search, nodes[at], limit, inward)
    return len(nodes)
