"""A start for graphs: first fit from the rim inwards, at the highest threshold that gives k.

Greedy halves the gaps along a line or a tree, and can end at half of what this sweep reaches. Round
a large hub, or with a path search for each pick, it can also take far longer.
"""

import math

from ammd_opt.core.budget import Budget
from ammd_opt.problem.incumbent import Incumbent
from ammd_opt.problem.problem import Estimate
from ammd_opt.spaces.index.first_fit import FirstFit

_FIRST_GAIN, _RESOLUTION, _WIDE_GAP = 1.03, 1.01, 4  # factors of the best score


def sweep(incumbent: Incumbent, budget: Budget) -> None:
    """No quota may bind. It ends at once where it cannot beat the best set."""
    problem, index = incumbent.problem, incumbent.problem.index
    budget.check()
    for order in index.fitting_orders(problem.candidates, budget.seed):
        threshold, too_high = _FIRST_GAIN * incumbent.lower, min(incumbent.upper, problem.cap)
        while too_high > _RESOLUTION * incumbent.lower and threshold > incumbent.lower:
            if too_high < math.inf:
                threshold = min(max(threshold, too_high / _WIDE_GAP), too_high)
            fitting = FirstFit(index, order[problem.ceiling[order] >= threshold], threshold)
            fitting.run(budget)
            if len(picks := fitting.kept[: problem.need]) == problem.need:
                incumbent.improve(Estimate(picks, problem.score(picks)), "tabu")
            else:
                too_high = math.nextafter(threshold, 0)
            threshold = min((incumbent.lower + too_high) / 2, _WIDE_GAP * incumbent.lower)
