"""The set and the bound that the exact solver and tabu search begin with."""

from dataclasses import replace
from typing import NamedTuple

from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.budget import Budget, OutOfTime
from ammd_opt.paper.approximation import Approximation, has_plain_conditions
from ammd_opt.paper.bac import bcf
from ammd_opt.paper.greedy import greedy
from ammd_opt.paper.radii import counted_distances, sampled_distances, unique_distances
from ammd_opt.problem.problem import Estimate, Problem
from ammd_opt.spaces.index.rows import Rows

# Past these, listing all the unique distances takes longer than most proofs.
_COUNTED_POINTS = 1_000
_SORTED_POINTS = 128


class Start(NamedTuple):
    method: str
    estimate: Estimate
    whole_bcf: bool  # BCF ran to its end on all the unique distances, as its guarantee asks


def warm_start(problem: Problem, budget: Budget) -> Start:
    """BCF where there is a matrix and the conditions allow it, unless greedy's set is better.

    It never builds a matrix and never raises OutOfTime. A listener hears the method's steps.
    Telling of the set and the bound is left to the caller.
    """
    rows = Rows(problem.distances, budget)
    if rows.matrix is None or not has_plain_conditions(problem):
        return Start("greedy", greedy(problem, budget, rows), False)
    baseline = greedy(problem, budget.with_listener(None), rows)
    if budget.expired() or baseline.value == baseline.upper_bound:
        return Start("greedy", baseline, False)
    if problem.distances.symmetric:
        # Clust's centres are then greedy's picks and no cutoff graph has an arc: one set.
        return Start("bcf", baseline, True)
    approximation = Approximation("bcf", problem, rows, baseline, budget, tells_best=False)
    try:
        radii = _all_radii_if_quick(rows.matrix, problem.candidates, budget)
        whole = radii is not None
        if radii is None:
            radii = sampled_distances(rows, problem.candidates, baseline.picks, budget)
        bcf(approximation, radii)
    except OutOfTime:
        whole = False
    if approximation.best is None or approximation.best.value < baseline.value:
        return Start("greedy", baseline, whole)
    return Start("bcf", replace(approximation.best, refutation=baseline.refutation), whole)


def _all_radii_if_quick(matrix: Floats, points: Ints, budget: Budget) -> Floats | None:
    if len(points) <= _SORTED_POINTS:
        return unique_distances(matrix, points, budget)
    return counted_distances(matrix, points, budget) if len(points) <= _COUNTED_POINTS else None
