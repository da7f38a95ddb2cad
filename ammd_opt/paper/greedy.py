"""Greedy with dmin (Algorithm 1 of the paper), under any conditions and on any distances."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ammd_opt.core.budget import Budget, OutOfTime
from ammd_opt.core.quotas import Quotas
from ammd_opt.paper.events import Picked
from ammd_opt.paper.sampling import fill_at_random
from ammd_opt.problem.bounds import quick_bound
from ammd_opt.problem.problem import Estimate, Problem
from ammd_opt.spaces.index.rows import Rows, outermost
from ammd_opt.spaces.index.traversal import MARKED, Picks, Traversal


def greedy(
    problem: Problem, budget: Budget, rows: Rows | None = None, fallback: Estimate | None = None
) -> Estimate:
    """Start at an end of the widest pair, and keep adding the point farthest from the picks.

    With the triangle inequality this reaches 1 / (2 + e) of the optimum, where no distance is more
    than 1 + e times the distance back. The picks come in the order in which they were made. When
    time runs out, the `fallback` takes their place, or else random ones complete the set.
    """
    rows, need = rows or Rows(problem.distances, budget), problem.need
    picks, traversal = _traverse(problem, problem.quotas, rows, budget)
    made, gaps = picks.points[: picks.made[0]], picks.gaps[: picks.made[0]].tolist()
    for pick in map(Picked, made.tolist(), gaps) if budget.tells_steps else ():
        budget.tell(pick)
    if len(made) < need and fallback is not None:
        found = fallback
    elif len(made) < need or not traversal.exact:
        chosen = (
            fill_at_random(problem, made, np.random.default_rng(budget.seed))
            if len(made) < need
            else made
        )
        found = Estimate(
            chosen, problem.score(chosen, budget.without_deadline()), filled=need - len(made)
        )
    else:
        found = Estimate(made, min([problem.cap, *gaps]))
    if problem.quotas.binding:
        # Picks that quotas force are poor centres.
        traversal = _traverse(problem, Quotas.none(problem.space.n, need), rows, budget)[1]
    bound, refutation = quick_bound(problem, traversal, budget)
    return replace(found, upper_bound=bound, refutation=refutation)


def _traverse(
    problem: Problem, quotas: Quotas, rows: Rows, budget: Budget
) -> tuple[Picks, Traversal]:
    points, picks = problem.candidates, Picks.empty(problem.need, quotas)
    traversal, budget = problem.index.farthest_first(rows, problem.pool), budget.with_grace()
    with suppress(OutOfTime):
        allowed = points[picks.open_gaps(traversal.gaps[points], points) != MARKED]
        if problem.need:
            first = -1 if problem.has_ceilings else outermost(rows, allowed, budget)
            traversal.fill(picks, first, budget)
    return picks, traversal
