"""Greedy under a time limit that may be too short for it: first on samples, and then on all."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ammd_opt.core.arrays import Ints
from ammd_opt.core.budget import Budget, OutOfTime, clock
from ammd_opt.core.turns import SECOND
from ammd_opt.paper.greedy import greedy
from ammd_opt.paper.sampling import fill_at_random
from ammd_opt.problem.bounds import quick_bound
from ammd_opt.problem.problem import Estimate, Problem
from ammd_opt.spaces.index.rows import Rows
from ammd_opt.spaces.index.traversal import Picks, Traversal

_SURELY_IN_TIME = 0.5  # of the time that is left, by an estimate that is seldom too low
_OF_TIME_LEFT = 0.8  # that the next sample is expected to take
_MOST_GROWTH, _LEAST_GROWTH = 8, 1.25  # from one sample to the next


def timely_greedy(problem: Problem, budget: Budget, rows: Rows | None = None) -> Estimate:
    """Greedy's set, or if the time is too short for that, greedy's set on the largest sample.

    The first sample is just k random points. The time of each tells how large the next may be.
    """
    points, need, budget = problem.candidates, problem.need, budget.with_grace()
    if need < 2 or _is_surely_in_time(problem, budget):
        return greedy(problem, budget, rows)
    rng, began = np.random.default_rng(budget.seed), clock()
    feasible = fill_at_random(problem, points[:0], rng)
    best = Estimate(feasible, problem.score(feasible, budget.without_deadline()), filled=need)
    others = rng.permutation(points[~np.isin(points, feasible, kind="table")])
    # Scoring k points measures half as many pairs as greedy does on a sample of k.
    size, seconds = need, 2 * (clock() - began)
    with suppress(OutOfTime):
        while True:
            affordable = size * _OF_TIME_LEFT * (budget.deadline - clock()) / max(seconds, 1e-9)
            if affordable >= len(points):
                return greedy(problem, budget, rows, fallback=best)
            if affordable < _LEAST_GROWTH * size:
                break
            size, began = int(min(affordable, _MOST_GROWTH * size)), clock()
            found = _greedy_among(
                problem, np.sort(np.append(feasible, others[: size - need])), budget
            )
            best, seconds = max(found, best, key=lambda one: one.value), clock() - began
    no_centres = Traversal(rows or Rows(problem.distances, budget), points, problem.ceiling)
    bound, refutation = quick_bound(problem, no_centres, budget)
    return replace(best, upper_bound=bound, refutation=refutation)


def _is_surely_in_time(problem: Problem, budget: Budget) -> bool:
    """Path searches cost as much on a sample as on all points, so they never take one."""
    distances, left = problem.distances, budget.deadline - clock()
    if left == math.inf or distances.costly_rows:
        return True
    work = problem.index.traversal_work(problem.need, len(problem.candidates))
    return work < _SURELY_IN_TIME * left * SECOND and not distances.called


def _greedy_among(problem: Problem, sample: Ints, budget: Budget) -> Estimate:
    picks, rows = Picks.empty(problem.need, problem.quotas), Rows(problem.distances, budget, sample)
    traversal = problem.index.farthest_first(rows, problem.pool._replace(points=sample))
    traversal.fill(picks, -1, budget)
    value = min(problem.cap, float(picks.gaps.min()))
    value = value if traversal.exact else problem.score(picks.points, budget)
    return Estimate(picks.points, value, sampled=len(sample))
