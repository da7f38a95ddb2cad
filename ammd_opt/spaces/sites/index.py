"""The indexes of sites: with their matrix, and by the searches of their graph."""

from collections.abc import Callable, Iterator

from ammd_opt.core.arrays import Ints
from ammd_opt.core.budget import UNLIMITED, Budget
from ammd_opt.spaces.graph.index import SearchIndex
from ammd_opt.spaces.index.base import Index
from ammd_opt.spaces.index.cells import Cells, Pool
from ammd_opt.spaces.index.listing import Pair
from ammd_opt.spaces.index.nearest import Nearest
from ammd_opt.spaces.index.neighbours import Neighbours
from ammd_opt.spaces.sites.clusters import MatrixClusters
from ammd_opt.spaces.sites.distances import SiteDistances

# From so many sites on, most have near neighbours, and a few hundred clusters stand for them all.
_CLUSTERED_SITES = 1_000
# Balls bound far less tightly than clusters, so they serve only where a matrix is too large.
_MATRIX_SITES = 15_000


class SiteIndex(Index):
    """What holds for sites even once their matrix is filled."""

    distances: SiteDistances

    def __init__(self, distances: SiteDistances) -> None:
        super().__init__(distances)
        self.denominator = distances.graph.scale if distances.exact_sums else None
        self.partitions_matrix = distances.n > _CLUSTERED_SITES

    def partition(self, pool: Pool, upper: Callable[[], float], budget: Budget) -> Cells:
        return MatrixClusters(self.distances.matrix(budget), pool, budget)


class SiteSearchIndex(SiteIndex):
    """Sites without a matrix."""

    def __init__(self, distances: SiteDistances) -> None:
        super().__init__(distances)
        self._graph = SearchIndex(distances.graph)

    @property
    def cost_per_row(self) -> float:
        return self._graph.cost_per_row

    @property
    def cells_from(self) -> float:
        return _MATRIX_SITES

    def partition(self, pool: Pool, upper: Callable[[], float], budget: Budget) -> Cells:
        return self._graph.partition(pool, upper, budget)

    def neighbours(
        self, points: Ints, around: float = 0.0, budget: Budget = UNLIMITED
    ) -> Neighbours:
        return self._graph.neighbours(points, around, budget)

    def unordered_neighbours(self, points: Ints, around: float, budget: Budget) -> Neighbours:
        return self._graph.unordered_neighbours(points, around, budget)

    def fitting_orders(self, points: Ints, seed: int) -> Iterator[Ints]:
        return self._graph.fitting_orders(points, seed)

    def nearest(self, sources: Ints, points: Ints, budget: Budget) -> Nearest:
        return self._graph.nearest(sources, points, budget)

    def closest_pair_below(self, points: Ints, limit: float, budget: Budget) -> Pair | None:
        return self._graph.closest_pair_below(points, limit, budget)

    def closest_pair(self, points: Ints, budget: Budget = UNLIMITED) -> Pair:
        return self._graph.closest_pair(points, budget)
