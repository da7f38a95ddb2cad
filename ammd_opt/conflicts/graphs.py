"""The conflict graph of some points, or what stands in for it where it is too large."""

import math
from collections.abc import Generator

import numpy as np

from ammd_opt.conflicts.kept import KeptPairs
from ammd_opt.conflicts.pool import LoosePool, Wish, graph_that_fits
from ammd_opt.conflicts.sieve import Sieve
from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.budget import UNLIMITED, Budget, clock
from ammd_opt.core.turns import SECOND
from ammd_opt.spaces.index.base import Index
from ammd_opt.spaces.index.listing import ONE_THREAD, Lister, Listing
from ammd_opt.spaces.index.neighbours import Conflicts

_LISTING_SECONDS = 120  # without a time limit
_TOO_MANY = "too many pairs of points are close to list them"
TOO_SLOW = "listing the close pairs would take longer than the time limit"


def listing_work(budget: Budget) -> float:
    """The work that a small world's graph may take. It leaves some time for using the graph."""
    seconds = _LISTING_SECONDS if budget.deadline == math.inf else budget.deadline - clock()
    return max(0.7 * seconds * budget.threads, 1.0) * SECOND


def listing_seconds(budget: Budget) -> float:
    """A listing that would take longer is given up. Its pace is uncertain, and may pick up."""
    return max(1.5 * (budget.deadline - clock()), 1e-9)


class ConflictGraphs:
    """The graphs of some points, at thresholds `around` one.

    No cell mixes two of the groups that `group_of` gives all points, if it is given.
    """

    def __init__(
        self,
        index: Index,
        points: Ints,
        around: float,
        group_of: Ints | None = None,
        lister: Lister = ONE_THREAD,
        budget: Budget = UNLIMITED,
        kept: KeptPairs | None = None,
    ) -> None:
        self._index, self._group_of, self.lister = index, group_of, lister
        self.neighbours = (
            index.neighbours(points, around, budget)
            if kept is None
            else kept.neighbours(index, points, around, budget)
        )
        self.points = self.neighbours.points
        self._pool = LoosePool(index, self.neighbours, group_of, lister, budget)
        self._sieve = Sieve(index, group_of, lister, budget) if index.needs_sifting else None
        self._budget = budget
        self._too_slow: float | None = None  # from this threshold on

    def whole(
        self, threshold: float, entries: int, work: float = math.inf, ceiling: Floats | None = None
    ) -> Generator[float, None, Conflicts | None]:
        """None if it takes more entries, far more time than is left, or in a small world more work.

        There dominated points are left out, and those whose ceiling is below the threshold.
        """
        if self._sieve is not None:
            points = (
                self.points if ceiling is None else self.points[ceiling[self.points] >= threshold]
            )
            if len(points):
                return (yield from self._sieve.conflicts(points, threshold, entries, work))
        if self._too_slow is not None and threshold >= self._too_slow:
            return None
        listing = Listing(self.neighbours, threshold, self.lister)
        conflicts = yield from listing.run(entries, most_seconds=listing_seconds(self._budget))
        if listing.too_slow:
            self._too_slow = threshold
        return conflicts

    @property
    def obstacle(self) -> str:
        """Why `whole` gave no graph."""
        return _TOO_MANY if self._too_slow is None else TOO_SLOW

    @property
    def shares_its_work(self) -> bool:
        """Whether what one threshold's graph took may serve others."""
        index = self._index
        return index.lists_quickly or index.may_have_a_core or index.distances.costly_rows

    @property
    def pool_reach(self) -> float:
        """The highest threshold that a pool's kept pairs serve, or 0."""
        return self._pool.reach

    def would_repeat(self, conflicts: Conflicts) -> bool:
        """Whether the next graph would have these same points. Most samples are drawn afresh."""
        whole = conflicts.dropped is not None or len(conflicts.points) == len(self.points)
        return whole or self._pool.holds(conflicts.points)

    def relaxed(self, threshold: float, entries: int) -> Generator[float, None, Conflicts | None]:
        """The graph of cells, whose bound holds for the points. None if there are no cells."""
        cells = yield from self.neighbours.coarsened(threshold, entries, self._group_of)
        return (yield from Listing(cells, threshold).run(2 * entries)) if cells else None

    def restricted(
        self,
        threshold: float,
        entries: int,
        picks: Ints,
        rng: np.random.Generator,
        wish: Wish,
    ) -> Generator[float, None, Conflicts]:
        """The graph of the picks and a sample, whose sets hold for all points."""
        cells = None
        if not self._index.may_have_a_core:
            cells = yield from self.neighbours.coarsened(threshold, entries, self._group_of)
        if cells is None or cells.cells is None:
            return (yield from self._pool.conflicts(threshold, entries, picks, rng, wish))
        starts, members = cells.cells
        sample = rng.permutation(members[rng.integers(starts[:-1], starts[1:])])
        return (
            yield from graph_that_fits(self._index, sample, picks, threshold, entries, self._budget)
        )[0]
