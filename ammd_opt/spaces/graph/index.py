"""The index of a directed graph, whose distances are path searches."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ammd_opt.bitsets.sparse import Lists, starts_of
from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.budget import Budget
from ammd_opt.spaces.distances import MARGIN
from ammd_opt.spaces.graph.arcs import Arcs
from ammd_opt.spaces.graph.balls import Balls
from ammd_opt.spaces.graph.dijkstra import BoundedDijkstra, two_nearest
from ammd_opt.spaces.graph.distances import GraphDistances
from ammd_opt.spaces.index.base import MANY_CENTRES, Index
from ammd_opt.spaces.index.cells import Cells, Pool
from ammd_opt.spaces.index.listing import Pair
from ammd_opt.spaces.index.nearest import Nearest
from ammd_opt.spaces.index.neighbours import Candidates, Neighbours, landmark_order
from ammd_opt.spaces.index.rows import Rows
from ammd_opt.spaces.index.traversal import NO_OWNER, Clusters, Traversal

_FEW_NODES = 4_000  # whose matrix is quicker to fill than balls are to refine
_ARC_COST = 10
# A traversal's search runs this far past the widest gap, as the way back may be longer.
_DETOUR = 1.25


class GraphIndex(Index):
    """What holds for a graph even once its matrix is filled."""

    distances: GraphDistances

    def __init__(self, distances: GraphDistances) -> None:
        super().__init__(distances)
        self.denominator = distances.scale if distances.exact_sums else None

    @cached_property
    def is_small_world(self) -> bool:  # type: ignore[override]
        graph = self.distances
        starts, heads, lengths = graph.forward
        hops = graph.search(Arcs(starts, heads, np.ones(len(lengths))), np.array([0]))[0]
        return bool(np.median(hops[np.isfinite(hops)]) < 1.5 * math.log2(graph.n))


class SearchIndex(GraphIndex):
    """A graph without a matrix."""

    @property
    def cost_per_row(self) -> float:
        return _ARC_COST * (self.distances.n + len(self.distances.forward.heads))

    @property
    def cells_from(self) -> float:
        # In a small world any ball of two nodes is nearly as wide as the graph.
        return math.inf if self.distances.n > _FEW_NODES and self.is_small_world else _FEW_NODES

    def partition(self, pool: Pool, upper: Callable[[], float], budget: Budget) -> Cells:
        return Balls(self.distances, pool, upper, budget)

    def neighbours(self, points: Ints, around: float = 0.0) -> Neighbours:
        return SearchNeighbours(self.distances, landmark_order(self.distances, points))

    def nearest(self, sources: Ints, points: Ints, budget: Budget) -> Nearest:
        """One search each way, from all sources at once."""
        found = [two_nearest(arcs, sources, until=sources[:0]) for arcs in self.distances.sides]
        lengths, owners = (np.hstack(each)[points] for each in zip(*found, strict=True))
        lengths[np.append(sources, -1)[owners] == points[:, None]] = math.inf
        best = lengths.argmin(axis=1)[:, None]
        least, owner = (np.take_along_axis(each, best, 1)[:, 0] for each in (lengths, owners))
        runner_up = lengths.min(axis=1, initial=math.inf, where=owners != owner[:, None])
        owner = np.where(least < math.inf, owner, Nearest.unreached(sources, points).source)
        return Nearest(least / self.distances.scale, owner, runner_up / self.distances.scale)

    def closest_pair(self, points: Ints) -> Pair:
        """The search from all of them ends as soon as one reaches another."""
        found = two_nearest(self.distances.forward, points, until=points)
        lengths, owners = found[0][points], found[1][points]
        lengths[owners == np.arange(len(points))[:, None]] = math.inf
        target, rank = divmod(int(lengths.argmin()), 2)
        source = owners[target, rank] if lengths[target, rank] < math.inf else 1
        return float(lengths.min() / self.distances.scale), int(points[source]), int(points[target])

    def farthest_first(self, rows: Rows, pool: Pool) -> Traversal:
        if pool.need < MANY_CENTRES:
            return super().farthest_first(rows, pool)
        return _SearchTraversal(self.distances, rows, pool.points, pool.ceiling)


class SearchNeighbours(Neighbours):
    """Close pairs from path searches that stop at the threshold."""

    distances: GraphDistances
    strip_rows = 1_024

    def __init__(self, graph: GraphDistances, points: Ints) -> None:
        super().__init__(graph, points)
        self._vertex_of = self.vertex_of()
        self._searches = [BoundedDijkstra(arcs) for arcs in (graph.forward, graph.backward)]

    def candidates(
        self, vertices: Ints, threshold: float, end: int, inward: bool = False
    ) -> Candidates:
        graph, limit = self.distances, threshold * self.distances.scale * MARGIN
        (starts, nodes), lengths = self._searches[inward].within(self.points[vertices], limit)
        lists, values = Lists(starts, self._vertex_of[nodes]), lengths / graph.scale
        if inward and not graph.exact_sums:
            # A path's last bits depend on the end that it is added up from, and its start counts.
            for at in np.flatnonzero(values * MARGIN >= threshold).tolist():
                source = self.points[vertices[np.searchsorted(starts, at, "right") - 1], None]
                values[at] = graph.block(nodes[at, None], source, threshold)[0, 0]
        wanted = lists.members >= 0
        lists = Lists(starts_of(wanted)[starts], lists.members[wanted])
        return Candidates(vertices[: len(starts) - 1], lists, values[wanted], 30.0 * len(nodes))


class _SearchTraversal(Traversal):
    """A centre's searches end soon after its own gap, the widest that is left.

    Only round trips to a centre bound the pairs, so here those decide the `owners`.
    """

    def __init__(self, graph: GraphDistances, rows: Rows, points: Ints, ceiling: Floats) -> None:
        super().__init__(rows, points, ceiling)
        self._scale, self._searches = graph.scale, list(map(BoundedDijkstra, graph.sides))
        self._trips, *self._ways = np.full((3, graph.n), math.inf)

    def add(self, centre: int) -> None:
        limit = _DETOUR * self.gaps[centre] * self._scale if self.centres else math.inf
        number, (outward, inward) = self._number(centre), self._ways
        found = [search.within(np.array([centre]), limit) for search in self._searches]
        for way, ((_, nodes), lengths) in zip(self._ways, found * 2, strict=False):
            way[nodes] = lengths / self._scale
            self.gaps[nodes] = np.minimum(self.gaps[nodes], way[nodes])
        shorter = nodes[outward[nodes] + inward[nodes] < self._trips[nodes]]
        self._trips[shorter], self.owners[shorter] = outward[shorter] + inward[shorter], number
        for (_, nodes), _ in found:
            outward[nodes] = inward[nodes] = math.inf

    def clusters(self, budget: Budget) -> Clusters:
        widths, ceilings = self._trips[self.points] * MARGIN, self.ceiling[self.points]
        owners = np.where(widths < ceilings, self.owners[self.points], NO_OWNER)
        bound = float(np.minimum(widths, ceilings).max())
        return Clusters(bound, np.array(self.centres, np.int64), lambda: owners)
