"""The indexes of points: in any number of dimensions, and with a k-d tree in few."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ammd_opt.core.arrays import Ints
from ammd_opt.core.budget import UNLIMITED, Budget, OutOfTime
from ammd_opt.spaces.distances import MARGIN, row_blocks
from ammd_opt.spaces.index.base import MANY_CENTRES, Index
from ammd_opt.spaces.index.cells import Cells, Pool
from ammd_opt.spaces.index.distinct import first_of_equal_rows
from ammd_opt.spaces.index.listing import Pair
from ammd_opt.spaces.index.nearest import Nearest
from ammd_opt.spaces.index.neighbours import Neighbours
from ammd_opt.spaces.index.ordering import kd_order
from ammd_opt.spaces.index.rows import Rows
from ammd_opt.spaces.index.traversal import DiameterBound, Traversal
from ammd_opt.spaces.points.boxes import Boxes
from ammd_opt.spaces.points.distances import PointDistances
from ammd_opt.spaces.points.metrics import SQUARES, UNDERFLOW
from ammd_opt.spaces.points.neighbours import TreeNeighbours
from ammd_opt.spaces.points.products import OutOfRange, ProductNeighbours
from ammd_opt.spaces.points.traversal import TreeTraversal
from ammd_opt.spaces.points.tree import TREE_DIMENSIONS, nearest_norms

# Up to these dimensions, cells beat a matrix from these sizes on. 9,000 points take under 1 GiB.
# With more dimensions still, the boxes stay wider than the optimum until each holds one point.
_CELLS_FROM = ((4, 1_500), (TREE_DIMENSIONS, 9_000), (16, math.inf))
# Fewer points are quicker to measure one by one than through a tree.
_FEW_SOURCES, _FEW_POINTS = 32, 600
_MANY_SOURCES = 200  # which repay a copy of the points in 32 bits
_TURNED_PER_AXIS = 4  # sources and points, which repay turning that copy
_TERMS_PER_PART = 2**16


class PointIndex(Index):
    distances: PointDistances

    def __init__(self, distances: PointDistances) -> None:
        super().__init__(distances)
        self._metric, dimension = distances.metric, distances.dimension
        self.denominator = 1.0 if self._metric.whole else None
        # In the plane and on the globe, cells deal with a crowd.
        has_balls = distances.triangle and self._metric.has_boxes and not self._metric.whole
        self.may_have_a_core = has_balls and distances.coordinates.shape[1] > 2
        # Real data fill far fewer dimensions than they have.
        self.falloff = max(2.0, math.sqrt(dimension), dimension / 12)

    @property
    def cells_from(self) -> float | None:
        sizes = (size for most, size in _CELLS_FROM if self.distances.dimension <= most)
        return next(sizes, None) if self._metric.has_boxes else None

    def partition(self, pool: Pool, upper: Callable[[], float], budget: Budget) -> Cells:
        return Boxes(self.distances, pool, budget)

    def distinct(self, points: Ints, group_of: Ints, threshold: float = math.inf) -> Ints:
        # One formula of TSPLIB puts two points in one place 1 apart.
        formula, one = self._metric.formula, self.distances.coordinates[:1]
        if formula is not None and formula(one, one)[0, 0] >= threshold:
            return points
        return first_of_equal_rows(self.distances.coordinates, points, group_of)

    def farthest_first(self, rows: Rows, pool: Pool) -> Traversal:
        # In fewer dimensions the farthest points lie together, and one pick spoils them all.
        ahead = self.distances.dimension >= TREE_DIMENSIONS
        return Traversal(rows, pool.points, pool.ceiling, self.diameter_bound, looks_ahead=ahead)

    def _bound_around(self, rows: Rows, centre: int, group: Ints) -> float:
        """Norms obey the triangle inequality even where the rounded or cosine distance does not."""
        distances, metric = self.distances, self._metric
        norms = distances.norms(np.array([centre]), group)[0]
        second, first = np.partition(norms, -2)[-2:].tolist()
        norm = (first + second) * MARGIN
        if metric.norm == SQUARES:
            norm = (first + second + 2 * math.sqrt(first) * math.sqrt(second)) * MARGIN + UNDERFLOW
        if not metric.has_boxes:
            norm = min(norm, 1.0)  # these norms are shares of the coordinates
        elif distances.dimension <= TREE_DIMENSIONS or first == 0:
            spans = np.ptp(np.ascontiguousarray(distances.places(group).T), axis=1, keepdims=True)
            norm = min(norm, float(metric.diagonals(spans)[0]))
        return float(metric.bound(np.array([norm]))[0])

    def spread_bound(self, points: Ints, count: int, budget: Budget) -> tuple[float, list[float]]:
        """In many dimensions this beats boxes and balls.

        The squared distances of all pairs add up to at most `count` times the squared distances to
        any centre, and the closest pair is no further apart than the mean pair.
        """
        distances, n = self.distances, self.distances.n
        if self._metric.norm != SQUARES:
            return math.inf, []
        with np.errstate(over="ignore", invalid="ignore"):
            centre = distances.places(slice(None, None, max(1, n // 4096))).mean(axis=0)
            # Unit vectors are best seen from the origin, other points from their middle.
            centre *= self._metric.factors is None or centre @ centre >= 0.25
            squares = np.empty(n)
            for part in row_blocks(n, distances.dimension, _TERMS_PER_PART):
                budget.check()
                offsets = distances.places(part) - centre
                squares[part] = np.einsum("ij,ij->i", offsets, offsets)
            total = np.partition(squares[points], -count)[-count:].sum()
            norm = 2 * total / (count - 1) * MARGIN + UNDERFLOW
        bound = float(self._metric.bound(np.array([norm]))[0]) if norm < math.inf else math.inf
        return bound, centre.tolist()


class ProductIndex(PointIndex):
    """For Euclidean, cosine and correlation distances in many dimensions."""

    lists_quickly = True

    def neighbours(
        self, points: Ints, around: float = 0.0, budget: Budget = UNLIMITED
    ) -> Neighbours:
        with suppress(OutOfRange):
            return ProductNeighbours(self.distances, points, around, budget)
        return super().neighbours(points, around, budget)

    def nearest(self, sources: Ints, points: Ints, budget: Budget) -> Nearest:
        return self.nearest_below(sources, points, math.inf, budget)

    def nearest_below(self, sources: Ints, points: Ints, limit: float, budget: Budget) -> Nearest:
        if len(sources) >= _MANY_SOURCES:
            with suppress(OutOfRange):
                wanted = np.unique(points)
                both = np.concatenate([wanted, np.setdiff1d(sources, wanted)])
                turning_pays = (
                    min(len(sources), len(points)) > _TURNED_PER_AXIS * self.distances.dimension
                )
                around = limit if turning_pays else math.inf
                near = ProductNeighbours(self.distances, both, around, budget, len(wanted))
                vertex_of = near.vertex_of()
                found = Nearest.unreached(sources, near.points[: len(wanted)])
                found.distance[:] = limit
                near.draw_nearer(vertex_of[sources], 0, found, budget)
                distance = np.where(found.distance < limit, found.distance, math.inf)
                at = vertex_of[points]
                return Nearest(distance[at], found.source[at], distance[at])
        return super().nearest(sources, points, budget)

    def farthest_first(self, rows: Rows, pool: Pool) -> Traversal:
        if pool.need >= MANY_CENTRES and rows.matrix is None:
            with suppress(OutOfRange, OutOfTime):
                near = ProductNeighbours(self.distances, pool.points, math.inf, rows.budget)
                return _ProductTraversal(near, rows, pool, self.diameter_bound)
        return super().farthest_first(rows, pool)


class _ProductTraversal(Traversal):
    def __init__(
        self, near: ProductNeighbours, rows: Rows, pool: Pool, bound: DiameterBound
    ) -> None:
        super().__init__(rows, pool.points, pool.ceiling, bound, looks_ahead=True)
        self._near, self._vertex_of = near, near.vertex_of()

    def _draw_nearer(self, centres: Ints, budget: Budget) -> None:
        points = self._near.points
        found = Nearest(self.gaps[points], self.owners[points], self.gaps)
        self._near.draw_nearer(self._vertex_of[centres], len(self.centres), found, budget)
        self.gaps[points], self.owners[points] = found.distance, found.source


class TreeIndex(PointIndex):
    has_tree = True

    def neighbours(
        self, points: Ints, around: float = 0.0, budget: Budget = UNLIMITED
    ) -> Neighbours:
        points = points[kd_order(self.distances.places(points), budget)]
        return TreeNeighbours(self.distances, points, self.distances.places(points), None, budget)

    def nearest(self, sources: Ints, points: Ints, budget: Budget) -> Nearest:
        metric = self._metric
        if len(sources) < _FEW_SOURCES:
            return super().nearest(sources, points, budget)
        norms, owners, runner_up = nearest_norms(self.distances, sources, points, budget)
        found = Nearest(metric.finish(norms), owners, metric.finish(runner_up))
        # The arc sine may step back in its last bit, so a near tie is measured.
        doubtful = runner_up < norms * metric.margin**2
        if metric.formula is not None:
            # It strays from the norm by far less than this, and only near a whole number it shows.
            doubtful = metric.finish((np.sqrt(norms) - 1e-6).clip(0) ** 2) < found.distance
        again = np.flatnonzero(doubtful | (norms == math.inf))
        measured = super().nearest(sources, points[again], budget)
        found.distance[again], found.source[again], found.runner_up[again] = measured
        return found

    def closest_pair(self, points: Ints, budget: Budget = UNLIMITED) -> Pair:
        if len(points) <= _FEW_POINTS:
            return super().closest_pair(points, budget)
        distances, owners, _ = self.nearest(points, points, budget)
        first = int(distances.argmin())
        return float(distances[first]), int(points[first]), int(points[owners[first]])

    def farthest_first(self, rows: Rows, pool: Pool) -> Traversal:
        if pool.need < MANY_CENTRES or rows.matrix is not None:
            return super().farthest_first(rows, pool)
        return TreeTraversal(self.distances, rows, pool)

    def traversal_work(self, picks: int, points: int) -> float:
        by_tree = (25 * points + 500 * picks) * 2**self.distances.dimension
        by_rows = super().traversal_work(picks, points)
        return by_rows if picks < MANY_CENTRES else min(by_tree, by_rows)
