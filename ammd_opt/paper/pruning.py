"""Whether some points could still hold a better set. BAC and BCR skip those that cannot."""

import math

from ammd_opt.bitsets.integers import each, node_set, outside_cliques
from ammd_opt.bitsets.rows import as_integers
from ammd_opt.core.arrays import Ints
from ammd_opt.paper.approximation import Approximation
from ammd_opt.paper.digraph import cutoff_graph


class Pruning:
    """Two points conflict if they are no further apart than the best score so far."""

    def __init__(self, run: Approximation) -> None:
        self._run = run
        self._score: float | None = None
        self._conflicts: list[int] = []
        self._remaining = node_set(run.problem.candidates, run.problem.space.n)

    def exhausted(self) -> bool:
        """Whether the best set so far is known to be optimal."""
        run, best = self._run, self._run.best
        if best is not None and best.value >= best.upper_bound:
            return True
        if best is not None and best.value != self._score:
            self._score = best.value
            matrix = run.problem.distances.matrix(run.budget)
            cutoff = math.nextafter(best.value, math.inf)
            out, back = (cutoff_graph(way, cutoff, run.budget) for way in (matrix, matrix.T))
            self._conflicts = as_integers(out | back)
            self._remaining = self._narrow(self._remaining)
        return not self._remaining

    def may_improve(self, points: Ints) -> bool:
        """False only if no k of these points beat the best set."""
        if self._score is None:
            return True
        return bool(self._narrow(self._remaining & node_set(points, len(self._conflicts))))

    def _narrow(self, points: int) -> int:
        """The points that may be in a better set among these."""
        k, conflicts, before = self._run.k, self._conflicts, 0
        while points != before:
            self._run.budget.check()
            before = points
            for point in each(before):
                # A pick needs k - 1 partners; the count includes the point itself.
                if (points & ~conflicts[point]).bit_count() < k:
                    points ^= 1 << point
        # A set takes one point at most from a clique of conflicts, so k - 1 cliques hold no set.
        return points if outside_cliques(conflicts, points, k - 1) else 0
