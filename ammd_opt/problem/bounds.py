"""Quick upper bounds on the optimum, under any conditions, each with its part of a certificate."""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from ammd_opt.core.arrays import Ints
from ammd_opt.core.budget import Budget, OutOfTime
from ammd_opt.core.result import Refutation
from ammd_opt.problem.problem import Problem
from ammd_opt.spaces.index.traversal import Clusters, Traversal

_QUICK_MATRIX_POINTS = 12_000


def by_counting() -> dict[str, Any]:
    """Shows that too few points are far enough from the fixed ones, or from each other's places."""
    return {"graph": "sparse", "cells": None, "steps": [["cover", 1]]}


def quick_bound(problem: Problem, traversal: Traversal, budget: Budget) -> tuple[float, Refutation]:
    """The best that the fixed points, the spread, and a traversal without quotas give."""
    bounds: list[tuple[float, Refutation]] = [(fixed_points_bound(problem), by_counting)]
    if problem.need < 2 or len(problem.unmeasured):
        return bounds[0]
    points, budget, clusters = problem.candidates, budget.with_grace(), None
    with suppress(OutOfTime):
        if traversal.centres:
            clusters = traversal.clusters(budget)
            bounds.append(_shown(clusters, points))
        spread, centre = problem.index.spread_bound(points, problem.need, budget)
        bounds.append((spread, lambda: {"centre": centre}))
    if clusters is None or clusters.bound == math.inf:
        bounds.append(_shown(_one_cluster(problem, traversal), points))
    return min(bounds, key=lambda pair: pair[0])


def fixed_points_bound(problem: Problem) -> float:
    """Of m picks from some points, one has at most the m-th highest ceiling among those points."""
    if problem.need == 0:
        return problem.cap
    if not problem.has_ceilings:
        return math.inf
    quotas, points = problem.quotas, np.concatenate([problem.candidates, problem.unmeasured])
    ceilings, groups = problem.ceiling[points], quotas.group_of[points]
    bound = min(problem.cap, np.partition(ceilings, -problem.need)[-problem.need])
    owing = np.flatnonzero(quotas.least)
    if len(owing):
        order = np.lexsort((ceilings, groups))
        ends = np.searchsorted(groups[order], owing, side="right")
        bound = min(bound, ceilings[order[ends - quotas.least[owing]]].min())
    return float(bound)


def _one_cluster(problem: Problem, traversal: Traversal) -> Clusters:
    """What is left when time has run out: one look at the input."""
    points, matrix = problem.candidates, traversal.rows.matrix
    if matrix is None:
        bound = problem.index.diameter_bound(traversal.rows, int(points[0]), points)
    else:
        bound = float(matrix.max()) if len(matrix) <= _QUICK_MATRIX_POINTS else math.inf
    return Clusters(bound, points[:1], lambda: np.zeros_like(points))


def _shown(clusters: Clusters, points: Ints) -> tuple[float, Refutation]:
    def refutation() -> dict[str, Any]:
        owners, centres = clusters.owners(), clusters.centres.tolist()
        order = np.argsort(owners, kind="stable")
        runs = np.split(points[order], np.searchsorted(owners[order], np.arange(len(centres))))
        pairs = zip(centres, runs[1:], strict=True)
        return {"clusters": [[centre, *run[run != centre].tolist()] for centre, run in pairs]}

    return clusters.bound, refutation
