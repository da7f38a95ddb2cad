"""What the runs of the paper's antichain methods share: their input and the best set so far."""

from dataclasses import replace

import numpy as np

from ammd_opt.core.arrays import Ints
from ammd_opt.core.budget import Budget
from ammd_opt.core.events import Bounds, Found
from ammd_opt.paper.clust import Clust
from ammd_opt.problem.problem import Estimate, Problem
from ammd_opt.spaces.index.rows import Rows

_NO_FLOW = (
    "the time limit left no room for networkx's flow, so exchanges on bitsets found {method}'s "
    "antichain. They end at the same one"
)


def has_plain_conditions(problem: Problem) -> bool:
    """Excluding points only makes the space smaller. The paper covers no other condition."""
    return not (problem.has_ceilings or len(problem.conditions.quotas))


class Approximation:
    """One run. `baseline` is greedy's estimate, which gives only the first centre and the bound.

    Sets that score less than `least` are of no use to the caller, and are not kept.
    """

    def __init__(
        self,
        method: str,
        problem: Problem,
        rows: Rows,
        baseline: Estimate,
        budget: Budget,
        least: float = 0.0,
    ) -> None:
        self.method = method
        self.problem = problem
        self.k = problem.k
        self.rows = rows
        self.baseline = baseline
        self.budget = budget
        self._least = least
        self.best: Estimate | None = None
        self.notices: list[str] = []  # on the best set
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

    def would_keep(self, value: float | None) -> bool:
        """The best set is kept, and among equal ones the first."""
        if value is None:
            return False
        return value >= self._least if self.best is None else value > self.best.value

    def offer(self, points: list[int], value: float | None, flow_skipped: bool = False) -> bool:
        """Whether there is a set."""
        if value is not None and self.would_keep(value):
            self.best = replace(self.baseline, picks=np.array(points), value=value, filled=0)
            self.notices = [_NO_FLOW.format(method=self.method)] if flow_skipped else []
            self.budget.tell(Found(self.method, sorted(points), value))
            self.budget.tell(Bounds(value, self.baseline.upper_bound))
        return value is not None

    def winner(self) -> Estimate | None:
        """The best set with its exact score. None where no radius gave k points."""
        if self.best is None or self.rows.exact:
            return self.best
        return replace(self.best, value=self.problem.score(self.best.picks))
