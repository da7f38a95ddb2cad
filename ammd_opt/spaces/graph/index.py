"""The index of a directed graph, whose distances are path searches."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from ammd_opt.core.arrays import Floats, Ints, Matrix
from ammd_opt.core.budget import UNLIMITED, Budget
from ammd_opt.core.locks import cached_property
from ammd_opt.core.turns import SECOND
from ammd_opt.spaces.graph.arcs import Arcs
from ammd_opt.spaces.graph.balls import Balls
from ammd_opt.spaces.graph.dijkstra import two_nearest
from ammd_opt.spaces.graph.distances import GraphDistances
from ammd_opt.spaces.graph.dominance import dominated_by_arcs
from ammd_opt.spaces.graph.hops import Hops
from ammd_opt.spaces.graph.neighbours import RoundTripBalls, SearchNeighbours, SmallWorldNeighbours
from ammd_opt.spaces.graph.traversal import SearchTraversal
from ammd_opt.spaces.index.base import MANY_CENTRES, Index
from ammd_opt.spaces.index.cells import Cells, Pool
from ammd_opt.spaces.index.listing import Pair
from ammd_opt.spaces.index.nearest import Nearest
from ammd_opt.spaces.index.neighbours import Cliques, Neighbours, landmark_order
from ammd_opt.spaces.index.rows import Rows
from ammd_opt.spaces.index.traversal import Traversal

_FEW_NODES = 4_000  # whose matrix is quicker to fill than balls are to refine
_ARC_COST = 10
_FEW_SOURCES = 100
_HUB, _HUB_WORK, _LEAST_RINGS = 500, 10_000_000, 64  # arcs, arcs to scan, and rings
_WALK = 3  # arcs


class GraphIndex(Index):
    """What holds for a graph even once its matrix is filled."""

    distances: GraphDistances

    def __init__(self, distances: GraphDistances) -> None:
        super().__init__(distances)
        self.denominator = distances.scale if distances.exact_sums else None

    @cached_property
    def is_small_world(self) -> bool:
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

    def neighbours(
        self, points: Ints, around: float = 0.0, budget: Budget = UNLIMITED
    ) -> Neighbours:
        graph, points = self.distances, points[np.argsort(self._ranks[points])]
        if self.is_small_world:
            return SmallWorldNeighbours(graph, points, self._hops, budget)
        return SearchNeighbours(graph, points, budget)

    def unordered_neighbours(self, points: Ints, around: float, budget: Budget) -> Neighbours:
        return SearchNeighbours(self.distances, points, budget)

    def fitting_orders(self, points: Ints, seed: int) -> Iterator[Ints]:
        """From the rim inwards, which in a tree keeps the most.

        A search scans a hub again if it starts nearer to it than all before. So where hubs are
        large, the order is cut into a few rings, the narrowest at the rim, and each is reversed.
        """
        degrees, places = self._degrees[points], np.arange(len(points))
        rings = max(_HUB_WORK // (1 + self._hub_arcs), _LEAST_RINGS)
        turned = np.argsort(np.floor(rings * np.cbrt(places / len(points))) - places / len(points))
        for remoteness in self._rims:
            yield points[np.lexsort((degrees, -remoteness[points]))[turned]]

    @cached_property
    def _degrees(self) -> Ints:
        return np.diff(self.distances.forward.starts + self.distances.backward.starts)

    @cached_property
    def _hub_arcs(self) -> int:
        return int(self._degrees[self._degrees > _HUB].sum())

    @cached_property
    def _rims(self) -> list[Floats]:
        """How far each node is from the largest hub. One-way arcs give: either way, out and in."""
        graph, hub = self.distances, np.array([self._degrees.argmax()])
        ways = [graph.search(arcs, hub)[0] for arcs in graph.sides]
        return ways[:1] if np.allclose(ways[0], ways[-1]) else [np.minimum(*ways), *ways]

    def dominated(self, points: Ints, threshold: float, group_of: Ints | None) -> Matrix[Ints]:
        return dominated_by_arcs(self.distances, points, threshold, group_of)

    def cliques(self) -> Cliques:
        return RoundTripBalls(self.distances, np.argsort(self._ranks))

    @cached_property
    def _hops(self) -> Hops | None:
        return Hops.of(self.distances)

    @cached_property
    def _ranks(self) -> Ints:
        """Near nodes get near numbers. In a small world the rim comes first: it has few walks."""
        graph, walks = self.distances, np.zeros(self.distances.n)
        if not self.is_small_world:
            return np.argsort(landmark_order(graph, np.arange(graph.n)))
        for starts, heads, _ in graph.sides:
            counts = np.diff(starts).astype(float)
            for _ in range(_WALK - 1):
                counts = 1 + np.diff(np.append(0, counts[heads].cumsum())[starts])
            walks += counts
        return np.argsort(np.argsort(walks, kind="stable"))

    def nearest(self, sources: Ints, points: Ints, budget: Budget) -> Nearest:
        """One search each way, from all sources at once."""
        found = [two_nearest(arcs, sources, sources[:0], budget) for arcs in self.distances.sides]
        lengths, owners = (np.hstack(each)[points] for each in zip(*found, strict=True))
        lengths[np.append(sources, -1)[owners] == points[:, None]] = math.inf
        best = lengths.argmin(axis=1)[:, None]
        least, owner = (np.take_along_axis(each, best, 1)[:, 0] for each in (lengths, owners))
        runner_up = lengths.min(axis=1, initial=math.inf, where=owners != owner[:, None])
        owner = np.where(least < math.inf, owner, Nearest.unreached(sources, points).source)
        return Nearest(least / self.distances.scale, owner, runner_up / self.distances.scale)

    def closest_pair_below(self, points: Ints, limit: float, budget: Budget) -> Pair | None:
        """Searches from a few nodes, up to a limit, cost less than one pass over the graph."""
        if limit == math.inf or len(points) > _FEW_SOURCES:
            return self.closest_pair(points, budget)
        near, pairs = SearchNeighbours(self.distances, points, budget), list[Pair]()
        vertices = np.arange(len(points))
        while len(vertices):
            found = near.candidates(vertices, limit, len(points))
            ends = points[found.sources()].tolist(), points[found.lists.members].tolist()
            pairs += zip(found.values.tolist(), *ends, strict=True)
            vertices = vertices[len(found.vertices) :]
        return min((pair for pair in pairs if pair[1] != pair[2]), default=None)

    def closest_pair(self, points: Ints, budget: Budget = UNLIMITED) -> Pair:
        """The search from all of them ends as soon as one reaches another."""
        found = two_nearest(self.distances.forward, points, points, budget)
        lengths, owners = found[0][points], found[1][points]
        lengths[owners == np.arange(len(points))[:, None]] = math.inf
        target, rank = divmod(int(lengths.argmin()), 2)
        source = owners[target, rank] if lengths[target, rank] < math.inf else 1
        return float(lengths.min() / self.distances.scale), int(points[source]), int(points[target])

    def farthest_first(self, rows: Rows, pool: Pool) -> Traversal:
        # Whole rows give the better bound, but take two searches of the graph for each pick.
        seconds = 2 * pool.need * self.cost_per_row / SECOND
        if pool.need < MANY_CENTRES and seconds < rows.budget.limit / 2:
            return super().farthest_first(rows, pool)
        return SearchTraversal(self.distances, rows, pool)
