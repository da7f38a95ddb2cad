"""Without a spacing: the widest distance at which the single-linkage clusters fit the folds.

Pairs are learned as they are needed. The clusters of the known pairs are parts of the true ones, so
where they cannot be packed, nothing can. Where they can, measuring that split gives new pairs.
"""

import math

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree

from ammd_opt.core.arrays import Floats, Ints, Matrix
from ammd_opt.core.budget import Budget, OutOfTime
from ammd_opt.core.events import Bounds, Phase
from ammd_opt.problem.folds import SplitProblem, nearest_across
from ammd_opt.solver.folds.packing import Effort, packed
from ammd_opt.solver.folds.standing import Standing
from ammd_opt.solver.plan import Plan
from ammd_opt.spaces.index.listing import Lister, Listing, Pair

_PAIRS_AT_ONCE = 2**20
_SAMPLED_ROWS = 64


class Forest:
    """The shortest of the known pairs that link their points, as a minimum spanning forest."""

    def __init__(self, n: int) -> None:
        self.n, self.ends, self.lengths = n, np.empty((2, 0), np.int64), np.empty(0)
        self._waiting: list[tuple[Matrix[Ints], Floats]] = []
        self._count = 0

    def add(self, ends: Matrix[Ints], lengths: Floats) -> None:
        """They count once the forest is settled."""
        self._waiting.append((ends, lengths))
        self._count += len(lengths)
        if self._count > max(_PAIRS_AT_ONCE, 2 * self.n):
            self.settle()

    def settle(self) -> None:
        parts = [(self.ends, self.lengths), *self._waiting]
        ends, lengths = (np.hstack(each) for each in zip(*parts, strict=True))
        # Ranks stand in for lengths, as SciPy takes 0 for no edge, and adds up repeated ones.
        order = np.argsort(lengths, kind="stable")
        order = order[lengths[order] < math.inf]
        ranks = np.unique(ends[0, order] * self.n + ends[1, order], return_index=True)[1]
        tree = minimum_spanning_tree(self._graph(ends[:, order[ranks]], ranks.astype(float) + 1))
        kept = order[np.sort(tree.data).astype(np.int64) - 1]
        self.ends, self.lengths, self._waiting, self._count = ends[:, kept], lengths[kept], [], 0

    def _graph(self, ends: Matrix[Ints], values: Floats) -> csr_array:
        return csr_array((values, tuple(ends.astype(np.int32))), (self.n, self.n))

    def clusters(self, threshold: float) -> Ints:
        """Each point's cluster, under the pairs that are closer than the threshold."""
        count = int(np.searchsorted(self.lengths, threshold))
        graph = self._graph(self.ends[:, :count], np.ones(count))
        return np.asarray(connected_components(graph, directed=False)[1], np.int64)

    def closest_across(self, fold: Ints) -> Pair | None:
        for at in np.flatnonzero(fold[self.ends[0]] != fold[self.ends[1]])[:1]:
            return float(self.lengths[at]), int(self.ends[0, at]), int(self.ends[1, at])
        return None


class Linkage:
    """All pairs below `_listed` are known. The present effort has failed to pack above `_reach`."""

    def __init__(self, problem: SplitProblem, standing: Standing, plan: Plan) -> None:
        self._problem, self._standing, self._plan = problem, standing, plan
        self._forest, self._listed = Forest(problem.space.n), 0.0
        self._reach = math.inf

    @property
    def _lower(self) -> float:
        return -math.inf if self._standing.closest is None else self._standing.closest[0]

    def solve(self, budget: Budget) -> None:
        standing, grace = self._standing, self._plan.folds.grace
        first = packed(np.arange(self._forest.n), self._problem.shares, budget.with_grace(grace))
        standing.fold, standing.upper = first.fold, -math.inf if first.is_impossible else math.inf
        if first.fold is None:
            return
        try:
            self._list_closest(budget.part(0.6))
        except OutOfTime:
            self._forest.settle()
        budget.tell(Phase("packing the clusters"))
        for effort in Effort:  # as a greater one can take all the time there is
            self._reach = standing.upper
            while (fold := self._widest_packing(self._patient(budget), effort)) is not None:
                self._measure(fold, self._patient(budget))
                budget.tell(Bounds(self._lower, standing.upper))

    def _patient(self, budget: Budget) -> Budget:
        return budget if self._standing.closest else budget.with_grace(self._plan.folds.grace)

    def _list_closest(self, budget: Budget) -> None:
        """Ever more pairs, until their clusters do not fit. It saves passes over all points."""
        index, n = self._problem.index, self._forest.n
        if index.passes_are_quick or n < self._plan.folds.listed_from:
            return
        budget.tell(Phase("listing close pairs"))
        degrees = [each for each in self._plan.folds.degrees if each < min(n / 8, 1e8 / n)]
        rows = np.random.default_rng(0).choice(n, min(_SAMPLED_ROWS, n), replace=False)
        blocks = (index.distances.block_in_time(row[None], None, budget)[0] for row in rows)
        most = min(len(rows) * (1 + max(degrees, default=0)), n - 1)
        sample = np.sort(
            np.hstack([np.partition(block, most)[: most + 1].copy() for block in blocks])
        )
        lister = Lister.on_threads(self._plan.listing_threads(index, budget.threads))
        for threshold in np.unique(sample[[len(rows) * (1 + each) for each in degrees]]).tolist():
            near = index.neighbours(np.arange(n), threshold, budget)
            for pairs in Listing(near, threshold, lister).strips():
                found = pairs.candidates
                assert found is not None
                close = near.are_close(found, threshold)
                ends = np.array([found.sources()[close], found.lists.members[close]])
                self._forest.add(
                    near.points[ends], near.exactly(ends[0], ends[1], found.values[close])
                )
            self._forest.settle()
            self._listed = threshold
            clusters = self._forest.clusters(threshold)
            if packed(clusters, self._problem.shares, budget, Effort.GREEDY).fold is None:
                return

    def _widest_packing(self, budget: Budget, effort: Effort) -> Ints | None:
        """By bisection. None if the known pairs allow no split that is better than the best."""
        standing = self._standing
        levels = np.unique(np.append(self._forest.lengths, self._reach))
        low = int(np.searchsorted(levels, self._lower, "right"))
        high, best = int(np.searchsorted(levels, self._reach, "right")), None
        middle = high - 1  # as the last bound often stands
        while low < high:
            budget.check()
            clusters = self._forest.clusters(float(levels[middle]))
            fold, is_impossible = packed(clusters, self._problem.shares, budget, effort)
            if fold is not None:
                best, low = fold, middle + 1
                standing.fold = standing.fold if standing.closest else fold
            else:
                high, self._reach = middle, float(levels[max(middle - 1, 0)])
            if is_impossible:
                standing.upper = self._reach
            middle = (low + high) // 2
        return best

    def _measure(self, fold: Ints, budget: Budget) -> None:
        pair = self._forest.closest_across(fold)
        if pair is None or pair[0] > self._listed:
            nearest, distance = nearest_across(self._problem.index, fold, budget)
            point, early = int(distance.argmin()), np.flatnonzero(distance <= self._standing.upper)
            pair = float(distance[point]), point, int(nearest[point])
            self._forest.add(np.array([early, nearest[early]]), distance[early])
            self._forest.settle()
        if pair[0] > self._lower:
            self._standing.fold, self._standing.closest = fold, pair
