"""Proven upper bounds on the optimum, under any conditions.

Split the candidates into one group fewer than there are picks. Two picks then share a group, so no
set scores more than the widest group is wide.
"""

import math
from contextlib import suppress

import numpy as np

from ammd_opt.core.arrays import Ints
from ammd_opt.core.budget import Budget, OutOfTime
from ammd_opt.problem.problem import Problem
from ammd_opt.spaces.points.distances import PointDistances
from ammd_opt.traversal.diameters import diameter_bound, spread_bound
from ammd_opt.traversal.farthest import NO_OWNER, Traversal
from ammd_opt.traversal.rows import Rows
from ammd_opt.traversal.widest import widest_pair

_QUICK_MATRIX_POINTS = 12_000


def upper_bound(problem: Problem, budget: Budget, picks: Ints) -> float:
    """No set scores more. The groups form around `picks`; greedy's, in order, serve best."""
    if problem.need < 2:
        return fixed_points_bound(problem)
    rows = Rows(problem.distances, budget)
    traversal = Traversal(rows, problem.candidates, ceiling=problem.ceiling)
    try:
        traversal.add_all(picks[: problem.need - 1].tolist(), budget.with_grace())
    except OutOfTime:
        return rough_bound(problem, rows)
    return bound_from(problem, traversal, budget)


def rough_bound(problem: Problem, rows: Rows) -> float:
    bound = fixed_points_bound(problem)
    return bound if problem.need < 2 else min(bound, one_group_bound(problem, rows))


def bound_from(problem: Problem, traversal: Traversal, budget: Budget) -> float:
    """The bound from a traversal of the candidates that has fewer than `need` centres."""
    bound = fixed_points_bound(problem)
    if problem.need < 2:
        return bound
    budget, distances = budget.with_grace(), problem.distances
    try:
        bound = min(bound, groups_bound(problem, traversal, budget))
    except OutOfTime:
        return min(bound, one_group_bound(problem, traversal.rows))
    if isinstance(distances, PointDistances):
        with suppress(OutOfTime):
            bound = min(bound, spread_bound(distances, problem.candidates, problem.need, budget))
    return bound


def fixed_points_bound(problem: Problem) -> float:
    """Of m picks from some points, one has at most the m-th highest ceiling among those points."""
    if problem.need == 0:
        return problem.cap
    if not len(problem.conditions.include) and not len(problem.conditions.existing):
        return math.inf
    quotas = problem.quotas
    ceilings, groups = problem.ceiling[problem.candidates], quotas.group_of[problem.candidates]
    bound = min(problem.cap, np.partition(ceilings, -problem.need)[-problem.need])
    owing = np.flatnonzero(quotas.least)
    if len(owing):
        order = np.lexsort((ceilings, groups))
        ends = np.searchsorted(groups[order], owing, side="right")
        bound = min(bound, ceilings[order[ends - quotas.least[owing]]].min())
    return float(bound)


def groups_bound(problem: Problem, traversal: Traversal, budget: Budget) -> float:
    """The width of the widest group of points that share their nearest centre."""
    owners = traversal.owners[problem.candidates]
    # A point that no centre owns needs no group: a set that holds it scores at most its ceiling.
    bound = float(problem.ceiling[problem.candidates[owners == NO_OWNER]].max(initial=0.0))
    points, owners = problem.candidates[owners != NO_OWNER], owners[owners != NO_OWNER]
    if not len(points):
        return bound
    order = np.argsort(owners.astype(np.min_scalar_type(owners.max())), kind="stable")
    points, ends = points[order], np.cumsum(np.bincount(owners))
    if traversal.rows.matrix is not None:
        return max(
            bound, widest_pair(traversal.rows.matrix, points, ends[owners[order]], budget)[0]
        )
    for centre, group in zip(traversal.centres, np.split(points, ends[:-1]), strict=True):
        budget.check()
        bound = max(bound, diameter_bound(traversal.rows, centre, group))
    return bound


def one_group_bound(problem: Problem, rows: Rows) -> float:
    """What is left when time has run out: one look at the input."""
    if rows.matrix is None:
        return diameter_bound(rows, int(problem.candidates[0]), problem.candidates)
    return float(rows.matrix.max()) if len(rows.matrix) <= _QUICK_MATRIX_POINTS else math.inf
