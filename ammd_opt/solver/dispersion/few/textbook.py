"""The plain method: a bisection over the sorted unique distances, one whole question at a time.

No reduction, local search or second question helps it. It is the method as it is taught, and the
yardstick for what the start and the engine each contribute.
"""

import math
from contextlib import closing

import numpy as np

from ammd_opt.core.arrays import Floats
from ammd_opt.core.budget import Budget, clock
from ammd_opt.core.events import Asked, Sorted
from ammd_opt.mis.engines.portfolio import race
from ammd_opt.mis.question import Answer
from ammd_opt.mis.setting import Setting
from ammd_opt.paper.radii import unique_distances
from ammd_opt.problem.incumbent import Incumbent
from ammd_opt.problem.problem import Estimate, Problem
from ammd_opt.solver.dispersion.few.matrix import tell_model, whole_question


def ladder_of(problem: Problem, budget: Budget) -> Floats:
    """Every score above 0 that a set could have, ascending."""
    ladder = unique_distances(problem.distances.matrix(budget), problem.candidates, budget)
    if problem.has_ceilings:
        # The closest pair may also hold a required or an existing point.
        ladder = np.union1d(ladder, [*problem.ceiling[problem.candidates], problem.cap])
    return ladder


def bisect_ladder(incumbent: Incumbent, setting: Setting) -> str | None:
    """Close the gap between the bounds. Returns why that failed, if it did."""
    ladder = ladder_of(incumbent.problem, setting.budget)
    setting.budget.tell(Sorted(ladder))
    while True:
        # The rungs above the best score, up to the bound, are still open.
        first, end = ladder.searchsorted([incumbent.lower, incumbent.upper], side="right")
        if first >= end:
            incumbent.bound(incumbent.lower)
            return None
        middle = (first + end - 1) // 2
        answer = _ask(incumbent, ladder.item(middle), setting)
        if answer.points is not None:
            found = Estimate(answer.points, incumbent.problem.score(answer.points))
            incumbent.improve(found, str(answer.by))
        elif answer.verdict == "no":
            below = ladder.item(middle - 1) if middle else -math.inf
            incumbent.bound(max(below, incumbent.lower))
        else:
            return answer.reason


def _ask(incumbent: Incumbent, threshold: float, setting: Setting) -> Answer:
    """Are there k points at least this far apart? The best set so far is the warm start."""
    budget, began, answer = setting.budget, clock(), Answer("unknown")
    budget.tell(Asked(threshold))
    try:
        question, points = whole_question(incumbent.problem, threshold, incumbent.picks, budget)
        with closing(race(question, setting)) as attempt:
            while True:
                budget.advise_if_long()
                setting.between_turns()
                next(attempt)
    except StopIteration as finished:
        answer = finished.value.renamed(points)
        tell_model(threshold, answer, budget)
    finally:
        incumbent.record(threshold, answer.verdict, answer.by, clock() - began, answer.points)
    return answer
