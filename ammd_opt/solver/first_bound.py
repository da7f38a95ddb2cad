"""The quick bounds of `traversal`, found again with what a certificate needs to show them."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.budget import Budget, OutOfTime, clock
from ammd_opt.paper.greedy import greedy
from ammd_opt.problem.problem import Estimate, Problem
from ammd_opt.solver.bisection import Certified
from ammd_opt.solver.engines.cliques.cover import COUNTING
from ammd_opt.solver.question import Refutation
from ammd_opt.spaces.graph.distances import GraphDistances
from ammd_opt.spaces.graph.nearby import Nearby
from ammd_opt.spaces.points.distances import PointDistances
from ammd_opt.spaces.points.metrics import LARGEST, SQUARES, SUM
from ammd_opt.spaces.points.tree import has_tree
from ammd_opt.traversal.bounds import fixed_points_bound, groups_bound, one_group_bound
from ammd_opt.traversal.diameters import MARGIN, UNDERFLOW, spread_bound, spread_centre
from ammd_opt.traversal.farthest import NO_OWNER, Traversal
from ammd_opt.traversal.many import quick_traversal
from ammd_opt.traversal.rows import Rows

_POINTS_PER_QUERY = 2**15
# Past the time limit, since the bound that is left otherwise is many times too high.
_LEAST_GRACE_SECONDS, _MOST_GRACE_SECONDS = 0.5, 2.0


def by_counting() -> Refutation:
    return {"graph": "sparse", "cells": None, "steps": COUNTING(np.empty(0, np.int64))}


def first_certified(problem: Problem, start: Estimate, budget: Budget) -> Certified:
    """A bound that is as good as the start's, unless time runs out."""
    best = Certified(fixed_points_bound(problem), by_counting)
    if problem.need < 2:
        return best
    budget = budget.with_listener(None)
    grace = min(_LEAST_GRACE_SECONDS + budget.elapsed() / 2, _MOST_GRACE_SECONDS)
    budget.deadline = max(budget.deadline, clock() + grace)
    with suppress(OutOfTime), np.errstate(over="ignore"):
        for other in _bounds(problem, start, budget):
            best = other if other.bound < best.bound else best
            if best.bound <= start.upper_bound:
                break
    return best


def _bounds(problem: Problem, start: Estimate, budget: Budget) -> Iterator[Certified]:
    """The cheapest come first."""
    distances, points, rows = problem.distances, problem.candidates, Rows(problem.distances, budget)
    yield _clusters(one_group_bound(problem, rows), points, points[:1], np.zeros_like(points))
    if isinstance(distances, PointDistances):
        bound = spread_bound(distances, points, problem.need, budget)
        yield Certified(bound, lambda: {"centre": spread_centre(distances).tolist()})
    # With a matrix the start may be another method's, whose picks make poorer centres.
    picks = greedy(problem, budget, rows).picks if distances.has_matrix else start.picks
    centres, many = picks[: problem.need - 1], quick_traversal(problem) is not None
    if many and has_tree(distances):
        owners, widths = _nearest_places(distances, points, centres, budget)
    elif many and isinstance(distances, GraphDistances):
        owners, widths = _nearest_nodes(distances, points, centres, start.upper_bound, budget)
    else:
        traversal = Traversal(rows, points, ceiling=problem.ceiling)
        traversal.add_all(centres.tolist(), budget)
        bound = groups_bound(problem, traversal, budget)
        yield _clusters(bound, points, centres, traversal.owners[points])
        return
    # A set that holds a point scores at most its ceiling, so below that it needs no cluster.
    ceilings = problem.ceiling[points]
    bound = float(np.minimum(widths, ceilings).max())
    yield _clusters(bound, points, centres, np.where(widths < ceilings, owners, NO_OWNER))


def _clusters(bound: float, points: Ints, centres: Ints, owners: Ints) -> Certified:
    def refutation() -> Refutation:
        order = np.argsort(owners, kind="stable")
        runs = np.split(points[order], np.searchsorted(owners[order], np.arange(len(centres))))
        pairs = zip(centres.tolist(), runs[1:], strict=True)
        return {"clusters": [[centre, *run[run != centre].tolist()] for centre, run in pairs]}

    return Certified(bound, refutation)


def _nearest_places(
    distances: PointDistances, points: Ints, centres: Ints, budget: Budget
) -> tuple[Ints, Floats]:
    """Each point's nearest centre, and the width of the ball around that which reaches it."""
    from scipy.spatial import KDTree

    metric, tree = distances.metric, KDTree(distances.places(centres))
    power = {SQUARES: 2, SUM: 1, LARGEST: math.inf}[metric.norm]
    owners, radii = np.empty_like(points), np.empty(len(points))
    for first in range(0, len(points), _POINTS_PER_QUERY):
        budget.check()
        part = slice(first, first + _POINTS_PER_QUERY)
        radii[part], owners[part] = tree.query(distances.places(points[part]), p=power)
    norms = (2 * radii) ** (2 if metric.norm == SQUARES else 1)
    return owners, metric.bound(norms * MARGIN + UNDERFLOW)


def _nearest_nodes(
    graph: GraphDistances, points: Ints, centres: Ints, reach: float, budget: Budget
) -> tuple[Ints, Floats]:
    """The same by round trips, as far as `reach`."""
    sides = Nearby(graph.forward), Nearby(graph.backward)
    owners, (trips, outward) = np.full(graph.n, NO_OWNER), np.full((2, graph.n), math.inf)
    for number in range(len(centres)):
        budget.check()
        ((_, there), out), ((_, nodes), back) = (
            side.within(centres[number, None], reach * graph.scale) for side in sides
        )
        outward[there] = out
        trip, outward[there] = outward[nodes] + back, math.inf
        shorter = trip < trips[nodes]
        owners[nodes[shorter]], trips[nodes[shorter]] = number, trip[shorter]
    return owners[points], trips[points] / graph.scale * MARGIN
