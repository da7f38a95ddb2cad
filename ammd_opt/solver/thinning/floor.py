"""What a group of a thinning can have without its conflict graph: a good set, and a rough bound."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ammd_opt.bitsets.sparse import flags_at
from ammd_opt.core.arrays import Ints
from ammd_opt.core.budget import Budget, OutOfTime
from ammd_opt.core.turns import SECOND, TURN, Job
from ammd_opt.mis.search.local_search import local_search
from ammd_opt.paper.greedy import greedy
from ammd_opt.problem.conditions import Conditions
from ammd_opt.problem.problem import Problem
from ammd_opt.problem.spacing import SpacingProblem
from ammd_opt.solver.plan import Plan
from ammd_opt.solver.stages import Stage
from ammd_opt.solver.thinning.tally import Standing
from ammd_opt.spaces.index.first_fit import FirstFit
from ammd_opt.spaces.index.listing import Listing, Pair
from ammd_opt.spaces.index.neighbours import Conflicts, Neighbours

_ROWS_PER_PASS = 10  # of a graph, that take as long as a search from all picks at once


class Floor:
    """The best `picks` so far among `points`. No set has more than `most`, as `refutation` shows.

    `first_fit` is how many points fit in the input's order, once that is known. `stages` are
    those of the group.
    """

    def __init__(self, problem: SpacingProblem, known: Standing, plan: Plan) -> None:
        self._plan, self.stages = plan, plan.thinning(problem.index, len(known.points))
        self._problem, self._index, self._spacing = problem, problem.index, problem.spacing
        self.points, self.picks, self.first_fit, self.most, self.refutation = known
        self.closest: Pair | None = None  # among the picks, if it was met on the way
        self._fitting: FirstFit | None = None  # in the most promising order
        self._resumed: FirstFit | None = None  # from a given set
        self._orders: Iterator[Ints] = iter(())  # that are yet to be tried
        self._is_from_sample = self._improved = False

    def offer(self, picks: Ints, closest: Pair | None = None, from_sample: bool = False) -> None:
        """Take this set if it is larger."""
        if len(picks) > len(self.picks):
            self.picks, self.closest, self._is_from_sample = np.sort(picks), closest, from_sample

    @property
    def looked_at(self) -> int:
        return self._fitting.done if self._fitting else 0

    @property
    def seconds_to_measure(self) -> float:
        """About what finding the closest pair of a better set will take."""
        if (fitting := self._fitting) is None:
            return 0.0
        if self._index.distances.costly_rows:
            return min(fitting.seconds, _ROWS_PER_PASS * self._index.cost_per_row / SECOND)
        return fitting.seconds * len(fitting.kept) / fitting.done

    def begin_with(self, given: Ints, budget: Budget) -> int:
        """Keep those of the given points that fit, and return how many. `lift` adds to them."""
        if not len(given := given[np.isin(given, self.points)]):
            return 0
        self._resumed = FirstFit(self._index, given, self._spacing)
        self._fit(self._resumed, budget)
        others = self.points[~np.isin(self.points, given)]
        self._resumed.extend(next(self._index.fitting_orders(others, budget.seed)))
        return len(self._resumed.kept)

    def lift(self, budget: Budget, most_pairs: float = math.inf) -> None:
        """First fit in the most promising order, to its end or for so many pairs in all."""
        if self._resumed is not None:
            self._fit(self._resumed, budget, most_pairs)
        if self._fitting is None:
            if self.first_fit is not None or Stage.FLOOR not in self.stages:
                return
            self._orders = self._index.fitting_orders(self.points, budget.seed)
            self._fitting = FirstFit(self._index, next(self._orders), self._spacing)
        self._fit(self._fitting, budget, most_pairs)

    def improve(self, budget: Budget, share: float) -> None:
        """What follows a whole first fit. `share` is the group's share of the time."""
        if self._fitting is not None and not self._fitting.left and not self._improved:
            self._improved = True
            # With more time, the other orders are tried only if there is no graph.
            if budget.limit * SECOND < self._plan.thin.ample_rows * self._index.cost_per_row:
                self.try_other_orders(budget)
            self._bound_by_clusters(budget)
            self._search_near_misses(self._fitting, budget, share)

    def try_other_orders(self, budget: Budget) -> None:
        for order in self._orders:
            self._fit(FirstFit(self._index, order, self._spacing), budget)

    def fit_in_order(self, budget: Budget, near: Neighbours | None = None) -> None:
        if self.first_fit is None:
            fitting = FirstFit(self._index, self.points, self._spacing, near=near)
            self._fit(fitting, budget)
            self.first_fit = len(fitting.kept)

    def fill(self, budget: Budget) -> None:
        """Points outside the sample that a set came from may still fit."""
        if self._is_from_sample:
            self._is_from_sample = False
            others = self.points[~np.isin(self.points, self.picks, kind="table")]
            with suppress(OutOfTime):
                self._fit(FirstFit(self._index, others, self._spacing, self.picks), budget)

    def _fit(self, fitting: FirstFit, budget: Budget, most_pairs: float = math.inf) -> None:
        try:
            fitting.run(budget, most_pairs)
        finally:
            self.offer(fitting.kept, fitting.closest())

    def one_pick_more(self) -> Problem:
        space = self._problem.space
        others = np.flatnonzero(~flags_at(self.points, space.n))
        return Problem(space, len(self.picks) + 1, Conditions(exclude=others))

    def _bound_by_clusters(self, budget: Budget) -> None:
        """Greedy's bound for one pick more is below the spacing if the points form tight clusters.

        For a single pick, that is the bound on the diameter.
        """
        n, spacings = len(self.points), (self.closest or (math.inf,))[0] / self._spacing
        if self.most > n or not self._plan.may_lie_in_clusters(
            self._index, n, len(self.picks), spacings
        ):
            return  # in the first case, there are points that were not measured
        found = greedy(self.one_pick_more(), budget.with_listener(None))
        if found.value >= self._spacing:
            self.offer(found.picks, from_sample=True)
        elif found.upper_bound < self._spacing and found.refutation is not None:
            self.most, self.refutation = len(self.picks), found.refutation

    def _search_near_misses(self, fitting: FirstFit, budget: Budget, share: float) -> None:
        """Under a time limit, small samples improve the set long before any large graph could."""
        index, left = self._index, self._plan.thin.near_misses_share * share * budget.limit * SECOND
        for size in self._plan.small_samples(
            index, len(self.points), len(self.picks), budget.limit
        ):
            if len(self.picks) == self.most:
                return
            sample = np.union1d(fitting.near_misses(size), self.picks)
            listing = Listing(index.neighbours(sample, self._spacing, budget), self._spacing)
            work = sum(listing.run(len(sample) ** 2))
            for _ in self.search(Conflicts(listing.graph(), listing.near.points, 0), work, budget):
                budget.check()
            if 4 * work > (left := left - work):
                return  # the next sample has four times the pairs

    def search(self, sample: Conflicts, work: float, budget: Budget) -> Job:
        """Local search in the graph of a sample."""
        start = np.flatnonzero(np.isin(sample.points, self.picks))
        search = local_search(sample.graph, start, budget.seed, self._plan.mis)
        while work > 0:
            work -= (done := max(search.run(TURN / 2), 1))
            self.offer(sample.points[search.best], from_sample=True)
            yield done
