"""The index that needs only `block()`, and so serves any distances."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from ammd_opt.core.arrays import Ints, Matrix
from ammd_opt.core.budget import UNLIMITED, Budget
from ammd_opt.spaces.distances import MARGIN, Distances, row_blocks
from ammd_opt.spaces.index.cells import Cells, Pool
from ammd_opt.spaces.index.listing import Pair, closest_by_listing
from ammd_opt.spaces.index.nearest import Nearest, nearest_by_blocks
from ammd_opt.spaces.index.neighbours import Cliques, Neighbours, landmark_order
from ammd_opt.spaces.index.rows import Rows
from ammd_opt.spaces.index.traversal import Traversal

# From so many picks on, it pays to set up a traversal that skips most distances.
MANY_CENTRES = 60
_MEASURED_WORK = 2e7  # nanoseconds, below which an index of some points does not pay
_MEASURED_GROUP = 32  # points, whose pairs are quicker to measure than to bound


class Index:
    """The questions that the solver asks of a space. Points are positions in it."""

    # The number of picks that fit falls about as this power of the threshold.
    falloff = 2.0
    # Every distance is a whole multiple of 1 / `denominator`, if there is one.
    denominator: float | None = None
    # Whether a few steps lead from any point to most others.
    is_small_world = False
    # Whether a ball of half the threshold is a clique, and may hold a large share of the points.
    may_have_a_core = False
    # Whether a tree finds a point's neighbours in a few steps, however many points there are.
    has_tree = False
    # Whether `neighbours` looks at all pairs, but far more quickly than they can be measured.
    lists_quickly = False
    # Whether `partition` proves sooner than the matrix even once that is filled.
    partitions_matrix = False

    def __init__(self, distances: Distances) -> None:
        self.distances = distances

    @property
    def cost_per_row(self) -> float:
        """About the nanoseconds that the distances from one point to all others take."""
        return self.distances.n * (1 if self.distances.has_matrix else self.distances.pair_cost)

    @property
    def needs_sifting(self) -> bool:
        """Whether most pairs may be close, and most points dominated."""
        return self.is_small_world and self.distances.costly_rows

    @property
    def passes_are_quick(self) -> bool:
        """Whether finding each point's nearest of many costs far less than measuring all pairs."""
        return self.has_tree or self.distances.costly_rows

    @property
    def fits_by_rows(self) -> bool:
        """Whether first fit should list each kept point's conflicts, and not ask for `nearest`."""
        return self.distances.costly_rows

    @property
    def is_map(self) -> bool:
        """Whether distances take path searches, each of which stays near its start."""
        return self.distances.costly_rows and not self.is_small_world

    def affordable(self, work: float) -> int:
        """The most points whose distances to each other take no more than these nanoseconds."""
        rows = work / self.cost_per_row
        return int(rows if self.distances.costly_rows else math.sqrt(rows * self.distances.n))

    @property
    def cells_from(self) -> float | None:
        """With more points, `partition` proves sooner than a matrix. None if there is none."""
        return None

    def partition(self, pool: Pool, upper: Callable[[], float], budget: Budget) -> Cells:
        """Cells that can stand in for a matrix, up to the threshold `upper()`."""
        raise NotImplementedError

    def neighbours(
        self, points: Ints, around: float = 0.0, budget: Budget = UNLIMITED
    ) -> Neighbours:
        """The close pairs among these points, at any threshold, but best `around` this one."""
        return Neighbours(self.distances, landmark_order(self.distances, points, budget), budget)

    def unordered_neighbours(self, points: Ints, around: float, budget: Budget) -> Neighbours:
        """The same for first fit, which may do without near numbers for near points."""
        return self.neighbours(points, around, budget)

    def fitting_orders(self, points: Ints, seed: int) -> Iterator[Ints]:
        """Orders in which first fit keeps many points, the first also if it is stopped early."""
        yield np.random.default_rng(seed).permutation(points)

    def dominated(self, points: Ints, threshold: float, group_of: Ints | None) -> Matrix[Ints]:
        """Rows of a point and one of its group that dominates it, where that needs no close pairs.

        The first may go, in this order: the second conflicts with it, and with nothing else new.
        """
        return np.empty((0, 2), np.int64)

    def cliques(self) -> Cliques | None:
        """Cliques that the geometry gives, with no list of pairs."""
        return None

    def nearest(self, sources: Ints, points: Ints, budget: Budget) -> Nearest:
        """For each point, the nearest of these different sources by dmin, other than itself."""
        return nearest_by_blocks(self.distances, sources, points, budget)

    def nearest_below(self, sources: Ints, points: Ints, limit: float, budget: Budget) -> Nearest:
        """The same, but a point with no source below the limit may get infinity and any source."""
        return self.nearest(sources, points, budget)

    def closest_pair(self, points: Ints, budget: Budget = UNLIMITED) -> Pair:
        """Of two different points at least."""
        distances, pairs = self.distances, []
        many = self.lists_quickly and len(points) > self.affordable(_MEASURED_WORK)
        if many and (pair := closest_by_listing(self.neighbours(points, 0.0, budget))):
            return pair

        def measure(rows: slice) -> None:
            sources, top = points[rows], rows.start
            targets = points[top:] if distances.symmetric else np.roll(points, -top)
            block = distances.block_in_time(sources, targets, budget)
            # NaN rather than inf, as all the real pairs may be infinitely far apart.
            np.fill_diagonal(block, math.nan)
            if not math.isnan(value := float(np.fmin.reduce(block, axis=None))):
                row, column = divmod(int((block == value).argmax()), len(targets))
                pairs.append((value, top, int(sources[row]), int(targets[column])))

        budget.share(measure, list(row_blocks(len(points), len(points))))
        value, _, source, target = min(pairs)
        return value, source, target

    def closest_pair_below(self, points: Ints, limit: float, budget: Budget) -> Pair | None:
        """The same, but it may be None if no pair is below the limit."""
        return self.closest_pair(points, budget)

    def distinct(self, points: Ints, group_of: Ints, threshold: float = math.inf) -> Ints:
        """Of the points that share a group, are known to coincide and conflict, only the first."""
        return points

    def farthest_first(self, rows: Rows, pool: Pool) -> Traversal:
        """The pool's ceiling must be each point's dmin to the fixed ones."""
        return Traversal(rows, pool.points, pool.ceiling, self.diameter_bound)

    def traversal_work(self, picks: int, points: int) -> float:
        """About the nanoseconds of `farthest_first`, and seldom fewer."""
        return picks * (self.cost_per_row + 4 * points)

    def diameter_bound(self, rows: Rows, centre: int, group: Ints) -> float:
        """No two points of the group have a larger dmin."""
        if len(group) < 2:
            return 0.0
        if len(group) <= _MEASURED_GROUP and not self.distances.costly_rows:
            return float(self.distances.among(group).max())
        return self._bound_around(rows, centre, group)

    def _bound_around(self, rows: Rows, centre: int, group: Ints) -> float:
        """Any pair can travel by the centre, and its shorter way is at most half the round trip."""
        if not self.distances.triangle:
            return math.inf
        outward, inward = (row[group] for row in rows.of(centre))
        trips = sum(np.partition(inward + outward, -2)[-2:].tolist())
        bound = min(float(inward.max() + outward.max()), trips / 2) * MARGIN
        if self.denominator is None or bound >= 2**40:
            return bound
        return math.floor(bound * self.denominator) / self.denominator

    def spread_bound(self, points: Ints, count: int, budget: Budget) -> tuple[float, list[float]]:
        """No `count` of the points score more, as their distances from this place show."""
        return math.inf, []
