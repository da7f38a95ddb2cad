"""What the runs of the paper's antichain methods share: their input and the best set so far."""

import numpy as np

from ammd_opt.core.arrays import Ints
from ammd_opt.core.budget import Budget
from ammd_opt.core.events import Bounds, Found
from ammd_opt.paper.clust import Clust
from ammd_opt.problem.problem import Estimate, Problem
from ammd_opt.spaces.index.rows import Rows


def has_plain_conditions(problem: Problem) -> bool:
    """Excluding points only makes the space smaller. The paper covers no other condition."""
    return not (problem.has_ceilings or len(problem.conditions.quotas))


class Approximation:
    """One run. `baseline` is greedy's estimate, which gives only the first centre and the bound."""

    def __init__(
        self,
        method: str,
        problem: Problem,
        rows: Rows,
        baseline: Estimate,
        budget: Budget,
        tells_best: bool = True,
    ) -> None:
        self.method = method
        self.problem = problem
        self.k = problem.k
        self.rows = rows
        self.baseline = baseline
        self.budget = budget
        self._tells_best = tells_best and budget.listener is not None
        self.best: Estimate | None = None
        self._selected: dict[bytes, tuple[list[int], float]] = {}

    def clust(self, radius: float) -> Clust:
        return Clust(self.rows, self.problem.candidates, int(self.baseline.picks[0]), radius)

    def select_greedily(self, independent: Ints) -> tuple[list[int], float | None]:
        """k of these points, farthest first, and their score. None if they are too few."""
        if len(independent) < self.k:
            return [], None
        key = independent.tobytes()
        if key not in self._selected:
            picking = Clust(self.rows, independent, int(independent[0]), 0.0)
            picking.choose(self.budget, self.k)
            self._selected[key] = picking.centres, picking.score
        return self._selected[key]

    def offer(self, points: list[int], value: float | None) -> bool:
        """Whether there is a set. The best is kept, and among equal ones the first."""
        if value is not None and (self.best is None or value > self.best.value):
            self.best = Estimate(np.array(points), value, self.baseline.upper_bound)
            if self._tells_best:
                self.budget.tell(Found(self.method, sorted(points), value))
                self.budget.tell(Bounds(value, self.baseline.upper_bound))
        return value is not None

    def winner(self) -> Estimate:
        """Greedy's set stands in where no radius gave k points, as when the optimum is 0."""
        if self.best is None:
            return self.baseline
        if self.rows.exact:
            return self.best
        return Estimate(self.best.picks, self.problem.score(self.best.picks), self.best.upper_bound)
