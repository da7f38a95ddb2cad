"""A run's best set and bound, kept where Ctrl-C and the time limit cannot lose it."""

from dataclasses import dataclass

from ammd_opt.core.arrays import Ints
from ammd_opt.core.budget import Budget
from ammd_opt.core.events import Bounds, Found
from ammd_opt.problem.problem import Estimate, Problem


@dataclass
class Incumbent:
    """The best set so far, its score, and the proven bound."""

    picks: Ints
    lower: float
    upper: float

    @classmethod
    def of(cls, estimate: Estimate) -> "Incumbent":
        return cls(estimate.picks, estimate.value, estimate.upper_bound)

    def estimate(self) -> Estimate:
        return Estimate(self.picks, self.lower, self.upper)

    def improve(self, problem: Problem, found: Estimate, method: str, budget: Budget) -> None:
        self.picks, self.lower = found.picks, found.value
        if budget.listener is not None:
            budget.tell(Found(method, problem.selection(found.picks), found.value))
            budget.tell(Bounds(self.lower, self.upper))
