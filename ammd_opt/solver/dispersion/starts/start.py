"""The set and the bound that the exact solver and tabu search begin with."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.budget import Budget, OutOfTime
from ammd_opt.paper.approximation import Approximation, has_plain_conditions
from ammd_opt.paper.bac import bcf
from ammd_opt.paper.greedy import greedy
from ammd_opt.paper.radii import counted_distances, sampled_distances, unique_distances
from ammd_opt.paper.sampling import fill_at_random
from ammd_opt.problem.bounds import by_counting, fixed_points_bound
from ammd_opt.problem.problem import Estimate, Problem
from ammd_opt.solver.dispersion.starts.floor import timely_greedy
from ammd_opt.spaces.index.rows import Rows

# Past these, listing all the unique distances takes longer than most proofs.
_COUNTED_POINTS = 1_000
_SORTED_POINTS = 128


class Start(NamedTuple):
    """A first set and bound, under the name of the method that found the set."""

    method: str
    estimate: Estimate
    notices: Sequence[str] = ()
    whole_bcf: bool = False  # BCF's guarantee holds, as it ran on all the unique distances


def warm_start(problem: Problem, budget: Budget) -> Start:
    """BCF where there is a matrix and the conditions allow it, unless greedy's set is better.

    It never builds a matrix and never raises OutOfTime. A listener hears the method's steps.
    """
    rows = Rows(problem.distances, budget)
    if rows.matrix is None or not has_plain_conditions(problem):
        return Start("greedy", timely_greedy(problem, budget, rows))
    baseline = greedy(problem, budget.with_listener(None), rows)
    if budget.expired() or baseline.value == baseline.upper_bound:
        return Start("greedy", baseline)
    if problem.distances.symmetric:
        # Clust's centres would be greedy's picks, and no cutoff graph would have an arc.
        return Start("greedy", baseline, whole_bcf=True)
    approximation = Approximation("bcf", problem, rows, baseline, budget, least=baseline.value)
    try:
        radii = _all_radii_if_quick(rows.matrix, problem.candidates, budget)
        whole = radii is not None
        if radii is None:
            radii = sampled_distances(rows, problem.candidates, baseline.picks, budget)
        bcf(approximation, radii)
    except OutOfTime:
        whole = False
    if approximation.best is None:
        return Start("greedy", baseline, whole_bcf=whole)
    return Start("bcf", approximation.best, approximation.notices, whole)


def any_set(problem: Problem, seed: int) -> Start:
    """No approximation at all: a random set, and only the bound that the fixed points set."""
    picks = fill_at_random(problem, problem.candidates[:0], np.random.default_rng(seed))
    bound = fixed_points_bound(problem)
    return Start("none", Estimate(picks, problem.score(picks), bound, refutation=by_counting))


def _all_radii_if_quick(matrix: Floats, points: Ints, budget: Budget) -> Floats | None:
    if len(points) <= _SORTED_POINTS:
        return unique_distances(matrix, points, budget)
    return counted_distances(matrix, points, budget) if len(points) <= _COUNTED_POINTS else None
