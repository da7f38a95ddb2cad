"""The shares of the optimum that the paper's theorems promise, where their premises hold."""

import math

import numpy as np

from ammd_opt.core.budget import Budget
from ammd_opt.paper.approximation import has_plain_conditions
from ammd_opt.problem.problem import Problem
from ammd_opt.spaces.matrix.triangle import broken_triangle

_VERIFIED_POINTS = 500
_TILE = 256


def theorems_apply(problem: Problem) -> bool:
    """Whether the conditions are plain and the triangle inequality is known or can be verified."""
    if not has_plain_conditions(problem):
        return False
    points = problem.candidates
    if problem.distances.triangle:
        return True
    if len(points) > _VERIFIED_POINTS:
        return False
    return broken_triangle(problem.distances.block(points, points), exhaustive=True) is None


def greedy_share(problem: Problem, budget: Budget) -> float | None:
    """1 / (2 + e) for the asymmetry e. None where e is infinite, or no matrix tells it."""
    distances, points = problem.distances, problem.candidates
    if distances.symmetric:
        return 0.5
    if not distances.has_matrix:
        return None
    matrix, budget, stretch = distances.matrix(budget), budget.with_grace(), 1.0
    for top in range(0, len(points), _TILE):
        sources, targets = points[top : top + _TILE], points[top:]
        out, back = matrix[sources].take(targets, axis=1), matrix[targets[:, None], sources].T
        # 0 / 0 and inf / inf are symmetric pairs, and fmax passes over their NaN.
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            ratios = np.maximum(out, back) / np.minimum(out, back)
        stretch = float(np.fmax.reduce(ratios, axis=None, initial=stretch))
        if stretch == math.inf or budget.expired():
            return None
    return 1 / (1 + stretch)


def ball_share(problem: Problem) -> float:
    return 1 / (6 * problem.k)


def antichain_share(problem: Problem) -> float:
    return 1 / (len(problem.candidates) - problem.k + 1)
