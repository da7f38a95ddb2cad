"""Cells for directed graphs: balls around centres."""

import math
from collections.abc import Callable

import numpy as np

from ammd_opt.core.arrays import Flags, Floats, Ints
from ammd_opt.core.budget import Budget
from ammd_opt.core.locks import cached_property
from ammd_opt.spaces.distances import MARGIN
from ammd_opt.spaces.graph.arcs import Arcs
from ammd_opt.spaces.graph.distances import GraphDistances
from ammd_opt.spaces.index.cells import Cells, Pool

_CAPACITY = 7_000
_RIM_POINTS = 2
_FEW_POINTS = 500
_PROBES = 5


class Balls(Cells):
    """For u in the ball around a: d(u, v) <= d(u, a) + d(a, v), and likewise on the way back.

    A new ball's two searches give its row: its bound towards every ball that exists. The other
    balls' bounds towards its parent hold for it too. Searches run in the graph's stored units.
    """

    def __init__(
        self, graph: GraphDistances, pool: Pool, upper: Callable[[], float], budget: Budget
    ) -> None:
        super().__init__(pool, _CAPACITY, budget)
        self._graph, self._upper = graph, upper
        self._margin = 1.0 if graph.exact_sums else MARGIN
        self._bounds = np.zeros((0, 0))
        # No path between two members of a cell is longer than its span.
        self._spans = np.zeros(self.capacity)
        # The cell that is being split, and each node's round trip to its centre or to a rim.
        self._parent: int | None = None
        self._trips = np.zeros(graph.n)

    def bounds(self, cells: Ints) -> Floats:
        return np.minimum(self._bounds[cells, : self.count], self._bounds[: self.count, cells].T)

    def are_of_use(self, threshold: float) -> bool:
        """On a long one-way ring, the way to a neighbour and back is as long as any round trip."""
        return len(self.order) <= _FEW_POINTS or self._usual_round_trip < threshold

    @cached_property
    def _usual_round_trip(self) -> float:
        """From a point to the nearest other one, which is the least width of a ball of two."""
        graph, trips = self._graph, []
        for point in self.order[:: 1 + len(self.order) // _PROBES]:
            both = sum(
                self._search(arcs, point, math.inf) for arcs in (graph.forward, graph.backward)
            )
            trips.append(np.partition(np.take(both, self.order), 1)[1])
        return float(np.median(trips)) / graph.scale

    def _search(self, arcs: Arcs, source: int, limit: float) -> Floats:
        self.budget.check()
        return self._graph.search(arcs, np.array([source]), limit)[0]

    def _round_trips(self, source: int, points: Ints) -> Floats:
        """On one-way streets a node can be near in one direction and far in the other."""
        span = math.inf if self._parent is None else self._spans[self._parent]
        trips = np.zeros(len(points))
        for arcs in self._graph.sides:
            trips += self._search(arcs, source, span)[points]
        return trips

    def _far_side(self, cell: int, points: Ints) -> Flags:
        self._parent = cell
        one_end = self._round_trips(points[self._trips[points].argmax()], points)
        other_end = self._round_trips(points[one_end.argmax()], points)
        # The half around one end gets a centre from its distances to that end and to its own rim.
        self._trips[points] = np.minimum(one_end, other_end)
        return one_end > other_end

    def _centre(self, points: Ints) -> int:
        """The member nearest to a few members on the rim."""
        farthest = trips = self._trips[points]
        for _ in range(_RIM_POINTS if len(points) > 2 else 0):
            trips = self._round_trips(points[trips.argmax()], points)
            farthest = np.maximum(farthest, trips)
        return int(points[farthest.argmin()])

    def _measure(self, cell: int, points: Ints) -> None:
        graph = self._graph
        self.centres[cell] = centre = self._centre(points)
        # No threshold lies above the upper bound, so longer paths may as well be infinite.
        limit = self._upper() * graph.scale * MARGIN
        sides = graph.sides
        rows: dict[int, Floats] = {}
        self.budget.share(
            lambda side: rows.update({side: self._search(sides[side], centre, limit)}),
            range(len(sides)),
        )
        outward, inward = rows[0], rows[len(sides) - 1]
        way_in, way_out = inward[points].max(), outward[points].max()
        by_start = np.argsort(self.starts[: self.count])
        starts = self.starts[by_start]
        there = way_in + np.maximum.reduceat(outward[self.order], starts)
        back = np.maximum.reduceat(inward[self.order], starts) + way_out
        if self.count > len(self._bounds):
            self._bounds = np.pad(self._bounds, (0, max(64, self.count // 4)))
        row = np.minimum(there, back) * self._margin / graph.scale
        self._bounds[:, cell] = math.inf if self._parent is None else self._bounds[:, self._parent]
        self._bounds[cell, by_start] = row
        self._trips[points] = outward[points] + inward[points]
        self._spans[cell] = (way_in + way_out) * self._margin
        self.widths[cell] = self._spans[cell] / graph.scale
